"""Hashes of 64-bit keys, and a key-to-position table.

``xxhash64`` equals Spark SQL's function of that name on long columns, so that a compiled kernel
and a column expression draw the same centres and generate the same graphs.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from vertexprog.kernels.intrinsics import AHEAD, prefetch
from vertexprog.kernels.jit import helper, kernel
from vertexprog.runtime.arrays import Array

P1 = np.uint64(0x9E3779B185EBCA87)
P2 = np.uint64(0xC2B2AE3D27D4EB4F)
P3 = np.uint64(0x165667B19E3779F9)
P4 = np.uint64(0x85EBCA77C2B2AE63)
P5 = np.uint64(0x27D4EB2F165667C5)
SPARK_SEED = 42
TICKET_BITS = 53
FEW = 4  # times fewer keys than are known
DENSE = 4  # keys whose range is at most this many times their count need no hashing


@kernel
def absorb(state: Any, value: Any) -> Any:
    lane = np.uint64(value) * P2
    lane = ((lane << np.uint64(31)) | (lane >> np.uint64(33))) * P1
    state = (state + P5 + np.uint64(8)) ^ lane
    state = ((state << np.uint64(27)) | (state >> np.uint64(37))) * P1 + P4
    state = (state ^ (state >> np.uint64(33))) * P2
    state = (state ^ (state >> np.uint64(29))) * P3
    return state ^ (state >> np.uint64(32))


@kernel
def absorb_each(states: Array, values: Array) -> None:
    """One more column of ``xxhash64``, for each row."""
    for i in range(len(states)):
        states[i] = absorb(states[i], values[i])


@kernel
def tickets(seed: int, salt: int, keys: Array) -> Array:
    """The top 53 bits of ``xxhash64(seed, salt, key)``: a uniform integer for each key."""
    state = absorb(absorb(np.uint64(SPARK_SEED), seed), salt)
    out = np.empty(len(keys), np.int64)
    for i in range(len(keys)):
        out[i] = absorb(state, keys[i]) >> np.uint64(64 - TICKET_BITS)
    return out


@kernel
def pair_keys(first: Array, second: Array) -> Array:
    """``xxhash64(least, greatest)`` of each pair: one key for both directions of an edge."""
    out = np.empty(len(first), np.int64)
    for i in range(len(first)):
        low, high = min(first[i], second[i]), max(first[i], second[i])
        out[i] = np.int64(absorb(absorb(np.uint64(SPARK_SEED), low), high))
    return out


@kernel
def buckets(keys: Array, count: int) -> Array:
    """Spread keys evenly over ``count`` buckets, whatever their pattern."""
    out = np.empty(len(keys), np.int32)
    for i in range(len(keys)):
        high = absorb(np.uint64(1), keys[i]) >> np.uint64(32)
        out[i] = (high * np.uint64(count)) >> np.uint64(32)
    return out


@helper
def _probe(table: Array, known: Array, key: int) -> int:
    mixed = np.uint64(key) * P1
    mask = len(table) - 1
    cell = np.int64(((mixed ^ (mixed >> np.uint64(32))) * P2) >> np.uint64(32)) & mask
    while table[cell] >= 0 and known[table[cell]] != key:
        cell = (cell + 1) & mask
    return int(cell)


@kernel
def table_of(known: Array, count: int, room: int) -> Array:
    """A table of the first ``count`` of ``known``, with cells enough for ``room`` keys."""
    size = 16
    while size < 2 * room:
        size *= 2
    table = np.full(size, -1, np.int32)
    for i in range(count):
        table[_probe(table, known, known[i])] = i
    return table


def positions(known: Array, keys: Array) -> Array:
    """Where each key stands in ``known``, which holds no key twice; -1 where it is absent."""
    if FEW * len(keys) < len(known):
        return _positions_of_few(known, keys)
    return look_up(table_of(known, len(known), len(known)), known, keys)


@kernel
def _positions_of_few(known: Array, keys: Array) -> Array:
    """A table of ``keys`` stays in the cache, where one of ``known`` would not.

    It is sparse, so that most of ``known`` meets an empty cell. It holds a key's last copy.
    """
    table = table_of(keys, len(keys), max(2 * len(keys), min(16 * len(keys), 1 << 16)))
    out = np.full(len(keys), -1, np.int32)
    for i in range(len(known)):
        last = table[_probe(table, keys, known[i])]
        if last >= 0:
            out[last] = i
    for i in range(len(keys)):
        out[i] = out[table[_probe(table, keys, keys[i])]]
    return out


@kernel
def look_up(table: Array, known: Array, keys: Array) -> Array:
    """``positions``, with the table of ``known`` at hand."""
    out = np.empty(len(keys), np.int32)
    for i in range(len(keys)):
        out[i] = table[_probe(table, known, keys[i])]
    return out


def number(known: Array, keys: Array) -> tuple[Array, Array]:
    """``known`` extended by the new keys in order of appearance, and each key's position in it."""
    count, done = len(known), 0
    grown = np.empty(count + len(keys), np.int64)  # pages that are never written cost nothing
    grown[:count] = known
    out = np.empty(len(keys), np.int32)
    low, high = (int(keys.min()), int(keys.max())) if len(keys) else (0, 0)
    if high - low < DENSE * len(keys):
        table = np.full(high - low + 1, -1, np.int32)
        inside = np.flatnonzero((low <= known) & (known <= high))
        table[known[inside] - low] = inside
        done, count = len(keys), _fill_by_offset(table, low, grown, count, keys, out)
    while done < len(keys):
        table = table_of(grown, count, max(2 * count, min(len(keys), 1 << 18)))
        done, count = fill(table, grown, count, keys, done, out)
    return grown[:count].copy(), out


@kernel
def _fill_by_offset(
    table: Array, low: int, known: Array, count: int, keys: Array, out: Array
) -> int:
    """Enter all ``keys`` in a table with a cell for each integer from ``low``. Returns the count.

    Whether a key is new cannot be predicted, so nothing branches on it.
    """
    for i in range(len(keys)):
        prefetch(table, keys[min(i + AHEAD, len(keys) - 1)] - low)
        cell = np.uint64(keys[i] - low)
        new = int(table[cell] < 0)
        known[count] = keys[i]
        out[i] = table[cell] = table[cell] + new * (count + 1)
        count += new
    return count


@kernel
def fill(
    table: Array, known: Array, count: int, keys: Array, done: int, out: Array
) -> tuple[int, int]:
    """Enter ``keys`` from ``done`` on, until the table is half full. Returns the new two counts."""
    while done < len(keys) and 2 * count < len(table):
        cell = _probe(table, known, keys[done])
        if table[cell] < 0:
            table[cell] = count
            known[count] = keys[done]
            count += 1
        out[done] = table[cell]
        done += 1
    return done, count


@kernel
def imbalance(src: Array, dst: Array, weight_bits: Array) -> int:
    """A sum of hashes, in which an arc and its reverse of the same weight cancel."""
    total = np.uint64(0)
    for i in range(len(src)):
        state = absorb(np.uint64(SPARK_SEED), weight_bits[i])
        total += absorb(absorb(state, src[i]), dst[i]) - absorb(absorb(state, dst[i]), src[i])
    return total  # type: ignore[return-value]
