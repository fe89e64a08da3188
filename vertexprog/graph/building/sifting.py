"""Dropping arcs from a CSR in one pass, which is how a large graph gets small enough to search.

Most edges of a weighted small world are on no shortest path. Say that D(v) is the length of some
path between v and the hub. An edge u–v that is heavier than D(u) + D(v) is then longer than the
detour through the hub. The lightest eighth of the edges gives good values of D, and on R-MAT these
rule out two edges in three. No distance changes, and each sweep has far less to read.
"""

from __future__ import annotations

import numpy as np

from vertexprog.graph.building.digraph import transposed
from vertexprog.graph.csr import CSR, Graph
from vertexprog.graph.stream import Watch
from vertexprog.graph.sweeps import Walker, swept
from vertexprog.kernels import csr, phases
from vertexprog.kernels.rounds.regions import ROUNDING
from vertexprog.kernels.threads import in_order
from vertexprog.runtime import disk
from vertexprog.runtime.arrays import Array

DETOURS_FROM = 1 << 26  # arcs; on fewer, the sweeps do not repay the two passes
LIGHT_SHARE = 1 / 8
MOST_KEPT = 0.6  # of the arcs; if more would stay, all do
SAMPLE = 1 << 12  # arcs
SLAB = 1 << 20  # arcs that one thread sifts at a time
NOTHING = np.empty(0)


def sifted(arcs: CSR, own: Array, other: Array, watch: Watch, room: int | None = None) -> CSR:
    """The arcs that ``kernels.csr.sift`` keeps, in new arrays, or with no ``room`` in the old.

    Once the room is full, all later rows are empty.
    """
    indptr, targets, weights = arcs
    columns = [c if room is None else disk.empty_like(c, room) for c in (targets, weights)]
    starts, size, slabs = np.zeros(len(indptr), np.int64), 0, arcs.slabs(SLAB)

    def sift(rows: slice) -> tuple[Array, Array]:
        bounds = indptr[rows.start : rows.stop + 1]
        return csr.sift(bounds, targets, weights, own[rows], other, starts[1:][rows])

    for rows, kept in zip(slabs, in_order(sift, slabs), strict=True):
        count = min(len(kept[0]), len(columns[0]) - size)
        for column, values in zip(columns, kept, strict=True):
            column[size : size + count] = values[:count]
        size += count
        watch.advance(int(indptr[rows.stop]), len(targets))
    np.minimum(np.cumsum(starts, out=starts), size, out=starts)
    return CSR(starts, *(disk.shortened(column, size) for column in columns))


def drop_detours(graph: Graph, watch: Watch) -> None:
    """Drop the arcs that are on no shortest path, if the graph is large and they are many.

    Only the graph decides this, so that a search does the same work in memory and on disk.
    """
    arcs = graph.csr
    count = len(arcs.targets)
    if count < DETOURS_FROM or arcs.only_weight is not None or not phases.suits(arcs.indptr):
        return
    sample = np.arange(SAMPLE) * count // SAMPLE
    with disk.read_at_random(arcs.targets), disk.read_at_random(arcs.weights):
        ends, weights = arcs.targets[sample], arcs.weights[sample]
    light = float(np.sort(weights)[int(LIGHT_SHARE * SAMPLE)])
    if np.mean(weights <= 2 * weights.min()) > MOST_KEPT:  # a detour has two edges or more
        return
    watch.begin("searching the lightest edges")
    to_hub, from_hub = _near_the_hub(graph, light, watch)
    starts = np.searchsorted(arcs.indptr, sample, "right") - 1
    if np.mean(weights <= to_hub[starts] + from_hub[ends]) <= MOST_KEPT:
        watch.begin("dropping the edges that are on no shortest path")
        graph.csr = sifted(arcs, to_hub, from_hub, watch)


def _near_the_hub(graph: Graph, light: float, watch: Watch) -> tuple[Array, Array]:
    """Bounds on each vertex's distance to the hub and from it, by arcs of up to this weight."""
    arcs, hub = graph.csr, int(np.diff(graph.csr.indptr).argmax())
    room = int(1.5 * LIGHT_SHARE * len(arcs.targets))
    forward = sifted(arcs, np.full(graph.nodes, light), NOTHING, watch, room)
    # If the room ran out, some arcs have lost their twins. Pulling along them still follows edges.
    backward = transposed(forward, watch) if graph.directed else forward
    walkers = [Walker(forward, backward), Walker(backward, forward)][: 1 + graph.directed]
    sweeps = swept([(walker, hub) for walker in walkers], watch.advance)
    for sweep in sweeps:
        sweep.dist *= ROUNDING
    return sweeps[-1].dist, sweeps[0].dist
