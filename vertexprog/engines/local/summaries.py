"""The two things that are kept of a source's distances: a histogram, or the sums for closeness.

Each is a ``many_sweeps.Summary``. Sources that reach little need no sweep of a whole region, and
are searched here in one compiled loop.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from vertexprog.engines.shared.histograms import Grid, Histogram
from vertexprog.graph.csr import CSR
from vertexprog.kernels.search import histograms
from vertexprog.kernels.threads import in_parallel, slices, threads
from vertexprog.runtime.arrays import Array
from vertexprog.runtime.run import Run

NEARBY_AT_ONCE = 1 << 13  # sources


class Histograms(NamedTuple):
    grid: Grid

    def of_chunks(self, chunks: Iterable[Array], sources: int) -> list[Histogram]:
        return Histogram.of_each(chunks, sources, self.grid)

    def of_levels(self, lengths: Array, levels: Array) -> list[Histogram]:
        bins, totals = histograms.bins_of(lengths, self.grid.plain()), (levels * lengths).sum(1)
        return [
            Histogram(bins[counts > 0], counts[counts > 0], float(total))
            for counts, total in zip(levels, totals, strict=True)
        ]


class Sums:
    """The others that a source reaches, the sum of their distances d, and of 1 / d if d > 0."""

    def of_chunks(self, chunks: Iterable[Array], sources: int) -> Sequence[Array]:
        sums = np.zeros((3, sources))
        for chunk in chunks:
            histograms.add_up(chunk, sums[0], sums[1], sums[2])
        return list(sums.T)

    def of_levels(self, lengths: Array, levels: Array) -> Sequence[Array]:
        inverses = np.divide(1, lengths, out=np.zeros(len(lengths)), where=lengths > 0)
        return list(np.stack([(levels * value).sum(1) for value in (1.0, lengths, inverses)], 1))


class Nearby(NamedTuple):
    """Sources that reach at most ``most`` vertices.

    The rows of a source's region begin at its base, and it is numbered from there.
    """

    arcs: CSR
    bases: Array
    sources: Array
    most: int

    def search(self, grid: Grid, run: Run) -> tuple[Histogram, Array]:
        """The histogram of all their distances, and a row of ``Sums`` for each."""
        arcs, bases, sources, most = self
        limits = most if bases.any() else len(arcs.indptr), most
        sums = np.zeros((len(sources), 3))

        def counted(part: slice) -> tuple[Histogram, int]:
            counts, own = np.zeros(grid.size, np.int64), (bases[part], sources[part])
            work = histograms.count_nearby(
                arcs.plain(), own, limits, grid.plain(), counts, sums[part]
            )
            return Histogram.from_dense(counts, float(sums[part, 1].sum())), work

        found, parts = Histogram.merged([], grid), slices(len(sources), NEARBY_AT_ONCE)
        for some in slices(len(parts), threads()):
            run.check_clock()
            more, work = zip(*in_parallel(counted, parts[some], NEARBY_AT_ONCE * most), strict=True)
            found = Histogram.merged([found, *more], grid)
            run.add_work(sum(work))
        return found, sums
