"""From Arrow columns to sound edges. Every reader in this process checks its rows here.

A reader starts with the simplest ``Rules``: integer ids, and rows that state no direction. A row
that calls for others raises ``Again``, and the reading starts anew, so that all rows get the same.
``spark.validate`` applies the same rules to a DataFrame.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from vertexprog.errors import InputError
from vertexprog.graph.edges import Reading
from vertexprog.graph.names import Names
from vertexprog.graph.spool import Spool
from vertexprog.graph.stream import Batch, EdgeStream, Watch
from vertexprog.io import spelling
from vertexprog.io.buffers import narrowed, numbers_of, offsets_of
from vertexprog.io.direction_column import BACKWARD, FORWARD, UNKNOWN
from vertexprog.io.ids.coding import CodingSpool
from vertexprog.io.limits import EXACT_INTEGER
from vertexprog.io.row_rules import Again, Rules, weight_fault
from vertexprog.runtime.arrays import Array, to_arrow


class Fault(Exception):
    """A row is no edge. ``Rules.explain`` says why."""

    def __init__(self, row: int) -> None:
        self.row = row


class Checked(NamedTuple):
    """The ends are keys in NumPy, or else ids of the rules' ``id_type`` in Arrow."""

    src: Any
    dst: Any
    weight: Array | None


def checked(columns: Sequence[pa.Array], rules: Rules) -> Checked:
    """The edges in two columns of ends, and then any of weights and of directions."""
    src, dst, *rest = (
        c.dictionary_decode() if pa.types.is_dictionary(c.type) else c for c in columns
    )
    rows = None
    if rules.options.missing_end == "no-edge":
        rows, (src, dst, *rest) = _without_missing(src, dst, rest, rules)
    found, faults = [], []
    steps = [_ids, _ids, *[_weights] * rules.weighted, *[_ways] * bool(rules.ways)]
    for step, column in zip(steps, (src, dst, *rest), strict=True):
        try:
            found.append(step(column, rules))
        except Fault as fault:
            faults.append(fault.row)
    if faults:
        raise Fault(min(faults) if rows is None else int(rows[min(faults)]))
    edges = Checked(found[0], found[1], found[2] if rules.weighted else None)
    return _oriented(edges, found[-1]) if rules.oriented else edges


def checked_or_refused(
    columns: Sequence[pa.Array], rules: Rules, place: Callable[[int], str]
) -> Checked:
    """The same, with a refusal for the first row that is no edge. ``place`` names a row."""
    try:
        return checked(columns, rules)
    except Fault as fault:
        raise rules.explain(place(fault.row), [c[fault.row].as_py() for c in columns]) from None


def spooled(
    read: Callable[[Rules], Iterable[Checked]],
    rules: Rules,
    reading: Reading,
    watch: Watch,
    total: int | None = None,
    declared: Callable[[Rules], Iterable[Checked]] | None = None,
    held: bool = False,
) -> EdgeStream:
    """Spool all that ``read`` gives. The sources that ``declared`` gives need have no edge.

    ``total`` is the number of rows, if it is known. Edges that are ``held`` never go to disk.
    """
    while True:
        try:
            spool = Spool(watch, total, held)
            coding = CodingSpool(watch, spool)
            for edges in read(rules):
                (spool.add if rules.id_type is None else coding.add)(Batch(*edges))
            listed = [edges.src for edges in declared(rules)] if declared else []
            if rules.id_type is not None:
                merging = rules.spelt and rules.options.ids != "text"
                return coding.stream(listed, rules.reading(reading), merging)
            vertices = np.concatenate(listed) if listed else None
            return spool.stream(vertices, Names(), rules.reading(reading))
        except Again as again:
            rules = again.rules


def is_text(kind: pa.DataType) -> bool:
    return str(kind) in ("string", "large_string", "string_view")


def matching(texts: pa.Array, pattern: str) -> Array:
    return numbers_of(pc.match_substring_regex(texts, pattern).cast(pa.uint8())).view(bool)


def _refuse(bad: Array) -> None:
    if bad.any():
        raise Fault(int(bad.argmax()))


def _refuse_nulls(column: pa.Array) -> None:
    if column.null_count:
        _refuse(numbers_of(column.is_null().cast(pa.uint8())))


def _without_missing(
    src: pa.Array, dst: pa.Array, rest: list[pa.Array], rules: Rules
) -> tuple[Array, list[pa.Array]]:
    """A row with one end becomes a loop, and one with none goes. Also returns the rows kept."""

    def missing(ids: pa.Array) -> pa.Array:
        if not is_text(ids.type):
            return ids.is_null(nan_is_null=True)
        ids = pc.utf8_trim(ids.cast(pa.large_string()), spelling.PADDING)
        return pc.match_substring_regex(ids, f"^$|{spelling.MISSING}").fill_null(True)

    def filled(gaps: pa.Array, values: Any, column: pa.Array) -> pa.Array:
        if pa.types.is_null(column.type):
            return values if isinstance(values, pa.Array) else pa.repeat(values, len(column))
        kind = pa.large_string() if is_text(column.type) else column.type
        try:
            return pc.if_else(gaps, values.cast(kind), column.cast(kind))
        except pa.ArrowException as error:
            raise InputError(f"the two id columns have no type in common ({error})") from None

    no_src, no_dst = missing(src), missing(dst)
    rest = [filled(pc.or_(no_src, no_dst), pa.scalar("1"), c) for c in rest[: rules.weighted]] + (
        rest[rules.weighted :]
    )
    kept = pc.invert(pc.and_(no_src, no_dst))
    columns = [filled(no_src, dst, src), filled(no_dst, src, dst), *rest]
    return numbers_of(pc.indices_nonzero(kept)), [column.filter(kept) for column in columns]


def _ids(column: pa.Array, rules: Rules) -> Any:
    _refuse_nulls(column)
    ids = _spelt_ids(column, rules) if rules.spelt and is_text(column.type) else _typed_ids(column)
    if rules.vertices is not None:
        if isinstance(ids, pa.Array):
            raise Fault(int(matching(ids, r"^[1-9][0-9]{0,14}(?:\.0+)?$").argmin()))
        if len(ids) and (ids.min() < 1 or int(ids.max()) > rules.vertices):
            _refuse((ids < 1) | (ids > np.int64(rules.vertices)))
    if rules.id_type is None and isinstance(ids, np.ndarray):
        return ids
    ids = to_arrow(ids.astype(np.int64)) if isinstance(ids, np.ndarray) else ids
    kinds = {ids.type, rules.id_type or ids.type}
    if all(pa.types.is_integer(kind) or pa.types.is_decimal(kind) for kind in kinds):
        common = pa.decimal128(38, 0)  # for integers beyond 64 bits
    else:
        common = ids.type if len(kinds) == 1 else pa.large_string()
    if common != rules.id_type:
        raise Again(replace(rules, id_type=common))
    try:
        return ids.cast(common)
    except pa.ArrowException as error:
        raise InputError(f"the two id columns have no type in common ({error})") from None


def _spelt_ids(column: pa.Array, rules: Rules) -> Any:
    """The ids of a text file: integers if all of them spell one, and else text."""
    integers, numbers = rules.id_type is None, rules.options.ids == "numbers"
    if integers and (keys := _plain_integers(column)) is not None:
        return keys
    column = column if rules.options.ids == "text" else pc.utf8_trim(column, spelling.PADDING)
    _refuse(np.diff(offsets_of(column)) == 0)
    if numbers:
        column = pc.replace_substring_regex(column, *spelling.ZEROS)
    if integers and (keys := _plain_integers(column)) is not None:
        return keys
    if integers and matching(column, "(?i)" * numbers + spelling.WHOLE).all():
        values = numbers_of(column.cast(pa.float64()))
        if ((abs(values) < EXACT_INTEGER) & (values == values.round())).all():
            return narrowed(values)
    if pc.any(pc.starts_with(column, "'")).as_py():
        column = pc.replace_substring_regex(column, f"^'({spelling.FORMULA})", r"\1")
    return column.cast(pa.large_string())


def _plain_integers(column: pa.Array) -> Array | None:
    """Arrow would also take 01 for 1 and 0x10 for 16, so what opens with 0 or - is looked at."""
    if not len(column):
        return np.empty(0, np.int32)
    offsets = offsets_of(column)
    lengths = np.diff(offsets)
    try:
        values = numbers_of(column.cast(pa.int32() if lengths.max() < 10 else pa.int64()))
    except pa.ArrowInvalid:
        return None
    firsts = np.frombuffer(column.buffers()[2], np.uint8).take(offsets[:-1])
    if (lengths[firsts <= ord("0")] > 1).any() and not matching(
        column, f"^{spelling.INTEGER}$"
    ).all():
        return None
    return _owned(values)


def _typed_ids(column: pa.Array) -> Any:
    """Here the type decides. Floats and decimals count as integers if they are whole."""
    if is_text(column.type):
        column = column.cast(pa.large_string())
        _refuse(np.diff(offsets_of(column)) == 0)
    elif str(column.type) == "binary_view":
        column = column.cast(pa.large_binary())
    elif pa.types.is_floating(column.type):
        values = numbers_of(column).astype(np.float64)
        _refuse(~(abs(values) <= EXACT_INTEGER) | (values != values.round()))
        return narrowed(values)
    elif pa.types.is_decimal(column.type):
        try:
            column = column.cast(pa.decimal128(38, 0))
        except pa.ArrowInvalid:
            raise Fault(int(np.argmax([d != int(d) for d in column.to_pylist()]))) from None
        with suppress(pa.ArrowInvalid):
            column = column.cast(pa.int64())
    if pa.types.is_integer(column.type):
        values = numbers_of(column)
        if values.dtype != np.uint64 or int(values.max(initial=0)) < 2**63:
            return _owned(values)
    return column


def _owned(keys: Array) -> Array:
    return np.require(narrowed(keys), requirements=["O", "W"])


def _weights(column: pa.Array, rules: Rules) -> Array:
    _refuse_nulls(column)
    if pa.types.is_decimal(column.type):  # it rounds correctly only by way of text
        column, rules = column.cast(pa.large_string()), replace(rules, decimal=".", thousands="")
    values = _spelt_weights(column, rules) if is_text(column.type) else numbers_of(column)
    limit = np.finfo(values.dtype).max if values.dtype.kind == "f" else EXACT_INTEGER
    if rules.spelt and not is_text(column.type):
        limit = EXACT_INTEGER - 1  # above it, the text must show that no integer was rounded
    if len(values) and not (values.min() >= 0 and values.max().item() <= limit):
        raise Fault(
            next(row for row, value in enumerate(values.tolist()) if not 0 <= value <= limit)
        )
    return np.add(values, 0.0, dtype=np.float64)  # turns -0.0 into 0.0


def _spelt_weights(column: pa.Array, rules: Rules) -> Array:
    column, values = column.cast(pa.large_string()) if column.type != pa.string() else column, None
    if rules.decimal == ".":
        with suppress(pa.ArrowInvalid):
            values = numbers_of(column.cast(pa.float64()))
    if values is None:
        column = pc.utf8_trim(column, spelling.PADDING)
        _refuse(~matching(column, spelling.number_pattern(rules.decimal, rules.thousands)))
        gap = spelling.gap_pattern(rules.thousands)
        if gap and matching(column, gap).any():
            column = pc.replace_substring_regex(column, gap, "")
        column = pc.replace_substring(pc.utf8_ltrim(column, "+"), ",", ".")
        values = numbers_of(column.cast(pa.float64()))
    for row in np.flatnonzero(values >= EXACT_INTEGER).tolist():
        if weight_fault(spelling.as_number(column[row].as_py())):
            raise Fault(row)
    return values


def _ways(column: pa.Array, rules: Rules) -> Array:
    assert rules.ways is not None
    column = column.cast(pa.string()) if pa.types.is_null(column.type) else column
    coded = column.dictionary_encode(null_encoding="encode")
    known = np.array(list(map(rules.ways.of, coded.dictionary.to_pylist())), np.uint8)
    ways = known.take(numbers_of(coded.indices))
    _refuse(ways == UNKNOWN)
    if rules.awaits_arcs and (one_way := (ways == FORWARD) | (ways == BACKWARD)).any():
        raise Fault(int(one_way.argmax())) if rules.ways.name else Again(rules.orienting())
    return ways


def _oriented(edges: Checked, ways: Array) -> Checked:
    """The same with a row for each arc."""
    if (ways == FORWARD).all():
        return edges
    along, against = np.flatnonzero(ways & FORWARD), np.flatnonzero(ways & BACKWARD)

    def joined(first: Any, second: Any) -> Any:
        if isinstance(first, np.ndarray):
            return np.concatenate([first[along], second[against]])
        return pa.concat_arrays([first.take(to_arrow(along)), second.take(to_arrow(against))])

    src, dst, weight = edges
    return Checked(
        joined(src, dst), joined(dst, src), None if weight is None else joined(weight, weight)
    )
