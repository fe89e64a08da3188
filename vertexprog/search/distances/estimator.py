"""Estimates from sources that are drawn with unequal chances, and intervals that allow any stop.

Each source gives an estimate of a total over all vertices, such as the sum of all distances: what
the sources before it had, plus its own share divided by its chance among those that were left.
This is Des Raj's estimator. It is unbiased whatever came before, and the chances bound it.

A value is ruled out by betting against it (Waudby-Smith and Ramdas). If the value were true, then
some z would have the mean 0 at each draw, and a gambler's wealth, the product of all 1 + λz, would
be a fair game. By Ville's inequality it would reach 40 in at most one run of 40, however long we
watch. So each end of an interval is wrong in at most 2.5 % of runs, at whichever draw we stop.
Fan's inequality bounds the wealth from below by the sums of z and z², so we keep only such sums.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from vertexprog.engines.interface import INF
from vertexprog.engines.shared.histograms import Grid, Histogram
from vertexprog.engines.shared.sampler import Population
from vertexprog.kernels.search import histograms
from vertexprog.kernels.threads import slices
from vertexprog.runtime.arrays import Array

CONFIDENCE = 0.95
WEALTH = 2 / (1 - CONFIDENCE)
BETS = 0.9 / 2.0 ** np.arange(12)  # the values of λ; a narrow interval needs a small one
STAKES = 0.8 ** np.arange(12) / (0.8 ** np.arange(12)).sum()  # each bet's share of the first wealth
LEAST_LOSS = 1 / 64  # of the range of z; any bound on a loss is valid, but a tiny one is useless
STEPS = 1 + np.geomspace(1e-5, 1e5, 2000)  # the ratios to an estimate at which a mean is tested
DIGITS = 8  # of an estimated mean, so that the order of summation does not show in it


class Estimator(NamedTuple):
    """The sources so far. Its size depends on the bins that occur, and not on the sources."""

    quantile: float
    population: Population
    known: Histogram  # of the vertices that are not in the population, which were all searched
    seen: Histogram  # of those, and of all the sources
    drawn: int
    chance: float  # the sum of the sources' chances
    # Sums over the sources' estimates, for each bin of ``seen``: of the pairs up to that bin, and
    # of the square of their excess over the quantile.
    within: Array
    squares: Array
    moments: Array  # the same for s, s², s × p and p², where s is all distances and p all pairs

    @classmethod
    def empty(cls, quantile: float, population: Population, known: Histogram) -> Estimator:
        bins = np.union1d(known.bins, [0]).astype(np.int32)  # so each new bin has one before it
        seen, zeros = _spread(known, bins), np.zeros(len(bins))
        return cls(quantile, population, known, seen, 0, 0.0, zeros, zeros, np.zeros(4))

    @classmethod
    def from_json(cls, saved: list[Any]) -> Estimator:
        quantile, population, known, seen, drawn, chance, *sums = saved
        known, seen = Histogram.from_json(known), Histogram.from_json(seen)
        arrays = map(np.array, sums)
        return cls(quantile, Population(*population), known, seen, drawn, chance, *arrays)

    @property
    def complete(self) -> bool:
        return self.drawn == self.population.size

    @property
    def _unit(self) -> float:
        """No estimate of the sum of all distances is larger. ``moments`` are in this unit."""
        return self.known.total + self.population.most_total or 1.0

    def plus(self, chances: Sequence[float], found: Sequence[Histogram], grid: Grid) -> Estimator:
        """With these further sources. A sample is never changed, so Ctrl-C cannot tear it."""
        passed = np.cumsum([self.chance, *chances])
        factors = np.maximum(1 - passed[:-1], 0) / chances
        bins = np.concatenate([one.bins for one in found])
        counts = np.concatenate([one.counts for one in found])
        starts = np.cumsum([0, *(len(one.bins) for one in found)])

        occurs, places = np.zeros(grid.size, bool), np.empty(grid.size, np.int32)
        occurs[self.seen.bins] = occurs[bins] = True
        seen = _spread(self.seen, np.flatnonzero(occurs).astype(np.int32))
        places[seen.bins] = np.arange(len(seen.bins))
        before = np.searchsorted(self.seen.bins, seen.bins, "right") - 1
        sums = seen.counts, self.within[before], self.squares[before]
        histograms.enter(sums, (starts, places[bins], counts), factors, self.quantile)

        own_totals = np.array([one.total for one in found])
        own_pairs = np.add.reduceat(counts, starts[:-1])
        totals = np.cumsum([self.seen.total, *own_totals])
        s = (totals[:-1] + factors * own_totals) / self._unit
        p = self.seen.pairs + np.cumsum(own_pairs) - own_pairs + factors * own_pairs
        return self._replace(
            seen=seen._replace(total=float(totals[-1])),
            drawn=self.drawn + len(found),
            chance=float(passed[-1]),
            within=sums[1],
            squares=sums[2],
            moments=self.moments + np.array([s, s * s, s * p, p * p]).sum(axis=1),
        )

    def pairs(self) -> float:
        if self.population.pairs is None:
            return float(self.within[-1] / self.drawn)
        return self.known.pairs + self.population.pairs

    def mean(self) -> tuple[float, float, float]:
        """The estimate of the mean distance, and its interval, which may have no upper end."""
        (s, ss, sp, pp), pairs, unit = self.moments, self.pairs(), self._unit
        least_s, span = self.known.total / unit, self.population.most_total / unit
        least_p, most_p = float(self.known.pairs), self.known.pairs + self.population.most_pairs
        if self.population.pairs is not None:
            sp, pp, least_p, most_p = s * pairs, self.drawn * pairs**2, pairs, pairs
        estimate = float(f"{s / self.drawn * unit / pairs:.{DIGITS}g}")

        def end(tried: Array, sign: int, otherwise: float) -> float:
            m = tried / unit  # z is s − m × p, or the opposite
            losses = m * most_p - least_s if sign > 0 else least_s + span - m * least_p
            sums, squares = sign * (s - m * pairs * self.drawn), ss - 2 * m * sp + m * m * pp
            at = _first_ruled_out(sums, squares, losses, span)
            return otherwise if at is None else float(tried[at])

        return estimate, end(estimate / STEPS, 1, 0.0), end(estimate * STEPS, -1, INF)

    def quantile_places(self) -> tuple[int, int | None, int | None]:
        """The places in ``seen`` of the quantile's bin, and of its interval's ends, if any."""
        quantile, most, known = self.quantile, self.population.most_pairs, self.known
        sums = self.within - quantile * self.within[-1]  # z is the excess over the quantile
        fixed = np.cumsum(_spread(known, self.seen.bins).counts) - quantile * known.pairs
        at = int(np.argmax(sums >= -1e-12 * self.within[-1]))
        up = _first_ruled_out(sums[at:], self.squares[at:], quantile * most - fixed[at:], most)
        nearer, losses = np.arange(at)[::-1], (1 - quantile) * most + fixed
        down = _first_ruled_out(-sums[nearer], self.squares[nearer], losses[nearer], most)
        return at, None if down is None else at - down, None if up is None else at + up


def _spread(histogram: Histogram, bins: Array) -> Histogram:
    """The same over ``bins``, which are in order and include its own."""
    counts = np.zeros(len(bins), np.int64)
    counts[np.searchsorted(bins, histogram.bins)] = histogram.counts
    return Histogram(bins, counts, histogram.total)


def _first_ruled_out(sums: Array, squares: Array, losses: Array, span: float) -> int | None:
    """The first of some values whose z surely has a mean above 0. No z is below its −loss.

    The true wealth only grows from one value to the next, so all the later ones are ruled out too.
    """
    penalties = -np.log1p(-BETS) - BETS
    for part in slices(len(sums), 512):
        scale = np.maximum(losses[part], LEAST_LOSS * span or 1.0)
        gains, risks = sums[part] / scale, np.maximum(squares[part], 0) / scale / scale
        logs = gains[:, None] * BETS - risks[:, None] * penalties
        wealth = (np.exp(np.clip(logs, -50, 50)) * STAKES).sum(axis=1)
        if (ruled_out := (wealth >= WEALTH) | (losses[part] < 0)).any():
            return part.start + int(ruled_out.argmax())
    return None
