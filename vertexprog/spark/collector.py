"""Freeing the tables that a Spark Connect server has been told to forget.

The server deletes such a table only once Java's garbage collector has found its handle. A driver
with a large heap collects seldom, so a long run would fill the executors' disks meanwhile. Spark
itself asks for a collection every half hour. We ask as tables pile up, with SQL's ``reflect``.
"""

from __future__ import annotations

import math
import time
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

MOST_FORGOTTEN = 16  # tables
SPACING = 20  # in times of the last request, for which the server's other users may have paused
# Spark evaluates a projection of literal rows on its driver.
REQUEST = "SELECT reflect('java.lang.System', 'gc') FROM VALUES (0)"


class Collector:
    def __init__(self, spark: SparkSession) -> None:
        self._spark, self._forgotten, self._not_before = spark, 0, -math.inf

    def note_forgotten(self) -> None:
        """The server has one more table to find."""
        self._forgotten += 1
        if self._forgotten < MOST_FORGOTTEN or (start := time.monotonic()) < self._not_before:
            return
        try:
            self._spark.sql(REQUEST).collect()
        except Exception:  # a platform may forbid it, and then collects when it sees fit
            self._not_before = math.inf
        else:
            self._forgotten, self._not_before = 0, start + SPACING * (time.monotonic() - start)
