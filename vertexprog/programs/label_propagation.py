"""Communities by label propagation: each vertex takes the commonest label of its neighbours."""

from typing import Any

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from vertexprog import VertexProgram, run_program
from vertexprog.results import ProgramRun


def commonest(labels: Column) -> Column:
    """The label that a list holds most often, and the least of them on a tie."""

    def count_in(state: Column, label: Column) -> Column:
        run = F.when(label == state["last"], state["run"] + 1).otherwise(1)
        best = F.when(run > state["most"], label).otherwise(state["best"])
        return tally(label, run, best, F.greatest(run, state["most"]))

    def tally(*values: Column) -> Column:
        names = "last", "run", "best", "most"
        return F.struct(*(value.alias(name) for value, name in zip(values, names, strict=True)))

    start = tally(F.array_min(labels), F.lit(0), F.array_min(labels), F.lit(0))
    return F.aggregate(F.sort_array(labels), start, count_in)["best"]


def label_propagation(
    vertices: Any, edges: DataFrame | None = None, *, max_rounds: int = 10, **options: Any
) -> ProgramRun:
    """Adds ``label``. Arcs count both ways. Labels may swap for ever, so it has few rounds."""
    program = VertexProgram(
        initial={"label": F.col("id")},
        always_active=True,
        message=F.col("src.label"),
        merge=F.collect_list,
        update={"label": F.coalesce(commonest(F.col("message")), "label")},
    )
    options = {"engine": "sql", **options, "directed": False}
    return run_program(program, vertices, edges, max_rounds=max_rounds, **options)
