"""Tables and figures, from records alone. A section whose experiment has no records is left out."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from benchmarks.report import (
    comparison,
    distances,
    graphs,
    others,
    race,
    scaling,
    simulated,
    studies,
    targets,
)
from benchmarks.report.page import Page

SECTIONS = (
    targets.speed_targets,
    graphs.graphs,
    comparison.counts,
    comparison.times,
    studies.initial_delta,
    studies.cluster2,
    studies.quotient_size,
    studies.theorem_1,
    scaling.executors,
    scaling.sizes,
    simulated.scalability,
    race.rivals,
    distances.rivals,
    distances.coverage,
    others.times,
    others.others,
)


def draw(records: list[dict[str, Any]], folder: Path) -> None:
    page = Page(records, folder)
    for section in SECTIONS if len(page.runs) else ():
        section(page)
        page.name_clusters()
    page.close()
