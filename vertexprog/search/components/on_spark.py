"""The provider of components for a graph on Spark, which finds them by clustering it.

In a small world, one sweep may find the largest component first, as a single cluster.

For the diameter, the quotient says where to look, and sweeps decide. SplitGraph are taken in the
order of their bounds from the quotient. A large one is swept on the engine. Small ones are solved
on the driver, in bounded batches, and only if they may hold a longer pair than the best so far.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass
from functools import cached_property

import numpy as np

from vertexprog.engines.interface import INF, Clusters, Farthest, SparkEngine, Sweeper
from vertexprog.engines.shared import quotient_csr
from vertexprog.engines.shared.histograms import Grid, Histogram
from vertexprog.engines.shared.sampler import EngineWithSampler, Sampler
from vertexprog.graph.csr import CSR, graph_of
from vertexprog.graph.names import Names
from vertexprog.graph.rounding import raised
from vertexprog.graph.split import SplitGraph, alone
from vertexprog.kernels import bounds, dijkstra
from vertexprog.paper.cluster import Growing, Growth
from vertexprog.paper.quotient import LINK_BUDGET, QuotientGraph, clustered
from vertexprog.runtime.arrays import Array, joined
from vertexprog.runtime.run import Run
from vertexprog.search.components.in_memory import Enter, LocalComponents
from vertexprog.search.components.largest import largest_centers
from vertexprog.search.diameter import in_memory
from vertexprog.search.diameter.bounding import Bounding, SearchState
from vertexprog.search.diameter.in_memory import (
    Turn,
    default_budget,
    first_sources,
    in_turn,
    solve,
    solved,
)
from vertexprog.search.diameter.interval import Interval, SweepBudget
from vertexprog.search.eccentricity.resolving import Part

SWEEP_BUDGET = 512  # by default
ALWAYS_SMALL = 64  # vertices, in a graph that has many components


@dataclass
class SparkComponents:
    """See ``GraphComponents``."""

    engine: SparkEngine
    names: Names
    run: Run
    growing: Growing
    seed: int
    small: int  # components of up to this many vertices may come to the driver
    default_sweeps: float = SWEEP_BUDGET

    @cached_property
    def quotient(self) -> QuotientGraph:
        engine, run, stats = self.engine, self.run, self.engine.stats
        linked = stats.nodes - stats.isolated
        is_large = linked > self.growing.quotient_size
        if is_large and "cluster" not in run.saved and (covered := engine.cover_small_world()):
            run.save("cluster", asdict(Growth(stats.mean, linked - covered, centers=1)))
        return clustered(engine, run, self.growing, self.seed)[0]

    @cached_property
    def _are_small(self) -> Array:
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
        self.quotient  # noqa: B018 (a vertex has a centre only once the graph is clustered)
        return self._around_center(self.engine.assignment().where(f"id = {key}L").collect()[0][1])

    def _around_center(self, center: int) -> Part:
        parts = self.quotient.parts
        component = parts.component_of(center)  # None for an island
        if component is not None and not self._are_small[component]:
            return self._part(component)
        centers = np.array([center]) if component is None else parts.only(component).keys
        pieces = list(self._pieces(centers, np.zeros(len(centers), np.int64), INF))
        return (pieces[0] if pieces else self._on_driver(alone(centers))).largest()

    def _part(self, component: int) -> Part:
        part = self.quotient.parts.only(component)
        sweeper = self._sweeper(part, resumed=False)
        sources = part.keys[first_sources(part.csr, sweeper.width)].tolist()
        return Part(sweeper, sources, int(self.quotient.clusters.sizes[part.order].sum()))

    def _sweeper(self, part: SplitGraph, resumed: bool) -> Sweeper:
        self.run.begin("packing clusters into blocks")
        clusters = Clusters(*(column[part.order] for column in self.quotient.clusters))
        begin, end = part.csr.indptr[[0, -1]]
        arcs = CSR(part.csr.indptr - begin, *(column[begin:end] for column in part.csr[1:]))
        return self.engine.sweeper(clusters, arcs, resumed)

    def _on_driver(self, graph: SplitGraph) -> LocalComponents:
        rate = default_budget(graph.csr) / SWEEP_BUDGET  # sweeps there that count as one on Spark
        return LocalComponents(graph, Names(), self.run, rate)

    def _pieces(self, centers: Array, labels: Array, floor: float) -> Iterator[LocalComponents]:
        self.run.begin("small components")
        for graph in self.engine.pieces(centers, labels, floor, LINK_BUDGET):
            yield self._on_driver(SplitGraph.of(graph))

    def _small_pieces(self, chosen: Array, floor: float) -> Iterator[LocalComponents]:
        """The components that ``chosen`` marks, and the islands that may pass the ``floor``."""
        labels = self.quotient.parts.labels()
        wanted = chosen[labels]
        return self._pieces(self.quotient.clusters.centers[wanted], labels[wanted], floor)

    def parts(self, budget: SweepBudget, enter: Enter) -> Iterator[Part]:
        small = self._are_small
        if small.any() or self.quotient.islands.number:
            for piece in self._small_pieces(small, -1.0):
                yield from piece.parts(budget, enter)
        for component in np.flatnonzero(~small).tolist():
            if budget.left >= 1:
                self.run.check_clock()
                yield self._part(component)

    @cached_property
    def _are_sampled(self) -> Array:
        """Which components of the quotient are too large for ``count_small``."""
        return self.quotient.by_component(self.quotient.clusters.sizes) > in_memory.SMALL

    def count_small(self, grid: Grid) -> Histogram:
        found, small = Histogram.merged([], grid), ~self._are_sampled
        if small.any() or self.quotient.islands.number:
            for piece in self._small_pieces(small, -1.0):
                found = Histogram.merged([found, piece.count_small(grid)], grid)
        return found

    def sampler(self) -> Sampler | None:
        """All large components are sampled as one, on the driver if together they are small."""
        quotient, engine = self.quotient, self.engine
        assert isinstance(engine, EngineWithSampler)
        chosen = self._are_sampled[quotient.parts.labels()]
        clusters = Clusters(*(column[chosen] for column in quotient.clusters))
        if quotient.islands.number:
            clusters = joined([clusters, engine.larger_clusters(in_memory.SMALL)])
        centers, firsts = np.unique(clusters.centers, return_index=True)
        clusters = Clusters(*(column[firsts] for column in clusters))
        if not len(centers):
            return None
        if clusters.sizes.sum() <= self.small and clusters.volumes.sum() <= 2 * LINK_BUDGET:
            (piece,) = self._pieces(centers, np.zeros(len(centers), np.int64), INF)
            return piece.sampler()
        self.run.begin("packing clusters into blocks")
        links = quotient_csr.lightest(quotient.graph.keys, quotient.graph.csr, None)
        inside = np.isin(links.src, centers)
        graph = graph_of(links.src[inside], links.dst[inside], links.weight[inside], centers)
        return engine.sampler(clusters, graph.csr)

    def narrow(self, interval: Interval) -> None:
        quotient, stats, run = self.quotient, self.engine.stats, self.run
        parts = quotient.parts
        if quotient.stats.radius == 0 and not quotient.thinned and len(parts):
            # The graph is its own quotient.
            _solve(self._on_driver(parts), interval, lambda bound: interval.report(bound, run))
            return
        limits = raised(bounds.one_sweep_bounds(parts.starts, *parts.csr, parts.radii), stats)
        small, islands = self._are_small, raised(2 * quotient.islands.radius, stats)
        waiting = max(islands, float(limits[small].max(initial=0.0)))
        interval.report(max(waiting, float(limits.max(initial=0.0))), run)
        saved = run.saved.get("sweeps", {"turn": 0, "behind": 0.0, "search": None})

        def narrow(turn: Turn) -> float:
            resumed = saved["search"] if turn.number == saved["turn"] else None
            return self._sweep(interval, turn._replace(others=max(turn.others, waiting)), resumed)

        large = np.flatnonzero(~small)
        behind = in_turn(large, limits, interval.settles, narrow, saved["turn"], saved["behind"])
        if not interval.settles(waiting):
            waiting = 0.0
            for piece in self._small_pieces(small & (limits > interval.floor), interval.floor):
                run.check_clock()
                reported: list[float] = []
                _solve(piece, interval, reported.append)
                waiting = max(waiting, reported[-1])
        interval.report(max(behind, waiting), run)

    def _sweep(self, interval: Interval, turn: Turn, saved: dict | None) -> float:
        """Narrow one large component. Returns its bound."""
        run, stats = self.run, self.engine.stats
        part, bound, others = self.quotient.parts.only(turn.component), turn.bound, turn.others
        if saved is None:
            estimate = solved(part, stats.whole, run)
            bound = min(bound, raised(estimate.upper, stats))
            interval.report(max(bound, others), run)
            if interval.settles(bound) or interval.left < 1:
                return bound
            state = SearchState(_landmarks(part, estimate.ends[0]), bound)
        else:
            state = SearchState(**saved)

        def offer(source: int, found: Farthest) -> None:
            interval.offer(found.distance, source, found.key)

        def on_batch(state: SearchState) -> None:
            interval.report(max(state.upper, others), run)
            notes = {"turn": turn.number, "behind": turn.behind, "search": asdict(state)}
            run.save("sweeps", {**notes, "interval": asdict(interval)})

        def announce(state: SearchState) -> None:
            where = f" in component {turn.number + 1}" if turn.number else ""
            run.begin(f"batch {state.batches + 1} of sweeps{where}")

        sweeper = self._sweeper(part, resumed=saved is not None)
        state.sources = list(sweeper.opening) or state.sources
        return Bounding(sweeper, state, interval, run, offer, on_batch, None, announce).narrow()


def _solve(piece: LocalComponents, interval: Interval, report: Callable[[float], None]) -> None:
    with interval.exchanged(piece.rate):
        solve(piece.graph, interval, piece.run, report)


def _landmarks(part: SplitGraph, end: int) -> list[int]:
    """Centres to sweep first: the ends and middle of the longest pair, then of a pair across it."""

    def sweep(source: int) -> Array:
        dist = dijkstra.distances(*part.csr, source)[0]
        return dist + part.radii if len(part.radii) else dist

    chosen: list[int] = []
    start = int(np.flatnonzero(part.keys == end)[0])
    for _ in range(2):
        near = sweep(start)
        far = sweep(int(near.argmax()))
        chosen += [start, int(near.argmax()), bounds.halfway(near, far, np.zeros(len(far)))[1]]
        start = int((near + far).argmax())
    return list(dict.fromkeys(part.keys[chosen].tolist()))
