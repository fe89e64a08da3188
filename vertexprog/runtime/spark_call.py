"""The part of a call that is on Spark: the session, its settings and the store of tables."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING

from vertexprog.errors import SetupError, TooLarge
from vertexprog.runtime.memory import memory_limit
from vertexprog.runtime.options import CheckedOptions
from vertexprog.runtime.progress import progress_for
from vertexprog.runtime.run import Run
from vertexprog.spark import scope
from vertexprog.spark.calling import calling, store_for
from vertexprog.spark.failures import dead_jvm, is_stopped, quoted_in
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
    options: CheckedOptions, run: Run, caller: SparkSession | None
) -> Iterator[SparkCall]:
    """Spark for one call: the ``caller``'s session if one is named. Failures become our errors."""
    graphframes = options.engine == "graphframes"
    is_new = caller is None and active_session() is None
    tell = progress_for(bool(options.quiet)).note  # only quiet=True hides a wait
    if caller is None:
        try:
            with watching_start(tell):
                caller = get_session(options.master, options.conf, graphframes)
        except SetupError as error:
            raise dead_jvm(error.__cause__) or error from error.__cause__
    elif not is_stopped(caller):
        check_master(caller, options.master)
    interrupted = partial(setattr, run, "interrupted", True)
    with calling(caller, options.checkpoint_dir, tell, interrupted), ExitStack() as stack:
        if graphframes:
            require_graphframes(caller)
        workspace = Workspace(caller, options.checkpoint_dir)
        stack.enter_context(scope.borrowed(workspace.spark, options.conf, given=True))
        stack.callback(workspace.close)
        if is_new and options.engine == "blocks" and scope.is_local(caller):
            from vertexprog.engines.blocks.transport.jobs import start_workers

            start_workers(caller, scope.parallelism(caller))
        run.label = partial(scope.name_jobs, caller)
        yield SparkCall(workspace, options, stack)


@dataclass
class SparkCall:
    """Made by ``borrow_session``."""

    workspace: Workspace
    options: CheckedOptions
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

    def check_disk(self, records: int) -> None:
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

    def tables(self, fingerprint: str | None) -> Tables:
        """The call's tables. A ``fingerprint`` is needed only if there is a checkpoint folder."""
        store = store_for(self.spark, self.options.checkpoint_dir, lambda: str(fingerprint))
        return self.stack.enter_context(Tables(store, self.workspace))

    @cached_property
    def cores(self) -> int:
        return scope.parallelism(self.spark)

    def tune(self, records: int) -> int:
        """Set the session up for rounds, where the user has not spoken. Returns the partitions."""
        ours = scope.round_settings(scope.partitions_for(records, self.cores))
        wanted = {name: self.options.conf.get(name, value) for name, value in ours.items()}
        self.stack.enter_context(scope.borrowed(self.spark, wanted))
        return int(wanted[scope.PARTITIONS])
