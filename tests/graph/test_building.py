"""The CSR of a stream against a dictionary of its arcs, with every threshold made tiny."""

from contextlib import contextmanager
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import vertexprog
from tests.oracle import Truth, graphs, random_graph
from vertexprog.graph import stream
from vertexprog.graph.building import builder, renumbering
from vertexprog.graph.building.builder import Arcs, build
from vertexprog.graph.edges import EdgeList, Reading
from vertexprog.graph.names import Names
from vertexprog.graph.stream import Batch, EdgeStream
from vertexprog.kernels import threads


@contextmanager
def as_if_large():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(stream, "BATCH", 16)
        patch.setattr(threads, "WORTH_A_THREAD", 1)
        patch.setattr(builder, "BIN_ARCS", 4)
        patch.setattr(builder, "STEP", 32)
        patch.setattr(renumbering, "LEAST_BUFFER", 1)
        patch.setattr(renumbering, "SMALL_WORLD_FROM", 1)
        patch.setattr(renumbering, "SMALL_WORLD_HOPS", 4)
        yield


def stream_of(edges, vertices=None):
    src, dst = np.array([edge[:2] for edge in edges], np.int64).T
    weight = np.array([edge[2] for edge in edges], np.float64)
    declared = None if vertices is None else np.array(vertices, np.int64)
    return EdgeStream.of(EdgeList(src, dst, weight, declared, Names(), Reading("", (), True)))


def arcs_in(graph):
    ends = graph.keys[graph.csr.sources()].tolist(), graph.keys[graph.csr.targets].tolist()
    return sorted(zip(*ends, graph.csr.weights.tolist(), strict=True))


def lightest(edges, arcs=Arcs.BOTH):
    transpose = [(v, u, w) for u, v, w in edges]
    every = {Arcs.BOTH: edges + transpose, Arcs.FORWARD: edges}[arcs]
    best = {(u, v): w for u, v, w in sorted(every, reverse=True) if u != v}
    return sorted((u, v, w) for (u, v), w in best.items())


@given(graphs(), st.sampled_from(Arcs), st.lists(st.integers(-5, 200), max_size=3))
def test_the_csr_holds_the_lightest_of_each_arc(edges, arcs, declared):
    with as_if_large():
        graph = build(stream_of(edges, declared), arcs=arcs)
    assert arcs_in(graph) == lightest(edges, arcs)
    assert graph.keys.tolist() == sorted({*declared, *(end for e in edges for end in e[:2])})
    loops, kept = sum(u == v for u, v, _ in edges), len(lightest(edges, arcs))
    kept //= 2 if arcs is Arcs.BOTH else 1
    assert (graph.loops, graph.duplicates) == (loops, len(edges) - loops - kept)


@given(graphs())
def test_components_in_place_are_right(edges):
    with as_if_large():
        graph = build(stream_of(edges))
        order, starts, found = renumbering.by_component(graph.csr)
    keys, base = graph.keys[order], np.repeat(starts[:-1], np.diff(starts))[found.sources()]
    ends = keys[found.sources()].tolist(), keys[found.targets + base].tolist()
    assert sorted(zip(*ends, found.weights.tolist(), strict=True)) == lightest(edges)
    assert len(starts) - 1 == Truth(edges).components


def test_many_sparse_ids_up_to_the_ends_of_64_bits():
    ids = np.random.default_rng(0).integers(-(2**63), 2**63 - 1, 5000).tolist()
    ids += [-(2**63), 2**63 - 1]
    edges = [(u, v, 1.0) for u, v in pairwise(ids)]
    edges += [(ids[0], v, 2.0) for v in ids]  # a row longer than the smallest hash table
    assert arcs_in(build(stream_of(edges))) == lightest(edges)


TYPES = [
    ([0.1, 0.1], None),
    ([0, 255], np.uint8),
    ([1, 256], np.uint16),
    ([1, 2**32 - 1], np.uint32),
    ([0.5, 2**40], np.float32),
    ([1, 2**32 + 1], np.float64),
    ([0.5, 0.1], np.float64),
    ([1, 1e200], np.float64),
]


@pytest.mark.parametrize(("weights", "kind"), TYPES)
def test_the_narrowest_type_that_loses_nothing(weights, kind):
    seen = builder.Weights(narrow=True)
    for weight in weights:
        seen.see(np.array([weight], np.float64))
    assert (seen.type() is None) if kind is None else seen.type() == np.dtype(kind)


@pytest.mark.parametrize(
    "weights",
    [[7], [3, 200, 255], *(pytest.param(w, marks=pytest.mark.long) for w, _ in TYPES[2:5])],
)
def test_narrow_weights_give_the_same_answers(monkeypatch, weights):
    monkeypatch.setattr(builder, "NARROW_FROM", 0)
    monkeypatch.setattr("vertexprog.runtime.local_graph.NARROW_FROM", 0)
    pairs = random_graph(4, 330, "sparse", "unit")
    edges = [(u, v, weights[at % len(weights)]) for at, (u, v, _) in enumerate(pairs)]
    stored, truth = build(stream_of(edges)).csr.weights, Truth(edges)
    assert stored.strides[0] < 8
    truth.check(vertexprog.diameter(edges))
    distances = truth.dist[0]
    assert vertexprog.sssp(edges, truth.ids[0]).eccentricity == distances[distances < np.inf].max()


@pytest.mark.parametrize("later", [[(0, 1)], [(0, 1), (1, 2), (2, 0)], [(0, 1), (1, 9)]])
def test_an_input_that_changes_between_the_passes_is_refused(later):
    readings = iter([[(0, 1), (1, 2)], later])

    def part(weighted):
        return [Batch(*np.array(next(readings)).T, None)]

    with pytest.raises(vertexprog.InputError, match="changed while"):
        build(EdgeStream([part], 2, (0, 2), None, Names(), Reading("", (), False)))


@settings(max_examples=10)
@given(graphs(least=40))
def test_the_csr_does_not_depend_on_the_cores(edges):
    built = []
    for cores in (1, 5):
        with as_if_large(), pytest.MonkeyPatch.context() as patch:
            patch.setattr(threads, "cores", lambda cores=cores: cores)
            built.append(build(stream_of(edges)).csr)
    assert all(map(np.array_equal, *built))


def test_a_failure_in_the_watching_thread_stops_every_task():
    def endless():
        while True:
            yield 1

    def interrupt(done):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        threads.in_steps([endless() for _ in range(9)], 10**9, interrupt)
