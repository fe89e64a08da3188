"""Renumbering a graph in place, so that each component is a range of vertices.

Breadth-first order puts neighbours near each other in memory, which makes sweeps on roads and
meshes several times faster. In a small-world graph no order helps. There the component of the hub,
the vertex of highest degree, keeps its order, and the other components are moved behind it.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from vertexprog.graph.building.builder import relabel
from vertexprog.graph.csr import CSR, Graph
from vertexprog.graph.names import Names
from vertexprog.graph.stream import UNWATCHED, Watch
from vertexprog.kernels import bfs, csr
from vertexprog.kernels.threads import in_parallel, slices, threads
from vertexprog.runtime import disk
from vertexprog.runtime.arrays import Array

SMALL_WORLD_FROM = 1 << 20  # arcs
SMALL_WORLD_HOPS = 24
LEAST_BUFFER = 1 << 24  # arcs
ROUNDS = 8


def buffer_arcs(arcs: int) -> int:
    """How many arcs are out of their place at once."""
    return min(arcs, max(LEAST_BUFFER, -(-arcs // ROUNDS)))


def by_component(graph: CSR, watch: Watch = UNWATCHED) -> tuple[Array, Array, CSR]:
    """As ``kernels.csr.by_component``, but ``graph`` is consumed."""
    watch.begin("finding the components")
    indptr, targets, weights = graph
    order, rank, starts, in_order = _components(graph)
    new_indptr = csr.reordered(indptr, order)
    _permute(CSR(indptr, targets, graph.stored), order, new_indptr, in_order, watch)
    relabel(targets, rank, watch)
    return order, starts, CSR(new_indptr, targets, weights)


def _components(graph: CSR) -> tuple[Array, Array, Array, int]:
    """The order, rank and starts of ``csr.breadth_first``, and how many keep their old order."""
    count = len(graph.indptr) - 1
    order, rank = np.empty(count, np.int32), np.full(count, -1, np.int32)
    core = _small_world(graph)
    found = len(core)
    order[:found], rank[core] = core, np.arange(found, dtype=np.int32)
    del core
    with disk.read_at_random(graph.targets):
        starts = csr.breadth_first(graph.indptr, graph.targets, order, rank, found)
    return order, rank, starts, max(found - 1, 0)


def _small_world(graph: CSR) -> Array:
    """The vertices of the hub's component if all of them are near the hub, and otherwise none.

    They are in order, but for one of the farthest, which comes last as it would breadth first.
    """
    if len(graph.targets) >= SMALL_WORLD_FROM:
        hub = int(np.diff(graph.indptr).argmax())
        search = bfs.BreadthFirst(graph.indptr, graph.targets, hub, 1.0)
        if search.run(threads(), SMALL_WORLD_HOPS):
            np.putmask(search.dist, search.dist == np.inf, -1.0)
            farthest = search.dist.argmax()
            search.dist[farthest] = -1.0
            return np.append(np.flatnonzero(search.dist >= 0), farthest)
    return np.empty(0, np.int64)


def _permute(graph: CSR, order: Array, new_indptr: Array, staying: int, watch: Watch) -> None:
    """Put the CSR's rows in ``order``, whose first ``staying`` are in their old order already.

    Each round lifts the rows that come last into a buffer, slides the others together, and sets
    the buffer down behind them. ``graph.indptr`` follows the rows that still wait.
    """
    _, targets, weights = graph
    columns = [column for column in (targets, weights) if len(column)]
    left = len(order)
    capacity = disk.buffer_arcs() if graph.on_disk else buffer_arcs(len(targets))
    while left > staying:
        end = int(new_indptr[left])
        first = min(max(int(np.searchsorted(new_indptr, end - capacity)), staying), left - 1)
        begin, lifted = int(new_indptr[first]), order[first:left]
        buffers = lifted_rows(graph, lifted, new_indptr[first : left + 1] - begin)
        if first:
            gone = np.zeros(len(order), bool)
            gone[lifted] = True
            csr.drop(*graph, gone)
        for column, buffer in zip(columns, buffers, strict=False):
            column[begin:end] = buffer
        del buffers
        left = first
        watch.advance(len(targets) - begin, len(targets))


def lifted_rows(graph: CSR, chosen: Array, starts: Array) -> tuple[Array, Array]:
    """A copy of the ``chosen`` rows, which will begin at ``starts``. A disk is read in order."""
    targets = np.empty(starts[-1], np.int32)
    weights = np.empty(starts[-1] if len(graph.weights) else 0, graph.weights.dtype)

    by_row = np.argsort(chosen) if graph.on_disk else np.arange(len(chosen))

    def copy(part: slice) -> None:
        csr.gather(*graph, chosen[by_row[part]], starts[by_row[part]], targets, weights)

    step = -(-len(chosen) // threads())
    in_parallel(copy, slices(len(chosen), step), step)
    return targets, weights


def components_of(graph: Graph) -> tuple[Array, Array]:
    """The vertices by component, and where each starts. In a directed graph, by strong one."""
    if not graph.directed:
        return _components(graph.csr)[::2]
    from vertexprog.kernels.search import digraphs

    with disk.read_at_random(graph.csr.targets):
        return digraphs.strong_components(*graph.csr[:2])[:2]


def largest_of(keys: Array, starts: Array, names: Names) -> int:
    """Of components that are ranges of ``keys``, the largest; on a tie, that of the least id."""
    sizes = np.diff(starts)
    tied = np.flatnonzero(sizes == sizes.max())
    if len(tied) == 1:
        return int(tied[0])
    members = (starts[tied, None] + np.arange(sizes.max())).ravel()
    return int(tied[names.order(keys[members])[0] // sizes.max()])


def largest_component(graph: Graph, names: Names, watch: Watch = UNWATCHED) -> Graph:
    """``graph`` is consumed. Its loops and duplicates stay those of the whole input."""
    watch.begin("finding the largest component")
    order, starts = components_of(graph)
    if len(starts) == 2:
        return graph
    best = largest_of(graph.keys[order], starts, names)
    members = np.sort(order[starts[best] : starts[best + 1]])
    rank = np.full(graph.nodes, -1, np.int32)
    rank[members] = np.arange(len(members), dtype=np.int32)
    indptr, targets, weights = graph.csr
    indptr = csr.induced(indptr, targets, graph.csr.stored, members, rank)
    arcs = CSR(indptr, targets[: indptr[-1]], weights[: indptr[-1]])
    return replace(graph, keys=graph.keys[members], csr=arcs)
