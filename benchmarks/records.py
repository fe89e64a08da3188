"""Raw records, one JSON line a run. Nothing else is needed to draw the tables and figures."""

from __future__ import annotations

import json
import os
import platform
import subprocess
from datetime import datetime, timezone
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import psutil
import pyspark

import vertexprog
from benchmarks.cluster import ClusterSize
from benchmarks.contents import CONTENT, Graph, agree, as_declared

FORMAT = 3
FINISHED = ("ok", "timeout")  # the others, which are run again: missing, failed, wrong
OPENING = '{"format": '
KEYS = {1: {"run", "graph", "status", "result", "code", "hardware"}}  # of each format that is read
KEYS[2] = KEYS[3] = {*KEYS[1], "cluster"}
Record = dict[str, Any]


def key_of(run: dict[str, Any], graph: dict[str, Any]) -> str:
    return json.dumps([run, graph], sort_keys=True)


class Records:
    """A file that is only ever appended to. Of two records of one run, the later counts."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._by_key: dict[str, Record] = {}
        self._references: dict[str, dict[str, Any]] = {}  # results, by graph
        self._last_seen: dict[str, Graph] = {}  # by graph as declared
        try:
            text = path.read_text(encoding="utf-8-sig") if path.exists() else ""
        except (OSError, UnicodeError) as error:
            raise vertexprog.InputError(f"cannot read the records {path}: {error}") from None
        self._torn = text != "" and not text.endswith("\n")
        for number, line in enumerate(text.splitlines(), 1):
            if not line.strip():
                continue
            try:
                record = json.loads(line)
            except ValueError:
                record = None
                if line.startswith(OPENING[: len(line)]):
                    print(f"{path.name}, line {number} was cut short: its run counts as not done")
                    continue
            if not _is_record(record):
                raise vertexprog.InputError(
                    f"{path}, line {number}: not a record of format {' or '.join(map(str, KEYS))}"
                )
            self._enter(record)

    def _enter(self, record: Record) -> None:
        key = key_of(record["run"], record["graph"])
        self._by_key[key] = record
        if record["run"]["method"] == "reference" and record["status"] == "ok":
            self._references[key_of({}, record["graph"])] = record["result"]
        declared = key_of({}, as_declared(record["graph"]))
        if CONTENT in record["graph"] or declared not in self._last_seen:
            self._last_seen[declared] = record["graph"]

    def knows(self, graph: Graph) -> bool:
        """Whether any record is of a graph that is declared as this one is."""
        return key_of({}, as_declared(graph)) in self._last_seen

    def last_seen(self, declared: Graph) -> Graph:
        """The graph with the content that it last had, if any."""
        return self._last_seen.get(key_of({}, declared), declared)

    def standing_for(self, graph: Graph) -> list[Graph]:
        """The graph, and the same with no content unless their references disagree."""
        both = graph, as_declared(graph)
        references = (self._references.get(key_of({}, one)) for one in both)
        return list(both) if agree(filter(None, references)) else [graph]

    def finished(self, run: dict[str, Any], graph: Graph, exactly: bool = False) -> Record | None:
        """Unless ``exactly``, a record that has no content will do."""
        for one in [graph] if exactly else self.standing_for(graph):
            if (record := self._by_key.get(key_of(run, one))) and record["status"] in FINISHED:
                return record
        return None

    def current(self, graphs: dict[str, Graph]) -> list[Record]:
        """The latest records, less those of a graph whose name now means something else."""

        def is_current(record: Record) -> bool:
            graph = graphs.get(record["run"].get("graph"), record["graph"])
            if record["graph"] == graph:
                return True
            is_needed = record["run"]["method"] == "reference" and record["status"] == "ok"
            is_needed |= key_of(record["run"], graph) not in self._by_key
            return is_needed and record["graph"] in self.standing_for(graph)

        return list(filter(is_current, self.latest()))

    def latest(self) -> list[Record]:
        return list(self._by_key.values())

    def add(
        self,
        run: dict[str, Any],
        graph: dict[str, Any],
        status: str,
        result: Any,
        cluster: ClusterSize | None = None,
    ) -> Record:
        date = datetime.now(timezone.utc).isoformat(timespec="seconds")
        record = {"format": FORMAT, "run": run, "graph": graph, "status": status, "result": result}
        record |= {"date": date, **_setting(), "cluster": cluster and cluster._asdict()}
        self._path.parent.mkdir(parents=True, exist_ok=True)
        with self._path.open("a", encoding="utf-8") as file:
            file.write("\n" * self._torn + json.dumps(record) + "\n")
        self._torn = False
        self._enter(record)
        return record


def _is_record(found: Any) -> bool:
    return isinstance(found, dict) and any(
        found.get("format") == number and keys <= found.keys() for number, keys in KEYS.items()
    )


def commit_of(clone: Path) -> str | None:
    """The commit that runs. It ends in ``-dirty`` if code has changed, not if records have."""

    def git(*words: str) -> str:
        command, quiet = ["git", "--no-optional-locks", *words], subprocess.DEVNULL
        return subprocess.check_output(command, cwd=clone, stderr=quiet, text=True).strip()

    try:
        changed = git("status", "--porcelain", "--", "vertexprog/*.py", "benchmarks/*.py")
        return git("describe", "--always") + ("-dirty" if changed else "")
    except (OSError, subprocess.CalledProcessError):
        return None


@cache
def _setting() -> dict[str, Any]:
    """The code and the hardware, with nothing that names the machine."""
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    models = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    code = {
        "vertexprog": vertexprog.__version__,
        "commit": commit_of(Path(__file__).parent.parent),
        "python": platform.python_version(),
    }
    code |= {name: metadata.version(name) for name in ("numba", "scipy")}
    code["pyspark"] = pyspark.__version__
    hardware = {
        "cpu": models[0] if models else platform.machine(),
        "cores": os.cpu_count(),
        "memory_gb": round(psutil.virtual_memory().total / 2**30),
    }
    return {"code": code, "hardware": hardware}
