"""Where one call works: a session of its own, and the user's data once it has been read.

A clone of a classic session starts with all of the caller's settings, and what we change in it
reaches no other thread. A DataFrame of Spark Connect cannot pass between sessions, so there we work
in the caller's session, and ``scope`` puts its settings back.
"""

from __future__ import annotations

from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING

from vertexprog.errors import SetupError
from vertexprog.spark import internals
from vertexprog.spark.checkpoints import FolderStore
from vertexprog.spark.session import is_connect
from vertexprog.spark.store import Kept, Store, executor_store

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession


class Workspace:
    """``spark`` is the session to work in. Tables are kept in ``folder``, or on the executors."""

    def __init__(self, caller: SparkSession, folder: str | None = None) -> None:
        self.caller, self.spark, self._folder = caller, _clone(caller), folder
        self._for_loading: list[Kept] = []

    def adopt(self, frame: DataFrame) -> DataFrame:
        """A DataFrame of the caller's, in our session."""
        return frame if self.spark is self.caller else internals.moved(frame, self.spark)

    def hand_back(self, frame: DataFrame) -> DataFrame:
        """A DataFrame of ours, in the caller's session."""
        return frame if self.spark is self.caller else internals.moved(frame, self.caller)

    @cached_property
    def _store(self) -> Store | None:
        """None on a platform that keeps no tables, where only checksums guard a second read."""
        if self._folder:
            store = FolderStore(self.spark, self._folder, "input")
            store.clear_after_the_dead()
            return store
        with suppress(SetupError):
            return executor_store(self.spark)
        return None

    def keep(self, frame: DataFrame, to_the_end: bool = False) -> DataFrame:
        """Compute ``frame`` once. It stays until the graph is ``loaded``, or ``to_the_end``."""
        if self._store is None:
            return frame
        kept = self._store.keep_query(frame)
        if not to_the_end:
            self._for_loading.append(kept)
        return kept.frame

    def read_once(self, query: DataFrame) -> DataFrame:
        """The rows of a user's query, which need not be the same if it is run again."""
        return query if _is_plain_scan(query) else self.keep(query)

    def loaded(self) -> None:
        """The engine has the graph, so the copy of the input can go."""
        tables, self._for_loading = self._for_loading, []
        if tables and self._store is not None:
            self._store.drop(*tables)

    def leave(self) -> None:
        """Let the tables outlast the call. Spark frees them with their last DataFrame."""
        self.__dict__.pop("_store", None)

    def close(self) -> None:
        """Drop all tables. The workspace can be used again."""
        self._for_loading = []
        if (store := self.__dict__.pop("_store", None)) is not None:
            store.close()


def _clone(caller: SparkSession) -> SparkSession:
    if not is_connect(caller):
        with suppress(Exception):  # a platform may forbid these calls into its JVM
            clone = internals.cloned(caller)
            internals.moved(caller.range(1), clone)
            return clone
    return caller


def reads_whole_parquet(frame: DataFrame) -> bool:
    """Whether a query keeps every row of some Parquet files, whose footers then count its rows."""
    with suppress(Exception):  # a filter or a table in memory has no format
        return _is_plain_scan(frame) and internals.file_format(frame) == "Parquet"
    return False


def _is_plain_scan(frame: DataFrame) -> bool:
    """Such a query costs less to read again than to keep, and no setting of ours changes it."""
    with suppress(Exception):  # a platform may forbid these calls into its JVM
        return not is_connect(frame.sparkSession) and internals.is_plain_scan(frame)
    return False
