"""What a task sees: parcels of arrays, as rows of (block, kind, data).

A parcel is little-endian: the count of arrays, a (type, length) pair for each, then their bytes,
each padded to a multiple of 8. Checkpoints hold parcels, so this is part of their format.
"""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from vertexprog.arrays import Array
from vertexprog.kernels import rows, threads

SCHEMA = "block int, kind string, data binary"
REPORT, REPLY = "report", "reply"  # the two kinds that go to the driver
TYPES = [np.dtype(name) for name in ("<u1", "<i4", "<i8", "<f8")]
BATCH_BYTES = 64 << 20


def pack(arrays: Sequence[Array]) -> list[Any]:
    """The buffers that make up a parcel."""
    header = [len(arrays), *(n for a in arrays for n in (TYPES.index(a.dtype), len(a)))]
    pieces: list[Any] = [np.array(header, "<i8").view(np.uint8)]
    for array in arrays:
        pieces += [
            np.ascontiguousarray(array).view(np.uint8),
            np.zeros(-array.nbytes % 8, np.uint8),
        ]
    return pieces


def unpack(data: Any) -> list[Array]:
    """The arrays of a parcel, as read-only views."""
    count = int(np.frombuffer(data, "<i8", 1)[0])
    arrays, at = [], 8 + 16 * count
    for kind, length in np.frombuffer(data, "<i8", 2 * count, 8).reshape(-1, 2).tolist():
        arrays.append(np.frombuffer(data, TYPES[kind], length, at))
        at += -(-arrays[-1].nbytes // 8) * 8
    return arrays


class Post:
    """One block's incoming parcels, and the task's outgoing ones."""

    def __init__(self) -> None:
        self.block = -1
        self.inbox: dict[str, list[Any]] = {}
        self.outbox: list[tuple[int, str, list[Any]]] = []

    def has(self, kind: str) -> bool:
        return kind in self.inbox

    def get(self, kind: str) -> list[Array]:
        """All parcels of a kind, joined array by array, in memory of their own."""
        parcels = [unpack(data) for data in self.inbox.pop(kind)]
        return [np.concatenate(column) for column in zip(*parcels, strict=True)]

    def put(self, kind: str, arrays: Sequence[Array], to: int | None = None) -> None:
        """Send a parcel to a block; by default, keep it for this one."""
        self.outbox.append((self.block if to is None else to, kind, pack(arrays)))

    def route(self, kind: str, arrays: Sequence[Array], to: Array, blocks: int) -> Array:
        """Send entry i of every array to block ``to[i]``. Returns how many each block gets."""
        order, starts = rows.group(to.astype(np.int32, copy=False), blocks)
        arrays = [array[order] for array in arrays]
        counts = np.diff(starts)
        for block in np.flatnonzero(counts).tolist():
            self.put(kind, [array[starts[block] : starts[block + 1]] for array in arrays], block)
        return counts


Task = Callable[[Post], Any]  # returns its report, as JSON


class Sender:
    """Turns a task's parcels into Arrow batches, and accounts for them to the driver."""

    def __init__(self) -> None:
        threads.stay_on_one_core()
        self.post = Post()
        self.reports: list[tuple[int, Any]] = []
        self._wrote: dict[str, list[int]] = defaultdict(lambda: [0, 0])  # block bits, bytes

    def flush(self) -> Iterator[pa.RecordBatch]:
        parcels, self.post.outbox = self.post.outbox, []
        begin = total = 0
        for end, (block, kind, pieces) in enumerate(parcels, 1):
            size = sum(map(len, pieces))
            self._wrote[kind][0] |= 1 << block
            self._wrote[kind][1] += size
            total += size
            if total >= BATCH_BYTES or end == len(parcels):
                yield _batch(parcels[begin:end])
                begin, total = end, 0

    def close(self) -> Iterator[pa.RecordBatch]:
        yield from self.flush()
        wrote = {kind: [hex(bits), size] for kind, (bits, size) in self._wrote.items()}
        text = json.dumps({"reports": self.reports, "wrote": wrote})
        yield _batch([(0, REPORT, [np.frombuffer(text.encode(), np.uint8)])])


def _batch(parcels: Sequence[tuple[int, str, list[Any]]]) -> pa.RecordBatch:
    blocks, kinds, contents = zip(*parcels, strict=True)
    offsets = np.cumsum([0, *(sum(map(len, pieces)) for pieces in contents)])
    if offsets[-1] >= 2**31:
        raise OverflowError("a block is over 2 GB: ask for more with --blocks")
    data = np.concatenate([piece for pieces in contents for piece in pieces])
    buffers = [None, pa.py_buffer(offsets.astype(np.int32)), pa.py_buffer(data)]
    columns = [
        pa.array(blocks, pa.int32()),
        pa.array(kinds, pa.string()),
        pa.Array.from_buffers(pa.binary(), len(parcels), buffers),
    ]
    return pa.RecordBatch.from_arrays(columns, ["block", "kind", "data"])


def _parcels(batches: Iterable[pa.RecordBatch]) -> Iterator[tuple[int, str, Any]]:
    for batch in batches:
        blocks, kinds, data = batch.columns
        for block, kind, value in zip(blocks.to_pylist(), kinds.to_pylist(), data, strict=True):
            yield block, kind, value.as_buffer()


def serve(task: Task, batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    """Run ``task`` on each block of a partition."""
    inboxes: dict[int, dict[str, list[Any]]] = defaultdict(lambda: defaultdict(list))
    for block, kind, data in _parcels(batches):
        inboxes[block][kind].append(data)
    sender = Sender()
    for block in sorted(inboxes):
        sender.post.block, sender.post.inbox = block, inboxes.pop(block)
        sender.reports.append((block, task(sender.post)))
        yield from sender.flush()
    yield from sender.close()


def tabulate(
    names: Sequence[str],
    columns: Callable[[list[Array]], Sequence[Array]] | None,
    batches: Iterable[pa.RecordBatch],
) -> Iterator[pa.RecordBatch]:
    """Each parcel, or the ``columns`` made of it, as rows of an ordinary table."""
    for _, _, data in _parcels(batches):
        arrays = unpack(data)
        yield pa.RecordBatch.from_arrays(list(columns(arrays) if columns else arrays), list(names))
