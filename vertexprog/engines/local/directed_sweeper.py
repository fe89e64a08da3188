"""Sweeps in a directed graph that is in memory. Each goes both along the arcs and against them.

The backward sweep from s bounds the eccentricity of v: e(v) ≥ d(v, s). The upper bound
e(v) ≤ d(v, s) + e(s) holds only if s reaches all that v does, as it does within its own strong
component. We bound, once, each vertex's distance to what the largest component does not reach.
After that, a sweep from that component also gives an upper bound to every vertex that leads to it.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from vertexprog.engines.interface import INF, EccentricityQuery, Farthest, MultiSource, OpenVertices
from vertexprog.engines.local.equal_weights import MOST_HOPS, EqualWeights
from vertexprog.engines.local.many_eccentricities import ManyEccentricities
from vertexprog.engines.local.sweeper import batch_width
from vertexprog.engines.shared.eccentricity_bounds import EccentricityBounds
from vertexprog.graph.building.digraph import Digraph
from vertexprog.graph.sweeps import Walker, swept
from vertexprog.kernels.search import digraphs
from vertexprog.kernels.threads import in_parallel, threads
from vertexprog.runtime.arrays import Array
from vertexprog.runtime.run import Run

CALL_COST = 0.25  # sweeps: setting up a multi-source search, and entering its results


class DirectedSweeper:
    """See ``interface.EccentricitySweeper``. A key is a position."""

    opening: Sequence[int] = ()

    def __init__(self, graph: Digraph, run: Run, only_main: bool) -> None:
        """With ``only_main``, no other vertex is ever open."""
        self._graph, self._run = graph, run
        forward, backward, nodes = graph.forward, graph.backward, len(graph.keys)
        self._walkers = Walker(forward, backward), Walker(backward, forward)
        self._many = ManyEccentricities(self._walkers[0], run)
        self._size = nodes + len(forward.targets)
        self.width = self.widest = batch_width(nodes)
        weight = forward.common_weight()
        self._hops = (
            None if weight is None else EqualWeights(forward, weight, run.add_work, backward)
        )
        self._longest = 0.0
        self._batch: list[tuple[int, Array]] = []  # sources, and the distances to them
        self._eccentricities = EccentricityBounds.blank(np.arange(nodes, dtype=np.int32))
        pivots = graph.pivots()
        self.pivot = int(pivots[graph.main])
        self._elsewhere = np.empty(0)
        if only_main:
            self._eccentricities.lower[graph.labels != graph.main] = INF
        elif len(graph) > 1:
            self._eccentricities.upper, self._elsewhere = self._first_bounds(pivots)

    def _first_bounds(self, pivots: Array) -> tuple[Array, Array]:
        """Bound each vertex's distance to any vertex, and to those that ``main`` does not reach."""
        graph = self._graph
        out, back = self._both_ways([self.pivot])
        unreached = out[pivots] == INF
        others = np.delete(pivots, graph.main)
        for arcs, dist in ((graph.forward, out), (graph.backward, back)):
            dist[graph.labels != graph.main] = INF
            digraphs.from_pivots(*arcs, graph.labels, others, dist)
        components = graph.order, graph.starts, graph.labels
        bounds_to = partial(digraphs.pivot_bounds, graph.forward.plain(), components, out, back)
        return bounds_to(np.ones(len(graph), bool)), bounds_to(unreached)

    def sum_bounds(self) -> tuple[Array, Array]:
        """For each vertex, bounds on the others that it reaches, and on the sum of their distances.

        What the largest component reaches is bounded through its pivot, and the rest by the first
        bounds on the eccentricities. So it needs a sweeper that is not ``only_main``.
        """
        graph, (out, back) = self._graph, self._both_ways([self.pivot])
        reached = out < INF
        beyond, total = int(reached.sum()), float(out[reached].sum())
        through = beyond * back + total
        if len(graph) == 1:
            return np.full(len(out), beyond - 1.0), through
        components = graph.order, graph.starts, graph.labels
        bounds_on = partial(digraphs.reach_bounds, *graph.forward[:2], components)
        elsewhere = bounds_on(~reached[graph.pivots()])[graph.labels]
        pairs = np.minimum(bounds_on(np.ones(len(graph), bool))[graph.labels], beyond + elsewhere)
        through += elsewhere * self._elsewhere
        return pairs - 1.0, np.minimum((pairs - 1) * self._eccentricities.upper, through)

    def _both_ways(self, sources: Sequence[int]) -> list[Array]:
        walks = [(walker, source) for source in sources for walker in self._walkers]
        sweeps = swept(walks, self._run.advance)
        self._run.add_work(sum(sweep.work for sweep in sweeps))
        return [sweep.dist for sweep in sweeps]

    def sweep(self, sources: Sequence[int], serial: int) -> list[Farthest]:
        columns, found = self._both_ways(sources), []
        self._batch = list(zip(sources, columns[1::2], strict=True))
        for dist in columns[::2]:
            dist[dist == INF] = -1.0
            end = int(dist.argmax())
            found.append(Farthest(float(dist[end]), end))
        self._longest = max(self._longest, max(found).distance)
        return found

    def assess(self, eccentricities: Sequence[float], query: EccentricityQuery) -> OpenVertices:
        bounds, labels = self._eccentricities, self._graph.labels
        for (source, back), own in zip(self._batch, eccentricities, strict=True):
            label = labels[source]
            elsewhere = self._elsewhere if label == self._graph.main else self._elsewhere[:0]
            digraphs.tighten(bounds.lower, bounds.upper, back, own, labels, label, elsewhere)
            bounds.lower[source] = max(bounds.lower[source], own)
        self._batch = []
        return bounds.open_vertices(query)

    def multi_source(self, sources: Array, cost: float, ahead: float) -> MultiSource:
        if self._hops and 0 < self._longest <= MOST_HOPS * self._hops.weight:
            found = self._hops.eccentricities(sources)
        else:
            found = self._many.of(sources, ahead) or self._explored(sources, cost)
        self._eccentricities.settle(found.sources, found.distances)
        return found

    def _explored(self, sources: Array, cost: float) -> MultiSource:
        """Search forward only, which costs little from a vertex that reaches little."""
        shares = [sources[at :: threads()].copy() for at in range(threads())]
        arcs, allowance = self._graph.forward, cost * self._size / len(shares)
        results = in_parallel(
            lambda share: digraphs.eccentricities(*arcs, share, allowance), shares, self._size
        )
        distances, ends, work = zip(*results, strict=True)
        done = [share[: len(found)] for share, found in zip(shares, distances, strict=True)]
        self._run.add_work(sum(work))
        columns = np.concatenate(done), np.concatenate(distances), np.concatenate(ends)
        return MultiSource(*columns, CALL_COST + sum(work) / self._size)

    def path(self, source: int, end: int) -> list[int]:
        way, work = self._walkers[0].path(source, end, self._run.advance)
        self._run.add_work(work)
        return way

    def eccentricity_bounds(self) -> dict[str, Array]:
        return self._eccentricities.table()
