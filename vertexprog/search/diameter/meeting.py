"""The longest of the pairs among a few vertices, by balls that meet in the middle (Pohl, 1971).

In a small world, a sweep from the hub leaves a handful of far vertices that can be the ends of the
diameter. A sweep from each would visit the whole graph again. But two balls meet once each holds
about the square root of the vertices, so the driver fetches only the arcs of those.

A ball's *radius* is the distance to the nearest vertex whose arcs have not been fetched. A path
between two ends either lies in the fetched arcs, or is at least as long as their two radii.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vertexprog.engines.interface import INF, ArcSource, Links
from vertexprog.graph.csr import NO_KEYS, graph_of
from vertexprog.kernels import dijkstra
from vertexprog.kernels.rounds.regions import ROUNDING
from vertexprog.runtime.arrays import Array, joined

MOST_ARCS = 1 << 21  # that the driver fetches before it gives up
MOST_ROUNDS = 32


class Pair(NamedTuple):
    length: float
    first: int
    second: int


def longest_pair(
    ends: Array, depths: Array, floor: float, futile: float, source: ArcSource
) -> Pair | None:
    """A pair of ``ends`` with its distance. No other pair is longer than both it and ``floor``.

    ``depths`` are their distances from one vertex. It gives up, and returns None, if the balls grow
    too large, or once no pair can be longer than ``futile``.
    """
    upper = depths[:, None] + depths
    is_open = (upper > floor) & ~np.eye(len(ends), dtype=bool)
    best, least = Pair(0.0, int(ends[0]), int(ends[0])), 0.0  # the longest pair is at least this
    arcs, fetched = Links(NO_KEYS, NO_KEYS, np.empty(0)), NO_KEYS
    for _ in range(MOST_ROUNDS):
        found, radii, rims = _balls(arcs, fetched, ends, depths, _rows_with(is_open))
        reach = radii[:, None] + radii
        upper = np.minimum(upper, found)
        least = np.minimum(found, reach).max(where=is_open, initial=least)
        is_exact = is_open & (found < INF) & (found * ROUNDING <= reach)
        for i, j in np.argwhere(is_exact).tolist():
            best = max(best, Pair(float(found[i, j]), int(ends[i]), int(ends[j])))
        is_open &= ~is_exact & (upper > floor) & (upper * ROUNDING >= least)
        is_open &= is_open.T
        if not is_open.any():
            return best
        if max(best.length, upper[is_open].max()) <= futile:
            return None
        # A heavier arc between two vertices that are both new is on no open pair's shortest path.
        heaviest = float((upper * ROUNDING - reach)[is_open].max())
        wanted = np.unique(np.concatenate([rims[i] for i in _rows_with(is_open)]))
        more = source.arcs_of(wanted, heaviest, MOST_ARCS - len(arcs.src)) if len(wanted) else None
        if more is None:
            return None
        arcs, fetched = joined([arcs, more]), np.concatenate([fetched, wanted])
    return None


def _rows_with(marks: Array) -> list[int]:
    return list(np.flatnonzero(marks.any(axis=1)).tolist())


def _balls(
    arcs: Links, fetched: Array, ends: Array, depths: Array, growing: list[int]
) -> tuple[Array, Array, dict[int, Array]]:
    """Search the fetched arcs from each growing end.

    Returns the distances between the ends, the radii, and the keys that each ball needs next. No
    ball need be wider than its end's depth, where it meets every other.
    """
    graph = graph_of(*arcs, ends)
    at, is_new = np.searchsorted(graph.keys, ends), ~np.isin(graph.keys, fetched)
    found, radii, rims = np.full((len(ends), len(ends)), INF), np.zeros(len(ends)), {}
    for i in growing:
        dist = dijkstra.distances(*graph.csr, at[i])[0]
        found[i], radii[i] = dist[at], dist.min(where=is_new, initial=INF)
        rims[i] = graph.keys[is_new & (dist <= depths[i] * ROUNDING**2)]
    return found, radii, rims
