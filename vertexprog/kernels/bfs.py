"""Breadth-first search from one source.

The search optimises its direction, after Beamer, Asanović and Patterson. A thin frontier
*pushes* along its arcs. Once it is thick, each vertex that is not yet reached *pulls*: it looks
through its own arcs, and stops at the first reached neighbour. In a small world that passes over
most arcs, and since a vertex writes only its own state, threads can share a level with no lock.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from vertexprog.kernels.intrinsics import trailing_zeros
from vertexprog.kernels.jit import kernel
from vertexprog.kernels.threads import in_parallel, slices
from vertexprog.runtime import disk
from vertexprog.runtime.arrays import Array

WORD = 64
PULL_FROM = 12  # pull once the frontier's arcs are one in this many of all that a pull may read
ONE = np.uint64(1)


class BreadthFirst:
    """The distances from one source, when every arc has the same weight."""

    def __init__(
        self,
        indptr: Array,
        targets: Array,
        source: int,
        weight: float,
        into: tuple[Array, Array] | None = None,
    ) -> None:
        """In a directed graph, ``into`` is the transpose."""
        count = len(indptr) - 1
        self._rows, self._weight = (indptr, targets), float(weight)
        self._pulled = (*(into or self._rows), indptr)
        self.dist = np.full(count, np.inf)
        self.dist[source] = 0.0
        self.ended = False
        self._seen = np.zeros(-(-count // WORD), np.uint64)
        self._seen[source // WORD] = 1 << source % WORD
        self._queue = np.empty(count, np.int32)
        self._queue[0] = source

    def run(self, threads: int, most_hops: int = 2**62) -> bool:
        """Returns whether the search ended within ``most_hops``."""
        for _ in self.levels(threads, most_hops):
            pass
        return self.ended

    def levels(self, threads: int, most_hops: int = 2**62) -> Iterator[int]:
        """Yields the work of each thick level, and of each run of thin ones."""
        indptr, targets = self._rows
        source = self._queue[0]
        level, size, arcs = 0, 1, int(indptr[source + 1] - indptr[source])
        waiting = int(indptr[-1] - indptr[0]) - arcs
        state, cold = (self._seen, self._queue, self.dist), disk.are_cold(targets)
        while size and level < most_hops:
            if cold:  # a level at a time, so that its rows are read in the order of the disk
                self._queue[:size].sort()
            until = level + 1 if cold else most_hops
            level, size, arcs, waiting, work = _push(
                indptr, targets, state, self._weight, level, until, size, arcs, waiting
            )
            yield work
            fresh = None
            while size and level < most_hops and _is_thick(arcs, waiting, len(self.dist)):
                level += 1
                fresh, size, arcs, work = self._pull(level, threads)
                waiting -= arcs
                yield work
            if fresh is not None:
                _listed(fresh, self._queue)
        self.ended = not size

    def _pull(self, level: int, threads: int) -> tuple[Array, int, int, int]:
        """One level. Returns its vertices as bits, their number, their arcs, and the work."""
        seen, fresh, distance = self._seen, np.empty_like(self._seen), level * self._weight

        def pull(words: slice) -> tuple[int, int, int]:
            return _pull(*self._pulled, seen, fresh, self.dist, distance, words.start, words.stop)

        step = len(seen) if threads == 1 else -(-len(seen) // (4 * threads))
        found = in_parallel(pull, slices(len(seen), step), step * WORD)
        size, arcs, work = map(sum, zip(*found, strict=True))
        seen |= fresh
        return fresh, size, arcs, work


@kernel
def _is_thick(arcs: int, waiting: int, vertices: int) -> bool:
    return PULL_FROM * arcs > waiting + 2 * vertices


@kernel
def _push(
    indptr: Array,
    targets: Array,
    state: tuple[Array, Array, Array],
    weight: float,
    level: int,
    most_hops: int,
    size: int,
    arcs: int,
    waiting: int,
) -> tuple[int, int, int, int, int]:
    """Levels from the ``size`` vertices in the queue, which have ``arcs``, while they are thin."""
    seen, queue, dist = state
    head = work = 0
    tail = size
    while head < tail and level < most_hops and not _is_thick(arcs, waiting, len(dist)):
        level += 1
        work += arcs
        end, arcs = tail, 0
        for at in range(head, end):
            u = np.uint32(queue[np.uint64(at)])
            for arc in range(np.uint64(indptr[u]), np.uint64(indptr[u + 1])):
                v = np.uint64(targets[arc])
                word, bit = v >> np.uint64(6), ONE << (v & np.uint64(63))
                if not seen[word] & bit:
                    seen[word] |= bit
                    queue[np.uint64(tail)] = v
                    tail += 1
        for at in range(end, tail):  # apart from the branches above, these misses overlap
            u = np.uint32(queue[np.uint64(at)])
            dist[u] = level * weight
            arcs += indptr[u + 1] - indptr[u]
        head = end
        waiting -= arcs
    for at in range(tail - head):
        queue[at] = queue[head + at]
    return level, tail - head, arcs, waiting, work + tail - size


@kernel
def _pull(
    indptr: Array,
    targets: Array,
    out_indptr: Array,
    seen: Array,
    fresh: Array,
    dist: Array,
    distance: float,
    first: int,
    last: int,
) -> tuple[int, int, int]:
    """A seen neighbour of a vertex that is not seen can only be in the frontier."""
    size = arcs = work = 0
    for word in range(first, last):
        found, unseen = np.uint64(0), ~seen[word]
        while unseen:
            bit = trailing_zeros(unseen)
            unseen &= unseen - ONE
            u = np.uint64(word * WORD) + bit
            if u >= len(dist):
                break
            begin, end = np.uint64(indptr[u]), np.uint64(indptr[u + ONE])
            for arc in range(begin, end):
                v = np.uint64(targets[arc])
                work += 1
                if (seen[v >> np.uint64(6)] >> (v & np.uint64(63))) & ONE:
                    found |= ONE << bit
                    dist[u] = distance
                    size += 1
                    arcs += out_indptr[u + ONE] - out_indptr[u]
                    break
        fresh[word] = found
    return size, arcs, work + size


@kernel
def _listed(bits: Array, queue: Array) -> None:
    size = 0
    for word in range(len(bits)):
        left = bits[word]
        while left:
            queue[size] = word * WORD + np.int64(trailing_zeros(left))
            size += 1
            left &= left - ONE
