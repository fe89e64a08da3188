"""Time against executors (the paper's scalability figure), and against size (its Table 3)."""

from __future__ import annotations

import math
from typing import Any

import pandas as pd

from benchmarks.report import published
from benchmarks.report.looks import plain_ticks, style
from benchmarks.report.page import Page


def executors(page: Page) -> None:
    runs = page.of("executors")
    if runs.empty:
        return
    table = runs.groupby(["graph", "executors", "cores"]).seconds.median().reset_index()
    table["speed-up"] = table.groupby("graph").seconds.transform("first") / table.seconds
    page.section(
        "Scalability",
        "CL-DIAM's time by the number of executors. The paper gives this only as a picture, for "
        "R-MAT(26) and roads(3) on 2 to 16 machines. With one machine, the executors and the "
        "driver share its cores, and one executor's JVM and Python will use a core that is spare.",
    )
    page.table("scalability", table)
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
    runs = page.of("sizes")
    if runs.empty:
        return
    runs = runs.assign(family=runs.graph.str.split("-").str[0])
    runs = runs.sort_values(["family", "edges", "engine"])
    runs["paper: seconds"] = runs.paper.map(
        {big.name: big.seconds for big in published.BIG.values()}
    )
    page.section(
        "Table 3: time against size",
        "CL-DIAM, with a quotient of at most 100,000 clusters unless the profile sets another. "
        "The time includes making the graph.",
    )
    columns = ["graph", "edges", "engine", "seconds", "rounds", "ratio", "paper: seconds"]
    page.table("table3", runs[columns].rename(columns={"ratio": "upper / diameter"}))
    with page.figure("sizes", "CL-DIAM by the size of the graph") as (axes,):
        for index, (family, group) in enumerate(runs.groupby("family")):
            for engine, line in group.groupby("engine"):
                look = style(index) | ({"mfc": "white", "ls": "--"} if engine == "local" else {})
                axes.plot(line.edges, line.seconds, label=f"{family}, {engine}", **look)
        axes.set(
            xscale="log", yscale="log", xlabel="edges (log scale)", ylabel="seconds (log scale)"
        )
        plain_ticks(axes.xaxis, axes.yaxis)
        axes.legend()
    _projections(page, runs[runs.engine == "blocks"])


def _projections(page: Page, runs: pd.DataFrame) -> None:
    rows = []
    for family, big in published.BIG.items():
        group = runs[runs.family == family].drop_duplicates("edges").to_dict("records")
        if len(group) < 2 or group[-1]["edges"] > big.edges / 2:
            continue
        if found := projected(group[-2], group[-1], big.edges, published.CORES):
            rows.append(
                {
                    "graph": big.name,
                    "edges": big.edges,
                    "from": f"{group[-2]['graph']} and {group[-1]['graph']}",
                    "projected seconds, same rounds": _roughly(found[0]),
                    "projected seconds, growing rounds": _roughly(found[1]),
                    "paper: measured seconds": big.seconds,
                }
            )
    if rows:
        page.section(
            "A projection, not a measurement",
            "For `blocks` on the paper's 16 machines of 4 cores. A line through the two largest "
            "runs gives a fixed cost and a cost an edge. The first figure assumes that an edge "
            "keeps its cost. The second lets it grow with the rounds, and the rounds with the "
            "power of the size that those two runs show. Both assume cores as fast as these, "
            "work that divides perfectly over them, a graph that fits their memory, and no limit "
            "from the network, the disks or the driver. Each of these is optimistic.",
            level=3,
        )
        page.table("projection", rows)


def projected(
    small: dict[str, Any], large: dict[str, Any], edges: float, cores: int
) -> tuple[float, float] | None:
    """Seconds with the same rounds and with growing ones. None if size cost the runs nothing."""
    an_edge = (large["seconds"] - small["seconds"]) / (large["edges"] - small["edges"])
    if an_edge <= 0:
        return None
    fixed = max(small["seconds"] - an_edge * small["edges"], 0.0)
    shared = an_edge * edges * large["cores"] / cores
    more_rounds = max(large["rounds"] / max(small["rounds"], 1), 1)
    power = math.log(more_rounds, large["edges"] / small["edges"])
    return fixed + shared, fixed + shared * (edges / large["edges"]) ** power


def _roughly(seconds: float) -> float:
    return float(f"{seconds:.2g}")
