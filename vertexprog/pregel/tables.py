"""The two stored tables of a superstep loop, and the choice of how to join them.

On the executors, vertices are partitioned and sorted by ``id``, and edges by one of their ends. If
the vertices are small enough to broadcast, that end is ``dst``: each message then arises in the
partition of its receiver, and a round shuffles nothing. Otherwise it is ``src``, so that the join
of the senders with their arcs moves no row, and only the merged messages are shuffled.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from vertexprog.pregel.columns import OWN, TEXT, most_bytes, quoted
from vertexprog.pregel.program import ACTIVE
from vertexprog.spark.store import Kept, Store

if TYPE_CHECKING:
    from pyspark.sql import Column, DataFrame

BROADCAST_BYTES = 32 << 20  # a driver with Spark's default heap of 1 GB builds this with ease
ROW_BYTES = 16  # what a row of a broadcast table takes, beside its columns


class EdgeTable(NamedTuple):
    kept: Kept
    frame: DataFrame
    rows: int
    key: str  # the end that they are partitioned and sorted by


class VertexTable(NamedTuple):
    kept: Kept
    frame: DataFrame  # without the columns that the last round added for its own use
    rows: int
    active: int
    longest: dict[str, int]  # the bytes of the longest value in each column of text

    def fits_broadcast(self, rows: float, columns: Iterable[str]) -> bool:
        """Whether so many of the rows, with these columns, are small enough for every executor."""
        schema = self.frame.schema
        sizes = (most_bytes(schema[name].dataType, self.longest.get(name, 0)) for name in columns)
        return is_small(rows, sum(sizes))


def is_small(rows: float, row_bytes: float) -> bool:
    return max(rows, 1) * (ROW_BYTES + row_bytes) <= BROADCAST_BYTES


def stored_edges(
    store: Store, partitions: int, frame: DataFrame, key: str, totals: Mapping[str, Column]
) -> tuple[EdgeTable, dict[str, Any]]:
    """Edges that are in the store already are shared, and others are copied there."""
    from pyspark.sql import functions as F

    if (kept := store.share(frame)) is None:
        placed = frame.repartition(partitions, key).sortWithinPartitions(key)
        kept = store.keep(placed, lazily=True)
        frame = store.view(kept, kept.frame)
    with store.dropping_on_error(kept):
        rows, *values = frame.agg(F.count("*"), *totals.values()).collect()[0]
    return EdgeTable(kept, frame, int(rows), key), dict(zip(totals, values, strict=True))


def stored_vertices(
    store: Store, partitions: int, frame: DataFrame, totals: Mapping[str, Column]
) -> tuple[VertexTable, dict[str, Any]]:
    """Compute and keep ``frame``. The job that does so also takes the ``totals`` of it."""
    from pyspark.sql import functions as F

    def placed(rows: DataFrame) -> DataFrame:
        """Spark skips both steps where the rows are in place already."""
        return rows.repartition(partitions, "id").sortWithinPartitions("id")

    kept = store.keep(placed(frame) if store.keeps_partitioning else frame, lazily=True)
    with store.dropping_on_error(kept):
        fields = kept.frame.schema.fields
        texts = [field.name for field in fields if field.dataType.typeName() in TEXT]
        sizes = [f"coalesce(max(octet_length({quoted(name)})), 0)" for name in texts]
        own = F.expr(f"struct({', '.join(['count(*)', f'count_if({ACTIVE})', *sizes])})")
        counts, *values = kept.frame.agg(own, *totals.values()).collect()[0]
        rows, active, *longest = map(int, counts)  # Spark Connect 3.5 gives NumPy's in a struct
        kept = store.remeasured(kept, rows, placed)
    frame = kept.frame
    if scratch := [field.name for field in fields if field.name.startswith(OWN)]:
        frame = frame.drop(*scratch)
    lengths = dict(zip(texts, longest, strict=True))
    table = VertexTable(kept, store.view(kept, frame), rows, active, lengths)
    return table, dict(zip(totals, values, strict=True))
