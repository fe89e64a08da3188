"""Dijkstra's algorithm with a four-way heap, and what is built directly on it."""

from __future__ import annotations

import numpy as np

from vertexprog.arrays import Array
from vertexprog.kernels.jit import kernel


@kernel
def settle(indptr: Array, targets: Array, weights: Array, dist: Array, seeds: Array) -> tuple[int, int]:
    """Lower ``dist`` until no arc improves it, given that only ``seeds`` changed since it was so.

    Vertices past the last row have no arcs: they only receive. Returns the arcs relaxed and the
    updates made.
    """
    rows = len(indptr) - 1
    # A vertex relaxes its arcs once, so pushes never exceed this. Untouched pages cost nothing.
    room = len(seeds) + indptr[rows] - indptr[0] + 8
    keys = np.empty(room, np.float64)
    items = np.empty(room, np.int32)
    size = 0
    for v in seeds:
        _push(keys, items, size, dist[v], v)
        size += 1
    relaxed = updates = 0
    while size:
        d, u = keys[0], items[0]
        size -= 1
        _pop(keys, items, size)
        if d > dist[u]:
            continue
        relaxed += indptr[u + 1] - indptr[u]
        for arc in range(indptr[u], indptr[u + 1]):
            v = targets[np.uint64(arc)]
            offer = d + weights[np.uint64(arc)]
            if offer < dist[np.uint32(v)]:
                dist[np.uint32(v)] = offer
                updates += 1
                if v < rows:
                    _push(keys, items, size, offer, v)
                    size += 1
    return relaxed, updates


@kernel
def _push(keys: Array, items: Array, at: int, key: float, item: int) -> None:
    while at > 0:
        parent = (at - 1) >> 2
        if keys[np.uint64(parent)] <= key:
            break
        keys[np.uint64(at)] = keys[np.uint64(parent)]
        items[np.uint64(at)] = items[np.uint64(parent)]
        at = parent
    keys[np.uint64(at)] = key
    items[np.uint64(at)] = item


@kernel
def _pop(keys: Array, items: Array, size: int) -> None:
    """Drop the root. The hole sinks to a leaf without a branch; the last entry rises from there."""
    key, item = keys[size], items[size]
    keys[size] = keys[size + 1] = keys[size + 2] = np.inf
    at = 0
    while 4 * at + 1 < size:
        first = 4 * at + 1
        left = first + (keys[np.uint64(first + 1)] < keys[np.uint64(first)])
        right = first + 2 + (keys[np.uint64(first + 3)] < keys[np.uint64(first + 2)])
        child = left + (right - left) * (keys[np.uint64(right)] < keys[np.uint64(left)])
        keys[np.uint64(at)] = keys[np.uint64(child)]
        items[np.uint64(at)] = items[np.uint64(child)]
        at = child
    _push(keys, items, at, key, item)


@kernel
def distances(indptr: Array, targets: Array, weights: Array, source: int) -> tuple[Array, int]:
    """The distance of every vertex from ``source``, and the work done."""
    dist = np.full(len(indptr) - 1, np.inf)
    dist[source] = 0.0
    relaxed, updates = settle(indptr, targets, weights, dist, np.full(1, source, np.int32))
    return dist, relaxed + updates
