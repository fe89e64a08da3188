"""Closing the bounds on eccentricities in one component, on any engine.

A sweep from s gives max(d(s, v), e(s) − d(s, v)) ≤ e(v) ≤ d(s, v) + e(s). Following Dragan, Habib
and Viennot, the next source is the open vertex with the least lower bound. If that bound was tight,
the sweep closes every vertex whose longest path runs through it. If not, its farthest vertex is one
that the lower bounds did not know of, so that is swept too.

The ``Goal`` says which vertices are open: the radius needs only those that could be a centre.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from vertexprog.engines.interface import (
    INF,
    EccentricityQuery,
    Farthest,
    OpenVertices,
)
from vertexprog.graph.statistics import EXACT_LIMIT
from vertexprog.runtime.arrays import Array
from vertexprog.runtime.run import Run
from vertexprog.search.components.interface import Part
from vertexprog.search.costs import MOST_AT_ONCE, POOL, POOR_GAIN, SweepBudget

PATIENCE = 3  # batches, over which the gain of a sweep is judged
FIRST_MULTI = 64  # sources
MOST_A_SWEEP = 100  # open vertices: PHAST ends so many in the time of two sweeps
FIRST_COST, MOST_COST = 2, 64  # sweeps that one multi-source BFS may cost


class Goal(Protocol):
    """What a search is after."""

    def query(self) -> EccentricityQuery:
        """The query that says which vertices are still open."""

    def offer(self, part: Part, sources: Array, distances: Array, ends: Array) -> None:
        """Take the eccentricities of some sources, and their farthest vertices."""

    def report(self, part: Part, opened: OpenVertices) -> None:
        """Record the progress after a batch."""


@dataclass
class Resolving:
    """One component's search."""

    part: Part
    goal: Goal
    budget: SweepBudget
    run: Run
    slack: float
    _serial: int = 0
    _swept: set[int] = field(default_factory=set)
    _gains: list[float] = field(default_factory=list)  # vertices closed for a sweep, by batch
    _multi_gain: float = POOR_GAIN  # the same for multi-source BFS, for the cost of a sweep
    _multi_size: int = FIRST_MULTI
    _multi_cost: float = FIRST_COST

    def resolve(self) -> None:
        """Sweep until no vertex is open or the budget is spent."""
        budget, sweeper = self.budget, self.part.sweeper
        chosen = dict.fromkeys(sweeper.opening or self.part.sources, 0.0)  # with their lower bounds
        ends: list[int] = []
        remaining = self.part.size
        with budget.exchanged(self.part.rate):
            while remaining and budget.left >= 1:
                sources = list(dict.fromkeys([*ends, *chosen]))[: int(min(budget.left, POOL))]
                found = self._sweep(sources)
                opened = self._assess([farthest.distance for farthest in found], POOL)
                self._gains.append((remaining - opened.remaining) / len(sources))
                opened = self._multi_source(opened)
                remaining = opened.remaining
                loose = (
                    farthest.key
                    for source, farthest in zip(sources, found, strict=True)
                    if farthest.distance > chosen.get(source, INF) * (1 + self.slack)
                )
                ends = [end for end in dict.fromkeys(loose) if end not in self._swept]
                choose = _choose_outward if self.goal.query().above > -INF else _choose
                chosen = choose(opened, self._width() - len(ends))
                if remaining:
                    self.run.check_clock()

    def _sweep(self, sources: list[int]) -> list[Farthest]:
        found = self.part.sweeper.sweep(sources, self._serial)
        if not self.slack:
            # A whole sum beyond 2^53 may have been rounded up, and then so would e(s) − d(s, v) be.
            # Its true value is at least 2^53, and no answer of that size is given.
            found = [Farthest(min(distance, EXACT_LIMIT), key) for distance, key in found]
        self._serial += len(sources)
        self._swept.update(sources)
        self.budget.spend(len(sources))
        distances, ends = map(np.array, zip(*found, strict=True))
        self.goal.offer(self.part, np.array(sources), distances, ends)
        return found

    def _assess(self, eccentricities: list[float], pool: int) -> OpenVertices:
        opened = self.part.sweeper.assess(eccentricities, self.goal.query()._replace(pool=pool))
        self.goal.report(self.part, opened)
        return opened

    def _is_slower_than(self, gain: float) -> bool:
        return len(self._gains) > PATIENCE and sum(self._gains[-PATIENCE:]) < PATIENCE * gain

    def _width(self) -> int:
        """Where each sweep closes little, sweeps in one batch seldom close the same vertices."""
        sweeper = self.part.sweeper
        return sweeper.widest if self._is_slower_than(POOR_GAIN / 8) else sweeper.width

    def _sweeps_ahead(self, remaining: int) -> float:
        """A cautious guess, since gains come in bursts: one sweep may close thousands.

        It is at most a quarter of the sweeps so far, so preparing for them in vain costs little.
        """
        if remaining > MOST_A_SWEEP * self._serial:
            return 0
        gain = max(sum(self._gains[-PATIENCE:]) / PATIENCE, 1)
        return min(remaining / gain, self._serial / 4, self.budget.left)

    def _multi_source(self, opened: OpenVertices) -> OpenVertices:
        """Search from many open vertices at once, if that closes more than sweeps for its cost."""
        budget, sweeper = self.budget, self.part.sweeper
        if not (opened.remaining and budget.left >= 1 and self._is_slower_than(self._multi_gain)):
            return opened
        size = self._multi_size if budget.by_cost else int(min(self._multi_size, budget.left))
        if size > len(opened.keys) < opened.remaining:
            opened = sweeper.assess([], self.goal.query()._replace(pool=size))
        sources = opened.keys[np.argsort(opened.lower, kind="stable")[:size]]
        cost = min(budget.left, self._multi_cost)
        found = sweeper.multi_source(sources, cost, self._sweeps_ahead(opened.remaining))
        if found is None:
            return opened
        sources = found.sources
        budget.spend(len(sources), found.cost)
        self.goal.offer(self.part, sources, found.distances, found.keys)
        gain = len(sources) / found.cost
        paid = self._is_slower_than(gain)
        self._multi_cost = min(4 * self._multi_cost, MOST_COST) if paid else FIRST_COST
        self._multi_gain = max(gain, self._multi_gain / 2)
        self._multi_size = min(max(4 * len(sources), FIRST_MULTI), MOST_AT_ONCE)
        return self._assess([], POOL)


def _choose(opened: OpenVertices, count: int) -> dict[int, float]:
    """Open vertices with the least lower bounds, and those bounds.

    If a sweep from one vertex would close another, their gaps tend to match. So repeats come last.
    """
    order = np.lexsort((-opened.upper, opened.lower))
    with np.errstate(over="ignore"):
        gaps = (opened.upper - opened.lower)[order].astype(np.float32)
    firsts = order[np.sort(np.unique(gaps, return_index=True)[1])]
    others = order[:: max(1, len(order) // max(count, 1))]
    picked = list(dict.fromkeys([*firsts[:count].tolist(), *others.tolist()]))[: max(count, 0)]
    return dict(zip(opened.keys[picked].tolist(), opened.lower[picked].tolist(), strict=True))


def _choose_outward(opened: OpenVertices, count: int) -> dict[int, float]:
    """For the largest eccentricity: vertices that may have it, and central ones that bound many."""
    if not len(opened.keys):
        return {}
    outer = [int(opened.lower.argmax()), *np.argsort(-opened.upper, kind="stable")[:count]]
    inner = _choose(opened, max(count // 2, 1))
    # Only central ones are followed to their farthest vertices, so that the next are more central.
    chosen = dict.fromkeys(opened.keys[outer[: count // 2 + 1]].tolist(), INF) | inner
    return chosen if count > 0 else {}
