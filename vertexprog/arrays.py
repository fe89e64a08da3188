"""Array types, and conversions between NumPy and Arrow that never import pandas.

``pyarrow.array`` and ``Array.to_numpy`` may import pandas when it is installed, which takes longer
than solving a small graph.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

if TYPE_CHECKING:
    import pyarrow as pa

Array: TypeAlias = "np.ndarray[Any, Any]"


def to_arrow(values: Array) -> pa.Array:
    """A numeric NumPy array as an Arrow array over the same memory."""
    import pyarrow as pa

    values = np.ascontiguousarray(values)
    kind = pa.from_numpy_dtype(values.dtype)
    return pa.Array.from_buffers(kind, len(values), [None, pa.py_buffer(values)])
