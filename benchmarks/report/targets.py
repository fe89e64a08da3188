"""Speed targets. A run declares its own: a field of its result, perhaps over another run's."""

from __future__ import annotations

from benchmarks.report import cells
from benchmarks.report.page import Page


def speed_targets(page: Page) -> None:
    runs = [run for run in page.runs.to_dict("records") if run["status"] == "ok"]
    labelled = {run.get("label"): run for run in runs}
    by_seed = {(run.get("label"), run.get("seed")): run for run in runs}
    rows = []
    for run in runs:
        for what, target in (
            run["targets"] if isinstance(run.get("targets"), dict) else {}
        ).items():
            if "over" in target and target["over"] not in labelled:
                continue
            value = run[target["field"]]
            if "over" in target:
                other = by_seed.get((target["over"], run.get("seed")), labelled[target["over"]])
                value /= other[target["field"]]
            sampled = run["method"] == "distances" and run.get("stopped") == "tolerance"
            ended = sampled or run.get("exact") is not False
            met = "yes" if value <= target["most"] and ended else "NO"
            rows.append(
                {
                    "run": run["label"],
                    "seed": run.get("seed"),
                    "measure": what,
                    "measured": _apart_from(target["most"], value),
                    "at most": target["most"],
                    "met": met,
                }
            )
    if not rows:
        return
    page.section(
        "Speed targets",
        "A SciPy sweep is one `scipy.sparse.csgraph.dijkstra` from one source on the same graph, "
        "with its ids in the generator's order: the median of five, timed just before the run. "
        "Times are of the whole command, kernels already compiled. A search must end exact.",
    )
    page.table("targets", rows)
    names = {
        "label": "run",
        "graph": "graph",
        "seed": "seed",
        "wall": "seconds",
        "repeats": "median of",
        "scipy_sweep": "SciPy sweep (s)",
        "in_sweeps": "in SciPy sweeps",
        "stolen_percent": "taken by the host (%)",
        "sweeps": "our sweeps",
        "stopped": "stopped by",
        "rounds": "rounds",
    }
    names["blocks"] = "blocks, if set"
    names["quotient_size"] = "quotient size, if set"
    names["peak_gb"] = "driver's Python (GB)"
    names["executor_gb"] = "an executor's JVM (GB)"
    names["worker_gb"] = "a Python worker (GB)"
    timed = page.runs.reindex(columns=[*names, "timed_in"]).dropna(subset=["label", "wall"])
    timed["wall"] = [
        f"in plots/{other}" if isinstance(other, str) else wall
        for wall, other in zip(timed.wall, timed.pop("timed_in"), strict=True)
    ]
    page.table("times", timed.rename(columns=names))
    if any(isinstance(wall, str) for wall in timed.wall):
        page.say("A link leads to the seconds of a separate run of that job, beside its rivals.")
    page.showing(page.runs[page.runs.label.notna()])


def _apart_from(limit: float, value: float) -> float | str:
    """The value, written out with more digits if the table would round it to the limit."""
    if value == limit or cells.text(value) != cells.text(limit):
        return value
    longer = (f"{value:.{digits}g}" for digits in range(4, 18))
    return next(text for text in longer if float(text) != limit)
