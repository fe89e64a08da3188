"""The paper's rounds on a graph in this process: one shard, and no Spark.

The searches need no rounds here, and go straight to the sweepers beside this file.
"""

from __future__ import annotations

import numpy as np

from vertexprog.engines import interface
from vertexprog.engines.interface import INF
from vertexprog.engines.local.quotient import quotient_of
from vertexprog.engines.shared import quotient_csr
from vertexprog.engines.shared.forest import Forest
from vertexprog.engines.shared.shard import Layout, Shard
from vertexprog.graph.building.sifting import sifted
from vertexprog.graph.csr import Graph
from vertexprog.graph.statistics import GraphStats
from vertexprog.graph.stream import Watch
from vertexprog.kernels import hashing
from vertexprog.runtime.arrays import Array


class LocalEngine:
    """See ``interface.Engine`` for the methods. Tables are dicts of arrays, by key."""

    name = "local"

    def __init__(self, graph: Graph, stats: GraphStats, watch: Watch) -> None:
        self.stats, self._watch = stats, watch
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
        if self._shard.layout is self._whole and self._whole.csr.on_disk:
            self._copy_live_arcs()
        self._shard.contract_in_place(rescale)

    def _copy_live_arcs(self) -> None:
        """The arcs into uncovered vertices are few, so this spares a disk the rewriting of all."""
        whole, state = self._whole, self._shard.state
        uncovered = state.reach == INF
        limits, room = np.where(uncovered, INF, -INF), int(whole.degrees[uncovered].sum())
        live = sifted(whole.csr, np.zeros(len(limits)), limits, self._watch, room)
        self._shard = Shard(whole._replace(**live._asdict()), state)

    def pick(self, seed: int) -> int:
        best = self._shard.pick(seed)
        assert best is not None
        return best[2]

    def farthest(self) -> tuple[interface.Farthest, int]:
        return self._shard.farthest()

    def distances(self) -> dict[str, Array]:
        return {"id": self._whole.keys, "distance": self._shard.state.reach}

    def routes(self, target: int | None) -> interface.Routes:
        found = Forest.of(self._shard, target)
        while not found.rooted.all():
            found.jump(*found.answer(*found.questions()))
        names = "id", "distance", "source", "predecessor"
        return interface.Routes(dict(zip(names, found, strict=False)), found.marked_rows())

    def form_quotient(self) -> interface.QuotientStats:
        (_, center, dist, _), whole = self._shard.state, self._whole
        singletons = interface.Clusters(center, dist, np.ones(len(dist)), whole.degrees)
        self._clusters = found = quotient_csr.totals(singletons)
        cluster = hashing.positions(found.centers, center)
        self._quotient = quotient_of(whole.csr, cluster, dist, found.volumes, self._watch)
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
