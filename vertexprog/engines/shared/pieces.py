"""Handing small components of a graph on Spark to the driver, a bounded batch at a time."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from vertexprog.engines.interface import SparkEngine
from vertexprog.graph.csr import Graph, graph_of
from vertexprog.runtime.arrays import Array
from vertexprog.spark.expressions import from_arrays, to_arrays
from vertexprog.spark.store import Store


def small_components(
    store: Store,
    arcs: Callable[[], DataFrame],
    members: DataFrame,
    islands: DataFrame | None,
    chosen: tuple[Array, Array],
    floor: float,
    edges: int,
) -> Iterator[Graph]:
    """See ``SparkEngine.pieces``.

    ``members`` has ``id, center, dist, degree``; ``islands`` has the ``center`` of each cluster
    that the driver was not given; ``chosen`` holds centres and their labels.
    """
    wanted = from_arrays(store.spark, ("center", "label"), *chosen)
    if islands is not None:
        # Two members are at most the sum of their own distances from the centre apart.
        alone = members.join(islands.select("center"), "center").groupBy("center")
        spread = alone.agg(F.least(2 * F.max("dist"), F.sum("dist")).alias("bound"))
        open_ = spread.where(F.col("bound") > floor)
        wanted = wanted.union(open_.select("center", F.col("center").alias("label")))
    ends = store.keep(members.join(wanted, "center").selectExpr("id AS src", "label", "degree"))
    batches = -(-(ends.frame.agg(F.sum("degree")).collect()[0][0] or 0) // (2 * edges))
    if batches:
        inside = arcs().where("src < dst").join(ends.frame, "src")
        batch = F.pmod(F.xxhash64("label"), F.lit(batches)).alias("batch")
        kept = store.keep(inside.select("src", "dst", "weight", batch))
        for number in range(batches):
            src, dst, weight = to_arrays(kept.frame.where(F.col("batch") == number).drop("batch"))
            if len(src):
                yield graph_of(src, dst, weight)
        store.drop(kept)
    store.drop(ends)


def members_of(engine: SparkEngine, centers: Array) -> DataFrame:
    """The ``id`` of each vertex in these clusters."""
    members = engine.assignment()
    wanted = from_arrays(members.sparkSession, ["center"], centers)
    return members.join(F.broadcast(wanted), "center").select("id")
