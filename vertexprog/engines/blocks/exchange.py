"""The driver's side of a pass: bring each block's parcels together, run a task, keep its output.

The driver knows which table holds which kind of parcel for which blocks, and nothing of what is in
them. A block that takes no part in a pass is not read, shuffled or rewritten: its parcels stay in
the tables of earlier passes, and a table goes when its last parcel is used up.
"""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import astuple, dataclass
from functools import partial, reduce
from typing import Any, NamedTuple

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from vertexprog.arrays import Array
from vertexprog.engines.blocks import wire
from vertexprog.spark.store import Store

WORTH_A_TASK = 1 << 20  # bytes
MOST_FOR_A_TASK = 256 << 20


@dataclass
class Lot:
    """The parcels of one kind in one table."""

    kind: str
    table: str
    blocks: list[int]  # those whose parcels are not used up
    size: float  # bytes a block


class Result(NamedTuple):
    reports: list[tuple[int, Any]]  # (block, what its task returned)
    replies: list[list[Array]]


class Exchange:
    """Parcels for numbered blocks, in a store."""

    def __init__(self, store: Store, cores: int, saved: Any = None) -> None:
        self._store, self._cores = store, cores
        self._lots = [Lot(*lot) for lot in saved or []]

    def snapshot(self) -> list[Any]:
        return [astuple(lot) for lot in self._lots]

    def holders(self, kind: str) -> set[int]:
        """The blocks that have a parcel of this kind."""
        return {block for lot in self._lots if lot.kind == kind for block in lot.blocks}

    def stragglers(self, kind: str, tables: int) -> set[int]:
        """The blocks to rewrite so that only the newest ``tables`` tables hold this kind."""
        lots = [lot for lot in self._lots if lot.kind == kind]
        return {block for lot in lots[:-tables] for block in lot.blocks}

    def run(
        self,
        task: wire.Task,
        reads: Sequence[str] = (),
        takes: Sequence[str] = (),
        blocks: Iterable[int] | None = None,
    ) -> Result:
        """Run ``task`` on these blocks, or on all that have a parcel for it.

        Parcels of the kinds that it ``takes`` are used up; those that it ``reads`` stay.
        """
        lots = [lot for lot in self._lots if lot.kind in (*reads, *takes)]
        chosen = {block for lot in lots for block in lot.blocks}
        chosen = chosen if blocks is None else chosen & set(blocks)
        if not chosen:
            return Result([], [])
        size = sum(lot.size * len(chosen.intersection(lot.blocks)) for lot in lots)
        tasks = min(self._cores, int(size // WORTH_A_TASK) + 1)
        tasks = min(len(chosen), tasks * (int(size // (tasks * MOST_FOR_A_TASK)) + 1))
        parcels = self._parcels(lots, chosen)
        if tasks == 1:
            parcels = parcels.coalesce(1)
        else:
            slots, table = _slots(tasks), [0] * (max(chosen) + 1)
            for turn, block in enumerate(sorted(chosen)):
                table[block] = slots[turn % tasks]
            lookup = F.expr(f"array({','.join(map(str, table))})[block]")
            parcels = parcels.repartition(tasks, lookup)
        earlier = list(self._lots)
        result = self.start(parcels, partial(wire.serve, task))
        self._use_up([lot for lot in earlier if lot.kind in takes], chosen)
        return result

    def start(self, frame: DataFrame, function: Callable[[Any], Iterator[Any]]) -> Result:
        """Keep the parcels that ``function`` makes of any table, with a ``wire.Sender``."""
        table = self._store.keep(frame.mapInArrow(function, wire.SCHEMA), lazily=True)
        answers = table.frame.where(f"kind IN ('{wire.REPORT}', '{wire.REPLY}')").collect()
        result = Result([], [])
        wrote: dict[str, tuple[int, int]] = {}
        for _, kind, data in answers:
            if kind == wire.REPLY:
                result.replies.append([array.copy() for array in wire.unpack(data)])
                continue
            account = json.loads(data)
            result.reports.extend(account["reports"])
            for name, (bits, size) in account["wrote"].items():
                before = wrote.get(name, (0, 0))
                wrote[name] = before[0] | int(bits, 16), before[1] + size
        wrote.pop(wire.REPLY, None)
        for name, (bits, size) in wrote.items():
            blocks = [block for block in range(bits.bit_length()) if bits >> block & 1]
            self._lots.append(Lot(name, table.name, blocks, size / len(blocks)))
        if not wrote:
            self._store.drop(table)
        return result

    def discard(self, *kinds: str) -> None:
        """Use up all parcels of these kinds."""
        lots = [lot for lot in self._lots if lot.kind in kinds]
        self._use_up(lots, {block for lot in lots for block in lot.blocks})

    def table(self, kind: str, schema: str, columns: Callable[..., Any] | None = None) -> DataFrame:
        """The parcels of a kind as an ordinary table, which is good while they are."""
        names = [field.split()[0] for field in schema.split(",")]
        parcels = self._parcels([lot for lot in self._lots if lot.kind == kind], self.holders(kind))
        return parcels.mapInArrow(partial(wire.tabulate, names, columns), schema)

    def _parcels(self, lots: Sequence[Lot], blocks: set[int]) -> DataFrame:
        wanted: dict[str, list[str]] = {}
        for lot in lots:
            if among := sorted(blocks.intersection(lot.blocks)):
                numbers = ",".join(map(str, among))
                wanted.setdefault(lot.table, []).append(
                    f"kind = '{lot.kind}' AND block IN ({numbers})"
                )
        frames = (
            self._store.open(t).frame.where(" OR ".join(tests)) for t, tests in wanted.items()
        )
        return reduce(lambda some, more: some.union(more), frames)

    def _use_up(self, lots: Sequence[Lot], blocks: set[int]) -> None:
        for lot in lots:
            lot.blocks = [block for block in lot.blocks if block not in blocks]
        self._lots = [lot for lot in self._lots if lot.blocks]
        unused = {lot.table for lot in lots} - {lot.table for lot in self._lots}
        self._store.drop(*map(self._store.open, unused))


def _slots(tasks: int) -> list[int]:
    """For each partition, an int that Spark's hash partitioning sends there.

    Block numbers themselves would collide, and leave some tasks idle. Only the balance depends on
    this: whatever Spark's hash is, a block's parcels all go to one task.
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
