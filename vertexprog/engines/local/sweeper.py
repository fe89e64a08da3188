"""Sweeps in a component that is in memory: a whole graph's, or a quotient's."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from vertexprog.engines.interface import (
    CandidateQuery,
    Candidates,
    EccentricityQuery,
    Farthest,
    MultiSource,
    OpenVertices,
)
from vertexprog.engines.local.equal_weights import MOST_HOPS, EqualWeights
from vertexprog.engines.shared.candidate_bounds import CandidateBounds
from vertexprog.engines.shared.eccentricity_bounds import EccentricityBounds
from vertexprog.graph.csr import CSR
from vertexprog.kernels import bfs, dijkstra, phases
from vertexprog.kernels.threads import cores, in_parallel, threads
from vertexprog.runtime.arrays import Array
from vertexprog.runtime.memory import memory_budget

BATCH_CELLS = 1 << 26  # distances in one batch: half a gigabyte
MOST_CACHED = 48  # sweeps
SURVEY_CELLS = 1 << 28
SUMS_AN_ARC = 16  # a sweep's time for an arc or a vertex, in additions of a vector's lanes


class Walker:
    """Runs one sweep at a time, by the kernel that suits ``arcs``. ``into`` is their transpose."""

    def __init__(self, arcs: CSR, into: CSR) -> None:
        self._arcs, self._into = arcs, into
        self._in_phases = phases.suits(arcs.indptr)  # until a sweep shows otherwise

    def distances(self, source: int, helpers: int) -> tuple[Array, int]:
        """The distances from ``source``, and the work done. It may use ``helpers`` threads."""
        if (weight := self._arcs.only_weight) is not None:
            search = bfs.BreadthFirst(*self._arcs[:2], source, weight, self._into[:2])
            search.run(helpers)
            return search.dist, search.work
        dist = np.full(len(self._arcs.indptr) - 1, np.inf)  # NumPy's memory comes in huge pages
        dist[source] = 0.0
        seeds, work = np.full(1, source, np.int32), 0
        if self._in_phases:
            seeds, work = phases.advance(self._arcs, self._into, dist, source)
            self._in_phases &= not len(seeds)
        return dist, work + (sum(dijkstra.settle(*self._arcs, dist, seeds)) if len(seeds) else 0)

    def path(self, source: int, end: int) -> tuple[list[int], int]:
        """See ``interface.Tracer``. Also returns the work done."""
        from vertexprog.kernels.search import paths

        dist, work = self.distances(source, threads())
        # A breadth-first search multiplies where the other sweeps add, which rounds differently.
        slack = 0.0 if self._arcs.only_weight is None else 2.0**-50
        found, toward = paths.descend(*self._into, dist, np.array([end]), slack)
        assert toward[source] >= 0, "the distances lead nowhere"
        return paths.chain(toward, source).tolist(), work + len(found)


class LocalSweeper:
    """See ``interface.Sweeper``. A key is a position, and a distance includes its end's radius."""

    opening: Sequence[int] = ()

    def __init__(
        self,
        arcs: CSR,
        radii: Array,
        count: Callable[[int], None],
        cached: dict[int, Array] | None = None,
    ) -> None:
        """``radii`` may be empty, for none. ``count`` is told of the work done.

        ``cached`` maps sources to their distances, without radii. Those sweeps are not run again,
        and new sweeps are added to it while there is room.
        """
        self._cached = cached
        self._arcs, self._radii, self._count = arcs, radii, count
        nodes = len(arcs.indptr) - 1
        self._size = nodes + int(arcs.indptr[-1] - arcs.indptr[0])
        self.effort: float = SUMS_AN_ARC * self._size
        self._walker = Walker(arcs, arcs)
        self.width = batch_width(nodes)
        self.widest = max(self.width, min(max(8, cores()), 32, BATCH_CELLS // nodes // 4))
        self._positions = np.arange(nodes, dtype=np.int32)
        self._batch: tuple[int, Array, Sequence[Array]] | None = None  # not yet in the bounds
        self._longest = 0.0

    @cached_property
    def _bounds(self) -> CandidateBounds:
        return CandidateBounds.blank(self._positions)

    @cached_property
    def _eccentricities(self) -> EccentricityBounds:
        return EccentricityBounds.blank(self._positions)

    @cached_property
    def hops(self) -> EqualWeights | None:
        """The breadth-first searches, if every arc has the same weight."""
        weight = None if len(self._radii) else self._arcs.common_weight()
        return None if weight is None else EqualWeights(self._arcs, weight, self._count)

    def sweep(self, sources: Sequence[int], serial: int) -> list[Farthest]:
        def one(source: int) -> tuple[Array, int]:
            if self._cached and source in self._cached:
                return self._cached[source], 0
            return self._walker.distances(source, max(1, threads() // len(sources)))

        columns, work = zip(*in_parallel(one, sources, self._size), strict=True)
        if self._cached is not None:
            room = min(MOST_CACHED, BATCH_CELLS // 4 // len(columns[0])) - len(self._cached)
            self._cached.update(zip(sources[: max(room, 0)], columns, strict=False))
        if len(self._radii):
            columns = tuple(dist + self._radii for dist in columns)
        ends = in_parallel(lambda dist: int(dist.argmax()), columns, len(columns[0]) // 16)
        self._batch = serial, np.array(sources), columns
        self._count(sum(work))
        found = [Farthest(float(dist[end]), end) for dist, end in zip(columns, ends, strict=True)]
        self._longest = max(self._longest, max(found).distance)
        return found

    def cells(self) -> int:
        """The candidate bounds, the survey's copy and the tree over it must all fit."""
        return min(SURVEY_CELLS, memory_budget(True) // 32)

    def survey(self, query: CandidateQuery) -> Candidates:
        if self._batch:
            self._bounds.file(*self._batch)
        self._batch = None
        return self._bounds.survey(query)

    def assess(self, eccentricities: Sequence[float], query: EccentricityQuery) -> OpenVertices:
        if self._batch:
            self._eccentricities.file(self._batch[2], eccentricities)
        self._batch = None
        return self._eccentricities.open_vertices(query)

    @property
    def shares_levels(self) -> bool:
        """Whether the sources of a multi-source BFS would share their levels."""
        return self.hops is not None and 0 < self._longest <= MOST_HOPS * self.hops.weight

    def multi_source(self, sources: Array, cost: float) -> MultiSource | None:
        if not (self.hops and self.shares_levels):
            return None
        found = self.hops.eccentricities(sources)
        self._eccentricities.settle(sources, found.distances)
        return found

    def eccentricity_bounds(self) -> dict[str, Array]:
        return self._eccentricities.table()

    def path(self, source: int, end: int) -> list[int]:
        way, work = self._walker.path(source, end)
        self._count(work)
        return way

    def fringe(self, serial: int, most: int) -> Array:
        return self._bounds.fringe(serial, most)

    def highest(self, most: int) -> Array:
        return self._bounds.highest(most)


def batch_width(nodes: int) -> int:
    """How many sources a usual batch has."""
    return max(2, min(cores(), 8, BATCH_CELLS // max(nodes, 1)))
