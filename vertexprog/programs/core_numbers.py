"""Core numbers: each vertex starts from its degree, and lowers that estimate.

Its new estimate is the largest k such that k of its neighbours have an estimate of at least k.
"""

from typing import Any

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from vertexprog import VertexProgram, run_program
from vertexprog.results import ProgramRun


def core_numbers(vertices: Any, edges: DataFrame | None = None, **options: Any) -> ProgramRun:
    """Adds ``core``. Arcs count both ways, repeated edges once, and loops not at all."""
    estimates = F.sort_array(F.col("message.core"), asc=False)
    supported = F.size(F.filter(estimates, lambda core, place: core > place))
    program = VertexProgram(
        initial={"core": F.col("_degree")},
        always_active=True,
        when=F.col("edge.src") != F.col("edge.dst"),
        message=F.struct("src.id", "src.core"),
        merge=F.collect_set,
        update={"core": F.when(F.isnull("message"), 0).otherwise(supported)},
    )
    return run_program(program, vertices, edges, **{"engine": "sql", **options, "directed": False})
