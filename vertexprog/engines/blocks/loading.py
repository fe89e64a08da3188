"""The driver's side of building: reading the table of edges into blocks, and measuring them."""

from __future__ import annotations

from functools import partial
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from vertexprog.engines.blocks import building, row_groups, small_world
from vertexprog.engines.blocks.packing import Origin
from vertexprog.engines.blocks.transport.exchange import ATTEMPTS, Exchange, PassResult
from vertexprog.graph import rounding
from vertexprog.graph.checksums import BITS, CHECKSUM, checked, total, unchanging
from vertexprog.graph.csr import NO_KEYS
from vertexprog.graph.edges import ParquetFiles, SparkEdges
from vertexprog.graph.statistics import GraphStats
from vertexprog.runtime.arrays import Array
from vertexprog.spark.failures import LostData, loss_in

SMALLEST_HUB = 64


class Input(NamedTuple):
    """The queries that loading makes of a graph."""

    graph: SparkEdges
    cores: int
    one_way: bool  # a record is one arc, and not two

    @property
    def files(self) -> ParquetFiles | None:
        return self.graph.files

    def task_numbers(self) -> tuple[Any, int]:
        """A table with one row for each task that reads the ``files``, and how many they are."""
        assert self.files is not None
        tasks = row_groups.tasks_for(self.files, self.cores)
        return self.graph.edges.sparkSession.range(0, tasks, 1, tasks), tasks

    def records(self) -> Any:
        """``src, dst, weight``, and a label: the checksum, under the number of the partition."""
        records = self.graph.edges
        # Spark computes a projection of an uploaded table on the driver, where every row is in
        # partition 0. It does not do so above a union.
        nothing = unchanging(records.sparkSession.range(0))
        for vertices in (self.graph.vertices, nothing):
            if vertices is not None:
                records = records.union(vertices.selectExpr("id", "id", "-1.0D", CHECKSUM))
        label = f"shiftleft(bigint(spark_partition_id()), {BITS}) + {CHECKSUM} AS label"
        return records.selectExpr("src", "dst", "weight", label)

    def check(self) -> None:
        """Raise if the input has changed."""
        checked(self.graph.edges, self.graph.edge_checksum)
        if self.graph.vertices is not None:
            checked(self.graph.vertices, self.graph.vertex_checksum)

    def hubs(self, degree: float) -> list[int]:
        """The vertices with more arcs than ``degree``."""
        from pyspark.sql import functions as F

        graph = self.graph
        ends = graph.edges.selectExpr(
            "explode(array(src, dst)) AS id", "src != dst AS arc", CHECKSUM
        )
        degrees = ends.groupBy("id").agg(F.count_if("arc").alias("arcs"), total().alias(CHECKSUM))
        heavy = f"collect_list(IF(arcs > {degree}, id, NULL))"
        return list(checked(degrees, 2 * graph.edge_checksum, heavy)[0])


class Distributed(NamedTuple):
    stats: GraphStats
    hubs: Array
    origin: Origin | None  # if the graph may be a small world


def load(exchange: Exchange, source: Input, blocks: int) -> Distributed:
    """Give each block its ``graph``.

    How records are cut into buffers depends on their order, so two attempts of a task may differ
    here. The digests find that, and the input is then read again.
    """
    for _ in range(ATTEMPTS - 1):
        try:
            return _load(exchange, source, blocks)
        except Exception as error:
            if not loss_in(error) and not isinstance(error, _Incomplete):
                raise
            exchange.discard("arcs", "graph")
            exchange.expect_losses()
    try:
        return _load(exchange, source, blocks)
    except _Incomplete:
        source.check()
        raise LostData("the reports of some tasks that read the input were lost") from None


class _Incomplete(Exception):
    """The tasks that were heard did not read what the check of the input had read."""


def _load(exchange: Exchange, source: Input, blocks: int) -> Distributed:
    graph, files = source.graph, source.files

    def is_whole(read: PassResult) -> bool:
        return (read.total("records"), read.total("checksum")) == (graph.records, graph.checksum)

    def scatter(hubs: Array) -> int:
        nonlocal files
        routing = blocks, hubs, source.one_way
        if files is not None:
            numbers, tasks = source.task_numbers()
            task = partial(building.scatter_row_groups, files, tasks, *routing)
            if not is_whole(read := exchange.start(numbers, task)):
                exchange.discard("arcs")
                files = None
        if files is None:
            read = exchange.start(source.records(), partial(building.scatter, *routing))
            if not is_whole(read):
                raise _Incomplete
        return int(read.total("load"))

    hubs, share = NO_KEYS, 2 * graph.records / blocks
    if scatter(hubs) > 1.5 * share + SMALLEST_HUB:
        hubs = np.sort(np.array(source.hubs(max(share / 4, SMALLEST_HUB)), np.int64))
        if len(hubs):
            exchange.discard("arcs")
            scatter(hubs)
    large = graph.records >= rounding.MOST_ECCENTRIC_HOPS
    built = exchange.run(partial(building.build, blocks, hubs, large), takes=["arcs"])
    arcs_an_edge = 1 if source.one_way else 2
    edges, loops = built.total("arcs") // arcs_an_edge, built.total("loops")
    stats = GraphStats(
        nodes=built.total("nodes"),
        edges=edges,
        isolated=built.total("isolated"),
        loops=loops,
        duplicates=graph.records - loops - edges,
        first=min(built.each("first")),
        lightest=min(built.each("lightest")),
        heaviest=max(built.each("heaviest")),
        total=built.total("total") / arcs_an_edge,
        integral=all(built.each("integral")),
    )
    stats = rounding.with_octaves(stats, chain.from_iterable(built.each("octaves")), arcs_an_edge)
    exchange.secure()  # to read the input again would not give the very same buffers
    return Distributed(stats, hubs, small_world.likely_origin(built.each("survey"), stats))
