"""The Spark jobs behind a pass: select stored rows, bring them to their tasks, store the output."""

from __future__ import annotations

import math
import os
import pickle
import threading
import time
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from functools import partial, reduce
from typing import Any

import pyspark
from pyspark.sql import DataFrame, SparkSession

from vertexprog._version import __version__
from vertexprog.engines.blocks.transport import buffers, cache, task
from vertexprog.engines.blocks.transport.accounts import ACCOUNT, REPLY
from vertexprog.engines.blocks.transport.catalog import Entry
from vertexprog.engines.blocks.transport.placement import Placement
from vertexprog.errors import SetupError
from vertexprog.spark.checkpoints import FolderStore
from vertexprog.spark.failures import CopyMissing, quoted_in
from vertexprog.spark.scope import borrowed, is_serverless, wanted_tasks
from vertexprog.spark.store import Store, executor_store

NO_PACKAGE = (
    "the blocks engine runs Python on the executors, which need vertexprog, numba and pyarrow "
    "({}). Ship a packed environment (docs/clusters.md), or use --engine graphframes"
)
QUICK = "quick"  # begins the name of a table that is on the executors although there is a folder
RECOUNT_SECONDS = 30  # between two looks at the size of the cluster
# A pass has a few long rows, so compiling its plan would take longer than interpreting it.
# Spark 4 limits the bytes of an Arrow batch, and Spark 3 only its rows.
LONG_ROWS = {"spark.sql.codegen.wholeStage": "false", "spark.sql.codegen.factoryMode": "NO_CODEGEN"}
LIMITS_BYTES = pyspark.__version__ >= "4"
if not LIMITS_BYTES:
    LONG_ROWS["spark.sql.execution.arrow.maxRecordsPerBatch"] = "64"
# With any lower limit Spark measures the batch after each row, which doubles the time of a scan.
SHORT_ROWS = {"spark.sql.execution.arrow.maxBytesPerBatch": str(2**31 - 1)}

Function = Callable[[Any], Iterator[Any]]  # from Arrow batches to Arrow batches
Answer = tuple[str, list[Sequence[Any]]]  # a new table's name, and its rows for the driver


class Jobs:
    """All that an ``Exchange`` asks of Spark."""

    def __init__(self, store: Store) -> None:
        self.store, self._placement = store, Placement(store.spark, 1)
        self._blocks, self._counted = 1, -math.inf
        self._quick: Store | None = None  # beside a folder: the tables between two checkpoints
        if isinstance(store, FolderStore):
            with suppress(SetupError):  # serverless compute has only the folder
                self._quick = executor_store(store.spark, QUICK)
        self._for_passes = self._quick or store
        self.rolls_back = self._quick is not None
        self.frugal = is_serverless(store.spark)  # a Python worker has little memory

    def on_executors(self, table: str) -> bool:
        """Whether a table has yet to be copied to the folder."""
        return table.startswith(QUICK)

    def to_folder(self, entries: Sequence[Entry]) -> str:
        """Copy these buffers to one new table. Their digests cover its rows."""
        with borrowed(self.store.spark, LONG_ROWS):
            return self.store.keep(self._rows(entries), counted=False).name

    def buffers_in(self, table: str) -> int:
        """How many a table in the folder holds. This reads none of their bytes."""
        return int(self.store.open(table).frame.select("number").distinct().count())

    def before_leaving(self, save: Callable[[], None]) -> None:
        """Have ``save`` called if the run ends unfinished."""
        assert isinstance(self.store, FolderStore)
        self.store.save_latest = save

    def use_only_the_folder(self) -> None:
        self._for_passes = self.store

    def _store_of(self, table: str) -> Store:
        return self._quick if self._quick and self.on_executors(table) else self.store

    def serve(self, blocks: int) -> None:
        """Note the number of blocks, since more tasks than that would be idle."""
        self._blocks = blocks

    def slots(self) -> int:
        """How many tasks a pass has. It grows with the cluster, and then one pass misses copies."""
        spark, now = self.store.spark, time.monotonic()
        if self._placement.slots < self._blocks and now - self._counted >= RECOUNT_SECONDS:
            # Where no setting limits an Arrow batch, a task with one block gets no more than that.
            wanted = self._blocks if self.frugal else wanted_tasks(spark)
            self._counted, slots = now, min(wanted, self._blocks)
            if slots > self._placement.slots:
                self._placement.close()
                self._placement = Placement(spark, slots)
        return self._placement.slots

    def start(self, frame: DataFrame, function: Function) -> Answer:
        """Store what ``function`` makes of any table."""
        with borrowed(self.store.spark, SHORT_ROWS):
            return self._keep(frame, function)

    def run(self, sent: Sequence[Entry], tasks: int, in_order: bool, function: Function) -> Answer:
        """Store what ``function`` makes of these buffers, in one task or in one for each slot."""
        placement, rows = self._placement, self._rows(sent) if sent else None
        alone = tasks == 1 and not in_order
        frame = placement.together(rows) if alone else placement.apart(rows, in_order)
        with borrowed(self.store.spark, LONG_ROWS):
            return self._keep(frame, function)

    def _keep(self, frame: DataFrame, function: Function) -> Answer:
        table, store = None, self._for_passes
        try:
            made = frame.mapInArrow(_shipped(function), buffers.SCHEMA)
            table = store.keep(made, lazily=True, counted=False)  # digests cover its rows
            for_driver = table.frame.where(f"kind IN ('{ACCOUNT}', '{REPLY}')")
            return table.name, list(for_driver.collect())
        except Exception as error:
            with suppress(Exception):  # the session may be what failed
                store.drop(table)
            if cause := quoted_in(error, "CopyMissing"):
                raise CopyMissing(cause) from error
            # No code of the user's runs in these jobs, so a missing module is one that we need.
            if cause := quoted_in(error, "ModuleNotFoundError", "ImportError"):
                raise SetupError(NO_PACKAGE.format(cause)) from error
            raise

    def table(
        self, sent: Sequence[Entry], in_order: bool, function: Function, schema: str
    ) -> DataFrame:
        """What ``function`` makes of these buffers, with a task for each slot, once it is read.

        Spark 3 needs ``LONG_ROWS`` for that, which would not suit the reader's own query. So there
        the table is stored now, and stays until the call ends.
        """
        rows = self._placement.anywhere(self._rows(sent), in_order)
        made = rows.mapInArrow(_shipped(function), schema)
        if LIMITS_BYTES:
            return made
        with borrowed(self.store.spark, LONG_ROWS):
            return self.store.keep(made).frame

    def _rows(self, entries: Sequence[Entry]) -> DataFrame:
        wanted: dict[str, list[str]] = {}
        for kind, table, digests in entries:
            numbers = ",".join(map(str, sorted(digests)))
            wanted.setdefault(table, []).append(f"kind = '{kind}' AND block IN ({numbers})")
        frames = (
            self._store_of(table).open(table).frame.where(" OR ".join(tests))
            for table, tests in wanted.items()
        )
        return reduce(lambda some, more: some.union(more), frames)

    def drop(self, tables: Collection[str]) -> None:
        for table in tables:
            store = self._store_of(table)
            store.drop(store.open(table))

    def close(self, run: str, folders: set[str]) -> None:
        """Delete the copies. Those that no task reaches go when idle, or with their executor."""
        if self._quick is not None:
            self._quick.close()
        here = {folder for folder in folders if os.access(os.path.dirname(folder), os.W_OK)}
        for folder in here:
            cache.remove(folder)
        left = folders - here
        with suppress(Exception):  # the session may be what failed
            for wave in (0, 2, 8):
                if left:
                    count = wave * self._placement.slots
                    numbers = self.store.spark.range(0, count, 1, max(count, 1))
                    tasks = numbers if wave else self._placement.apart(None, False)
                    found = tasks.mapInArrow(partial(task.tidy, run), "folder string")
                    left -= {row[0] for row in found.collect()}
            self._placement.close()


def check_executors(spark: SparkSession) -> None:
    """Raise unless an executor can run our tasks."""
    one_task = spark.range(0, 1, 1, 1)
    one_task.mapInArrow(_shipped(partial(task.tidy, "none")), "folder string").collect()


def start_workers(spark: SparkSession, tasks: int) -> None:
    """Have the Python workers start and load Numba in the background, while the input is opened."""

    def start() -> None:
        with suppress(Exception):  # the first pass will meet the same fault, and explain it
            some = spark.range(0, tasks, 1, tasks)
            some.mapInArrow(_shipped(task.warm_up), "id long").collect()

    threading.Thread(target=start, daemon=True).start()


def _shipped(function: Function) -> Function:
    """``function``, behind a check of the executor's version that needs none of our code there."""
    pickled, wanted = pickle.dumps(function), __version__

    def checked(batches: Any) -> Iterator[Any]:
        from vertexprog._version import __version__ as found

        if found != wanted:
            raise ImportError(f"they have version {found}, and the driver {wanted}")
        from vertexprog.engines.blocks.transport import turns, worker

        loaded = pickle.loads(pickled)
        worker.prepare()
        yield from turns.taking_turns(loaded, batches)
        worker.finish()

    return checked
