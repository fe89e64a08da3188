import networkx as nx
import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import vertexprog
from tests.oracle import Truth, graphs, random_graph
from vertexprog.graph.csr import graph_of
from vertexprog.runtime.run import Run
from vertexprog.search import costs
from vertexprog.search.diameter import bounding, in_memory


@settings(max_examples=300)
@given(graphs(), st.sampled_from([0, 8, 200]), st.sampled_from([2, 9, 1024]))
def test_exact_on_every_path_through_the_solver(edges, small, pool):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(costs, "SMALL", small)
        patch.setattr(bounding, "POOL", pool)
        patch.setattr(bounding, "KEPT_CELLS", pool * 40)
        result = vertexprog.diameter(edges)
    Truth(edges).check(result)
    assert result.exact and result.stopped is None


@settings(max_examples=25)
@given(graphs(least=300, most=420), st.integers(1, 6), st.sampled_from([0, 0.02, 0.5]))
def test_a_stopped_search_is_still_right(edges, sweeps, tolerance):
    truth = Truth(edges)
    capped = vertexprog.diameter(edges, max_sweeps=sweeps)
    truth.check(capped)
    assert capped.sweeps <= sweeps and capped.stopped in (None, "max_sweeps")
    close = vertexprog.diameter(edges, tolerance=tolerance)
    truth.check(close)
    assert close.upper <= close.lower * (1 + tolerance)


@settings(max_examples=150)
@given(graphs(), st.sampled_from([0, 200]), st.integers(0, 99))
def test_radii_give_the_largest_distance_plus_both_radii(edges, small, seed):
    truth = Truth(edges)
    src, dst, weight = map(np.array, zip(*edges, strict=True))
    graph = graph_of(src, dst, weight.astype(float))
    radii = np.random.default_rng(seed).choice([0, 0, 0.5, 1, 30], graph.nodes) * weight.mean()
    at = [truth.at[key] for key in graph.keys.tolist()]
    sums = truth.dist[np.ix_(at, at)] + radii[:, None] + radii
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(costs, "SMALL", small)
        found = in_memory.solved(in_memory.SplitGraph.of(graph, radii), False, Run())
    assert found.upper == pytest.approx(sums[np.isfinite(sums)].max(), rel=1e-10)


@pytest.mark.parametrize("weight", [1, 7, 0.1])
def test_equal_weights_are_searched_64_at_a_time(weight):
    graph = nx.random_regular_graph(3, 600, seed=1)
    result = vertexprog.diameter([(u, v, weight) for u, v in graph.edges])
    assert result.exact and result.lower == pytest.approx(nx.diameter(graph) * weight)
    assert result.sweeps > 128
    assert nx.shortest_path_length(graph, *result.endpoints) == nx.diameter(graph)


@pytest.mark.long
def test_a_huge_cycle_ends_within_its_budget():
    ring = np.arange(1_000_000)
    result = vertexprog.diameter(pa.table({"src": ring, "dst": np.roll(ring, 1)}))
    assert result.lower <= 500_000 <= result.upper
    assert result.exact == (result.upper == 500_000) and result.sweeps < 400


def test_no_time_at_all_still_gives_an_interval():
    edges = random_graph(1, 400, "grid")
    result = vertexprog.diameter(edges, timeout=0)
    Truth(edges).check(result)
    assert result.stopped == "timeout" and not result.exact


@pytest.mark.parametrize(
    ("name", "answer"),
    [("road/USA-road-d.NY.gr.gz", 1_652_818), ("snap/p2p-Gnutella31.txt", 11)],
)
def test_real_graphs_are_exact_at_the_defaults(data, name, answer):
    result = vertexprog.diameter(data / name)
    assert (result.lower, result.upper, result.engine) == (answer, answer, "local")


def test_ctrl_c_inside_a_kernel_gives_the_interval_so_far(monkeypatch):
    def interrupted(*arguments):  # as Numba reports it
        raise SystemError("returned a result with an exception set") from KeyboardInterrupt()

    monkeypatch.setattr("vertexprog.kernels.bounds.halfway", interrupted)
    edges = random_graph(1, 400, "grid")
    result = vertexprog.diameter(edges)
    Truth(edges).check(result)
    assert result.stopped == "interrupt"
