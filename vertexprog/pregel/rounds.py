"""One round of a vertex program: aggregate, test ``halt``, send, and update."""

from __future__ import annotations

from contextlib import ExitStack
from functools import partial
from typing import TYPE_CHECKING, Any

from vertexprog.pregel.columns import Spelling
from vertexprog.pregel.program import (
    ACTIVE,
    AGGREGATED,
    SUPERSTEP,
    VertexProgram,
    expressions,
    is_column,
)
from vertexprog.pregel.randomness import refuse_unrepeatable
from vertexprog.pregel.reads import blaming, resolved
from vertexprog.pregel.sending import SENDS, Senders, Sending
from vertexprog.pregel.tables import EdgeTable, VertexTable
from vertexprog.pregel.updating import Updating
from vertexprog.spark.store import Store

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession

ON_ARCS = ("when", "message", "message_to_source")
ON_VERTICES = ("senders", "accept", "update", "halt")  # Spark itself checks aggregates


class PreparedRound:
    """All that a round needs and that stays the same while the tables keep their columns."""

    def __init__(self, program: VertexProgram, vertices: DataFrame, edges: DataFrame) -> None:
        from pyspark.sql import functions as F
        from pyspark.sql.types import StructType

        spark, self._program = vertices.sparkSession, program
        self.whole = whole = _with_globals(aggregated(program, vertices, 0), 0, vertices)
        globals_ = StructType(whole.schema.fields[len(vertices.columns) :])
        self.sending = Sending(spark, program, vertices.schema, edges.schema, globals_)
        self._updating = Updating(program, vertices.columns, Spelling(spark))
        sends = F.col(ACTIVE) if program.senders is None else program.senders
        self._sends = F.when(sends, True).otherwise(False).alias(SENDS)
        if program.senders is not None:
            with blaming("senders"):
                resolved(whole.select(self._sends))

    def check_repeatable(self) -> None:
        """Refuse an expression whose value may change when a task is repeated."""
        parts = {k: v for k, v in expressions(self._program).items() if is_column(v)}
        arcs = self.sending.blank_arcs()
        for part in parts.keys() & ON_ARCS:
            refuse_unrepeatable(part, parts[part], arcs)
        heard = self.whole.crossJoin(self.sending.blank_inbox())
        for part, value in parts.items():
            if part.startswith(ON_VERTICES):
                refuse_unrepeatable(part, value, heard)

    def run(
        self,
        store: Store,
        engine: str,
        vertices: VertexTable,
        edges: EdgeTable,
        superstep: int,
        held: ExitStack,
    ) -> tuple[DataFrame | None, dict[str, Any]]:
        """The vertices after the round, or None if it halts, and the aggregates before it.

        The vertices must be read before ``held`` closes.
        """
        from pyspark.sql import functions as F

        program, table, active = self._program, vertices.frame, vertices.active
        if program.always_active and active < vertices.rows:
            table, active = table.withColumn(ACTIVE, F.lit(True)), vertices.rows
            vertices = vertices._replace(frame=table)
        if (totals := aggregated(program, table, superstep)) is not None:
            kept = store.keep(totals, lazily=True)
            held.callback(store.drop, kept)
            totals = kept.frame
        with_globals = partial(_with_globals, totals, superstep)
        halts, values = verdict(store.spark, program, totals, superstep)
        if halts:
            return None, values

        if program.senders is None:
            sending = table.select("*", self._sends)
            table = with_globals(sending)
        else:
            table = sending = with_globals(table).select("*", self._sends)
        everyone = program.senders is None and active == vertices.rows
        most = active if program.senders is None else vertices.rows
        senders = Senders(store, vertices, edges, sending, most, everyone, with_globals)
        if engine == "sql":
            inbox = self.sending.by_sql(senders)
        else:
            inbox = self.sending.by_graphframes(senders, held)
        return self._updating.applied(table, inbox.hint(store.join)), values


def aggregated(program: VertexProgram, vertices: DataFrame, superstep: int) -> DataFrame | None:
    """One row with the struct ``_aggregated``. It stays on Spark, so any type is kept exactly."""
    from pyspark.sql import functions as F

    if not program.aggregators:
        return None
    values = F.struct(*(value.alias(name) for name, value in program.aggregators.items()))
    with blaming("aggregators"):
        groups = _with_globals(None, superstep, vertices).groupBy(SUPERSTEP)
        return resolved(groups.agg(values.alias(AGGREGATED)).select(AGGREGATED).limit(1))


def verdict(
    spark: SparkSession, program: VertexProgram, totals: DataFrame | None, superstep: int
) -> tuple[bool, dict[str, Any]]:
    """Whether the program halts before a round, and the values of its ``aggregated`` totals."""
    from pyspark.sql import functions as F

    if program.halt is None and totals is None:
        return False, {}
    test = F.lit(False) if program.halt is None else program.halt & F.lit(superstep > 0)
    row = _with_globals(totals, superstep, spark.range(0, 1, 1, 1))
    with blaming("halt"):
        row = resolved(row.select(test, *[AGGREGATED] * (totals is not None)))
    for halts, *values in row.collect():
        return bool(halts), values[0].asDict() if values else {}
    return False, {}  # with no vertices there are no totals


def _with_globals(totals: DataFrame | None, superstep: int, table: DataFrame) -> DataFrame:
    table = table.selectExpr("*", f"{superstep} AS {SUPERSTEP}")
    return table if totals is None else table.crossJoin(totals.hint("broadcast"))
