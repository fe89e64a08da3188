"""The driver's side of a pass: bring each block its messages, run a task, keep what it makes.

A block's state is sent only if no executor has a copy. A block that gives no account of itself,
as when its task did not find the copy, is run again with its bytes. The catalog changes only once
every block has an account, so each attempt reads the same buffers and a failed pass changes
nothing. A block that takes no part in a pass is not read, shuffled or rewritten.
"""

from __future__ import annotations

import uuid
from collections import defaultdict, deque
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

from vertexprog.engines.blocks.transport import buffers, task
from vertexprog.engines.blocks.transport.accounts import REPLY, Account, Sums, added
from vertexprog.engines.blocks.transport.buffers import Buffer, Digest
from vertexprog.engines.blocks.transport.catalog import Catalog, Entry, blocks_of, due_from, size_of
from vertexprog.engines.blocks.transport.task import Delivery, Orders, Pass, Task
from vertexprog.runtime.arrays import Array
from vertexprog.spark.failures import CopyMissing, LostData

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

    from vertexprog.engines.blocks.transport.jobs import Jobs

WORTH_A_TASK = 1 << 20  # bytes
WORTH_A_COPY = 32 << 10  # bytes
MOST_OUT_OF_ORDER = 128 << 20  # bytes that a task may hold for blocks whose turn has not come
OLD_TABLES = 6  # that idle blocks may keep alive
PATIENCE, REST = 4, 24  # after this many of the last 8 passes missed, state is sent for this many
ATTEMPTS = 4  # of one pass


class PassResult(NamedTuple):
    reports: list[tuple[int, Any]]  # (block, what its task returned), in the order of the blocks
    replies: list[list[Array]]
    missed: list[int]  # the blocks that had to run again

    def each(self, field: str) -> list[Any]:
        return [report[field] for _, report in self.reports]

    def total(self, field: str) -> Any:
        return sum(self.each(field))


class Plan(NamedTuple):
    """All that decides what a pass writes, given the buffers."""

    serial: int
    block_task: Task
    state: list[str]
    reads: Sequence[str]
    takes: Sequence[str]
    due: set[int]  # the blocks that run
    renew: dict[int, list[str]]


class Heard(NamedTuple):
    """What a task did in a pass, once the driver has checked its replies against its account."""

    table: str
    account: Account
    replies: list[Buffer]


def _blocks_in(heard: list[Heard]) -> set[int]:
    return {turn.block for one in heard for turn in one.account.turns}


class Exchange:
    """State and messages for numbered blocks."""

    def __init__(self, jobs: Jobs, saved: Any = None, may_skip: bool = True) -> None:
        """See ``task.serve`` for ``may_skip``."""
        self._jobs, self._may_skip = jobs, may_skip
        self._catalog = Catalog.restored(saved) if saved else Catalog()
        self._passes = saved["passes"] if saved else 0
        self._run = uuid.uuid4().hex
        self._written: set[str] = set()  # the tables of the pass that is under way
        self._folders: set[str] = set()  # of the executors that may have copies
        self._missed: deque[bool] = deque(maxlen=8)
        self._trust_from = 0  # the first pass that may read copies again

    def offer(self, save: Callable[[dict[str, Any], Collection[str]], None]) -> None:
        """A stage or a batch has ended. ``save`` takes a snapshot, and the tables that it names."""
        save(self._catalog.snapshot(self._passes), self._catalog.tables())

    def secure(self) -> None:
        """Let the buffers outlive the executors. Here they do so already, or they cannot."""

    def expect_losses(self) -> None:
        """Keep new tables away from the executors, if there is another place for them."""

    def holders(self, kind: str) -> set[int]:
        """The blocks that have a buffer of this kind."""
        return blocks_of(self._catalog.of(kind))

    def run(
        self,
        block_task: Task,
        state: Sequence[str] = (),
        reads: Sequence[str] = (),
        takes: Sequence[str] = (),
        blocks: Collection[int] | None = None,
        changes: Sequence[str] = (),
    ) -> PassResult:
        """Run ``block_task`` on these blocks, or on all that have a buffer for it.

        ``state`` stays until the block keeps another of its kind, and is worth a copy. Other kinds
        are used up if it ``takes`` them, and stay if it ``reads`` them. ``changes`` is state that
        passes replace for some blocks only: an idle block's is now and then moved to a new table.
        """
        catalog = self._catalog
        renew: dict[int, list[str]] = defaultdict(list)
        for kind in changes:
            for block in blocks_of(catalog.of(kind)[:-OLD_TABLES]):
                renew[block].append(kind)
        due = blocks_of(catalog.of(*state, *changes, *reads, *takes))
        due = due if blocks is None else due & {*blocks, *renew}
        if not due:
            return PassResult([], [], [])
        kinds = [*state, *changes], reads, takes
        return self._perform(Plan(self._passes + 1, block_task, *kinds, due, dict(renew)))

    def _perform(self, plan: Plan) -> PassResult:
        self._passes, block_task, state, reads, takes, due, renew = plan
        attempt = partial(
            self._attempt, block_task, self._catalog.of(*state, *reads, *takes), state, renew
        )
        with self._freeing_tables():
            heard = attempt(due, self._passes >= self._trust_from)
            missed = sorted(due - _blocks_in(heard))
            for _ in range(ATTEMPTS - 1):
                if left := due - _blocks_in(heard):
                    heard += attempt(left, False)
            if left := due - _blocks_in(heard):
                raise LostData(f"the output of block {min(left)} was lost {ATTEMPTS} times")
            self._missed.append(bool(missed))
            if sum(self._missed) >= PATIENCE:  # tasks land anywhere, and each miss doubles a pass
                self._missed.clear()
                self._trust_from = self._passes + REST
            return self._commit(heard, takes)._replace(missed=missed)

    def start(self, frame: DataFrame, function: Callable[[Pass, Any], Iterator[Any]]) -> PassResult:
        """Keep the buffers that ``function`` makes of a table, with a ``Block`` a Spark partition.

        Only the caller can tell from the reports whether every Spark partition was heard.
        """
        self._passes += 1
        with self._freeing_tables():
            answer = self._jobs.start(frame, partial(function, self._this_pass()))
            return self._commit(self._heard(*answer), ())

    def _this_pass(self) -> Pass:
        cache_from = WORTH_A_COPY if self._passes >= self._trust_from - 1 else float("inf")
        return Pass(self._run, self._passes, cache_from, frozenset(self._catalog.copies.values()))

    def _attempt(
        self,
        block_task: Task,
        entries: list[Entry],
        state: list[str],
        renew: dict[int, list[str]],
        due: set[int],
        trusted: bool,
    ) -> list[Heard]:
        """One job for the blocks that are ``due``. Their copies are used only if ``trusted``."""
        slots = self._jobs.slots()
        cached: dict[int, dict[str, str]] = defaultdict(dict)
        for (kind, block), name in self._catalog.copies.items() if trusted else ():
            if kind in state and block in due:
                cached[block][kind] = name
        sent = [e.only({b for b in due if e.kind not in cached.get(b, ())}) for e in entries]
        sent = [entry for entry in sent if entry.digests]

        alone = not cached and size_of(sent) <= min(WORTH_A_TASK, MOST_OUT_OF_ORDER)
        delivery, in_order = _delivery(sent, due, 1 if alone else slots)
        orders = Orders(delivery, state, dict(cached), renew, self._may_skip)
        serve = partial(task.serve, block_task, orders, self._this_pass())
        with suppress(CopyMissing):
            return self._heard(*self._jobs.run(sent, len(delivery.slots), in_order, serve))
        return []

    def _heard(self, table: str, answers: list[Sequence[Any]]) -> list[Heard]:
        """The tasks whose account and replies came whole, and are not in doubt."""
        self._written.add(table)
        replies: dict[int, list[Buffer]] = defaultdict(list)
        accounts = []
        for buffer in buffers.assembled(answers):
            if buffer.kind == REPLY:
                replies[buffer.block].append(buffer)
            else:
                accounts.append(Account.unpacked(buffer))
        self._folders.update(account.folder for account in accounts if account.folder)

        heard: list[Heard] = []
        done: set[int] = set()  # a second attempt of a task must not count twice
        for account in sorted(accounts, key=lambda account: -len(account.turns)):
            blocks = {turn.block for turn in account.turns}
            own = [reply for block in blocks for reply in replies[block]]
            found: dict[int, Digest] = defaultdict(Digest)
            for block, _, number, data in own:
                found[block] = found[block].plus(Digest.of(number, [data]))
            sent = added([account.wrote[REPLY]]) if REPLY in account.wrote else {}
            if sent == found and not account.doubtful and done.isdisjoint(blocks):
                heard.append(Heard(table, account, own))
                done |= blocks
        return heard

    def _commit(self, heard: list[Heard], takes: Sequence[str]) -> PassResult:
        """Use up what the blocks have read or replaced, and only then enter what they wrote."""
        catalog, blocks = self._catalog, _blocks_in(heard)
        turns = sorted((t for one in heard for t in one.account.turns), key=lambda t: t.block)
        replaced: dict[str, set[int]] = defaultdict(set, {kind: set(blocks) for kind in takes})
        for turn in turns:
            for kind in turn.kept:
                replaced[kind].add(turn.block)
        for kind, some in replaced.items():
            catalog.remove(kind, some)
        wrote: dict[tuple[str, str], list[Sums]] = defaultdict(list)
        for table, account, _ in heard:
            for kind in sorted(account.wrote.keys() - {REPLY}):
                wrote[kind, table].append(account.wrote[kind])
        for (kind, table), sums in wrote.items():
            catalog.add(Entry(kind, table, added(sums)))
        for turn in turns:
            for kind, name in turn.copies.items():
                if kind in turn.kept or kind not in takes:
                    catalog.copies[kind, turn.block] = name
        replies = sorted((r for one in heard for r in one.replies), key=lambda reply: reply.number)
        reports = [(turn.block, turn.report) for turn in turns]
        return PassResult(reports, [buffers.unpack([reply.data]) for reply in replies], [])

    @contextmanager
    def _freeing_tables(self) -> Iterator[None]:
        """Afterwards, drop the tables that the catalog has no use for."""
        self._written |= self._needed()
        yield
        unused, self._written = self._written - self._needed(), set()
        self._jobs.drop(unused)

    def _needed(self) -> set[str]:
        return self._catalog.tables()

    def discard(self, *kinds: str) -> None:
        """Use up all buffers of these kinds."""
        with self._freeing_tables():
            for kind in kinds:
                self._catalog.remove(kind, self.holders(kind))

    def table(self, kind: str, schema: str, columns: Callable[..., Any] | None = None) -> DataFrame:
        """The buffers of a kind as an ordinary table, which is good while they are."""
        names, entries = [field.split()[0] for field in schema.split(",")], self._catalog.of(kind)
        delivery, in_order = _delivery(entries, blocks_of(entries), self._jobs.slots())
        tabulate = partial(task.tabulate, names, columns, delivery)
        return self._jobs.table(entries, in_order, tabulate, schema)

    def close(self) -> None:
        self._jobs.close(self._run, self._folders)


def _delivery(sent: list[Entry], blocks: set[int], tasks: int) -> tuple[Delivery, bool]:
    """What the tasks must receive, and whether it is so much that it must come block by block."""
    slots: dict[int, list[int]] = {slot: [] for slot in range(tasks)}
    for block in sorted(blocks):
        slots[block % tasks].append(block)
    crowded = any(len(some) > 1 for some in slots.values())
    return Delivery(slots, due_from(sent)), crowded and size_of(sent) > MOST_OUT_OF_ORDER
