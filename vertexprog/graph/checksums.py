"""Checking that every read of a graph on Spark finds what the first read found.

Each row carries a short hash of what it was made from, in the column ``checksum``. The scan that
checks the input adds these up, and so does each later reader, in the very query whose rows it
uses. A sum depends on neither order nor partitioning. Rows that cannot change carry 1.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from vertexprog.graph.edges import SparkEdges
from vertexprog.graph.stream import changed

if TYPE_CHECKING:
    import pyarrow as pa
    from pyspark.sql import Column, DataFrame

CHECKSUM = "checksum"
BITS = 28  # so that the sum over 30 billion rows, each counted twice, fits a long


def checksum_of(*columns: Column | str) -> Column:
    from pyspark.sql import functions as F

    return F.shiftrightunsigned(F.xxhash64(*columns), 64 - BITS).alias(CHECKSUM)


def unchanging(frame: DataFrame) -> DataFrame:
    """A table that is generated or uploaded, with checksums that add up to its number of rows."""
    return frame.selectExpr("*", f"1L AS {CHECKSUM}")


def total() -> Column:
    from pyspark.sql import functions as F

    return F.coalesce(F.sum(CHECKSUM), F.lit(0))


def checked(frame: DataFrame, checksum: int, *aggregates: str) -> list[Any]:
    """Aggregates of a table, from a scan whose checksums add up to ``checksum``."""
    from pyspark.sql import functions as F

    found, *values = frame.agg(total(), *map(F.expr, aggregates)).collect()[0]
    if found != checksum:
        raise changed()
    return values


def checked_pieces(
    frame: DataFrame, checksum: int, rows: int, size: int
) -> Iterator[pa.RecordBatch]:
    """A table of about ``size`` bytes, fetched in pieces. Use none until the last has come."""
    import pyarrow.compute as pc

    from vertexprog.spark.transfer.pieces import in_pieces

    for batch in in_pieces(frame, size):
        checksum -= pc.sum(batch[CHECKSUM]).as_py() or 0
        rows -= len(batch)
        yield batch
    if checksum or rows:
        raise changed()


def distinct_ids(edges: DataFrame, vertices: DataFrame | None) -> DataFrame:
    """Each ``id`` once. Its checksums add up to twice those of the two tables."""
    ids = edges.selectExpr("explode(array(src, dst)) AS id", CHECKSUM)
    if vertices is not None:
        ids = ids.union(vertices.selectExpr("id", f"2 * {CHECKSUM}"))
    return ids.groupBy("id").agg(total().alias(CHECKSUM))


def content_sums(edges: SparkEdges) -> list[str]:
    """Longer sums of hashes, by which a checkpoint knows its graph. It checks the edges too."""
    found = _sums(edges.edges, "count_if(weight >= 0)")
    more = [0] if edges.vertices is None else _sums(edges.vertices, "count(*)")
    if (found[0], more[0]) != (edges.edge_checksum, edges.vertex_checksum):
        raise changed()
    return [str(value) for value in (*found[1:], *more[1:])]


def _sums(table: DataFrame, count: str) -> list[Any]:
    """The table's checksum, its ``count``, and the exact sums of two hashes of its rows.

    Each hash is added up in three parts, which cannot overflow. Decimals would be far slower.
    """
    from pyspark.sql import functions as F

    columns = ", ".join(table.drop(CHECKSUM).columns)
    table = table.selectExpr("*", f"xxhash64({columns}) AS a", f"bigint(hash({columns})) AS b")
    parts = ("{} & 4194303", "shiftright({}, 22) & 4194303", "shiftright({}, 44)")
    sums = (F.expr(f"sum({part.format(name)})") for name in "ab" for part in parts)
    checksum, rows, *values = table.agg(total(), F.expr(count), *sums).collect()[0]
    whole = (low + (mid << 22) + (top << 44) for low, mid, top in (values[:3], values[3:]))
    return [checksum, rows, *((None, None) if values[0] is None else whole)]
