"""Exact shortest paths on one core.

A ring of narrow buckets orders the vertices nearly right, at a constant cost each, and a vertex
that was taken too early is simply taken again. Weights can be so uneven that this wastes work, so
the ring has an allowance; when that is spent, Dijkstra's algorithm with a heap finishes the job.
"""

from __future__ import annotations

import numpy as np

from vertexprog.kernels.intrinsics import prefetch
from vertexprog.kernels.jit import helper, kernel
from vertexprog.runtime.arrays import Array

RING = 1 << 14
RING_FROM = 512  # vertices; below this, clearing the ring costs more than the heap


@kernel
def settle(
    indptr: Array, targets: Array, weights: Array, dist: Array, seeds: Array
) -> tuple[int, int]:
    """Lower ``dist`` until no arc improves it, given that only ``seeds`` changed since it was so.

    Arcs to vertices past the last row are passed over. Returns the arcs relaxed and the updates.
    """
    relaxed = updates = 0
    if len(indptr) > RING_FROM and indptr[-1] > indptr[0] and len(seeds):
        seeds, relaxed, updates = _by_ring(indptr, targets, weights, dist, seeds)
    more_relaxed, more_updates = _by_heap(indptr, targets, weights, dist, seeds)
    return relaxed + more_relaxed, updates + more_updates


@helper
def _bucket_width(indptr: Array, weights: Array) -> float:
    """A weight that few arcs of a vertex are below: the least positive of a spread sample."""
    arcs = indptr[-1] - indptr[0]
    samples = 8 * (arcs // (len(indptr) - 1) + 1)
    width = 0.0
    for attempt in range(8):
        least = np.inf
        for i in range(attempt * samples // 4, (attempt + 1) * samples // 4):
            w = weights[indptr[0] + (i * 2654435761) % arcs]
            least = min(least, w if w > 0 else np.inf)
        width += least / 8 if least < np.inf else 0.0
    return width if width > 1e-290 else 1.0


@helper
def _by_ring(
    indptr: Array, targets: Array, weights: Array, dist: Array, seeds: Array
) -> tuple[Array, int, int]:
    """Returns the vertices that still have to relax their arcs, and the counts so far."""
    rows, arcs = len(indptr) - 1, indptr[-1] - indptr[0]
    scale = 1.0 / _bucket_width(indptr, weights)
    origin = np.inf
    for v in seeds:
        origin = min(origin, dist[v])
    # Entries form one queue a bucket. Entry b < RING is the head of bucket b, and 0 ends a queue.
    room = min(RING + len(seeds) + min(arcs, 8 * rows) + rows, 2**31 - 1)
    item, key, after = np.empty(room, np.uint32), np.empty(room), np.empty(room, np.uint32)
    tail = np.empty(RING, np.uint32)
    for head in range(RING):
        after[head], tail[head] = 0, head
    used, free, queued = RING, np.uint32(0), len(seeds)
    for v in seeds:
        slot = np.uint64(min((dist[v] - origin) * scale, 2.0**62)) & np.uint64(RING - 1)
        item[used], key[used], after[used] = v, dist[v], 0
        after[tail[slot]] = used
        tail[slot] = used
        used += 1

    allowance = 3 * arcs + 16 * rows
    relaxed = updates = now = 0
    while queued and allowance > 0:
        allowance -= 1
        slot = np.uint64(now & (RING - 1))
        now += 1
        before = np.uint32(slot)
        while after[before]:
            entry = after[before]
            u, d = item[entry], key[entry]
            allowance -= 1
            if d == dist[u]:
                if (d - origin) * scale >= now:  # its turn comes on a later lap
                    before = entry
                    continue
                degree = indptr[u + 1] - indptr[u]
                allowance -= degree
                if allowance < 0 or RING + queued + degree > room:
                    allowance = 0
                    break
                relaxed += degree
                for arc in range(np.uint64(indptr[u]), np.uint64(indptr[u + 1])):
                    target = np.uint32(targets[arc])
                    offer = d + weights[arc]
                    if target < rows and offer < dist[target]:
                        dist[target] = offer
                        updates += 1
                        prefetch(targets, indptr[target])  # its turn comes soon
                        prefetch(weights, indptr[target])
                        new = free
                        if new:
                            free = after[new]
                        else:
                            new = np.uint32(used)
                            used += 1
                        to = np.uint64(np.int64(min((offer - origin) * scale, 2.0**62)))
                        to &= np.uint64(RING - 1)
                        item[new], key[new], after[new] = target, offer, 0
                        after[tail[to]] = new
                        tail[to] = new
                        queued += 1
            after[before] = after[entry]
            if tail[slot] == entry:
                tail[slot] = before
            after[entry], free = free, entry
            queued -= 1

    pending = np.empty(queued, np.int32)
    size = 0
    for head in range(RING if queued else 0):
        entry = after[head]
        while entry:
            if key[entry] == dist[item[entry]]:
                pending[size] = item[entry]
                size += 1
            entry = after[entry]
    return pending[:size], relaxed, updates


@helper
def _by_heap(
    indptr: Array, targets: Array, weights: Array, dist: Array, seeds: Array
) -> tuple[int, int]:
    if len(seeds) == 0:
        return 0, 0
    rows = len(indptr) - 1
    keys, items = new_heap(rows + len(seeds), len(seeds) + indptr[rows] - indptr[0])
    size = 0
    for v in seeds:
        push(keys, items, size, dist[v], v)
        size += 1
    relaxed = updates = 0
    while size:
        d, u = keys[0], items[0]
        size -= 1
        pop(keys, items, size)
        if d > dist[u]:
            continue
        relaxed += indptr[u + 1] - indptr[u]
        if size > 2 * (rows + len(seeds)):
            size = _purged(keys, items, size, dist)
        for arc in range(indptr[u], indptr[u + 1]):
            v = targets[np.uint64(arc)]
            offer = d + weights[np.uint64(arc)]
            if v < rows and offer < dist[np.uint32(v)]:
                dist[np.uint32(v)] = offer
                updates += 1
                push(keys, items, size, offer, v)
                size += 1
    return relaxed, updates


@kernel
def explore(
    indptr: Array,
    targets: Array,
    weights: Array,
    labels: Array,
    source: int,
    dist: Array,
    heap: tuple[Array, Array],
    reached: Array,
) -> tuple[int, int]:
    """A search whose cost is only what it reaches, among the source's ``labels`` if there are any.

    ``dist`` is infinite there, and ``heap`` is from ``new_heap``. Returns how many vertices
    it has listed in ``reached``, nearest first, and their arcs.
    """
    keys, items = heap
    dist[source], keys[0], items[0] = 0.0, 0.0, source
    size, count, arcs = 1, 0, 0
    while size:
        d, u = keys[0], items[0]
        size -= 1
        pop(keys, items, size)
        if d > dist[u]:
            continue
        reached[count] = u
        count, arcs = count + 1, arcs + indptr[u + 1] - indptr[u]
        if size > 2 * len(reached):
            size = _purged(keys, items, size, dist)
        for arc in range(indptr[u], indptr[u + 1]):
            v, offer = targets[arc], d + weights[arc]
            if offer < dist[v] and (not len(labels) or labels[v] == labels[source]):
                dist[v] = offer
                push(keys, items, size, offer, v)
                size += 1
    return count, arcs


@helper
def new_heap(vertices: int, arcs: int) -> tuple[Array, Array]:
    """Room for a search that reaches so many at most. Pages that are never written cost nothing.

    Each arc is pushed once at most, and the heap is purged when it has two entries a vertex.
    """
    room = min(arcs, 3 * vertices) + 8
    return np.empty(room), np.empty(room, np.int32)


@helper
def _purged(keys: Array, items: Array, size: int, dist: Array) -> int:
    """Drop the entries that shorter ones have outdated. Returns how many are left."""
    left = 0
    for at in range(size):
        if keys[at] == dist[items[at]]:
            push(keys, items, left, keys[at], items[at])
            left += 1
    return left


@helper
def push(keys: Array, items: Array, at: int, key: float, item: int) -> None:
    while at > 0:
        parent = (at - 1) >> 2
        if keys[np.uint64(parent)] <= key:
            break
        keys[np.uint64(at)] = keys[np.uint64(parent)]
        items[np.uint64(at)] = items[np.uint64(parent)]
        at = parent
    keys[np.uint64(at)] = key
    items[np.uint64(at)] = item


@helper
def pop(keys: Array, items: Array, size: int) -> None:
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
    push(keys, items, at, key, item)


@kernel
def distances(indptr: Array, targets: Array, weights: Array, source: int) -> tuple[Array, int]:
    """The distance of every vertex from ``source``, and the work done."""
    dist, seeds = np.full(len(indptr) - 1, np.inf), np.empty(1, np.int32)
    dist[source], seeds[0] = 0.0, source
    relaxed, updates = settle(indptr, targets, weights, dist, seeds)
    return dist, relaxed + updates
