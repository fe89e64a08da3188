"""A graph that is open on Spark, on the ``blocks`` or the ``graphframes`` engine."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from pyspark.sql import functions as F

from vertexprog.engines.interface import Engine, SparkEngine
from vertexprog.errors import InputError
from vertexprog.graph.checksums import content_sums
from vertexprog.graph.direction import follows_arcs, settled
from vertexprog.graph.edges import Direction, SparkEdges
from vertexprog.paper.cluster import Growing
from vertexprog.paper.quotient import clustered
from vertexprog.runtime.call import Call
from vertexprog.runtime.checkpointer import Checkpointer
from vertexprog.runtime.opened import Named, OpenGraph
from vertexprog.runtime.options import QUOTIENT_SIZE
from vertexprog.search.components.interface import GraphComponents
from vertexprog.search.components.largest import labelled, largest_centers, within
from vertexprog.search.components.on_spark import SparkComponents
from vertexprog.search.eccentricity.table import EccentricityTable, SparkTable
from vertexprog.spark.checkpoints import fingerprint

NO_ARCS = (
    "the input is directed, and the {} engine cannot follow arcs for this. Pass --engine local to "
    "follow them, or --undirected to take each both ways"
)


class SparkGraph(OpenGraph):
    """See ``OpenGraph`` for the methods."""

    def __init__(
        self,
        call: Call,
        engine: str,
        edges: SparkEdges,
        purpose: tuple[Any, ...],
        named: Sequence[Named],
    ) -> None:
        """Build the engine, or take it over from a checkpoint of the same graph and options."""
        super().__init__(call, edges.names, named)
        options, spark = call.options, call.spark()
        call.run.begin("building the graph")
        self.engine_name, self._edges = engine, edges
        self.reading = edges.reading if options.reading.directed else settled(edges)
        self.directed = follows_arcs(self.reading, options.reading.directed)
        self._one_way = self.directed and self.reading.direction is not Direction.UNDIRECTED
        if self.directed and not options.follow_arcs_on(engine, purpose[0]):
            raise InputError(NO_ARCS.format(engine))
        spark.check_disk(edges.records)
        mark = None
        if options.checkpoint_dir:
            purpose = (*purpose, *self.vertices, *["largest"] * options.largest_component)
            mark = fingerprint(content_sums(edges), engine, options.seed, options.blocks, purpose)
        self._tables = spark.tables(mark)
        self._checkpointer = Checkpointer(self._tables.store, call.run)
        snapshot = self._checkpointer.resume(call.progress.note)
        self._resumed, self._partitions = snapshot is not None, spark.tune(edges.records)
        call.attempts.check_input((edges.records, edges.checksum))
        self._engine = self._build(edges, snapshot)

    def _build(self, edges: SparkEdges, snapshot: Any = None) -> SparkEngine:
        call, store = self.call, self._tables.store
        if self.engine_name == "blocks":
            from vertexprog.engines.blocks.engine import BlocksEngine
            from vertexprog.engines.blocks.loading import Input
            from vertexprog.engines.blocks.transport.jobs import Jobs

            cores, blocks = call.spark().cores, call.options.blocks
            source = Input(edges, cores, self._one_way)
            return BlocksEngine(source, Jobs(store), cores, blocks, call.run, snapshot)
        from vertexprog.engines.graphframes.engine import GraphFramesEngine

        return GraphFramesEngine(edges, store, self._partitions, call.run, snapshot)

    def keep_largest_component(self) -> None:
        """A clustering of the whole graph finds it, and the engine is built again from it alone."""
        if self._resumed:  # a checkpoint holds only that component
            return
        whole, run, store = self._engine, self.call.run, self._tables.store
        with run.aside():
            quotient, _ = clustered(whole, run, Growing(QUOTIENT_SIZE), self.call.options.seed)
            if quotient.components == 1:
                whole.reset()
                return
            run.begin("taking the largest component")
            centers = largest_centers(whole, quotient, self.names)
            inside, members = within(self._edges, whole, centers, store)
            self._engine = self._build(inside)
            store.drop(members)
        loops, duplicates = whole.stats.loops, whole.stats.duplicates
        self._engine.stats = replace(self._engine.stats, loops=loops, duplicates=duplicates)

    def finish_opening(self) -> None:
        self.stats = self._engine.stats
        self.call.spark().workspace.loaded()
        self._checkpointer.follow(self._engine.offer_snapshot)

    def engine(self) -> Engine:
        return self._engine

    def find_components(self) -> GraphComponents:
        call, size = self.call, self.call.options.quotient_size
        return SparkComponents.by_clustering(
            self._engine, self.names, call.run, size, call.options.seed
        )

    def component_table(self) -> tuple[Any, int, int]:
        found = self.find_components()
        assert isinstance(found, SparkComponents)
        self.call.run.begin("naming the components")
        members = self._tables.store.keep(labelled(self._engine, found.quotient)).frame
        named = self.names.restore(members.selectExpr("*", "id AS key"), ["id"])
        least = named.groupBy("label").agg(F.min_by("key", "id").alias("component"), F.count("id"))
        least = self._tables.store.keep(least.toDF("label", "component", "size")).frame
        table = members.join(least, "label").select("id", "component")
        return table, found.count, least.agg(F.max("size")).collect()[0][0]

    def summary(self) -> dict[str, Any]:
        """The user counts two arcs for each edge of an input that is undirected."""
        paired = self.directed and not self._one_way
        return super().summary() | {"edges": self.stats.edges * (1 + paired)}

    def eccentricity_table(self) -> EccentricityTable:
        return SparkTable(self._engine, self._tables.store, self._tables.lasting, self.names)

    def table(
        self,
        keyed: Any,
        ids: list[str],
        metadata: dict[str, Any] | None = None,
        gaps: Callable[[Any], dict[str, Any]] | None = None,
    ) -> Any:
        nulls = gaps(keyed) if gaps else {}
        frame = keyed.select("*", *(null.alias(f"no_{name}") for name, null in nulls.items()))
        frame = self.names.restore(frame, ids)
        for name in nulls:
            frame = frame.withColumn(name, F.when(~F.col(f"no_{name}"), F.col(name)))
        frame = frame.select(*keyed.columns)
        for name, values in (metadata or {}).items():
            frame = frame.withMetadata(name, values)
        return self._tables.lasting(frame)

    def releaser(self) -> Callable[[], None]:
        return self._tables.release

    def leave_checkpoint(self, how: str) -> None:
        call = self.call
        if call.run.journal and call.run.saved:
            self._tables.unfinished = True
            call.progress.note(
                f"the checkpoint stays in {call.options.checkpoint_dir}: run again{how} to go on"
            )
