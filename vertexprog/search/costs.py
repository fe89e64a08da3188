"""What sweeps cost, and how many of them a search may make."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from vertexprog.engines.interface import INF
from vertexprog.graph.csr import CSR

SMALL = 200  # vertices: such components are solved in one compiled loop, outside the budget
GRAPH_TOUCHES = 10**11  # about ten minutes on two cores
POOL = 1024  # candidates that the driver looks at; bounding their pairs takes quadratic time
POOR_GAIN = 64  # if a sweep prunes fewer candidates, multi-source BFS prunes more in the same time
MOST_AT_ONCE = 1 << 13  # sources between two looks at the clock


def default_budget(arcs: CSR, touches: int = GRAPH_TOUCHES) -> int:
    """Sweeps that touch so many vertices and arcs in all, and at least 256."""
    return max(256, touches // (len(arcs.indptr) + len(arcs.targets)))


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
