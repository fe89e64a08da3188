"""Histograms of the distances from sources in a graph that is in memory."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from vertexprog.engines.local.many_sweeps import ManySweeps, Region, Source
from vertexprog.engines.local.summaries import Histograms
from vertexprog.engines.shared.histograms import Grid, Histogram
from vertexprog.engines.shared.sampler import Pool, Sampler
from vertexprog.graph.numbering import KeyTable
from vertexprog.kernels.threads import slices
from vertexprog.runtime.arrays import Array
from vertexprog.runtime.run import Run


class LocalSampler(Sampler):
    """See ``Sampler``. The pool lists the sources of each region in turn."""

    _drawn_at_once = 1 << 15

    def __init__(
        self,
        regions: Sequence[Region],
        pool: Pool,
        run: Run,
        expected: float,
        knows_pairs: bool = True,
    ) -> None:
        self._regions, self._pool, self._run, self._knows_pairs = regions, pool, run, knows_pairs
        self._starts = np.cumsum([0, *(len(region.sources) for region in regions)])
        self._table, self._sweeps = KeyTable(pool.keys), ManySweeps(regions, run, expected)
        self.width = self._sweeps.width

    def _located(self, keys: Sequence[int]) -> list[Source]:
        at = self._table.of(np.array(keys, np.int64))
        numbers = np.searchsorted(self._starts, at, "right") - 1
        places = zip(numbers.tolist(), (at - self._starts[numbers]).tolist(), strict=True)
        return [(number, int(self._regions[number].sources[i])) for number, i in places]

    def sweep(self, sources: Sequence[int], grid: Grid) -> list[Histogram]:
        return self._sweeps.summaries(self._located(sources), Histograms(grid))

    def _tighten(self, pivots: Sequence[int]) -> None:
        located, sweeps = self._located(pivots), self._sweeps
        for part in slices(len(located), sweeps.threads):
            self._run.check_clock()
            swept = sweeps.on_threads(sweeps.distances, located[part])
            for (number, _), (dist, work) in zip(located[part], swept, strict=True):
                at = slice(*self._starts[number : number + 2])
                self._pool.tighten(at, dist, len(dist) - 1, float(dist.sum()))
                self._run.add_work(work)

    def _ask(self, question: Callable[[Pool], Sequence[Array]]) -> list[Array]:
        return list(question(self._pool))

    def _change(self, change: Callable[[Pool], Pool]) -> None:
        self._pool = change(self._pool)
