import networkx as nx
import numpy as np
import pytest
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse.csgraph import shortest_path

import vertexprog
from tests.oracle import SHAPES, random_graph
from vertexprog.graph.csr import graph_of
from vertexprog.kernels import bfs, threads
from vertexprog.search.diameter import bounding


def hops_in(shape):
    src, dst, _ = map(np.array, zip(*random_graph(1, 700, shape, "unit"), strict=True))
    indptr, targets, weights = graph_of(src, dst, None).csr
    matrix = scipy.sparse.csr_matrix((weights, targets, indptr), (len(indptr) - 1,) * 2)
    return indptr, targets, shortest_path(matrix, indices=range(70))


@pytest.mark.parametrize("shape", SHAPES)
def test_a_search_that_pushes_and_pulls_matches_scipy(monkeypatch, shape):
    monkeypatch.setattr(threads, "WORTH_A_THREAD", 1)
    indptr, targets, expected = hops_in(shape)
    for source in range(0, 70, 9):
        search = bfs.BreadthFirst(indptr, targets, source, 2.0)
        assert search.run(threads=1 + source % 2)
        assert (search.dist == 2 * expected[source]).all()


def test_pulling_passes_over_most_arcs():
    indptr, targets, _ = hops_in("dense")
    search = bfs.BreadthFirst(indptr, targets, 0, 1.0)
    assert sum(search.levels(1)) < len(targets) / 2


@settings(max_examples=40)
@given(st.integers(0, 10**6), st.sampled_from([16, 1024]), st.sampled_from([1, 24]))
def test_small_worlds_with_tails_are_exact(seed, pool, swept):
    random, graph = np.random.default_rng(seed), nx.barabasi_albert_graph(400, 2, seed)
    for tail in range(400, 400 + random.integers(0, 150)):
        graph.add_edge(tail, int(random.integers(tail)))
    distances = shortest_path(nx.to_scipy_sparse_array(graph), unweighted=True)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(bounding, "POOL", pool)
        patch.setattr(bounding, "SWEPT_FRINGE", swept)
        result = vertexprog.diameter(list(graph.edges))
    assert result.lower == result.upper == distances.max() == distances[result.endpoints]


def test_rmat_needs_few_searches():
    result = vertexprog.diameter("rmat:14", unweighted=True)
    assert result.exact and result.lower == 7 and result.work < 20 * 2 * result.edges
