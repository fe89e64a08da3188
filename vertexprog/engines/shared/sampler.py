"""Drawing sources by the seed, in the same order on every engine. See ``search.distances.drawing``.

A uniform sample misses the few vertices that lie far out, although they may make up much of the
mean. So we first bound each vertex's sum of distances, by sweeps from a few *pivots*, and draw it
with a chance that follows that bound, as Chechik, Cohen and Kaplan do.

Each vertex gets a *clock*: an exponential variable, made from a hash of its key, whose rate is its
chance. The order of the clocks is then that of draws without replacement. A block needs only its
own vertices for that, and the driver only the next few of each block.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np

from vertexprog.engines.interface import INF, Clusters
from vertexprog.engines.shared.histograms import Grid, Histogram
from vertexprog.graph.csr import CSR
from vertexprog.kernels import hashing
from vertexprog.runtime.arrays import Array

PIVOT_SALT, CLOCK_SALT = -2, -3  # clustering and the generators have other salts
FIRST_PIVOTS, MOST_PIVOTS = 8, 4096  # in a batch; any more batches are for further components
BY_PAIRS = 0.125  # of the chances follow the pairs, or a component of light edges would be missed
HEADROOM = 1 + 1e-6  # for the rounding of the bounds


class Pool(NamedTuple):
    """The vertices of one block that may become sources."""

    keys: Array
    pairs: Array  # a bound on the other vertices that each reaches
    totals: Array  # a bound on the sum of its distances to them; infinite until it is known
    chances: Array
    clocks: Array

    @classmethod
    def blank(cls, keys: Array) -> Pool:
        return cls(keys, np.zeros(len(keys)), np.full(len(keys), INF), np.empty(0), np.empty(0))

    def tighten(self, at: Array | slice, dist: Array, pairs: int, total: float) -> None:
        """Enter a pivot's distances to the vertices ``at``: d(v, u) ≤ d(v, pivot) + d(pivot, u)."""
        self.pairs[at] = pairs
        self.totals[at] = np.minimum(self.totals[at], (pairs - 1) * dist + total)


class Population(NamedTuple):
    """All the vertices that may become sources, in numbers."""

    size: int = 0
    pairs: float | None = 0  # that start at them, if that is known
    # No source's pairs and no source's sum, when divided by its chance, are more than these.
    most_pairs: float = 0.0
    most_total: float = 0.0


class Sampler(ABC):
    """It draws sources from the pools of all blocks, and sweeps them."""

    width: int  # the sources that make a good batch
    _drawn_at_once: int
    _knows_pairs = True  # the pools' bounds on the pairs are exact

    @abstractmethod
    def sweep(self, sources: Sequence[int], grid: Grid) -> list[Histogram]:
        """Each source's distances to the other vertices."""

    @abstractmethod
    def _tighten(self, pivots: Sequence[int]) -> None:
        """Sweep from the pivots, and enter their distances in the pools."""

    @abstractmethod
    def _ask(self, question: Callable[[Pool], Sequence[Array]]) -> list[Array]:
        """The answers of all pools, joined array by array."""

    @abstractmethod
    def _change(self, change: Callable[[Pool], Pool]) -> None:
        """Replace each pool."""

    def shuffle(self, seed: int) -> Population:
        """Give each vertex its chance, and its place in the order of ``sources``."""
        count = FIRST_PIVOTS
        while True:
            _, pivots = _earliest(self._ask(partial(_unbounded, seed, count)), count)
            if not len(pivots):
                break
            self._tighten(pivots.tolist())
            count = min(2 * count, MOST_PIVOTS)
        sizes, pairs, totals, means = self._ask(_measured)
        reach, total = math.fsum(pairs), math.fsum(totals)
        a_pair = (BY_PAIRS if total else 1.0) / reach
        self._change(partial(_with_clocks, seed, a_pair, total))
        least_chance = a_pair + ((1 - BY_PAIRS) * means.min() / total if total else 0.0)
        self._population = int(sizes.sum())
        return Population(
            self._population,
            reach if self._knows_pairs else None,
            HEADROOM / least_chance,
            HEADROOM * total / (1 - BY_PAIRS),
        )

    def sources(self) -> Iterator[tuple[int, float]]:
        """Every vertex once, in the order drawn, with its chance of being the first."""
        after, count, left = -INF, self._drawn_at_once, self._population
        while left:
            clocks, keys, chances = _earliest(self._ask(partial(_next, after, count)), count)
            assert 0 < len(keys) <= left, "the pools have changed"
            yield from zip(keys.tolist(), chances.tolist(), strict=True)
            after, left = float(clocks[-1]), left - len(keys)


@runtime_checkable
class EngineWithSampler(Protocol):
    """An engine on Spark that has a ``Sampler``."""

    def larger_clusters(self, size: int) -> Clusters:
        """The clusters of more than ``size`` vertices, whether they are islands or not."""

    def sampler(self, clusters: Clusters, quotient: CSR) -> Sampler:
        """A sampler for the components that these clusters make up."""


def _earliest(columns: Sequence[Array], count: int) -> list[Array]:
    """The ``count`` rows with the least first column, and any that tie, by that and the second."""
    first, at = columns[0], np.arange(len(columns[0]))
    if len(first) > count:
        at = np.flatnonzero(first <= np.partition(first, count - 1)[count - 1])
    at = at[np.lexsort((columns[1][at], first[at]))]
    return [column[at] for column in columns]


def _unbounded(seed: int, count: int, pool: Pool) -> list[Array]:
    keys = pool.keys[pool.totals == INF]
    return _earliest([hashing.tickets(seed, PIVOT_SALT, keys), keys], count)


def _measured(pool: Pool) -> list[Array]:
    least_mean = (pool.totals / pool.pairs).min(initial=INF)
    measures = len(pool.keys), pool.pairs.sum(), pool.totals.sum(), least_mean
    return [np.array([measure]) for measure in measures]


def _with_clocks(seed: int, a_pair: float, total: float, pool: Pool) -> Pool:
    chances = a_pair * pool.pairs + (1 - BY_PAIRS) * (pool.totals / (total or 1.0))
    uniform = (hashing.tickets(seed, CLOCK_SALT, pool.keys) + 1) / 2.0**hashing.TICKET_BITS
    return pool._replace(chances=chances, clocks=-np.log(uniform) / chances)


def _next(after: float, count: int, pool: Pool) -> list[Array]:
    at = np.flatnonzero(pool.clocks > after)
    return _earliest([pool.clocks[at], pool.keys[at], pool.chances[at]], count)
