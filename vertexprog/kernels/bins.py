"""Sorting arcs into rows in two steps, each of which stays in the cache.

Arcs first go to the *bin* of their source, a range of at most 65,536 vertices, so that only some
hundreds of places are written to at once. Then each bin is sorted into rows by itself. Between
the two steps an arc carries the low 16 bits of its source. An empty array of weights means none.
"""

from __future__ import annotations

import numpy as np

from vertexprog.kernels.jit import kernel
from vertexprog.runtime.arrays import Array

MOST_SHIFT = 16
SPREAD = np.uint64(0x9E3779B97F4A7C15)


@kernel
def count(src: Array, dst: Array, both: bool, shift: int, counts: Array, present: Array) -> int:
    """Add up the arcs of each bin, and mark the ends that get no arc. Returns the loops."""
    loops = 0
    for i in range(len(src)):
        u, v = np.uint32(src[i]), np.uint32(dst[i])
        if u == v:
            loops += 1
            present[u] = True
            continue
        counts[np.uint32(u >> shift)] += 1
        if both:
            counts[np.uint32(v >> shift)] += 1
        else:
            present[v] = True
    return loops


@kernel
def place(
    src: Array,
    dst: Array,
    weight: Array,
    both: bool,
    shift: int,
    cursors: Array,
    limits: Array,
    lows: Array,
    targets: Array,
    weights: Array,
) -> bool:
    """Write each arc at its bin's cursor. False if one would pass its limit."""
    mask = (1 << shift) - 1
    for i in range(len(src)):
        u, v = np.uint32(src[i]), np.uint32(dst[i])
        if u == v:
            continue
        for _ in range(2 if both else 1):
            into = np.uint32(u >> shift)
            at = cursors[into]
            if at == limits[into]:
                return False
            cursors[into] = at + 1
            lows[np.uint64(at)] = u & mask
            targets[np.uint64(at)] = v
            if len(weights):
                weights[np.uint64(at)] = weight[i]
            u, v = v, u
    return True


@kernel
def sort(
    lows: Array,
    targets: Array,
    weights: Array,
    degrees: Array,
    spare: Array,
    spare_weights: Array,
    slots: int,
) -> int:
    """Turn one bin into rows, in place, with the lightest of parallel arcs. Returns the arcs left.

    A row keeps the order in which its arcs came. The spare arrays are as long as the bin, and
    targets are below ``slots``.
    """
    ends = np.zeros(len(degrees) + 1, np.int64)
    for low in lows:
        ends[np.uint32(low + 1)] += 1
    longest = 0
    for u in range(len(degrees)):
        longest = max(longest, ends[u + 1])
        ends[u + 1] += ends[u]
    for arc in range(len(lows)):
        at = np.uint64(ends[lows[arc]])
        ends[lows[arc]] += 1
        spare[at] = targets[arc]
        if len(weights):
            spare_weights[at] = weights[arc]

    # A hash table of positions + 1. Those before the row in hand count as empty: it is never wiped.
    cells = 4096
    while cells < 2 * min(longest, slots):
        cells *= 2
    table = np.zeros(cells, np.int64)
    kept = begin = 0
    for u in range(len(degrees)):
        first, size = kept, 4096
        while size < min(16 * (ends[u] - begin), cells):
            size *= 2
        mask = np.uint64(size - 1)
        for arc in range(begin, ends[u]):
            v = spare[np.uint64(arc)]
            cell = ((np.uint64(v) * SPREAD) >> np.uint64(32)) & mask
            while table[cell] > first and targets[np.uint64(table[cell] - 1)] != v:
                cell = (cell + np.uint64(1)) & mask
            if table[cell] <= first:
                targets[np.uint64(kept)] = v
                if len(weights):
                    weights[np.uint64(kept)] = spare_weights[np.uint64(arc)]
                kept += 1
                table[cell] = kept
            elif len(weights):
                twin = table[cell] - 1
                weights[twin] = min(weights[twin], spare_weights[np.uint64(arc)])
        degrees[u] = kept - first
        begin = ends[u]
    return kept
