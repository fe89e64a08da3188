"""How the clustering responds to its parameters."""

from __future__ import annotations

import numpy as np

from benchmarks.report import published
from benchmarks.report.cells import spread, with_range
from benchmarks.report.looks import style
from benchmarks.report.page import Page

RATIOS = {"ratio": "upper / diameter", "literal": "literal estimate / diameter"}
SHAPE = ("clusters", "radius", "rounds")


def initial_delta(page: Page) -> None:
    runs = page.of("initial-delta", axes=["initial_delta"])
    if len(runs):
        page.section(
            "The initial Δ", "On the mesh whose edges weigh 1 with probability 0.1, else 1e-6."
        )
        rows = [
            {
                "graph": title,
                "initial Δ": start,
                **{heading: spread(group[name]) for name, heading in RATIOS.items()},
                "paper": published.INITIAL_DELTA.get(start),
                "final Δ": spread(group.final_delta),
                "rounds": spread(group.rounds),
            }
            for (title, start), group in runs.groupby(["title", "initial_delta"], sort=False)
        ]
        page.table("initial-delta", rows)


def cluster2(page: Page) -> None:
    runs = page.of("cluster2", axes=["cluster2"])
    if len(runs):
        page.section(
            "CLUSTER against CLUSTER2",
            "CLUSTER2's rounds include those of CLUSTER, which it runs first.",
        )
        rows = [
            {"graph": title, "algorithm": "CLUSTER2" if second else "CLUSTER"}
            | {RATIOS.get(name, name): spread(group[name]) for name in (*RATIOS, *SHAPE)}
            for (title, second), group in runs.groupby(["title", "cluster2"], sort=False)
        ]
        page.table("cluster2", rows)


def quotient_size(page: Page) -> None:
    runs = page.of("quotient-size", axes=["per_cluster"])
    if runs.empty:
        return
    page.section("The size of the quotient", "Medians over seeds, and the range.")
    groups = runs.groupby(["graph", "per_cluster"], sort=False)
    rows = [
        {"graph": name, "vertices a cluster, asked": size, "clusters": group.clusters.median()}
        | {RATIOS.get(name, name): spread(group[name]) for name in (*RATIOS, "rounds")}
        for (name, size), group in groups
    ]
    page.table("quotient-size", rows)
    labels = {**RATIOS, "rounds": "rounds (log scale)"}
    with page.figure("quotient-size", "CL-DIAM by the size of the quotient", 3, 11) as panels:
        for axes, (measure, label) in zip(panels, labels.items(), strict=True):
            for index, (name, group) in enumerate(runs.groupby("graph", sort=False)):
                sizes = group.groupby("per_cluster", sort=False)
                median, errors = with_range(spread(some[measure]) for _, some in sizes)
                axes.errorbar(sizes.clusters.median(), median, errors, label=name, **style(index))
            axes.set(xscale="log", xlabel="clusters (log scale)", ylabel=label)
            if measure in RATIOS:
                axes.axhline(published.WORST_RATIO, color="grey", ls=":", label="the paper's 1.4")
                axes.set_ylim(1, 1.05 * max(runs.literal.max(), published.WORST_RATIO))
        panels[-1].set_yscale("log")
        handles, names = panels[0].get_legend_handles_labels()
        panels[0].figure.legend(handles, names, loc="outside lower center", ncols=5)


def theorem_1(page: Page) -> None:
    runs = page.of("theorem-1", axes=["tau"])
    if runs.empty:
        return
    log_n, balls = np.log2(runs.nodes), np.sqrt(runs.tau)
    constants = runs[["graph", "tau"]].assign(
        **{
            "clusters / (τ log² n)": runs.clusters / (runs.tau * log_n**2),
            "radius / (R log n)": runs.radius / (runs.truth / (2 * balls) * log_n),
            "steps / (ℓ log n)": runs.rounds / (np.sqrt(runs.nodes) / balls * log_n),
        }
    )
    page.section(
        "Theorem 1's constants",
        "The largest over seeds, on meshes of side S, with logarithms to base 2. The best radius R "
        "is taken as diameter / 2√τ, and its hops ℓ as S / √τ: those of τ equal squares.",
    )
    page.table("theorem-1", constants.groupby(["graph", "tau"], sort=False).max().reset_index())
