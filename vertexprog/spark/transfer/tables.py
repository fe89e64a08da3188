"""Moving Arrow tables to Spark and back, with no Python on the executors.

Spark 4 does this itself. Spark 3.5 uses Arrow only if a session setting says so, and settings are
the caller's, so there its Arrow routines are called directly.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import pyarrow as pa

from vertexprog.spark import internals
from vertexprog.spark.session import is_connect

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession

# Spark keeps a table below this size inside the query plan, where every row slows every query.
_IN_PLAN = 48 << 20
_PACK = 1 << 14


def to_spark(spark: SparkSession, table: pa.Table) -> DataFrame:
    from pyspark.sql import functions as F
    from pyspark.sql.pandas.types import from_arrow_schema

    narrow = {pa.large_string(): pa.string(), pa.large_binary(): pa.binary()}
    table = table.cast(pa.schema([(f.name, narrow.get(f.type, f.type)) for f in table.schema]))
    session: Any = spark
    schema = from_arrow_schema(table.schema)
    if not len(table):
        return spark.range(0).select(*(F.lit(None).cast(f.dataType).alias(f.name) for f in schema))
    if len(table) > _PACK and table.nbytes < _IN_PLAN:
        packed = to_spark(spark, _packed(table))
        return packed.select(F.inline(F.arrays_zip(*packed.columns))).toDF(*table.column_names)
    if not internals.is_spark_3():
        return session.createDataFrame(table)
    if is_connect(spark):
        return session.createDataFrame(table.to_pandas(), schema)
    return internals.from_pandas_on_spark_3(spark, table.to_pandas(), schema)


def _packed(table: pa.Table) -> pa.Table:
    """The table in a few rows of lists."""
    offsets = pa.array([*range(0, len(table), _PACK), len(table)], pa.int32())
    lists = [pa.ListArray.from_arrays(offsets, c.combine_chunks()) for c in table.columns]
    return pa.Table.from_arrays(lists, [f"c{index}" for index in range(len(lists))])


def from_spark(frame: DataFrame) -> pa.Table:
    source: Any = frame
    if hasattr(type(frame), "toArrow"):
        return source.toArrow()
    from pyspark.sql.pandas.types import to_arrow_schema

    schema = to_arrow_schema(frame.schema)
    if is_connect(frame.sparkSession):
        return pa.Table.from_pandas(source.toPandas(), schema, preserve_index=False)
    batches = internals.batches_on_spark_3(frame)
    return pa.Table.from_batches(batches) if batches else schema.empty_table()
