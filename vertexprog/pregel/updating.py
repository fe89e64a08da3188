"""The second half of a round: each vertex applies the update to the message that it heard."""

from __future__ import annotations

from functools import reduce
from operator import or_
from typing import TYPE_CHECKING

from vertexprog.errors import InputError
from vertexprog.pregel.columns import OWN, Spelling, comparable, needs_other_form, quoted
from vertexprog.pregel.program import ACTIVE, MESSAGE, VertexProgram
from vertexprog.pregel.reads import blaming, resolved
from vertexprog.pregel.sending import MERGED, SENDS

if TYPE_CHECKING:
    from pyspark.sql import Column, DataFrame

HEARD = f"{OWN}heard"  # how many messages came
HEARS, ACCEPTS, UPDATED = f"{OWN}hears", f"{OWN}accepts", f"{OWN}updated"


class Updating:
    """A program's update, prepared once for vertices with these ``columns``."""

    def __init__(self, program: VertexProgram, columns: list[str], spelling: Spelling) -> None:
        from pyspark.sql import functions as F

        self._program, self._columns = program, columns
        self._new: dict[str, str] = {}  # each updated column, and the one that holds its new value
        self._accepts, self._accepted = None, F.col(HEARS)
        if program.accept is not None:
            accepts = F.when(F.col(HEARS) & program.accept, True).otherwise(False)
            self._accepts, self._accepted = accepts.alias(ACCEPTS), F.col(ACCEPTS)
        self._values = []
        for given, value in program.update.items():
            name = spelling.find(given, columns)
            if name is None:
                shown = [column for column in columns if column != ACTIVE]
                raise InputError(f"the vertices have no column {given!r}, only {shown}")
            if spelling.key(name) in ("id", ACTIVE) or name in self._new:
                raise InputError(f"a program's update cannot set {given!r}, or set it twice")
            self._new[name] = f"{OWN}new{len(self._new)}"
            chosen = F.when(self._accepted, value).otherwise(F.col(quoted(name)))
            self._values.append(chosen.alias(self._new[name]))
        self._updated: Column | None = None

    def applied(self, vertices: DataFrame, inbox: DataFrame) -> DataFrame:
        """The vertices after the round, with the columns ``HEARD`` and ``UPDATED``."""
        # Spark renames the columns of a join's right side, after which a cache is not recognised.
        table = inbox.join(vertices, "id", "right").selectExpr(
            "*",
            f"IF({MERGED}.count > 0, {MERGED}.{MESSAGE}, NULL) AS {MESSAGE}",
            f"coalesce({MERGED}.count, 0) AS {HEARD}",
            f"{self._program.always_active} OR coalesce({MERGED}.count, 0) > 0 AS {HEARS}",
        )
        if self._accepts is not None:
            with blaming("accept"):
                table = resolved(table.select("*", self._accepts))
        with blaming("update"):
            table = resolved(table.select("*", *self._values))
        if self._updated is None:
            self._updated = self._is_updated(table).alias(UPDATED)
        return table.select("*", self._updated).selectExpr(*self._outcome(), HEARD, UPDATED)

    def _is_updated(self, table: DataFrame) -> Column:
        from pyspark.sql import functions as F

        if self._program.accept is not None and not self._program.always_active:
            return self._accepted
        changes, schema = [], table.schema
        for name, new in self._new.items():
            before, kind = F.col(quoted(name)), schema[new].dataType
            if needs_other_form(kind):
                before = comparable(before.cast(kind), kind)
            changes.append(~comparable(F.col(new), kind).eqNullSafe(before))
        return self._accepted & reduce(or_, changes)

    def _outcome(self) -> list[str]:
        stays = "true" if self._program.always_active else f"{ACTIVE} AND NOT {SENDS}"
        values = {name: f"IF({UPDATED}, {new}, {quoted(name)})" for name, new in self._new.items()}
        values[ACTIVE] = f"{UPDATED} OR {stays}"
        return [
            f"{values[name]} AS {quoted(name)}" if name in values else quoted(name)
            for name in self._columns
        ]
