"""Bounds on each vertex's eccentricity, in an undirected graph."""

from __future__ import annotations

import numpy as np

from vertexprog.kernels.dijkstra import distances
from vertexprog.kernels.jit import kernel
from vertexprog.runtime.arrays import Array


@kernel
def tighten(lower: Array, upper: Array, dist: Array, eccentricity: float) -> None:
    """Enter a sweep: v is no farther than ``dist[v]`` from having the source's eccentricity."""
    for v in range(len(dist)):
        lower[v] = max(lower[v], dist[v], eccentricity - dist[v])
        upper[v] = min(upper[v], eccentricity + dist[v])


@kernel
def solve_small(
    components: Array, starts: Array, indptr: Array, targets: Array, weights: Array, out: Array
) -> int:
    """Write the eccentricities in these components to their places in ``out``. Returns the work."""
    work = 0
    for c in components:
        base, size = starts[c], starts[c + 1] - starts[c]
        lower, upper = np.zeros(size), np.full(size, np.inf)
        for v in range(size):
            if lower[v] < upper[v]:
                dist, cost = distances(indptr[base : base + size + 1], targets, weights, v)
                tighten(lower, upper, dist, dist.max())
                work += cost
            out[base + v] = lower[v]
    return work
