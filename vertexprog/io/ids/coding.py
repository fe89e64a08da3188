"""Numbering ids as they arrive, so that each distinct one is held once and not once an edge."""

from __future__ import annotations

import secrets
from collections import Counter
from typing import Any

import numpy as np
import pyarrow as pa

from vertexprog.graph.edges import Reading
from vertexprog.graph.names import Names
from vertexprog.graph.spool import Spool
from vertexprog.graph.stream import Batch, EdgeStream, Size, Watch
from vertexprog.io.buffers import numbers_of, offsets_of, texts_to_arrow
from vertexprog.io.ids.labels import Labels, encode
from vertexprog.io.spelling import VARIANTS, usual_form
from vertexprog.kernels import interning
from vertexprog.runtime.arrays import Array

SORTING_BYTES = 72  # for each id, while all are sorted and compared
_VARYING = ("string", "large_string", "binary", "large_binary")


class Codes:
    """The distinct ids so far. An id's *code* is its place in the order of first appearance."""

    def __init__(self, watch: Watch) -> None:
        self.count, self._watch, self._seed = 0, watch, secrets.randbits(63)
        self._table = np.empty(0, np.int64)
        self._starts, self._bytes = np.zeros(1, np.int64), np.empty(0, np.uint8)
        self._type: Any = None

    @property
    def size(self) -> int:
        return int(self._starts[self.count])

    def of(self, ids: pa.Array) -> Array:
        """The codes of ids that are all of one type, and not null."""
        self._type = ids.type
        offsets, text = _as_bytes(ids)
        self._make_room(self.count + len(ids), self.size + int(offsets[-1] - offsets[0]))
        known = self._table, self._starts, self._bytes, self.count
        hashes = interning.hashes_of(offsets, text, self._seed)
        codes, self.count = interning.number(*known, offsets, text, hashes)
        return codes

    def _make_room(self, count: int, size: int) -> None:
        if 2 * count > len(self._table):
            cells = 1 << (2 * count).bit_length()
            self._watch.reserve(12 * cells)
            old, self._table = self._table, np.full(cells, -1, np.int64)
            interning.move(old, self._table)
            self._starts = _extended(self._starts[: self.count + 1], cells // 2 + 1)
        if size > len(self._bytes):
            self._watch.reserve(2 * size)
            self._bytes = _extended(self._bytes[: self.size], 2 * size)

    def ids(self) -> pa.Array:
        text = pa.py_buffer(self._bytes[: self.size])
        if str(self._type) not in _VARYING:
            return pa.Array.from_buffers(self._type, self.count, [None, text])
        buffers = [None, pa.py_buffer(self._starts[: self.count + 1]), text]
        kind = pa.large_string() if "string" in str(self._type) else pa.large_binary()
        return pa.Array.from_buffers(kind, self.count, buffers).cast(self._type)


def _extended(values: Array, size: int) -> Array:
    longer = np.empty(size, values.dtype)  # pages that are never written cost nothing
    longer[: len(values)] = values
    return longer


def _as_bytes(ids: pa.Array) -> tuple[Array, Array]:
    """Where each id starts in the array's data, and that data."""
    if str(ids.type) in _VARYING:
        offsets = offsets_of(ids).astype(np.int64)
    else:
        offsets = (ids.offset + np.arange(len(ids) + 1, dtype=np.int64)) * ids.type.bit_width // 8
    text = np.frombuffer(ids.buffers()[-1] or b"", np.uint8)
    text.flags.writeable = False  # so that one compiled kernel serves every source
    return offsets, text


class CodingSpool:
    """Fills a ``Spool`` from batches whose ends are Arrow arrays of one type."""

    def __init__(self, watch: Watch, spool: Spool) -> None:
        self._watch, self._spool, self._codes = watch, spool, Codes(watch)

    def add(self, batch: Any) -> None:
        if len(batch.src):
            codes = self._codes
            self._spool.add(Batch(codes.of(batch.src), codes.of(batch.dst), batch.weight))
            self._watch.expect(Size(self._spool.records, codes.count, 0, codes.size))

    def stream(self, declared: list[pa.Array], reading: Reading, merging: bool) -> EdgeStream:
        """The edges under their final keys. ``declared`` are ids that need have no edge."""
        listed = [self._codes.of(ids) for ids in declared if len(ids)]
        if not self._codes.count:
            return self._spool.stream(None, Names(), reading)
        ids = self._codes.ids()
        del self._codes  # and its table
        self._watch.reserve(4 * ids.nbytes + SORTING_BYTES * len(ids))
        keys, labels = _merged(ids) if merging else encode(ids)
        vertices = keys[np.concatenate(listed)] if listed else None
        return self._spool.stream(vertices, Labels(labels), reading).mapped(
            lambda batch: Batch(keys[batch.src], keys[batch.dst], batch.weight),
            (0, len(labels) - 1),
        )


def _merged(ids: pa.Array) -> tuple[Array, pa.Array]:
    """``encode``, where two ids that differ only in how a character is stored are one."""
    if not Labels(ids).matching(VARIANTS, 1):
        return encode(ids)
    forms = {text: usual_form(text) for text in ids.to_pylist()}
    counts = Counter(forms.values())
    merged = [form if counts[form] > 1 else text for text, form in forms.items()]
    coded = texts_to_arrow(merged).dictionary_encode()
    keys, labels = encode(coded.dictionary)
    return keys[numbers_of(coded.indices)], labels
