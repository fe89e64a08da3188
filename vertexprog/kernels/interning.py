"""Numbering strings of bytes in the order of their first appearance.

A large table misses the processor's cache three times for each string: at its cell, at the start of
the string that the cell names, and at that string's bytes. Each is fetched some turns ahead, which
makes this several times as fast as Arrow's ``dictionary_encode`` from a million strings on.

A cell holds 31 bits of a string's hash above its number. An empty cell is -1.
"""

from __future__ import annotations

import numpy as np

from vertexprog.kernels.hashing import P1, absorb
from vertexprog.kernels.intrinsics import AHEAD, prefetch
from vertexprog.kernels.jit import kernel
from vertexprog.runtime.arrays import Array

NUMBER = 2**32 - 1


@kernel
def hashes_of(offsets: Array, text: Array, seed: int) -> Array:
    out = np.empty(len(offsets) - 1, np.int64)
    for i in range(len(out)):
        state = np.uint64(seed)
        for byte in text[offsets[i] : offsets[i + 1]]:
            state = (state ^ (state >> np.uint64(29)) ^ np.uint64(byte)) * P1
        out[i] = absorb(state, offsets[i + 1] - offsets[i]) >> np.uint64(33)
    return out


@kernel
def move(old: Array, table: Array) -> None:
    """Enter the cells of one table in a larger one."""
    mask = len(table) - 1
    for entry in old:
        if entry >= 0:
            cell = (entry >> 32) & mask
            while table[cell] >= 0:
                cell = (cell + 1) & mask
            table[cell] = entry


@kernel
def number(
    table: Array,
    starts: Array,
    known: Array,
    count: int,
    offsets: Array,
    text: Array,
    hashes: Array,
) -> tuple[Array, int]:
    """Each string's number, and the new count. The first three arrays must have room for all."""
    out, mask, last = np.empty(len(hashes), np.int32), len(table) - 1, len(hashes) - 1
    for i in range(len(hashes)):
        prefetch(table, hashes[min(i + AHEAD, last)] & mask)
        prefetch(starts, max(table[hashes[min(i + AHEAD // 2, last)] & mask], 0) & NUMBER)
        prefetch(known, starts[max(table[hashes[min(i + AHEAD // 4, last)] & mask], 0) & NUMBER])
        cell, first, size = hashes[i] & mask, offsets[i], offsets[i + 1] - offsets[i]
        while table[cell] >= 0:
            other = table[cell] & NUMBER
            if table[cell] >> 32 == hashes[i] and starts[other + 1] - starts[other] == size:
                same = 0
                while same < size and known[starts[other] + same] == text[first + same]:
                    same += 1
                if same == size:
                    break
            cell = (cell + 1) & mask
        if table[cell] < 0:
            table[cell] = hashes[i] << 32 | count
            for at in range(size):
                known[starts[count] + at] = text[first + at]
            starts[count + 1] = starts[count] + size
            count += 1
        out[i] = table[cell] & NUMBER
    return out, count
