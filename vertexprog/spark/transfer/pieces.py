"""Bringing a table of any size to the driver, in pieces that ``maxResultSize`` allows.

That limit is on what one job returns, so each piece is a job of its own. A piece is the rows whose
hash has one remainder, so it is the same piece whatever Spark has to compute again. A classic
session cuts all pieces in one shuffle. Spark Connect cannot fetch one partition of a table, so
there each piece is a query.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from vertexprog.runtime.arrays import to_arrow
from vertexprog.runtime.memory import in_bytes
from vertexprog.spark import internals
from vertexprog.spark.scope import borrowed
from vertexprog.spark.session import is_connect, setting
from vertexprog.spark.transfer.tables import from_spark

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession

LIMIT = "spark.driver.maxResultSize"
LARGEST_PIECE = 256 << 20
LARGEST_FETCH = 32 << 20  # the driver's heap holds a few copies of it
TASKS_A_FETCH = 4
MOST_SPLITS = 3


def in_pieces(frame: DataFrame, size: int) -> Iterator[pa.RecordBatch]:
    """The rows in any order. In Arrow they take about ``size`` bytes."""
    spark = frame.sparkSession
    allowed = allowed_bytes(spark)
    fetch = min(allowed, LARGEST_FETCH)
    if size > fetch and not is_connect(spark):
        count = TASKS_A_FETCH * -(-size // fetch)
        if (batches := _shuffled(frame, count)) is not None:
            for first in range(0, count, TASKS_A_FETCH):
                yield from _fetched(frame, batches, count, range(first, first + TASKS_A_FETCH))
            batches.cleanShuffleDependencies(False)
            return
    count = -(-size // allowed) or 1
    for remainder in range(count):
        yield from _by_hash(frame, count, remainder, MOST_SPLITS)


def allowed_bytes(spark: SparkSession) -> int:
    """What one job should return: half of the limit, since pieces are only about equal."""
    limit = in_bytes(setting(spark, LIMIT) or "1g")
    return min(max(limit // 2, 1024), LARGEST_PIECE) if limit else LARGEST_PIECE


def _shuffled(frame: DataFrame, count: int) -> Any:
    """The JVM's RDD of Arrow batches, whose partition i is the piece with the remainder i.

    None where the platform does not let Python at the JVM's batches.
    """
    plain = {
        "spark.sql.execution.arrow.useLargeVarTypes": "false",
        "spark.sql.execution.arrow.compression.codec": "none",
    }
    try:
        with borrowed(frame.sparkSession, plain):
            return internals.arrow_rdd(frame.repartition(count, *frame.columns))
    except Exception as error:
        if hasattr(error, "java_exception") or "py4j" not in type(error).__module__:
            raise  # the query failed, and not the call
        return None


def _fetched(frame: DataFrame, batches: Any, count: int, pieces: range) -> Iterator[pa.RecordBatch]:
    """Some of those pieces, in one job."""
    from pyspark.sql.pandas.types import to_arrow_schema

    schema = to_arrow_schema(frame.schema)
    try:
        messages = internals.collect_partitions(frame.sparkSession, batches, pieces)
    except Exception as error:
        if LIMIT not in str(error):
            raise
        for remainder in pieces:
            yield from _by_hash(frame, count, remainder, MOST_SPLITS)
        return
    for message in messages:
        yield pa.ipc.read_record_batch(pa.py_buffer(message), schema)


def _by_hash(frame: DataFrame, count: int, remainder: int, splits: int) -> Iterator[pa.RecordBatch]:
    """A piece that turns out too large, under a limit that was hidden perhaps, is split."""
    piece = frame if count == 1 else frame.where(f"pmod(hash(*), {count}) = {remainder}")
    try:
        table = from_spark(piece)
    except Exception as error:
        if LIMIT not in str(error):
            raise
    else:
        yield from table.to_batches()
        return
    if splits:
        for more in range(8):
            yield from _by_hash(frame, 8 * count, remainder + more * count, splits - 1)
        return
    # No hash parts the copies of one row, so they come as a count.
    counted = from_spark(piece.groupBy(*piece.columns).count())
    ends = np.cumsum(counted.columns[-1].to_pylist())
    for at in range(0, int(ends[-1]) if len(ends) else 0, 1 << 18):
        chosen = np.searchsorted(ends, np.arange(at, min(at + (1 << 18), ends[-1])), "right")
        yield from counted.select(piece.columns).take(to_arrow(chosen)).to_batches()
