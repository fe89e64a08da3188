"""The paper's Table 2, a measure at a time, each with its figure."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from benchmarks.report import published
from benchmarks.report.cells import Spread, spread, text
from benchmarks.report.looks import COLOURS, plain_ticks
from benchmarks.report.page import Page

NAMES = ("CL-DIAM", "Δ-stepping")
FACTOR = "Δ-stepping / CL-DIAM"


class Match(NamedTuple):
    """The two algorithms on one graph."""

    title: str
    paper: str | None  # the paper's graph that it is, or stands in for
    ours: pd.DataFrame
    rival: pd.DataFrame  # at its best Δ
    tried: pd.DataFrame  # at every Δ

    def measured(self, measure: str) -> tuple[Spread | None, Spread | None]:
        return spread(self.ours[measure]), spread(self.rival[measure])

    def published(self, measure: str) -> tuple[float | None, float | None]:
        if self.paper not in published.COMPARISON:
            return None, None
        return published.COMPARISON[self.paper][published.MEASURES.index(measure)]

    def deltas(self) -> dict[str, str]:
        return {
            name: "; ".join(map(text, sorted(runs.delta_in_means.dropna().unique())))
            for name, runs in (("best Δ", self.rival), ("Δ tried", self.tried))
        }

    def row(self, measure: str, **more: Any) -> dict[str, Any]:
        (ours, rival), theirs = self.measured(measure), self.published(measure)
        row = {"graph": self.title, **dict(zip(NAMES, (ours, rival), strict=True))}
        paper = {f"paper: {name}": value for name, value in zip(NAMES, theirs, strict=True)}
        if measure != "ratio":
            row[FACTOR] = rival.median / ours.median if ours and rival and ours.median else None
            paper[f"paper: {FACTOR}"] = theirs[1] / theirs[0] if theirs[0] and theirs[1] else None
        return row | more | paper


def _matches(runs: pd.DataFrame, by: str) -> Iterator[Match]:
    """In the order of the paper's table. The best Δ has the least ``by``."""
    needed = ["seed", "delta_in_means", "clusters", *published.MEASURES]
    runs = runs.reindex(columns=runs.columns.union(needed))
    rank = {name: at for at, name in enumerate(published.COMPARISON)}
    runs = runs.sort_values("paper", key=lambda names: names.map(rank), kind="stable")
    for title, group in runs.groupby("title", sort=False):
        done, tried = group[group.status == "ok"], group[group.method == "delta_stepping"]
        rival = _at_the_best_delta(done[done.method == "delta_stepping"], by)
        yield Match(title, group.paper.iloc[0], done[done.method == "cl_diam"], rival, tried)


def _at_the_best_delta(runs: pd.DataFrame, by: str) -> pd.DataFrame:
    """For each seed, which decides the source, the run with the least ``by``."""
    return runs.sort_values([by, "delta_in_means"]).drop_duplicates("seed")


def counts(page: Page) -> None:
    runs = page.of("comparison")
    if runs.empty:
        return
    matches = list(_matches(runs, "rounds"))
    page.section(
        "Table 2: CL-DIAM against Δ-stepping",
        f"Medians over {runs.get('seed', pd.Series([0])).nunique()} seeds, and the range. "
        "Δ-stepping starts at a random vertex and estimates twice its eccentricity. As in the "
        "paper, it has the Δ that took the fewest rounds from there. "
        "Approximation, rounds and work are the same on every engine; these were "
        f"counted on `{'`, `'.join(runs.engine.unique())}`.",
    )
    page.section(
        "Approximation",
        "The estimate over the diameter. CL-DIAM's is `upper`; the *literal* one is the paper's "
        "formula, the quotient's diameter plus twice the largest radius, on the same clusters.",
        level=3,
    )
    rows = [m.row("ratio", **{"CL-DIAM, literal": spread(m.ours.literal)}) for m in matches]
    page.table("table2-approximation", rows)
    _figure(page, "approximation", matches, "ratio", "estimate / diameter")

    page.section("Rounds", "Δ is in mean weights. At 1,000,000 it is Bellman-Ford.", level=3)
    rows = []
    for m in matches:
        size = (m.ours.nodes / m.ours.clusters).median()
        rows.append(m.row("rounds", **{"vertices a cluster": size}, **m.deltas()))
    page.table("table2-rounds", rows)
    _figure(page, "rounds", matches, "rounds", "rounds")

    page.section(
        "Work",
        "Messages and updates. A smaller Δ saves Δ-stepping work at the price of rounds, so its "
        "least work at any Δ tried is given too.",
        level=3,
    )
    rows = []
    for m in matches:
        thrifty = _at_the_best_delta(m.tried[m.tried.status == "ok"], "work")
        more = {"Δ-stepping's least": thrifty.work.median(), "in rounds": thrifty.rounds.median()}
        rows.append(m.row("work", **more))
    page.table("table2-work", rows, roughly=True)
    _figure(page, "work", matches, "work", "messages and updates")


def times(page: Page) -> None:
    runs = page.of("times", timeouts=True)
    if runs.empty:
        return
    for engine, on_engine in runs.groupby("engine", sort=False):
        page.section(
            f"Table 2: time on `{engine}`",
            "Seconds for the whole call. Both algorithms have the same engine and settings. "
            "Δ-stepping has the fastest Δ tried for each seed, in mean weights. The paper's times "
            "are on 64 cores and its own graphs.",
        )
        matches, rows = list(_matches(on_engine, "seconds")), []
        for m in matches:
            more = {
                "seeds": len(m.ours),
                "CL-DIAM's rounds": spread(m.ours.rounds),
                "Δ-stepping's rounds": spread(m.rival.rounds),
            }
            rows.append(m.row("seconds", **more, **m.deltas()))
            for name, method in zip(NAMES, ("cl_diam", "delta_stepping"), strict=True):
                late = on_engine[(on_engine.title == m.title) & (on_engine.method == method)]
                if rows[-1][name] is None and len(late):
                    rows[-1][name] = f"over {late.limit.max():,.0f}"
        page.table(f"table2-time-{engine}", rows)
        _figure(page, f"time-{engine}", matches, "seconds", "seconds", f"Time on {engine}")


def _figure(
    page: Page, name: str, matches: list[Match], measure: str, label: str, title: str = ""
) -> None:
    title = f"{title or name.capitalize()}: CL-DIAM and Δ-stepping"
    with page.figure(name, title, width=9) as (axes,):
        for side, algorithm in enumerate(NAMES):
            x = np.arange(len(matches)) + 0.4 * side - 0.2
            found = [m.measured(measure)[side] or Spread(*[np.nan] * 3) for m in matches]
            median, least, most = np.array([(s.median, s.least, s.most) for s in found], float).T
            look = {"color": COLOURS[side], "hatch": "//" * side, "edgecolor": "white"}
            axes.bar(x, median, 0.38, yerr=[median - least, most - median], label=algorithm, **look)
            theirs = [m.published(measure)[side] or np.nan for m in matches]
            legend = None if side else "in the paper, on its graph"
            axes.plot(x, theirs, "D", color="black", mfc="white", label=legend)
        names = [m.title.replace(" (", "\n(").replace("for ", "for\n") for m in matches]
        axes.set_xticks(range(len(matches)), names, fontsize=9)
        axes.grid(False, axis="x")
        if measure == "ratio":
            literal = [m.ours.literal.astype(float).median() for m in matches]
            x = np.arange(len(matches)) - 0.2
            axes.plot(x, literal, "_", color="black", ms=22, mew=2, label="literal estimate")
            axes.axhline(published.WORST_RATIO, color="grey", ls=":", label="the paper's 1.4")
            axes.set(ylabel=label, ylim=(1, None))
        else:
            axes.set(ylabel=f"{label} (log scale)", yscale="log")
            axes.set_ylim(bottom=10 ** np.floor(np.log10(axes.get_ylim()[0])))
            plain_ticks(axes.yaxis)
        axes.figure.legend(loc="outside lower center", ncols=5, fontsize=9)
