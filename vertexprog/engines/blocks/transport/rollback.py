"""Checkpoints now and then, and rolling back to the last one when an executor is lost.

Passes keep their tables on the executors, which is quick. Once a checkpoint is due, the buffers
that are still wanted are copied to the folder. The driver logs each pass since then. After a loss
it goes back to the buffers in the folder and repeats those passes, which write the same bytes
again, as their digests confirm. So the algorithms above never notice.
"""

from __future__ import annotations

import pickle
import time
from collections.abc import Callable, Collection
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from vertexprog.engines.blocks.transport.buffers import Digest
from vertexprog.engines.blocks.transport.catalog import Catalog, Entry, due_from, size_of
from vertexprog.engines.blocks.transport.exchange import Exchange, PassResult, Plan
from vertexprog.spark.failures import LostData, loss_in, mismatch_in

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

    from vertexprog.engines.blocks.transport.jobs import Jobs

T = TypeVar("T")
Save = Callable[[dict[str, Any], Collection[str]], None]  # takes a snapshot, and its tables

SPACING = 10  # the time until the next checkpoint, in times of the last one
LEAST_COST = 6.0  # seconds: losses are too rare to repay more than a checkpoint a minute
ALWAYS_BELOW = 1 << 20  # bytes; a run this small saves every stage and batch
ROLLBACKS = 3  # in a row
ROLLING_BACK = "tables were lost with an executor: going back to the last checkpoint"


class _Mark(NamedTuple):
    """The end of a stage or a batch, from which another driver could go on."""

    entries: list[Entry]
    passes: int
    save: Save


class RollingExchange(Exchange):
    """An exchange whose ``jobs`` have a folder as well as the executors."""

    def __init__(self, jobs: Jobs, saved: Any, tell: Callable[[str], None]) -> None:
        super().__init__(jobs, saved)
        self._tell = tell
        self._stored = self._catalog.entries if saved else None  # the last checkpoint
        self._log: list[Callable[[], Any]] = []  # what has changed the catalog since then
        self._mark: _Mark | None = None  # the latest, unless it has been saved
        self._lost: dict[int, dict[str, Digest]] | None = None  # what a rollback must bring back
        self._last, self._cost = time.monotonic(), 0.0  # when that checkpoint ended; its seconds
        self._resumable = saved is not None

    def _needed(self) -> set[str]:
        older = [*(self._stored or ()), *(self._mark.entries if self._mark else ())]
        return super()._needed() | {entry.table for entry in older}

    def _perform(self, plan: Plan) -> PassResult:
        result = self._surviving(partial(super()._perform, plan))
        self._log.append(partial(self._repeat, pickle.dumps(plan)))
        if self._stored is not None and self._is_due(2 * SPACING):  # this is a long stage or batch
            self.secure()
        return result

    def _repeat(self, plan: bytes) -> None:
        super()._perform(pickle.loads(plan))

    def discard(self, *kinds: str) -> None:
        self._logged(partial(super().discard, *kinds))

    def table(self, kind: str, schema: str, columns: Callable[..., Any] | None = None) -> DataFrame:
        """Its readers cannot roll back, so it is read from the folder."""
        if any(self._jobs.on_executors(entry.table) for entry in self._catalog.of(kind)):
            self.secure()
        return super().table(kind, schema, columns)

    def offer(self, save: Save) -> None:
        """Save now if that is due, and otherwise remember how, for ``save_mark``."""
        self._logged(partial(self._set_mark, save))
        small = size_of(self._catalog.entries) < ALWAYS_BELOW
        if small or not self._resumable or self._is_due(SPACING):
            self.secure()

    def expect_losses(self) -> None:
        self._jobs.use_only_the_folder()

    def _set_mark(self, save: Save) -> None:
        with self._freeing_tables():
            self._mark = _Mark(self._catalog.entries, self._passes, save)

    def _logged(self, change: Callable[[], None]) -> None:
        change()
        self._log.append(change)

    def _is_due(self, spacing: float) -> bool:
        return self._cost > 0 and time.monotonic() - self._last >= spacing * self._cost

    def secure(self) -> None:
        start = time.monotonic()
        self._surviving(self._checkpoint)
        self._last = time.monotonic()
        self._cost = max(self._last - start, LEAST_COST)

    def _checkpoint(self) -> None:
        with self._freeing_tables():
            catalog, mark = self._catalog, self._mark
            stored = self._in_folder(catalog.entries)
            if mark is not None:
                same = mark.entries == catalog.entries
                self._save(mark._replace(entries=stored) if same else mark)
            catalog.entries = self._stored = stored  # the copies on the nodes still hold
            self._log, self._mark = [], None

    def save_mark(self) -> None:
        """The run ends unfinished: let the next one go on from its last stage or batch."""
        if self._mark is not None:
            self._save(self._mark)

    def _save(self, mark: _Mark) -> None:
        catalog = Catalog(self._in_folder(mark.entries))
        mark.save(catalog.snapshot(mark.passes), catalog.tables())
        self._resumable = True

    def _in_folder(self, entries: list[Entry]) -> list[Entry]:
        """The same buffers, with those that were on the executors in one new table."""
        moving = [entry for entry in entries if self._jobs.on_executors(entry.table)]
        if not moving:
            return entries
        self._written.add(table := self._jobs.to_folder(moving))
        # A checkpoint must not replace a whole one if Spark served it an output that lacks a block.
        due_buffers = sum(digest.buffers for entry in moving for digest in entry.digests.values())
        if (found := self._jobs.buffers_in(table)) != due_buffers:
            raise LostData(f"a checkpoint got {found:,} of its {due_buffers:,} buffers")
        kinds: dict[str, dict[int, Digest]] = {}
        for block, due in due_from(moving).items():
            for kind, digest in due.items():
                kinds.setdefault(kind, {})[block] = digest
        staying = [entry for entry in entries if not self._jobs.on_executors(entry.table)]
        return staying + [Entry(kind, table, digests) for kind, digests in kinds.items()]

    def _surviving(self, action: Callable[[], T]) -> T:
        """``action``, which changes nothing if it fails, as often as a loss interrupts it."""
        losses = 0
        while True:
            try:
                if self._lost is not None:
                    self._roll_back()
                return action()
            except Exception as error:
                if not loss_in(error):
                    raise
                losses += 1
                self._may_skip &= not mismatch_in(error)
                if losses > 1 or self._stored is None:  # executors go faster than we can work
                    self.expect_losses()
                if losses > ROLLBACKS or self._stored is None:
                    raise
                if self._lost is None:
                    self._lost = due_from(self._catalog.entries)

    def _roll_back(self) -> None:
        assert self._stored is not None
        self._tell(ROLLING_BACK)
        with self._freeing_tables():
            self._catalog, self._mark = Catalog(self._stored), None
        passes = self._passes
        try:
            for change in self._log:
                change()
        finally:  # buffers are numbered by their pass, so no later pass may take an old number
            self._passes = passes
        if due_from(self._catalog.entries) != self._lost:
            raise LostData("the passes since the last checkpoint gave other bytes when repeated")
        self._lost = None
