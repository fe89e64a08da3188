"""Array types, and conversions between NumPy and Arrow that never import pandas.

``pyarrow.array`` and ``Array.to_numpy`` may import pandas when it is installed, which takes longer
than solving a small graph.
"""

from __future__ import annotations

import ctypes
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

import numpy as np

if TYPE_CHECKING:
    import pyarrow as pa

Array: TypeAlias = "np.ndarray[Any, Any]"
Columns = TypeVar("Columns", bound=tuple)


def joined(parts: Sequence[Columns]) -> Columns:
    """Named tuples of arrays, concatenated field by field."""
    if len(parts) == 1:
        return parts[0]
    return type(parts[0])(*(np.concatenate(field) for field in zip(*parts, strict=True)))


def move(values: Array, start: int, to: int, count: int) -> None:
    """Shift a run within a contiguous array. NumPy would copy it aside first if the two overlap."""
    if start != to and count:
        assert min(start, to) >= 0 and max(start, to) + count <= len(values)
        base, size = values.ctypes.data, values.itemsize
        ctypes.memmove(base + to * size, base + start * size, count * size)


def to_arrow(values: Array) -> pa.Array:
    """A numeric NumPy array as an Arrow array over the same memory."""
    import pyarrow as pa

    values = np.ascontiguousarray(values)
    kind = pa.from_numpy_dtype(values.dtype)
    return pa.Array.from_buffers(kind, len(values), [None, pa.py_buffer(values)])


def with_nulls(values: pa.Array, nulls: Array) -> pa.Array:
    """The values, with a null wherever ``nulls`` is true."""
    import pyarrow as pa

    valid = pa.py_buffer(np.packbits(~nulls, bitorder="little"))
    places = pa.py_buffer(np.arange(len(nulls), dtype=np.int64))
    return values.take(pa.Array.from_buffers(pa.int64(), len(nulls), [valid, places]))


def arrow_table(columns: dict[str, Any], metadata: dict[str, Any] | None = None) -> pa.Table:
    """A table of NumPy or Arrow arrays. ``metadata`` is by column."""
    import pyarrow as pa

    arrays = [to_arrow(c) if isinstance(c, np.ndarray) else c for c in columns.values()]
    fields = (
        pa.field(name, array.type, metadata=(metadata or {}).get(name))
        for name, array in zip(columns, arrays, strict=True)
    )
    return pa.Table.from_arrays(arrays, schema=pa.schema(fields))
