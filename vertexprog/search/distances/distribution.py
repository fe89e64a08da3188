"""Reading the mean, the effective diameter and the table of distances off a sample."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from vertexprog.engines.shared.histograms import Grid, Histogram
from vertexprog.graph import rounding
from vertexprog.graph.statistics import GraphStats
from vertexprog.runtime.arrays import Array
from vertexprog.search.distances.estimator import Estimator

EXACT_WIDTH = 1e-4  # relative: with real weights, a quantile that is known so well is exact


class Measure(NamedTuple):
    """A value, or None if nothing is known yet, and an interval."""

    value: float | None
    lower: float
    upper: float

    def is_within(self, tolerance: float) -> bool:
        value, lower, upper = self
        return value is not None and max(value - lower, upper - value) <= tolerance * value


class Place(NamedTuple):
    """The bin that holds the quantile."""

    bin: int
    least: float
    greatest: float
    depth: float  # the share of its pairs that the quantile needs

    @classmethod
    def of(cls, grid: Grid, bins: Array, within: Array, at: int, q: float, whole: bool) -> Place:
        before = within[at - 1] if at else 0
        depth = (q * within[-1] - before) / (within[at] - before or 1)
        least, greatest = grid.spans(bins[at : at + 1], whole)
        return cls(int(bins[at]), float(least[0]), float(greatest[0]), min(float(depth), 1.0))

    @classmethod
    def among(cls, pairs: Histogram, grid: Grid, quantile: float, whole: bool) -> Place:
        """Among all the pairs. The quantile is taken as written: 0.7 of 10 pairs are 7."""
        within = np.cumsum(pairs.counts)
        at = int(np.searchsorted(within, math.ceil(Fraction(repr(quantile)) * pairs.pairs)))
        return cls.of(grid, pairs.bins, within, at, quantile, whole)

    def is_exact(self, whole: bool) -> bool:
        return self.greatest <= self.least * (1 if whole else 1 + EXACT_WIDTH)

    def roundest(self) -> float:
        """The distance in the bin that has the fewest digits."""
        middle = (self.least + self.greatest) / 2
        rounded = (float(f"{middle:.{digits}g}") for digits in range(1, 18))
        return next(value for value in rounded if self.least <= value <= self.greatest)

    def interpolated(self) -> float:
        """By hops: as if the pairs at each distance were spread evenly over the hop before it."""
        return max(self.least - 1 + self.depth * (self.greatest - self.least + 1), 0.0)


class Distribution(NamedTuple):
    """See ``results.Distances``."""

    mean: Measure
    effective: Measure
    interpolated: float | None
    pairs: int | None
    table: dict[str, Array]

    @classmethod
    def unknown(cls, stats: GraphStats) -> Distribution:
        anything = Measure(None, 0.0, rounding.longest_path(stats))
        table = dict.fromkeys(("distance", "pairs", "share"), np.empty(0))
        return cls(anything, anything, None, None, table)

    @classmethod
    def estimated(cls, sample: Estimator, grid: Grid, stats: GraphStats) -> Distribution:
        bins, longest = sample.seen.bins, rounding.longest_path(stats)
        least, greatest = grid.spans(bins, stats.whole)
        at, first, last = sample.quantile_places()
        place = Place.of(grid, bins, sample.within, at, sample.quantile, stats.whole)
        lower, upper = 0.0 if first is None else least[first], longest
        upper = upper if last is None else min(upper, greatest[last])
        effective = _widened(min(place.roundest(), upper), lower, upper, stats)
        value, lower, upper = sample.mean()
        mean = _widened(min(value, longest), min(lower, longest), min(upper, longest), stats)
        within = sample.within * (sample.pairs() / sample.within[-1])
        interpolated = float(f"{place.interpolated():.8g}")
        return cls(mean, effective, interpolated, round(sample.pairs()), _table(greatest, within))

    @classmethod
    def counted(cls, pairs: Histogram, grid: Grid, place: Place, stats: GraphStats) -> Distribution:
        """Of all the pairs. The quantile's ``place`` may be from a finer grid than theirs."""
        mean = pairs.total / (pairs.pairs or 1)
        effective = _widened(place.roundest(), place.least, place.greatest, stats)
        table = _table(grid.spans(pairs.bins, stats.whole)[1], np.cumsum(pairs.counts, dtype=float))
        return cls(Measure(mean, mean, mean), effective, place.interpolated(), pairs.pairs, table)

    def is_narrow(self, tolerance: float, stats: GraphStats) -> bool:
        """With equal weights the quantile may lie just at a hop, so it may be a hop wide."""
        hop = stats.heaviest if stats.lightest == stats.heaviest else 0.0
        one_hop = self.effective.upper - self.effective.lower < 1.5 * hop
        return self.mean.is_within(tolerance) and (one_hop or self.effective.is_within(tolerance))


def _widened(value: float, lower: float, upper: float, stats: GraphStats) -> Measure:
    bounds = rounding.lowered(lower, stats), rounding.raised(upper, stats)
    return Measure(float(value), *map(float, bounds))


def _table(distances: Array, within: Array) -> dict[str, Array]:
    pairs = np.diff(within, prepend=0.0)
    at = pairs > 0
    return {"distance": distances[at], "pairs": pairs[at], "share": within[at] / within[-1]}
