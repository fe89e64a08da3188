"""Edges from typed columns, given as Arrow batches.

Here the type decides: an integer column holds integer ids and a string column text ids, whatever
they spell.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import pyarrow as pa

from vertexprog.errors import InputError
from vertexprog.graph.edges import Reading, ReadOptions
from vertexprog.graph.stream import UNWATCHED, EdgeStream
from vertexprog.io import matrices
from vertexprog.io.columns import SAMPLE_ROWS, Columns, choose
from vertexprog.io.row_rules import Rules
from vertexprog.io.validate import Checked, checked_or_refused, is_text, spooled


def choose_in(
    place: str, schema: pa.Schema, options: ReadOptions, first: Callable[[int], list[Any]]
) -> Columns:
    """Choose among typed columns. ``first`` reads the first values of one."""
    kinds = [_decoded(kind) for kind in schema.types]
    numbers = [
        at for at, kind in enumerate(kinds) if _is_number(kind) or pa.types.is_duration(kind)
    ]

    def sample(column: int) -> list[Any]:
        plain = _can_hold(kinds[column], False) or pa.types.is_boolean(kinds[column])
        return first(column) if plain else []

    columns = choose(place, schema.names, sample, options, numbers)
    for column in columns.read:
        if schema.names.count(name := schema.names[column]) > 1:
            raise InputError(f"{place}: several columns are named {name!r}; rename one")
    return columns


def wrong_type(place: str, name: str, kind: object, role: str) -> InputError:
    way_out = "see --weight or --unweighted" if role == "weights" else "see --src and --dst"
    if role != "weights" and re.match("struct|array|(large_|fixed_size_)?list", str(kind)):
        way_out = f"make one id of its parts in each id column, as Spark's to_json({name!r}) does"
    return InputError(f"{place}: the {kind} column {name!r} cannot hold {role}; {way_out}")


def rows_of(table: pa.Table) -> list[tuple[Any, ...]]:
    return list(zip(*(column.to_pylist() for column in table.columns), strict=True))


def read_table(table: pa.Table, name: str, format: str, options: ReadOptions) -> EdgeStream:
    def top(most: int) -> list[tuple[Any, ...]]:
        return rows_of(table[:most])

    if matrix := matrices.in_table(table.schema.names, len(table), top, name, format, options):
        return matrix
    columns = choose_in(name, table.schema, options, lambda c: table[c][:SAMPLE_ROWS].to_pylist())
    arrays = [table[column] for column in columns.read]
    return from_arrays(arrays, name, columns.reading(format), Rules.of(columns, options))


def from_arrays(arrays: Sequence[Any], name: str, reading: Reading, rules: Rules) -> EdgeStream:
    """The edges in two columns of ends, and then any of weights and of directions."""
    table = pa.Table.from_arrays(list(arrays), names=list(map(str, range(len(arrays)))))

    def read(rules: Rules) -> Iterator[Checked]:
        return checked_batches(name, table.to_batches(1 << 20), reading, rules)

    return spooled(read, rules, reading, UNWATCHED, held=True)


def checked_batches(
    name: str, batches: Iterable[pa.RecordBatch], reading: Reading, rules: Rules, before: int = 0
) -> Iterator[Checked]:
    """The edges in batches of the columns that are read, which come after ``before`` rows."""

    def place(row: int) -> str:
        return f"{name}, row {before + row + 1}"

    for batch in filter(len, batches):
        for at, label in enumerate(reading.columns):
            if not _can_hold(kind := _decoded(batch.schema.types[at]), at < 2):
                raise wrong_type(name, label, kind, "vertex ids" if at < 2 else "weights")
        yield checked_or_refused(batch.columns, rules, place)
        before += len(batch)


def _decoded(kind: pa.DataType) -> pa.DataType:
    return kind.value_type if pa.types.is_dictionary(kind) else kind


def _is_number(kind: pa.DataType) -> bool:
    types = pa.types
    return bool(types.is_integer(kind) or types.is_floating(kind) or types.is_decimal(kind))


def _can_hold(kind: pa.DataType, ids: bool) -> bool:
    """Whether a column of this type can hold weights, or ``ids``. Nulls are refused by the row."""
    opaque = "binary" in str(kind)[:20] or pa.types.is_date(kind)
    return bool(_is_number(kind) or is_text(kind) or pa.types.is_null(kind) or (ids and opaque))
