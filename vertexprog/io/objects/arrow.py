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
from vertexprog.io.names import has_ends, has_usual_ends
from vertexprog.io.rules import Rules
from vertexprog.io.validate import Checked, Fault, checked, collected, is_text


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


def may_be_matrix(names: Sequence[str], rows: int | None, options: ReadOptions) -> bool:
    """Whether to look at the rows of a table. ``rows`` is None if they are not counted yet."""
    if has_usual_ends(names) or (has_ends(names) and len(names) < 4):
        return matrices.is_asked(options)
    return matrices.may_be(len(names) if rows is None else rows, len(names), options)


def most_rows(names: Sequence[str]) -> int:
    """More rows than a matrix with these columns can have."""
    return len(names) + 100


def matrix_in(
    names: Sequence[str], rows: Any, name: str, format: str, options: ReadOptions
) -> EdgeStream | None:
    """The graph of typed columns that are a matrix. pandas stores an index as the last column."""
    index = None
    last = [str(row[-1]) for row in rows]
    if names and (names[-1] == "__index_level_0__" or sorted(last) == sorted(names[:-1])):
        names, index, rows = names[:-1], [row[-1] for row in rows], [row[:-1] for row in rows]
    if all(re.fullmatch(r"(_c?|f|column_?)[0-9]+", label) for label in names):  # given by default
        names = list(map(str, range(len(names))))
    return matrices.labelled_matrix(rows, names, index, name, format, options, text=True)


def rows_of(table: pa.Table) -> list[tuple[Any, ...]]:
    return list(zip(*(column.to_pylist() for column in table.columns), strict=True))


def read_table(table: pa.Table, name: str, format: str, options: ReadOptions) -> EdgeStream:
    names = table.schema.names
    if may_be_matrix(names, len(table), options) and (
        matrix := matrix_in(names, rows_of(table[: most_rows(names)]), name, format, options)
    ):
        return matrix
    columns = choose_in(name, table.schema, options, lambda c: table[c][:SAMPLE_ROWS].to_pylist())
    arrays = [table[column] for column in columns.read]
    return from_arrays(arrays, name, columns.reading(format), Rules.of(columns, options))


def from_arrays(arrays: Sequence[Any], name: str, reading: Reading, rules: Rules) -> EdgeStream:
    """The edges in two columns of ends, and then any of weights and of senses."""
    table = pa.Table.from_arrays(list(arrays), names=list(map(str, range(len(arrays)))))

    def read(rules: Rules) -> Iterator[Checked]:
        return checked_batches(name, table.to_batches(1 << 20), reading, rules)

    return collected(read, rules, reading, UNWATCHED, held=True)


def checked_batches(
    name: str, batches: Iterable[pa.RecordBatch], reading: Reading, rules: Rules, before: int = 0
) -> Iterator[Checked]:
    """The edges in batches of the columns that are read, which come after ``before`` rows."""
    for batch in filter(len, batches):
        for at, label in enumerate(reading.columns):
            if not _can_hold(kind := _decoded(batch.schema.types[at]), at < 2):
                raise wrong_type(name, label, kind, "vertex ids" if at < 2 else "weights")
        try:
            yield checked(batch.columns, rules)
        except Fault as fault:
            row = [column[fault.row].as_py() for column in batch.columns]
            raise rules.explain(f"{name}, row {before + fault.row + 1}", row) from None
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
