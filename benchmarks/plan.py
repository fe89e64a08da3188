"""What the runs that have no record yet will need, said before the first of them starts."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from pathlib import Path

from benchmarks import downloads
from benchmarks.methods import parameters_of
from benchmarks.profile import Profile, Run
from benchmarks.records import Records
from vertexprog import InputError
from vertexprog.graph.stream import Size
from vertexprog.io.read import source_of
from vertexprog.runtime.memory import memory_limit
from vertexprog.runtime.memory_guard import WORKS, MemoryGuard
from vertexprog.runtime.run import Run as Bookkeeping

HEAP_BYTES_AN_EDGE = {"blocks": 100, "graphframes": 200}  # the advice of docs/clusters.md
WORK_OF = {"cl_diam": "cluster", "delta_stepping": "lower_bound", "reference": "diameter"}
GIB = 2**30  # the g of Spark's settings


class Plan:
    """``pending`` holds the runs that are to be made, and then the references that they lack."""

    def __init__(self, profile: Profile, runs: Sequence[Run], records: Records, data: Path) -> None:
        self._profile, self._records, self._data = profile, records, data
        self._runs = self._unfinished(runs)
        checked = dict.fromkeys(run["graph"] for run in self._runs if profile.is_checked(run))
        references = self._unfinished([profile.reference_of(name) for name in checked], True)
        self.pending = self._runs + [run for run in references if run not in self._runs]

    def _unfinished(self, runs: Sequence[Run], exactly: bool = False) -> list[Run]:
        finished, graph_of = self._records.finished, self._profile.graph_of
        return [run for run in runs if not finished(run, graph_of(run), exactly)]

    def lines(self) -> Iterator[str]:
        if not self.pending:
            return
        references = len(self.pending) - len(self._runs)
        yield f"runs to make: {len(self._runs)}; references to check them against: {references}"
        yield from self._files()
        yield from self._memory()
        limits = [run["limit"] for run in self.pending if "limit" in run]
        total = f"{sum(limits) / 3600:,.1f} hours" if sum(limits) >= 3600 else f"{sum(limits):,g} s"
        unlimited = len(self.pending) - len(limits)
        yield f"sum of the time limits: {total}; runs and references with none: {unlimited}"

    def _files(self) -> Iterator[str]:
        graphs = {g["file"]: g for g in map(self._profile.graph_of, self.pending) if "file" in g}
        for graph in graphs.values():
            if not downloads.is_at_hand(graph, self._data):
                name = downloads.published_name(graph)
                way = f"from {graph['url']}" if "url" in graph else "which you must put in --data"
                yield f"graph to fetch: {name}, {way}"

    def _memory(self) -> Iterator[str]:
        if local := self.local_memory():
            need, run = local
            yield (
                f"memory on this machine: about {_shown(need)}, for {run['graph']} on "
                f"local; it has {_shown(memory_limit())}"
            ) + ", so the edges will go to the disk, in TMPDIR" * (need > memory_limit())
        for executors, (need, run) in self.heaps().items():
            heap = f"{_shown(need)} in all"
            if executors:
                heap = f"{_shown(need / executors)} each with executors = {executors}"
            yield f"executor heap: {heap}, for {run['graph']} on {_engine(run)}"
        names = dict.fromkeys(run["graph"] for run in self.pending if "graph" in run)
        if unknown := [name for name in names if self._size(name) is None]:
            yield f"left out of the memory, since their size is not known: {', '.join(unknown)}"

    def local_memory(self) -> tuple[int, Run] | None:
        """The most bytes that a run on ``local`` takes, by the engine's own estimate."""
        needs = []
        for run, size in self._sized():
            work = WORKS.get(WORK_OF.get(run["method"]) or run["method"])
            if work and _engine(run) in ("local", "auto"):
                needs.append((MemoryGuard(Bookkeeping(), work, cautious=False).need(size), run))
        return max(needs, key=lambda pair: pair[0], default=None)

    def heaps(self) -> dict[int | None, tuple[int, Run]]:
        """The bytes of heap in all, and the run that needs them, for up to two runs.

        Under None is the largest run that takes any cluster. Under its number of ``executors`` is
        the run that needs the most from each.
        """
        needs = [
            (size.records * HEAP_BYTES_AN_EDGE[engine], run)
            for run, size in self._sized()
            if (engine := _engine(run)) in HEAP_BYTES_AN_EDGE
        ]
        found: dict[int | None, tuple[int, Run]] = {}
        if any_size := [pair for pair in needs if "executors" not in pair[1]]:
            found[None] = max(any_size, key=lambda pair: pair[0])
        if one_size := [pair for pair in needs if "executors" in pair[1]]:
            need, run = max(one_size, key=lambda pair: pair[0] / pair[1]["executors"])
            found[run["executors"]] = need, run
        return found

    def _sized(self) -> Iterator[tuple[Run, Size]]:
        for run in self.pending:
            if "graph" in run and (size := self._size(run["graph"])):
                yield run, size._replace(weight_bytes=0 if run.get("unweighted") else 8)

    def _size(self, name: str) -> Size | None:
        """From the graph's reference, from the profile, or from its spec. No file is read."""
        graph = self._profile.graphs[name]
        reference = self._records.finished(self._profile.reference_of(name), graph)
        known = reference["result"] if reference else graph.get("size", {})
        if {"nodes", "edges"} <= known.keys():
            return Size(known["edges"], known["nodes"])
        if "spec" not in graph or "file" in graph:
            return None
        try:
            size = source_of(graph["spec"]).size()
        except InputError:  # the run will record what is wrong with the spec
            return None
        return size if size.records else None


def _shown(size: float) -> str:
    return f"{size / GIB:,.1f} GiB" if size >= GIB else f"{math.ceil(size / 2**20)} MiB"


def _engine(run: Run) -> str | None:
    """None for a method that has no engine, such as a rival."""
    parameter = parameters_of(run["method"]).get("engine")
    return run.get("engine", parameter.default) if parameter else None
