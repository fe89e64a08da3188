"""The components of an undirected graph in memory."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from vertexprog.engines.interface import INF
from vertexprog.engines.local.many_sweeps import Region
from vertexprog.engines.local.sampler import LocalSampler
from vertexprog.engines.local.summaries import Nearby
from vertexprog.engines.local.sweeper import LocalSweeper
from vertexprog.engines.shared.histograms import Grid, Histogram
from vertexprog.engines.shared.sampler import Pool, Sampler
from vertexprog.graph.building.renumbering import largest_of
from vertexprog.graph.names import Names
from vertexprog.graph.split import SplitGraph
from vertexprog.kernels.search import eccentricities
from vertexprog.kernels.threads import slices
from vertexprog.runtime.arrays import Array
from vertexprog.runtime.run import Run
from vertexprog.search import costs
from vertexprog.search.components.interface import Enter, Part, first_sources
from vertexprog.search.costs import SweepBudget


@dataclass
class LocalComponents:
    """See ``GraphComponents``."""

    graph: SplitGraph
    names: Names
    run: Run
    rate: float = 1.0

    @property
    def count(self) -> int:
        return len(self.graph)

    @property
    def default_sweeps(self) -> float:
        return costs.default_budget(self.graph.csr)

    def _largest(self) -> SplitGraph:
        return self.graph.only(largest_of(self.graph.keys, self.graph.starts, self.names))

    def main(self) -> Array:
        return self._largest().keys

    def largest(self) -> Part:
        return self._part(self._largest())

    def around(self, key: int) -> Part:
        component = self.graph.component_of(key)
        assert component is not None
        return self._part(self.graph.only(component))

    def _part(self, part: SplitGraph) -> Part:
        sweeper = LocalSweeper(part.csr, part.radii, self.run)
        sources = first_sources(part.csr, sweeper.width)
        return Part(sweeper, sources, len(part.keys), part.keys, self.rate)

    def parts(self, budget: SweepBudget, enter: Enter) -> Iterator[Part]:
        graph, sizes = self.graph, np.diff(self.graph.starts)
        small = np.flatnonzero(sizes <= costs.SMALL)
        found = np.full(len(graph.keys) if len(small) else 0, INF)
        try:
            for some in slices(len(small), 1024):
                self.run.add_work(
                    eccentricities.solve_small(small[some], graph.starts, *graph.csr, found)
                )
                self.run.check_clock()
        finally:
            done = np.flatnonzero(found < INF)
            enter({"id": graph.keys[done], "lower": found[done], "upper": found[done]})
        large = np.flatnonzero(sizes > costs.SMALL)
        for component in large[np.argsort(-sizes[large], kind="stable")]:
            if budget.left * (self.rate if budget.by_cost else 1) >= 1:
                self.run.check_clock()
                yield self._part(graph.only(component))

    @property
    def keys(self) -> Array:
        return self.graph.keys

    def nearby(self) -> Nearby:
        starts, sizes = self.graph.starts, np.diff(self.graph.starts)
        small = (sizes > 1) & (sizes <= costs.SMALL)
        bases = np.repeat(starts[:-1][small], sizes[small])
        sources = np.flatnonzero(np.repeat(small, sizes)) - bases
        return Nearby(self.graph.csr, bases, sources, costs.SMALL)

    def regions(self) -> list[Region]:
        large = np.flatnonzero(np.diff(self.graph.starts) > costs.SMALL)
        parts = map(self.graph.only, large.tolist())
        return [Region(part.csr, part.csr, range(len(part.keys)), part.keys) for part in parts]

    def count_small(self, grid: Grid) -> Histogram:
        return self.nearby().search(grid, self.run)[0]

    def sampler(self, expected: float) -> Sampler | None:
        if not (regions := self.regions()):
            return None
        pool = Pool.blank(np.concatenate([region.keys for region in regions]))
        return LocalSampler(regions, pool, self.run, expected)
