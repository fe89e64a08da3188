"""Breadth-first search: a vertex is as many hops away as the round in which it first hears."""

from typing import Any

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from vertexprog import VertexProgram, run_program
from vertexprog.programs.sources import checked, listed
from vertexprog.results import ProgramRun


def bfs(
    vertices: Any, edges: DataFrame | None = None, *, sources: Any, **options: Any
) -> ProgramRun:
    """Adds ``hops``, from the nearest of the ``sources``. It is null where there is no path."""
    ids = listed(sources)
    is_source = F.col("id").isin(ids)
    program = VertexProgram(
        initial={"hops": F.when(is_source, 0)},
        message=F.lit(True),
        merge=F.max,
        accept=F.col("hops").isNull(),
        update={"hops": F.col("_superstep") + 1},
    )
    run = run_program(program, vertices, edges, active=is_source, **{"engine": "sql", **options})
    return checked(run, ids)
