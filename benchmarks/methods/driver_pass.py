"""What a pass costs the driver of ``blocks`` if all blocks write to each other. Spark is mocked."""

from __future__ import annotations

import time
from collections.abc import Sequence
from typing import Any

import numpy as np

from vertexprog.engines.blocks.transport import buffers
from vertexprog.engines.blocks.transport.accounts import Account, Turn
from vertexprog.engines.blocks.transport.exchange import Exchange


class _Jobs:
    """Answers every job with the same accounts, under a new table's name."""

    def __init__(self, blocks: int, tasks: int) -> None:
        random, self._tasks, self._tables = np.random.default_rng(0), tasks, 0

        def sums(to: np.ndarray, count: int) -> list[np.ndarray]:
            sizes, checksums = (random.integers(count << bits, size=len(to)) for bits in (12, 32))
            return [to, np.full(len(to), count), sizes, checksums]

        accounts = []
        for task in range(tasks):
            own = np.arange(task, blocks, tasks)
            turns = [Turn(b, {"work": 1}, ["state"], {"state": f"1-{b}-1"}) for b in own.tolist()]
            wrote: Any = {"state": sums(own, 1), "messages": sums(np.arange(blocks), len(own))}
            accounts.append(Account(turns, None, False, wrote).packed())
        self.rows = list(buffers.rows_of(buffers.to_batches(accounts)))

    def start(self, *_: Any) -> tuple[str, list[Sequence[Any]]]:
        self._tables += 1
        return f"t{self._tables}", self.rows

    run = start

    def slots(self) -> int:
        return self._tasks

    def drop(self, tables: Any) -> None:
        """There are none to drop."""


def measure(blocks: int, tasks: int) -> dict[str, float]:
    jobs: Any = _Jobs(blocks, tasks)
    nothing: Any = print  # no task runs, and no table is read
    exchange = Exchange(jobs)
    exchange.start(nothing, nothing)
    start = time.perf_counter()
    result = exchange.run(nothing, takes=["messages"], changes=["state"])
    seconds = time.perf_counter() - start
    assert result.total("work") == blocks
    return {"driver_seconds": seconds, "megabytes": sum(len(row[-1]) for row in jobs.rows) / 1e6}
