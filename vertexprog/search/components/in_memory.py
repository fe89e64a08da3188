"""The provider of components, through which every search reaches a graph."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from vertexprog.engines.interface import INF
from vertexprog.engines.local.sampler import LocalSampler, Region, count_nearby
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
from vertexprog.search.diameter import in_memory
from vertexprog.search.diameter.interval import Interval, SweepBudget
from vertexprog.search.eccentricity.resolving import Part

Enter = Callable[[Any], None]  # takes a table of ``id, lower, upper``


class GraphComponents(Protocol):
    """What the searches ask of a graph."""

    @property
    def count(self) -> int:
        """The number of components."""

    @property
    def default_sweeps(self) -> float:
        """The budget of a search whose user has set none."""

    def main(self) -> Array:
        """The largest component: its keys in memory, and its clusters' centres on Spark."""

    def largest(self) -> Part:
        """The largest component, ready to be swept."""

    def around(self, key: int) -> Part:
        """The component of this vertex, ready to be swept."""

    def parts(self, budget: SweepBudget, enter: Enter) -> Iterator[Part]:
        """The components that need sweeps, while the budget lasts. The others go to ``enter``."""

    def narrow(self, interval: Interval) -> None:
        """Close the interval around the diameter, as far as its budget allows."""

    def count_small(self, grid: Grid) -> Histogram:
        """All distances from the vertices that surely reach fewer than ``solver.SMALL`` others."""

    def sampler(self) -> Sampler | None:
        """A sampler for all other vertices, if there are any."""


Provide = Callable[[], GraphComponents]  # makes the provider, which may take a while


@dataclass
class LocalComponents:
    """A graph in memory. It is its own quotient, so it is only swept."""

    graph: SplitGraph
    names: Names
    run: Run
    rate: float = 1.0

    @property
    def count(self) -> int:
        return len(self.graph)

    @property
    def default_sweeps(self) -> float:
        return in_memory.default_budget(self.graph.csr)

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
        sweeper = LocalSweeper(part.csr, part.radii, self.run.add_work)
        sources = in_memory.first_sources(part.csr, sweeper.width)
        return Part(sweeper, sources, len(part.keys), part.keys, self.rate)

    def parts(self, budget: SweepBudget, enter: Enter) -> Iterator[Part]:
        graph, sizes = self.graph, np.diff(self.graph.starts)
        small = np.flatnonzero(sizes <= in_memory.SMALL)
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
        large = np.flatnonzero(sizes > in_memory.SMALL)
        for component in large[np.argsort(-sizes[large], kind="stable")]:
            if budget.left * (self.rate if budget.by_cost else 1) >= 1:
                self.run.check_clock()
                yield self._part(graph.only(component))

    def narrow(self, interval: Interval) -> None:
        self.run.begin("sweeping")
        in_memory.solve(
            self.graph, interval, self.run, lambda bound: interval.report(bound, self.run)
        )

    def count_small(self, grid: Grid) -> Histogram:
        starts, sizes = self.graph.starts, np.diff(self.graph.starts)
        small = (sizes > 1) & (sizes <= in_memory.SMALL)
        bases = np.repeat(starts[:-1][small], sizes[small])
        sources = np.flatnonzero(np.repeat(small, sizes)) - bases
        return count_nearby(self.graph.csr, bases, sources, in_memory.SMALL, grid, self.run)

    def sampler(self) -> Sampler | None:
        large = np.flatnonzero(np.diff(self.graph.starts) > in_memory.SMALL)
        if not len(large):
            return None
        parts = [self.graph.only(component) for component in large.tolist()]
        regions = [Region(part.csr, part.csr, range(len(part.keys))) for part in parts]
        keys = np.concatenate([part.keys for part in parts])
        return LocalSampler(regions, Pool.blank(keys), self.run)
