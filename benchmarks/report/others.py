"""Runs of an experiment that has no section of its own, so that none goes unseen."""

from __future__ import annotations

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


def others(page: Page) -> None:
    runs = page.runs.reindex(columns=[*COLUMNS, "label", "wall", "targets", "run", "title"])
    with_targets = runs.targets.notna().any() & runs.label.notna()
    with_targets &= runs.targets.notna() | runs.wall.notna()
    runs = page.showing(runs[~runs.experiment.isin(page.experiments) & ~with_targets])
    if len(runs):
        known = ", ".join(f"`{name}`" for name in sorted(page.experiments))
        page.section("Other runs", f"The experiments with tables of their own are {known}.")
        runs = told_apart(runs, COLUMNS)
        page.table("others", runs[COLUMNS].rename(columns={"ratio": "estimate / diameter"}))
