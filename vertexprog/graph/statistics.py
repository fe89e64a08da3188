"""The numbers that describe a graph, which every engine measures alike."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

EXACT_LIMIT = 2.0**53  # doubles hold every integer below this


@dataclass(frozen=True)
class GraphStats:
    """The cleaned graph in numbers."""

    nodes: int
    edges: int
    isolated: int
    loops: int
    duplicates: int
    first: int  # the smallest key
    lightest: float  # the least positive weight; infinite if there is none
    heaviest: float
    total: float
    integral: bool  # every weight is a whole number
    # Powers of two in order, each with the number of edges that weigh from that to below twice
    # that. They are counted only where ``rounding`` needs them.
    octaves: Sequence[tuple[float, int]] = ()

    @property
    def whole(self) -> bool:
        """Whether answers are exact integers. Larger floats are whole only by rounding."""
        return self.integral and self.heaviest <= EXACT_LIMIT

    @property
    def least(self) -> float:
        """The least positive weight, or 1: a Δ that doubling can grow."""
        return self.lightest if self.heaviest > 0 else 1.0

    @property
    def mean(self) -> float:
        """The mean weight to 20 bits, so that it does not depend on the order of summation."""
        if self.heaviest == 0:
            return 1.0
        fraction, exponent = math.frexp(self.total / self.edges)
        mean = math.ldexp(round(fraction * 2**20), exponent - 20)
        return min(max(mean, self.lightest), self.heaviest)
