"""The paper's Table 1."""

from __future__ import annotations

from benchmarks.report import published
from benchmarks.report.page import Page

THEIRS = ("paper: nodes", "paper: edges", "paper: diameter")


def graphs(page: Page) -> None:
    runs = page.of("graphs")
    if runs.empty:
        return
    rows = [
        {
            "graph": run["title"],
            "nodes": run["nodes"],
            "edges": run["edges"],
            "components": run.get("components"),
            "diameter": run["lower"],
            "known as": "exact" if run.get("exact") is True else "a lower bound",
            **dict(zip(THEIRS, published.GRAPHS.get(run["paper"], (None,) * 3), strict=True)),
        }
        for run in runs.drop_duplicates("graph", keep="last")
        .sort_values("edges")
        .to_dict("records")
    ]
    page.section("Table 1: the graphs", "Every other run's answer is checked against these.")
    page.table("table1", rows)
    page.name_layers(runs)
    if (runs.paper == "livejournal").any():
        page.say("The paper prints 32,681,189 edges for livejournal. SNAP's file has 34,681,189.")
