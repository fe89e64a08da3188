"""The provider for a directed graph in memory, where even the diameter bounds eccentricities."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vertexprog.engines.interface import EccentricityQuery, OpenVertices
from vertexprog.engines.local.directed_sweeper import DirectedSweeper
from vertexprog.engines.local.sampler import LocalSampler, Region, count_nearby
from vertexprog.engines.shared.histograms import Grid, Histogram
from vertexprog.engines.shared.sampler import Pool, Sampler
from vertexprog.graph.building.digraph import Digraph
from vertexprog.runtime.arrays import Array
from vertexprog.runtime.run import Run
from vertexprog.search.components.in_memory import Enter
from vertexprog.search.diameter import in_memory
from vertexprog.search.diameter.interval import Interval, SweepBudget
from vertexprog.search.eccentricity.resolving import Part, Resolving


@dataclass
class DirectedComponents:
    """See ``GraphComponents``. Its components are the strongly connected ones."""

    graph: Digraph
    run: Run

    @property
    def count(self) -> int:
        return len(self.graph)

    @property
    def default_sweeps(self) -> float:
        return in_memory.default_budget(self.graph.forward, in_memory.GRAPH_TOUCHES // 2)

    def main(self) -> Array:
        return self.graph.keys[self.graph.labels == self.graph.main]

    def largest(self) -> Part:
        inside = self.graph.labels == self.graph.main
        return self._part(only_main=True)._replace(size=int(inside.sum()), inside=inside)

    def around(self, key: int) -> Part:
        """Any part will do, and this one needs no first bounds."""
        return self.largest()

    def _part(self, only_main: bool = False) -> Part:
        sweeper = DirectedSweeper(self.graph, self.run.add_work, only_main)
        return Part(sweeper, [sweeper.pivot], len(self.graph.keys), self.graph.keys)

    def parts(self, budget: SweepBudget, enter: Enter) -> Iterator[Part]:
        """Arcs join the components, so all are searched as one."""
        yield self._part()

    def narrow(self, interval: Interval) -> None:
        self.run.begin("sweeping")
        goal = _Longest(interval, self.run)
        Resolving(self._part(), goal, interval, self.run, interval.slack).resolve()

    @cached_property
    def _sum_bounds(self) -> tuple[Array, Array]:
        self.run.begin("bounding what each vertex reaches")
        return DirectedSweeper(self.graph, self.run.add_work, False).sum_bounds()

    def count_small(self, grid: Grid) -> Histogram:
        pairs = self._sum_bounds[0]
        sources = np.flatnonzero((pairs > 0) & (pairs < in_memory.SMALL))
        bases = np.zeros_like(sources)
        return count_nearby(self.graph.forward, bases, sources, in_memory.SMALL, grid, self.run)

    def sampler(self) -> Sampler | None:
        graph, (pairs, totals) = self.graph, self._sum_bounds
        sources = np.flatnonzero(pairs >= in_memory.SMALL)
        if not len(sources):
            return None
        pool = Pool.blank(graph.keys[sources])
        pool.pairs[:], pool.totals[:] = pairs[sources], totals[sources]
        region = Region(graph.forward, graph.backward, sources)
        return LocalSampler([region], pool, self.run, knows_pairs=len(graph) == 1)


@dataclass
class _Longest:
    """A ``Goal``: a vertex is open while it may start a longer path than the best so far."""

    interval: Interval
    run: Run

    def query(self) -> EccentricityQuery:
        return EccentricityQuery(above=self.interval.enough)

    def offer(self, part: Part, sources: Array, distances: Array, ends: Array) -> None:
        best = distances.argmax()
        self.interval.offer(float(distances[best]), part.key(sources[best]), part.key(ends[best]))

    def report(self, part: Part, opened: OpenVertices) -> None:
        self.interval.report(opened.greatest, self.run)
