"""Upper bounds on distances, from the distances to vertices that were swept."""

from __future__ import annotations

import numpy as np

from vertexprog.kernels.dijkstra import distances
from vertexprog.kernels.jit import kernel
from vertexprog.runtime.arrays import Array


@kernel
def pair_bounds(rows: Array, limit: Array, floor: float) -> tuple[Array, Array]:
    """For each vertex, the most that it can be from another of these vertices, and from which.

    ``rows[v, s]`` is the distance from source s to v, and ``limit[v]`` a bound known already.
    Values up to ``floor`` are of no interest, and come back as ``floor``.
    """
    count, sources = rows.shape
    best = np.full(count, floor)
    partner = np.full(count, -1, np.int64)
    for u in range(count):
        for v in range(u):
            needed = min(best[u], best[v])
            bound = min(limit[u], limit[v])
            for s in range(sources - 1, -1, -1):
                if bound <= needed:
                    break
                bound = min(bound, rows[u, s] + rows[v, s])
            if bound > best[u]:
                best[u], partner[u] = bound, v
            if bound > best[v]:
                best[v], partner[v] = bound, u
    return best, partner


@kernel
def rough_bounds(starts: Array, indptr: Array, weights: Array, radii: Array) -> Array:
    """A bound for each component without any sweep: a path leaves each vertex at most once."""
    out = np.empty(len(starts) - 1)
    for c in range(len(out)):
        total = radius = 0.0
        least = np.inf
        for u in range(starts[c], starts[c + 1]):
            heaviest = 0.0
            for arc in range(indptr[u], indptr[u + 1]):
                heaviest = max(heaviest, weights[arc])
            total += heaviest
            least = min(least, heaviest)
            if len(radii):
                radius = max(radius, radii[u])
        out[c] = (total - least if total < 2.0**53 else total) + 2 * radius
    return out


@kernel
def solve_small(
    components: Array,
    starts: Array,
    indptr: Array,
    targets: Array,
    weights: Array,
    radii: Array,
    lower: float,
) -> tuple[float, int, int, int]:
    """The longest pair above ``lower`` in these components, by plain eccentricity bounding.

    Returns its length, its ends (-1 if there is none) and the work done. Components this small
    would spend their time in the interpreter on the general path.
    """
    first = second = -1
    work = 0
    for c in components:
        base, size = starts[c], starts[c + 1] - starts[c]
        bound = np.full(size, np.inf)
        source = 0
        while bound[source] > lower:
            dist, cost = distances(indptr[base : base + size + 1], targets, weights, source)
            work += cost
            far = 0
            for v in range(size):
                if len(radii):
                    dist[v] += radii[base + v]
                if dist[v] > dist[far]:
                    far = v
            if dist[source] + dist[far] > lower:
                lower, first, second = dist[source] + dist[far], base + source, base + far
            for v in range(size):
                bound[v] = min(bound[v], dist[v] + dist[far])
            for v in range(size):
                if bound[v] > bound[source]:
                    source = v
    return lower, first, second, work


@kernel
def tighten(limit: Array, column: Array, far: float) -> None:
    """No candidate is farther from v than v's distance to a source plus that source's ``far``."""
    for v in range(len(limit)):
        limit[v] = min(limit[v], column[v] + far)


@kernel
def halfway(first: Array, second: Array, low: Array) -> tuple[float, int]:
    """The vertex that best splits a shortest path between two sources, after its score.

    Straying from the path counts for more than missing its middle. Sources, whose ``low`` is
    infinite, are passed over.
    """
    best, at = np.inf, 0
    for v in range(len(first)):
        score = first[v] + second[v] + abs(first[v] - second[v]) / 16
        if score < best and low[v] < np.inf:
            best, at = score, v
    return best, at


def one_sweep_bounds(
    starts: Array, indptr: Array, targets: Array, weights: Array, radii: Array
) -> Array:
    """A bound for each component: twice the eccentricity of its first vertex, radii included."""
    out = np.zeros(len(starts) - 1)
    for c in range(len(out)):
        dist, _ = distances(indptr[starts[c] : starts[c + 1] + 1], targets, weights, 0)
        out[c] = 2 * (dist + radii[starts[c] : starts[c + 1]] if len(radii) else dist).max()
    return out
