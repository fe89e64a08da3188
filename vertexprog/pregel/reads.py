"""What a program's expressions read, so that a round ships only those columns.

The expressions are applied to a blank table, and Spark's optimiser shows which of its columns are
still used. Spark Connect does not show its plans. There a whole struct counts as read if the
expressions cannot be resolved without it, and the optimiser prunes the rest as the round runs.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any

from vertexprog.errors import InputError
from vertexprog.pregel.columns import OWN, quoted
from vertexprog.spark import internals
from vertexprog.spark.session import first_cause, is_connect

if TYPE_CHECKING:
    from pyspark.sql import Column, DataFrame, SparkSession
    from pyspark.sql.types import StructType

Fields = dict[str, list[str]]  # for each struct that is read, the names of the fields that are
HINTS = {
    "NONDETERMINISTIC": "For random numbers, write vertexprog.rand(SEED).",
    "^(message|when).* `id` cannot": 'An arc has src.id and dst.id, as in rand(SEED, "src.id").',
    "`_degree`": "Only initial can read _degree, so keep it in a column there.",
    "^active.* `[^`]*[ =<>][^`]*` cannot": "For SQL, write functions.expr(...).",
}


@contextmanager
def blaming(part: str) -> Iterator[None]:
    """An expression that Spark cannot resolve is a fault in this ``part`` of the program."""
    from pyspark.errors import AnalysisException

    try:
        yield
    except AnalysisException as error:
        cause = re.sub(r" ?SQLSTATE: \w+.*", "", first_cause(error))
        cause += "".join(
            f" {hint}" for sign, hint in HINTS.items() if re.search(sign, f"{part}: {cause}")
        )
        raise InputError(f"the program's {part} cannot be evaluated: {cause}") from None


@contextmanager
def without_pandas_aggregates() -> Iterator[None]:
    """A round counts its messages beside the merge, and Spark allows that with its own alone."""
    try:
        yield
    except Exception as error:
        if re.search("PANDAS_UDF_PLACEMENT|group aggregate pandas UDF", str(error)):
            raise InputError(
                "a pandas aggregate cannot stand beside Spark's own in a round. Collect the values "
                "for an ordinary UDF, as in merge=lambda m: my_udf(functions.collect_list(m))"
            ) from None
        raise


def resolved(frame: DataFrame) -> DataFrame:
    """Have Spark Connect resolve a query now, as a classic session does."""
    if is_connect(frame.sparkSession):
        frame.schema  # noqa: B018
    return frame


def nested(struct: str, fields: Mapping[str, str]) -> str:
    """SQL for a struct whose ``fields``, by name, are other columns."""
    parts = (f"{column} AS {quoted(name)}" for name, column in fields.items())
    return f"struct({', '.join(parts)}) AS {struct}"


class Probe:
    """A blank table with the ``structs``, and with the fields of ``beside`` as plain columns."""

    def __init__(
        self, spark: SparkSession, structs: Mapping[str, StructType], beside: StructType
    ) -> None:
        from pyspark.sql import types as T

        self._flat: dict[tuple[str, str], str] = {}
        schema = T.StructType()
        for struct, kind in (*structs.items(), ("", beside)):
            for field in kind.fields:
                self._flat[struct, field.name] = f"{OWN}{len(self._flat)}"
                schema.add(self._flat[struct, field.name], field.dataType)
        self.everything = self._grouped(list(self._flat))
        rows: Any = []
        with suppress(Exception):  # the optimiser would drop an empty list, but not an empty RDD
            rows = spark.sparkContext.emptyRDD()
        self._blank, self._has_plans = spark.createDataFrame(rows, schema), rows != []

    @staticmethod
    def _grouped(places: Sequence[tuple[str, str]]) -> Fields:
        found: Fields = {}
        for struct, name in places:
            found.setdefault(struct, []).append(name)
        return found

    def table(self, fields: Fields) -> DataFrame:
        """The blank table, with only these fields."""
        columns = [f"{self._flat['', name]} AS {quoted(name)}" for name in fields.get("", ())]
        for struct, names in fields.items():
            if struct:
                columns.append(nested(struct, {name: self._flat[struct, name] for name in names}))
        return self._blank.selectExpr(*columns or [f"0 AS {OWN}"])

    def read_by(self, expressions: Mapping[str, Column]) -> Fields:
        """The fields that the expressions read. The plain columns are listed under ""."""
        whole = self.table(self.everything)
        for part, expression in expressions.items():
            with blaming(part):
                resolved(whole.select(expression))
        columns = list(expressions.values())
        if self._has_plans and (fields := self._optimised(whole, columns)) is not None:
            return fields
        fields = self.everything
        for struct in self.everything:
            others = {name: names for name, names in fields.items() if name != struct}
            fields = others if self._resolves(columns, others) else fields
        return fields

    def _optimised(self, whole: DataFrame, columns: Sequence[Column]) -> Fields | None:
        """The fields that the optimised query uses, if it is the same without all the others."""
        with suppress(Exception):  # it may not resolve, and a platform may hide its plans
            query = whole.select(*columns)
            used = set(re.findall(rf"{OWN}\d+", internals.columns_used(query)))
            fields = self._grouped([place for place, flat in self._flat.items() if flat in used])
            if internals.optimise_alike(query, self.table(fields).select(*columns)):
                return fields
        return None

    def _resolves(self, columns: Sequence[Column], fields: Fields) -> bool:
        from pyspark.errors import AnalysisException

        try:
            resolved(self.table(fields).select(*columns))
        except AnalysisException:
            return False
        return True
