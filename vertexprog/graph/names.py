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

    def key(self, vertex: Any) -> int | None:
        """The key that ``vertex`` (an id, or its text) would have; None if it can have none."""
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

    def least(self, keys: Array) -> int:
        """The position of the key whose id is least, as a table would sort them."""
        if type(self) is Names:
            return int(keys.argmin())
        import pyarrow.compute as pc

        return int(pc.sort_indices(self.column(keys))[0].as_py())

    def restore(self, frame: DataFrame, columns: Sequence[str]) -> DataFrame:
        """``frame`` with the keys in ``columns`` replaced by the user's ids."""
        return frame
