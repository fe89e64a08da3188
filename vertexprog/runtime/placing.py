"""Choosing the engine, and bringing the edges to where it runs.

``auto`` tries ``local`` unless the graph is known not to fit. If it turns out not to, all that was
read is dropped and a Spark engine starts afresh, which takes far longer than the try did.
"""

from __future__ import annotations

from collections.abc import Callable
from importlib.util import find_spec
from typing import Any, TypeVar

from vertexprog.errors import SetupError, TooLarge
from vertexprog.graph.edges import SparkEdges
from vertexprog.graph.stream import EdgeStream
from vertexprog.io.read import GraphInput, source_of
from vertexprog.io.sources import Source
from vertexprog.runtime.call import Call
from vertexprog.runtime.compiling import compiling_ahead
from vertexprog.runtime.memory import address_limit
from vertexprog.runtime.memory_guard import SEARCHING, MemoryGuard, Work
from vertexprog.spark.session import INSTALL_SPARK, may_see_other_files

T = TypeVar("T")


def place(
    job: Call,
    graph: Any,
    use: Callable[[EdgeStream, MemoryGuard], T],
    work: Work | None = None,
    other_output: str | None = None,
) -> tuple[str, T | SparkEdges]:
    """Settle the engine and check the outputs. Returns its name, and the edges on Spark.

    For ``local`` it returns what ``use`` makes of them, which must leave room for the ``work``.
    """
    common, engine = job.common, job.common.engine
    source = source_of(graph, common.reading, common.seed)
    remote = source.remote or (source.absent and may_see_other_files(common.master, common.conf))
    given = GraphInput(source, remote, lambda: job.spark().workspace)
    builds = work is not None  # an engine will be made of the edges
    directed = builds and common.reading.directed
    may_be_here = engine in ("auto", "local")
    job.wants_frames = engine == "auto" and source.session is not None

    def start(spark: bool) -> None:
        if spark:
            if not remote and not common.master:
                source.check_exists()
            job.spark(source.session)
        job.check_output(common.output)
        job.check_output(other_output)
        job.run.begin("reading the graph")

    def prepare(engine: str) -> None:
        if builds and engine == "blocks":
            job.stack.enter_context(compiling_ahead(sweeps=work is SEARCHING))

    prepare(engine)
    start(spark=remote or not may_be_here)
    if may_be_here:
        guard = MemoryGuard(job.run, work, cautious=engine == "auto")
        if directed:
            guard.follow_arcs()

        try:
            made = use(given.stream(guard), guard)
        except TooLarge as error:
            cause = str(error)
        except MemoryError:
            cause = "the graph needs more memory than is free here"
        else:
            if (
                engine == "auto"
                and not guard.directed
                and (common.master or common.blocks or common.checkpoint_dir)
            ):
                job.progress.note(
                    "the graph fits in memory, so it is solved here; --engine blocks uses Spark"
                )
            return "local", made
        if limit := address_limit():
            cause += f" (ulimit -v allows {limit / 1e9:.1f} GB of addresses)"
        # Out here the error is gone, and with it all that the try had in memory.
        if guard.directed:
            way_out = "" if directed else "; --undirected takes each arc both ways, on any engine"
            raise TooLarge(f"{cause}, and only the local engine follows arcs{way_out}")
        _check_way_out(engine, source, cause)
        job.progress.note(f"{cause}, so it goes to Spark")
        if not remote:
            try:
                start(spark=True)
            except SetupError as error:
                raise SetupError(f"{cause}, so it must go to Spark; but {error}") from None
        engine = job.spark().fastest_engine()
        prepare(engine)
    return engine, job.attempts.edges(given.on_spark, job.spark().workspace)


def _check_way_out(engine: str, source: Source, cause: str) -> None:
    """Refuse a graph that does not fit, unless Spark may take it."""
    if not source.repeatable:
        raise TooLarge(f"{cause}: save it to a file, which --engine blocks can read on Spark")
    if engine == "local":
        raise TooLarge(f"{cause}: use --engine blocks")
    if find_spec("pyspark") is None:
        raise TooLarge(f"{cause}: for a Spark engine, run {INSTALL_SPARK}")
