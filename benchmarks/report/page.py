"""The folder of a profile's results: a Markdown page, with a CSV a table and a PNG a figure."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999"]
MARKERS = "osD^vPX*"


class Page:
    """``runs`` has a row for each finished run: its parameters, result and graph's truth."""

    def __init__(self, records: list[dict[str, Any]], folder: Path) -> None:
        self.records, self._folder = records, folder
        folder.mkdir(parents=True, exist_ok=True)
        references = {
            r["run"]["graph"]: r["result"]
            for r in records
            if r["run"]["method"] == "reference" and r["status"] == "ok"
        }
        rows = []
        for record in records:
            run, graph, result = record["run"], record["graph"], record["result"]
            truth = references.get(run.get("graph"), {})
            row = {**result, **run, "status": record["status"], "truth": truth.get("lower")}
            row |= {name: truth[name] for name in ("nodes", "edges") if name in truth}
            row |= {"paper": graph.get("paper"), "title": _title(run, graph)}
            claimed = result.get("upper") or result.get("estimate")
            row["ratio"] = claimed / truth["lower"] if claimed and truth.get("lower") else None
            rows += [row] if record["status"] in ("ok", "timeout") else []
        self.runs = pd.DataFrame(rows)
        machines = {
            "{cores} cores of {cpu}, {memory_gb} GB".format(**r["hardware"]) for r in records
        }
        self._lines = [f"# Results of the profile `{folder.name}`", ""]
        self.say(
            f"Drawn by `python -m benchmarks` from {len(records)} records, "
            f"on {'; '.join(sorted(machines))}."
        )

    def of(self, experiment: str, timeouts: bool = False) -> pd.DataFrame:
        runs = self.runs[self.runs.experiment == experiment]
        return runs if timeouts else runs[runs.status == "ok"]

    def section(self, title: str, text: str) -> None:
        self._lines += [f"## {title}", ""]
        self.say(text)

    def say(self, text: str) -> None:
        self._lines += [text, ""]

    def table(self, name: str, rows: Any) -> None:
        frame = pd.DataFrame(rows)
        frame.to_csv(self._folder / f"{name}.csv", index=False)
        cells = [list(frame.columns), ["---"] * frame.shape[1]]
        cells += [[number(value) for value in row] for row in frame.astype(object).values.tolist()]
        self._lines += [*("| " + " | ".join(row) + " |" for row in cells), ""]

    @contextmanager
    def figure(self, name: str, title: str, panels: int = 1, width: float = 7.5) -> Iterator[Any]:
        """Yields the axes of each panel."""
        figure = Figure(figsize=(width, 4.4), layout="constrained")
        figure.suptitle(title)
        axes = figure.subplots(1, panels, squeeze=False)[0]
        for one in axes:
            one.grid(alpha=0.25)
            one.set_axisbelow(True)
        yield axes
        figure.savefig(self._folder / f"{name}.png", dpi=110)
        self.say(f"![{title}]({name}.png)")

    def close(self) -> None:
        faults = [
            {
                "graph": r["run"].get("graph"),
                "experiment": r["run"]["experiment"],
                "status": r["status"],
                "reason": r["result"].get("reason", "its bounds contradict the reference"),
            }
            for r in self.records
            if r["status"] not in ("ok", "timeout")
        ]
        if faults:
            self.section("Missing, failed or wrong", "These are in no table above.")
            self.table("faults", faults)
        (self._folder / "README.md").write_text("\n".join(self._lines), encoding="utf-8")


def _title(run: dict[str, Any], graph: dict[str, Any]) -> str:
    name = run.get("graph", "")
    return f"{name} (stand-in for {graph['paper']})" if graph.get("stand_in") else name


def number(value: Any) -> str:
    if isinstance(value, str):
        return value.replace("|", "/")
    if pd.isna(value):
        return ""
    if abs(value) >= 1000 or value == int(value):
        return f"{value:,.0f}"
    return f"{value:.7g}" if 1 < value < 1.01 else f"{value:.3g}"


def spread(values: pd.Series) -> str:
    """The median, and the range if there is one."""
    middle, low, high = (number(v) for v in (values.median(), values.min(), values.max()))
    return middle if low == high else f"{middle} ({low} to {high})"


def style(index: int) -> dict[str, str]:
    return {"color": COLOURS[index % len(COLOURS)], "marker": MARKERS[index % len(MARKERS)]}
