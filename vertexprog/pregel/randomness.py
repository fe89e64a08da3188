"""Random numbers that are fresh in each round, and the same when Spark repeats a task.

Spark's own are neither. Its ``rand`` starts from the same seed in every round, and hands its
numbers to the rows in whichever order they arrive. So a program may not use it.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from vertexprog.errors import InputError
from vertexprog.pregel.program import SUPERSTEP
from vertexprog.runtime import checks

if TYPE_CHECKING:
    from pyspark.sql import Column, DataFrame

BITS = 53


def rand(seed: int = 0, *keys: Column | str) -> Column:
    """A uniform number in [0, 1) for each round and each value of the ``keys``, by default ``id``.

    In a message, name what draws: ``rand(5, "src.id")`` is one number for each sender, and
    ``rand(5, "src.id", "dst.id")`` one for each arc. Other seeds give independent numbers.
    """
    from pyspark.sql import functions as F

    start = F.lit(checks.whole("seed", seed, -(2**63), 2**63 - 1)).cast("long")
    hashed = F.xxhash64(start, SUPERSTEP, *keys or ["id"])
    return F.shiftrightunsigned(hashed, 64 - BITS) / float(2**BITS)


def refuse_unrepeatable(part: str, value: Column, table: DataFrame) -> None:
    """Spark lets no aggregate take such an expression, which tells it apart on any session."""
    from pyspark.errors import AnalysisException
    from pyspark.sql import functions as F

    try:
        table.agg(F.count(value)).schema  # noqa: B018
    except AnalysisException as error:  # any other fault is named when the part is used
        if "NONDETERMINISTIC" in str(error).partition("\n")[0].upper():
            keys = ', "src.id", "dst.id"' * ("src" in table.columns and "edge" in table.columns)
            raise InputError(
                f"the program's {part} may give other values when Spark repeats a task, as rand "
                f"and uuid do. Write vertexprog.rand(SEED{keys}), which is the same then, and "
                "fresh in each round"
            ) from None
