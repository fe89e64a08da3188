"""Distances counted by bin, which is all that is kept of a sweep for their distribution.

Doubles that are not negative are ordered as their bits are. So dropping the last bits gives bins of
nearly equal relative width, over any range, with no logarithm to round differently on two machines.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from vertexprog.graph.statistics import GraphStats
from vertexprog.kernels.search import histograms
from vertexprog.runtime.arrays import Array

MANTISSA = 52  # bits
NUDGE = 1 << 16  # doubles: a real sum that falls just short of a round number still shares its bin
ZOOM = 16  # bits


class Grid(NamedTuple):
    """Bins of 2^``shift`` doubles each, from the double whose bits are ``start``.

    Bin 0 holds all that is below them, and the last of the ``size`` bins all that is above.
    """

    start: int
    shift: int
    size: int

    @classmethod
    def covering(cls, stats: GraphStats, bits: int) -> Grid:
        """Bins for every distance, no wider than one part in 2^``bits``. Bin 0 holds only 0."""
        shift, ends = MANTISSA - bits, np.array([stats.least, stats.nodes * stats.heaviest], float)
        least, most = ends.view(np.int64).tolist()
        start = max((least >> shift << shift) - (0 if stats.whole else NUDGE), 1)
        return cls(start, shift, (max(most - start, 0) >> shift) + 3)

    def zoomed(self, at: int) -> Grid:
        """Narrower bins within this one."""
        shift = max(self.shift - ZOOM, 0)
        return Grid(self.start + (at - 1 << self.shift), shift, (1 << self.shift - shift) + 2)

    def spans(self, bins: Array, whole: bool) -> tuple[Array, Array]:
        """The least and the greatest distance that each of these bins can hold."""
        ends = self.start + (bins.astype(np.int64) << self.shift)
        edges = ends - (1 << self.shift), ends - 1
        least, greatest = (np.where(bins > 0, bits, 0).view(np.float64) for bits in edges)
        return (np.ceil(least), np.floor(greatest)) if whole else (least, greatest)

    def plain(self) -> tuple[int, int, int]:
        """As a bare tuple, which is what kernels take."""
        return self.start, self.shift, self.size


ONE_BIN = Grid(0, 0, 1)


class Histogram(NamedTuple):
    """The distances of some ordered pairs: the bins that occur, their counts, and the sum."""

    bins: Array
    counts: Array
    total: float

    @property
    def pairs(self) -> int:
        return int(self.counts.sum())

    @classmethod
    def of_each(cls, chunks: Iterable[Array], columns: int, grid: Grid) -> list[Histogram]:
        """Of the finite distances in each of the first columns of these chunks."""
        shape = columns, grid.size  # pages that are never written cost nothing
        counts, bins = np.zeros(shape, np.int32), np.empty(shape, np.int32)
        sizes, totals = np.zeros(columns, np.int64), np.zeros(columns)
        for rows in chunks:
            histograms.count(rows, grid.plain(), counts, bins, sizes, totals)
        return [
            cls(listed[:size].copy(), own[listed[:size]].astype(np.int64), float(total))
            for own, listed, size, total in zip(counts, bins, sizes, totals, strict=True)
        ]

    @classmethod
    def from_dense(cls, counts: Array, total: float) -> Histogram:
        bins = np.flatnonzero(counts).astype(np.int32)
        return cls(bins, counts[bins], total)

    @classmethod
    def from_json(cls, saved: list[Any]) -> Histogram:
        bins, counts, total = saved
        return cls(np.array(bins, np.int32), np.array(counts, np.int64), total)

    @classmethod
    def merged(cls, parts: Sequence[Histogram], grid: Grid) -> Histogram:
        """Their sum, with its bins in order."""
        counts = np.zeros(grid.size, np.int64)
        for part in parts:
            np.add.at(counts, part.bins, part.counts)
        return cls.from_dense(counts, math.fsum(part.total for part in parts))
