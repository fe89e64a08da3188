"""Keeping the records of an input that cannot be read twice, or is slow to.

The first records stay in memory. The rest go to a temporary file that has no name, so nothing is
left behind however the process ends.
"""

from __future__ import annotations

import math
import tempfile
import threading
import weakref
from collections.abc import Iterator
from functools import partial
from typing import IO

import numpy as np

from vertexprog.graph.edges import Reading
from vertexprog.graph.names import Names
from vertexprog.graph.stream import (
    BATCH,
    Batch,
    EdgeStream,
    Part,
    Size,
    Watch,
    joined_spans,
    span_of,
)
from vertexprog.runtime.arrays import Array
from vertexprog.runtime.streams import spooling

HELD_BYTES = 128 << 20

Stored = tuple[int, np.dtype, int]  # an array's place in the file, its type and its length


class Spool:
    """A store of records that one thread fills, and that many threads may then read."""

    def __init__(self, watch: Watch, total: int | None = None, held: bool = False) -> None:
        """``total`` is the number of records to come, if known. If ``held``, none go to disk."""
        self.records = 0
        self._watch, self._total = watch, total
        self._parts: list[Part] = []
        self._span = (0, -1)
        self._room = math.inf if held else HELD_BYTES
        self._file: _File | None = None

    def add(self, batch: Batch) -> None:
        self._span = joined_spans([self._span, span_of(batch.src, batch.dst)])
        self._room -= sum(column.nbytes for column in batch if column is not None)
        if self._room >= 0:
            self._parts.append(lambda weighted: batch.cut(BATCH))
        else:
            file = self._file = self._file or _File()
            for piece in batch.cut(4 * BATCH):
                stored = [file.write(column) for column in piece if column is not None]
                self._parts.append(partial(file.batches, stored))
        self.records += len(batch.src)
        self._watch.expect(Size(self.records))
        self._watch.advance(self.records, self._total)

    def stream(self, vertices: Array | None, names: Names, reading: Reading) -> EdgeStream:
        return EdgeStream(self._parts, self.records, self._span, vertices, names, reading)


class _File:
    """Closed when the last stream that reads it is dropped."""

    def __init__(self) -> None:
        with spooling():
            self._file: IO[bytes] = tempfile.TemporaryFile(prefix="vertexprog-", buffering=0)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._lock = threading.Lock()

    def write(self, values: Array) -> Stored:
        at, left = self._file.tell(), np.ascontiguousarray(values).data.cast("B")
        with spooling():
            while left:
                left = left[self._file.write(left) :]
        return at, values.dtype, len(values)

    def _read(self, at: int, kind: np.dtype, length: int) -> Array:
        values = np.empty(length, kind)
        left = values.data.cast("B")
        with self._lock, spooling():
            self._file.seek(at)
            while left:
                if not (count := self._file.readinto(left)):  # type: ignore[attr-defined]
                    raise OSError("it was cut short")
                left = left[count:]
        return values

    def batches(self, stored: list[Stored], weighted: bool) -> Iterator[Batch]:
        src, dst, *weight = (self._read(*column) for column in stored[: 2 + weighted])
        return Batch(src, dst, weight[0] if weight else None).cut(BATCH)
