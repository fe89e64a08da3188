"""PageRank: a walker follows a random arc, or jumps. Where no arc leaves, it always jumps."""

from dataclasses import replace
from typing import Any

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from vertexprog import InputError, VertexProgram, run_program
from vertexprog.programs.sources import checked, listed
from vertexprog.results import ProgramRun


def pagerank(
    vertices: Any,
    edges: DataFrame | None = None,
    *,
    damping: float = 0.85,
    tolerance: float = 1e-6,
    sources: Any = None,
    **options: Any,
) -> ProgramRun:
    """Adds ``rank``, which sums to 1. With ``sources`` it is personalised: jumps land on them.

    It ends once a round has moved the ranks by at most ``tolerance`` in all.
    """
    if not (0 <= damping < 1 and tolerance >= 0):
        raise InputError("damping must be from 0 to below 1, and tolerance at least 0")
    ids = None if sources is None else listed(sources)
    lands = F.lit(1.0) if ids is None else F.col("id").isin(ids).cast("double")
    total, stranded = F.col("_aggregated.total"), F.col("_aggregated.stranded")
    share = F.try_divide(lands, F.col("_aggregated.landings"))
    # The first ranks are 1 or 0, so each round divides by their total.
    followed = F.try_divide(F.coalesce("message", F.lit(0.0)) + stranded * share, total)
    rank = damping * followed + (1 - damping) * share
    program = VertexProgram(
        initial={"rank": lands, "_arcs": F.col("_degree"), "_moved": F.lit(None).cast("double")},
        always_active=True,
        aggregators={
            "total": F.sum("rank"),
            "landings": F.sum(lands),
            "stranded": F.sum(F.col("rank") * (F.col("_arcs") == 0).cast("double")),
            "moved": F.sum("_moved"),
        },
        halt=F.coalesce("_aggregated.moved", F.lit(0.0)) <= tolerance,
        message=F.col("src.rank") / F.col("src._arcs"),
        merge=F.sum,
        update={"rank": rank, "_moved": F.abs(rank - F.try_divide("rank", total))},
    )
    run = run_program(program, vertices, edges, **{"engine": "sql", **options})
    run = replace(run, vertices=run.vertices.drop("_arcs", "_moved"))
    return run if ids is None else checked(run, ids)
