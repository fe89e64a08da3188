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
        "Each is a limit that a run declares for itself. A search must also end exact.",
    )
    page.table("targets", rows)
    page.showing(page.runs[page.runs.targets.notna()])


def _apart_from(limit: float, value: float) -> float | str:
    """The value, written out with more digits if the table would round it to the limit."""
    if value == limit or cells.text(value) != cells.text(limit):
        return value
    longer = (f"{value:.{digits}g}" for digits in range(4, 18))
    return next(text for text in longer if float(text) != limit)
