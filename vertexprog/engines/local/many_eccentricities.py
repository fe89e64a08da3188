"""The eccentricities of many sources by PHAST, where the bounds close too few of them."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from vertexprog.engines.interface import MultiSource
from vertexprog.graph.hierarchy import CHUNK, LANES, Hierarchy
from vertexprog.graph.sweeps import Walker
from vertexprog.kernels.search import phast
from vertexprog.kernels.threads import in_parallel, slices
from vertexprog.runtime.arrays import Array
from vertexprog.runtime.run import Run

ROWS_AN_ARC = 2  # a row of lanes passes so many shortcuts while an ordinary sweep relaxes one arc


class ManyEccentricities:
    """It prepares the hierarchy once that will be repaid, and tries that only once."""

    def __init__(self, walker: Walker, run: Run) -> None:
        self._walker, self._run, self._repaid = walker, run, False

    @cached_property
    def _hierarchy(self) -> Hierarchy | None:
        return Hierarchy.of(self._walker.arcs, self._walker.into)

    def of(self, sources: Array, ahead: float) -> MultiSource | None:
        """Without it, about so many sweeps would lie ``ahead``."""
        self._repaid |= Hierarchy.would_repay(ahead)
        if not self._repaid or (hierarchy := self._hierarchy) is None:
            return None
        longest, ends = np.zeros(len(sources)), hierarchy.number[sources].astype(np.int64)

        def search(part: slice) -> None:
            for chunk, rows in enumerate(hierarchy.chunks(sources[part])):
                phast.note_farthest(rows, chunk * CHUNK, longest[part], ends[part])

        in_parallel(search, batches := slices(len(sources), LANES), hierarchy.work)
        self._run.add_work(len(sources) * hierarchy.work)
        vertices = np.empty_like(hierarchy.number)
        vertices[hierarchy.number] = np.arange(len(vertices))
        cost = len(batches) * hierarchy.work / self._walker.size / ROWS_AN_ARC
        return MultiSource(sources, longest, vertices[ends], cost)
