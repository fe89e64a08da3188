"""Sweeps that advance one hop in a round, and keep their bounds in columns of the vertex table.

``_dS`` holds the distances of sweep number S. The columns ``lower`` and ``upper`` are those of
``EccentricityBounds``, and the others are those of ``CandidateBounds``.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from vertexprog.engines.graphframes import programs
from vertexprog.engines.interface import (
    INF,
    CandidateQuery,
    Candidates,
    EccentricityQuery,
    Farthest,
    OpenVertices,
    SparkSweeper,
)
from vertexprog.pregel.hosts import Host
from vertexprog.pregel.program import ACTIVE
from vertexprog.pregel.supersteps import Supersteps
from vertexprog.runtime.run import Run
from vertexprog.spark.expressions import from_arrays, to_arrays

MOST_LITERALS = 1024  # keys in one expression


class GraphFramesSweeper(SparkSweeper):
    """See ``interface.Sweeper``."""

    width, widest = 6, 32
    opening: Sequence[int] = ()

    def __init__(
        self, host: Host, run: Run, vertices: DataFrame, arcs: DataFrame, saved: list[Any] | None
    ) -> None:
        self._host, self._store, self._run, self._arcs = host, host.store, run, arcs
        self._bounds = Supersteps.hosted(host)
        self._batch: list[str] = []  # the columns of the last batch of sweeps
        if saved:
            table = self._store.open(saved[0])
            self._bounds.set_vertices(table.frame)
            self._store.drop(table)
        else:
            blank = "0.0D AS low", "double('inf') AS bound", "double('inf') AS middle"
            self._bounds.set_vertices(vertices.selectExpr("id", *blank))

    def snapshot(self) -> list[str]:
        return [self._store.behind(self._bounds.vertices).name]

    def close(self) -> None:
        self._bounds.close()

    def sweep(self, sources: Sequence[int], serial: int) -> list[Farthest]:
        vertex = F.col("id")
        names = [f"d{at}" for at in range(len(sources))]
        starts = (
            F.when(vertex == key, 0.0).otherwise(INF).alias(name)
            for key, name in zip(sources, names, strict=True)
        )
        loop = Supersteps.hosted(self._host)
        loop.set_edges(self._arcs)
        loop.set_vertices(
            self._bounds.vertices.select(vertex, vertex.isin(list(sources)).alias(ACTIVE), *starts)
        )
        program, updates = programs.sweeps(names), 1
        while updates:
            self._run.begin_round()
            messages, updates, *_ = loop.step(program)
            self._run.end_round(len(sources) * messages + updates)

        ends = (F.min(F.struct((-F.col(name)).alias("minus"), vertex)) for name in names)
        found = [Farthest(abs(end.minus), end.id) for end in loop.vertices.agg(*ends).collect()[0]]
        low = F.when(vertex.isin(list(sources)), INF).otherwise(F.greatest("low", *names))
        middle = F.lit(INF)
        if len(names) > 1:
            middle = F.when(low < INF, F.expr("d0 + d1 + abs(d0 - d1) / 16")).otherwise(INF)
        table = self._bounds.vertices.join(loop.vertices.drop(ACTIVE).hint("shuffle_hash"), "id")
        table = table.withColumns({"low": low, "middle": middle})
        for at, name in enumerate(names):
            table = table.withColumnRenamed(name, f"_d{serial + at}")
        self._bounds.set_vertices(table)
        self._batch = [f"_d{serial + at}" for at in range(len(names))]
        loop.close()
        return found

    def survey(self, query: CandidateQuery) -> Candidates:
        names = [f"_d{serial}" for serial in query.columns]
        bound = F.least("bound", *(F.col(n) + far for n, far in zip(names, query.far, strict=True)))
        table = self._bounds.vertices
        if len(query.pruned) > MOST_LITERALS:
            listed = from_arrays(self._store.spark, ["id"], np.array(query.pruned, np.int64))
            table = table.join(F.broadcast(listed.withColumn("gone", F.lit(True))), "id", "left")
            bound = F.when(F.col("gone"), -INF).otherwise(bound)
        elif query.pruned:
            gone = F.expr(f"id IN ({','.join(f'{key}L' for key in query.pruned)})")
            bound = F.when(gone, -INF).otherwise(bound)
        self._bounds.set_vertices(table.select("id", "low", "middle", bound.alias("bound"), *names))

        table, candidate = self._bounds.vertices, F.col("bound") > query.floor
        remaining, center, middle, *farthest = table.agg(
            F.count_if(candidate),
            F.min(F.struct("low", "id")),
            F.min(F.struct("middle", "id")),
            *(F.max(F.when(candidate, F.struct(name, "id")))["id"] for name in names),
        ).collect()[0]
        shown = table.where(candidate).select("id", "bound", *names)
        if remaining > query.pool:
            top = shown.orderBy(F.desc("bound"), F.xxhash64("id")).limit(query.pool)
            shown = top.union(shown.where(F.col("id").isin(farthest))).distinct()
        keys, bounds, *columns = to_arrays(shown)
        order = np.argsort(keys)
        rows = np.stack(columns, axis=1)[order]
        return Candidates(remaining, keys[order], bounds[order], rows, tuple(center), tuple(middle))

    def assess(self, eccentricities: Sequence[float], query: EccentricityQuery) -> OpenVertices:
        table = self._bounds.vertices
        if "lower" not in table.columns:
            table = table.withColumns({"lower": F.lit(0.0), "upper": F.lit(INF)})
        lower, upper = F.col("lower"), F.col("upper")
        if eccentricities:
            sweeps = list(zip(map(F.col, self._batch), eccentricities, strict=True))
            tighter = {
                "lower": F.greatest(lower, *(F.greatest(d, F.lit(e) - d) for d, e in sweeps)),
                "upper": F.least(upper, *(d + e for d, e in sweeps)),
            }
            self._bounds.set_vertices(table.withColumns(tighter).drop(*self._batch))
            table = self._bounds.vertices
        wanted = lower < query.below if query.below < INF else upper > lower * query.stretch
        remaining, least = table.agg(F.count_if(wanted), F.min(lower)).collect()[0]
        shown = table.where(wanted).orderBy(lower, F.xxhash64("id")).limit(query.pool)
        keys, lowers, uppers = to_arrays(shown.select("id", lower, upper))
        return OpenVertices(remaining, keys, lowers, uppers, least)

    def eccentricity_bounds(self) -> DataFrame | None:
        table = self._bounds.vertices
        return table.select("id", "lower", "upper") if "lower" in table.columns else None
