"""The paper's algorithms on ``Supersteps``, the loop that users get. No Python runs on executors.

``draw`` and ``contract`` replace the loop's vertices and edges between stages, and ``step`` runs
one round of a program from ``programs``. The loop holds the *live* vertices: the uncovered ones,
and the covered ones that still have an arc to one.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import asdict
from functools import lru_cache, reduce
from typing import Any

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from vertexprog.engines import interface
from vertexprog.engines.graphframes import programs
from vertexprog.engines.graphframes.quotient import QuotientTables
from vertexprog.engines.graphframes.sweeper import GraphFramesSweeper
from vertexprog.engines.interface import INF
from vertexprog.engines.shared.pieces import members_of, small_components
from vertexprog.graph import rounding
from vertexprog.graph.checksums import CHECKSUM, checked, total
from vertexprog.graph.csr import CSR, Graph
from vertexprog.graph.edges import SparkEdges
from vertexprog.graph.statistics import GraphStats
from vertexprog.pregel.hosts import Host
from vertexprog.pregel.program import ACTIVE
from vertexprog.pregel.supersteps import Supersteps
from vertexprog.runtime.arrays import Array
from vertexprog.runtime.run import Run
from vertexprog.spark.expressions import ticket
from vertexprog.spark.store import Store

MEMBER = ("id", "center", "dist", "degree")
LIVE = ("id", "degree", "reach", "center", "dist", "frozen", ACTIVE)


class GraphFramesEngine:
    """See ``interface.SparkEngine`` for the methods. Tables are DataFrames, by key."""

    name = "graphframes"

    def __init__(
        self, graph: SparkEdges, store: Store, partitions: int, run: Run, saved: Any = None
    ) -> None:
        self._store, self._partitions, self._run = store, partitions, run
        self._host = Host(store, partitions, engine="graphframes", edges_by_source=True)
        self._loop = Supersteps.hosted(self._host)
        self._relaxation = lru_cache(8)(programs.relaxation)  # the loop plans each program once
        self._quotient: QuotientTables | None = None
        self._sweeper: GraphFramesSweeper | None = None
        self._saved_sweeper = saved and saved["sweeper"]
        self._covered: list[str] = []  # a table of vertices for each stage
        self._contraction: list[float | None] | None = None  # if one is due: its ``rescale``
        self._shrunk = False  # the loop has fewer arcs than the graph
        self._reached = 0  # the live vertices whose reach is finite
        if saved is None:
            self._load(graph)
            self.reset()
        else:
            self._restore(saved)

    def cover_small_world(self) -> int:
        return 0  # a sweep takes a round for each hop here, as the clustering does

    def offer_snapshot(self, save: Callable[..., None]) -> None:
        save(self._snapshot())

    def _snapshot(self) -> dict[str, Any]:
        vertices = None if self._blank else self._store.behind(self._loop.vertices).name
        arcs = self._store.behind(self._loop.edges).name if self._shrunk else None
        return {
            "stats": asdict(self.stats),
            "arcs": self._arcs.name,
            "nodes": self._nodes.name,
            "progress": [self._covered, self._blank, self._contraction],
            "loop": [vertices, arcs],
            "sweeper": self._sweeper and self._sweeper.snapshot(),
        }

    def _restore(self, saved: dict[str, Any]) -> None:
        store = self._store
        self.stats = GraphStats(**saved["stats"])
        self._arcs, self._nodes = store.open(saved["arcs"]), store.open(saved["nodes"])
        self._covered, self._blank, self._contraction = saved["progress"]
        vertices, arcs = (name and store.open(name) for name in saved["loop"])
        self._shrunk = arcs is not None
        self._loop.set_edges(store.view(arcs, arcs.frame) if arcs else self._all_arcs())
        if not self._blank:
            self._loop.set_vertices(vertices.frame.select(*LIVE))
        store.drop(arcs, vertices if vertices and vertices.name not in self._covered else None)

    def _load(self, graph: SparkEdges) -> None:
        """Symmetrise and clean in one shuffle. A loop stays as an arc until it has been counted."""
        arcs = graph.edges.selectExpr(
            "inline(array(struct(src, dst), struct(dst AS src, src AS dst)))",
            "weight + 0.0D AS weight",
            CHECKSUM,
        )
        if graph.vertices is not None:
            loops = "id", "id", "CAST(NULL AS double)", f"2 * {CHECKSUM}"
            arcs = arcs.union(graph.vertices.selectExpr(*loops))
        pairs = arcs.repartition(self._partitions, "src").groupBy("src", "dst")
        arcs = pairs.agg(
            F.min("weight").alias("weight"),
            F.count("weight").alias("records"),
            total().alias(CHECKSUM),
        )
        self._arcs = self._store.keep(arcs.sortWithinPartitions("src"), lazily=True)
        weight = "IF(src != dst, weight, NULL)"
        measures = {
            "edges": "count_if(src != dst) div 2",
            "loops": "sum(IF(src = dst, records, 0)) div 2",
            "first": "min(src)",
            "lightest": f"coalesce(min(nullif({weight}, 0.0D)), double('inf'))",
            "heaviest": f"coalesce(max({weight}), 0.0D)",
            "total": f"coalesce(sum({weight}), 0.0D) / 2",
            "integral": "count_if(src != dst AND weight != rint(weight)) = 0",
        }
        values = checked(self._arcs.frame, 2 * graph.checksum, *measures.values())
        found = dict(zip(measures, values, strict=True))
        degree = F.expr("count_if(src != dst) AS degree")
        nodes = self._arcs.frame.groupBy("src").agg(degree).withColumnRenamed("src", "id")
        self._nodes = self._store.keep(nodes, lazily=True)
        counts = self._nodes.frame.selectExpr("count(id)", "count_if(degree = 0)")
        found["nodes"], found["isolated"] = counts.collect()[0]
        duplicates = graph.records - found["loops"] - found["edges"]
        self.stats = GraphStats(duplicates=duplicates, **found)
        if rounding.needs_octaves(self.stats):
            powers = self._all_arcs().where("weight > 0").groupBy(F.floor(F.log2("weight")))
            self.stats = rounding.with_octaves(self.stats, powers.count().collect())

    def _all_arcs(self) -> DataFrame:
        arcs = self._arcs.frame.where("src != dst").drop("records", CHECKSUM)
        return self._store.view(self._arcs, arcs)

    def reset(self) -> None:
        if self._quotient is not None:
            self._quotient.close()
        self._store.drop(*map(self._store.open, self._covered))
        self._covered, self._quotient = [], None
        self._blank, self._contraction, self._shrunk = True, None, False
        self._loop.set_edges(self._all_arcs())

    def _live(self) -> DataFrame:
        if not self._blank:
            return self._loop.vertices
        unreached = "double('inf') AS reach", "0L AS center", "0.0D AS dist"
        flags = "false AS frozen", f"false AS {ACTIVE}"
        return self._nodes.frame.selectExpr("id", "degree", *unreached, *flags)

    def draw(self, draw: interface.Draw, first: interface.Step | None) -> int:
        live, frozen = self._live(), F.col("frozen")
        if self._contraction:
            live, self._contraction = self._contracted(live, *self._contraction), None
            if first is not None:  # otherwise these are the last singletons
                live = self._shrink(live)
        if draw.only:
            counted = chosen = F.col("id").isin(*draw.only)
        else:
            lucky = ticket(draw.seed, draw.salt, F.col("id")) < draw.threshold
            counted, chosen = lucky & (F.col("degree") > 0), lucky | (F.col("degree") == 0)
        state = {
            "reach": F.when(frozen, F.col("reach")).when(chosen, 0.0).otherwise(INF),
            # If it were always the id, a checkpoint would claim to be partitioned by centre.
            "center": F.when(frozen, F.col("center")).when(chosen, F.col("id")).otherwise(0),
            "dist": F.when(frozen, F.col("dist")).otherwise(0.0),
            ACTIVE: frozen | chosen,
        }
        drawn = F.count_if(counted & ~frozen)
        found = self._loop.set_vertices(live.withColumns(state), drawn=drawn, reached=_reached())
        self._blank, self._reached = False, found["reached"]
        return int(found["drawn"])

    def _shrink(self, live: DataFrame) -> DataFrame:
        """The rest of Contract: drop the arcs into covered vertices, then those left with none."""
        uncovered, arcs = live.where("NOT frozen").selectExpr("id AS dst"), self._loop.edges
        if not self._shrunk:  # each arc still has its reverse, which is partitioned for this join
            arcs = arcs.selectExpr("dst AS src", "src AS dst", "weight")
        self._loop.set_edges(arcs.join(uncovered.hint("shuffle_hash"), "dst", "semi"))
        self._shrunk = True
        senders = self._loop.edges.selectExpr("src AS id", "true AS sends").distinct()
        live = live.join(senders.hint("shuffle_hash"), "id", "left")
        return live.where("sends OR NOT frozen").drop("sends")

    def step(self, step: interface.Step) -> interface.Outcome:
        if step.probe:
            return self._probe(step)
        least = F.expr(f"coalesce(min(IF({ACTIVE}, reach, NULL)), double('inf'))")
        counts = self._loop.step(self._relaxation(step), least=least, reached=_reached())
        before, self._reached = self._reached, counts.totals["reached"]
        gain = self._reached - before
        return interface.Outcome(counts.messages, counts.updates, gain, counts.totals["least"])

    def _probe(self, step: interface.Step) -> interface.Outcome:
        with Supersteps.hosted(self._host) as aside:
            aside.set_vertices(self._live().withColumn("offered", F.lit(INF)))
            aside.set_edges(self._loop.edges)
            counts = aside.step(
                programs.probe(step), least=F.coalesce(F.min("offered"), F.lit(INF))
            )
        return interface.Outcome(counts.messages, 0, 0, counts.totals["least"])

    def contract(self, rescale: float | None = None) -> None:
        """The stage's last table of vertices is its record of members. ``draw`` does the rest."""
        members = self._store.share(self._loop.vertices)
        assert members is not None
        self._covered.append(members.name)
        self._contraction = [rescale]

    def _contracted(self, live: DataFrame, rescale: float | None) -> DataFrame:
        reached = F.col("reach") < INF
        reach = F.lit(0.0) if rescale is None else F.col("reach") - rescale
        return live.withColumns({"reach": F.when(reached, reach).otherwise(INF), "frozen": reached})

    def pick(self, seed: int) -> int:
        order = F.struct(F.col("degree") == 0, ticket(seed, 0, F.col("id")), "id")
        return int(self._nodes.frame.agg(F.min(order)).collect()[0][0]["id"])

    def farthest(self) -> tuple[interface.Farthest, int]:
        order = F.struct((-F.col("dist")).alias("minus"), "id")
        best, count = _newly_covered(self._live()).agg(F.min(order), F.count("id")).collect()[0]
        return interface.Farthest(abs(best.minus), best.id), count

    def distances(self) -> DataFrame:
        return self._live().selectExpr("id", "reach AS distance")

    def _members(self) -> DataFrame:
        stages = (_newly_covered(self._store.open(name).frame) for name in self._covered)
        return reduce(lambda some, more: some.union(more), stages)

    def form_quotient(self) -> interface.QuotientStats:
        members = self._members().repartition(self._partitions, "id")
        self._quotient = QuotientTables(self._store, self._all_arcs(), members)
        return self._quotient.stats

    def clusters(self, fold: bool) -> tuple[interface.Clusters, interface.Islands]:
        assert self._quotient is not None
        return self._quotient.clusters(fold)

    def links(self, keep: int | None) -> interface.Links:
        assert self._quotient is not None
        return self._quotient.links(keep)

    def bridges(self, centers: Array, groups: Array) -> interface.Links:
        assert self._quotient is not None
        return self._quotient.bridges(centers, groups)

    def assignment(self) -> DataFrame:
        return self._members().selectExpr("id", "center", "dist AS distance")

    def sweeper(
        self, clusters: interface.Clusters, quotient: CSR, resumed: bool
    ) -> GraphFramesSweeper:
        if self._sweeper is not None:
            self._sweeper.close()
        inside = members_of(self, clusters.centers)
        saved = self._saved_sweeper if resumed else None
        self._sweeper = GraphFramesSweeper(self._host, self._run, inside, self._all_arcs(), saved)
        return self._sweeper

    def vertices(self) -> DataFrame:
        return self._nodes.frame

    def pieces(self, centers: Array, labels: Array, floor: float, edges: int) -> Iterator[Graph]:
        assert self._quotient is not None
        tables = self._all_arcs, self._members(), self._quotient.islands
        return small_components(self._store, *tables, (centers, labels), floor, edges)


def _reached() -> Column:
    return F.expr("count_if(reach < double('inf'))")


def _newly_covered(vertices: DataFrame) -> DataFrame:
    return vertices.where((F.col("reach") < INF) & ~F.col("frozen")).select(*MEMBER)
