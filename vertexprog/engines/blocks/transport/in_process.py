"""Passes that run in this process, as one task. They serve to compile the kernels ahead of time."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Sequence
from typing import Any

import numpy as np

from vertexprog.engines.blocks.transport import buffers, task
from vertexprog.engines.blocks.transport.catalog import Entry

MARKER = -1, task.SLOT, -1, 0, 0, np.empty(0, np.uint8)


class InProcessJobs:
    """What an ``Exchange`` needs of ``Jobs`` to run passes. A table is a list of rows."""

    rolls_back = frugal = False

    def __init__(self) -> None:
        self.store, self._tables = self, list[list[Sequence[Any]]]()

    def closing(self, user: Any) -> Any:
        return user

    def serve(self, blocks: int) -> None:
        """One task serves any number of blocks."""

    def slots(self) -> int:
        return 1

    def start(self, batches: Iterable[Any], function: Callable[[Any], Any]) -> Any:
        self._tables.append(rows := list(buffers.rows_of(function(batches))))
        for_driver = [row for row in rows if row[1] in (task.ACCOUNT, task.REPLY)]
        return str(len(self._tables) - 1), for_driver

    def run(self, sent: Sequence[Entry], _: int, __: bool, function: Callable[[Any], Any]) -> Any:
        rows: list[Any] = [MARKER]
        for kind, table, blocks in sent:
            rows += [row for row in self._tables[int(table)] if row[1] == kind and row[0] in blocks]
        return self.start([buffers.batch_of(rows)], function)

    def drop(self, tables: Collection[str]) -> None:
        for table in tables:
            self._tables[int(table)] = []
