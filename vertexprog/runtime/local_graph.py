"""A graph that is open in this process, on the ``local`` engine."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from vertexprog.engines.interface import Engine
from vertexprog.engines.local.engine import LocalEngine
from vertexprog.graph.building.builder import NARROW_FROM, build
from vertexprog.graph.building.measuring import stats_of
from vertexprog.graph.building.renumbering import components_of, largest_component
from vertexprog.graph.building.sifting import drop_detours
from vertexprog.graph.direction import followed, follows_arcs, settled
from vertexprog.graph.edges import Direction
from vertexprog.graph.split import SplitGraph
from vertexprog.graph.stream import EdgeStream
from vertexprog.runtime.arrays import arrow_table, with_nulls
from vertexprog.runtime.call import Call
from vertexprog.runtime.memory_guard import CLUSTERING, STEPPING, MemoryGuard
from vertexprog.runtime.opened import Named, OpenGraph
from vertexprog.search.components.in_memory import LocalComponents
from vertexprog.search.components.interface import GraphComponents
from vertexprog.search.eccentricity.table import EccentricityTable, LocalTable

NO_CYCLE = (
    "the arcs form no cycle; if the input lists each undirected edge once, leave out --directed"
)


class LocalGraph(OpenGraph):
    """See ``OpenGraph`` for the methods."""

    engine_name = "local"

    def __init__(
        self, call: Call, edges: EdgeStream, guard: MemoryGuard, named: Sequence[Named]
    ) -> None:
        """Build the graph's CSR."""
        super().__init__(call, edges.names, named)
        asked, self._guard = call.options.reading.directed, guard
        self.reading = edges.reading if asked else settled(edges, guard)
        self.directed = follows_arcs(self.reading, asked)
        # Rounds on small graphs share their compiled kernels with the Spark engines.
        wide = guard.work is CLUSTERING or (guard.work is STEPPING and edges.records < NARROW_FROM)
        if self.directed:
            guard.follow_arcs()
            self._graph = followed(edges, guard, wide)
        else:
            self._graph = build(edges, guard, wide=wide)

    def keep_largest_component(self) -> None:
        self._graph = largest_component(self._graph, self.names, self._guard)

    def finish_opening(self) -> None:
        self._guard.reserve_work(self._graph)
        self.stats = stats_of(self._graph, self._guard)

    def engine(self) -> Engine:
        return LocalEngine(self._graph, self.stats, self._guard)

    def find_components(self) -> GraphComponents:
        graph, run = self._graph, self.call.run
        drop_detours(graph, self._guard)
        if not graph.directed:
            return LocalComponents(SplitGraph.in_place(graph, self._guard), self.names, run)
        from vertexprog.graph.building.digraph import Digraph
        from vertexprog.search.components.directed import DirectedComponents

        arcs = Digraph.of(graph, self.names, self._guard)
        if len(arcs) == len(arcs.keys) and self.reading.direction is Direction.UNSTATED:
            self.note(NO_CYCLE)
        return DirectedComponents(arcs, run)

    def eccentricity_table(self) -> EccentricityTable:
        return LocalTable(self._graph, self.names, self.stats)

    def component_table(self) -> tuple[Any, int, int]:
        self.call.run.begin("finding the components")
        keys, (order, starts) = self._graph.keys, components_of(self._graph)
        by_id, sizes = self.names.order(keys), np.diff(starts)
        ranks, least = np.empty_like(by_id), np.empty_like(keys)
        ranks[by_id] = np.arange(len(keys))
        least[order] = np.repeat(keys[by_id[np.minimum.reduceat(ranks[order], starts[:-1])]], sizes)
        return {"id": keys, "component": least}, len(sizes), int(sizes.max())

    def table(
        self,
        keyed: Any,
        ids: list[str],
        metadata: dict[str, Any] | None = None,
        gaps: Callable[[Any], dict[str, Any]] | None = None,
    ) -> Any:
        named = {name: self.names.column(keyed[name]) for name in ids}
        for name, nulls in (gaps(keyed) if gaps else {}).items():
            named[name] = with_nulls(named[name], nulls)
        return arrow_table({**keyed, **named}, metadata)

    def summary(self) -> dict[str, Any]:
        """Arcs that all have twins are stored as edges, and the user counts two for each."""
        paired = self.directed and not self._graph.directed
        return super().summary() | {"edges": self.stats.edges * (1 + paired)}
