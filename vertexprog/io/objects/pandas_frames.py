"""pandas DataFrames, whose index may hold the ends of the edges, or the labels of a matrix."""

from __future__ import annotations

from typing import Any

import pyarrow as pa

from vertexprog.graph.edges import ReadOptions
from vertexprog.graph.stream import EdgeStream
from vertexprog.io import matrices
from vertexprog.io.column_names import has_ends, is_source, is_target, is_weight
from vertexprog.io.columns import SAMPLE_ROWS, choose
from vertexprog.io.matrices import labelled_matrix
from vertexprog.io.objects.arrow import from_arrays
from vertexprog.io.objects.values import from_values
from vertexprog.io.row_rules import Rules


def from_pandas(frame: Any, options: ReadOptions) -> EdgeStream:
    name = "the pandas DataFrame"
    if frame.ndim == 1:  # a Series, indexed by the two ends
        frame = frame.to_frame("weight" if frame.name is None else frame.name)
    elif matrices.may_be(len(frame), len(frame.columns), options):
        table = frame.to_numpy(), list(frame.columns), list(frame.index)
        if matrix := labelled_matrix(*table, name, "pandas", options):
            return matrix
    width = frame.shape[1]
    names = [str(label) for label in frame.columns]
    levels = _levels(frame.index, names, options)

    def column(at: int) -> Any:
        if at < width:
            return frame.iloc[:, at]
        return frame.index.get_level_values(list(levels)[at - width]).to_series()

    def sample(at: int) -> list[Any]:
        values = _listed(column(at).iloc[:SAMPLE_ROWS])
        return values if at < width else [(value,) for value in values]  # a level is no weight

    unnamed = list(frame.columns) == list(range(width)) and not levels
    numbers = [at for at, kind in enumerate(frame.dtypes) if kind.kind in "iufm"]
    columns = choose(
        name, width if unnamed else [*names, *levels.values()], sample, options, numbers
    )
    used, reading = list(map(column, columns.read)), columns.reading("pandas")
    rules = Rules.of(columns, options)
    try:
        arrays = [pa.array(values, from_pandas=True) for values in used]
        objects = any(a.type.num_fields for a in arrays[:2])  # tuples
    except (pa.ArrowException, OverflowError, UnicodeError):
        objects = True
    if not objects:
        return from_arrays(arrays, name, reading, rules)
    return from_values(
        list(map(_listed, used)), None, lambda row: f"{name}, row {row + 1}", reading, rules
    )


def _listed(values: Any) -> list[Any]:
    return list(values.astype(object).where(values.notna(), None))


def _levels(index: Any, columns: list[str], options: ReadOptions) -> dict[int, str]:
    """The levels of the index that count as further columns: all but those that only label rows."""
    ends_named = has_ends(columns)
    lacking = sum(not is_weight(name) for name in columns) < 2
    roles = [r for r in (is_source, is_target, is_weight) if not any(map(r, columns))]
    levels = {}
    for level, label in enumerate(index.names):
        name = f"level_{level}" if label is None else str(label)
        if name in columns:
            continue
        if name in (options.src, options.dst, options.weight):
            kept = True
        elif label is None:
            kept = lacking and index.nlevels > 1
        elif index.get_level_values(level).dtype.kind == "M":
            kept = False
        elif any(role(name) for role in roles):
            kept = True
        else:
            kept = not ends_named and (lacking or index.nlevels > 1 or not index.is_unique)
        if kept:
            levels[level] = name
    return levels
