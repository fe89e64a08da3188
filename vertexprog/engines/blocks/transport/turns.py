"""A task first listens and then speaks, and waits for neither for ever.

One connection joins a Python worker to its executor. If both sides write at once, both of its
buffers fill, and each side then depends on the other's reading. So what a task makes while its
input still arrives is held back, in memory or on the node's disk, until the input has ended.

A worker that waits too long for a single batch ends itself, and Spark runs the task again. The
wait may also be an honest one, as for a large sort, so each attempt is twice as patient.
"""

from __future__ import annotations

import faulthandler
import os
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import chain
from typing import IO

import pyarrow as pa

from vertexprog.engines.blocks.transport import cache, worker

IN_MEMORY = 32 << 20  # bytes of output that are held back there
PATIENCE = 1800.0  # seconds, for a first attempt

Batches = Iterable[pa.RecordBatch]


def taking_turns(task: Callable[[Batches], Batches], batches: Batches) -> Iterator[pa.RecordBatch]:
    """The output of ``task``, of which nothing is handed on before the last of ``batches`` came."""
    arriving = _Arriving(batches)
    made = iter(task(arriving))
    scratch = cache.scratch()
    folder = scratch if scratch and os.access(scratch, os.W_OK) else None
    with tempfile.SpooledTemporaryFile(IN_MEMORY, dir=folder) as file:
        for batch in chain(_held_back(made, arriving, file), made):
            with _not_for_ever():
                yield batch


class _Arriving:
    """The input, read one batch ahead, so that its end is known as soon as its last batch is."""

    def __init__(self, batches: Batches) -> None:
        self._batches = iter(batches)
        self._ahead = self._read()

    @property
    def ended(self) -> bool:
        return self._ahead is None

    def _read(self) -> pa.RecordBatch | None:
        with _not_for_ever():
            return next(self._batches, None)

    def __iter__(self) -> Iterator[pa.RecordBatch]:
        return self

    def __next__(self) -> pa.RecordBatch:
        if (batch := self._ahead) is None:
            raise StopIteration
        self._ahead = self._read()
        return batch


def _held_back(made: Batches, arriving: _Arriving, file: IO[bytes]) -> Iterator[pa.RecordBatch]:
    """The batches that are ``made`` up to the end of the input, by way of the file."""
    sizes, last = [], []
    for batch in made:
        if arriving.ended:
            last.append(batch)
            break
        schema = batch.schema
        sizes.append(file.write(batch.serialize()))
    for _ in arriving:  # a task need not read all
        pass
    file.seek(0)
    for size in sizes:
        yield pa.ipc.read_record_batch(pa.py_buffer(file.read(size)), schema)
    yield from last


@contextmanager
def _not_for_ever() -> Iterator[None]:
    """If this takes too long, write where to the executor's log, and end the process."""
    faulthandler.dump_traceback_later(PATIENCE * 2 ** (worker.attempt() or 0), exit=True, file=2)
    try:
        yield
    finally:
        faulthandler.cancel_dump_traceback_later()
