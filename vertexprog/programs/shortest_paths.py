"""Distances from several vertices, by Bellman and Ford: a vertex whose distance fell says so."""

from dataclasses import replace
from math import inf
from typing import Any

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from vertexprog import InputError, VertexProgram, run_program
from vertexprog.programs.sources import checked, listed
from vertexprog.results import ProgramRun


def shortest_paths(
    vertices: Any,
    edges: DataFrame | None = None,
    *,
    sources: Any,
    weight: str | None = "weight",
    **options: Any,
) -> ProgramRun:
    """Adds ``distances``, a map from each source that has a path to the vertex, and ``distance``.

    That is from the nearest source, or infinite. With ``weight=None`` it counts hops.
    """
    ids = listed(sources)
    table = getattr(vertices, "edges", None) if edges is None else edges
    columns = list(map(str, getattr(table, "columns", ())))
    if weight is not None and columns and str(weight).lower() not in map(str.lower, columns):
        raise InputError(
            f"the edges have no column {weight!r}, only {', '.join(columns)}. "
            "Name the column with weight=, or pass weight=None to count hops"
        )
    lanes = {f"_from{at}": source for at, source in enumerate(ids)}
    length = F.lit(1.0) if weight is None else F.col("edge")[weight].cast("double")
    rule = "the weight from %s to %s is %s, but must be finite and at least 0"
    fault = F.format_string(rule, "edge.src", "edge.dst", length)
    length = F.when((length >= 0) & (length < inf), length).otherwise(F.raise_error(fault))
    program = VertexProgram(
        initial={lane: F.when(F.col("id") == lanes[lane], 0.0).otherwise(inf) for lane in lanes},
        message=F.struct(*((F.col("src")[lane] + length).alias(lane) for lane in lanes)),
        merge=lambda offers: F.struct(*(F.min(offers[lane]).alias(lane) for lane in lanes)),
        update={lane: F.least(lane, F.col("message")[lane]) for lane in lanes},
    )
    options = {"engine": "sql", "active": F.col("id").isin(ids), **options}
    run = checked(run_program(program, vertices, edges, **options), ids)
    values = F.array(*lanes)
    keys = F.array(*(F.lit(one).cast(run.vertices.select("id").schema[0].dataType) for one in ids))
    reached = F.map_filter(F.map_from_arrays(keys, values), lambda _, distance: distance < inf)
    found = run.vertices.withColumns({"distance": F.array_min(values), "distances": reached})
    return replace(run, vertices=found.drop(*lanes))
