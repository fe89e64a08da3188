"""The folder of a profile's results: a Markdown page, with files for each table and figure."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib import rc_context
from matplotlib.figure import Figure

from benchmarks.records import FINISHED, Record, key_of
from benchmarks.report import cells, clusters, latex
from benchmarks.report.looks import plain_ticks
from benchmarks.report.variants import told_apart


class Page:
    """``runs`` has a row for each finished run: its parameters, result and graph's truth."""

    def __init__(self, records: list[Record], folder: Path) -> None:
        self.records, self._folder = records, folder
        self.experiments: set[str] = set()  # that a section has asked for
        self._without_timeouts: set[str] = set()  # experiments whose sections leave those out
        self._shown: set[int] = set()  # the rows of ``runs`` behind the section in hand
        self._table: str | None = None  # the name of that section's first table
        folder.mkdir(parents=True, exist_ok=True)
        references = {
            _graph_of(r): r["result"]
            for r in records
            if r["run"]["method"] == "reference" and r["status"] == "ok"
        }
        self.runs = pd.DataFrame(
            _row(record, references.get(_graph_of(record), {}))
            for record in records
            if record["status"] in FINISHED
        )
        machines = {
            "{cores} cores of {cpu}, {memory_gb} GB".format(**r["hardware"]) for r in records
        }
        sparks = {r["code"]["pyspark"] for r in records}
        self._lines = [f"# Results: {folder.name}", ""]
        self.say(
            f"Drawn by `python -m benchmarks` from {len(records)} records, on "
            f"{'; '.join(sorted(machines))}, with Spark {', '.join(sorted(sparks))}."
            if records
            else "There are no records yet."
        )

    def of(
        self, experiment: str, timeouts: bool = False, axes: Collection[str] | None = None
    ) -> pd.DataFrame:
        """A section that pools runs names its ``axes``: the keys by which it tells them apart."""
        self.experiments.add(experiment)
        if not timeouts:
            self._without_timeouts.add(experiment)
        runs = self.runs[self.runs.experiment == experiment]
        runs = runs if axes is None else told_apart(runs, axes)
        return self.showing(runs if timeouts else runs[runs.status == "ok"])

    def showing(self, runs: pd.DataFrame) -> pd.DataFrame:
        """Note that the section in hand draws these rows of ``runs``, as ``of`` does itself."""
        self._shown.update(runs.index)
        return runs

    def name_layers(self, runs: pd.DataFrame) -> None:
        """Say which of these runs' graphs are built from a smaller road network."""
        built = runs.dropna(subset="layered").drop_duplicates("graph")
        if len(built):
            self.say(" ".join(f"{run.graph} is {run.layered}." for run in built.itertuples()))

    def name_clusters(self) -> None:
        """End a section by saying which sizes of cluster its runs had."""
        if self._table:
            sentence, rows = clusters.note_on(self.runs.loc[sorted(self._shown)])
            if sentence:
                self.say(sentence)
            if rows:
                self.table(f"{self._table}-clusters", rows)
            else:
                self._withdraw(f"{self._table}-clusters")
        self._shown, self._table = set(), None

    def section(self, title: str, text: str, level: int = 2) -> None:
        self._lines += [f"{'#' * level} {title}", ""]
        self.say(text)

    def say(self, text: str) -> None:
        self._lines += [text, ""]

    def table(self, name: str, rows: Any, roughly: bool = False) -> None:
        """A ratio to zero counts as nothing, and a column with nothing in it is left out."""
        self._table = self._table or name
        frame = pd.DataFrame(rows)
        frame = frame.mask(frame == float("inf")).dropna(axis="columns", how="all")
        cells.in_numbers(frame).to_csv(self._folder / f"{name}.csv", index=False)
        body = [
            [cells.text(cell, roughly) for cell in row] for row in frame.astype(object).to_numpy()
        ]
        lines = [list(frame.columns), ["---"] * frame.shape[1], *body]
        self._lines += [*map(cells.in_markdown, lines), ""]
        if name.startswith("table"):  # one of the paper's
            written = latex.tables([list(frame.columns), *body])
            (self._folder / f"{name}.tex").write_text(written, encoding="utf-8")

    @contextmanager
    def figure(self, name: str, caption: str, panels: int = 1, width: float = 7.5) -> Iterator[Any]:
        """Yields the axes of each panel. The caption is on the page, and not in the figure."""
        with rc_context({"text.parse_math": False, "pdf.fonttype": 42}):
            figure = Figure(figsize=(width, 4.6), layout="constrained")
            axes = figure.subplots(1, panels, squeeze=False)[0]
            for one in axes:
                one.grid(alpha=0.25)
                one.set_axisbelow(True)
            yield axes
            for one in axes:
                plain_ticks(one)
            figure.savefig(self._folder / f"{name}.png", dpi=110)
            figure.savefig(self._folder / f"{name}.pdf", metadata={"CreationDate": None})
        self.say(f"![{caption}]({name}.png)\n\n*{caption}* ([PDF]({name}.pdf))")

    def close(self) -> None:
        late = [
            r["run"]
            for r in self.records
            if r["status"] == "timeout" and r["run"]["experiment"] in self._without_timeouts
        ]
        if late:
            self.section("Past their time limits", "These were stopped, and have no result.")
            self.table("timeouts", late)
        else:
            self._withdraw("timeouts")
        faults = [
            {
                "graph": r["run"].get("graph"),
                "experiment": r["run"]["experiment"],
                "status": r["status"],
                "reason": r["result"].get("reason", "its bounds contradict the reference"),
            }
            for r in self.records
            if r["status"] not in FINISHED
        ]
        if faults:
            self.section("Missing, failed or wrong", "These are in no table above.")
            self.table("faults", faults)
        else:
            self._withdraw("faults")
        (self._folder / "README.md").write_text("\n".join(self._lines), encoding="utf-8")

    def _withdraw(self, name: str) -> None:
        """Delete a table of an earlier drawing that the records no longer support."""
        for suffix in ("csv", "tex"):
            (self._folder / f"{name}.{suffix}").unlink(missing_ok=True)


def _graph_of(record: Record) -> str:
    return key_of({"graph": record["run"].get("graph")}, record["graph"])


def _layers_of(graph: dict[str, Any]) -> str | None:
    """What a graph of the paper's family roads(S) is made of, in words."""
    kind, _, rest = graph.get("spec", "").partition(":")
    if kind != "roads" or "file" not in graph:
        return None
    return f"{rest.partition(':')[0]} linked copies of {Path(graph['file']).name}"


def _row(record: Record, truth: dict[str, Any]) -> dict[str, Any]:
    run, graph, result = record["run"], record["graph"], record["result"]
    name, diameter = run.get("graph", ""), truth.get("lower")
    claims = {
        "ratio": result.get("upper") or result.get("estimate"),
        "literal": result.get("paper_estimate"),
    }
    return {
        **result,
        **run,
        **{size: truth[size] for size in ("nodes", "edges") if size in truth},
        **{key: claim / diameter if claim and diameter else None for key, claim in claims.items()},
        "run": run,
        "status": record["status"],
        "repeats": len(result.get("walls", ())) or None,
        "truth": diameter,
        "cores": result.get("cluster_cores") or run.get("cpus") or record["hardware"]["cores"],
        **clusters.columns_of(record),
        "paper": graph.get("paper"),
        "layered": _layers_of(graph),
        "title": f"{name} (stand-in for {graph['paper']})" if graph.get("stand_in") else name,
    }
