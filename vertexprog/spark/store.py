"""Tables that outlive a round. Keeping one cuts its lineage, so that plans do not grow."""

from __future__ import annotations

import uuid
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar
from weakref import WeakKeyDictionary

from vertexprog.errors import SetupError
from vertexprog.spark import internals
from vertexprog.spark.collector import Collector
from vertexprog.spark.scope import has_one_executor
from vertexprog.spark.session import first_cause, is_connect

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession

Closeable = TypeVar("Closeable", bound=Any)
ESTIMATE_DIGITS = 10_000  # the planner multiplies numbers of this length in under a millisecond
UNSEEN_ROUNDS = 4  # in this many, a program that joins its vertices five times stays near that


class Kept(NamedTuple):
    """A table in a store."""

    name: str
    frame: DataFrame


class Store:
    """Keeps tables on the executors: fast, and lost with them. See also ``FolderStore``."""

    keeps_partitioning = True  # its tables remember their partitioning and their order
    join = "merge"  # the hint for joining them

    def __init__(self, spark: SparkSession, prefix: str = "t") -> None:
        self.spark, self._prefix = spark, prefix
        self._live: dict[str, Kept] = {}
        self._serial = 0
        self._users, self._collector = ExitStack(), Collector(spark)
        self._views: WeakKeyDictionary[DataFrame, Kept] = WeakKeyDictionary()
        self._shares: Counter[str] = Counter()  # a table's owners beside its first
        self._unmeasured, self._replicates = 0, False
        self._lineages: dict[str, tuple[Any, Any]] = {}  # a table's RDD, and the RDD that it copies

    def closing(self, user: Closeable) -> Closeable:
        """Have ``user`` closed with the store, since it keeps things of its own beside it."""
        return self._users.enter_context(closing(user))

    def keep(self, frame: DataFrame, lazily: bool = False, counted: bool = True) -> Kept:
        """Compute ``frame`` once. If ``lazily``, the caller's next action must read all of it.

        A table that has lost a part cannot be read. A caller that checks the rows itself may say
        that they need not be ``counted`` for that.
        """
        if is_connect(self.spark):  # there, an action stores a lazy table but leaves its lineage
            return self.keep_query(frame)
        self._free_shuffles()
        kept = self._add(self._new_name(), self._checkpointed(frame, eager=False))
        rdd = internals.rdd_of(kept.frame)
        self._lineages[kept.name] = rdd, rdd.dependencies().head().rdd()
        if not lazily:
            kept.frame.write.format("noop").mode("overwrite").save()
        return kept

    def keep_query(self, frame: DataFrame) -> Kept:
        """The same for a user's query, which runs now, in its own session, as it stands."""
        return self._add(self._new_name(), self._checkpointed(frame, eager=True))

    def replicate(self) -> None:
        """Keep each later table on two executors. Spark makes up for a replica that is lost."""
        self._replicates = not has_one_executor(self.spark)

    def _checkpointed(self, frame: DataFrame, eager: bool) -> DataFrame:
        if not self._replicates:
            return frame.localCheckpoint(eager)
        from pyspark import StorageLevel

        twice = StorageLevel(True, True, False, True, replication=2)
        if is_connect(self.spark):
            return frame.localCheckpoint(eager, twice)
        stored = frame.localCheckpoint(eager=False)
        rdd = internals.persist_checkpoint(stored, twice)
        if eager:
            rdd.count()
        return stored

    def _free_shuffles(self) -> None:
        """Delete the shuffle files behind the tables that are now stored or dropped.

        Spark itself does so only when the driver collects garbage, which may take half an hour.

        Spark looks for the files along every path back to a stored table. So this must come before
        a table is removed, or the paths would run through all earlier rounds, and multiply in each.
        """
        for name, (rdd, source) in list(self._lineages.items()):
            if name not in self._live or rdd.isCheckpointed():
                del self._lineages[name]
                source.cleanShuffleDependencies(False)

    def _new_name(self) -> str:
        self._serial += 1
        return f"{self._prefix}{self._serial}"

    def _add(self, name: str, frame: DataFrame) -> Kept:
        kept = self._live[name] = Kept(name, frame)
        return kept

    def open(self, name: str) -> Kept:
        """A table that is in the store."""
        return self._live[name]

    def view(self, table: Kept, frame: DataFrame) -> DataFrame:
        """Note that ``frame`` only selects from ``table``, so that it need not be stored again."""
        self._views[frame] = table
        return frame

    def behind(self, view: DataFrame) -> Kept:
        """The table that a ``view`` selects from."""
        return self._views[view]

    def share(self, frame: DataFrame) -> Kept | None:
        """If ``frame`` is a view, become one more owner of its table. Each owner drops it once."""
        if (table := self._views.get(frame)) is not None:
            self._shares[table.name] += 1
        return table

    def remeasured(self, table: Kept, rows: int, placed: Callable[[DataFrame], DataFrame]) -> Kept:
        """A table that each round makes from the last, with a size estimate that is not too long.

        Estimates multiply through joins and checkpoints, until planning is most of a round. A
        cached table has a measured size, so a checkpoint of one starts afresh. Spark Connect does
        not show the estimate, so there this is done every few rounds.

        Where nothing may be cached, a limit of as many ``rows`` as it has resets the estimate too.
        That takes the rows through one task, so they are then ``placed`` again.
        """
        self._unmeasured += 1
        due = self._unmeasured >= UNSEEN_ROUNDS
        if not is_connect(self.spark):
            due = internals.estimate_digits(table.frame) > ESTIMATE_DIGITS
        if not due:
            return table
        self._unmeasured = 0
        if self._caches:
            try:
                table.frame.persist().count()
                fresh = self.keep(table.frame.select("*"))
            finally:
                table.frame.unpersist()
        else:
            fresh = self.keep(placed(table.frame.limit(rows)))
        self.drop(table)
        return fresh

    @cached_property
    def _caches(self) -> bool:
        """Serverless compute may refuse a cache although it allows a local checkpoint."""
        try:
            self.spark.range(0).selectExpr(f"'{uuid.uuid4().hex}'").persist().unpersist()
        except Exception:
            return False
        return True

    @contextmanager
    def dropping_on_error(self, table: Kept) -> Iterator[None]:
        try:
            yield
        except BaseException:
            with suppress(Exception):  # the session may be what failed
                self.drop(table)
            raise

    def drop(self, *tables: Kept | None) -> None:
        """Free tables that nothing will read again."""
        gone = []
        for table in tables:
            if table is not None and self._shares[table.name]:
                self._shares[table.name] -= 1
            elif table is not None and table.name in self._live:
                del self._live[table.name]
                self._views.pop(table.frame, None)
                gone.append(table)
        self._free_shuffles()
        for table in gone:
            self._remove(table)

    def clear(self, spare: Kept) -> None:
        """Make way for another engine: close the users, and drop every table but ``spare``."""
        self._users.close()
        self._shares.clear()
        self.drop(*(table for table in list(self._live.values()) if table.name != spare.name))

    def close(self, spare: Kept | None = None, unfinished: bool = False) -> None:
        """Drop every table but ``spare``, which stays until it is released."""
        self._users.close()
        self._shares.clear()
        for table in list(self._live.values()):
            if spare is None or table.name != spare.name:
                with suppress(Exception):  # the session may be what failed
                    self.drop(table)

    def release(self, result: Kept | None) -> None:
        """Drop the table that ``close`` spared."""
        with suppress(Exception):  # a stopped session has freed it already
            self.drop(result)

    def _remove(self, table: Kept) -> None:
        """``unpersist`` does not reach a checkpoint."""
        if not is_connect(self.spark):
            internals.rdd_of(table.frame).unpersist(False)
            return
        internals.forget_on_connect(table.frame)
        self._collector.note_forgotten()


def uncache(frame: DataFrame) -> None:
    """Free a cached table, and delete the shuffle files that it was made from.

    Its inputs must still be stored: see ``Store._free_shuffles``.
    """
    with suppress(Exception):  # Spark Connect has no such calls, and the table may not be cached
        internals.rdd_of_cache(frame).cleanShuffleDependencies(False)
    frame.unpersist()


def executor_store(spark: SparkSession, prefix: str = "t") -> Store:
    """A ``Store``, or an error that asks for a folder if the platform keeps nothing."""
    if is_connect(spark):
        try:
            spark.range(1).localCheckpoint(eager=True)
        except Exception as error:
            raise SetupError(
                f"this Spark session cannot keep tables on its executors ({first_cause(error)}). "
                "Name a scratch folder that Spark can write with --checkpoint-dir; "
                "on Databricks, one in a volume"
            ) from None
    return Store(spark, prefix)
