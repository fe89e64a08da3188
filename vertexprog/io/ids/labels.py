"""Keys for ids that are no 64-bit integers, in memory: each id's key is its place in a list.

Arrow values are listed in sorted order, so the keys do not depend on the order of the edges or on
the format. Other Python objects need not be comparable, and are listed as they first appear.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from decimal import Decimal
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from vertexprog.errors import InputError
from vertexprog.graph.names import Names
from vertexprog.io.buffers import narrowed, numbers_of, texts_to_arrow
from vertexprog.io.refusals import shown
from vertexprog.runtime.arrays import Array, to_arrow

if TYPE_CHECKING:
    import pyarrow as pa
    from pyspark.sql import DataFrame


class Labels(Names):
    """Ids held in an Arrow array."""

    def __init__(self, labels: pa.Array) -> None:
        self.labels = labels

    def keys(self, vertices: Sequence[Any]) -> list[int | None]:
        import pyarrow as pa
        import pyarrow.compute as pc

        kind = self.labels.type
        text = kind in (pa.string(), pa.large_string())

        def typed(vertex: Any) -> Any:
            spelt = text or isinstance(vertex, int | np.datetime64)
            try:
                value = pa.scalar(str(vertex) if spelt else vertex)
                return value.cast(kind).as_py()
            except (pa.ArrowException, TypeError, ValueError):
                return None

        if not vertices:
            return []
        values = pa.array(map(typed, vertices), kind)
        places = pc.indices_nonzero(pc.is_in(self.labels, values))
        found = dict(zip(self.labels.take(places).to_pylist(), places.to_pylist(), strict=True))
        return [found.get(value) for value in values.to_pylist()]

    def ids(self, keys: Sequence[int]) -> list[Any]:
        return [plain_id(self.labels[int(key)].as_py()) for key in keys]

    def column(self, keys: Array) -> pa.Array:
        return self.labels.take(to_arrow(keys))

    def restore(self, frame: DataFrame, columns: Sequence[str]) -> DataFrame:
        import pyarrow as pa

        from vertexprog.spark.transfer import to_spark

        pairs = {"key": to_arrow(np.arange(len(self.labels), dtype=np.int64)), "id": self.labels}
        return join_ids(frame, columns, to_spark(frame.sparkSession, pa.table(pairs)))

    def count(self) -> int:
        return len(self.labels)

    def matching(self, pattern: str, most: int) -> list[str]:
        import pyarrow.compute as pc

        found = self.labels.filter(pc.match_substring_regex(self.labels, pattern))
        return list(found[:most].to_pylist())

    def twins(self, rewrite: tuple[str, str], lower: bool) -> tuple[str, str] | None:
        import pyarrow.compute as pc

        forms = pc.utf8_lower(self.labels) if lower else self.labels
        if pc.any(pc.match_substring_regex(forms, rewrite[0])).as_py():
            forms = pc.replace_substring_regex(forms, *rewrite)
        if forms.equals(self.labels):
            return None
        codes = numbers_of(forms.dictionary_encode().indices)
        shared = np.flatnonzero(np.bincount(codes) > 1)
        if not len(shared):
            return None
        first, second = self.ids(np.flatnonzero(codes == shared[0])[:2].tolist())
        return first, second


class Objects(Labels):
    """Ids that are any hashable Python objects. In a table they appear as their text."""

    def __init__(self, keys: dict[Any, int]) -> None:
        self._keys = keys
        self._objects = list(keys)

    @cached_property
    def labels(self) -> pa.Array:  # type: ignore[override]
        texts = [str(vertex) for vertex in self._objects]
        if len(set(texts)) < len(texts):  # such as 1 and "1"
            texts = [repr(vertex) for vertex in self._objects]
        return texts_to_arrow(texts)

    def keys(self, vertices: Sequence[Any]) -> list[int | None]:
        by_text = super().keys(vertices)
        return [
            self._keys.get(vertex, other if isinstance(vertex, str) else None)
            if usable_labels([vertex])
            else None
            for vertex, other in zip(vertices, by_text, strict=True)
        ]

    def ids(self, keys: Sequence[int]) -> list[Any]:
        return [self._objects[key] for key in keys]


def plain_id(value: Any) -> Any:
    """An id out of a table as the user wrote it: integers beyond 64 bits travel as decimals."""
    if isinstance(value, Decimal):
        return int(value)
    return bytes(value) if isinstance(value, bytearray) else value


def encode(ids: pa.Array) -> tuple[Array, pa.Array]:
    """Keys for distinct ids, and the sorted ids that they index."""
    import pyarrow.compute as pc

    order = pc.sort_indices(ids)
    keys = np.empty(len(ids), np.int32)
    keys[numbers_of(order)] = np.arange(len(ids), dtype=np.int32)
    return keys, ids.take(order)


def usable_labels(labels: Sequence[Any]) -> bool:
    """Whether vertices can go by these labels. Two that share one must not become one vertex."""
    try:
        return 0 < len({label for label in labels if not is_null(label)}) == len(labels)
    except TypeError:
        return False


def keys_of(columns: list[Sequence[Any]], place: Callable[[int], str]) -> tuple[list[Array], Names]:
    """Keys for columns of Python values. Unless all are integers, a null has the key -1."""
    kinds = {type(vertex) for column in columns for vertex in column}
    if all(issubclass(kind, int | np.integer) and kind is not bool for kind in kinds):
        try:
            return [narrowed(np.fromiter(map(int, c), np.int64)) for c in columns], Names()
        except OverflowError:
            pass
    codes: dict[Any, int] = {}
    coded = []
    for column in columns:
        try:
            found = [-1 if is_null(v) else codes.setdefault(v, len(codes)) for v in column]
        except TypeError:
            row = next(row for row, vertex in enumerate(column) if not usable_labels([vertex]))
            raise InputError(f"{place(row)}: the id {shown(column[row])} is not hashable") from None
        coded.append(np.array(found, np.int32))
    if not codes or not all(type(vertex) in (str, np.str_) for vertex in codes):
        return coded, Objects(codes)
    rank, labels = encode(texts_to_arrow(list(codes)))
    return [np.append(rank, np.int32(-1))[column] for column in coded], Labels(labels)


def is_null(vertex: Any) -> bool:
    if isinstance(vertex, str):
        return not vertex
    if isinstance(vertex, float | np.floating):
        return bool(vertex != vertex)
    return vertex is None or type(vertex).__name__ in ("NAType", "NaTType")  # those of pandas


def join_ids(frame: DataFrame, columns: Sequence[str], pairs: DataFrame) -> DataFrame:
    """``frame`` with ``columns`` translated by the ``key, id`` rows of ``pairs``. Nulls stay."""
    names = frame.columns
    frame = frame.toDF(*(f"c{index}" for index in range(len(names))))
    kept = frame.columns
    for name in columns:
        index = names.index(name)
        frame = frame.join(pairs.toDF(f"c{index}", f"id{index}"), f"c{index}", "left")
        lacking = "raise_error('LostData: the id of a vertex is no longer in the input')"
        kept[index] = f"IF(c{index} IS NOT NULL AND id{index} IS NULL, {lacking}, id{index})"
    return frame.selectExpr(*kept).toDF(*names)
