"""Preparing a contraction hierarchy by elimination, as Dibbelt, Strasser and Wagner do.

Eliminating a vertex joins all its remaining neighbours by *shortcuts*. Those neighbours are *above*
it, and the lowest of them is its parent in the *elimination tree*. The others are ancestors too.
Once each shortcut has the length of the best path below it, every distance is the length of a path
that first only climbs and then only descends.

Roads have small separators, so a vertex of the least degree needs few shortcuts to the very end.
Other graphs fill in, and elimination then gives up.
"""

from __future__ import annotations

import numpy as np

from vertexprog.kernels.dijkstra import pop, push
from vertexprog.kernels.jit import helper, kernel
from vertexprog.runtime.arrays import Array

Rows = tuple[Array, Array]  # a CSR with no weights
Lengths = tuple[Array, Array]  # of each shortcut: going up, and coming down


@kernel
def eliminate(out: Rows, into: Rows, pool: Array, allowance: float) -> tuple[Array, Array, Array]:
    """The vertices in their order, and the start and size in ``pool`` of the list above each.

    The order is cut short once the ``pool`` is full, or the ``allowance`` of steps will not last.
    """
    count = len(out[0]) - 1
    start, size, room = (
        np.empty(count, np.int64),
        np.zeros(count, np.int32),
        np.empty(count, np.int32),
    )
    stamp, now, used = np.full(count, -1), count, 0
    for u in range(count):
        start[u] = used
        for indptr, targets in (out, into):
            for v in targets[indptr[u] : indptr[u + 1]]:
                if stamp[v] != u:
                    stamp[v], pool[used] = u, v
                    used += 1
        size[u] = room[u] = used - start[u]

    level, priority = np.zeros(count, np.int32), np.empty(count)
    keys, items, waiting = np.empty(len(pool) + 8), np.empty(len(pool) + 8, np.int32), count
    for u in range(count):
        priority[u] = _priority(size[u], 0)
        push(keys, items, u, priority[u], u)
    order, done = np.empty(count, np.int32), 0
    while done < count:
        key, v = keys[0], items[0]
        waiting -= 1
        pop(keys, items, waiting)
        if key != priority[v]:
            continue
        priority[v], degree = -1.0, size[v]
        # No other vertex has a lower degree, so the rest would cost about this much at least.
        if allowance < (count - done) * float(degree) ** 2 / 4 or waiting + degree > len(pool):
            break
        above = pool[start[v] : start[v] + degree]
        for u in above:
            if size[u] + degree - 2 > room[u]:
                room[u] = 3 * (size[u] + degree) // 2
                if used + room[u] > len(pool):
                    return order[:done], start, size
                for at in range(size[u]):
                    pool[used + at] = pool[start[u] + at]
                start[u], used = used, used + room[u]
            allowance, now = allowance - size[u] - degree, now + 1
            size[u] = _joined(pool[start[u] :], size[u], u, v, above, stamp, now)
            level[u] = max(level[u], level[v] + 1)
            priority[u] = _priority(size[u], level[u])
            push(keys, items, waiting, priority[u], u)
            waiting += 1
        order[done], done = v, done + 1
    return order[:done], start, size


@helper
def _priority(degree: int, level: int) -> float:
    """Ties go to the lowest in the tree, and a path's ends tie with its middle, so it stays low."""
    return max(degree, 2) + level / (level + 1.0)


@helper
def _joined(row: Array, size: int, u: int, v: int, above: Array, stamp: Array, now: int) -> int:
    """Replace v, in the row of its neighbour u, by its other neighbours. Returns the new size."""
    place = 0
    for at in range(size):
        stamp[np.uint32(row[at])] = now
        place = at if row[at] == v else place
    size -= 1
    row[place], stamp[u] = row[size], now
    for w in above:
        if stamp[np.uint32(w)] != now:
            row[size] = w
            size += 1
    return size


@kernel
def tree(order: Array, start: Array, size: Array, pool: Array) -> tuple[Array, Array, Array, Array]:
    """Number the vertices depth first down the elimination tree.

    Returns each vertex's new number. By those numbers follow the depths, and a CSR of the vertices
    above each. Its rows are sorted, so a row ends with the parent.
    """
    count = len(order)
    rank, parent, below = np.empty(count, np.int32), np.full(count, -1), np.ones(count, np.int32)
    for at in range(count):
        rank[order[at]] = at
    for v in order:
        for u in pool[start[v] : start[v] + size[v]]:
            if parent[v] < 0 or rank[u] < rank[parent[v]]:
                parent[v] = u
        if parent[v] >= 0:
            below[parent[v]] += below[v]
    number, depth = np.empty(count, np.int32), np.zeros(count, np.int32)
    free, indptr = np.zeros(count + 1, np.int32), np.zeros(count + 1, np.int64)
    for v in order[::-1]:
        number[v] = free[parent[v]]  # the roots share the last cell
        free[parent[v]] += below[v]
        free[v], indptr[number[v] + 1] = number[v] + 1, size[v]
        if parent[v] >= 0:
            depth[number[v]] = depth[number[parent[v]]] + 1
    for v in range(count):
        indptr[v + 1] += indptr[v]
    above = np.empty(indptr[count], np.int32)
    for v in range(count):
        first = indptr[number[v]]
        for filled in range(size[v]):
            u, at = number[pool[start[v] + filled]], first + filled
            while at > first and above[at - 1] > u:
                above[at], at = above[at - 1], at - 1
            above[at] = u
    return number, depth, indptr, above


@kernel
def own_lengths(arcs: tuple[Array, Array, Array], number: Array, rows: Rows) -> Lengths:
    """The lengths of the shortcuts that are arcs of the graph. The others are infinite."""
    (starts, targets, weights), (indptr, above) = arcs, rows
    up, down = np.full(len(above), np.inf), np.full(len(above), np.inf)
    for u in range(len(number)):
        for arc in range(starts[u], starts[u + 1]):
            tail, head = number[u], number[targets[arc]]
            at = indptr[max(tail, head)]
            while above[at] != min(tail, head):
                at += 1
            (up if tail > head else down)[at] = weights[arc]
    return up, down


@kernel
def relax_triangles(rows: Rows, lengths: Lengths, best: Lengths, downwards: bool) -> None:
    """Go through each triangle of a vertex x, a vertex y above it, and a vertex z above both.

    Upwards, the way through x shortens y–z in ``lengths``. Downwards, ``best`` starts as a copy of
    those and becomes the true distances. A shortcut that is longer than that is never needed.
    """
    (indptr, above), (up, down), (best_up, best_down) = rows, lengths, best
    count = len(indptr) - 1
    for step in range(count):
        x = step if downwards else count - 1 - step
        for xy in range(np.uint64(indptr[x]), np.uint64(indptr[x + 1])):
            yz, to_y, from_y = np.uint64(indptr[above[xy]]), best_up[xy], best_down[xy]
            for xz in range(np.uint64(indptr[x]), xy):
                while above[yz] != above[xz]:
                    yz += np.uint64(1)
                if downwards:
                    to_y = min(to_y, up[xz] + best_down[yz])
                    from_y = min(from_y, best_up[yz] + down[xz])
                    best_up[xz] = min(best_up[xz], up[xy] + best_up[yz])
                    best_down[xz] = min(best_down[xz], best_down[yz] + down[xy])
                else:
                    up[yz] = min(up[yz], down[xy] + up[xz])
                    down[yz] = min(down[yz], down[xz] + up[xy])
            best_up[xy], best_down[xy] = to_y, from_y
