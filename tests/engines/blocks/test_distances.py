"""The distribution of distances on Spark. ``simulated`` runs the same passes under faults."""

import os

import pytest

import vertexprog
from tests.oracle import random_graph
from tests.platforms.runs import watched
from tests.search.test_distances import AllPairs, same_answer
from vertexprog.paper import quotient
from vertexprog.search import costs

BLOCKS = {"engine": "blocks", "blocks": 2, "quotient_size": 8}


def shifted(edges, by):
    return [(u + by, v + by, w) for u, v, w in edges]


def check_same(edges, there, **options):
    here = vertexprog.distances(edges, engine="local", **options)
    assert same_answer(there) == same_answer(here)
    for name, column in here.table.to_pydict().items():
        assert there.table[name].to_pylist() == pytest.approx(column, rel=1e-9)


@pytest.mark.long
def test_a_seed_gives_the_same_answer_as_on_local(spark):
    edges = random_graph(1, 250, "hubs", "tenths")
    edges += shifted(random_graph(2, 30, "scattered"), 10**13)
    there = vertexprog.distances(edges, seed=5, max_sweeps=30, **BLOCKS)
    assert there.stopped == "max_sweeps" and all(AllPairs(edges).holds(there))
    check_same(edges, there, seed=5, max_sweeps=30)


@pytest.mark.long
def test_islands_large_and_small_are_counted_once(spark, monkeypatch):
    monkeypatch.setattr(costs, "SMALL", 4)
    monkeypatch.setattr(quotient, "FOLD_FROM", 0)
    edges = [
        (100 * size, 100 * size + leaf, leaf) for size in (1, 3, 4, 6) for leaf in range(size + 1)
    ]
    edges += [(1000 + v, 1001 + v, 3) for v in range(8)] + [(7, 7, 0)]
    result = vertexprog.distances(edges, tolerance=0, **BLOCKS)
    AllPairs(edges).check_exact(result)
    assert result.sweeps == 5 + 7 + 9


@pytest.mark.long
def test_a_graph_that_fits_the_quotient_is_sampled_on_the_driver(spark):
    edges = random_graph(3, 900, "grid", "real") + shifted(
        random_graph(4, 300, "tree", "real"), 10**13
    )
    there = vertexprog.distances(edges, tolerance=0.1, engine="blocks")
    check_same(edges, there, tolerance=0.1)


@pytest.mark.long
def test_it_goes_on_from_a_checkpoint(spark, tmp_path, monkeypatch):
    monkeypatch.setattr(costs, "SMALL", 4)
    edges = [(v, v // 2, 1 + v % 5) for v in range(1, 36)]
    options = {**BLOCKS, "blocks": 1, "quotient_size": 35, "checkpoint_dir": tmp_path}
    first = vertexprog.distances(edges, max_sweeps=20, **options)
    assert (first.stopped, first.sweeps) == ("max_sweeps", 20) and os.listdir(tmp_path)
    with watched() as rounds:
        result = vertexprog.distances(edges, **options)
    assert [activity for activity, _ in rounds].count("sampling") == 1  # 36 would take two batches
    AllPairs(edges).check_exact(result)
    assert result.sweeps == 36 and not os.listdir(tmp_path)
