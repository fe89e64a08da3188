"""Handing Spark a graph that was read in memory."""

from __future__ import annotations

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from vertexprog.graph.checksums import unchanging
from vertexprog.graph.edges import EdgeList, SparkEdges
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
