"""The paper's scalability figure and its largest graphs, from replays of recorded runs."""

from __future__ import annotations

import math
from typing import Any

from benchmarks import simulation
from benchmarks.report import published
from benchmarks.report.looks import style
from benchmarks.report.page import Page
from benchmarks.report.variants import told_apart
from benchmarks.simulation import CORES, Replay

MACHINES = (2, 4, 8, 16)
LARGER = (1, 8, 64)
LAYOUT = ("method", "engine", "executors", "cpus", "slots", "blocks", "apart")
NAMES = {"cl_diam": "estimate", "diameter": "exact"}
Row = dict[str, Any]


def scalability(page: Page) -> None:
    runs = page.of("simulation", axes=LAYOUT).to_dict("records")
    recorded = [run for run in runs if isinstance(run.get("stages"), list)]
    if not recorded:
        return
    page.section(
        "Scalability: a simulation",
        "No cluster was measured. One run of `blocks` was laid out for many cores, and Spark's "
        "event log gave each task's time, each stage's shuffled bytes, and the driver's time. "
        f"That is replayed on machines of {CORES} such cores, with {simulation.GIGABITS} Gbit/s "
        f"into each and {1000 * simulation.LATENCY:g} ms a stage. A stage waits for its slowest "
        "core, and the driver's time does not shrink. It assumes that the graph fits the "
        "machines' memory, and that a task runs no slower beside three others.",
    )
    _check(page, recorded, [run for run in runs if run not in recorded])
    _machines(page, recorded)
    _against_local(page, recorded, [run for run in runs if run["engine"] == "local"])
    _largest(page, recorded)


def _replay(run: Row) -> Replay:
    return Replay(run["stages"], run["driver"])


def _title(run: Row) -> str:
    return f"{run['graph']}, {NAMES.get(run['method'], run['method'])}"


def _family(run: Row) -> str:
    return run["graph"].split("-")[0]


def _sizes(page: Page, run: Row) -> list[Row]:
    """The measured estimates on ``blocks`` for this run's family of graphs, by size."""
    runs = page.of("sizes", axes=LAYOUT).to_dict("records") if run["method"] == "cl_diam" else []
    alike = [other for other in runs if other["engine"] == "blocks"]
    return sorted((r for r in alike if _family(r) == _family(run)), key=lambda r: r["edges"])


def _check(page: Page, recorded: list[Row], others: list[Row]) -> None:
    others, rows = others + page.of("executors", axes=LAYOUT).to_dict("records"), []
    for run in recorded:
        same = [r for r in others if _title(r) == _title(run) and r["engine"] == "blocks"]
        larger = [r for r in _sizes(page, run) if r["edges"] > run["edges"]]
        for real in (r for r in same + larger if r.get("wall", math.nan) > 0):
            seconds = _replay(run).seconds(real["cores"], real["edges"] / run["edges"])
            rows.append(
                {
                    "recorded": _title(run),
                    "replayed as": real["graph"],
                    "held out": "no" if run["graph"] in simulation.CHOSEN_ON else "yes",
                    "cores": real["cores"],
                    "simulated seconds": seconds,
                    "measured seconds": real["wall"],
                    "error (%)": round(100 * (seconds / real["wall"] - 1)),
                }
            )
    if rows:
        text = (
            "Replays against other, real runs, each laid out for the cores that it had. A graph "
            "that is *held out* played no part in choosing the simulation's rules."
        )
        page.section("Its error", text, level=3)
        page.table("simulation-error", rows)


def _machines(page: Page, recorded: list[Row]) -> None:
    page.section(
        "Simulated seconds, by machines",
        "The paper shows this for R-MAT(26) and roads(3). A graph that is *larger* has that many "
        "times the work and the shuffles, in the same rounds.",
        level=3,
    )
    lines = {
        (_title(run), larger): [_replay(run).seconds(CORES * count, larger) for count in MACHINES]
        for run in recorded
        for larger in (LARGER[0], LARGER[-1])
    }
    rows = [
        {"run": title, "larger": larger}
        | {f"{count} machines": time for count, time in zip(MACHINES, times, strict=True)}
        | {"speed-up": times[0] / times[-1]}
        for (title, larger), times in lines.items()
    ]
    page.table("simulation", rows)
    with page.figure("simulation", "Scalability of blocks: a simulation", width=9) as (axes,):
        estimates = [_title(run) for run in recorded if run["method"] == "cl_diam"]
        for index, title in enumerate(estimates):
            for larger in (LARGER[0], LARGER[-1]):
                times, look = lines[title, larger], style(index)
                label = f"{title}, " + (f"{larger} times larger" if larger > 1 else "as recorded")
                look |= {"ls": "--", "mfc": "white"} if larger == 1 else {}
                axes.plot(MACHINES, [times[0] / time for time in times], label=label, **look)
        ideal = [count / MACHINES[0] for count in MACHINES]
        axes.plot(MACHINES, ideal, color="grey", ls=":", label="ideal")
        axes.set(xscale="log", yscale="log", xlabel=f"machines of {CORES} cores (log scale)")
        axes.set(ylabel=f"simulated speed-up over {MACHINES[0]} machines (log scale)")
        axes.set_xticks(MACHINES, map(str, MACHINES))
        axes.set_xticks([], minor=True)
        axes.figure.legend(loc="outside right center", fontsize=9)


def _against_local(page: Page, recorded: list[Row], local: list[Row]) -> None:
    rows = []
    for run in recorded:
        rivals = [
            (rival, larger, rival["seconds"] * larger, "scaled" if larger > 1 else "measured")
            for rival in local
            for larger in LARGER
            if _title(rival) == _title(run)
        ]
        rivals += [
            (rival, rival["edges"] / run["edges"], rival["seconds"], "measured")
            for rival in _larger_on_local(page, run)
        ]
        rows += [
            {
                "run": _title(run),
                "larger": larger,
                "edges": round(run["edges"] * larger),
                "local ran on": rival["graph"],
                "seconds on local": seconds,
                "which are": origin,
                "cores for blocks": _replay(run).cores_to_beat(seconds, larger) or "no number",
            }
            for rival, larger, seconds, origin in rivals
        ]
    if rows:
        page.section(
            "The cores that `blocks` needs to beat `local`",
            "Simulated, against `local` on this machine's cores. A *scaled* time is taken to grow "
            "as the graph does. That favours `local`, which slows as a graph outgrows the caches "
            "and then the memory. The times of `blocks` are always scaled.",
            level=3,
        )
        page.table("break-even", rows)


def _larger_on_local(page: Page, run: Row) -> list[Row]:
    """The same job on larger graphs of this run's family, from any experiment but this one."""
    others = page.runs[(page.runs.status == "ok") & (page.runs.experiment != "simulation")]
    others = others[(others.engine == "local") & (others.method == run["method"])]
    alike = [
        other
        for other in told_apart(others, LAYOUT).to_dict("records")
        if other.get("wall", math.nan) > 0
        and other.get("weighted") == run.get("weighted")
        and _family(other) == _family(run)
        and other["edges"] > run["edges"]
    ]
    return sorted(alike, key=lambda other: other["edges"])


def _largest(page: Page, recorded: list[Row]) -> None:
    rows = []
    for run in recorded:
        big = published.BIG.get(_family(run))
        if big is None or run["method"] != "cl_diam":
            continue
        larger, sizes = big.edges / run["edges"], _sizes(page, run)
        growing = larger ** (1 + rounds_power(*sizes[-2:])) if len(sizes) > 1 else None
        rows.append(
            {
                "graph": big.name,
                "edges": big.edges,
                "from": run["graph"],
                "simulated seconds, same rounds": _roughly(run, larger),
                "simulated seconds, growing rounds": growing and _roughly(run, growing),
                "paper: measured seconds": big.seconds,
            }
        )
    if rows:
        page.section(
            "The paper's largest graphs",
            "The replay on the paper's 16 machines, far beyond any size that it was checked at. "
            "The second figure lets the work grow with the rounds too, and the rounds with the "
            "power of the size that the two largest runs of Table 3 show.",
            level=3,
        )
        page.table("projection", rows)


def rounds_power(small: Row, large: Row) -> float:
    more = max(large["rounds"] / max(small["rounds"], 1), 1)
    return math.log(more, large["edges"] / small["edges"]) if more > 1 else 0.0


def _roughly(run: Row, larger: float) -> float:
    return float(f"{_replay(run).seconds(published.CORES, larger):.2g}")
