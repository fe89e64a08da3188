"""Measured time against executors, and against size (the paper's Table 3)."""

from __future__ import annotations

from benchmarks.report import published
from benchmarks.report.cells import spread, with_range
from benchmarks.report.looks import style
from benchmarks.report.page import Page


def executors(page: Page) -> None:
    runs = page.of("executors", axes=["executors", "cpus"])
    if runs.empty:
        return
    groups = runs.groupby(["graph", "executors", "cores"]).seconds
    table = groups.median().reset_index()
    table["speed-up"] = table.groupby("graph").seconds.transform("first") / table.seconds
    page.section(
        "Time against executors",
        "CL-DIAM's time by the number of executors. On one machine, the executors and the driver "
        "share its cores.",
    )
    page.table("scalability", table.assign(seconds=[spread(times) for _, times in groups]))
    if table.executors.max() <= 2:  # too few points for a figure
        return
    with page.figure("scalability", "CL-DIAM by the number of executors") as (axes,):
        for index, (name, group) in enumerate(table.groupby("graph")):
            line, spare = group.drop_duplicates("executors"), group[group.duplicated("executors")]
            axes.plot(line.executors, line.seconds, label=name, **style(index))
            ideal = line.seconds.iloc[0] * line.executors.iloc[0] / line.executors
            look = {"color": style(index)["color"], "ls": ":"}
            axes.plot(line.executors, ideal, label=f"{name}, if it scaled perfectly", **look)
            if len(spare):
                look = style(index) | {"mfc": "white", "ls": ""}
                axes.plot(spare.executors, spare.seconds, label=f"{name}, a core to spare", **look)
        axes.set(
            xlabel="executors", ylabel="seconds", ylim=(0, None), xticks=table.executors.unique()
        )
        axes.legend(ncols=2, fontsize=9, loc="lower left")


def sizes(page: Page) -> None:
    runs = page.of("sizes", axes=["engine"])
    if runs.empty:
        return
    runs = runs.assign(family=runs.run.map(lambda run: run["graph"].split("-")[0]) + runs.variant)
    runs = runs.sort_values(["family", "edges", "engine"])
    runs["paper: seconds"] = runs.paper.map(
        {big.name: big.seconds for big in published.BIG.values()}
    )
    page.section(
        "Table 3: time against size",
        "CL-DIAM, with a quotient of at most 100,000 clusters unless the profile sets another. "
        "The time includes making the graph.",
    )
    measures = {"seconds": "seconds", "rounds": "rounds", "upper / diameter": "ratio"}
    rows = [
        {"graph": graph, "edges": group.edges.iloc[0], "engine": engine}
        | {heading: spread(group[name]) for heading, name in measures.items()}
        | {"paper: seconds": group["paper: seconds"].iloc[0]}
        for (graph, engine), group in runs.groupby(["graph", "engine"], sort=False)
    ]
    page.table("table3", rows)
    with page.figure("sizes", "CL-DIAM by the size of the graph") as (axes,):
        for index, (family, group) in enumerate(runs.groupby("family")):
            for engine, line in group.groupby("engine"):
                look = style(index) | ({"mfc": "white", "ls": "--"} if engine == "local" else {})
                median, errors = with_range(spread(s) for _, s in line.groupby("edges").seconds)
                axes.errorbar(
                    line.edges.unique(), median, errors, label=f"{family}, {engine}", **look
                )
        axes.set(
            xscale="log", yscale="log", xlabel="edges (log scale)", ylabel="seconds (log scale)"
        )
        axes.legend()
