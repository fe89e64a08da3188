"""Sweeps from many sources, of which only a summary is kept, by the cheapest method for the graph.

A small world with equal weights gets multi-source BFS. A graph with a contraction hierarchy gets
PHAST, if enough sweeps lie ahead. Any other gets one sweep for each source.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import chain
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from vertexprog.engines.interface import INF
from vertexprog.engines.local.equal_weights import MOST_HOPS, EqualWeights
from vertexprog.graph.csr import CSR
from vertexprog.graph.hierarchy import LANES, Hierarchy
from vertexprog.graph.sweeps import Sweep, Walker
from vertexprog.kernels import bfs
from vertexprog.kernels.threads import in_parallel, slices, threads
from vertexprog.runtime.arrays import Array
from vertexprog.runtime.memory import memory_budget
from vertexprog.runtime.run import Run

T = TypeVar("T")
R = TypeVar("R")
Source = tuple[int, int]  # the number of a region, and a position there

SWEEP_BYTES = 128  # for each vertex, on each thread, with room to spare
BATCH_TOUCHES = 1 << 26  # vertices and arcs, on each thread, between two looks at the clock
MOST_A_THREAD = 64  # sweeps in a batch
WORTH_SHARING = 16  # sources: fewer are sooner swept than searched at once


class Region(NamedTuple):
    """Vertices that no arc leaves: a component, or a whole directed graph."""

    arcs: CSR
    into: CSR  # the transpose
    sources: Array | range  # the positions of those vertices that are to be swept from
    keys: Array  # of the sources


class Summary(Protocol):
    """What to keep of the distances from a source to the other vertices."""

    def of_chunks(self, chunks: Iterable[Array], sources: int) -> Sequence[Any]:
        """Each chunk has a row for each of some vertices, and starts with a column a source."""

    def of_levels(self, lengths: Array, levels: Array) -> Sequence[Any]:
        """For each source, ``levels`` has how many vertices are at each of these distances."""


class ManySweeps:
    def __init__(self, regions: Sequence[Region], run: Run, expected: float) -> None:
        """About so many sweeps are ``expected`` in all regions together."""
        self._run, self._walkers = run, [Walker(region.arcs, region.into) for region in regions]
        largest = max(range(len(regions)), key=lambda number: len(regions[number].sources))
        self._size, vertices = self._walkers[largest].size, len(regions[largest].arcs.indptr)
        self.threads = max(1, min(threads(), memory_budget(True) // (SWEEP_BYTES * vertices)))
        share = min(expected / sum(len(region.sources) for region in regions), 1.0)
        self._methods = [self._method(region, share * len(region.sources)) for region in regions]
        method, each = self._methods[largest], min(BATCH_TOUCHES // self._size, MOST_A_THREAD)
        self.width = self.threads * max(_at_once(method, 1 << 30), each if method is None else 64)

    def _method(self, region: Region, sweeps: float) -> EqualWeights | Hierarchy | None:
        arcs, into = region.arcs, region.into
        if (weight := arcs.common_weight()) is not None:
            search = bfs.BreadthFirst(*arcs[:2], int(np.diff(arcs.indptr).argmax()), 1.0, into[:2])
            if search.run(1, MOST_HOPS):
                return EqualWeights(arcs, weight, self._run.add_work, into)
        if not Hierarchy.would_repay(sweeps):
            return None
        self._run.check_clock()
        return Hierarchy.of(arcs, into)

    def on_threads(self, function: Callable[[T], R], items: Sequence[T]) -> list[R]:
        """``in_parallel``, on no more threads than the memory allows."""
        step = max(-(-len(items) // self.threads), 1)
        shares = [items[part] for part in slices(len(items), step)]
        done = in_parallel(lambda share: list(map(function, share)), shares, step * self._size)
        return list(chain.from_iterable(done))

    def distances(self, source: Source) -> tuple[Array, int]:
        """Of one ordinary sweep, and its work."""
        sweep = Sweep(self._walkers[source[0]], source[1])
        work = sum(sweep.steps())
        return sweep.dist, work

    def summaries(self, sources: Sequence[Source], summary: Summary) -> list[Any]:
        """One for each source."""
        by_region: dict[int, list[int]] = defaultdict(list)
        for region, at in sources:
            by_region[region].append(at)
        batches = [
            (region, own[part])
            for region, own in by_region.items()
            for part in slices(len(own), _at_once(self._methods[region], len(own)))
        ]
        found: dict[Source, Any] = {}
        done = self.on_threads(partial(self._batch, summary), batches)
        for (region, own), (summaries, work) in zip(batches, done, strict=True):
            found.update(zip(((region, at) for at in own), summaries, strict=True))
            self._run.add_work(work)
        return [found[source] for source in sources]

    def _batch(self, summary: Summary, batch: tuple[int, list[int]]) -> tuple[Sequence[Any], int]:
        region, sources = batch
        method, work = self._methods[region], 0
        if isinstance(method, Hierarchy):
            chunks = method.chunks(np.array(sources))
            return summary.of_chunks(chunks, len(sources)), method.work * len(sources)
        if method is not None and len(sources) >= WORTH_SHARING:
            levels, work = method.level_sizes(np.array(sources))
            if levels is not None:
                lengths = method.weight * np.arange(1, levels.shape[1] + 1)
                return summary.of_levels(lengths, levels), work
        found: list[Any] = []
        for source in sources:
            dist, more = self.distances((region, source))
            dist[source], work = INF, work + more
            found.extend(summary.of_chunks([dist[:, None]], 1))
        return found, work


def _at_once(method: EqualWeights | Hierarchy | None, sources: int) -> int:
    """How many of these sources make one batch."""
    if isinstance(method, EqualWeights):
        return method.at_once(sources) if sources >= WORTH_SHARING else 1
    return 1 if method is None else LANES
