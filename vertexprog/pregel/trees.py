"""The text of a program's expressions, and what it shows of them."""

from __future__ import annotations

import re
from collections.abc import Collection
from typing import TYPE_CHECKING, Any

from vertexprog.pregel.program import VertexProgram, expressions, is_column
from vertexprog.spark import internals
from vertexprog.spark.session import is_connect

if TYPE_CHECKING:
    from pyspark.sql import Column, SparkSession

# Spark numbers expressions, and PySpark the variables of lambdas, through the life of a process.
SERIAL_NUMBER = re.compile(r'"id":\d+,"jvmId":"[-\w]+"')
VARIABLE = re.compile(
    r'(LambdaVariable","num-children":0,"nameParts":"\[|name_parts: ")([xyz]_\d+)\b'
)
# What may have another value in the next query: a subquery, a clock, or the session's state.
OUTSIDE = re.compile(
    r"subquery|expressions\.Exists|\b(select|table)\b|\(\s*from\b|\$\{|\bidentifier\s*\(|"
    r"\b(now|today|tomorrow|yesterday|curdate|getdate|local_?timestamp|unix_?timestamp|"
    r"(session_)?user|current_?(date|time|timestamp|timezone|user|catalog|database|schema))\b",
    re.IGNORECASE,
)
# A star takes in every column, so it reads ``_superstep`` too. The one in count(*) does not.
_STAR = re.compile(r"unresolved_?(star|regex)|(?<!count)\(\s*\*|,\s*\*\s*[,)]", re.IGNORECASE)

Trees = dict[str, str]  # by the name of the program's part


def trees_of(spark: SparkSession, program: VertexProgram, columns: Collection[str]) -> Trees | None:
    """Equal trees mean equal expressions over these columns. None if the platform hides them."""
    try:
        trees = {name: tree_of(spark, value) for name, value in expressions(program).items()}
    except Exception:  # a platform may forbid these calls into its JVM
        return None
    trees = {name: _renumbered(tree, columns) for name, tree in trees.items()}
    return {"always_active": str(program.always_active), **trees}


def may_read(tree: str, column: str) -> bool:
    return column in tree.lower() or bool(_STAR.search(tree))


def names(spark: SparkSession, value: Column, column: str) -> bool:
    """Whether an expression has a column's name in it."""
    try:
        return column in tree_of(spark, value).lower()
    except Exception:  # likewise
        return column in str(value).lower()


def tree_of(spark: Any, column: Any) -> str:
    """The whole tree of an expression, without what differs between two runs of one script."""
    if not is_column(column):  # a constant, or a condition as text
        return repr(column)
    if is_connect(spark):
        tree = column.to_plan(spark.client)
        _forget_origins(tree)
        return str(tree)
    return SERIAL_NUMBER.sub("", internals.expression_json(spark, column))


def _renumbered(tree: str, columns: Collection[str]) -> str:
    """Inside a lambda of SQL, a column looks like a variable, and must keep its name."""
    numbers: dict[str, int] = {}
    taken = {column.lower() for column in columns}

    def number(found: re.Match[str]) -> str:
        if found[2] in taken:
            return found[0]
        return f"{found[1]}{numbers.setdefault(found[2], len(numbers))}"

    return VARIABLE.sub(number, tree)


def _forget_origins(message: Any) -> None:
    """Spark Connect notes the line of code that made each expression."""
    for field, value in message.ListFields():
        if field.name == "common":
            message.ClearField("common")
        elif field.message_type:
            for inner in [value] if hasattr(value, "ListFields") else value:
                _forget_origins(inner)
