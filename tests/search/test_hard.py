import networkx as nx
import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import vertexprog
from tests.oracle import Truth, graphs, random_graph
from vertexprog import cli
from vertexprog.search import costs
from vertexprog.search.diameter import bounding, pairs


def torus(side, seed=0):
    at = np.arange(side * side).reshape(side, side)
    ends = [np.roll(at, 1, axis).ravel() for axis in (0, 1)]
    weight = np.random.default_rng(seed).random(2 * side * side)
    return pa.table({"src": np.tile(at.ravel(), 2), "dst": np.concatenate(ends), "weight": weight})


@pytest.fixture
def eager_tree(monkeypatch):
    monkeypatch.setattr(costs, "SMALL", 0)
    monkeypatch.setattr(bounding, "POOL", 4)
    monkeypatch.setattr(bounding, "PAIRS_FROM", 1)
    monkeypatch.setattr(bounding, "SMALL_WORLD", 1)


@settings(max_examples=60)
@given(st.integers(0, 10**6), st.integers(1, 300), st.integers(1, 20), st.sampled_from([1, 128]))
def test_the_tree_agrees_with_every_pair(seed, count, sources, least):
    random = np.random.default_rng(seed)
    rows = random.integers(0, random.choice([3, 1000]), (count, sources)).astype(float)
    limits = random.uniform(0.8, 3, count) * rows.max()
    bounds = np.minimum((rows[:, None] + rows).min(axis=2), np.minimum.outer(limits, limits))
    np.fill_diagonal(bounds, 0)
    floor = float(np.quantile(bounds, 0.99))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pairs, "LEAST_SUMS", least)
        found = pairs.open_pairs(rows, limits, floor, 0 if least == 1 else 1e9)
    is_open, paired = bounds.max(axis=1) > floor, np.flatnonzero(found.partners >= 0)
    assert (found.lengths[is_open] > floor).all() and found.upper >= bounds.max()
    assert (found.lengths[paired] == bounds[paired, found.partners[paired]]).all()
    if least > 1:
        assert ((found.partners >= 0) == is_open).all() and found.upper == max(bounds.max(), floor)


@settings(max_examples=100)
@given(graphs(most=150), st.sampled_from([3, 256]), st.sampled_from([None, 9]))
def test_every_interval_is_valid_with_the_tree(eager_tree, edges, columns, sweeps):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(bounding, "MOST_PAIRED", max(columns, 8))
        patch.setattr(bounding, "MOST_COLUMNS", columns)
        result = vertexprog.diameter(edges, max_sweeps=sweeps, format="edgelist")
    Truth(edges).check(result)
    assert result.exact or sweeps


def test_a_torus_needs_few_sweeps():
    result = vertexprog.diameter(torus(128))
    assert result.exact and result.sweeps < 120


def test_a_weighted_cycle_needs_few_sweeps():
    ring, weight = np.arange(30_000), np.random.default_rng(0).integers(1, 1000, 30_000)
    result = vertexprog.diameter(pa.table({"src": ring, "dst": np.roll(ring, -1), "w": weight}))
    around = np.cumsum(np.tile(weight, 2))
    halfway = np.searchsorted(around, around[ring] + weight.sum() / 2, "right") - 1
    assert result.lower == result.upper == (around[halfway] - around[ring]).max()
    assert result.sweeps < 40


def test_an_expander_is_searched_by_wide_multi_source_bfs():
    import igraph

    graph = nx.random_regular_graph(4, 3000, seed=1)
    result = vertexprog.diameter(list(graph.edges))
    assert result.lower == result.upper == igraph.Graph(list(graph.edges)).diameter()
    assert result.work < result.sweeps * graph.number_of_edges() / 4
    assert vertexprog.diameter(list(graph.edges), max_sweeps=700).sweeps == 700


def test_a_run_that_stops_short_names_the_flag(monkeypatch, capsys, tmp_path):
    monkeypatch.setattr(costs, "default_budget", lambda arcs: 2)
    path = tmp_path / "ring.txt"
    path.write_text("".join(f"{u} {v} {w}\n" for u, v, w in random_graph(1, 400, "cycle", "real")))
    assert cli.main(["diameter", str(path)]) == 0
    for text in capsys.readouterr():
        assert "not exact" in text and "--max-sweeps 8 goes further" in text


@pytest.mark.long
def test_the_tree_on_spark(monkeypatch, eager_tree, spark_engine):
    monkeypatch.setattr("vertexprog.engines.graphframes.sweeper.MOST_LITERALS", 0)
    monkeypatch.setattr(bounding, "PAIRS_FROM", 0)
    searched, search = [], pairs.open_pairs
    monkeypatch.setattr(pairs, "open_pairs", lambda *a: searched.append(a) or search(*a))
    graph = nx.random_regular_graph(5, 40, seed=1)
    edges = [(u, v, 10 + (u + v) % 3) for u, v in graph.edges]
    result = vertexprog.diameter(edges, engine=spark_engine, quotient_size=4, max_sweeps=4)
    Truth(edges).check(result)
    assert searched and result.rounds
