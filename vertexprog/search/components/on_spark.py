"""The components of a graph on Spark, which are found by clustering it.

In a small world, one sweep may find the largest component first, as a single cluster. A large
component is swept on the engine. Small ones come to the driver, in bounded batches.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from functools import cached_property

import numpy as np

from vertexprog.engines.interface import INF, Clusters, SparkEngine, Sweeper
from vertexprog.engines.shared import quotient_csr
from vertexprog.engines.shared.histograms import Grid, Histogram
from vertexprog.engines.shared.sampler import EngineWithSampler, Sampler
from vertexprog.graph.csr import CSR, graph_of
from vertexprog.graph.names import Names
from vertexprog.graph.split import SplitGraph, alone
from vertexprog.paper.cluster import Growing, Growth
from vertexprog.paper.quotient import LINK_BUDGET, QuotientGraph, clustered
from vertexprog.runtime.arrays import Array, joined
from vertexprog.runtime.run import Run
from vertexprog.search import costs
from vertexprog.search.components.in_memory import LocalComponents
from vertexprog.search.components.interface import Enter, Part, first_sources
from vertexprog.search.components.largest import largest_centers
from vertexprog.search.costs import SweepBudget

SWEEP_BUDGET = 512  # by default
ALWAYS_SMALL = 64  # vertices, in a graph that has many components


@dataclass
class SparkComponents:
    """See ``GraphComponents``."""

    engine: SparkEngine
    names: Names
    run: Run
    quotient: QuotientGraph
    small: int  # components of up to this many vertices may come to the driver
    default_sweeps: float = SWEEP_BUDGET

    @classmethod
    def by_clustering(
        cls, engine: SparkEngine, names: Names, run: Run, quotient_size: int, seed: int
    ) -> SparkComponents:
        stats = engine.stats
        linked = stats.nodes - stats.isolated
        is_fresh = linked > quotient_size and "cluster" not in run.saved
        if is_fresh and (covered := engine.cover_small_world()):
            run.save("cluster", asdict(Growth(stats.mean, linked - covered, centers=1)))
        quotient, _ = clustered(engine, run, Growing(quotient_size), seed)
        return cls(engine, names, run, quotient, quotient_size)

    @cached_property
    def are_small(self) -> Array:
        """Which components of the quotient come to the driver."""
        sizes, volumes = map(self.quotient.by_component, self.quotient.clusters[2:])
        most = max(self.small, ALWAYS_SMALL if self.count > 8 else 0)
        return (sizes <= most) & (volumes <= 2 * LINK_BUDGET)

    @property
    def count(self) -> int:
        return self.quotient.components

    def main(self) -> Array:
        return largest_centers(self.engine, self.quotient, self.names)

    def largest(self) -> Part:
        return self._around_center(int(self.main()[0]))

    def around(self, key: int) -> Part:
        return self._around_center(self.engine.assignment().where(f"id = {key}L").collect()[0][1])

    def _around_center(self, center: int) -> Part:
        parts = self.quotient.parts
        component = parts.component_of(center)  # None for an island
        if component is not None and not self.are_small[component]:
            return self._part(component)
        centers = np.array([center]) if component is None else parts.only(component).keys
        pieces = list(self._pieces(centers, np.zeros(len(centers), np.int64), INF))
        return (pieces[0] if pieces else self.on_driver(alone(centers))).largest()

    def _part(self, component: int) -> Part:
        part = self.quotient.parts.only(component)
        sweeper = self.sweeper(part, resumed=False)
        sources = part.keys[first_sources(part.csr, sweeper.width)].tolist()
        return Part(sweeper, sources, int(self.quotient.clusters.sizes[part.order].sum()))

    def sweeper(self, part: SplitGraph, resumed: bool) -> Sweeper:
        self.run.begin("packing clusters into blocks")
        clusters = Clusters(*(column[part.order] for column in self.quotient.clusters))
        begin, end = part.csr.indptr[[0, -1]]
        arcs = CSR(part.csr.indptr - begin, *(column[begin:end] for column in part.csr[1:]))
        return self.engine.sweeper(clusters, arcs, resumed)

    def on_driver(self, graph: SplitGraph) -> LocalComponents:
        rate = (
            costs.default_budget(graph.csr) / SWEEP_BUDGET
        )  # sweeps there that count as one on Spark
        return LocalComponents(graph, Names(), self.run, rate)

    def _pieces(self, centers: Array, labels: Array, floor: float) -> Iterator[LocalComponents]:
        self.run.begin("small components")
        for graph in self.engine.pieces(centers, labels, floor, LINK_BUDGET):
            yield self.on_driver(SplitGraph.of(graph))

    def small_pieces(self, chosen: Array, floor: float) -> Iterator[LocalComponents]:
        """The components that ``chosen`` marks, and the islands that may pass the ``floor``."""
        labels = self.quotient.parts.labels()
        wanted = chosen[labels]
        return self._pieces(self.quotient.clusters.centers[wanted], labels[wanted], floor)

    def parts(self, budget: SweepBudget, enter: Enter) -> Iterator[Part]:
        small = self.are_small
        if small.any() or self.quotient.islands.number:
            for piece in self.small_pieces(small, -1.0):
                yield from piece.parts(budget, enter)
        for component in np.flatnonzero(~small).tolist():
            if budget.left >= 1:
                self.run.check_clock()
                yield self._part(component)

    @cached_property
    def _are_sampled(self) -> Array:
        """Which components of the quotient are too large for ``count_small``."""
        return self.quotient.by_component(self.quotient.clusters.sizes) > costs.SMALL

    def count_small(self, grid: Grid) -> Histogram:
        found, small = Histogram.merged([], grid), ~self._are_sampled
        if small.any() or self.quotient.islands.number:
            for piece in self.small_pieces(small, -1.0):
                found = Histogram.merged([found, piece.count_small(grid)], grid)
        return found

    def sampler(self, expected: float) -> Sampler | None:
        """All large components are sampled as one, on the driver if together they are small."""
        quotient, engine = self.quotient, self.engine
        assert isinstance(engine, EngineWithSampler)
        chosen = self._are_sampled[quotient.parts.labels()]
        clusters = Clusters(*(column[chosen] for column in quotient.clusters))
        if quotient.islands.number:
            clusters = joined([clusters, engine.larger_clusters(costs.SMALL)])
        centers, firsts = np.unique(clusters.centers, return_index=True)
        clusters = Clusters(*(column[firsts] for column in clusters))
        if not len(centers):
            return None
        if clusters.sizes.sum() <= self.small and clusters.volumes.sum() <= 2 * LINK_BUDGET:
            (piece,) = self._pieces(centers, np.zeros(len(centers), np.int64), INF)
            return piece.sampler(expected)
        self.run.begin("packing clusters into blocks")
        links = quotient_csr.lightest(quotient.graph.keys, quotient.graph.csr, None)
        inside = np.isin(links.src, centers)
        graph = graph_of(links.src[inside], links.dst[inside], links.weight[inside], centers)
        return engine.sampler(clusters, graph.csr)
