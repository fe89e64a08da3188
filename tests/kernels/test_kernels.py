import numpy as np
import pytest
import scipy.sparse
from scipy.sparse.csgraph import dijkstra as scipy_dijkstra

from tests.oracle import SHAPES, WEIGHTS, random_graph
from vertexprog.graph.csr import CSR, graph_of
from vertexprog.kernels import bfs, bins, csr, dijkstra, hashing, phases
from vertexprog.kernels.rounds import offers
from vertexprog.kernels.search import multi_source_bfs


def built(edges):
    src, dst, weight = map(np.array, zip(*edges, strict=True))
    graph = graph_of(src, dst, weight.astype(float))
    indptr, targets, weights = graph.csr
    return graph, scipy.sparse.csr_matrix((weights, targets, indptr), (graph.nodes,) * 2)


@pytest.mark.parametrize("weights", WEIGHTS)
@pytest.mark.parametrize("shape", SHAPES)
def test_shortest_paths_match_scipy_on_graphs_large_enough_for_the_ring(shape, weights):
    graph, matrix = built(random_graph(3, 3000, shape, weights))
    for source in (0, graph.nodes // 2):
        found = dijkstra.distances(*graph.csr, source)[0]
        np.testing.assert_allclose(found, scipy_dijkstra(matrix, indices=source), rtol=1e-12)


def seeds_after_phases(*arguments):
    steps = phases.advance(*arguments)
    try:
        while True:
            next(steps)
    except StopIteration as end:
        return end.value


@pytest.mark.parametrize("weights", WEIGHTS)
@pytest.mark.parametrize("shape", ["dense", "grid", "scattered"])
def test_phases_finish_a_small_world_and_hand_over_any_other(shape, weights):
    graph, matrix = built(random_graph(3, 3000, shape, weights))
    dist = np.full(graph.nodes, np.inf)
    dist[70] = 0.0
    seeds = seeds_after_phases(graph.csr, graph.csr, dist, 70)
    assert not len(seeds) or (shape, weights) != ("dense", "real")
    dijkstra.settle(*graph.csr, dist, seeds)
    np.testing.assert_allclose(dist, scipy_dijkstra(matrix, indices=70), rtol=1e-12)


@pytest.mark.parametrize("most_phases", [30, 60, 90, phases.MOST_PHASES])
@pytest.mark.parametrize("seed", range(3))
def test_offers_beyond_the_cap_are_made_up_for_along_the_arcs(seed, most_phases, monkeypatch):
    monkeypatch.setattr(phases, "MOST_PHASES", most_phases)
    random = np.random.default_rng(seed)
    src, dst = (3000 * random.random((2, 40_000)) ** 3).astype(np.int32)  # with rows of thousands
    matrix = scipy.sparse.csr_matrix((random.random(len(src)), (src, dst)), (3000, 3000))
    out, into = (
        CSR(m.indptr.astype(np.int64), m.indices, m.data) for m in (matrix, matrix.T.tocsr())
    )
    dist = np.where(np.arange(3000) == 70, 0.0, np.inf)
    dijkstra.settle(*out, dist, seeds_after_phases(out, into, dist, 70))
    np.testing.assert_allclose(dist, scipy_dijkstra(matrix, indices=70), rtol=1e-12)


@pytest.mark.parametrize("spread", [0, 3, 1e5, 1e200])
def test_settling_from_seeds_that_are_far_apart(spread):
    graph, matrix = built(random_graph(5, 2500, "sparse", "real"))
    random = np.random.default_rng(1)
    seeds = random.choice(graph.nodes, 40, replace=False).astype(np.int32)
    dist = np.full(graph.nodes, np.inf)
    dist[seeds] = random.random(40) * spread
    expected = (scipy_dijkstra(matrix, indices=seeds) + dist[seeds, None]).min(axis=0)
    dijkstra.settle(*graph.csr, dist, seeds)
    np.testing.assert_allclose(dist, expected, rtol=1e-12)


@pytest.mark.parametrize("shape", ["tree", "grid", "hubs", "cycle"])
@pytest.mark.parametrize("count", [1, 37, 64, 65, 400])
def test_multi_source_bfs_eccentricities(shape, count):
    graph, matrix = built(random_graph(2, 400, shape, "unit"))
    sources = np.random.default_rng(count).choice(graph.nodes, count, replace=False)
    hops, ends, *_ = multi_source_bfs.eccentricities(graph.csr[:2], graph.csr[:2], sources)
    expected = scipy_dijkstra(matrix, indices=sources)
    assert hops.tolist() == expected.max(axis=1).tolist() == expected[range(count), ends].tolist()


def test_arcs_beyond_the_first_2_to_the_32(tmp_path):
    """The arrays are sparse files, of which only the end is touched."""
    graph, matrix = built(random_graph(3, 3000, "dense", "real"))
    far, size = 2**32 - 100, len(graph.csr.targets)
    lows, targets, weights = (
        np.asarray(np.memmap(tmp_path / kind, kind, "w+", shape=far + size))
        for kind in ("uint16", "int32", "float64")
    )
    arcs, cursors = (graph.csr.sources(), *graph.csr[1:]), np.array([far])
    assert bins.place(*arcs, False, 16, cursors, cursors + size, lows, targets, weights)
    indptr, expected = graph.csr.indptr + far, scipy_dijkstra(matrix, indices=5)
    np.testing.assert_allclose(dijkstra.distances(indptr, targets, weights, 5)[0], expected)
    dist = np.where(np.arange(graph.nodes) == 5, 0.0, np.inf)
    seeds_after_phases(*[(indptr, targets, weights)] * 2, dist, 5)
    np.testing.assert_allclose(dist, expected)
    search, hops = (
        bfs.BreadthFirst(indptr, targets, 5, 1.0),
        scipy_dijkstra(matrix, True, 5, False, True),
    )
    assert search.run(1) and (search.dist == hops).all()
    assert multi_source_bfs.eccentricities(*[(indptr, targets)] * 2, np.array([5]))[0] == hops.max()
    copy = np.empty(size, np.int32), np.empty(size)
    rows = np.arange(graph.nodes, dtype=np.int32)
    csr.gather(indptr, targets, weights, rows, graph.csr.indptr[:-1], *copy)
    assert all(map(np.array_equal, copy, graph.csr[1:]))


def test_numbering_survives_growth_of_its_table():
    keys = np.random.default_rng(0).integers(-(2**63), 2**63 - 1, 1_500_000)
    keys = np.concatenate([keys, keys[::7], np.arange(1000) << 40])
    known, at = hashing.number(keys[:5].copy(), keys)
    assert (known[at] == keys).all() and len(known) == len(set(keys.tolist()))
    assert hashing.positions(known, np.array([keys[9], 12345])).tolist() == [9, -1]


@pytest.mark.parametrize("low", [-(2**63), -7, 0, 2**63 - 5000])
@pytest.mark.parametrize("count", [0, 1, 100, 3000])  # so that both sparse and dense keys occur
def test_keys_are_numbered_in_order_of_appearance(low, count):
    random = np.random.default_rng(count)
    known = np.append(low + random.permutation(5000)[:50], 2**40)
    keys = low + random.integers(1000, 4000, count)
    order = list(dict.fromkeys([*known.tolist(), *keys.tolist()]))
    found, at = hashing.number(known, keys)
    assert found.tolist() == order and (found[at] == keys).all()


@pytest.mark.parametrize("count", [0, 1, 500])
def test_grouping_is_a_stable_sort_for_each_type(count):
    random = np.random.default_rng(count)
    labels = random.integers(0, 9, count).astype(np.int32)
    values = random.integers(-100, 100, 2 * count)
    arrays = [values.astype(kind)[::2] for kind in ("u1", "i4", "i8", "f8")]
    found, starts = csr.grouped(arrays, labels, 10)
    order = np.argsort(labels, kind="stable")
    assert starts.tolist() == np.searchsorted(labels[order], np.arange(11)).tolist()
    for ours, array in zip(found, arrays, strict=True):
        assert ours.dtype == array.dtype and ours.tolist() == array[order].tolist()


@pytest.mark.parametrize("slots", [30, 5000])  # many offers for each ghost, and few
@pytest.mark.parametrize("limits", [(np.inf, np.inf, 0), (0.8, np.inf, 0), (np.inf, 0.8, 0.3)])
@pytest.mark.parametrize("with_prior", [False, True])
def test_each_ghost_gets_its_best_offer(slots, limits, with_prior):
    random, (below, held_back, detour) = np.random.default_rng(slots), limits
    rows = CSR(np.arange(21) * 9, random.integers(0, slots, 180, np.int32), random.random(180))
    before = np.where(random.random(20) < 0.3, np.inf, random.random(20))
    dist = np.where(random.random(20) < 0.5, np.minimum(before, 1) / 2, before)
    prior, expected = random.random(slots * with_prior), {}
    for u, v, weight in zip(rows.sources(), rows.targets, rows.weights, strict=True):
        offer, limit = dist[u] + weight, prior[v] + detour if with_prior else np.inf
        if v >= 20 and offer < min(below, limit) and (dist[u] < before[u] or offer >= held_back):
            expected[v] = min(offer, expected.get(v, np.inf))
    scratch = np.full(slots, np.inf)
    found = offers.make(rows.plain(), dist, before, tuple(map(float, limits)), prior, scratch)
    assert expected and sorted(zip(*found, strict=True)) == sorted(expected.items())
    assert (scratch == np.inf).all()


@pytest.mark.parametrize("asked", [0, 1, 40, 249, 250, 3000])
def test_positions_of_repeated_and_absent_keys(asked):
    random = np.random.default_rng(asked)
    every = np.unique(random.integers(-(2**63), 2**63 - 1, 1200))
    known, keys = random.permutation(every)[:1000], random.choice(every[:100], asked)
    expected = {key: at for at, key in enumerate(known.tolist())}
    assert hashing.positions(known, keys).tolist() == [expected.get(k, -1) for k in keys.tolist()]


def test_hashes_equal_sparks(spark):
    from pyspark.sql import functions as F

    from vertexprog.spark.expressions import from_arrays, pair_key, ticket

    keys = np.array([0, 1, -1, 2**53 + 1, -(2**63), 2**63 - 1])
    frame = from_arrays(spark, ["a", "b"], keys, keys[::-1].copy())
    found = frame.select(ticket(-7, 2**40, F.col("a")), pair_key(F.col("a"), F.col("b"))).collect()
    assert [row[0] for row in found] == hashing.tickets(-7, 2**40, keys).tolist()
    assert [row[1] for row in found] == hashing.pair_keys(keys, keys[::-1].copy()).tolist()
