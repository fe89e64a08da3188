"""Multi-source BFS: breadth-first searches from many sources at once, with one bit for each.

A vertex's bits fill one to eight machine words, and so at most a cache line: an arc costs one miss
however many sources there are. It gives each source's eccentricity, or the sizes of its levels.
"""

from __future__ import annotations

import numpy as np

from vertexprog.kernels.bfs import ONE, WORD
from vertexprog.kernels.intrinsics import merge_bits, trailing_zeros
from vertexprog.kernels.jit import kernel
from vertexprog.runtime.arrays import Array

WIDE = 8 * WORD
LINE = 64  # bytes


def eccentricities(
    forward: tuple[Array, Array], backward: tuple[Array, Array], sources: Array
) -> tuple[Array, Array, int, int]:
    """Hops from each source to its farthest vertex, that vertex, the arcs read, and the levels.

    There may be ``WIDE`` sources. In an undirected graph ``backward`` equals ``forward``.
    """
    return _run(forward, backward, sources, np.zeros((0, 0), np.int64))


def level_sizes(
    forward: tuple[Array, Array], backward: tuple[Array, Array], sources: Array, most: int
) -> tuple[Array | None, int]:
    """For each source, the vertices at 1, 2, … hops from it; and the arcs read.

    It gives up, and returns None for them, if a vertex is more than ``most`` hops away.
    """
    sizes = np.zeros((most + 1, len(sources)), np.int64)
    hops, _, work, _ = _run(forward, backward, sources, sizes)
    return (sizes[: hops.max()].T.copy() if hops.max() <= most else None), work


def _run(
    forward: tuple[Array, Array], backward: tuple[Array, Array], sources: Array, sizes: Array
) -> tuple[Array, Array, int, int]:
    parts = 1 if len(sources) <= WORD else WIDE // WORD
    cells = 3 * (len(forward[0]) - 1) * parts
    memory = np.zeros(cells + LINE // 8, np.uint64)
    skip = -memory.ctypes.data % LINE // 8
    seen, front, heard = memory[skip : skip + cells].reshape(3, -1, parts)
    return _search(*forward, *backward, sources, seen, front, heard, sizes, (0,) * parts)


@kernel
def _search(
    indptr: Array,
    targets: Array,
    in_indptr: Array,
    in_targets: Array,
    sources: Array,
    seen: Array,
    front: Array,
    heard: Array,
    sizes: Array,
    parts: tuple[int, ...],
) -> tuple[Array, Array, int, int]:
    """A thin frontier pushes its bits; a thick one is pulled by the vertices that still miss some.

    Unless ``sizes`` is empty, it gets a row for each level, and the search ends when it is full.
    Only the length of ``parts`` matters, which the compiler knows.
    """
    n, none = len(indptr) - 1, np.uint64(0)
    everyone, moving = np.zeros(len(parts), np.uint64), np.zeros(len(parts), np.uint64)
    active, told, full = np.zeros(n, np.bool_), np.zeros(n, np.bool_), np.zeros(n, np.bool_)
    for i, source in enumerate(sources):
        bit = ONE << np.uint64(i % WORD)
        seen[source, i // WORD] |= bit
        front[source, i // WORD] |= bit
        everyone[i // WORD] |= bit
        active[source] = True
    hops, farthest = np.zeros(len(sources), np.int64), sources.copy()
    level = front_arcs = work = 0
    while True:
        level += 1
        push = 3 * front_arcs < indptr[n] - indptr[0]
        for u in range(n):
            if push and active[u]:
                for arc in range(indptr[u], indptr[u + 1]):
                    v = np.uint32(targets[np.uint64(arc)])
                    merge_bits(heard, v, front, u, parts)
                    told[v] = True
                work += indptr[u + 1] - indptr[u]
            elif not push and not full[u]:
                arc, end, missing = in_indptr[u], in_indptr[u + 1], ONE
                while arc < end and missing:
                    stop = min(arc + 8, end)  # in runs, so that the misses overlap
                    for at in range(arc, stop):
                        merge_bits(heard, u, front, np.uint32(in_targets[np.uint64(at)]), parts)
                    arc, missing = stop, none
                    for j in range(len(parts) if arc < end else 0):
                        missing |= everyone[j] & ~(heard[u, j] | seen[u, j])
                told[u] = True
                work += arc - in_indptr[u]
        moving[:] = none
        front_arcs, moved = 0, False
        for u in range(n):
            if not (told[u] or active[u]):
                continue
            news = first = missing = none
            for j in range(len(parts)):
                fresh = heard[u, j] & ~seen[u, j]
                front[u, j] = fresh
                seen[u, j] |= fresh
                news |= fresh
                first |= fresh & ~moving[j]
                missing |= everyone[j] & ~seen[u, j]
            told[u], active[u], full[u] = False, news != none, missing == none
            if news:
                front_arcs += indptr[u + 1] - indptr[u]
                moved = True
                for j in range(len(parts) if len(sizes) else 0):
                    bits = front[u, j]
                    while bits:
                        sizes[np.uint64(level - 1), np.uint64(j * WORD) + trailing_zeros(bits)] += 1
                        bits &= bits - ONE
            for j in range(len(parts) if first else 0):
                bits = front[u, j] & ~moving[j]
                moving[j] |= bits
                while bits:
                    lane = j * WORD + np.int64(trailing_zeros(bits))
                    hops[lane], farthest[lane] = level, u
                    bits &= bits - ONE
        if not moved or level == len(sizes):
            return hops, farthest, work, level
