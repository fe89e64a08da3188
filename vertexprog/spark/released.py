"""Tables that the user still holds after they were freed. Spark would blame a lost executor."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

from vertexprog.spark import internals
from vertexprog.spark.session import is_connect

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession

RELEASED = (
    "this table was released, by release(), the end of a with block, or the next step of its "
    "Supersteps. Write, collect or cache what you need before that"
)
_released: WeakKeyDictionary[Any, set[int]] = WeakKeyDictionary()  # RDDs, by their context


@contextmanager
def revoking(frames: Iterable[DataFrame]) -> Iterator[None]:
    """For the block that frees these DataFrames. Each then says so when it is read."""
    blanks = [(frame, _blank_for(frame)) for frame in frames]
    yield
    for frame, blank in blanks:
        vars(frame).update(vars(blank))


def _blank_for(frame: Any) -> DataFrame:
    """A table with the same columns, which raises. One that the user has cached still works."""
    from pyspark.sql import functions as F

    with suppress(Exception):  # a stopped session says so itself
        if not is_connect(spark := frame.sparkSession):
            with suppress(Exception):  # a table in a folder has no RDD
                _released.setdefault(spark.sparkContext, set()).add(internals.rdd_of(frame).id())
            if frame.is_cached:
                return frame
        # Both its filter and its columns raise, since the optimiser may drop either.
        failure = F.raise_error(RELEASED)
        row = spark.range(0, 1, 1, 1).where(failure.cast("long") == F.col("id"))
        return row.select(*(failure.cast(f.dataType).alias(f.name) for f in frame.schema))
    return frame


def reads_released(error: BaseException, spark: SparkSession) -> bool:
    """Whether a query failed on such a table, or on one that was made from it."""
    lost = set(map(int, re.findall(r"\brdd_(\d+)_\d+", str(error))))
    with suppress(Exception):  # Spark Connect has no context
        if not lost.isdisjoint(_released.get(spark.sparkContext, ())):
            return True
    return RELEASED in str(error) or "DATAFRAME_NOT_FOUND" in str(error)
