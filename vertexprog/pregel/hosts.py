"""Where a superstep loop runs: inside a call of this package, or in a user's own code."""

from __future__ import annotations

import os
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import TYPE_CHECKING

from vertexprog.errors import InputError, SetupError
from vertexprog.pregel import inputs
from vertexprog.pregel.program import ACTIVE
from vertexprog.runtime import checks
from vertexprog.spark import scope
from vertexprog.spark.calling import calling, store_for
from vertexprog.spark.databricks import checkpoint_folder
from vertexprog.spark.failures import STOPPED, is_stopped
from vertexprog.spark.recovery import Recovery, tell
from vertexprog.spark.released import revoking
from vertexprog.spark.session import is_spark_frame, require_graphframes
from vertexprog.spark.store import Kept, Store
from vertexprog.spark.workspace import Workspace

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession


class Host:
    """A call that has tuned its session and checked its graph, and that will close its store."""

    checks = False  # whether its tables and programs are the user's, and must be checked

    def __init__(
        self,
        store: Store,
        partitions: int,
        engine: str = "graphframes",
        edges_by_source: bool = False,
    ) -> None:
        """``edges_by_source`` is for a call whose own joins need the edges partitioned so."""
        self.store, self.partitions, self.engine = store, partitions, engine
        self.edges_by_source = edges_by_source

    @contextmanager
    def working(self) -> Iterator[None]:
        """Entered by each method of the loop."""
        yield

    @contextmanager
    def received(self, name: str, table: DataFrame) -> Iterator[DataFrame]:
        """The vertices or the edges that were handed to the loop, in the session that it uses."""
        yield table

    def hand_back(self, kept: Kept, table: DataFrame) -> DataFrame:
        """A ``table`` that selects from ``kept``, for the loop's owner."""
        return table

    def drop(self, *tables: Kept | None) -> None:
        self.store.drop(*tables)

    def close(self, *tables: Kept) -> None:
        self.drop(*tables)


class UserHost(Host):
    """The user's code runs between the rounds, so the session is tuned only while one runs."""

    checks = True

    def __init__(
        self, caller: SparkSession, engine: str, folder: str | os.PathLike[str] | None
    ) -> None:
        if is_stopped(caller):
            raise SetupError(STOPPED)
        self._folder = checks.path("checkpoint_dir", folder)
        self._folder = self._folder and checkpoint_folder(self._folder)
        self._settings: dict[str, str] = {}
        self.recovery, self._depth = Recovery(), 0
        self._needs_jar = engine == "graphframes"
        self._lent: dict[str, DataFrame] = {}  # what the user has been given of each table
        self.workspace = Workspace(caller, self._folder)
        spark = self.workspace.spark
        with self.working():
            store = store_for(spark, self._folder, lambda: uuid.uuid4().hex)
            store.replicate()  # the user's own queries read its tables, and cannot be repeated
        super().__init__(store, 1, engine)

    def size_for(self, rows: int) -> None:
        self.partitions = scope.partitions_for(rows, scope.parallelism(self.workspace.spark))
        self._settings = scope.round_settings(self.partitions)

    @contextmanager
    def working(self) -> Iterator[None]:
        interrupts: list[None] = []
        with ExitStack() as stack:
            if not self._depth:
                noted = partial(interrupts.append, None)
                stack.enter_context(calling(self.workspace.caller, self._folder, tell, noted))
                if self._needs_jar:  # each step may come from another thread
                    require_graphframes(self.workspace.caller, inputs.WITHOUT_JAR)
            stack.enter_context(scope.borrowed(self.workspace.spark, self._settings))
            self._depth += 1
            try:
                yield
            finally:
                self._depth -= 1
                if interrupts:
                    raise KeyboardInterrupt

    @contextmanager
    def received(self, name: str, table: DataFrame) -> Iterator[DataFrame]:
        """The user's query runs once, under the user's settings."""
        if not is_spark_frame(table):
            raise InputError(f"the {name} must be a Spark DataFrame, not {type(table).__name__}")
        inputs.check_columns(name, table, also_allowed=ACTIVE)
        with ExitStack() as stack:
            with scope.untuned(self.workspace.spark):
                kept = self.store.keep_query(self.workspace.adopt(table))
                stack.callback(self.store.drop, kept)
            yield kept.frame

    def hand_back(self, kept: Kept, table: DataFrame) -> DataFrame:
        if kept.name not in self._lent:
            self._lent[kept.name] = self.workspace.hand_back(table.select("*"))
        return self._lent[kept.name]

    def drop(self, *tables: Kept | None) -> None:
        names = self._lent.keys() & {table.name for table in tables if table}
        with revoking(map(self._lent.pop, names)):
            self.store.drop(*tables)

    def close(self, *tables: Kept) -> None:
        with revoking(map(self._lent.pop, list(self._lent))):
            self.store.close()
        self.workspace.close()
