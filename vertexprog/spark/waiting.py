"""Saying that a run waits for a cluster. Spark's own warning is in a log that few users see.

The wait is not cut short, since a queue may well grant its executors after hours.
"""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any

from vertexprog.spark.scope import is_local
from vertexprog.spark.session import is_connect

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

POLL_SECONDS = 2.0
FIRST_NOTE = 20.0  # seconds. Executors take some to start, and Spark's counts lag by up to ten
LATER_NOTES = 120.0
NO_EXECUTOR = (
    "the cluster to give this run an executor. Check that it has workers, that other jobs leave "
    "them room, and that spark.executor.memory and spark.executor.cores fit on one"
)
NO_SESSION = (
    "Spark to start. On a cluster, check that the master answers and that the queue has room"
)


@contextmanager
def watching_start(tell: Callable[[str], None]) -> Iterator[None]:
    """On YARN, a session does not start until its queue has room."""
    with _watching(lambda: True, NO_SESSION, tell):
        yield


@contextmanager
def watching_jobs(spark: SparkSession, tell: Callable[[str], None]) -> Iterator[None]:
    """``tell`` is called now and then, from another thread, while jobs wait and no task runs."""
    if is_local(spark):
        yield
    elif is_connect(spark):
        with _reported_idle(spark) as is_idle, _watching(is_idle, NO_EXECUTOR, tell):
            yield
    else:
        with _watching(_tracked_idle(spark), NO_EXECUTOR, tell):
            yield


def _tracked_idle(spark: SparkSession) -> Callable[[], bool]:
    before: list[Any] = []

    def is_idle() -> bool:
        """Short tasks may fall between two looks, so the stages must also be the same ones."""
        tracker = spark.sparkContext.statusTracker()
        stages = [
            found for found in map(tracker.getStageInfo, tracker.getActiveStageIds()) if found
        ]
        unchanged, before[:] = stages == before, stages
        return bool(stages) and unchanged and not any(stage.numActiveTasks for stage in stages)

    return is_idle


@contextmanager
def _reported_idle(spark: SparkSession) -> Iterator[Callable[[], bool]]:
    """A Spark Connect server reports on each query from Spark 4, and before that on none."""
    idle: dict[str, bool] = {}  # for each query that is under way
    moved = threading.Event()

    def note(stages: Any, inflight_tasks: int, operation_id: str, done: bool) -> None:
        if done or inflight_tasks:
            moved.set()
        idle[operation_id] = not inflight_tasks and not all(stage.done for stage in stages or ())
        if done:
            del idle[operation_id]

    def is_idle() -> bool:
        has_moved, queries = moved.is_set(), list(idle.values())
        moved.clear()
        return not has_moved and bool(queries) and all(queries)

    if not hasattr(type(spark), "registerProgressHandler"):
        yield is_idle
        return
    spark.registerProgressHandler(note)  # type: ignore[arg-type]
    try:
        yield is_idle
    finally:
        with suppress(ValueError):  # the user may have cleared all handlers
            spark.removeProgressHandler(note)  # type: ignore[arg-type]


@contextmanager
def _watching(
    is_waiting: Callable[[], bool], what: str, tell: Callable[[str], None]
) -> Iterator[None]:
    ended = threading.Event()

    def watch() -> None:
        since, due = time.monotonic(), FIRST_NOTE
        with suppress(Exception):  # the session may be what failed, and the call will say so
            while not ended.wait(POLL_SECONDS):
                if not is_waiting():
                    since, due = time.monotonic(), FIRST_NOTE
                elif (waited := time.monotonic() - since) >= due:
                    tell(f"waiting, for {waited:.0f} s now, for {what}")
                    due += LATER_NOTES

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        ended.set()
