"""Shaping one block of rows for sweeps: its halo, its border, its order, and needless arcs."""

from __future__ import annotations

import numpy as np

from vertexprog.kernels.jit import kernel
from vertexprog.runtime.arrays import Array

ROUNDING = 1 + 1e-9  # an arc that only seems longer than a detour must stay


def halos(
    indptr: Array,
    targets: Array,
    volumes: Array,
    groups: tuple[Array, Array],
    limits: tuple[int, float],
) -> tuple[Array, Array]:
    """Pairs of a vertex and another group that it is near, breadth first from each group.

    ``groups`` is the order and the starts of ``csr.group``; the last takes no part. A halo ends
    at ``limits``: so many hops, or such a share of its group's volume.
    """
    (order, starts), (hops, share) = groups, limits
    count = len(starts) - 2
    seen_by, queue = np.full(len(volumes), -1, np.int32), np.empty(len(volumes), np.int32)
    seen_by[order[starts[count] :]] = count
    found = [queue[:0]]
    for group in range(count):
        own = order[starts[group] : starts[group + 1]]
        queue[: len(own)], seen_by[own] = own, group
        room = share * float(volumes[own].sum())
        size = _widen(indptr, targets, volumes, seen_by, queue, len(own), group, count, hops, room)
        found.append(queue[len(own) : size].copy())
    holders = np.repeat(np.arange(count, dtype=np.int32), [len(halo) for halo in found[1:]])
    return np.concatenate(found), holders


@kernel
def _widen(
    indptr: Array,
    targets: Array,
    volumes: Array,
    seen_by: Array,
    queue: Array,
    size: int,
    group: int,
    barred: int,
    hops: int,
    room: float,
) -> int:
    """Add a group's halo to the ``size`` vertices in its ``queue``. Returns the new size."""
    head = 0
    for _ in range(hops):
        begin, head = head, size
        for at in range(begin, head):
            for arc in range(indptr[queue[at]], indptr[queue[at] + 1]):
                v = targets[arc]
                if seen_by[v] != group and seen_by[v] != barred and volumes[v] <= room:
                    queue[size], seen_by[v] = v, group
                    size, room = size + 1, room - volumes[v]
    return size


@kernel
def copies(labels: Array, starts: Array, holders: Array) -> tuple[Array, Array]:
    """Each pair of a vertex and one of its label's ``holders``. A negative label has none."""
    count = 0
    for label in labels:
        count += starts[label + 1] - starts[label] if label >= 0 else 0
    vertex, holder = np.empty(count, np.int32), np.empty(count, np.int32)
    count = 0
    for v, label in enumerate(labels):
        if label >= 0:
            for at in range(starts[label], starts[label + 1]):
                vertex[count], holder[count] = v, holders[at]
                count += 1
    return vertex, holder


def arcs_of(indptr: Array, vertices: Array, values: Array) -> tuple[Array, Array]:
    """The arcs of these vertices, each with its vertex's value."""
    degrees = indptr[vertices + 1] - indptr[vertices]
    shift = np.repeat(indptr[vertices] - (np.cumsum(degrees) - degrees), degrees)
    return shift + np.arange(len(shift)), np.repeat(values, degrees)


@kernel
def entered(indptr: Array, targets: Array, homes: Array) -> Array:
    """Mark each vertex that has an arc from one with another home."""
    marks = np.zeros(len(homes), np.bool_)
    for u in range(len(indptr) - 1):
        for v in targets[indptr[u] : indptr[u + 1]]:
            marks[v] |= homes[v] != homes[u]
    return marks


def breadth_first(
    indptr: Array, targets: Array, weights: Array, slots: int, fixed: int
) -> tuple[Array, Array, Array, Array]:
    """Renumber so that neighbours are near in memory, which halves a sweep's time.

    The first ``fixed`` vertices, and those with no row, keep their numbers. Returns the old number
    of each vertex, and the new rows.
    """
    held = len(indptr) - 1
    order, rank = np.arange(slots, dtype=np.int32), np.arange(slots, dtype=np.int32)
    rank[fixed:held] = -1
    new_indptr = np.zeros(held + 1, np.int64)
    rows = new_indptr, np.empty_like(targets), np.empty_like(weights)
    _renumber((indptr, targets, weights), rows, order, rank, fixed)
    return order, *rows


@kernel
def _renumber(
    old: tuple[Array, Array, Array],
    new: tuple[Array, Array, Array],
    order: Array,
    rank: Array,
    fixed: int,
) -> None:
    (indptr, targets, weights), (new_indptr, new_targets, new_weights) = old, new
    held, found, root, at = len(indptr) - 1, fixed, fixed, 0
    for head in range(held):
        if head == found:
            while rank[root] >= 0:
                root += 1
            order[found], rank[root] = root, found
            found += 1
        for arc in range(indptr[order[head]], indptr[order[head] + 1]):
            v = targets[arc]
            if rank[v] < 0:
                order[found], rank[v] = v, found
                found += 1
            new_targets[at], new_weights[at] = rank[v], weights[arc]
            at += 1
        new_indptr[head + 1] = at


@kernel
def without_detours(
    indptr: Array, targets: Array, weights: Array, dist: Array
) -> tuple[Array, Array, Array, Array]:
    """Drop the arcs that are longer than the way through the source of ``dist``, or not reached.

    Returns the vertices that stay, all those with rows first, and the new rows.
    """
    held = len(indptr) - 1
    stays, rank = np.arange(len(dist), dtype=np.int32), np.arange(len(dist), dtype=np.int32)
    rank[held:] = -1
    new_indptr = np.zeros(held + 1, np.int64)
    new_targets, new_weights = np.empty_like(targets), np.empty_like(weights)
    found, at = held, 0
    for u in range(held):
        for arc in range(indptr[u], indptr[u + 1] if dist[u] < np.inf else indptr[u]):
            v = targets[arc]
            if weights[arc] <= (dist[u] + dist[v]) * ROUNDING:
                if rank[v] < 0:
                    stays[found], rank[v] = v, found
                    found += 1
                new_targets[at], new_weights[at] = rank[v], weights[arc]
                at += 1
        new_indptr[u + 1] = at
    return stays[:found], new_indptr, new_targets[:at], new_weights[:at]
