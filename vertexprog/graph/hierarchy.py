"""A contraction hierarchy of a CSR, which makes many sweeps on a road network cheap.

See ``kernels.search.elimination`` for what it is, and ``kernels.search.phast`` for the sweeps. They
add a path's weights in another order than Dijkstra's algorithm does. The bounds of ``rounding``
hold for any order, and whole weights give the same distances.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from vertexprog.graph.csr import CSR
from vertexprog.kernels.intrinsics import LANES
from vertexprog.kernels.search import elimination, phast
from vertexprog.kernels.threads import threads
from vertexprog.runtime.arrays import Array
from vertexprog.runtime.memory import memory_budget

REPAID_BY = 200  # sweeps on each thread: about twice what preparing New York takes on one
# The limits of elimination, for each vertex and arc.
STEPS, POOL, BYTES = 150, 10, 250
CHUNK = 512  # vertices, whose rows stay in the cache while they are counted


@dataclass
class Hierarchy:
    """It has its own ``number`` for each vertex, and the other arrays are by that."""

    number: Array
    parent: Array
    depth: Array
    up: phast.Shortcuts
    down: phast.Shortcuts

    @staticmethod
    def would_repay(sweeps: float) -> bool:
        return sweeps >= REPAID_BY * threads()

    @classmethod
    def of(cls, arcs: CSR, into: CSR) -> Hierarchy | None:
        """``into`` is the transpose. None if the graph fills in, or the memory is too small."""
        count = len(arcs.indptr) - 1
        size = count + int(arcs.indptr[-1] - arcs.indptr[0])
        if arcs.on_disk or BYTES * size > memory_budget():
            return None
        pool = np.empty(POOL * size, np.int32)
        order, *lists = elimination.eliminate(arcs[:2], into[:2], pool, float(STEPS * size))
        if len(order) < count:
            return None
        number, depth, indptr, above = elimination.tree(order, lists[0], lists[1], pool)
        del pool
        if LANES * int(depth.max()) > size + (1 << 16):  # the climbs would cost more than a sweep
            return None
        lengths = elimination.own_lengths(arcs.plain(), number, (indptr, above))
        elimination.relax_triangles((indptr, above), lengths, lengths, False)
        best = lengths[0].copy(), lengths[1].copy()
        elimination.relax_triangles((indptr, above), lengths, best, True)

        def needed(way: int) -> phast.Shortcuts:
            kept = np.flatnonzero((lengths[way] == best[way]) & (best[way] < np.inf))
            return np.searchsorted(kept, indptr), depth[above[kept]], best[way][kept]

        parent = np.where(depth > 0, np.append(-1, above)[indptr[1:]], -1).astype(np.int32)
        return cls(number, parent, depth, needed(0), needed(1))

    @property
    def work(self) -> int:
        """Of one source."""
        return len(self.number) + len(self.down[1])

    def chunks(self, sources: Array) -> Iterator[Array]:
        """The distances from up to ``LANES`` sources, with a row for each vertex in its own order.

        A source's distance to itself is infinite. Each chunk is written over the one before.
        """
        own, height = self.number[sources], int(self.depth.max()) + 1
        climbed = phast.climb(self.parent, self.depth, self.up, own, height)
        stack, out = np.empty((height, LANES)), np.empty((CHUNK, LANES))
        having = set((own // CHUNK).tolist())
        for first in range(0, len(self.number), CHUNK):
            rows = out[: len(self.number) - first]
            phast.descend(self.depth, self.down, climbed, stack, first, rows)
            if first // CHUNK in having:
                lanes = np.flatnonzero(own // CHUNK == first // CHUNK)
                rows[own[lanes] - first, lanes] = np.inf
            yield rows
