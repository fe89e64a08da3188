"""The paper's Table 2, a measure at a time, each with its figure."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from benchmarks.report import published
from benchmarks.report.cells import Spread, spread, text, with_range
from benchmarks.report.looks import COLOURS, short, style
from benchmarks.report.page import Page

NAMES = ("CL-DIAM", "Δ-stepping")
FACTOR = "Δ-stepping / CL-DIAM"
AXES = ("schedule", "delta_in_means")
IMPROVED = "with our schedule"


class Match(NamedTuple):
    """The two algorithms on one graph."""

    title: str
    name: str  # the same, but shorter
    paper: str | None  # the paper's graph that it is, or stands in for
    ours: pd.DataFrame  # with the paper's schedule, if any run has it
    improved: pd.DataFrame  # then, those with the schedule of --quotient-size
    rival: pd.DataFrame  # at its best Δ
    tried: pd.DataFrame  # at every Δ
    begun: pd.DataFrame  # all of ours, finished or not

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
        row = {"graph": self.title, "τ": self.ours.tau.max()}
        row |= dict(zip(NAMES, (ours, rival), strict=True))
        paper = {f"paper: {name}": value for name, value in zip(NAMES, theirs, strict=True)}
        if measure != "ratio":
            row[FACTOR], _, paper[f"paper: {FACTOR}"] = self.factors(measure)
        return row | {f"CL-DIAM {IMPROVED}": spread(self.improved[measure])} | more | paper

    def factors(self, measure: str) -> tuple[float, float, float]:
        """Δ-stepping over CL-DIAM: here, with our schedule, and in the paper. NaN if unknown."""
        rival, theirs = self.rival[measure].median(), self.published(measure)
        ours, improved = (runs[measure].median() or np.nan for runs in (self.ours, self.improved))
        return rival / ours, rival / improved, (theirs[1] or np.nan) / (theirs[0] or np.nan)

    def label(self) -> str:
        """The graph and the paper's, with their numbers of edges."""
        edges = pd.concat([self.begun, self.tried]).edges.max()
        sizes = [(textwrap.fill(self.name, 18), edges)]
        if self.paper in published.EDGES:
            sizes.append((f"paper: {self.paper}", published.EDGES[self.paper]))
        return "\n".join(f"{name}\n{short(float(f'{edges:.2g}'))} edges" for name, edges in sizes)


def _matches(runs: pd.DataFrame, by: str) -> Iterator[Match]:
    """In the order of the paper's table. The best Δ has the least ``by``."""
    needed = ["seed", "delta_in_means", "clusters", "tau", "limit", *published.MEASURES]
    runs = runs.reindex(columns=runs.columns.union(needed))
    rank = {name: at for at, name in enumerate(published.COMPARISON)}
    runs = runs.sort_values("paper", key=lambda names: names.map(rank), kind="stable")
    for title, group in runs.groupby("plain_title", sort=False):
        is_rival = group.method == "delta_stepping"
        pairs = product(_variants(group[~is_rival]), _variants(group[is_rival]))
        for (one, ours), (other, tried) in pairs:
            rival = _at_the_best_delta(tried[tried.status == "ok"], by)
            done = ours[ours.status == "ok"]
            by_tau = done.tau.notna() | done.tau.isna().all()
            variant = f"{one}; Δ-stepping{other}" if other else one
            names = title + variant, group.run.iloc[0]["graph"] + variant, group.paper.iloc[0]
            yield Match(*names, done[by_tau], done[~by_tau], rival, tried, ours)


def _variants(runs: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
    return [(str(name), some) for name, some in runs.groupby("variant", sort=False)] or [("", runs)]


def _at_the_best_delta(runs: pd.DataFrame, by: str) -> pd.DataFrame:
    """For each seed, which decides the source, the run with the least ``by``."""
    return runs.sort_values([by, "delta_in_means"]).drop_duplicates("seed")


def counts(page: Page) -> None:
    runs = page.of("comparison", axes=AXES)
    if runs.empty:
        return
    matches = list(_matches(runs, "rounds"))
    page.section(
        "Table 2: CL-DIAM against Δ-stepping",
        f"Medians over up to {runs.get('seed', pd.Series([0])).nunique()} seeds, and the range. "
        "Where a τ is given, CL-DIAM has the paper's schedule, at about the paper's vertices a "
        "cluster. *Our schedule* is that of `--quotient-size`, which doubles Δ sooner. "
        "Δ-stepping starts at a random vertex and estimates twice its eccentricity. As in the "
        "paper, it has the Δ that took the fewest rounds from there. "
        "Approximation, rounds and work are the same on every engine; these were "
        f"counted on `{'`, `'.join(runs.engine.unique())}`.",
    )
    page.name_layers(runs)
    page.section(
        "Approximation",
        "The estimate over the diameter. CL-DIAM's is `upper`; the *literal* one is the paper's "
        "formula, the quotient's diameter plus twice the largest radius, on the same clusters.",
        level=3,
    )
    rows = [m.row("ratio", **{"CL-DIAM, literal": spread(m.ours.literal)}) for m in matches]
    page.table("table2-approximation", rows)
    _ratios(page, matches)

    page.section("Rounds", "Δ is in mean weights. At 1,000,000 it is Bellman-Ford.", level=3)
    rows = []
    for m in matches:
        size = (m.ours.nodes / m.ours.clusters).dropna().median()
        rows.append(m.row("rounds", **{"vertices a cluster": size}, **m.deltas()))
    page.table("table2-rounds", rows)
    _absolute(page, matches, "rounds")
    _factors(page, "rounds-ratio", matches, "rounds")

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
    _absolute(page, matches, "work")
    _factors(page, "work-ratio", matches, "work")
    _trade(page, matches)


def _trade(page: Page, matches: list[Match]) -> None:
    done = [(m, m.tried[m.tried.status == "ok"]) for m in matches if len(m.ours)]
    curves = [(m, runs.groupby("delta_in_means")[["rounds", "work"]].median()) for m, runs in done]
    if not (curves := [(m, curve) for m, curve in curves if len(curve)]):
        return
    page.section(
        "Rounds against work",
        "Δ-stepping trades one for the other through Δ, which is in mean weights. The last two "
        "columns are its rounds and its work, in times of CL-DIAM's.",
        level=3,
    )
    ratios = [curve / m.ours[["rounds", "work"]].median() for m, curve in curves]
    rows = [
        {"graph": m.title, "Δ": text(delta), "rounds": text(rounds), "work": work}
        | {"times the rounds": ratio.rounds[delta], "times the work": ratio.work[delta]}
        for (m, curve), ratio in zip(curves, ratios, strict=True)
        for delta, rounds, work in curve.itertuples()
    ]
    page.table("rounds-against-work", rows, roughly=True)
    title = "Δ-stepping over a range of Δ, in times of CL-DIAM"
    with page.figure("rounds-against-work", title, width=9) as (axes,):
        for index, ((m, _), ratio) in enumerate(zip(curves, ratios, strict=True)):
            axes.plot(ratio.rounds, ratio.work, label=m.name, **style(index))
        axes.plot(1, 1, "*", color="black", ms=14, label="CL-DIAM")
        axes.set(xscale="log", xlabel="times the rounds (log scale); Δ grows to the left")
        axes.set(yscale="log", ylabel="times the work (log scale)")
        axes.figure.legend(loc="outside right center", fontsize=9)


def times(page: Page) -> None:
    runs = page.of("times", timeouts=True, axes=(*AXES, "engine"))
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
            for name, late in zip(NAMES, (m.begun, m.tried), strict=True):
                if rows[-1][name] is None and len(late):
                    rows[-1][name] = f"over {late.limit.max():,.0f}"
        page.table(f"table2-time-{engine}", rows)
        _factors(page, f"time-{engine}", matches, "seconds")


@contextmanager
def _by_graph(page: Page, name: str, title: str, matches: list[Match]) -> Iterator[Any]:
    """The axes of a figure that has a group of bars for each graph."""
    with page.figure(name, title, width=max(10, 1.5 * len(matches))) as (axes,):
        yield axes
        axes.set_xticks(range(len(matches)), [m.label() for m in matches], fontsize=9)
        axes.grid(False, axis="x")
        axes.figure.legend(loc="outside lower center", ncols=5, fontsize=9)


def _look(index: int) -> dict[str, str]:
    return {"color": COLOURS[index], "hatch": ["", "//", ".."][index], "edgecolor": "white"}


def _bars(axes: Any, matches: list[Match], measure: str) -> None:
    """Both algorithms' medians with their range over the seeds, and the paper's values."""
    for side, algorithm in enumerate(NAMES):
        x = np.arange(len(matches)) + 0.4 * side - 0.2
        median, errors = with_range(m.measured(measure)[side] for m in matches)
        axes.bar(x, median, 0.38, yerr=errors, label=algorithm, **_look(side))
        theirs = [m.published(measure)[side] or np.nan for m in matches]
        legend = None if side else "in the paper, on its graph"
        axes.plot(x, theirs, "D", color="black", mfc="white", label=legend)


def _absolute(page: Page, matches: list[Match], measure: str) -> None:
    with _by_graph(page, measure, f"The {measure} of CL-DIAM and Δ-stepping", matches) as axes:
        _bars(axes, matches, measure)
        axes.set(ylabel=f"{measure} (log scale)", yscale="log")


def _ratios(page: Page, matches: list[Match]) -> None:
    with _by_graph(page, "approximation", "Approximation: CL-DIAM and Δ-stepping", matches) as axes:
        _bars(axes, matches, "ratio")
        literal = [m.ours.literal.astype(float).dropna().median() for m in matches]
        x = np.arange(len(matches)) - 0.2
        axes.plot(x, literal, "_", color="black", ms=22, mew=2, label="literal estimate")
        axes.axhline(published.WORST_RATIO, color="grey", ls=":", label="the paper's 1.4")
        axes.set(ylabel="estimate / diameter", ylim=(1, None))


def _factors(page: Page, name: str, matches: list[Match], measure: str) -> None:
    """Ratios, since the paper's own values come from far larger graphs."""
    factors = np.array([m.factors(measure) for m in matches], float).T
    labels = "here", f"here, {IMPROVED}", "in the paper, on its graph"
    known = [index for index in range(3) if np.isfinite(factors[index]).any()]
    with _by_graph(page, name, f"Δ-stepping's {measure}, in times of CL-DIAM's", matches) as axes:
        axes.set(ylabel=f"{FACTOR} (log scale)", yscale="log")
        for place, index in enumerate(known):
            x = np.arange(len(matches)) + 0.27 * (place - (len(known) - 1) / 2)
            axes.bar(x, factors[index] - 1, 0.26, bottom=1, label=labels[index], **_look(index))
        axes.axhline(1, color="black", lw=1, label="the same")
