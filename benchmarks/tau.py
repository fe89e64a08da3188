"""Choosing τ as the paper does: so that the quotient has at most a given number of vertices."""

from __future__ import annotations

import math
from bisect import bisect_right

from vertexprog.paper.schedules import GAMMA

SINGLETONS = 4  # times τ log n: the stages end below 8, and the last one usually halves that


def expected_clusters(tau: int, nodes: int) -> float:
    """Each stage draws γ τ log n centres and covers half of the rest, until singletons remain."""
    unit = tau * math.log2(nodes)
    return unit * (GAMMA * max(math.log2(nodes / (8 * unit)), 0) + SINGLETONS)


def tau_for(clusters: int, nodes: int) -> int:
    """The greatest whole τ that is expected to give at most so many clusters, or else 1."""
    taus = range(1, clusters)
    return max(1, bisect_right(taus, clusters, key=lambda tau: expected_clusters(tau, nodes)))
