"""Choosing the engine, and bringing the edges to where it runs.

``auto`` tries ``local`` unless the graph is known not to fit. If it turns out not to, all that was
read is dropped and a Spark engine starts afresh, which takes far longer than the try did. Where
Spark would have only this machine, ``local`` with the edges on disk is quicker, and comes first.
"""

from __future__ import annotations

import tempfile
from importlib.util import find_spec
from typing import Any

from vertexprog.errors import InputError, SetupError, TooLarge
from vertexprog.graph.edges import SparkEdges
from vertexprog.graph.reinterpreting import Reversed, Strengths
from vertexprog.graph.stream import EdgeStream
from vertexprog.io.read import GraphInput, source_of
from vertexprog.runtime.call import Call
from vertexprog.runtime.memory import address_limit
from vertexprog.runtime.memory_guard import WORKS, MemoryGuard
from vertexprog.spark.session import INSTALL_SPARK, may_see_other_files

ONLY_LOCAL = (
    "--directed needs the local engine here, and not {}. Only sssp and lower-bound follow arcs on "
    "blocks too, unless they are to find the largest component"
)


class EngineChoice:
    """It also checks the call's outputs, before anything is read."""

    def __init__(self, call: Call, graph: Any, function: str) -> None:
        """``function`` is the name of the public one that was called."""
        self._call, options, work = call, call.options, WORKS.get(function)
        on_spark = options.engine in ("blocks", "graphframes")
        if (
            options.reading.directed
            and on_spark
            and not options.follow_arcs_on(options.engine, function)
        ):
            raise InputError(ONLY_LOCAL.format(options.engine))
        graph = Strengths(graph) if options.strengths else graph
        graph = Reversed(graph) if options.reverse else graph
        self._source = source = source_of(graph, options.reading, options.seed)
        self._remote = source.remote or (
            source.absent and may_see_other_files(options.master, options.conf)
        )
        self._input = GraphInput(source, self._remote, lambda: call.spark().workspace)
        self.engine, self.may_be_local = options.engine, options.engine in ("auto", "local")
        is_auto = self.engine == "auto"
        self._has_spark_engine = function != "closeness"
        may_have_cluster = (
            is_auto
            and self._has_spark_engine
            and source.repeatable
            and may_see_other_files(options.master, options.conf)
        )
        self.guard = MemoryGuard(call.run, work, cautious=is_auto, may_spill=not may_have_cluster)
        self.guard.arcs_on_spark = options.follow_arcs_on("blocks", function)
        if work is not None and options.reading.directed:
            self.guard.follow_arcs()
        call.wants_frames = is_auto and source.session is not None
        self._start(spark=self._remote or not self.may_be_local)

    def _start(self, spark: bool) -> None:
        call = self._call
        if spark:
            if not self._remote and not call.options.master:
                self._source.check_exists()
            call.spark(self._source.session)
        call.check_output(call.options.output)
        call.check_output(call.options.quotient_output)
        call.run.begin("reading the graph")

    def stream(self) -> EdgeStream:
        """The edges in this process. It raises ``TooLarge`` once they are known not to fit."""
        return self._input.stream(self.guard)

    def spark_edges(self) -> SparkEdges:
        call = self._call
        return call.attempts.edges(self._input, call.spark().workspace)

    def stay_local(self) -> None:
        """The graph fits. Say how, if that is not what the user would expect."""
        options = self._call.options
        expects_spark = options.master or options.blocks or options.checkpoint_dir
        if self.guard.on_disk:
            folder = tempfile.gettempdir()
            self._call.progress.note(
                f"the edges do not fit in memory, so they are kept in {folder}"
            )
        elif self.engine == "auto" and not self.guard.directed and expects_spark:
            how = ", with no checkpoints" if options.checkpoint_dir else ""
            self._call.progress.note(
                f"the graph fits in memory, so it is solved here{how}; --engine blocks uses Spark"
            )

    def move_to_disk(self) -> bool:
        """The graph does not fit. Start Spark, and if it has no cluster, try the disk after all.

        Where there could be no cluster, the disk has been tried already.
        """
        from vertexprog.spark.scope import is_local

        if self.guard.may_spill:
            return False
        self.guard.may_spill = is_local(self._call.spark(self._source.session).spark)
        return self.guard.may_spill

    def move_to_spark(self, shortage: str) -> None:
        """The graph does not fit. Start Spark and choose its ``engine``, or refuse the graph."""
        self._check_way_out(shortage)
        self._call.progress.note(f"{shortage}, so it goes to Spark")
        if not self._remote:
            try:
                self._start(spark=True)
            except SetupError as error:
                raise SetupError(f"{shortage}, so it must go to Spark; but {error}") from None
        self.engine, self.may_be_local = self._call.spark().fastest_engine(), False

    def _check_way_out(self, shortage: str) -> None:
        if not self._has_spark_engine:
            raise TooLarge(f"{shortage}, and only the local engine finds this")
        if self.guard.directed and not self.guard.arcs_on_spark:
            asked = self._call.options.reading.directed
            way_out = "" if asked else "; --undirected takes each arc both ways, on any engine"
            raise TooLarge(f"{shortage}, and only the local engine follows arcs{way_out}")
        if not self._source.repeatable:
            raise TooLarge(
                f"{shortage}: save it to a file, which --engine blocks can read on Spark"
            )
        if self.engine == "local":
            raise TooLarge(f"{shortage}: use --engine blocks")
        if find_spec("pyspark") is None:
            raise TooLarge(f"{shortage}: for a Spark engine, run {INSTALL_SPARK}")


def shortage_in(error: TooLarge | MemoryError) -> str:
    """Why the graph does not fit, in words."""
    known = isinstance(error, TooLarge)
    cause = str(error) if known else "the graph needs more memory than is free here"
    limit = address_limit()
    return f"{cause} (ulimit -v allows {limit / 1e9:.1f} GB of addresses)" if limit else cause
