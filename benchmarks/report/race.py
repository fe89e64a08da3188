"""Our engines beside the rivals: how wide is the answer after how long."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import FuncFormatter, NullFormatter

from benchmarks.report.page import Page, style

EXACT = 0.01  # per cent: where a zero is drawn on the log scale


def rivals(page: Page) -> None:
    runs = page.of("race", timeouts=True)
    if runs.empty:
        return
    page.section(
        "Against the rivals",
        "Each has the same graph and time limit, and a process of its own: the time includes "
        "starting Python and Spark, and reading the graph. The error is that of the upper bound.",
    )
    rows = [
        {
            "graph": run["graph"],
            "method": run["label"],
            "seconds": run["wall"] if run["status"] == "ok" else f"over {run['limit']:.0f}",
            "error (%)": None if pd.isna(run["ratio"]) else round(100 * (run["ratio"] - 1), 2),
        }
        for run in runs.to_dict("records")
    ]
    page.table("rivals", rows)
    graphs, labels = runs.graph.unique(), list(runs.label.unique())
    with page.figure(
        "error-against-time", "Error against time", len(graphs), 4 + 3.5 * len(graphs)
    ) as panels:
        handles = {}
        for axes, graph in zip(panels, graphs, strict=True):
            for run in runs[runs.graph == graph].to_dict("records"):
                handles[run["label"]] = _line(
                    axes, run, style(labels.index(run["label"])), labels.index(run["label"])
                )
            axes.set(
                title=graph, xscale="log", yscale="log", xlabel="seconds", ylim=(EXACT / 2, 4000)
            )
            axes.set_yticks(
                [EXACT, 0.1, 1, 10, 100, 1000], ["exact", "0.1", "1", "10", "100", "no answer"]
            )
            axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
            axes.xaxis.set_minor_formatter(NullFormatter())
        panels[0].set_ylabel("upper bound above the diameter (%)")
        panels[0].figure.legend(
            handles.values(), handles.keys(), loc="outside right center", fontsize=8
        )


def _line(axes: Any, run: dict[str, Any], look: dict[str, str], index: int) -> Any:
    if run["status"] != "ok" or pd.isna(run["ratio"]):
        seconds, error = np.array([run["limit"]]), np.array([1000 * 1.35 ** (index % 5 - 2)])
    else:
        trace = run["trace"] if isinstance(run.get("trace"), list) else []
        late = run["wall"] - run["seconds"]  # starting and ending Python
        points = [
            (at + late, upper / run["truth"])
            for at, _, _, upper in trace
            if upper < 3 * run["truth"]
        ]
        seconds, ratios = np.array([*points, (run["wall"], run["ratio"])]).T
        error = np.maximum(100 * (ratios - 1), EXACT)
    hollow = {"mfc": "white"} if index >= 8 else {}
    return axes.plot(
        seconds, error, drawstyle="steps-post", markevery=[-1], markersize=8, **look, **hollow
    )[0]
