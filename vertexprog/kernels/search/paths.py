"""Finding a shortest path again from the distances that a sweep left."""

from __future__ import annotations

import numpy as np

from vertexprog.kernels.jit import kernel
from vertexprog.runtime.arrays import Array


@kernel
def descend(
    indptr: Array, targets: Array, weights: Array, dist: Array, starts: Array, slack: float
) -> tuple[Array, Array]:
    """Go back from the distinct ``starts``, breadth first, over arcs that lie on shortest paths.

    The rows hold the arcs that come in, and those from past the last row are passed over. Returns
    the vertices in the order found, and for each vertex the one it was found from: a start's is
    itself. Arcs of weight 0 make cycles, so to follow any one such arc would not do.
    """
    count = len(indptr) - 1
    found, toward = np.empty(count, np.int32), np.full(count, -1, np.int32)
    for i, start in enumerate(starts):
        found[i] = toward[start] = start
    head, tail = 0, len(starts)
    while head < tail:
        u = found[head]
        head += 1
        for arc in range(indptr[u], indptr[u + 1]):
            v = targets[arc]
            if v < count and toward[v] < 0 and dist[v] + weights[arc] <= dist[u] * (1 + slack):
                found[tail], toward[v] = v, u
                tail += 1
    return found[:tail], toward


@kernel
def chain(toward: Array, first: int) -> Array:
    """The way from a vertex that ``descend`` found to its start."""
    way = np.empty(len(toward), np.int32)
    way[0], size = first, 1
    while toward[way[size - 1]] != way[size - 1]:
        way[size] = toward[way[size - 1]]
        size += 1
    return way[:size]
