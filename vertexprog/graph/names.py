"""Translation between the user's vertex ids and the 64-bit keys that engines work with."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from vertexprog.runtime.arrays import Array, to_arrow

if TYPE_CHECKING:
    import pyarrow as pa
    from pyspark.sql import DataFrame


class Names:
    """Integer ids, which are their own keys. Subclasses translate the other kinds."""

    def keys(self, vertices: Sequence[Any]) -> list[int | None]:
        """The key that each vertex (an id, or its text) would have; None if it can have none."""
        return list(map(self._key, vertices))

    def _key(self, vertex: Any) -> int | None:
        try:
            key = int(vertex)
        except (TypeError, ValueError, OverflowError):
            return None
        whole = isinstance(vertex, str) or key == vertex
        return key if whole and -(2**63) <= key < 2**63 else None

    def ids(self, keys: Sequence[int]) -> list[Any]:
        """The user's ids, as Python values."""
        return [int(key) for key in keys]

    def column(self, keys: Array) -> pa.Array:
        """The user's ids, as an Arrow array."""
        return to_arrow(keys.astype(np.int64, copy=False))

    def order(self, keys: Array) -> Array:
        """The positions of the keys, as a table would sort their ids."""
        if type(self) is Names:
            return np.argsort(keys, kind="stable")
        import pyarrow.compute as pc

        found = pc.sort_indices(self.column(keys))
        return np.frombuffer(found.buffers()[1], np.int64, len(found))

    def restore(self, frame: DataFrame, columns: Sequence[str]) -> DataFrame:
        """``frame`` with the keys in ``columns`` replaced by the user's ids."""
        return frame
