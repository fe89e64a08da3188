"""Ctrl-C while the JVM is busy.

PySpark's own handler calls the JVM from inside the call that it interrupts, which breaks the
connection, and it cancels every job of the session. Ours cancels this call's jobs from a thread.
"""

from __future__ import annotations

import re
import signal
import threading
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any

from vertexprog.spark.session import is_connect

if TYPE_CHECKING:
    from pyspark.sql import SparkSession


@contextmanager
def attempting() -> Iterator[None]:
    """For work that has another way to go on. A failure only ends the block, but for Ctrl-C."""
    try:
        yield
    except Exception as error:
        if re.search(r"SPARK_JOB_CANCELLED|OPERATION_CANCELED|Job \d+ cancelled", str(error)):
            raise


@contextmanager
def cancelling_on_interrupt(spark: SparkSession, noted: Callable[[], None]) -> Iterator[None]:
    """The first Ctrl-C is ``noted`` and fails the job in hand. A second raises at once."""
    before = signal.getsignal(signal.SIGINT)
    main = threading.current_thread() is threading.main_thread()
    if is_connect(spark) or not main or not callable(before):
        yield
        return
    context, tag = spark.sparkContext, f"vertexprog-{uuid.uuid4().hex}"

    def cancel() -> None:
        with suppress(Exception):
            context.cancelJobsWithTag(tag)

    def handle(*_: Any) -> None:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        noted()
        threading.Thread(target=cancel, daemon=True).start()

    context.addJobTag(tag)
    signal.signal(signal.SIGINT, handle)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)
        with suppress(Exception):  # the session may be what failed
            context.removeJobTag(tag)
