"""Sweeps in a component that is in memory: a whole graph's, or a quotient's."""

from __future__ import annotations

from collections.abc import Sequence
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
from vertexprog.engines.local.many_eccentricities import ManyEccentricities
from vertexprog.engines.shared.candidate_bounds import CandidateBounds
from vertexprog.engines.shared.eccentricity_bounds import EccentricityBounds
from vertexprog.graph.csr import CSR
from vertexprog.graph.sweeps import Walker, swept
from vertexprog.kernels.threads import cores, in_parallel
from vertexprog.runtime.arrays import Array
from vertexprog.runtime.memory import memory_budget
from vertexprog.runtime.run import Run

BATCH_CELLS = 1 << 26  # distances in one batch: half a gigabyte
MOST_CACHED = 48  # sweeps
SURVEY_CELLS = 1 << 28
SUMS_AN_ARC = 16  # a sweep's time for an arc or a vertex, in additions of a vector's lanes


class LocalSweeper:
    """See ``interface.Sweeper``. A key is a position, and a distance includes its end's radius."""

    opening: Sequence[int] = ()

    def __init__(
        self,
        arcs: CSR,
        radii: Array,
        run: Run,
        cached: dict[int, Array] | None = None,
    ) -> None:
        """``radii`` may be empty, for none.

        ``cached`` maps sources to their distances, without radii. Those sweeps are not run again,
        and new sweeps are added to it while there is room.
        """
        self._cached = cached
        self._arcs, self._radii, self._run = arcs, radii, run
        nodes = len(arcs.indptr) - 1
        self._walker = Walker(arcs, arcs)
        self._many = ManyEccentricities(self._walker, run)
        self.effort: float = SUMS_AN_ARC * self._walker.size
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
        return None if weight is None else EqualWeights(self._arcs, weight, self._run.add_work)

    def sweep(self, sources: Sequence[int], serial: int) -> list[Farthest]:
        known = self._cached or {}
        new = [source for source in sources if source not in known]
        sweeps = swept([(self._walker, source) for source in new], self._run.advance)
        self._run.add_work(sum(sweep.work for sweep in sweeps))
        known = known | {source: sweep.dist for source, sweep in zip(new, sweeps, strict=True)}
        columns = tuple(known[source] for source in sources)
        if self._cached is not None:
            room = min(MOST_CACHED, BATCH_CELLS // 4 // len(columns[0])) - len(self._cached)
            self._cached.update(zip(sources[: max(room, 0)], columns, strict=False))
        if len(self._radii):
            columns = tuple(dist + self._radii for dist in columns)
        ends = in_parallel(lambda dist: int(dist.argmax()), columns, len(columns[0]) // 16)
        self._batch = serial, np.array(sources), columns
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

    def multi_source(self, sources: Array, cost: float, ahead: float) -> MultiSource | None:
        by_levels = self.hops if self.shares_levels else None
        found = by_levels.eccentricities(sources) if by_levels else self._many.of(sources, ahead)
        if found is not None:
            self._eccentricities.settle(sources, found.distances)
        return found

    def eccentricity_bounds(self) -> dict[str, Array]:
        return self._eccentricities.table()

    def path(self, source: int, end: int) -> list[int]:
        way, work = self._walker.path(source, end, self._run.advance)
        self._run.add_work(work)
        return way

    def fringe(self, serial: int, most: int) -> Array:
        return self._bounds.fringe(serial, most)

    def highest(self, most: int) -> Array:
        return self._bounds.highest(most)


def batch_width(nodes: int) -> int:
    """How many sources a usual batch has."""
    return max(2, min(cores(), 8, BATCH_CELLS // max(nodes, 1)))
