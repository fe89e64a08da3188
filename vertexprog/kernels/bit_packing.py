"""Frame-of-reference bit packing: integers as their differences from a base, in so many bits each.

A difference first loses ``shift`` low bits, which are zero in all. The ``width`` is below 64.
"""

from __future__ import annotations

import numpy as np

from vertexprog.kernels.jit import kernel
from vertexprog.runtime.arrays import Array

ONE, WORD = np.uint64(1), np.uint64(64)


def words_for(count: int, width: int) -> int:
    """There is a spare word, so that every value may be read from two."""
    return count * width // 64 + 2


@kernel
def pack(values: Array, base: int, shift: int, width: int, words: Array) -> None:
    bits, word, filled, at = np.uint64(width), np.uint64(0), np.uint64(0), 0
    for i in range(len(values)):
        value = np.uint64(np.int64(values[i]) - base) >> np.uint64(shift)
        word |= value << filled
        filled += bits
        if filled >= WORD:
            words[at], filled, at = word, filled - WORD, at + 1
            word = value >> (bits - filled)
    words[at], words[at + 1] = word, 0


@kernel
def unpack(words: Array, base: int, shift: int, width: int, values: Array) -> None:
    mask = (ONE << np.uint64(width)) - ONE
    for i in range(len(values)):
        at, offset = np.uint64(i * width) // WORD, np.uint64(i * width) % WORD
        value = words[at] >> offset | (words[at + ONE] << ONE) << (WORD - ONE - offset)
        values[i] = base + np.int64((value & mask) << np.uint64(shift))
