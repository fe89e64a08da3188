"""Borrowing a session for one call: settings and job names go back to what they were."""

from __future__ import annotations

import re
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, NamedTuple
from weakref import WeakKeyDictionary

from vertexprog.errors import InputError
from vertexprog.spark.session import is_connect, setting

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

DESCRIPTION = "spark.job.description"
PARTITIONS = "spark.sql.shuffle.partitions"
RECORDS_A_PARTITION = 1_100_000

# A round is a small plan that runs many times, on tables that are partitioned alike. Adaptive
# execution and broadcasts would each add jobs to it, and would forget the partitioning.
ROUND_SETTINGS = {
    "spark.sql.adaptive.enabled": "false",
    "spark.sql.autoBroadcastJoinThreshold": "-1",
    "spark.sql.constraintPropagation.enabled": "false",
    # A Spark Connect server would hold on to the tables of its last few dozen plans.
    "spark.connect.session.planCache.enabled": "false",
    # With one more row a batch is still under 2 MB. Arrow doubles its buffer, and clears all of it.
    "spark.sql.execution.arrow.maxBytesPerBatch": str(1700 << 10),
    "spark.sql.execution.arrow.maxRecordsPerBatch": str(1 << 17),
    "spark.sql.inMemoryColumnarStorage.compressed": "false",
    "spark.sql.optimizer.runtime.bloomFilter.enabled": "false",
    # These hash every shuffled row, to catch input that changes on a retry. Ours is kept tables.
    "spark.sql.shuffle.orderIndependentChecksum.enabled": "false",
    "spark.sql.shuffle.orderIndependentChecksum.enableFullRetryOnMismatch": "false",
}


def round_settings(partitions: int) -> dict[str, str]:
    return {**ROUND_SETTINGS, PARTITIONS: str(partitions)}


class _Loan(NamedTuple):
    settings: Mapping[str, str] | None  # None lifts our tuning
    given: bool


class _Loans:
    """The settings that calls have borrowed from one session. Calls may overlap in any way."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.open: dict[object, _Loan] = {}
        self._changed: dict[str, tuple[str | None, str]] = {}  # the value that we found, and ours

    def apply(self, spark: SparkSession) -> set[str]:
        """Make the session agree with the open loans. Returns the settings that it refused."""
        lifted = any(loan.settings is None for loan in self.open.values())
        wanted: dict[str, str] = {}
        for settings, given in self.open.values():
            wanted |= settings if settings and (given or not lifted) else {}
        for key in self._changed.keys() - wanted.keys():
            found, ours = self._changed.pop(key)
            with suppress(Exception):  # the session may be what failed
                if setting(spark, key) != ours:
                    continue  # another thread has set it since
                if found is None:
                    spark.conf.unset(key)
                else:
                    spark.conf.set(key, found)
        refused = set()
        for key, value in wanted.items():
            found, now = self._changed.get(key) or (setting(spark, key),) * 2
            if now == value:
                continue
            try:
                spark.conf.set(key, value)
            except Exception:
                refused.add(key)
            else:
                self._changed[key] = found, value
        return refused


_loans: WeakKeyDictionary[SparkSession, _Loans] = WeakKeyDictionary()


@contextmanager
def borrowed(
    spark: SparkSession, settings: Mapping[str, str], given: bool = False
) -> Iterator[None]:
    """Apply settings for a while.

    Ours are only tuning, so one that is refused is skipped. A ``given`` one is the user's, and a
    refusal is an error.
    """
    with _lent(spark, _Loan(settings, given)):
        yield


@contextmanager
def untuned(spark: SparkSession) -> Iterator[None]:
    """Lift our tuning for a while, that of other calls too, so that a user's query may run."""
    with _lent(spark, _Loan(None, False)):
        yield


@contextmanager
def _lent(spark: SparkSession, loan: _Loan) -> Iterator[None]:
    loans, token = _loans.setdefault(spark, _Loans()), object()
    try:
        with loans.lock:
            loans.open[token] = loan
            refused = loans.apply(spark)
            for key, value in (loan.settings or {}).items():
                if key in refused and loan.given:
                    raise InputError(
                        f"--conf {key}={value}: the Spark session that is running refuses this "
                        "setting; give it when the session starts"
                    )
            if loan.settings:  # what was refused is not asked for again
                taken = {k: value for k, value in loan.settings.items() if k not in refused}
                loans.open[token] = loan._replace(settings=taken)
        yield
    finally:
        with loans.lock:
            loans.open.pop(token, None)
            loans.apply(spark)


@contextmanager
def own_job_names(spark: SparkSession) -> Iterator[None]:
    """Put the caller's job description back afterwards."""
    if is_connect(spark):
        yield
        return
    before = spark.sparkContext.getLocalProperty(DESCRIPTION)
    try:
        yield
    finally:
        with suppress(Exception):
            spark.sparkContext.setLocalProperty(DESCRIPTION, before)  # type: ignore[arg-type]


def name_jobs(spark: SparkSession, name: str) -> None:
    """Name the jobs that follow in the Spark UI. Spark Connect has no such call."""
    if not is_connect(spark):
        spark.sparkContext.setLocalProperty(DESCRIPTION, f"vertexprog: {name}")


def is_local(spark: SparkSession) -> bool:
    """Whether the executors are on the machine that this process runs on."""
    return not is_connect(spark) and (setting(spark, "spark.master") or "").startswith("local")


def has_one_executor(spark: SparkSession) -> bool:
    """Whether the driver is its own executor, so that no task moves and no executor is lost."""
    return (setting(spark, "spark.master") or "").partition("[")[0] == "local"


def is_serverless(spark: SparkSession) -> bool:
    """Whether the platform hides its cluster. It then caps a Python worker's memory, at 1 GB."""
    return is_connect(spark) and setting(spark, "spark.master") is None


def parallelism(spark: SparkSession) -> int:
    """The tasks that can run at once, asked through the DataFrame API alone."""
    from pyspark.sql import functions as F

    if local := re.fullmatch(r"local\[(\d+)(,\s*\d+)?\]", setting(spark, "spark.master") or ""):
        return int(local[1])
    tasks = spark.range(1 << 16).select(F.spark_partition_id().alias("task"))
    now = tasks.agg(F.max("task")).collect()[0][0] + 1
    asked = [setting(spark, f"spark.executor.{what}") or "1" for what in ("instances", "cores")]
    return max(now, int(asked[0]) * int(asked[1]))  # executors may still be starting


def wanted_tasks(spark: SparkSession) -> int:
    """The tasks that a large job should have. A cluster grows only if some of them must wait."""
    cores = parallelism(spark)
    if (setting(spark, "spark.dynamicAllocation.enabled") or "").lower() == "true":
        executors = setting(spark, "spark.dynamicAllocation.maxExecutors")
        most = int(executors or 1 << 31) * int(setting(spark, "spark.executor.cores") or 1)
        return max(cores, min(2 * cores, most))
    kind = setting(spark, "spark.databricks.clusterUsageTags.clusterScalingType")
    return 2 * cores if kind == "autoscaling" else cores


def partitions_for(records: int, cores: int) -> int:
    """Whole waves of tasks; a single task for a graph so small that tasks are the cost."""
    return 1 if records < 20_000 else cores * -(-records // (cores * RECORDS_A_PARTITION))
