"""What identifies a run of a program, so that it resumes only from a checkpoint of its own."""

from __future__ import annotations

import re
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from vertexprog.pregel.columns import comparable, quoted
from vertexprog.pregel.program import VertexProgram, expressions
from vertexprog.spark.session import is_connect

if TYPE_CHECKING:
    from pyspark.sql import Column, DataFrame, SparkSession

# How the tree of an expression names a function that Spark does not bring itself.
USER_FUNCTION = re.compile(r"user_?defined_?function|PythonUDF|ScalaUDF|UDAF", re.IGNORECASE)
# Spark numbers expressions, and the variables of lambdas, through the life of a process.
SERIAL_NUMBER = re.compile(r'"id":\d+,"jvmId":"[-\w]+"')
VARIABLE = re.compile(r'(LambdaVariable","num-children":0,"nameParts":"\[|name_parts: ")(\w+)')


def table_identity(table: DataFrame) -> list[str]:
    """The columns of a table, and sums of hashes of its rows, in which order does not matter."""
    from pyspark.sql import functions as F

    sums = (F.sum(hashed(*_parts(table)).cast("decimal(38, 0)")) for hashed in (F.xxhash64, F.hash))
    return [table.schema.simpleString(), *map(str, table.agg(F.count("*"), *sums).collect()[0])]


def table_checksum(table: DataFrame) -> tuple[int, ...]:
    """A shorter sum that is far quicker to take, to compare two reads within one run."""
    from pyspark.sql import functions as F

    short = F.shiftrightunsigned(F.xxhash64(*_parts(table)), 38)  # 100 billion fit a long
    return tuple(table.agg(F.count("*"), F.sum(short)).collect()[0])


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


def program_identity(spark: SparkSession, program: VertexProgram) -> dict[str, str] | None:
    """The text of each expression. None if one calls a UDF, whose code cannot be compared."""
    try:
        texts = {name: _text(spark, value) for name, value in expressions(program).items()}
    except Exception:  # a platform may forbid these calls into its JVM
        return None
    called = {name for text in texts.values() for name in re.findall(r"\w+", text.lower())}
    if any(USER_FUNCTION.search(text) for text in texts.values()) or called & _registered(spark):
        return None
    return {"always_active": str(program.always_active), **texts}


def _registered(spark: SparkSession) -> set[str]:
    """The names of the UDFs that SQL can call."""
    with suppress(Exception):  # a platform may hide its catalog
        rows = spark.sql("SHOW USER FUNCTIONS").collect()
        return {row[0].rpartition(".")[2].lower() for row in rows}
    return set()


def _text(spark: Any, column: Any) -> str:
    """The whole tree of an expression, without what differs between two runs of one script."""
    import pyspark

    if is_connect(spark):
        tree = column.to_plan(spark.client)
        _forget_origins(tree)
        text = str(tree)
    else:
        old = pyspark.__version__ < "4"
        tree = column._jc.expr() if old else spark._jsparkSession.expression(column._jc)
        text = SERIAL_NUMBER.sub("", tree.toJSON())
    numbers: dict[str, int] = {}
    return VARIABLE.sub(
        lambda found: f"{found[1]}{numbers.setdefault(found[2], len(numbers))}", text
    )


def _forget_origins(message: Any) -> None:
    """Spark Connect notes the line of code that made each expression."""
    for field, value in message.ListFields():
        if field.name == "common":
            message.ClearField("common")
        elif field.message_type:
            for inner in [value] if hasattr(value, "ListFields") else value:
                _forget_origins(inner)
