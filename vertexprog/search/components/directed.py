"""The strongly connected components of a directed graph in memory."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vertexprog.engines.local.directed_sweeper import DirectedSweeper
from vertexprog.engines.local.many_sweeps import Region
from vertexprog.engines.local.sampler import LocalSampler
from vertexprog.engines.local.summaries import Nearby
from vertexprog.engines.shared.histograms import Grid, Histogram
from vertexprog.engines.shared.sampler import Pool, Sampler
from vertexprog.graph.building.digraph import Digraph
from vertexprog.runtime.arrays import Array
from vertexprog.runtime.run import Run
from vertexprog.search import costs
from vertexprog.search.components.interface import Enter, Part
from vertexprog.search.costs import SweepBudget


@dataclass
class DirectedComponents:
    """See ``GraphComponents``."""

    graph: Digraph
    run: Run

    @property
    def count(self) -> int:
        return len(self.graph)

    @property
    def default_sweeps(self) -> float:
        return costs.default_budget(self.graph.forward, costs.GRAPH_TOUCHES // 2)

    def main(self) -> Array:
        return self.graph.keys[self.graph.labels == self.graph.main]

    def largest(self) -> Part:
        inside = self.graph.labels == self.graph.main
        return self.whole(only_main=True)._replace(size=int(inside.sum()), inside=inside)

    def around(self, key: int) -> Part:
        """Any part will do, and this one needs no first bounds."""
        return self.largest()

    def whole(self, only_main: bool = False) -> Part:
        """Arcs join the components, so all are searched as one."""
        sweeper = DirectedSweeper(self.graph, self.run, only_main)
        return Part(sweeper, [sweeper.pivot], len(self.graph.keys), self.graph.keys)

    def parts(self, budget: SweepBudget, enter: Enter) -> Iterator[Part]:
        yield self.whole()

    @cached_property
    def _sum_bounds(self) -> tuple[Array, Array]:
        self.run.begin("bounding what each vertex reaches")
        return DirectedSweeper(self.graph, self.run, False).sum_bounds()

    @property
    def keys(self) -> Array:
        return self.graph.keys

    def nearby(self) -> Nearby:
        pairs = self._sum_bounds[0]
        sources = np.flatnonzero((pairs > 0) & (pairs < costs.SMALL))
        return Nearby(self.graph.forward, np.zeros_like(sources), sources, costs.SMALL)

    def regions(self) -> list[Region]:
        graph, sources = self.graph, np.flatnonzero(self._sum_bounds[0] >= costs.SMALL)
        region = Region(graph.forward, graph.backward, sources, graph.keys[sources])
        return [region] if len(sources) else []

    def count_small(self, grid: Grid) -> Histogram:
        return self.nearby().search(grid, self.run)[0]

    def sampler(self, expected: float) -> Sampler | None:
        if not (regions := self.regions()):
            return None
        pool = Pool.blank(regions[0].keys)
        pool.pairs[:], pool.totals[:] = (bounds[regions[0].sources] for bounds in self._sum_bounds)
        return LocalSampler(regions, pool, self.run, expected, knows_pairs=len(self.graph) == 1)
