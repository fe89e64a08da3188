"""The table of eccentricities: a vertex that no search reached has the widest bounds.

Bounds that are within the slack of real weights become one value, unless rounding could make that
value inexact. All others are moved outwards.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import reduce
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import numpy as np

from vertexprog.engines.interface import SparkEngine
from vertexprog.graph.csr import Graph
from vertexprog.graph.names import Names
from vertexprog.graph.rounding import (
    exact_eccentricities_below,
    longest_path,
    lowered,
    raised,
    slack_of,
)
from vertexprog.graph.statistics import GraphStats
from vertexprog.runtime.arrays import Array, arrow_table

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

    from vertexprog.spark.store import Store

BINS = 50
COLUMNS = ("id", "lower", "upper")
UPLOAD_ROWS = 1 << 20


class Totals(NamedTuple):
    """The counts and the extreme bounds of a finished table."""

    resolved: int  # vertices whose bounds meet
    loose: int  # and those whose bounds are not within the tolerance
    least: float
    greatest: float
    radius: float  # an upper bound
    diameter: float  # a lower bound

    def bins(self, whole: bool) -> tuple[float, float]:
        """The start and the width of the first bin of lower bounds."""
        width = (self.diameter - self.least) / BINS
        return (self.least - 0.5, math.floor(width) + 1) if whole else (self.least, width or 1.0)


class Finished(NamedTuple):
    """A finished table, with all that a result reports about it."""

    table: Any
    totals: Totals
    counts: dict[int, int]  # by bin
    center: Callable[[], list[Any]]
    periphery: Callable[[], list[Any]]


class EccentricityTable(Protocol):
    def enter(self, table: Any) -> None:
        """Take bounds by key, as arrays or as a DataFrame; None is no bounds."""

    def finish(self, main: Array | None, tolerance: float) -> Finished:
        """``main`` is the result of ``GraphComponents.main``, or None if that is not known."""


class LocalTable:
    """See ``EccentricityTable``. A vertex with no arc is known to have the eccentricity 0."""

    def __init__(self, graph: Graph, names: Names, stats: GraphStats) -> None:
        order = np.argsort(graph.keys, kind="stable")  # a search may have renumbered the graph
        keys, alone = graph.keys[order], np.diff(graph.csr.indptr)[order] == 0
        self._keys, self._names, self._stats = keys, names, stats
        self._lower, self._upper = np.zeros(len(keys)), np.where(alone, 0.0, longest_path(stats))

    def enter(self, table: Any) -> None:
        at = np.searchsorted(self._keys, table["id"])
        self._lower[at] = table["lower"]
        self._upper[at] = np.minimum(self._upper[at], table["upper"])

    def finish(self, main: Array | None, tolerance: float) -> Finished:
        keys, names, stats, lower = self._keys, self._names, self._stats, self._lower
        near = 1 + slack_of(stats)
        met = (self._upper <= lower * near) & (lower < exact_eccentricities_below(stats))
        upper = np.where(met, lower, raised(np.maximum(self._upper, lower), stats))
        lower = np.where(met, lower, lowered(lower, stats))
        inside = np.arange(len(keys)) if main is None else np.sort(np.searchsorted(keys, main))
        totals = Totals(
            int(np.count_nonzero(lower == upper)),
            int(np.count_nonzero(upper > lower * (1 + tolerance))),
            *map(float, (lower.min(), upper.max(), upper[inside].min(), lower.max())),
        )
        start, width = totals.bins(stats.whole)
        counts = dict(enumerate(np.bincount(((lower - start) / width).astype(int)).tolist()))
        center = keys[inside[lower[inside] <= totals.radius * near]]
        periphery = keys[upper * near >= totals.diameter]
        table = arrow_table({"id": names.column(keys), "lower": lower, "upper": upper})
        return Finished(
            table,
            totals,
            counts,
            lambda: names.ids(center.tolist()),
            lambda: names.ids(periphery.tolist()),
        )


class SparkTable:
    """See ``EccentricityTable``. Only bounds that the driver found pass through it."""

    def __init__(
        self, engine: SparkEngine, store: Store, lasting: Callable[[Any], Any], names: Names
    ) -> None:
        """``lasting`` keeps the finished table beyond the call."""
        self._engine, self._store, self._lasting, self._names = engine, store, lasting, names
        self._kept: list[DataFrame] = []
        self._waiting: list[dict[str, Array]] = []

    def enter(self, table: Any) -> None:
        if isinstance(table, dict):
            self._waiting.append(table)
            if sum(len(some["id"]) for some in self._waiting) > UPLOAD_ROWS:
                self._upload()
        elif table is not None:
            self._kept.append(self._store.keep(table).frame)

    def _upload(self) -> None:
        from vertexprog.spark.expressions import from_arrays

        waiting, self._waiting = self._waiting, []
        if any(len(some["id"]) for some in waiting):
            columns = (np.concatenate([some[name] for some in waiting]) for name in COLUMNS)
            self.enter(from_arrays(self._store.spark, COLUMNS, *columns))

    def _by_key(self, main: Array | None) -> DataFrame:
        from pyspark.sql import functions as F

        from vertexprog.engines.shared.pieces import members_of

        self._upload()
        stats, frame = self._engine.stats, self._engine.vertices()
        none = frame.selectExpr("id", "0.0D AS lower", "0.0D AS upper").limit(0)
        frame = frame.join(
            reduce(lambda some, more: some.union(more), self._kept, none), "id", "left"
        )
        inside = F.lit(True)
        if main is not None:
            members = members_of(self._engine, main).withColumn("inside", inside)
            frame, inside = frame.join(members, "id", "left"), F.col("inside").isNotNull()
        lower = F.coalesce("lower", F.lit(0.0))
        widest = F.when(F.col("degree") == 0, 0.0).otherwise(float(longest_path(stats)))
        upper = F.least("upper", widest)
        met = (upper <= lower * (1 + slack_of(stats))) & (lower < exact_eccentricities_below(stats))
        upper = F.when(met, lower).otherwise(raised(F.greatest(upper, lower), stats))
        lower = F.when(met, lower).otherwise(lowered(lower, stats))
        columns = {"lower": lower, "upper": upper, "inside": inside, "key": F.col("id")}
        return frame.select("id", *(column.alias(name) for name, column in columns.items()))

    def finish(self, main: Array | None, tolerance: float) -> Finished:
        from pyspark.sql import Column
        from pyspark.sql import functions as F

        from vertexprog.io.ids.labels import Objects, plain_id

        names, stats = self._names, self._engine.stats
        frame = self._lasting(names.restore(self._by_key(main), ["id"]))
        lower, upper, near = F.col("lower"), F.col("upper"), 1 + slack_of(stats)
        row = frame.agg(
            F.count_if(lower == upper),
            F.count_if(upper > lower * (1 + tolerance)),
            F.min(lower),
            F.max(upper),
            F.min(F.when(F.col("inside"), upper)),
            F.max(lower),
        )
        totals = Totals(*row.collect()[0])
        start, width = totals.bins(stats.whole)
        bins = frame.groupBy(F.floor((lower - start) / width)).count().collect()

        def ids(test: Column) -> list[Any]:
            rows = frame.where(test).select("id", "key").orderBy("id").collect()
            if isinstance(names, Objects):  # the table has only their text
                return names.ids([key for _, key in rows])
            return [plain_id(vertex) for vertex, _ in rows]

        return Finished(
            frame.select(*COLUMNS),
            totals,
            dict(map(tuple, bins)),
            lambda: ids(F.col("inside") & (lower <= totals.radius * near)),
            lambda: ids(upper * near >= totals.diameter),
        )
