"""Bounds under rounding, against sums in exact arithmetic."""

import random
from fractions import Fraction
from itertools import pairwise

import networkx as nx
import numpy as np
import psutil
import pyarrow as pa
import pytest

import vertexprog
from tests.oracle import random_graph, rows
from vertexprog.graph import rounding

LIMIT = 2**53


def exact_eccentricities(edges):
    network = nx.MultiGraph()
    network.add_weighted_edges_from((u, v, Fraction(w)) for u, v, w in edges)
    return {v: max(dist.values()) for v, dist in nx.all_pairs_dijkstra_path_length(network)}


def test_a_radius_is_exact_although_a_longer_sum_was_rounded(engine):
    edges = [(0, 1, 1), (0, 2, 1), (0, 3, 1), (0, 4, 1), (4, 5, 2**52 + 2), (4, 6, 2**52 + 1)]
    result = vertexprog.radius(edges, engine=engine, quotient_size=2)
    assert (result.lower, result.upper, result.center) == (2**52 + 2, 2**52 + 2, 4)


def near_the_limit(seed):
    """A tree with light edges, and a few so heavy that some sums pass 2^53."""
    r = random.Random(seed)
    nodes, parts = r.randint(4, 9), r.choice([2, 2, 3, 4])
    heavy = r.sample(range(1, nodes), min(r.randint(1, parts + 1), nodes - 1))
    weigh = lambda v: LIMIT // parts + r.randint(-4, 4) if v in heavy else r.randint(1, 3)  # noqa: E731
    return [(v, r.randrange(v), weigh(v)) for v in range(1, nodes)]


@pytest.mark.parametrize("limits", [{}, {"max_sweeps": 1}, {"timeout": 0}], ids=str)
def test_whole_sums_near_2_53_are_right_or_refused(limits):
    answered = 0
    for seed in range(200):
        edges = near_the_limit(seed)
        truth = exact_eccentricities(edges)
        for measure, value in (
            (vertexprog.radius, min(truth.values())),
            (vertexprog.diameter, max(truth.values())),
            (vertexprog.eccentricities, max(truth.values())),
        ):
            try:
                result = measure(edges, src=1, dst=2, engine="local", **limits)
            except vertexprog.InputError as error:
                assert "2^53" in str(error) and (limits or value >= LIMIT), seed
                continue
            answered += 1
            if measure is vertexprog.eccentricities:
                assert all(low <= truth[v] <= high for v, low, high in rows(result.table)), seed
            else:
                assert result.lower <= value <= result.upper, seed
    assert answered > 200


def test_the_total_weight_is_no_bound_once_it_has_been_rounded():
    edges = [(v, v + 1, 1) for v in range(1, 300)] + [(0, 1, 2**52)]
    assert vertexprog.diameter(edges, engine="local").upper == 2**52 + 299
    assert vertexprog.diameter(edges, engine="local", timeout=0).upper >= 2**52 + 299


def test_a_link_that_would_be_rounded_is_refused():
    edges = [(v, v + 1, 2**52 + 1) for v in range(40)]
    with pytest.raises(vertexprog.InputError, match=r"2\^53"):
        vertexprog.cluster(edges, engine="local", quotient_size=30)


def tiny_steps(count, tiny):
    """A path of 1, then ``count`` tiny weights, then 1; with its diameter."""
    ends, weight = np.arange(count + 2, dtype=np.int32), np.full(count + 2, tiny)
    weight[[0, -1]] = 1.0
    return pa.table({"src": ends, "dst": ends + 1, "weight": weight}), 2 + count * Fraction(tiny)


@pytest.mark.long
def test_a_path_of_30_million_tiny_weights():
    if psutil.virtual_memory().available < 8e9:
        pytest.skip("needs 8 GB of free memory")
    path, diameter = tiny_steps(30_000_000, 1e-16)
    result = vertexprog.diameter(path, engine="local")
    assert result.lower <= diameter <= result.upper < 2 + 1e-6
    assert (result.exact, result.stopped) == (False, "rounding")


@pytest.fixture
def few_hops(monkeypatch):
    """Paths of 30 edges count as so long that their sums are not exact."""
    monkeypatch.setattr(rounding.exact_below, "__defaults__", (30,))
    monkeypatch.setattr(rounding, "MOST_ECCENTRIC_HOPS", 10)


@pytest.mark.parametrize("tiny", [1e-16, 1.2e-16], ids=["rounded down", "rounded up"])
def test_every_measure_allows_for_the_hops(few_hops, tiny):
    count = 500_000
    path, diameter = tiny_steps(count, tiny)
    for directed in (False, True):
        found = vertexprog.diameter(path, engine="local", directed=directed)
        assert found.lower <= diameter <= found.upper and found.stopped == "rounding"
    found = vertexprog.radius(path, engine="local")
    assert found.lower <= diameter / 2 <= found.upper and found.stopped == "rounding"
    found = vertexprog.eccentricities(path, engine="local", tolerance=1e-6)
    steps = np.arange(count + 1)
    beyond_one = np.maximum(steps, count - steps) * tiny
    lower, upper = (found.table[end].to_numpy() for end in ("lower", "upper"))
    assert (lower[1:-1] - 1 <= beyond_one).all() and (beyond_one <= upper[1:-1] - 1).all()
    assert lower[0] <= diameter <= upper[0] and (upper <= lower * (1 + 1e-6)).all()
    assert vertexprog.cl_diam(path, engine="local", quotient_size=count + 3).upper >= diameter


def test_single_sweeps_allow_for_the_hops(few_hops):
    path, diameter = tiny_steps(200, 1.2e-16)
    found = vertexprog.lower_bound(path, 0, engine="local")
    assert found.lower <= diameter and "rounding" in found.notes[-1]
    path, diameter = tiny_steps(200, 1e-16)
    found = vertexprog.sssp(path, 101, engine="local")
    assert found.diameter_estimate >= diameter and "rounding" in found.notes[-1]


@pytest.mark.long_on_spark
def test_the_weights_show_whether_paths_have_few_hops(engine, few_hops):
    r = random.Random(0)
    star = [(0, v, r.uniform(1, 2)) for v in range(1, 60)] + [(1, 2, 1e-20)]
    assert vertexprog.diameter(star, engine=engine).exact
    assert vertexprog.radius(star, engine=engine).exact
    light = [*star, *((0, v, 1e-20) for v in range(60, 100))]
    truth = exact_eccentricities(light)
    with vertexprog.eccentricities(light, engine=engine) as found:
        assert found.stopped == "rounding" and "whole weights" in str(found)
        assert all(low < truth[v] < high for v, low, high in rows(found.table))


def test_an_interval_that_is_not_exact_holds_strictly():
    stopped = 0
    for seed in range(30):
        edges = random_graph(seed, 30, "cycle", "tenths")
        truth = exact_eccentricities(edges)
        found = vertexprog.radius(edges, engine="local", max_sweeps=4)
        stopped += not found.exact
        assert found.exact or found.lower <= min(truth.values()) <= found.upper
    assert stopped > 10


def test_a_path_gathers_no_error_from_arcs_that_nearly_fit():
    """Each short cut saves a hop, and is longer by less than one part in 10^12."""
    count = 5000
    edges = [(-1, 0, 1.0), (2 * count, 2 * count + 1, 1.0)]
    edges += [(v, v + 1, 2.0**-50) for v in range(2 * count)]
    edges += [(v, v + 2, 9e-13) for v in range(0, 2 * count, 2)]
    weights = {frozenset(edge[:2]): Fraction(edge[2]) for edge in edges}
    found = vertexprog.diameter(edges, engine="local", path=True)
    length = sum(weights[frozenset(step)] for step in pairwise(found.path))
    assert abs(length - Fraction(found.lower)) < 1e-11
