"""A profile: graphs by name, and runs. A list in a run stands for a run with each value."""

from __future__ import annotations

import difflib
import itertools
import sys
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from benchmarks.graphs import READING
from benchmarks.hard import SHAPES
from benchmarks.methods import METHODS, WITHOUT_A_GRAPH, method_of, options_of
from vertexprog import InputError
from vertexprog.io.read import SPECS, source_of
from vertexprog.io.sources import Built, Generated
from vertexprog.runtime.options import ENGINES

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

ROOT = Path(__file__).resolve().parents[1]
GRAPH_KEYS = {
    *("spec", "file", "url", "sources", "how", "shape", "vertices", "size"),
    *("parquet", "shuffled", "largest_component", "paper", "stand_in", "per_cluster", "reference"),
    *READING,
}
# Each of these gives a run a process of its own, unless it runs on spark-submit's session.
APART = {"apart", "limit", "whole", "cpus", "slots", "cold", "checkpoints"}
OWN_KEYS = {"experiment", "method", "graph", "label", "job", "unit", "recheck", "targets", *APART}
STANDS_FOR = {  # keys that the runner turns into an option of the method
    "per_cluster": "quotient_size",
    "delta_in_means": "delta",
    "executors": "master",
    "executor_mb": "conf",
}
POSITIVE = ("limit", "cpus", "slots", *STANDS_FOR)
REFERENCE_KEYS = {*options_of("reference"), "limit", "checkpoints"}
BOTH = ("cl_diam", "delta_stepping")
NEEDS = {  # for an experiment's section to be drawn: the methods that suit it, and its keys
    "graphs": (("reference",), ()),
    "comparison": (BOTH, ("engine",)),
    "times": (BOTH, ("engine",)),
    "initial-delta": (("cl_diam",), ("initial_delta",)),
    "cluster2": (("cl_diam",), ("cluster2",)),
    "quotient-size": (("cl_diam",), ("per_cluster",)),
    "theorem-1": (("cl_diam",), ("tau",)),
    "executors": (("cl_diam",), ("executors",)),
    "simulation": (("cl_diam", "diameter"), ("engine",)),
    "sizes": (("cl_diam",), ()),
    "distances": (("distances", "igraph_mean", "networkit_effective"), ("graph", "label")),
    "coverage": (("coverage",), ()),
    "race": ((), ("graph", "label")),
}
Run = dict[str, Any]


@dataclass(frozen=True)
class Profile:
    name: str
    graphs: dict[str, dict[str, Any]]
    runs: list[Run]
    repeat_under: float = 0  # seconds: a shorter run in its own process is made three times

    def graph_of(self, run: Run) -> dict[str, Any]:
        """Empty for a run that has no graph."""
        return self.graphs.get(run.get("graph", ""), {})

    def reference_of(self, name: str) -> Run:
        """The run that finds the diameter of the graph with this name."""
        how = self.graphs[name].get("reference", {})
        return {"experiment": "graphs", "method": "reference", "graph": name, **how}

    @staticmethod
    def is_checked(run: Run) -> bool:
        """Whether the run's answer is checked against the reference of its graph."""
        return "graph" in run and run["method"] != "reference" and not run.get("recheck")

    def shows(self, record: dict[str, Any]) -> bool:
        """Not if it failed and was then withdrawn."""
        run = record["run"]
        asked = run in self.runs or (run["method"] == "reference" and run["graph"] in self.graphs)
        return asked or record["status"] not in ("failed", "missing")


def load_profile(name: str) -> Profile:
    path = Path(name) if name.endswith(".toml") else ROOT / f"conf/profiles/{name}.toml"
    if not name.endswith(".toml") and not path.exists():
        known = sorted(file.stem for file in path.parent.glob("*.toml"))
        raise InputError(f"there is no profile {name!r}: give {', '.join(known)}, or a .toml file")
    try:
        content = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read the profile {name}: {error}") from None
    graphs, entries, runs = content.pop("graphs", {}), content.pop("runs", []), []
    repeat_under = content.pop("repeat_under", 0)
    if not isinstance(repeat_under, int | float):
        raise InputError(f"{path.name}: repeat_under must be seconds, and is {repeat_under!r}")
    if content or not isinstance(graphs, dict) or not isinstance(entries, list) or not entries:
        found = f", and has {next(iter(content))!r}" if content else ""
        raise InputError(f"{path.name}: a profile needs [graphs] and [[runs]] alone{found}")
    if (folder := str(path.absolute().parent)) not in sys.path:
        sys.path.append(folder)  # for the user's own methods
    for title, graph in graphs.items():
        if fault := _graph_fault(graph):
            raise InputError(f"{path.name}, graph {title}: {fault}")
    for number, entry in enumerate(entries, 1):
        expanded = _expanded(entry) if isinstance(entry, dict) else [{}]
        faults = (_run_fault(run, graphs) for run in expanded)
        if fault := next(filter(None, faults), None) if expanded else "it has an empty list":
            raise InputError(f"{path.name}, run {number}: {fault}")
        runs += expanded
    return Profile(path.stem, graphs, runs, repeat_under)


def _expanded(entry: dict[str, Any]) -> list[Run]:
    choices = [value if isinstance(value, list) else [value] for value in entry.values()]
    return [dict(zip(entry, values, strict=True)) for values in itertools.product(*choices)]


def _misspelt(names: Iterable[str], known: Collection[str]) -> str | None:
    for name in names:
        if name not in known:
            close = difflib.get_close_matches(name, known, 1)
            hint = f": did you mean {close[0]}?" if close else ""
            return f"{name!r} is not among {', '.join(sorted(known))}{hint}"
    return None


def _graph_fault(graph: Any) -> str | None:
    if not isinstance(graph, dict) or not graph.keys() & {"spec", "file", "shape"}:
        return "it needs a spec, a file or a shape"
    if not isinstance(graph.get("reference", {}), dict):
        return f"its reference must be a table, and is {graph['reference']!r}"
    if fault := (
        _misspelt(graph, GRAPH_KEYS)
        or _misspelt([str(graph.get("shape", "torus"))], SHAPES)
        or _misspelt(graph.get("reference", ()), REFERENCE_KEYS)
        or _number_fault(graph.get("reference", {}))
        or (_spec_fault(graph["spec"]) if "spec" in graph else None)
    ):
        return fault
    if "size" in graph and not _is_size(graph["size"]):
        return f"its size has `nodes` and `edges`, two whole numbers, and is {graph['size']}"
    if "shape" in graph and not isinstance(graph.get("vertices"), int):
        return "a shape needs `vertices`, a whole number"
    if "{file}" in graph.get("spec", "") and "file" not in graph:
        return "its spec holds {file}, so it needs a file"
    if graph.get("stand_in") and "paper" not in graph:
        return "a stand-in needs `paper`, the graph that it stands in for"
    return None


def _spec_fault(spec: Any) -> str | None:
    try:
        if isinstance(source_of(str(spec)), Generated | Built):
            return None
    except InputError as error:
        return str(error)
    return f"its spec {spec!r} names no generator: the specs are {SPECS}"


def _is_size(size: Any) -> bool:
    has_both = isinstance(size, dict) and size.keys() == {"nodes", "edges"}
    return has_both and all(isinstance(count, int) and count > 0 for count in size.values())


def _number_fault(run: Run) -> str | None:
    for name in POSITIVE:
        if name in run and not (isinstance(run[name], int | float) and run[name] > 0):
            return f"{name} must be a number above 0, and is {run[name]!r}"
    return None


def _option_fault(run: Run) -> str | None:
    options = options_of(run["method"])
    relative = {key for key, option in STANDS_FOR.items() if option in options}
    if fault := _misspelt(run, {*OWN_KEYS, *options, *relative, "schedule"}):
        return fault
    fits_tau = run["method"] == "cl_diam" and "per_cluster" in run and "tau" not in run
    if "schedule" in run and not (run["schedule"] == "paper" and fits_tau):
        return '`schedule` can only be "paper", for cl_diam with `per_cluster` and with no `tau`'
    if absent := [name for name, needed in options.items() if needed and name not in run]:
        return f"the method {run['method']} needs `{absent[0]}`"
    targets = run.get("targets", {})
    for target in targets.values() if isinstance(targets, dict) else [targets]:
        if not isinstance(target, dict) or target.keys() - {"over"} != {"field", "most"}:
            return f"a target has a `field`, a `most` and perhaps an `over`, and this is {target}"
    return _misspelt([str(run.get("engine", "auto"))], ENGINES)


def _run_fault(run: Run, graphs: dict[str, dict[str, Any]]) -> str | None:
    if "experiment" not in run or "method" not in run:
        return "it needs an experiment and a method"
    try:
        method_of(str(run["method"]))
    except InputError as error:
        return str(error)
    methods, keys = NEEDS.get(str(run["experiment"]), ((), ()))
    is_a_variant = run["method"] not in METHODS and "cl_diam" in methods
    if methods and run["method"] not in methods and not is_a_variant:
        return f"the experiment {run['experiment']} is for {' or '.join(methods)}"
    if absent := [key for key in keys if key not in run]:
        return f"the experiment {run['experiment']} needs `{absent[0]}`"
    if fault := _option_fault(run):
        return fault
    if "graph" not in run:
        return _number_fault(run) if run["method"] in WITHOUT_A_GRAPH else "it needs a graph"
    if str(run["graph"]) not in graphs:
        return f"there is no graph {run['graph']!r}"
    if run.get("recheck") and (run["method"] != "diameter" or "file" in graphs[run["graph"]]):
        return "`recheck` is for the diameter of a generated graph"
    if run.get("whole") and run["method"] not in METHODS:
        return "`whole` runs a command of vertexprog; for a method of your own, use `apart`"
    if run.get("per_cluster") == "paper":
        run = {**run, "per_cluster": graphs[run["graph"]].get("per_cluster")}
        if run["per_cluster"] is None:
            return f'per_cluster = "paper" needs a per_cluster in the graph {run["graph"]}'
    return _number_fault(run)
