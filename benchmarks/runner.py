"""Runs what has no record yet, and checks each answer against the graph's reference."""

from __future__ import annotations

import os
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from typing import Any

import pyarrow.parquet as pq

import vertexprog
from benchmarks import cluster, graphs, methods, process, recheck, stages
from benchmarks.cluster import ClusterSize
from benchmarks.contents import Contents
from benchmarks.downloads import Missing
from benchmarks.methods.programs import wrong_rows
from benchmarks.profile import APART, OWN_KEYS, Profile, Run
from benchmarks.records import FINISHED, Record, Records, key_of
from benchmarks.submission import Submission
from benchmarks.tau import tau_for

SLACK = 1 + 1e-9


@dataclass
class Runner:
    profile: Profile
    records: Records
    data: Path
    scratch: Path
    contents: Contents
    submission: Submission | None = None  # under spark-submit
    _warm: set[str] = field(default_factory=set)
    _matrix: dict[str, Any] = field(default_factory=dict)  # of the last run, if it had a unit
    _references: dict[str, Record] = field(default_factory=dict)

    def run_all(self, runs: Sequence[Run]) -> int:
        """Returns how many runs failed or were wrong."""
        done = [self._record(run) for run in runs if self._is_for_this_cluster(run)]
        if outdated := [record["run"] for record in done if self._is_outdated(record)]:
            done += map(self._record, outdated)
        return sum(record["status"] in ("failed", "wrong") for record in done)

    def _is_outdated(self, record: Record) -> bool:
        """Whether a reference that has been run since shows that it was of another file."""
        return record["graph"] not in self.records.standing_for(
            self.profile.graph_of(record["run"])
        )

    def _is_for_this_cluster(self, run: Run) -> bool:
        """One submission has one number of executors. The other numbers wait for theirs."""
        if not self.submission or "executors" not in run:
            return True
        if self.records.finished(run, self.profile.graph_of(run)):
            return True
        if self.submission.asks_for(run["executors"]):
            return True
        print(f"{_described(run)}: waits for that many executors", file=sys.stderr)
        return False

    def _record(self, run: Run, exactly: bool = False) -> Record:
        graph = self.profile.graph_of(run)
        if finished := self.records.finished(run, graph, exactly):
            return finished
        truth = None
        if self.profile.is_checked(run):
            reference = self._reference(run["graph"])
            if reference["status"] not in FINISHED:
                return reference
            truth = reference["result"]
        print(_described(run), end=": ", file=sys.stderr, flush=True)
        result: Any
        size = None
        try:
            source = graphs.located(run["graph"], graph, self.data, self.scratch) if graph else None
            self.contents.identify(graph)
            result, size = self._measure(run, source, self._options(run, graph, truth))
            if result is None and run["method"] == "reference":  # its graph's runs need an answer
                raise vertexprog.VertexprogError(
                    f"it passed its limit of {run['limit']:g} s. Raise that in the graph's "
                    "`reference`, or give it a `tolerance`"
                )
            answers = result.pop("answers", [result]) if result else []
            if result and source and run.get("recheck"):
                apart = recheck.distance(source, result["endpoints"], result["weighted"])
                truth = {"lower": apart, "upper": apart}
            if result and run["method"] in ("radius", "eccentricities"):
                result, *answers = map(_with_diameter, (result, *answers))
            wrong = [answer for answer in answers if not is_right(answer, truth)]
            status = "timeout" if result is None else "wrong" if wrong else "ok"
            result = wrong[0] if wrong else result
        except Missing as error:
            status, result = "missing", {"reason": str(error)}
        except Exception as error:  # hours of other runs may be waiting
            status, result = "failed", {"reason": self._reason(error)}
        print(status, (result or {}).get("reason", ""), file=sys.stderr)
        return self.records.add(run, graph, status, result or {}, size)

    def _reason(self, error: Exception) -> str:
        """Without the folders of this machine, since records are shared."""
        ours = isinstance(error, vertexprog.VertexprogError)
        reason = str(error) if ours else f"{type(error).__name__}: {error}"
        reason = self.submission.without_names(reason) if self.submission else reason
        for folder in (self.scratch, self.data.absolute()):
            reason = reason.replace(f"{folder}{os.sep}", "")
        return reason[:1000]

    def _reference(self, name: str) -> Record:
        if name not in self._references:
            self._references[name] = self._record(self.profile.reference_of(name), exactly=True)
        return self._references[name]

    def _options(self, run: Run, graph: dict[str, Any], truth: Any) -> dict[str, Any]:
        """The run's keyword arguments, with those that are relative to the graph worked out."""
        options = {name: value for name, value in run.items() if name not in OWN_KEYS}
        if "directed" in methods.parameters_of(run["method"]):
            options.setdefault("directed", False)  # as in the paper, and for every rival
        if per_cluster := options.pop("per_cluster", None):
            per_cluster = graph["per_cluster"] if per_cluster == "paper" else per_cluster
            options["quotient_size"] = max(2, round(truth["nodes"] / per_cluster))
        if options.pop("schedule", None):
            options["tau"] = tau_for(options.pop("quotient_size"), truth["nodes"])
        if times := options.pop("delta_in_means", None):
            options["delta"] = times * truth["mean_weight"]
        if options.get("initial_delta") == "diameter":
            options["initial_delta"] = truth["lower"]
        megabytes = options.pop("executor_mb", 4096)
        if (executors := options.pop("executors", None)) and not self.submission:
            options["master"] = f"local-cluster[{executors},1,{megabytes}]"
            options["conf"] = {
                "spark.executor.memory": f"{megabytes}m",
                "spark.executor.instances": executors,
                **options.get("conf", {}),
            }
        return options

    def _measure(
        self, run: Run, source: str | None, options: dict[str, Any]
    ) -> tuple[dict | None, ClusterSize | None]:
        """The result, or None at the time limit, and the size of the cluster if it is known."""
        on_spark = methods.uses_spark(run["method"], options)
        if self.submission and on_spark:
            key = key_of(run, self.profile.graph_of(run))
            result, size = self.submission.measure(run, key, source, options)
        else:
            result, size = self._measure_here(run, source, options), None
        is_here = size is None and (not on_spark or cluster.stays_on_this_machine(options))
        if is_here or (result and result.get("engine") == "local"):
            size = cluster.size_on_one_machine(run, os.cpu_count() or 1)
        return result, size

    def _measure_here(self, run: Run, source: str | None, options: dict[str, Any]) -> dict | None:
        method = run["method"]
        # Table 2 compares times, and in one process the first run would warm Spark for the rest.
        alone = run["experiment"] == "times" or {"executors", *APART} & run.keys()
        if not alone:
            return methods.measured(method, source, options)
        with_jar = method in ("pregel_sweep", "vertex_program")
        self._warm_up(options.get("engine", "graphframes" if with_jar else "local"))
        if run.get("recheck"):
            self._warm_up_large()
        unit = None
        self._matrix = self._matrix if run.get("unit") else {}
        if run.get("unit") and source:  # shuffled ids would slow SciPy, and flatter us
            graph = self.profile.graph_of(run)
            in_order = graphs.located(run["graph"], graph, self.data, self.scratch, in_order=True)
            if in_order not in self._matrix:
                self._matrix = {in_order: graphs.as_matrix(in_order)}
            unit = graphs.scipy_sweep(self._matrix[in_order])
        result = self._apart(run, source, options)
        if result and result["wall"] < self.profile.repeat_under:
            repeats = [result, *(self._apart(run, source, options) for _ in range(2))]
            repeats.sort(key=lambda found: found["wall"] if found else float("inf"))
            walls = [found and found["wall"] for found in repeats]
            answers = list(filter(None, repeats))
            result = repeats[1] and {**repeats[1], "walls": walls, "answers": answers}
        if result and unit:
            result |= {"scipy_sweep": unit, "in_sweeps": result["wall"] / unit}
            if result.get("nodes"):
                result["a_vertex_in_sweeps"] = result["in_sweeps"] / result["nodes"]
            if result.get("sweeps"):
                result["a_source_in_sweeps"] = result["in_sweeps"] / result["sweeps"]
        if result and result.get("edges"):
            result["bytes_an_edge"] = result["peak_gb"] * 1e9 / result["edges"]
            result["ns_an_edge"] = result["wall"] * 1e9 / result["edges"]
        return result

    def _apart(self, run: Run, source: str | None, options: dict[str, Any]) -> dict | None:
        line = process.command_line if run.get("whole") else process.method_line
        with tempfile.TemporaryDirectory(dir=self.scratch) as name:
            folder = Path(name)
            if run["method"] in ("eccentricities", "vertex_program"):
                options = {**options, "output": str(folder / "answer.parquet")}
            if "slots" in run:
                conf = {**options.get("conf", {}), **stages.settings(folder, run["slots"])}
                options = {"master": "local[*]", **options, "conf": conf}
            if run.get("checkpoints"):
                options = {**options, "checkpoint_dir": str(folder / "checkpoints")}
            words = line(run["method"], source, options)
            result = process.apart(words, run.get("limit"), run.get("cpus"), bool(run.get("cold")))
            if result and "slots" in run:
                result |= stages.read(folder, result["wall"])
            if result and source and run["method"] == "vertex_program":
                result["wrong_rows"] = wrong_rows(source, run["program"], options["output"])
            return result

    def _warm_up_large(self) -> None:
        """A large graph is read and swept by kernels of its own."""
        if "large" not in self._warm:
            path = self.scratch / "warm-up-large.parquet"
            pq.write_table(vertexprog.generate("rmat:18", engine="local", quiet=True), path)
            for graph, hops in product((path, "rmat:18"), (False, True)):
                vertexprog.diameter(graph, unweighted=hops, engine="local", quiet=True)
            self._warm.add("large")

    def _warm_up(self, engine: str) -> None:
        """Compile the kernels and fetch the jar, which happen once for an installation."""
        path = self.scratch / "warm-up.parquet"
        if "local" not in self._warm:
            here: Any = {"engine": "local", "quiet": True}
            pq.write_table(vertexprog.generate("mesh:30", **here), path)
            (self.scratch / "warm-up.txt").write_text("1 2 3\n")
            for graph in (self.scratch / "warm-up.txt", path, "rmat:6", "roads:2:mesh:3"):
                vertexprog.diameter(graph, **here)
            vertexprog.lower_bound(path, **here)
            vertexprog.cl_diam(path, quotient_size=100, **here)
            self._warm.add("local")
        if engine not in self._warm:
            options = {"engine": engine, "quotient_size": 500 if engine == "blocks" else 900}
            small_world = {**options, "quotient_size": 100, "blocks": 4, "max_sweeps": 2}
            process.apart(process.command_line("diameter", str(path), options), None)
            if engine == "blocks":
                process.apart(process.command_line("diameter", "rmat:10", small_world), None)
            self._warm.add(engine)


def _described(run: Run) -> str:
    return " ".join(f"{name}={value}" for name, value in run.items() if name != "targets")


def _with_diameter(result: dict[str, Any]) -> dict[str, Any]:
    """A radius or eccentricities, with ``lower`` and ``upper`` as what they say of the diameter."""
    if "greatest" in result:
        lower = result["greatest" if result["exact"] else "least"]
        return {**result, "lower": lower, "upper": result["greatest"]}
    upper = 2 * result["upper"] if result["components"] == 1 else None
    return {**result, "radius_bounds": [result["lower"], result["upper"]], "upper": upper}


def is_right(result: dict[str, Any], truth: dict[str, Any] | None) -> bool:
    """Whether the result's bounds agree with the reference's, which may be a lower bound alone."""
    if truth is None or result.get("wrong_rows"):
        return not result.get("wrong_rows")
    upper = result.get("upper")
    if upper is None and truth.get("components") == 1:
        upper = result.get("estimate")
    claims = [(result.get("lower", 0), upper), *(entry[2:] for entry in result.get("trace", []))]
    return all(
        low <= truth.get("upper", float("inf")) * SLACK
        and (high is None or high * SLACK >= truth["lower"])
        for low, high in claims
    )
