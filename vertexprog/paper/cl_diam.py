"""CL-DIAM's estimate: an upper bound on the diameter, from the quotient of a clustering."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from vertexprog.graph.rounding import raised
from vertexprog.graph.split import SplitGraph
from vertexprog.graph.statistics import GraphStats
from vertexprog.paper.quotient import QuotientGraph


def estimates(
    quotient: QuotientGraph, stats: GraphStats, diameter_of: Callable[[SplitGraph], float]
) -> tuple[float, float]:
    """Two upper bounds on the diameter: ours, and the paper's, which is no smaller.

    The paper's is the quotient's diameter plus twice the largest radius. Ours is the largest
    d(i, j) + r_i + r_j over clusters i and j, which ``diameter_of`` finds if it is given radii.
    """
    parts, bare, upper = quotient.parts, 0.0, 0.0
    if len(parts):
        bare = upper = diameter_of(replace(parts, radii=np.empty(0)))
        if len(parts.radii):
            upper = diameter_of(parts)
    literal = raised(bare + 2 * quotient.stats.radius, stats)
    return min(literal, raised(max(upper, 2 * quotient.islands.radius), stats)), literal
