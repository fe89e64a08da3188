"""The part of a call that is on Spark: the session, the store, the engine and its checkpoints."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

from vertexprog.engines.interface import SparkEngine
from vertexprog.errors import SetupError, TooLarge
from vertexprog.graph.checksums import CHECKSUM, total
from vertexprog.graph.edges import SparkEdges
from vertexprog.graph.stream import changed
from vertexprog.paper.cluster import Growing
from vertexprog.paper.quotient import clustered
from vertexprog.runtime.checkpointer import Checkpointer
from vertexprog.runtime.memory import memory_limit
from vertexprog.runtime.options import QUOTIENT_SIZE, CheckedOptions
from vertexprog.runtime.progress import progress_for
from vertexprog.runtime.run import Run
from vertexprog.search.components.largest import largest_centers, within
from vertexprog.spark import scope
from vertexprog.spark.calling import calling, store_for
from vertexprog.spark.checkpoints import fingerprint
from vertexprog.spark.failures import dead_jvm, is_stopped, quoted_in
from vertexprog.spark.recovery import Recovery
from vertexprog.spark.session import (
    active_session,
    check_master,
    first_cause,
    get_session,
    require_graphframes,
    setting,
)
from vertexprog.spark.store import Kept, Store
from vertexprog.spark.waiting import watching_start
from vertexprog.spark.workspace import Workspace

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession

RECORD_BYTES = 24  # the least that either engine stores for an edge, as two arcs


@dataclass
class Tables:
    """A call's store, and what is to stay of it when the call ends."""

    store: Store
    workspace: Workspace
    unfinished: bool = False  # keep the checkpoint, although there is an answer
    spare: Kept | None = None

    def lasting(self, frame: DataFrame) -> DataFrame:
        """A table in the caller's session, which stays after the call until it is released."""
        self.store.replicate()  # once the call has ended, nothing could make it again
        self.spare = self.store.keep(frame)
        return self.workspace.hand_back(self.spare.frame)

    def release(self) -> None:
        """Free that table. A checkpoint that was left stays."""
        self.store.release(self.spare)

    def __enter__(self) -> Tables:
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        """Whatever the error, the checkpoint stays."""
        if error is None:
            self.store.close(self.spare, self.unfinished)
        else:
            self.store.close(None, unfinished=True)


@contextmanager
def borrow_session(
    common: CheckedOptions, run: Run, recovery: Recovery, caller: SparkSession | None
) -> Iterator[Session]:
    """Spark for one call: the ``caller``'s session if one is named. Failures become our errors."""
    graphframes = common.engine == "graphframes"
    is_new = caller is None and active_session() is None
    tell = progress_for(bool(common.quiet)).note  # only quiet=True hides a wait
    if caller is None:
        try:
            with watching_start(tell):
                caller = get_session(common.master, common.conf, graphframes)
        except SetupError as error:
            raise dead_jvm(error.__cause__) or error from error.__cause__
    elif not is_stopped(caller):
        check_master(caller, common.master)
    interrupted = partial(setattr, run, "interrupted", True)
    with calling(caller, common.checkpoint_dir, tell, interrupted), ExitStack() as stack:
        if graphframes:
            require_graphframes(caller)
        workspace = Workspace(caller, common.checkpoint_dir)
        stack.enter_context(scope.borrowed(workspace.spark, common.conf, given=True))
        stack.callback(workspace.close)
        if is_new and common.engine == "blocks" and scope.is_local(caller):
            from vertexprog.engines.blocks.transport.jobs import start_workers

            start_workers(caller, scope.parallelism(caller))
        run.label = partial(scope.name_jobs, caller)
        yield Session(workspace, common, run, recovery, stack)


@dataclass
class Session:
    """Made by ``borrow_session``."""

    workspace: Workspace
    common: CheckedOptions
    run: Run
    recovery: Recovery
    stack: ExitStack

    @property
    def spark(self) -> SparkSession:
        return self.workspace.spark

    def fastest_engine(self) -> str:
        """``blocks`` if the executors can run it, else ``graphframes`` if the driver can."""
        from vertexprog.engines.blocks.transport.jobs import NO_PACKAGE, check_executors

        try:
            check_executors(self.spark)
            return "blocks"
        except Exception as error:
            reason = quoted_in(error, "ModuleNotFoundError", "ImportError") or first_cause(error)
        try:
            require_graphframes(self.spark)
        except SetupError as error:
            raise SetupError(
                f"no engine can run here: {NO_PACKAGE.format(reason)}; but {error}"
            ) from None
        return "graphframes"

    def engine(
        self, name: str, edges: SparkEdges, purpose: Any, note: Callable[[str], None]
    ) -> tuple[SparkEngine, Tables]:
        """Build the engine, or take it over from a checkpoint."""
        common = self.common
        self._check_disk(edges.records)
        tables = self.tables(
            lambda: fingerprint(_digest(edges), name, common.seed, common.blocks, purpose)
        )
        store, checkpointer = tables.store, Checkpointer(tables.store, self.run)
        saved = checkpointer.resume(note)

        build = partial(self._build, name, store, self.tune(edges.records))
        if not edges.unchecked:
            self.recovery.check_input((edges.records, edges.checksum))
        engine = build(edges, saved)
        self.recovery.check_input((edges.records, edges.checksum))  # now it is known in any case
        if common.largest_component and saved is None:
            with self.run.aside():
                engine = self._largest(engine, edges, store, build)
        self.workspace.loaded()
        checkpointer.follow(engine.offer_snapshot)
        return engine, tables

    def _check_disk(self, records: int) -> None:
        """With a local master, refuse a graph that this machine cannot hold even on its disk."""
        if not scope.is_local(self.spark):
            return
        named = os.environ.get("SPARK_LOCAL_DIRS") or setting(self.spark, "spark.local.dir")
        folders = [f for f in (named or tempfile.gettempdir()).split(",") if os.path.isdir(f)]
        disks = {os.stat(folder).st_dev: shutil.disk_usage(folder).free for folder in folders}
        need, free = records * RECORD_BYTES, sum(disks.values())
        if disks and need > free + memory_limit():
            raise TooLarge(
                f"the graph needs {need / 1e9:,.0f} GB of disk or more on Spark, and "
                f"{free / 1e9:,.0f} GB is free in {', '.join(folders)}. Use a cluster (--master), "
                "or name a larger disk with --conf spark.local.dir=FOLDER"
            )

    def _build(
        self, name: str, store: Store, partitions: int, edges: SparkEdges, saved: Any
    ) -> SparkEngine:
        if name == "blocks":
            from vertexprog.engines.blocks.engine import BlocksEngine
            from vertexprog.engines.blocks.loading import Input
            from vertexprog.engines.blocks.transport.jobs import Jobs

            blocks = self.common.blocks
            return BlocksEngine(Input(edges), Jobs(store), self.cores, blocks, self.run, saved)
        from vertexprog.engines.graphframes.engine import GraphFramesEngine

        return GraphFramesEngine(edges, store, partitions, self.run, saved)

    def _largest(
        self, whole: SparkEngine, edges: SparkEdges, store: Store, build: Callable[..., SparkEngine]
    ) -> SparkEngine:
        """An engine for the largest component, which a clustering of the ``whole`` finds."""
        quotient, _ = clustered(whole, self.run, Growing(QUOTIENT_SIZE), self.common.seed)
        if quotient.components == 1:
            whole.reset()
            return whole
        self.run.begin("taking the largest component")
        inside, members = within(edges, whole, largest_centers(whole, quotient, edges.names), store)
        engine = build(inside, None)
        engine.stats = replace(
            engine.stats, loops=whole.stats.loops, duplicates=whole.stats.duplicates
        )
        store.drop(members)
        return engine

    def tables(self, mark: Callable[[], str]) -> Tables:
        """``mark`` gives the fingerprint, and is called only if there is a checkpoint folder."""
        store = store_for(self.spark, self.common.checkpoint_dir, mark)
        return self.stack.enter_context(Tables(store, self.workspace))

    @cached_property
    def cores(self) -> int:
        return scope.parallelism(self.spark)

    def tune(self, records: int) -> int:
        """Set the session up for rounds, where the user has not spoken. Returns the partitions."""
        ours = scope.round_settings(scope.partitions_for(records, self.cores))
        wanted = {name: self.common.conf.get(name, value) for name, value in ours.items()}
        self.stack.enter_context(scope.borrowed(self.spark, wanted))
        return int(wanted[scope.PARTITIONS])


def _digest(edges: SparkEdges) -> list[str]:
    """Sums of hashes, so that neither order nor partitioning matters. It checks the edges too."""
    found = _sums(edges.edges, "count_if(weight >= 0)")
    if edges.unchecked:
        edges.check_by(found[1], found[0])
    more = [0] if edges.vertices is None else _sums(edges.vertices, "count(*)")
    if (found[0], more[0]) != (edges.edge_checksum, edges.vertex_checksum):
        raise changed()
    return [str(value) for value in (*found[1:], *more[1:])]


def _sums(table: DataFrame, count: str) -> list[Any]:
    """The table's checksum, its ``count``, and the exact sums of two hashes of its rows.

    Each hash is added up in three parts, which cannot overflow. Decimals would be far slower.
    """
    from pyspark.sql import functions as F

    columns = ", ".join(table.drop(CHECKSUM).columns)
    table = table.selectExpr("*", f"xxhash64({columns}) AS a", f"bigint(hash({columns})) AS b")
    parts = ("{} & 4194303", "shiftright({}, 22) & 4194303", "shiftright({}, 44)")
    sums = (F.expr(f"sum({part.format(name)})") for name in "ab" for part in parts)
    checksum, rows, *values = table.agg(total(), F.expr(count), *sums).collect()[0]
    whole = (low + (mid << 22) + (top << 44) for low, mid, top in (values[:3], values[3:]))
    return [checksum, rows, *((None, None) if values[0] is None else whole)]
