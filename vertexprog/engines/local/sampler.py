"""Histograms of the distances from sources in a graph that is in memory."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from itertools import chain
from typing import NamedTuple, TypeVar

import numpy as np

from vertexprog.engines.interface import INF
from vertexprog.engines.local.equal_weights import MOST_HOPS, EqualWeights
from vertexprog.engines.shared.histograms import Grid, Histogram
from vertexprog.engines.shared.sampler import Pool, Sampler
from vertexprog.graph.csr import CSR
from vertexprog.graph.numbering import KeyTable
from vertexprog.graph.sweeps import Sweep, Walker
from vertexprog.kernels import bfs
from vertexprog.kernels.search import histograms
from vertexprog.kernels.threads import in_parallel, slices, threads
from vertexprog.runtime.arrays import Array
from vertexprog.runtime.memory import memory_budget
from vertexprog.runtime.run import Run

T = TypeVar("T")
R = TypeVar("R")

SWEEP_BYTES = 128  # for each vertex, on each thread, with room to spare
BATCH_TOUCHES = 1 << 26  # vertices and arcs, on each thread, between two looks at the clock
MOST_A_THREAD = 64  # sweeps in a batch
WORTH_SHARING = 16  # sources: fewer are sooner swept than searched at once
NEARBY_AT_ONCE = 1 << 13  # sources


class Region(NamedTuple):
    """Vertices that no arc leaves: a component, or a whole directed graph."""

    arcs: CSR
    into: CSR  # the transpose
    sources: Array | range  # the positions of those vertices that are in the pool


class LocalSampler(Sampler):
    """See ``Sampler``. The pool lists the sources of each region in turn."""

    _drawn_at_once = 1 << 15

    def __init__(
        self, regions: Sequence[Region], pool: Pool, run: Run, knows_pairs: bool = True
    ) -> None:
        self._regions, self._pool, self._run, self._knows_pairs = regions, pool, run, knows_pairs
        self._walkers = [Walker(region.arcs, region.into) for region in regions]
        sizes = [len(region.sources) for region in regions]
        self._starts, self._table = np.cumsum([0, *sizes]), KeyTable(pool.keys)
        self._largest = int(np.argmax(sizes))
        indptr = regions[self._largest].arcs.indptr
        self._size = len(indptr) + int(indptr[-1] - indptr[0])
        self._threads = max(1, min(threads(), memory_budget(True) // (SWEEP_BYTES * len(indptr))))
        self._hops = self._shared_levels(regions[self._largest])
        each = min(max(BATCH_TOUCHES // self._size, 1), MOST_A_THREAD)
        self.width = self._threads * (self._hops.at_once() if self._hops else each)

    def _shared_levels(self, region: Region) -> EqualWeights | None:
        """Multi-source BFS, if the region has equal weights and its hub is few hops from all."""
        arcs, into = region.arcs, region.into
        if (weight := arcs.common_weight()) is None:
            return None
        search = bfs.BreadthFirst(*arcs[:2], int(np.diff(arcs.indptr).argmax()), 1.0, into[:2])
        return (
            EqualWeights(arcs, weight, self._run.add_work, into)
            if search.run(1, MOST_HOPS)
            else None
        )

    def _located(self, keys: Sequence[int]) -> list[tuple[int, int]]:
        """Each vertex's region, and its position there."""
        at = self._table.of(np.array(keys, np.int64))
        numbers = np.searchsorted(self._starts, at, "right") - 1
        places = zip(numbers.tolist(), (at - self._starts[numbers]).tolist(), strict=True)
        return [(number, int(self._regions[number].sources[i])) for number, i in places]

    def _on_threads(self, function: Callable[[T], R], items: Sequence[T]) -> list[R]:
        """``in_parallel``, on no more threads than the memory allows."""
        step = max(-(-len(items) // self._threads), 1)
        shares = [items[part] for part in slices(len(items), step)]
        done = in_parallel(lambda share: list(map(function, share)), shares, step * self._size)
        return list(chain.from_iterable(done))

    def _distances(self, source: tuple[int, int]) -> tuple[Array, int]:
        sweep = Sweep(self._walkers[source[0]], source[1])
        work = sum(sweep.steps())
        return sweep.dist, work

    def sweep(self, sources: Sequence[int], grid: Grid) -> list[Histogram]:
        def swept(source: tuple[int, int]) -> tuple[Histogram, int]:
            dist, work = self._distances(source)
            dist[source[1]] = INF
            return Histogram.of(dist, grid), work

        located = self._located(sources)
        found = self._searched_at_once([at for of, at in located if of == self._largest], grid)
        others = [source for source in located if source not in found]
        for source, (histogram, work) in zip(others, self._on_threads(swept, others), strict=True):
            found[source] = histogram
            self._run.add_work(work)
        return [found[source] for source in located]

    def _searched_at_once(self, sources: list[int], grid: Grid) -> dict[tuple[int, int], Histogram]:
        """The histograms of those sources in the largest region that multi-source BFS serves."""
        if self._hops is None or len(sources) < WORTH_SHARING:
            return {}
        step = self._hops.at_once(len(sources))
        batches = [np.array(sources[part]) for part in slices(len(sources), step)]
        found = {}
        for batch, (levels, work) in zip(
            batches, self._on_threads(self._hops.level_sizes, batches), strict=True
        ):
            self._run.add_work(work)
            if levels is not None:
                lengths = self._hops.weight * np.arange(1, levels.shape[1] + 1)
                bins, totals = histograms.bins_of(lengths, grid.plain()), (levels * lengths).sum(1)
                for source, counts, total in zip(batch.tolist(), levels, totals, strict=True):
                    histogram = Histogram(bins[counts > 0], counts[counts > 0], float(total))
                    found[self._largest, source] = histogram
        return found

    def _tighten(self, pivots: Sequence[int]) -> None:
        located = self._located(pivots)
        for part in slices(len(located), self._threads):
            self._run.check_clock()
            swept = self._on_threads(self._distances, located[part])
            for (number, _), (dist, work) in zip(located[part], swept, strict=True):
                at = slice(*self._starts[number : number + 2])
                self._pool.tighten(at, dist, len(dist) - 1, float(dist.sum()))
                self._run.add_work(work)

    def _ask(self, question: Callable[[Pool], Sequence[Array]]) -> list[Array]:
        return list(question(self._pool))

    def _change(self, change: Callable[[Pool], Pool]) -> None:
        self._pool = change(self._pool)


def count_nearby(
    arcs: CSR, bases: Array, sources: Array, most: int, grid: Grid, run: Run
) -> Histogram:
    """All distances from sources that reach at most ``most`` vertices, in one compiled loop.

    The rows of a source's region begin at its base, and it is numbered from there.
    """
    extent = most if bases.any() else len(arcs.indptr)
    search = partial(histograms.count_nearby, arcs.plain())

    def counted(part: slice) -> tuple[Histogram, int]:
        counts = np.zeros(grid.size, np.int64)
        total, work = search(bases[part], sources[part], (extent, most), grid.plain(), counts)
        return Histogram.from_dense(counts, total), work

    found, parts = Histogram.merged([], grid), slices(len(sources), NEARBY_AT_ONCE)
    for some in slices(len(parts), threads()):
        run.check_clock()
        more, work = zip(*in_parallel(counted, parts[some], NEARBY_AT_ONCE * most), strict=True)
        found = Histogram.merged([found, *more], grid)
        run.add_work(sum(work))
    return found
