"""Our engines beside the rivals: how wide is the answer after how long."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from benchmarks.report.looks import COLOURS
from benchmarks.report.page import Page

EXACT = 0.01  # per cent: where a zero is drawn on the log scale
NO_ANSWER = 1000
ENGINES = ("local", "blocks", "graphframes")
RIVAL_MARKERS = "^vPX*"


def rivals(page: Page) -> None:
    runs = page.of("race", timeouts=True)
    if runs.empty:
        return
    page.section(
        "Against the rivals",
        "Each has the same graph, reader and time limit, and a process of its own: the time "
        "includes starting Python and Spark, and reading the graph. The error is how far the "
        "upper bound is above the diameter. A method that can stop early is told to stop just "
        "before the limit. Lines follow the bounds as they close.",
    )
    entries = runs.to_dict("records")
    jobs = [run for run in entries if isinstance(run.get("job"), str)]
    if plain := [run for run in entries if not isinstance(run.get("job"), str)]:
        page.table("rivals", [_row(run) for run in sorted(plain, key=_rank)])
        _figure(page, plain)
    if jobs:
        page.section("Other jobs", "On the same terms.", level=3)
        jobs.sort(key=lambda run: (run["job"], _rank(run)))
        page.table("rivals-other-jobs", [{"job": run["job"], **_row(run)} for run in jobs])


def _figure(page: Page, entries: list[dict[str, Any]]) -> None:
    graphs, looks = list(dict.fromkeys(run["graph"] for run in entries)), _looks(entries)
    with page.figure(
        "error-against-time", "Error against time", len(graphs), 4.5 + 4 * len(graphs)
    ) as panels:
        handles = {}
        for axes, graph in zip(panels, graphs, strict=True):
            here = [run for run in entries if run["graph"] == graph]
            silent = [run["label"] for run in here if _error(run) is None]
            for run in here:
                if run["label"] in silent:  # side by side, from the limit down
                    points = [(_seconds(run), NO_ANSWER / 1.55 ** silent.index(run["label"]))]
                else:
                    points = _points(run)
                (handles[run["label"]],) = axes.plot(
                    *np.array(points).T,
                    drawstyle="steps-post",
                    markevery=[-1],
                    markersize=9,
                    **looks[run["label"]],
                )
                if isinstance(run.get("stopped"), str):
                    place = {"xytext": (4, 8), "textcoords": "offset points", "ha": "center"}
                    axes.annotate("stopped", points[-1], fontsize=8, **place)
            _frame(axes, f"{graph}: {here[0]['edges']:,.0f} edges")
        panels[0].set_ylabel("upper bound above the diameter (%, log scale)")
        panels[0].figure.legend(
            [handles[label] for label in looks], looks, loc="outside right center", fontsize=9
        )


def _frame(axes: Any, title: str) -> None:
    axes.set(xscale="log", yscale="log", xlabel="seconds (log scale)")
    axes.set(title=title, ylim=(EXACT / 2, 1.6 * NO_ANSWER))
    axes.axhspan(NO_ANSWER / 5, 1.6 * NO_ANSWER, color="0.92", zorder=0)
    axes.set_yticks(
        [EXACT, 0.1, 1, 10, 100, NO_ANSWER / 1.8], ["exact", "0.1", "1", "10", "100", "no answer"]
    )
    axes.set_yticks([], minor=True)


def _looks(entries: list[dict[str, Any]]) -> dict[str, dict[str, str]]:
    """An engine has a colour and a shape, hollow for its estimate. Rivals have the other ones."""
    ours, theirs = {}, {}
    for run in entries:
        if run.get("engine") in ENGINES:
            at = ENGINES.index(run["engine"])
            face = COLOURS[at] if run["method"] == "diameter" else "white"
            ours[run["label"]] = {"color": COLOURS[at], "marker": "osD"[at], "mfc": face}
        elif run["label"] not in theirs:
            at = len(theirs) % len(RIVAL_MARKERS)
            colour = ("#000000", "#CC79A7", "#E69F00", "#666666", "#56B4E9")[at]
            theirs[run["label"]] = {"color": colour, "marker": RIVAL_MARKERS[at], "ls": "--"}
    return ours | theirs


def _error(run: dict[str, Any]) -> float | None:
    """In per cent; None if there is no upper bound."""
    return None if pd.isna(run["ratio"]) else max(100 * (run["ratio"] - 1), 0.0)


def _seconds(run: dict[str, Any]) -> float:
    if run["status"] != "ok":
        return run["limit"]
    return run["seconds"] if pd.isna(run.get("wall")) else run["wall"]


def _rank(run: dict[str, Any]) -> tuple[float, float]:
    return -run["edges"], _seconds(run)


def _row(run: dict[str, Any]) -> dict[str, Any]:
    error, seconds = _error(run), _seconds(run)
    return {
        "graph": run["graph"],
        "method": run["label"],
        "seconds": seconds if run["status"] == "ok" else f"over {seconds:.0f}",
        "error (%)": "no answer" if error is None else round(error, 2),
        "stopped by": run.get("stopped"),
        "sweeps": run.get("sweeps"),
        "rounds": run.get("rounds") or None,
    }


def _points(run: dict[str, Any]) -> list[tuple[float, float]]:
    """Seconds and error, for each bound that is within three times the diameter."""
    trace = run["trace"] if isinstance(run.get("trace"), list) else []
    late = _seconds(run) - run["seconds"]  # starting and ending Python
    ratios = [(at + late, upper / run["truth"]) for at, _, _, upper in trace]
    ratios = [point for point in ratios if point[1] < 3] + [(_seconds(run), run["ratio"])]
    return [(at, min(max(100 * (ratio - 1), EXACT), NO_ANSWER / 5)) for at, ratio in ratios]
