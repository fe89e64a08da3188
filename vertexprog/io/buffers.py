"""Moving values between Arrow, NumPy and Python without importing pandas, which is slow to load."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from vertexprog.runtime.arrays import Array

if TYPE_CHECKING:
    import pyarrow as pa


def numbers_of(values: pa.Array) -> Array:
    """A numeric Arrow array with no nulls as a NumPy view."""
    kind = np.dtype({"float": "float32", "halffloat": "float16"}.get(t := str(values.type), t))
    if not len(values):
        return np.empty(0, kind)
    return np.frombuffer(values.buffers()[1], kind, len(values), values.offset * kind.itemsize)


def offsets_of(texts: pa.Array) -> Array:
    """Where each string starts in the array's data, and where the last one ends."""
    kind = np.int64 if "large" in str(texts.type) else np.int32
    if not len(texts):
        return np.zeros(1, kind)
    return np.frombuffer(texts.buffers()[1], kind)[texts.offset :][: len(texts) + 1]


def bytes_to_arrow(text: bytes) -> pa.Array:
    """An array of one value, over the same memory."""
    import pyarrow as pa

    buffers = [None, pa.py_buffer(np.array([0, len(text)], np.int64)), pa.py_buffer(text)]
    return pa.Array.from_buffers(pa.large_binary(), 1, buffers)


def texts_to_arrow(texts: Sequence[str]) -> pa.Array:
    """Strings as an Arrow array."""
    import pyarrow as pa

    encoded = [text.encode(errors="backslashreplace") for text in texts]
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int64)
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(b"".join(encoded))]
    return pa.Array.from_buffers(pa.large_string(), len(texts), buffers)


def narrowed(keys: Array) -> Array:
    """Integers in 32 bits if they fit, else in 64."""
    fits = not len(keys) or (keys.min() >= -(2**31) and keys.max() < 2**31)
    return keys.astype(np.int32 if fits else np.int64, copy=False)
