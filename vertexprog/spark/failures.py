"""What can go wrong inside Spark, and our errors for it, which name the cause and the fix.

An exception on an executor reaches the driver only as text, so it is recognised by its name.
"""

from __future__ import annotations

import re
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import TYPE_CHECKING, Any

from vertexprog.errors import InputError, SetupError, VertexprogError
from vertexprog.spark import internals
from vertexprog.spark.released import RELEASED, reads_released
from vertexprog.spark.session import first_cause, is_connect

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

STOPPED = "the Spark session has been stopped. Start a new one, and make the DataFrame in that"
LOST_TABLE = "an executor was lost, and with it a table that this run kept there"
# How Spark gives up on a job whose tasks did not fail by themselves.
LOST_WORK = {
    "an executor was lost, more often than Spark tries again": (
        "ExecutorLostFailure|FetchFailed|TaskResultLost|with indeterminate output"
    ),
    "a Python worker ended in the middle of a task": "Python worker exited unexpectedly",
}


class Setback(VertexprogError):
    """Work was lost, and may succeed if it is done again. The message is for when it does not."""

    def __init__(self, what: str, advice: str = "", mismatch: bool = False) -> None:
        super().__init__(f"{what}. {advice}")
        self.what, self.mismatch = what, mismatch


class LostData(VertexprogError):
    """A reader did not find all that had been stored for it."""


class CopyMissing(Exception):
    """A task that lacks a copy of its block may not skip it. The driver sends the bytes instead."""


def quoted_in(error: BaseException, *names: str) -> str | None:
    """The message of an executor's exception with one of these names, if it caused ``error``."""
    found = re.findall(rf"\b(?:{'|'.join(names)}): (.*\S)", str(error))
    return found[-1] if found else None


def loss_in(error: BaseException) -> str | None:
    """What was lost, if the cause of ``error`` is that stored rows are gone."""
    if re.search("CHECKPOINT_RDD_BLOCK_ID_NOT_FOUND|Checkpoint block rdd_", str(error)):
        return LOST_TABLE
    return mismatch_in(error)


def mismatch_in(error: BaseException) -> str | None:
    """The same, if Spark noticed nothing and only a reader's own check did."""
    return str(error) if isinstance(error, LostData) else quoted_in(error, "LostData")


def setback_in(error: BaseException, folder: str | None) -> Setback | None:
    """A ``Setback`` if ``error`` is one. What is missing from a ``folder`` would stay missing."""
    mismatch = mismatch_in(error)
    if folder and mismatch:
        return None
    advice = (
        ""
        if folder
        else (
            ". With --checkpoint-dir, a folder that all executors can write, "
            "a loss costs only the last few rounds"
        )
    )
    if loss := loss_in(error):
        return Setback(loss, f"The run could not recover{advice}", mismatch is not None)
    for what, signs in LOST_WORK.items():
        if re.search(signs, str(error)) and "OutOfMemoryError" not in str(error):
            memory = "If memory ran out, raise spark.executor.memoryOverhead"
            return Setback(what, f"Spark says: {first_cause(error).rstrip('.')}. {memory}{advice}")
    return None


def is_stopped(spark: Any) -> bool:
    if is_connect(spark):
        return bool(getattr(spark, "is_stopped", False))
    return not internals.has_context(spark)


@contextmanager
def explaining(spark: SparkSession, folder: str | None) -> Iterator[None]:
    """Failures inside Spark become our errors, which PySpark then need not log as JSON too."""
    thread = threading.get_ident()

    def is_of_another_thread(record: Any) -> bool:
        return bool(record.thread != thread)

    try:
        with ExitStack() as stack:
            with suppress(ImportError):  # Spark 3.5 logs nothing
                from pyspark.logger import PySparkLogger

                for name in ("DataFrameQueryContextLogger", "SQLQueryContextLogger"):
                    logger = PySparkLogger.getLogger(name)
                    logger.addFilter(is_of_another_thread)
                    stack.callback(logger.removeFilter, is_of_another_thread)
            yield
    except Exception as error:
        if ours := explained(error, spark, folder):
            raise ours from error
        raise


def explained(error: Exception, spark: SparkSession, folder: str | None) -> VertexprogError | None:
    """Our error for a failure inside Spark; None for any other. ``folder`` holds checkpoints."""
    if isinstance(error, VertexprogError) and not isinstance(error, LostData):
        return None
    if is_stopped(spark):
        return SetupError(STOPPED)
    if not is_connect(spark) and (death := dead_jvm(error)):
        return death
    if reads_released(error, spark):
        return InputError(RELEASED)
    if setback := setback_in(error, folder):
        return setback
    if loss := loss_in(error):
        return VertexprogError(
            f"part of a table in {folder} is missing or damaged: {loss}. Check that all "
            "executors share that folder and that nothing deletes from it, and run again. If "
            "the error returns, the checkpoint is damaged too: delete it"
        )
    if not type(error).__module__.startswith(("py4j", "pyspark", "grpc")):
        return None
    if "OutOfMemoryError" in str(error):
        return VertexprogError(
            "Spark ran out of memory. Raise spark.executor.memory (with a local master, "
            "spark.driver.memory) with --conf to 1g for each core; on the graphframes engine, "
            "raise spark.sql.shuffle.partitions too"
        )
    if missing := quoted_in(error, "ModuleNotFoundError"):
        return VertexprogError(
            f"Spark failed in Python code of the query that was given: {missing}"
        )
    return VertexprogError(f"Spark failed: {first_cause(error)}")


def dead_jvm(error: BaseException | None) -> SetupError | None:
    """Our error if ``error`` comes from a call to a JVM that no longer answers."""
    if not type(error).__module__.startswith("py4j") and not isinstance(error, ConnectionError):
        return None
    has_ended, status = internals.jvm_has_ended()
    if not has_ended:
        return None
    how = "has ended" if status is None else f"has ended with status {status}"
    if status in (-9, 128 + 9):  # SIGKILL, for which Windows has no name
        how = "was killed, as the system does when memory runs out"
    return SetupError(
        f"Spark's Java process {how}. Check that spark.driver.memory fits this machine and that "
        "its disk has room; VERTEXPROG_SPARK_LOG=warn shows Spark's log. Start Python again to "
        "get a new session"
    )
