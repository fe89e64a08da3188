"""What holds whenever our code works in a user's session, for one call or one round."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from vertexprog.errors import SetupError
from vertexprog.spark.checkpoints import FolderStore
from vertexprog.spark.failures import STOPPED, explaining, is_stopped
from vertexprog.spark.interrupts import cancelling_on_interrupt
from vertexprog.spark.scope import own_job_names
from vertexprog.spark.store import Store, executor_store
from vertexprog.spark.waiting import watching_jobs

if TYPE_CHECKING:
    from pyspark.sql import SparkSession


@contextmanager
def calling(
    caller: SparkSession,
    folder: str | None,
    tell: Callable[[str], None],
    interrupted: Callable[[], None],
) -> Iterator[None]:
    """Failures become our errors, a wait is told, and Ctrl-C cancels our jobs alone."""
    if is_stopped(caller):
        raise SetupError(STOPPED)
    with (
        explaining(caller, folder),
        watching_jobs(caller, tell),
        own_job_names(caller),
        cancelling_on_interrupt(caller, interrupted),
    ):
        yield


def store_for(spark: SparkSession, folder: str | None, mark: Callable[[], str]) -> Store:
    """``mark`` gives the fingerprint, and is called only if there is a checkpoint folder."""
    return FolderStore(spark, folder, mark()) if folder else executor_store(spark)
