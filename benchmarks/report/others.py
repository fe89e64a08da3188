"""Runs of an experiment that has no section of its own, so that none goes unseen."""

from __future__ import annotations

import pandas as pd

from benchmarks.report.page import Page
from benchmarks.report.variants import told_apart

COLUMNS = [
    "experiment",
    "method",
    "graph",
    "engine",
    "seed",
    "status",
    "seconds",
    "rounds",
    "ratio",
]
TIMED = {
    "label": "run",
    "graph": "graph",
    "edges": "edges",
    "seed": "seed",
    "wall": "seconds",
    "repeats": "median of",
    "ns_an_edge": "ns an edge",
    "in_sweeps": "in SciPy sweeps",
    "sweeps": "our sweeps",
    "stopped": "stopped by",
    "rounds": "rounds",
    "peak_gb": "driver's Python (GB)",
    "executor_gb": "an executor's JVM (GB)",
    "worker_gb": "a Python worker (GB)",
}


def _without_a_section(page: Page) -> tuple[pd.DataFrame, pd.Series]:
    """Such runs, and which of them have a label and a process of their own."""
    runs = page.runs.reindex(columns=list(dict.fromkeys([*COLUMNS, *TIMED, "run", "title"])))
    runs = runs[~runs.experiment.isin(page.experiments)]
    return runs, runs.label.notna() & runs.wall.notna()


def times(page: Page) -> None:
    runs, timed = _without_a_section(page)
    if timed.any():
        page.section(
            "Time and memory",
            "Each run has a process of its own, so its time includes starting Python and Spark, "
            "and reading or making the graph. Memory is at its peak, and includes mapped files.",
        )
        page.table("times", page.showing(runs[timed])[list(TIMED)].rename(columns=TIMED))


def others(page: Page) -> None:
    runs, timed = _without_a_section(page)
    if len(runs := page.showing(runs[~timed])):
        known = ", ".join(f"`{name}`" for name in sorted(page.experiments))
        page.section("Other runs", f"The experiments with tables of their own are {known}.")
        runs = told_apart(runs, COLUMNS)
        page.table("others", runs[COLUMNS].rename(columns={"ratio": "estimate / diameter"}))
