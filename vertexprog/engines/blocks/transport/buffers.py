"""A list of arrays as bytes, cut into rows of a table. Checkpoints hold these bytes.

A buffer is little-endian. It starts with 64-bit integers: the count of arrays, then the type, the
stored type and the length of each. Their values follow, each array padded to a multiple of 8 bytes.
A long array is bit-packed instead, floats by their bit patterns, which loses nothing. Its stored
type is then ``PACKED``, and its values follow three more integers: the base, the shift, the width.

Rows are short, since the JVM copies each several times and is slow to allocate large ones.
"""

from __future__ import annotations

import zlib
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from vertexprog.kernels import bit_packing
from vertexprog.runtime.arrays import Array

SCHEMA = "block int, kind string, number long, size long, `offset` long, data binary"
COLUMNS = [field.split()[0].strip("`") for field in SCHEMA.split(",")]
TYPES = [np.dtype(name) for name in ("<u1", "<i4", "<i8", "<f8", "<i2", "<f4")]
ROW_BYTES = 256 << 10
BATCH_BYTES = 4 << 20
PACKED, PACKED_FROM = -1, 256  # values


class Buffer(NamedTuple):
    block: int  # the one that receives it
    kind: str
    number: int  # unique, and in an order that does not depend on timing
    data: Any  # a list of byte arrays on the way out, one byte array on the way in


class Digest(NamedTuple):
    """What a reader must find of some buffers. It does not depend on their order."""

    buffers: int = 0
    size: int = 0  # bytes
    checksum: int = 0  # the sum of the buffers' CRC-32s

    @classmethod
    def of(cls, number: int, pieces: Sequence[Array]) -> Digest:
        """The digest of one buffer."""
        checksum = zlib.crc32(number.to_bytes(8, "little", signed=True))
        for piece in pieces:
            checksum = zlib.crc32(piece.data, checksum)
        return cls(1, sum(map(len, pieces)), checksum)

    def plus(self, other: Digest) -> Digest:
        return Digest(*(ours + theirs for ours, theirs in zip(self, other, strict=True)))


def pack(arrays: Sequence[Array], narrow: bool = True) -> list[Array]:
    """The byte arrays that make up a buffer."""
    header, pieces = [len(arrays)], []
    for array in map(np.ascontiguousarray, arrays):
        kind = TYPES.index(array.dtype)
        packed = _packed(array) if narrow and len(array) >= PACKED_FROM else None
        header += [kind, kind if packed is None else PACKED, len(array)]
        stored = array if packed is None else packed
        pieces += [stored.view(np.uint8), np.zeros(-stored.nbytes % 8, np.uint8)]
    return [np.array(header, "<i8").view(np.uint8), *pieces]


def _integers(array: Array) -> Array:
    return array.view(f"<i{array.itemsize}") if array.dtype.kind == "f" else array


def _packed(array: Array) -> Array | None:
    """None if that would save no bit."""
    values, shift = _integers(array), 0
    base = int(values.min())
    if array.dtype.kind == "f":  # round numbers end in zeros
        ones = int(np.bitwise_or.reduce(values))
        shift = max((ones & -ones).bit_length() - 1, 0)
    width = (int(values.max()) - base >> shift).bit_length()
    if width >= 8 * array.itemsize:
        return None
    packed = np.empty(3 + bit_packing.words_for(len(values), width), np.int64)
    packed[:3] = base, shift, width
    bit_packing.pack(values, base, shift, width, packed[3:].view(np.uint64))
    return packed


def unpack(buffers: Sequence[Array]) -> list[Array]:
    """Buffers of one shape, joined array by array."""
    return [_joined(parts) for parts in zip(*map(_stored, buffers), strict=True)]


class _Stored(NamedTuple):
    kind: np.dtype
    length: int
    values: Array
    packing: tuple[int, int, int] | None  # the base, the shift and the width


def _stored(data: Array) -> Iterator[_Stored]:
    at = 8 + 24 * int(data[:8].view("<i8")[0])
    for kind, stored, length in data[8:at].view("<i8").reshape(-1, 3).tolist():
        if stored == PACKED:
            packing, at = tuple(data[at : at + 24].view("<i8").tolist()), at + 24
            values = data[at : at + 8 * bit_packing.words_for(length, packing[2])].view("<u8")
        else:
            packing = None
            values = data[at : at + length * TYPES[stored].itemsize].view(TYPES[stored])
        yield _Stored(TYPES[kind], length, values, packing)
        at += -(-values.nbytes // 8) * 8


def _joined(parts: Sequence[_Stored]) -> Array:
    kind = parts[-1].kind
    if len(parts) == 1 and parts[0].packing is None:
        return parts[0].values.astype(kind, copy=False)
    whole, at = np.empty(sum(part.length for part in parts), kind), 0
    for own_kind, length, values, packing in parts:
        place, at = whole[at : at + length], at + length
        if packing is None:
            place[:] = values
        else:
            own = place if own_kind == kind else np.empty(length, own_kind)
            bit_packing.unpack(values, *packing, _integers(own))
            place[:] = own  # NumPy skips this if they are one array
    return whole


def to_batches(buffers: Iterable[Buffer]) -> Iterator[pa.RecordBatch]:
    rows: list[tuple[Any, ...]] = []
    waiting = 0
    for block, kind, number, pieces in buffers:
        size, offset = sum(map(len, pieces)), 0
        for piece in pieces if size > ROW_BYTES else [np.concatenate(pieces)]:
            for begin in range(0, len(piece), ROW_BYTES):
                data = piece[begin : begin + ROW_BYTES]
                rows.append((block, kind, number, size, offset, data))
                offset, waiting = offset + len(data), waiting + len(data)
                if waiting >= BATCH_BYTES:
                    yield batch_of(rows)
                    rows, waiting = [], 0
    if rows:
        yield batch_of(rows)


def batch_of(rows: Sequence[tuple[Any, ...]]) -> pa.RecordBatch:
    blocks, kinds, *longs, data = zip(*rows, strict=True)
    ends = np.cumsum([0, *map(len, data)]).astype(np.int32)
    buffers = [None, pa.py_buffer(ends), pa.py_buffer(np.concatenate(data))]
    columns = [
        pa.array(blocks, pa.int32()),
        pa.array(kinds, pa.string()),
        *(pa.array(column, pa.int64()) for column in longs),
        pa.Array.from_buffers(pa.binary(), len(rows), buffers),
    ]
    return pa.RecordBatch.from_arrays(columns, COLUMNS)


def rows_of(batches: Iterable[pa.RecordBatch]) -> Iterator[Sequence[Any]]:
    for batch in batches:
        *labels, data = batch.columns
        yield from zip(*(column.to_pylist() for column in labels), _values(data), strict=True)


def _values(column: pa.Array) -> list[Array]:
    """Views of a binary column's values. Arrow's own scalars would each make a copy."""
    if not len(column):
        return []
    _, offsets, data = column.buffers()
    kind = np.int64 if pa.types.is_large_binary(column.type) else np.int32
    ends = np.frombuffer(offsets, kind, column.offset + len(column) + 1)[column.offset :].tolist()
    whole = np.frombuffer(data, np.uint8)
    return [whole[begin:end] for begin, end in pairwise(ends)]


def assembled(rows: Iterable[Sequence[Any]]) -> Iterator[Buffer]:
    """Each buffer as its last row arrives, in memory of its own.

    Rows may come in any order, and a row that comes twice counts once. A buffer that lacks a row
    is left out, which the reader notices by its ``Digest``.
    """
    unfinished: dict[tuple[int, int], tuple[Array, dict[int, int]]] = {}
    finished: set[int] = set()
    for block, kind, number, size, offset, data in rows:
        if number in finished:
            continue
        if (number, size) not in unfinished:
            unfinished[number, size] = np.empty(size, np.uint8), {}
        whole, filled = unfinished[number, size]
        whole[offset : offset + len(data)] = np.frombuffer(data, np.uint8)
        filled[offset] = len(data)
        if sum(filled.values()) >= size:
            finished.add(number)
            del unfinished[number, size]
            yield Buffer(block, kind, number, whole)
