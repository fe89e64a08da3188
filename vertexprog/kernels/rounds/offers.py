"""What crosses a block's border in a sweep: the offers that it takes, and those that it makes."""

from __future__ import annotations

import numpy as np

from vertexprog.kernels.intrinsics import AHEAD, prefetch
from vertexprog.kernels.jit import kernel
from vertexprog.runtime.arrays import Array

CROWDED = 8  # with an offer for every so many ghosts, it pays to list them in their order


def take(dist: Array, at: Array, offers: Array) -> Array:
    """Lower ``dist`` to each offer that beats it. Returns the vertices that changed, in order."""
    changed = np.zeros(len(dist), np.bool_)
    _lower(dist, at, offers, changed)
    return np.flatnonzero(changed).astype(np.int32)


@kernel
def _lower(dist: Array, at: Array, offers: Array, changed: Array) -> None:
    for i in range(len(at)):
        if offers[i] < dist[at[i]]:
            dist[at[i]], changed[at[i]] = offers[i], True


@kernel
def make(
    rows: tuple[Array, Array, Array],
    dist: Array,
    before: Array,
    limits: tuple[float, float, float],
    prior: Array,
    best: Array,
) -> tuple[Array, Array]:
    """The best offer to each ghost from the vertices whose ``dist`` is less than ``before``.

    ``limits`` is (below, held back, detour). An offer is less than ``below`` and, if there is a
    ``prior``, than the ghost's plus ``detour``. The other vertices make those from ``held back``
    up. ``best`` is scratch space for each vertex and ghost, all infinite between calls.
    """
    (indptr, targets, weights), (below, held_back, detour) = rows, limits
    held = len(dist)
    ghosts, offers = np.empty(len(targets) + 1, np.int32), np.empty(len(targets) + 1)
    made = 0
    for u in range(held):
        least = 0.0 if dist[u] < before[u] else held_back
        if least == np.inf or dist[u] >= below:
            continue
        for arc in range(np.uint64(indptr[u]), np.uint64(indptr[u + 1])):
            v, offer = targets[arc], dist[u] + weights[arc]
            # Writing every offer, and keeping only some, costs less than a mispredicted branch.
            ghosts[np.uint64(made)], offers[np.uint64(made)] = v, offer
            made += (least <= offer) & (offer < below) & (v >= held)
    for i in range(made):
        prefetch(best, ghosts[min(i + AHEAD, made - 1)])
        best[ghosts[i]] = min(best[ghosts[i]], offers[i])

    size, in_order = 0, CROWDED * made > len(best)
    for i in range(len(best) if in_order else made):
        ghost = i if in_order else ghosts[i]
        ghosts[size], offers[size], best[ghost] = ghost, best[ghost], np.inf
        size += offers[size] < (prior[ghost] + detour if len(prior) else np.inf)
    return ghosts[:size], offers[:size]
