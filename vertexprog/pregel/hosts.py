"""Where a superstep loop runs: inside a call of this package, or in a user's own code."""

from __future__ import annotations

import os
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING

from vertexprog.base import checks
from vertexprog.errors import InputError, SetupError
from vertexprog.pregel import inputs
from vertexprog.pregel.program import ACTIVE
from vertexprog.spark import scope
from vertexprog.spark.checkpoints import FolderStore
from vertexprog.spark.databricks import checkpoint_folder
from vertexprog.spark.failures import STOPPED, explaining, is_stopped
from vertexprog.spark.recovery import Recovery
from vertexprog.spark.session import is_spark_frame, require_graphframes
from vertexprog.spark.store import Kept, Store, executor_store
from vertexprog.spark.workspace import Workspace

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession


class Host:
    """A call that has tuned its session and checked its graph, and that will close its store."""

    checks = False  # whether the ids of replaced tables must be checked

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

    def hand_back(self, table: DataFrame) -> DataFrame:
        return table

    def close(self, *tables: Kept) -> None:
        self.store.drop(*tables)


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
        self.recovery = Recovery()
        self.workspace = Workspace(caller, self._folder)
        spark = self.workspace.spark
        with self.working():
            if engine == "graphframes":
                require_graphframes(caller, inputs.WITHOUT_JAR)
            if self._folder:
                store: Store = FolderStore(spark, self._folder, uuid.uuid4().hex)
            else:
                store = executor_store(spark)
            store.replicate()  # the user's own queries read its tables, and cannot be repeated
        super().__init__(store, 1, engine)

    def size_for(self, rows: int) -> None:
        self.partitions = scope.partitions_for(rows, scope.parallelism(self.workspace.spark))
        self._settings = scope.round_settings(self.partitions)

    @contextmanager
    def working(self) -> Iterator[None]:
        workspace = self.workspace
        with (
            explaining(workspace.caller, self._folder),
            scope.borrowed(workspace.spark, self._settings),
        ):
            yield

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

    def hand_back(self, table: DataFrame) -> DataFrame:
        return self.workspace.hand_back(table)

    def close(self, *tables: Kept) -> None:
        self.store.close()
        self.workspace.close()
