"""The engine for a graph that fits in this process: one shard, and no Spark."""

from __future__ import annotations

from itertools import chain

import numpy as np

from vertexprog.engines import interface
from vertexprog.engines.interface import INF
from vertexprog.engines.shared import quotient_csr
from vertexprog.engines.shared.shard import Layout, Shard
from vertexprog.graph import rounding
from vertexprog.graph.csr import CSR, Graph
from vertexprog.graph.statistics import GraphStats
from vertexprog.kernels import csr, hashing
from vertexprog.kernels.rounds.contract import quotient_rows
from vertexprog.kernels.threads import in_parallel, slices
from vertexprog.runtime.arrays import Array

STEP = 1 << 22  # weights that one thread sums


def stats_of(graph: Graph) -> GraphStats:
    """Measure a graph that has at least one vertex."""
    lightest, heaviest, total, integral = _weight_summary(graph.csr)
    isolated = int(np.count_nonzero(np.diff(graph.csr.indptr) == 0))
    stats = GraphStats(
        nodes=graph.nodes,
        edges=graph.edges,
        isolated=isolated,
        loops=graph.loops,
        duplicates=graph.duplicates,
        first=int(graph.keys[0]),
        lightest=lightest,
        heaviest=heaviest,
        total=total if graph.directed else total / 2,
        integral=integral,
    )
    if not rounding.needs_octaves(stats):
        return stats
    parts = [graph.csr.stored[part] for part in slices(len(graph.csr.stored), STEP)]
    counts = chain.from_iterable(in_parallel(csr.octaves, parts, STEP))
    return rounding.with_octaves(stats, counts, 1 if graph.directed else 2)


def _weight_summary(arcs: CSR) -> tuple[float, float, float, bool]:
    """``csr.weight_summary`` on all cores."""
    if (weight := arcs.only_weight) is not None:
        return weight or INF, weight, weight * len(arcs.weights), weight.is_integer()
    parts = [arcs.weights[part] for part in slices(len(arcs.weights), STEP)] or [np.empty(0)]
    summaries = in_parallel(csr.weight_summary, parts, STEP)
    lightest, heaviest, total, whole = zip(*summaries, strict=True)
    return min(lightest), max(heaviest), sum(total), all(whole)


class LocalEngine:
    """See ``interface.Engine`` for the methods. Tables are dicts of arrays, by key."""

    name = "local"

    def __init__(self, graph: Graph, stats: GraphStats) -> None:
        self.stats = stats
        degrees = np.diff(graph.csr.indptr).astype(np.int32)
        marks, homes = np.zeros(graph.nodes, np.uint8), np.empty(0, np.int32)
        self._whole = Layout(graph.keys, *graph.csr, degrees, marks, homes)
        self.reset()

    def reset(self) -> None:
        self._shard = Shard(self._whole)

    def draw(self, draw: interface.Draw, first: interface.Step | None) -> int:
        return self._shard.draw(draw)

    def step(self, step: interface.Step) -> interface.Outcome:
        inbox, messages = self._shard.send(step)
        return self._shard.update(inbox, step)._replace(messages=messages)

    def contract(self, rescale: float | None = None) -> None:
        self._shard.contract_in_place(rescale)

    def pick(self, seed: int) -> int:
        best = self._shard.pick(seed)
        assert best is not None
        return best[2]

    def farthest(self) -> tuple[interface.Farthest, int]:
        return self._shard.farthest()

    def distances(self) -> dict[str, Array]:
        return {"id": self._whole.keys, "distance": self._shard.state.reach}

    def form_quotient(self) -> interface.QuotientStats:
        (_, center, dist, _), whole = self._shard.state, self._whole
        singletons = interface.Clusters(center, dist, np.ones(len(dist)), whole.degrees)
        self._clusters = found = quotient_csr.totals(singletons)
        cluster = hashing.positions(found.centers, center)
        self._quotient = CSR(*quotient_rows(whole.csr.plain(), cluster, dist, len(found.centers)))
        links, radius = len(self._quotient.targets) // 2, float(found.radii.max())
        return interface.QuotientStats(len(found.centers), links, radius)

    def clusters(self, fold: bool) -> tuple[interface.Clusters, interface.Islands]:
        linked = np.diff(self._quotient.indptr) > 0
        return quotient_csr.folded(self._clusters, linked | (not fold))

    def links(self, keep: int | None) -> interface.Links:
        return quotient_csr.lightest(self._clusters.centers, self._quotient, keep)

    def bridges(self, centers: Array, groups: Array) -> interface.Links:
        return quotient_csr.leaving(self._clusters.centers, self._quotient, centers, groups)

    def assignment(self) -> dict[str, Array]:
        state = self._shard.state
        return {"id": self._whole.keys, "center": state.center, "distance": state.dist}
