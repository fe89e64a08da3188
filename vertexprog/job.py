"""One call from start to end: choose the engine, load the graph, and leave things as they were."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Any

from vertexprog.algorithms.run import Run
from vertexprog.arrays import arrow_table
from vertexprog.engines.interface import EXACT_LIMIT, Engine, Facts
from vertexprog.engines.local import LocalEngine, facts_of
from vertexprog.errors import InputError
from vertexprog.graphs import sources
from vertexprog.graphs.csr import Graph, build_graph
from vertexprog.graphs.edges import EdgeList, Reading, SparkEdges
from vertexprog.graphs.names import Names
from vertexprog.memory import BYTES_PER_RECORD, memory_budget
from vertexprog.parameters import Common
from vertexprog.progress import Progress, progress_for

if TYPE_CHECKING:
    from vertexprog.spark_job import SparkJob

DOWNLOAD_RECORDS = 20_000_000  # more would pass Spark's default limit on collected results
LARGEST_PATH = 1e300


class Job:
    """Made by ``running``. ``read`` comes first, then ``load``."""

    names: Names
    reading: Reading
    facts: Facts
    graph: Graph | None = None  # on the local engine

    def __init__(self, common: Common, run: Run, progress: Progress, stack: ExitStack) -> None:
        self.common, self.run, self.progress, self._stack = common, run, progress, stack
        self.engine_name = common.engine
        self.on_spark: SparkJob | None = None
        self._edges: EdgeList | SparkEdges | None = None

    def spark(self) -> SparkJob:
        """The Spark side of the call, which starts on first use."""
        if self.on_spark is None:
            from vertexprog.spark_job import SparkJob

            self.run.begin("starting Spark")
            self.on_spark = self._stack.enter_context(SparkJob.open(self.common, self.run))
        return self.on_spark

    def read(self, source: Any, other_output: str | None = None) -> EdgeList | SparkEdges:
        """Settle the engine, check the outputs, and read the edges where they are needed."""
        common, options = self.common, self.common.reading
        source = sources.resolved(source, common.seed)
        remote = sources.needs_spark(source, options)
        if common.engine == "auto" and not remote:
            records = sources.estimate_records(source, options)
            self.engine_name = "local" if _fits(records or 0) else "auto"
        if remote or self.engine_name != "local":
            if not remote and not common.master and "SPARK_REMOTE" not in os.environ:
                sources.check_exists(source)  # before the seconds that Spark takes to start
            self.spark()
        self._check_output(common.output)
        self._check_output(other_output)

        self.run.begin("reading the graph")
        edges: EdgeList | SparkEdges
        if self.on_spark is None or (self.engine_name == "local" and not remote):
            edges = sources.in_memory(source, options)
        else:
            edges = sources.on_spark(self.on_spark.spark, source, options)
            if self.engine_name == "auto":
                small = remote and edges.records <= DOWNLOAD_RECORDS and _fits(edges.records)
                self.engine_name = "local" if small else self.on_spark.fastest_engine()
            if self.engine_name == "local":
                from vertexprog.graphs.spark_read import download

                edges = download(edges)
        if (
            common.engine == "auto"
            and self.engine_name == "local"
            and (common.master or common.blocks or common.checkpoint_dir)
        ):
            self.progress.note(
                "the graph fits in memory, so it is solved here; --engine blocks uses Spark"
            )
        self._edges, self.names, self.reading = edges, edges.names, edges.reading
        return edges

    def load(self, *purpose: Any) -> None:
        """Clean the graph. A checkpoint is good for the same graph, engine and ``purpose``."""
        self.run.begin("building the graph")
        edges, self._edges = self._edges, None
        if isinstance(edges, EdgeList):
            self.graph = build_graph(edges)
            self.facts = facts_of(self.graph)
        else:
            assert edges is not None and self.on_spark is not None
            self.facts = self.on_spark.load(self.engine_name, edges, purpose, self.progress.note)
        if self.facts.heaviest * self.facts.nodes > LARGEST_PATH:
            raise InputError(
                f"the weight {self.facts.heaviest:g} is so large that a path's length could "
                "overflow; divide the weights by a constant"
            )

    def engine(self) -> Engine:
        if self.graph is not None:
            return LocalEngine(self.graph, self.facts)
        assert self.on_spark is not None
        return self.on_spark.engine

    def key_of(self, source: Any) -> int:
        key = self.names.key(source)
        if key is None:
            raise unknown_source(source)
        return key

    def length(self, value: float) -> int | float:
        """A distance as the user gets it: an exact int if the weights are whole."""
        if not self.facts.whole:
            return float(value)
        if value >= EXACT_LIMIT:
            raise InputError(
                f"a distance or bound reaches {value:.6g}, and integer weights give exact answers "
                "only below 2^53; divide the weights by a constant"
            )
        return int(value)

    def table(
        self, keyed: Any, id_columns: list[str], metadata: dict[str, Any] | None = None
    ) -> Any:
        """An engine's table with the user's ids: Arrow on ``local``, else a kept DataFrame."""
        if self.graph is not None:
            named = {name: self.names.column(keyed[name]) for name in id_columns}
            return arrow_table({**keyed, **named}, metadata)
        frame = self.names.restore(keyed, id_columns)
        for name, values in (metadata or {}).items():
            frame = frame.withMetadata(name, values)
        return self.spark().lasting(frame)

    def releaser(self) -> Callable[[], None]:
        """What frees the table that outlasts the call. It holds on to nothing else."""
        store = self.on_spark and self.on_spark.store
        return store.close if store else _nothing

    def leave_checkpoint(self) -> None:
        """The run was stopped with an answer: let the same call go on from here."""
        if self.on_spark and self.run.journal and self.run.notes:
            self.on_spark.unfinished = True
            self.progress.note(
                f"the checkpoint stays in {self.common.checkpoint_dir}: run again to go on"
            )

    def _session_for(self, path: str) -> Any:
        from vertexprog.graphs.files import local_path
        from vertexprog.spark.session import is_submitted

        if self.on_spark is None and (local_path(path) is None or is_submitted()):
            self.spark()
        return self.on_spark and self.on_spark.spark

    def _check_output(self, path: str | None) -> None:
        if path is not None:
            from vertexprog.graphs.write import check_output

            check_output(path, self.common.overwrite, self._session_for(path))

    def write(self, content: Any, path: str | None) -> None:
        """Write a table or a text, if there is a path."""
        if path is not None:
            from vertexprog.graphs.write import write_table, write_text

            self.run.begin("writing")
            writer: Any = write_text if isinstance(content, str) else write_table
            writer(content, path, self.common.overwrite, self._session_for(path))

    def summary(self) -> dict[str, Any]:
        """The fields that every result has."""
        facts, reading = self.facts, self.reading
        return {
            "nodes": facts.nodes,
            "edges": facts.edges,
            "weighted": reading.weighted,
            "engine": self.engine_name,
            "seed": self.common.seed,
            "rounds": self.run.rounds,
            "work": self.run.work,
            "seconds": self.run.seconds,
            "format": reading.format,
            "columns": tuple(reading.columns),
            "loops": facts.loops,
            "duplicates": facts.duplicates,
            "notes": tuple(reading.notes),
            "history": tuple(self.run.history),
        }


@contextmanager
def running(common: Common, timeout: float | None = None) -> Iterator[Job]:
    progress = progress_for(common.quiet)
    run = Run([progress.update], timeout)
    with run.interruptible(), ExitStack() as stack:
        stack.callback(progress.close)
        yield Job(common, run, progress, stack)


def unknown_source(source: Any) -> InputError:
    return InputError(f"--source {source!r} is not a vertex of the graph")


def _nothing() -> None:
    """An Arrow table needs no releasing."""


def _fits(records: int) -> bool:
    return records < 100_000 or records * BYTES_PER_RECORD <= memory_budget()
