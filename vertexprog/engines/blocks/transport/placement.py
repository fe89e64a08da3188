"""Bringing a block's rows to one task, and that task to the executor that ran the block before.

Of n slots, block b belongs to slot b mod n, and a slot is one Spark partition. The *anchor* is a
cached table with a row for each slot. A join with it draws each slot's task to the executor that
caches that row, and the join buffers only the anchor.
"""

from __future__ import annotations

import uuid
from contextlib import suppress
from functools import cached_property

from pyspark.sql import DataFrame, SparkSession

from vertexprog.engines.blocks.transport.buffers import COLUMNS
from vertexprog.engines.blocks.transport.task import SLOT
from vertexprog.spark.scope import has_one_executor

QUOTED = [f"`{name}`" for name in COLUMNS]  # a session may reserve the word "offset"


class Placement:
    def __init__(self, spark: SparkSession, slots: int) -> None:
        self._spark, self.slots = spark, slots
        values = ",".join(map(str, _slots(slots)))
        self._slot = f"array({values})[IF(block < 0, -1 - block, block % {slots})] AS slot"
        self._markers: dict[tuple[int, int], DataFrame] = {}

    def together(self, rows: DataFrame | None) -> DataFrame:
        """Put the rows of every block in one Spark partition, which is slot 0."""
        marker = self._marked(1, 1)
        return marker if rows is None else marker.union(rows).coalesce(1)

    def apart(self, rows: DataFrame | None, in_order: bool) -> DataFrame:
        """Give each slot a Spark partition. Spark sorts it if ``in_order``, on disk if need be."""
        anchor = self._anchor
        if rows is None:
            return self._marked(self.slots, self.slots) if anchor is None else anchor.drop("slot")
        rows = self._spread(self._marked(self.slots, 1).union(rows))
        if anchor is not None:
            # Spark places a task by its first input, which for a hash join is the streamed side.
            # This join has the anchor first, yet buffers only the anchor.
            rows = anchor.select("slot").hint("merge").join(rows, "slot", "right")
        rows = rows.selectExpr(*QUOTED)
        return rows.sortWithinPartitions("block") if in_order else rows

    def anywhere(self, rows: DataFrame, in_order: bool) -> DataFrame:
        """The same as ``apart``, for tasks that read no copies and so may run on any executor."""
        rows = self._spread(self._marked(self.slots, 1).union(rows)).drop("slot")
        return rows.sortWithinPartitions("block") if in_order else rows

    def close(self) -> None:
        if (anchor := self.__dict__.get("_anchor")) is not None:
            anchor.unpersist()

    def _spread(self, rows: DataFrame) -> DataFrame:
        return rows.selectExpr("*", self._slot).repartition(self.slots, "slot")

    def _marked(self, slots: int, partitions: int) -> DataFrame:
        """An empty row for each slot, whose negative block sorts first."""
        if (slots, partitions) not in self._markers:
            values = ("int(-1 - id)", f"'{SLOT}'", "-1 - id", "0L", "0L", "X''")
            named = (f"{value} AS {name}" for value, name in zip(values, QUOTED, strict=True))
            numbers = self._spark.range(0, slots, 1, partitions)
            self._markers[slots, partitions] = numbers.selectExpr(*named)
        return self._markers[slots, partitions]

    @cached_property
    def _anchor(self) -> DataFrame | None:
        """None where there is one executor, or the platform caches nothing."""
        if has_one_executor(self._spark):
            return None
        # Spark shares a cache between equal plans, so another run's must differ from ours.
        own = self._marked(self.slots, 1).where(f"kind != '{uuid.uuid4().hex}' || block")
        with suppress(Exception):  # serverless platforms refuse in their own words
            return self._spread(own).persist()
        return None


def _slots(tasks: int) -> list[int]:
    """For each Spark partition, an int that Spark's hash partitioning sends there.

    Block numbers themselves would collide, and leave some tasks idle. Only the balance depends on
    this: whatever Spark's hash is, a block's buffers all go to one task.
    """
    found: dict[int, int] = {}
    value = 0
    while len(found) < tasks:
        found.setdefault(_murmur3(value) % tasks, value)
        value += 1
    return [found[partition] for partition in range(tasks)]


def _murmur3(value: int) -> int:
    """Spark SQL's ``hash`` of an int."""
    mask = 0xFFFFFFFF
    k = value * 0xCC9E2D51 & mask
    h = 42 ^ ((k << 15 | k >> 17) * 0x1B873593 & mask)
    h = ((h << 13 | h >> 19) * 5 + 0xE6546B64) & mask ^ 4
    h = (h ^ h >> 16) * 0x85EBCA6B & mask
    h = (h ^ h >> 13) * 0xC2B2AE35 & mask
    h ^= h >> 16
    return h - (h >> 31 << 32)
