"""What a task sees: a ``Block`` with its state and messages, and a place for what it makes.

A block runs only once its buffers match the digests that the driver sent. What it then writes
depends on those buffers alone, so every attempt that runs it writes the same rows. A task's last
buffer is its *account* to the driver.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from vertexprog.engines.blocks.transport import buffers, cache, worker
from vertexprog.engines.blocks.transport.accounts import Account, Turn, as_sums
from vertexprog.engines.blocks.transport.buffers import Buffer, Digest
from vertexprog.kernels import csr
from vertexprog.runtime.arrays import Array
from vertexprog.spark.failures import CopyMissing, LostData

SLOT = "slot"  # the kind of an empty row that hands a task its blocks

Batches = Iterable[pa.RecordBatch]


class Pass(NamedTuple):
    """What the driver tells every task."""

    run: str
    serial: int
    cache_from: float  # bytes: smaller state is not worth a file
    copies: frozenset[str] = frozenset()  # all that the driver may ever ask for again


class Delivery(NamedTuple):
    """What the tasks of a job must receive."""

    slots: dict[int, list[int]]  # the blocks, by the number in a ``SLOT`` row
    due: dict[int, dict[str, Digest]]  # by block and kind


class Orders(NamedTuple):
    """What the driver tells the tasks of a pass over blocks."""

    delivery: Delivery
    state: Sequence[str]  # the kinds that are worth a copy
    cached: dict[int, dict[str, str]]  # by block and kind: the copy to read, as no bytes were sent
    renew: dict[int, list[str]]  # state to write again, even if it does not change
    may_skip: bool = True  # whether a first attempt may pass over a block whose copy is missing


class Outbox:
    """What the blocks of one task have written."""

    def __init__(self, of: Pass) -> None:
        self.of, self.cache = of, cache.Cache(of.run, of.serial)
        self.turns: list[Turn] = []
        self._waiting: list[Buffer] = []
        self._wrote: dict[str, dict[int, Digest]] = defaultdict(lambda: defaultdict(Digest))

    def add(self, buffer: Buffer) -> None:
        self._waiting.append(buffer)
        digests = self._wrote[buffer.kind]
        digests[buffer.block] = digests[buffer.block].plus(Digest.of(buffer.number, buffer.data))

    def flush(self) -> Iterator[pa.RecordBatch]:
        """The rows of what has been sent so far."""
        waiting, self._waiting = self._waiting, []
        return buffers.to_batches(waiting)

    def close(self, doubtful: bool = False) -> Iterator[pa.RecordBatch]:
        """The last rows, with the account."""
        if self.turns:
            folder = self.cache.folder if any(turn.copies for turn in self.turns) else None
            wrote = {kind: as_sums(digests) for kind, digests in self._wrote.items()}
            self._waiting.append(Account(self.turns, folder, doubtful, wrote).packed())
        return self.flush()


class Block:
    """One block's turn. Arrays must not be changed after they were kept or sent."""

    def __init__(self, number: int, inbox: dict[str, list[Array]], outbox: Outbox) -> None:
        self.number, self._inbox, self._outbox, self._of = number, inbox, outbox, outbox.of
        self.kept: set[str] = set()
        self._copies: dict[str, str | None] = {}
        self._made = 0

    def has(self, kind: str) -> bool:
        return kind in self._inbox

    def get(self, kind: str) -> list[Array]:
        """Its state of a kind, or all its messages of a kind joined array by array."""
        return self._inbox[kind]

    def keep(self, kind: str, arrays: Sequence[Array]) -> None:
        """Replace its state of this kind."""
        self.kept.add(kind)
        self.send(kind, arrays)
        self.copy(kind, arrays)

    def send(self, kind: str, arrays: Sequence[Array], to: int | None = None) -> None:
        """Send a message; by default, to itself."""
        to, pieces = self.number if to is None else to, buffers.pack(arrays)
        self._made += 1
        number = self._of.serial % 2**19 << 44 | self.number << 24 | self._made
        self._outbox.add(Buffer(to, kind, number, pieces))

    def route(self, kind: str, arrays: Sequence[Array], to: Array, blocks: int) -> Array:
        """Send entry i of every array to block ``to[i]``, or to every block if that is -1.

        Returns how many each block gets for itself.
        """
        if len(to) and to.min() < 0:
            for block in range(blocks):
                self.send(kind, [array[to < 0] for array in arrays], block)
            arrays, to = [array[to >= 0] for array in arrays], to[to >= 0]
        arrays, starts = csr.grouped(arrays, to.astype(np.int32, copy=False), blocks)
        counts = np.diff(starts)
        for block in np.flatnonzero(counts).tolist():
            self.send(kind, [array[starts[block] : starts[block + 1]] for array in arrays], block)
        return counts

    def copy(self, kind: str, arrays: Sequence[Array]) -> None:
        """Leave on this node the whole of its state of one kind."""
        worth_it = sum(array.nbytes for array in arrays) >= self._of.cache_from
        # A task that cannot tell which attempt it is could not use a copy safely: see ``serve``.
        safe = worker.attempt() is not None
        self._copies[kind] = self._outbox.cache.write(arrays) if worth_it and safe else None

    def end(self, report: Any) -> None:
        copies = {kind: name for kind, name in self._copies.items() if name}
        self._outbox.turns.append(Turn(self.number, report, sorted(self.kept), copies))


Task = Callable[[Block], Any]  # returns its report, as JSON


def serve(task: Task, orders: Orders, of: Pass, batches: Batches) -> Iterator[pa.RecordBatch]:
    """Run ``task`` on the blocks of a Spark partition.

    Only a missing copy can make two attempts differ, and Spark may store both outputs and serve
    either. So only a first attempt may skip a block. And if a task reads copies, the driver
    accepts its account only from a first attempt. Whichever output a reader gets, it then holds
    all that the driver counts on.

    That fails if Spark runs a stage again, since it then counts attempts from 0 again and tells
    Python nothing of it. The reader's digests find the difference, and the work is repeated with
    ``may_skip`` off. Then all attempts that succeed write the same rows, whatever their numbers.
    """
    outbox, skips = Outbox(of), orders.may_skip and worker.attempt() == 0
    copies, doubtful = outbox.cache, False
    copies.keep_only(of.copies)
    for number, arrived in delivered(orders.delivery, batches):
        names = orders.cached.get(number, {})
        inbox = {kind: arrays for kind, name in names.items() if (arrays := copies.read(name))}
        if len(inbox) < len(names):
            if skips:
                continue
            raise CopyMissing(f"a task that may not skip block {number} lacks its copy")
        block = Block(number, inbox, outbox)
        for kind in list(arrived):
            inbox[kind] = buffers.unpack(arrived.pop(kind))
            if kind in orders.state:
                block.copy(kind, inbox[kind])
        report = task(block)
        for kind in orders.renew.get(number, ()):
            if kind not in block.kept:
                block.keep(kind, inbox[kind])
        block.end(report)
        doubtful |= bool(names) and orders.may_skip and not skips
        del block, inbox  # before the next block's rows are read
        yield from outbox.flush()
    yield from outbox.close(doubtful)


def delivered(delivery: Delivery, batches: Batches) -> Iterator[tuple[int, dict[str, list[Array]]]]:
    """Each block of a Spark partition with its buffers by kind, once all that are due have come.

    If the rows come block by block, only one block is held at a time.
    """
    mine: set[int] = set()
    done: set[int] = set()
    arrived: dict[int, list[Buffer]] = defaultdict(list)
    counts = {block: sum(d.buffers for d in due.values()) for block, due in delivery.due.items()}
    for buffer in buffers.assembled(buffers.rows_of(batches)):
        block = buffer.block
        if buffer.kind == SLOT:
            mine.update(delivery.slots[-1 - block])
            continue
        arrived[block].append(buffer)
        del buffer  # or it would stay in memory while its block runs
        if len(arrived[block]) == counts.get(block):
            done.add(block)
            yield block, _checked(block, arrived.pop(block), delivery.due[block])
    for block in arrived.keys() & done:
        raise LostData(f"block {block} got more buffers than were sent to it")
    for block in sorted(mine - done | arrived.keys()):
        yield block, _checked(block, arrived.pop(block, []), delivery.due.get(block, {}))


def _checked(block: int, arrived: list[Buffer], due: dict[str, Digest]) -> dict[str, list[Array]]:
    """The buffers' bytes by kind, in the order of their numbers."""
    found: dict[str, Digest] = defaultdict(Digest)
    by_kind: dict[str, list[Array]] = defaultdict(list)
    for _, kind, number, data in sorted(arrived, key=lambda buffer: buffer.number):
        found[kind] = found[kind].plus(Digest.of(number, [data]))
        by_kind[kind].append(data)
    for kind in sorted(found.keys() | due.keys()):
        got, sent = found[kind], due.get(kind, Digest())
        if got != sent:
            raise LostData(
                f"block {block} was sent {sent.size} bytes of {kind}, and got "
                + ("other bytes" if got.size == sent.size else str(got.size))
            )
    return by_kind


def tabulate(
    names: Sequence[str],
    columns: Callable[[list[Array]], Sequence[Array]] | None,
    delivery: Delivery,
    batches: Batches,
) -> Iterator[pa.RecordBatch]:
    """Each buffer, or the ``columns`` made of it, as rows of an ordinary table."""
    for _, arrived in delivered(delivery, batches):
        for data in (data for of_a_kind in arrived.values() for data in of_a_kind):
            arrays = buffers.unpack([data])
            yield pa.record_batch(list(columns(arrays) if columns else arrays), names=list(names))


def warm_up(batches: Batches) -> Iterator[pa.RecordBatch]:
    """Call a kernel, since a process takes a second over its first one."""
    csr.group(np.zeros(1, np.int32), 1)
    yield from batches


def tidy(run: str, batches: Batches) -> Iterator[pa.RecordBatch]:
    """Delete the run's copies on this executor, and say where they were."""
    for _ in batches:
        pass
    if folder := cache.folder_of(run):
        cache.remove(folder)
        yield pa.RecordBatch.from_pydict({"folder": [folder]})
