"""Bounding every pair of many candidates without looking at every pair.

``rows[v, s]`` is the distance from source s to candidate v, and a pair's bound is its least sum
over the sources. The rows go into a k-d tree whose nodes hold each source's maximum, so one sum
rules out a whole node as partners of a vertex. The tree is complete: node i has the children 2i
and 2i + 1, and its vertices are a range of ``order``.
"""

from __future__ import annotations

import numpy as np

from vertexprog.kernels.jit import kernel
from vertexprog.runtime.arrays import Array

LEAF = 8  # vertices, at most
SAMPLE = 12  # vertices that choose the source along which a node is split


@kernel
def tree(rows: Array) -> tuple[Array, Array]:
    """The vertices in the order of the leaves, and each node's maxima."""
    count, sources = rows.shape
    leaves = 1
    while leaves * LEAF < count:
        leaves *= 2
    order, keys = np.arange(count), np.empty(count)
    low, high = np.empty(sources), np.empty(sources)
    nodes = 1
    while nodes < leaves:
        for i in range(nodes):
            begin, end = i * count // nodes, (i + 1) * count // nodes
            low[:], high[:] = np.inf, 0.0
            for at in range(begin, end, max(1, (end - begin) // SAMPLE)):
                for s in range(sources):
                    low[s] = min(low[s], rows[order[at], s])
                    high[s] = max(high[s], rows[order[at], s])
            widest = 0
            for s in range(sources):
                if high[s] - low[s] > high[widest] - low[widest]:
                    widest = s
            for at in range(begin, end):
                keys[at] = rows[order[at], widest]
            _select(keys, order, begin, end - 1, (2 * i + 1) * count // (2 * nodes))
        nodes *= 2
    tops = np.zeros((2 * leaves, sources))
    for leaf in range(leaves):
        for at in range(leaf * count // leaves, (leaf + 1) * count // leaves):
            for s in range(sources):
                tops[leaves + leaf, s] = max(tops[leaves + leaf, s], rows[order[at], s])
    for node in range(leaves - 1, 0, -1):
        for s in range(sources):
            tops[node, s] = max(tops[2 * node, s], tops[2 * node + 1, s])
    return order, tops


@kernel
def _select(keys: Array, order: Array, first: int, last: int, middle: int) -> None:
    """Hoare's selection: afterwards no key before ``middle`` is greater than one after it."""
    while first < last:
        pivot = keys[first + (first + last) * 2654435761 % (last - first + 1)]
        i, j = first, last
        while i <= j:
            while keys[i] < pivot:
                i += 1
            while keys[j] > pivot:
                j -= 1
            if i <= j:
                keys[i], keys[j] = keys[j], keys[i]
                order[i], order[j] = order[j], order[i]
                i, j = i + 1, j - 1
        if middle <= j:
            last = j
        elif middle >= i:
            first = i
        else:
            return


@kernel
def _least_sum(some: Array, u: int, others: Array, v: int) -> float:
    """Distances are in the same order as their bits, whose minimum the compiler will vectorise."""
    least = np.int64(2**63 - 1)
    for s in range(some.shape[1]):
        total = some[np.uint64(u), np.uint64(s)] + others[np.uint64(v), np.uint64(s)]
        least = min(least, np.float64(total).view(np.int64))
    return np.int64(least).view(np.float64)  # type: ignore[return-value]


@kernel
def partners(
    rows: Array,
    limit: Array,
    order: Array,
    tops: Array,
    asked: Array,
    floor: float,
    allowance: int,
    length: Array,
    partner: Array,
) -> float:
    """Look for a pair above ``floor`` for each ``asked`` vertex, and for the worst pair of all.

    A vertex gets a ``partner`` and that pair's bound as its ``length``; or -1 and ``floor`` if it
    has none; or -1 and a bound above ``floor`` if the ``allowance`` of sums for each vertex did
    not decide. ``limit`` has the bounds known already. Returns a bound on all these pairs.
    """
    count, leaves = len(order), len(tops) // 2
    stack, bounds = np.empty(64, np.int64), np.empty(64)
    worst = upper = floor
    mate, credit = order[0], 256 * allowance
    for u in asked:
        credit += allowance
        left = credit // 8  # what easy vertices have saved goes to the hard ones
        credit -= left
        best = min(_least_sum(rows, u, rows, mate), limit[u], limit[mate])  # of its neighbour
        if best <= floor or mate == u:
            best = floor
        stack[0], bounds[0], size = 1, min(_least_sum(rows, u, tops, 1), limit[u]), 1
        while size and left > 0:
            size -= 1
            node, needed = stack[size], max(best, worst) if best > floor else floor
            if bounds[size] <= needed:
                continue
            if node < leaves:
                first = min(_least_sum(rows, u, tops, 2 * node), limit[u])
                second = min(_least_sum(rows, u, tops, 2 * node + 1), limit[u])
                later = int(first > second)
                stack[size], bounds[size] = 2 * node + later, min(first, second)
                stack[size + 1], bounds[size + 1] = 2 * node + 1 - later, max(first, second)
                size, left = size + 2, left - 2
                continue
            leaf = node - leaves
            for v in order[leaf * count // leaves : (leaf + 1) * count // leaves]:
                bound = min(_least_sum(rows, u, rows, v), limit[u], limit[v])
                left -= 1
                if bound > best and v != u:
                    best, mate = bound, v
        credit += left
        unseen = floor
        for at in range(size):
            unseen = max(unseen, bounds[at])
        length[u], partner[u] = (best, mate) if best > floor else (unseen, -1)
        worst = max(worst, best)
        upper = max(upper, worst, unseen)
    return upper
