"""PHAST (Delling, Goldberg, Nowatzyk and Werneck): sweeps with no queue, for many sources at once.

Each source has a *lane*. It climbs the elimination tree to the root, and then one pass goes down
over all vertices. A vertex needs only its ancestors, so the pass keeps one row of lanes for each
depth, which stays in the cache. A shortcut names its upper end by that depth.
"""

from __future__ import annotations

import numpy as np

from vertexprog.kernels.intrinsics import LANES, relax_lanes
from vertexprog.kernels.jit import kernel
from vertexprog.runtime.arrays import Array

Shortcuts = tuple[Array, Array, Array]  # a CSR by the lower end: the other's depth, and the length
Climbed = tuple[Array, Array, Array]  # see ``climb``


@kernel
def climb(parent: Array, depth: Array, up: Shortcuts, sources: Array, height: int) -> Climbed:
    """Which vertices were passed, and by depth and lane, the vertex there and its distance."""
    indptr, depths, lengths = up
    passed = np.zeros(len(parent), np.bool_)
    vertices, dist = np.full((height, LANES), -1, np.int32), np.full((height, LANES), np.inf)
    for lane, v in enumerate(sources):
        dist[depth[v], lane] = 0.0
        while v >= 0:
            passed[v], vertices[depth[v], lane], own = True, v, dist[depth[v], lane]
            for at in range(indptr[v], indptr[v + 1]):
                dist[depths[at], lane] = min(dist[depths[at], lane], own + lengths[at])
            v = parent[v]
    return passed, vertices, dist


@kernel
def descend(
    depth: Array, down: Shortcuts, climbed: Climbed, stack: Array, first: int, out: Array
) -> None:
    """Fill ``out`` with the distances of the vertices from ``first`` on, a row for each.

    ``stack`` carries their ancestors' rows from one call to the next.
    """
    (indptr, depths, lengths), (passed, vertices, dist) = down, climbed
    for i in range(len(out)):
        v = np.uint64(first + i)
        own = np.uint64(depth[v])
        for lane in range(LANES):
            stack[own, lane] = np.inf
        if passed[v]:
            for lane in range(LANES):
                stack[own, lane] = dist[own, lane] if vertices[own, lane] == first + i else np.inf
        for at in range(np.uint64(indptr[v]), np.uint64(indptr[v + np.uint64(1)])):
            relax_lanes(stack, own, stack, depths[at], lengths[at])
        for lane in range(LANES):
            out[i, lane] = np.inf
        relax_lanes(out, i, stack, own, 0.0)


@kernel
def note_farthest(rows: Array, first: int, longest: Array, ends: Array) -> None:
    """Raise each lane's longest finite distance by these rows, and note whose it is."""
    for i in range(len(rows)):
        for lane in range(len(longest)):
            farther = (longest[lane] < rows[i, lane]) & (rows[i, lane] < np.inf)
            longest[lane] = rows[i, lane] if farther else longest[lane]
            ends[lane] = first + i if farther else ends[lane]
