"""A folder of parts that the driver writes, because the executors cannot.

The table comes here in pieces, so it need not fit in memory.
"""

from __future__ import annotations

import uuid
from collections.abc import Callable, Iterator
from pathlib import Path

import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from vertexprog.spark.transfer import from_spark
from vertexprog.spark.transfer.pieces import in_pieces

PART_BYTES = 128 << 20


def write(
    frame: DataFrame, folder: str, suffix: str, save: Callable[[pa.Table, str], None]
) -> None:
    """The files are named as Spark names its own, so that --overwrite knows them for an output."""
    Path(folder).mkdir()
    job = uuid.uuid4()
    for number, table in enumerate(_tables(frame)):
        save(table, str(Path(folder, f"part-{number:05}-{job}-c000{suffix}")))
    Path(folder, "_SUCCESS").touch()


def _tables(frame: DataFrame) -> Iterator[pa.Table]:
    """Even a table with no rows has a part, which names its columns."""
    batches: list[pa.RecordBatch] = []
    size = 0
    for batch in in_pieces(frame, _size_of(frame)):
        if size >= PART_BYTES:
            yield pa.Table.from_batches(batches)
            batches, size = [], 0
        batches.append(batch)
        size += batch.nbytes
    yield pa.Table.from_batches(batches) if batches else from_spark(frame.limit(0))


def _size_of(frame: DataFrame) -> int:
    """About the bytes that the rows take in Arrow."""
    size = F.lit(8 * len(frame.columns))
    numbered = frame.toDF(*(f"c{index}" for index in range(len(frame.columns))))
    for name, kind in numbered.dtypes:
        if kind in ("string", "binary"):
            size += F.coalesce(F.octet_length(name), F.lit(0))
    return int(numbered.agg(F.sum(size)).collect()[0][0] or 0)
