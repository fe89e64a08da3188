"""The budget of sweeps that a search may spend, and the interval that holds the diameter."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from vertexprog.engines.interface import INF
from vertexprog.runtime.run import Run


@dataclass(kw_only=True)
class SweepBudget:
    """It counts the sweeps that were made, and those that may still be made."""

    left: float = INF
    by_cost: bool = False  # the budget is one of work, so a cheaper search counts for less
    sweeps: int = 0

    def grant(self, max_sweeps: int | None, default: float) -> None:
        self.left, self.by_cost = (max_sweeps or default) - self.sweeps, not max_sweeps

    def spend(self, sweeps: int, cost: float | None = None) -> None:
        self.sweeps += sweeps
        self.left -= cost if self.by_cost and cost is not None else sweeps

    @contextmanager
    def exchanged(self, rate: float) -> Iterator[None]:
        """Within the block, ``rate`` sweeps cost as much as one, if the budget is one of work."""
        rate = rate if self.by_cost else 1
        self.left *= rate
        try:
            yield
        finally:
            self.left /= rate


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

    def resume(self, notes: dict[str, Any] | None) -> None:
        """Take over what a checkpoint's interval had reached."""
        if notes is not None:
            saved = notes["interval"]
            self.lower, self.upper, self.sweeps = saved["lower"], saved["upper"], saved["sweeps"]
            self.ends = tuple(saved["ends"])

    def report(self, bound: float, run: Run) -> None:
        """Apply ``cap``, and record the interval in the run's history."""
        self.cap(bound)
        run.record("bounds", lower=self.lower, upper=self.upper, sweeps=self.sweeps)
