"""Sweeps over a CSR, by the kernel that suits it, in steps between which they can be stopped."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from vertexprog.graph.csr import CSR
from vertexprog.kernels import bfs, dijkstra, phases
from vertexprog.kernels.threads import in_steps, threads
from vertexprog.runtime import disk
from vertexprog.runtime.arrays import Array

SHOWN_FROM = 1 << 25  # vertices and arcs: a smaller batch ends before its progress could be read

OnProgress = Callable[[int, int], None]  # is told how much is done, and of how much


class Walker:
    """What the sweeps along some ``arcs`` have in common. ``into`` is their transpose."""

    def __init__(self, arcs: CSR, into: CSR) -> None:
        self.arcs, self.into = arcs, into
        self.size = len(arcs.indptr) - 1 + int(arcs.indptr[-1] - arcs.indptr[0])
        self.in_phases = phases.suits(arcs.indptr)  # until a sweep shows otherwise

    def path(self, source: int, end: int, on_progress: OnProgress) -> tuple[list[int], int]:
        """The vertices along a shortest path from ``source`` to ``end``, and the work done."""
        from vertexprog.kernels.search import paths

        (sweep,) = swept([(self, source)], on_progress)
        # A breadth-first search multiplies where the other sweeps add, which rounds differently.
        slack = 0.0 if self.arcs.only_weight is None else 2.0**-50
        found, toward = paths.descend(*self.into, sweep.dist, np.array([end]), slack)
        assert toward[source] >= 0, "the distances lead nowhere"
        return paths.chain(toward, source).tolist(), sweep.work + len(found)


class Sweep:
    """The distances from one source. They are in ``dist`` once all ``steps`` have been taken."""

    dist: Array

    def __init__(self, walker: Walker, source: int, helpers: int = 1) -> None:
        """It may use so many threads."""
        self._walker, self._source, self._helpers = walker, source, helpers
        self.work = 0

    def steps(self) -> Iterator[int]:
        """Yields the work of each step."""
        equal_weights = self._walker.arcs.only_weight is not None
        for work in self._by_levels() if equal_weights else self._by_weights():
            self.work += work
            yield work

    def _by_levels(self) -> Iterator[int]:
        arcs, into = self._walker.arcs, self._walker.into
        search = bfs.BreadthFirst(*arcs[:2], self._source, arcs.weights[0], into[:2])
        self.dist = search.dist
        return search.levels(self._helpers)

    def _by_weights(self) -> Iterator[int]:
        walker, arcs = self._walker, self._walker.arcs
        self.dist = np.full(len(arcs.indptr) - 1, np.inf)  # NumPy's memory comes in huge pages
        self.dist[self._source] = 0.0
        seeds = np.full(1, self._source, np.int32)
        if walker.in_phases:
            cold = disk.are_cold(*arcs[1:])
            seeds = yield from phases.advance(arcs, walker.into, self.dist, self._source, cold)
            walker.in_phases &= not len(seeds)
        if len(seeds):
            yield sum(dijkstra.settle(*arcs, self.dist, seeds))


def swept(starts: Sequence[tuple[Walker, int]], on_progress: OnProgress) -> list[Sweep]:
    """Sweep from each of these sources to the end, side by side on all cores."""
    helpers, size = max(1, threads() // max(len(starts), 1)), sum(w.size for w, _ in starts)
    sweeps = [Sweep(walker, source, helpers) for walker, source in starts]

    def tell(done: int) -> None:
        if size >= SHOWN_FROM:
            on_progress(done, size)

    in_steps([sweep.steps() for sweep in sweeps], size, tell)
    return sweeps
