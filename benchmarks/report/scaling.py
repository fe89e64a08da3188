"""Time against executors (the paper's scalability figure), and against size (its Table 3)."""

from __future__ import annotations

from benchmarks.report import published
from benchmarks.report.page import Page, style


def executors(page: Page) -> None:
    runs = page.of("executors")
    if runs.empty:
        return
    table = runs.groupby(["graph", "executors"], sort=False).seconds.median().reset_index()
    page.section(
        "Scalability",
        "CL-DIAM's time by the number of executors. The paper gives this only as a picture, for "
        "R-MAT(26) and roads(3) on 2 to 16 machines.",
    )
    page.table("scalability", table)
    with page.figure("scalability", "CL-DIAM by the number of executors") as (axes,):
        for index, (name, group) in enumerate(table.groupby("graph", sort=False)):
            axes.plot(group.executors, group.seconds, label=name, **style(index))
        axes.set(
            xlabel="executors", ylabel="seconds", ylim=(0, None), xticks=table.executors.unique()
        )
        axes.legend()


def sizes(page: Page) -> None:
    runs = page.of("sizes")
    if runs.empty:
        return
    runs = runs.assign(family=runs.graph.str.split("-").str[0]).sort_values(["family", "edges"])
    page.section("Table 3: time against size", "CL-DIAM, from the start of the call.")
    page.table("table3", runs[["graph", "engine", "edges", "seconds", "rounds", "ratio"]])
    with page.figure("sizes", "CL-DIAM by the size of the graph") as (axes,):
        for index, (family, group) in enumerate(runs.groupby("family")):
            axes.plot(group.edges, group.seconds, label=family, **style(index))
        axes.set(xscale="log", yscale="log", xlabel="edges", ylabel="seconds")
        axes.legend()

    rows, cores = [], page.records[-1]["hardware"]["cores"]
    for family, (name, edges, seconds) in published.BIG.items():
        group = runs[runs.family == family]
        if len(group) > 1 and group.edges.max() < edges / 2:
            smaller, larger = group.iloc[-2], group.iloc[-1]
            slope = (larger.seconds - smaller.seconds) / (larger.edges - smaller.edges)
            projected = smaller.seconds + max(slope, 0) * edges * cores / published.CORES
            rows.append(
                {
                    "graph": name,
                    "from": larger.graph,
                    "projected seconds": round(projected),
                    "paper": seconds,
                }
            )
    if rows:
        page.say(
            "**A projection, not a measurement,** for 16 machines of 4 cores. It assumes that the "
            "cost of an edge stays what it is between the two largest runs, that it divides "
            "perfectly over the cores, that the rounds do not grow, and that neither the network "
            "nor the disks limit it. Each of these is optimistic."
        )
        page.table("projection", rows)
