"""How the clustering responds to its parameters."""

from __future__ import annotations

import numpy as np

from benchmarks.report import published
from benchmarks.report.page import Page, spread, style


def initial_delta(page: Page) -> None:
    runs = page.of("initial-delta")
    if len(runs):
        page.section(
            "The initial Δ", "On the mesh whose edges weigh 1 with probability 0.1, else 1e-6."
        )
        rows = [
            {
                "graph": title,
                "initial Δ": start,
                "upper / diameter": spread(group.ratio),
                "literal estimate / diameter": spread(group.paper_estimate / group.truth),
                "paper": published.INITIAL_DELTA.get(start),
                "final Δ": spread(group.final_delta),
                "rounds": spread(group.rounds),
            }
            for (title, start), group in runs.groupby(["title", "initial_delta"], sort=False)
        ]
        page.table("initial-delta", rows)


def cluster2(page: Page) -> None:
    runs = page.of("cluster2")
    if len(runs):
        page.section(
            "CLUSTER against CLUSTER2",
            "CLUSTER2's rounds include those of CLUSTER, which it runs first.",
        )
        rows = [
            {"graph": title, "algorithm": "CLUSTER2" if second else "CLUSTER"}
            | {name: spread(group[name]) for name in ("ratio", "clusters", "radius", "rounds")}
            for (title, second), group in runs.groupby(["title", "cluster2"], sort=False)
        ]
        page.table("cluster2", rows)


def quotient_size(page: Page) -> None:
    runs = page.of("quotient-size")
    if runs.empty:
        return
    page.section("The size of the quotient", "Medians over seeds.")
    measures = ["clusters", "ratio", "rounds"]
    table = runs.groupby(["graph", "per_cluster"], sort=False)[measures].median().reset_index()
    page.table("quotient-size", table.rename(columns={"per_cluster": "vertices a cluster"}))
    with page.figure("quotient-size", "CL-DIAM by the size of the quotient", 2, 9) as (left, right):
        for index, (name, group) in enumerate(table.groupby("graph", sort=False)):
            left.plot(group.clusters, group.ratio, label=name, **style(index))
            right.plot(group.clusters, group.rounds, **style(index))
        left.set(xscale="log", xlabel="clusters", ylabel="upper / diameter")
        right.set(xscale="log", yscale="log", xlabel="clusters", ylabel="rounds")
        left.figure.legend(loc="outside lower center", ncols=4)


def theorem_1(page: Page) -> None:
    runs = page.of("theorem-1")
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
