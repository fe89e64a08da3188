"""How far rounding can move a distance, and bounds that allow for it.

Every distance is a sum of doubles. With whole weights, a sum is exact if it is below 2^53, and
otherwise it comes out as 2^53 or more, so only a difference or a half needs care.

With real weights, each addition may be off by one part in 2^53, so the error grows with the hops.
Bounds are moved outwards by what a path through every vertex could gather. That is too cautious
to decide whether an answer is "exact", which means right to one part in 10^9. For that we use the
weights: a path of many hops weighs at least as much as that many of the lightest edges.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from vertexprog.graph.statistics import EXACT_LIMIT, GraphStats

UNIT = 2.0**-53  # the relative error of one addition
REAL_SLACK = 1e-11  # relative: a search takes two sums of real weights that are this close as tied
# A bound on a distance may pass through twice as many additions as its path has hops.
MOST_HOPS = 4_000_000  # then its error is below 9e-10
# A lower bound e(s) − d(s, v) on an eccentricity has the errors of three times its length.
MOST_ECCENTRIC_HOPS = MOST_HOPS // 3


def slack_of(stats: GraphStats) -> float:
    return 0.0 if stats.whole else REAL_SLACK


def margin_of(stats: GraphStats) -> float:
    """More than the relative error of any bound that is made of this graph's distances."""
    return 0.0 if stats.whole else 8 * stats.nodes * UNIT


def raised(upper: Any, stats: GraphStats) -> Any:
    """An upper bound, raised past a search's slack and any rounding."""
    return upper * (1 + 2 * slack_of(stats) + margin_of(stats))


def lowered(lower: Any, stats: GraphStats) -> Any:
    """A lower bound, lowered past any rounding."""
    return lower * (1 - margin_of(stats))


def blur_of(stats: GraphStats) -> float:
    """More than the ratio of two tied bounds, once they have been moved outwards."""
    return 1 + 4 * slack_of(stats) + 3 * margin_of(stats)


def stretch_of(stats: GraphStats, tolerance: float) -> float:
    """The ratio of two bounds that is close enough, with room to move them outwards."""
    return max(1 + slack_of(stats), (1 + tolerance) / blur_of(stats))


def longest_path(stats: GraphStats) -> float:
    """A bound on every distance, before any sweep."""
    total = stats.total  # it may be half of a sum over the arcs, in any order
    if not stats.whole or 2 * total >= EXACT_LIMIT:
        total *= 1 + 4 * stats.edges * UNIT
    bound = min(total, (stats.nodes - 1) * stats.heaviest)
    if not stats.whole:  # up to 24 bits, so that each engine's order of summation does not show
        fraction, exponent = math.frexp(bound)
        bound = math.ldexp(math.ceil(fraction * 2**24), exponent - 24)
    return raised(bound, stats)


def exact_below(stats: GraphStats, hops: int = MOST_HOPS) -> float:
    """A length below which no path has over ``hops`` rounded additions. It may be infinite."""
    if stats.whole or stats.nodes <= hops:
        return math.inf
    length = 0.0
    for least, edges in stats.octaves or [(stats.lightest, stats.edges)]:
        length += min(edges, hops) * max(least, stats.lightest)
        hops -= edges
        if hops < 0:
            return length
    return math.inf


def exact_eccentricities_below(stats: GraphStats) -> float:
    """The bounds on an eccentricity rest on distances of up to twice its length."""
    return exact_below(stats, MOST_ECCENTRIC_HOPS) / 2


def needs_octaves(stats: GraphStats) -> bool:
    return not stats.whole and stats.nodes > MOST_ECCENTRIC_HOPS


def with_octaves(stats: GraphStats, counts: Iterable[Sequence[int]], arcs: int = 2) -> GraphStats:
    """``counts`` has pairs of an integer p and a number of arcs with 2^p ≤ weight < 2^(p + 1).

    A p may come more than once. An edge has so many ``arcs``.
    """
    totals: Counter[int] = Counter()
    for power, count in counts:
        totals[power] += count
    octaves = [(math.ldexp(1.0, power), -(-totals[power] // arcs)) for power in sorted(totals)]
    return replace(stats, octaves=octaves)
