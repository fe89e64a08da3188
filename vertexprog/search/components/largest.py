"""The largest component of a graph on Spark. On a tie, the one with the least id is taken."""

from __future__ import annotations

from typing import Any

import numpy as np

from vertexprog.engines.interface import ISLAND_VOLUME, SparkEngine
from vertexprog.graph.checksums import CHECKSUM, checked, unchanging
from vertexprog.graph.edges import SparkEdges
from vertexprog.graph.names import Names
from vertexprog.paper.quotient import QuotientGraph
from vertexprog.runtime.arrays import Array
from vertexprog.spark.store import Kept, Store


def largest_centers(engine: SparkEngine, quotient: QuotientGraph, names: Names) -> Array:
    """The centres of its clusters. Islands and ties need a look at the executors' members."""
    parts, sizes = quotient.parts, quotient.by_component(quotient.clusters.sizes)
    most = sizes.max(initial=0)
    if np.count_nonzero(sizes == most) == 1 and (
        most > ISLAND_VOLUME or not quotient.islands.number
    ):
        return parts.only(int(sizes.argmax())).keys
    from pyspark.sql import functions as F

    firsts, members = parts.keys[parts.starts[:-1]], labelled(engine, quotient)
    ranks = names.restore(members, ["id"]).groupBy("label").agg(F.count("id"), F.min("id"))
    label = ranks.toDF("label", "size", "id").orderBy(F.desc("size"), "id").take(1)[0].label
    at = np.flatnonzero(firsts == label)
    return parts.only(int(at[0])).keys if len(at) else np.array([label])


def labelled(engine: SparkEngine, quotient: QuotientGraph) -> Any:
    """A table of ``id, label``. A component's label is the first of its centres in the quotient."""
    from vertexprog.spark.expressions import from_arrays

    parts, members = quotient.parts, engine.assignment()
    labels = np.repeat(parts.keys[parts.starts[:-1]], np.diff(parts.starts))
    known = from_arrays(members.sparkSession, ["center", "label"], parts.keys, labels)
    return members.join(known, "center", "left").selectExpr(
        "id", "coalesce(label, center) AS label"
    )


def within(
    edges: SparkEdges, engine: SparkEngine, centers: Array, store: Store
) -> tuple[SparkEdges, Kept]:
    """The edges in these clusters, and the table that they need. The engine's own are dropped."""
    from vertexprog.engines.shared.pieces import members_of

    members = store.keep(members_of(engine, centers))
    store.clear(members)
    marked = members.frame.selectExpr("id AS src", "true AS inside")
    both = edges.edges.join(marked, "src", "left")
    totals = "count(inside)", f"sum(IF(inside, {CHECKSUM}, 0L))"
    records, checksum = checked(both, edges.edge_checksum, *totals)
    inside = edges.edges.join(marked, "src", "semi")
    alone = None if records else unchanging(members.frame)  # with no record, it is one vertex
    checksums = checksum or 0, int(not records)
    return SparkEdges(inside, alone, records, edges.names, edges.reading, *checksums), members
