"""Moving a graph that has been read from this process to Spark, or from Spark to this process."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from vertexprog.graph.checksums import checked_pieces, unchanging
from vertexprog.graph.edges import EdgeList, SparkEdges
from vertexprog.graph.numbering import KeyTable
from vertexprog.graph.spool import Spool
from vertexprog.graph.stream import UNWATCHED, Batch, EdgeStream, Size, Watch
from vertexprog.io.buffers import narrowed, numbers_of
from vertexprog.io.ids.hashed import Hashed
from vertexprog.runtime.arrays import Array, to_arrow
from vertexprog.spark.transfer import to_spark


def upload(spark: SparkSession, edges: EdgeList) -> SparkEdges:
    """A graph in memory, on Spark, under the same keys."""
    columns = {"src": to_arrow(edges.src), "dst": to_arrow(edges.dst)}
    if edges.weight is not None:
        columns["weight"] = to_arrow(edges.weight)
    frame = to_spark(spark, pa.table(columns)).select(
        F.col("src").cast("long"),
        F.col("dst").cast("long"),
        (F.lit(1.0) if edges.weight is None else F.col("weight")).alias("weight"),
    )
    vertices, declared, records = None, 0, len(edges.src)
    if edges.vertices is not None:
        vertices, declared = _upload_vertices(spark, edges.vertices), len(edges.vertices)
    frame, names = unchanging(frame), edges.names
    return SparkEdges(frame, vertices, records, names, edges.reading, records, declared, True)


def _upload_vertices(spark: SparkSession, keys: Array) -> DataFrame:
    keys = np.sort(keys.astype(np.int64))
    first, last = (int(keys[0]), int(keys[-1])) if len(keys) else (0, -1)
    if last - first + 1 == len(keys) and last < 2**63 - 1 and (np.diff(keys) == 1).all():
        return unchanging(spark.range(first, last + 1))
    return unchanging(to_spark(spark, pa.table({"id": to_arrow(keys)})))


def download(edges: SparkEdges, watch: Watch = UNWATCHED) -> EdgeStream:
    """A graph on Spark, spooled here, under the keys that a reader in memory would give it."""
    watch.expect(Size(edges.records))
    names, slots = edges.names, None
    if isinstance(names, Hashed):
        count, size = names.measure()
        watch.expect(Size(edges.records, count, 0, size))
        watch.reserve(3 * size + 48 * count)
        hashes, names = names.fetched()
        slots = KeyTable(hashes)

    def keys(column: pa.Array) -> Array:
        values = numbers_of(column)
        return np.array(narrowed(values)) if slots is None else slots.of(values)

    def pieces(frame: DataFrame, checksum: int, rows: int) -> Iterator[pa.RecordBatch]:
        return checked_pieces(frame, checksum, rows, rows * (8 * len(frame.columns) + 1))

    weighted, spool = edges.reading.weighted, Spool(watch, edges.records)
    frame = edges.edges if weighted else edges.edges.drop("weight")
    for batch in pieces(frame, edges.edge_checksum, edges.records):
        weight = np.array(numbers_of(batch["weight"])) if weighted else None
        spool.add(Batch(keys(batch["src"]), keys(batch["dst"]), weight))
    vertices = None
    if edges.vertices is not None:
        watch.reserve(16 * (count := edges.vertices.count()))
        found = (keys(b["id"]) for b in pieces(edges.vertices, edges.vertex_checksum, count))
        vertices = np.concatenate([np.empty(0, np.int32), *found])
    return spool.stream(vertices, names, edges.reading)
