"""Weakly connected components: each vertex takes the least id that it hears of."""

from typing import Any

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from vertexprog import VertexProgram, run_program
from vertexprog.results import ProgramRun


def components(vertices: Any, edges: DataFrame | None = None, **options: Any) -> ProgramRun:
    """Adds ``component``, the least id in it. Arcs count both ways, and a round goes one hop."""
    program = VertexProgram(
        initial={"component": F.col("id")},
        message=F.col("src.component"),
        merge=F.min,
        update={"component": F.least("component", "message")},
    )
    return run_program(program, vertices, edges, **{"engine": "sql", **options, "directed": False})
