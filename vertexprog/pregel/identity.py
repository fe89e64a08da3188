"""What identifies a run of a program, so that it resumes only from a checkpoint of its own."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from vertexprog.pregel.columns import comparable, quoted
from vertexprog.pregel.trees import OUTSIDE, Trees

if TYPE_CHECKING:
    from pyspark.sql import Column, DataFrame, SparkSession

# How the tree of an expression names a function that Spark does not bring itself.
USER_FUNCTION = re.compile(r"user_?defined_?function|PythonUDF|ScalaUDF|UDAF", re.IGNORECASE)
# A function that is named with its database or catalog, in a tree or in SQL.
QUALIFIED = re.compile(
    r'UnresolvedFunction","num-children":\d+,"nameParts":"\[[^\]]*,|function_name: "[^"]*\.|'
    r"[\w`]\s*\.\s*[\w`]+\s*\("
)


def table_identity(table: DataFrame) -> list[str]:
    """The columns of a table, and sums of hashes of its rows, in which order does not matter."""
    from pyspark.sql import functions as F

    sums = (F.sum(hashed(*_parts(table)).cast("decimal(38, 0)")) for hashed in (F.xxhash64, F.hash))
    return [table.schema.simpleString(), *map(str, table.agg(F.count("*"), *sums).collect()[0])]


def table_checksum(table: DataFrame) -> Column:
    """An aggregate that is far quicker to take, to compare two reads within one run."""
    from pyspark.sql import functions as F

    short = F.shiftrightunsigned(F.xxhash64(*_parts(table)), 38)  # 100 billion fit a long
    return F.struct(F.count("*"), F.sum(short))


def _parts(table: DataFrame) -> list[Column]:
    """What a row's hash is made of."""
    from pyspark.sql import functions as F

    parts = []
    for field in table.schema.fields:
        column = F.col(quoted(field.name))
        parts += [column.isNull(), comparable(column, field.dataType)]
        if field.dataType.typeName() in ("array", "map", "struct"):  # a hash skips their nulls
            parts.append(column.cast("string"))
    return parts


def why_unknown(spark: SparkSession, trees: Trees | None) -> str | None:
    """What keeps equal trees from proving that two runs are of one program, if anything."""
    if trees is None:
        return "this platform does not show its expressions"
    text = "\n".join(trees.values())
    words = set(re.findall(r"[^\W\d]\w*", text.lower()))
    if USER_FUNCTION.search(text) or QUALIFIED.search(text) or _calls_registered(spark, words):
        return "it may call a function that is not Spark's own"
    if OUTSIDE.search(text) or any(_is_variable(spark, word) for word in words):
        return "it may read a subquery, a variable, a clock or the session"
    return None


def _calls_registered(spark: SparkSession, words: set[str]) -> bool:
    try:
        rows = spark.sql("SHOW USER FUNCTIONS").collect()
    except Exception:  # a platform may hide its catalog
        return True
    return not words.isdisjoint(row[0].rpartition(".")[2].lower() for row in rows)


def _is_variable(spark: SparkSession, word: str) -> bool:
    from pyspark.errors import AnalysisException

    try:
        spark.sql(f"SELECT system.session.{quoted(word)}").schema  # noqa: B018
    except AnalysisException:
        return False
    return True
