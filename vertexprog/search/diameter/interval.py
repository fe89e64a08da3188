"""The interval that holds the diameter, and the order in which components narrow it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from vertexprog.runtime.arrays import Array
from vertexprog.runtime.run import Run
from vertexprog.search.costs import SweepBudget


@dataclass
class Interval(SweepBudget):
    """lower ≤ diameter ≤ upper at every moment, so a run may be stopped at any moment."""

    lower: float
    ends: tuple[int, int]  # keys, ``lower`` apart
    upper: float
    slack: float  # 0 for whole weights
    stretch: float = 1.0  # see ``rounding.stretch_of``

    @property
    def floor(self) -> float:
        """Pairs that are no longer than this cannot change the answer."""
        return self.lower * (1 + self.slack)

    @property
    def enough(self) -> float:
        """A part of the graph with this bound needs no more work."""
        return max(self.floor, self.lower * self.stretch)

    def settles(self, bound: float) -> bool:
        return bound <= self.enough

    def offer(self, length: float, first: int, second: int) -> None:
        if length > self.lower:
            self.ends, self.lower = (first, second), length

    def cap(self, bound: float) -> None:
        """No pair above the floor, anywhere, is longer than ``bound``."""
        upper = min(self.upper, bound)
        self.upper = upper if upper > self.floor else self.lower

    def resume(self, saved: dict[str, Any]) -> None:
        """Take over what a checkpoint's interval had reached."""
        self.lower, self.upper, self.sweeps = saved["lower"], saved["upper"], saved["sweeps"]
        self.ends = tuple(saved["ends"])

    def report(self, bound: float, run: Run) -> None:
        """Apply ``cap``, and record the interval in the run's history."""
        self.cap(bound)
        run.record("bounds", lower=self.lower, upper=self.upper, sweeps=self.sweeps)


class Turns:
    """Components take their turns by their bounds, largest first, so that some need no work."""

    def __init__(
        self, components: Array, limits: Array, number: int = 0, behind: float = 0.0
    ) -> None:
        """``limits`` bound each component. To resume, give an earlier ``number`` and ``behind``."""
        self._order = components[np.argsort(-limits[components], kind="stable")].tolist()
        self._limits: list[float] = [*limits[self._order].tolist(), 0.0]
        self.number = number  # of the turn in hand
        self.bound = 0.0  # of its component, which the caller lowers
        self.behind = behind  # the largest bound of those that have had their turn

    def unsettled(self, interval: Interval) -> Iterator[int]:
        """Each component that may still widen the interval when its turn comes."""
        while self.number < len(self._order):
            self.bound = self._limits[self.number]
            if not interval.settles(self.bound):
                yield self._order[self.number]
            self.number, self.behind = self.number + 1, max(self.behind, self.bound)

    @property
    def overall(self) -> float:
        """During a turn, the largest bound of any component."""
        return max(self.behind, self.bound, self._limits[self.number + 1])
