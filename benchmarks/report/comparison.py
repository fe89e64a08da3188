"""The paper's Tables 1 and 2, and the three figures of Table 2."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from benchmarks.report import published
from benchmarks.report.page import COLOURS, Page, spread

NAMES = {"cl_diam": "CL-DIAM", "delta_stepping": "Δ-stepping"}
FIGURES = {"ratio": "approximation", "rounds": "rounds", "work": "work"}


def graphs(page: Page) -> None:
    rows = []
    for run in page.of("graphs").to_dict("records"):
        theirs = published.GRAPHS.get(run["paper"], (None,) * 3)
        rows.append(
            {
                "graph": run["title"],
                "nodes": run["nodes"],
                "edges": run["edges"],
                "diameter": run["lower"],
                "known as": "exact" if run.get("exact") is True else "a lower bound",
                **dict(
                    zip(("paper: nodes", "paper: edges", "paper: diameter"), theirs, strict=True)
                ),
            }
        )
    if rows:
        page.section("Table 1: the graphs", "Every other run's answer is checked against these.")
        page.table("table1", rows)


def _at_the_best_delta(runs: pd.DataFrame, by: str) -> pd.DataFrame:
    if runs.method.iloc[0] != "delta_stepping":
        return runs
    return runs[runs.delta_in_means == runs.groupby("delta_in_means")[by].median().idxmin()]


def against_delta_stepping(page: Page) -> None:
    counts, rows, bars = page.of("comparison"), [], {}
    if counts.empty:
        return
    for (title, method), runs in counts.groupby(["title", "method"], sort=False):
        runs = _at_the_best_delta(runs, "rounds")
        theirs = published.COMPARISON.get(runs.paper.iloc[0], [(None, None)] * 4)
        theirs = {
            m: pair[method != "cl_diam"] for m, pair in zip(published.MEASURES, theirs, strict=True)
        }
        row = {"graph": title, "algorithm": NAMES[method], "seeds": len(runs)}
        row["Δ / mean weight"] = runs.get("delta_in_means", pd.Series([None])).iloc[0]
        for measure, name in FIGURES.items():
            row |= {name: spread(runs[measure]), f"paper: {name}": theirs[measure]}
        rows.append(row)
        bars[title, method] = runs, theirs
    page.section(
        "Table 2: CL-DIAM against Δ-stepping",
        "Medians over seeds, and the range. Δ-stepping starts at a random vertex, estimates twice "
        "its eccentricity, and has the Δ that took the fewest rounds. Rounds and work are the same "
        f"on every engine; these were counted on `{'`, `'.join(counts.engine.unique())}`.",
    )
    page.table("table2", rows)
    for measure, name in FIGURES.items():
        with page.figure(name, f"{name.capitalize()}: CL-DIAM and Δ-stepping", width=9) as (axes,):
            _bars(axes, bars, measure)
    _times(page)


def _bars(axes: Any, bars: dict[tuple[str, str], Any], measure: str) -> None:
    titles = list(dict.fromkeys(title for title, _ in bars))
    for side, (method, name) in enumerate(NAMES.items()):
        shown = [(at, *bars[t, method]) for at, t in enumerate(titles) if (t, method) in bars]
        if not shown:
            continue
        x = np.array([at for at, _, _ in shown]) + 0.4 * side - 0.2
        low, middle, high = np.array(
            [r[measure].quantile([0, 0.5, 1]) for _, r, _ in shown], float
        ).T
        errors = [middle - low, high - middle]
        axes.bar(
            x,
            middle,
            0.38,
            yerr=errors,
            color=COLOURS[side],
            hatch="//" * side,
            edgecolor="white",
            label=name,
        )
        theirs = [paper[measure] or np.nan for _, _, paper in shown]
        axes.plot(
            x, theirs, "D", color="black", mfc="white", label=None if side else "in the paper"
        )
    axes.set_xticks(
        range(len(titles)),
        [t.replace(" (", "\n(").replace("for ", "for\n") for t in titles],
        fontsize=8,
    )
    if measure == "ratio":
        axes.set(ylabel="estimate / diameter", ylim=(1, None))
    else:
        axes.set(ylabel=f"{measure} (log scale)", yscale="log")
    axes.figure.legend(loc="outside lower center", ncols=3)


def _times(page: Page) -> None:
    rows = []
    for (title, engine), runs in page.of("times", timeouts=True).groupby(
        ["title", "engine"], sort=False
    ):
        row = {"graph": title, "engine": engine}
        theirs = published.COMPARISON.get(runs.paper.iloc[0], [(None, None)] * 4)[1]
        for (method, name), seconds in zip(NAMES.items(), theirs, strict=True):
            tried = runs[runs.method == method]
            done = tried[tried.status == "ok"]
            if len(done):
                row[name] = spread(_at_the_best_delta(done, "seconds").seconds)
            elif len(tried):
                row[name] = f"over {tried.limit.max():,.0f}"
            row[f"paper: {name}"] = seconds
        rows.append(row)
    if rows:
        page.say("Seconds, both on the same engine. The paper's are on 64 cores.")
        page.table("table2-times", rows)
