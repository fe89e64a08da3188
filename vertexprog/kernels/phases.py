"""Shortest paths in a small world, where a queue would be most of the time and of the memory.

There, a hundred or two phases reach everything. Each takes the nearest of the vertices that have
changed, a fixed share of the graph, and relaxes them in the order of their rows. So nothing is
queued, and all that will be read is known in time to fetch it ahead. As in Δ-stepping, a vertex
that was taken too early is taken again. If the graph is no small world, this stops early, and
leaves the rest to ``dijkstra``.

Looking up an arc's far end is a cache miss, and most offers are too long to matter. So once nine
vertices in ten are within some *cap*, longer offers are dropped unseen. Only the vertices beyond
the cap can have lost by that, and they later pull from their neighbours.

Each phase reads rows from all over the graph. If those are *cold*, on a disk, a phase costs as much
as reading them all. Then a few large phases are quicker, although more vertices are taken again.
"""

from __future__ import annotations

from collections.abc import Generator

import numpy as np

from vertexprog.kernels.bfs import ONE, WORD
from vertexprog.kernels.intrinsics import prefetch, trailing_zeros
from vertexprog.kernels.jit import kernel
from vertexprog.runtime.arrays import Array

Arcs = tuple[Array, Array, Array]

SHARE = 96  # a phase takes one in this many vertices
COLD_SHARE = 4
MOST_PHASES = 4 * SHARE
FIRST_PHASES = 10  # by then, a small world has a whole share waiting
SAMPLE = 2048
CAPPED = SAMPLE * 9 // 10
PENDING, AHEAD = 512, 24  # offers that are applied together, and how many are fetched ahead
LEAST_VERTICES, LEAST_DEGREE = 1 << 17, 10
ANY_DEGREE_FROM = 1 << 21  # vertices: so many miss the cache, however few their arcs


def suits(indptr: Array) -> bool:
    count = len(indptr) - 1
    dense = bool(indptr[-1] - indptr[0] >= LEAST_DEGREE * count)
    return count >= (LEAST_VERTICES if dense else ANY_DEGREE_FROM)


def advance(
    rows: Arcs, into: Arcs, dist: Array, source: int, cold: bool = False
) -> Generator[int, None, Array]:
    """Lower ``dist`` from ``source``, yielding the work. Returns seeds for ``dijkstra.settle``.

    ``into`` has the arcs that come in, which in an undirected graph are the same ``rows``.
    """
    count = len(dist)
    changed = np.zeros(-(-count // WORD), np.uint64)
    changed[source // WORD] = 1 << source % WORD
    taken = np.empty(count, np.int32)  # pages that are never written cost nothing
    wanted, waiting, work = max(count // (COLD_SHARE if cold else SHARE), 1), 1, 0
    probes = np.arange(SAMPLE, dtype=np.int64) * 2654435761 % count
    allowance, thick = np.inf if cold else 3 * (rows[0][-1] - rows[0][0]), False
    cap, pulled = np.inf, False
    for phase in range(MOST_PHASES):
        thick |= waiting > max(count // SHARE, 1)
        if not waiting or work > allowance or (phase >= FIRST_PHASES and not thick):
            break
        limit = np.inf
        if waiting > wanted:
            marked = changed[probes // WORD] >> (probes % WORD).astype(np.uint64) & ONE
            if len(sample := np.sort(dist[probes[marked > 0]])):
                limit = sample[len(sample) * wanted // waiting]
        if not pulled:
            cap = float(np.partition(dist[probes], CAPPED)[CAPPED])
        size = _take(changed, dist, limit, taken)
        cost, more = _relax(*rows, dist, taken[:size], changed, cap)
        work, waiting = work + cost, waiting - size + more
        yield cost
        if cap < np.inf and (limit >= cap or not waiting):
            cost, more = _pull(*into, dist, changed, cap)
            work, waiting, cap, pulled = work + cost, waiting + more, np.inf, True
            yield cost
    if cap < np.inf:
        yield _pull(*into, dist, changed, cap)[0]
    return taken[: _take(changed, dist, np.inf, taken)]


@kernel
def _take(changed: Array, dist: Array, limit: float, taken: Array) -> int:
    """Move the changed vertices that are within ``limit`` to a list. Returns its length."""
    size = 0
    for word in range(len(changed)):
        left = changed[word]
        while left:
            bit = trailing_zeros(left)
            left &= left - ONE
            u = np.uint64(word * WORD) + bit
            if dist[u] <= limit:
                changed[word] ^= ONE << bit
                taken[size] = u
                size += 1
    return size


@kernel
def _relax(
    indptr: Array,
    targets: Array,
    weights: Array,
    dist: Array,
    taken: Array,
    changed: Array,
    cap: float,
) -> tuple[int, int]:
    """Returns the work done, and how many vertices were newly marked as changed."""
    ends, offers = np.zeros(2 * PENDING + AHEAD, np.uint32), np.empty(2 * PENDING)
    work = marked = 0
    size = np.uint64(0)
    for i in range(len(taken)):
        if i + 12 < len(taken):
            prefetch(indptr, taken[i + 12])
            prefetch(dist, taken[i + 12])
            begin, end = indptr[taken[i + 6]], indptr[taken[i + 6] + 1]
            for at in range(begin, min(end + 7, begin + 64), 8):
                prefetch(targets, at)
                prefetch(weights, at)
        u = np.uint64(taken[i])
        own, begin, end = dist[u], indptr[u], indptr[u + ONE]
        work += end - begin
        while begin < end:
            for arc in range(np.uint64(begin), np.uint64(min(begin + PENDING, end))):
                ends[size], offers[size] = targets[arc], own + weights[arc]
                size += np.uint64(own + weights[arc] <= cap)  # no branch: it would be a guess
            begin += PENDING
            if size >= PENDING:
                updates, new = _apply(ends, offers[:size], dist, changed)
                work, marked, size = work + updates, marked + new, np.uint64(0)
    updates, new = _apply(ends, offers[:size], dist, changed)
    return work + updates, marked + new


@kernel
def _apply(ends: Array, offers: Array, dist: Array, changed: Array) -> tuple[int, int]:
    updates = marked = 0
    for i in range(AHEAD):
        prefetch(dist, ends[i])
    for i in range(len(offers)):
        prefetch(dist, ends[i + AHEAD])
        v = np.uint64(ends[i])
        if offers[i] < dist[v]:
            dist[v] = offers[i]
            updates, marked = updates + 1, marked + _mark(changed, v)
    return updates, marked


@kernel
def _pull(
    indptr: Array, targets: Array, weights: Array, dist: Array, changed: Array, cap: float
) -> tuple[int, int]:
    """Give the vertices beyond ``cap`` their best offers. Returns what ``_relax`` does."""
    work = marked = 0
    for v in range(len(dist)):
        if dist[v] > cap:
            best = np.inf
            for arc in range(np.uint64(indptr[v]), np.uint64(indptr[v + 1])):
                best = min(best, dist[np.uint32(targets[arc])] + weights[arc])
            work += indptr[v + 1] - indptr[v]
            if best < dist[v]:
                dist[v] = best
                work, marked = work + 1, marked + _mark(changed, np.uint64(v))
    return work, marked


@kernel
def _mark(changed: Array, v: np.uint64) -> bool:
    """Whether the mark is new."""
    word, bit = v >> np.uint64(6), ONE << (v & np.uint64(63))
    new = not changed[word] & bit
    changed[word] |= bit
    return new
