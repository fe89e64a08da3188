"""Column expressions that agree with the kernels bit for bit, and small transfers of arrays."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from pyspark.sql import Column, DataFrame, SparkSession
from pyspark.sql import functions as F

from vertexprog.kernels.hashing import TICKET_BITS
from vertexprog.runtime.arrays import Array, arrow_table
from vertexprog.spark.transfer import from_spark, to_spark

KINDS = {"bigint": np.int64, "double": np.float64}


def ticket(seed: int, salt: int, key: Column) -> Column:
    """See ``kernels.hashing.tickets``."""
    hashed = F.xxhash64(F.lit(seed).cast("long"), F.lit(salt).cast("long"), key)
    return F.shiftrightunsigned(hashed, 64 - TICKET_BITS)


def pair_key(first: Column, second: Column) -> Column:
    """See ``kernels.hashing.pair_keys``."""
    return F.xxhash64(F.least(first, second), F.greatest(first, second))


def to_arrays(frame: DataFrame) -> list[Array]:
    """Collect a table of longs and doubles, which must be small."""
    columns = zip(from_spark(frame).columns, frame.dtypes, strict=True)
    return [np.array(column.to_numpy(), KINDS[kind]) for column, (_, kind) in columns]


def from_arrays(spark: SparkSession, names: Sequence[str], *columns: Array) -> DataFrame:
    """A small table from the driver."""
    return to_spark(spark, arrow_table(dict(zip(names, columns, strict=True))))
