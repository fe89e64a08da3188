"""When a program has converged.

As in Pregel, that is when no vertex is active. Vertices may also stay active for good, as those of
an ``always_active`` program do. A *quiet* round, which changes nothing, then ends the program if
the next would be the same round again. That is so unless the program reads the round's number, be
it through an aggregate. A program with a ``halt`` has said what it waits for, so it goes on.
"""

from __future__ import annotations

from contextlib import suppress
from typing import TYPE_CHECKING

from vertexprog.pregel.program import ACTIVE, SUPERSTEP, VertexProgram
from vertexprog.pregel.trees import OUTSIDE, Trees, may_read
from vertexprog.spark import internals
from vertexprog.spark.session import is_connect

if TYPE_CHECKING:
    from pyspark.sql import DataFrame


class Ending:
    """``whole`` has the columns of the vertices, and those that a round adds."""

    def __init__(self, program: VertexProgram, trees: Trees | None, whole: DataFrame) -> None:
        timed = trees is None or any(
            may_read(tree, SUPERSTEP) or OUTSIDE.search(tree) for tree in trees.values()
        )
        self._ends_when_quiet = program.halt is None and not timed
        self._ends_at_rest = program.halt is None or not _resting_may_send(program, whole)

    def has_converged(self, updates: int, active_before: int, active: int) -> bool:
        """After a round. With no updates, the active vertices can only have become fewer."""
        if not active:
            return self._ends_at_rest
        return self._ends_when_quiet and not updates and active == active_before


def _resting_may_send(program: VertexProgram, whole: DataFrame) -> bool:
    """Unless Spark's optimiser proves that ``senders`` is false wherever ``_active`` is."""
    from pyspark.sql import functions as F

    if program.senders is None:
        return False
    resting = whole.withColumns({ACTIVE: F.lit(False), SUPERSTEP: F.hash("id")})
    query = resting.where(F.when(program.senders, True))
    with suppress(Exception):  # a platform may hide its plans
        if is_connect(whole.sparkSession):
            plan = internals.physical_plan_on_connect(query)
        else:
            plan = internals.physical_plan(query)
        return not plan.startswith("LocalTableScan <empty>")
    return True
