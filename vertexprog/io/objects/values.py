"""Edges from lists of Python values, for the sources that have no typed columns."""

from __future__ import annotations

import sys
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from vertexprog.errors import InputError
from vertexprog.graph.edges import Direction, Reading, ReadOptions
from vertexprog.graph.names import Names
from vertexprog.graph.stream import UNWATCHED, EdgeStream
from vertexprog.io.columns import choose_attribute
from vertexprog.io.ids.labels import Labels, Objects, encode, narrowed, texts_to_arrow
from vertexprog.io.limits import EXACT_INTEGER, shown
from vertexprog.io.rules import Rules
from vertexprog.io.senses import word_of
from vertexprog.io.spelling import as_number
from vertexprog.runtime.arrays import Array, to_arrow


def is_a(value: Any, module: str, name: str) -> bool:
    kind = getattr(sys.modules.get(module), name, None)
    return kind is not None and isinstance(value, kind)


def amended(
    edges: EdgeStream, notes: Sequence[str], direction: Direction | None = None
) -> EdgeStream:
    """The same edges, with more notes and perhaps a direction."""
    old = edges.reading
    new = replace(old, notes=(*old.notes, *notes), direction=direction or old.direction)
    return replace(edges, reading=new)


def usable_labels(labels: Sequence[Any]) -> bool:
    """Whether vertices can go by these labels. Two that share one must not become one vertex."""
    try:
        return 0 < len({label for label in labels if not _is_null(label)}) == len(labels)
    except TypeError:
        return False


def from_attributes(
    edges: Sequence[Any],
    vertices: Sequence[Any] | None,
    name: str,
    format: str,
    options: ReadOptions,
    place: Callable[[int], str] | None = None,
) -> EdgeStream:
    """The graph of ``(src, dst, attributes)`` triples."""
    keys = {str(key): key for edge in edges for key in edge[2]}

    def values(attribute: str) -> list[Any]:
        return [edge[2].get(keys[attribute]) for edge in edges]

    names = list(keys)
    weight = choose_attribute(name, names, lambda c: values(names[c]), options) if edges else None
    lists = [[edge[0] for edge in edges], [edge[1] for edge in edges]]
    lists += [] if weight is None else [values(weight)]
    reading = Reading(format, ("source", "target", str(weight))[: len(lists)], weight is not None)
    rules = Rules(options, reading.weighted).with_stated_marks()
    return from_values(lists, vertices, place or (lambda row: name), reading, rules)


def from_values(
    lists: Sequence[Sequence[Any]],
    vertices: Sequence[Any] | None,
    place: Callable[[int], str],
    reading: Reading,
    rules: Rules,
) -> EdgeStream:
    """The graph of two lists of ends, and then any of weights and of senses."""
    from vertexprog.io.validate import Checked, Fault, checked, collected

    ends = [lists[0], lists[1], vertices or []]
    keys, names = _keys(ends, place)
    arrays = [to_arrow(keys[0]), to_arrow(keys[1])]
    if type(names) is not Names:  # then a missing end has the key -1
        arrays = [to_arrow(np.where(end < 0, np.nan, end)) for end in keys[:2]]
    if rules.weighted:
        values = [as_number(value, rules.decimal, rules.thousands) for value in lists[2]]
        sound = (
            v if type(v) is float or (type(v) is int and abs(v) <= EXACT_INTEGER) else np.nan
            for v in values
        )
        arrays.append(to_arrow(np.fromiter(sound, np.float64)))
    if rules.senses:
        arrays.append(texts_to_arrow(list(map(word_of, lists[-1]))))

    def read(rules: Rules) -> list[Checked]:
        try:
            return [checked(arrays, rules)]
        except Fault as fault:
            row = [
                None if _is_null(column[fault.row]) else column[fault.row] for column in lists[:2]
            ]
            rest = [column[fault.row] for column in lists[2:]]
            raise replace(rules, objects=True).explain(place(fault.row), row + rest) from None

    edges = collected(read, rules, reading, UNWATCHED, held=True)
    declared = (
        None if vertices is None else keys[2][keys[2] >= 0 if type(names) is not Names else ...]
    )
    return replace(edges, vertices=declared, names=names)


def _keys(columns: list[Sequence[Any]], place: Callable[[int], str]) -> tuple[list[Array], Names]:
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
            found = [-1 if _is_null(v) else codes.setdefault(v, len(codes)) for v in column]
        except TypeError:
            row = next(row for row, vertex in enumerate(column) if not usable_labels([vertex]))
            raise InputError(f"{place(row)}: the id {shown(column[row])} is not hashable") from None
        coded.append(np.array(found, np.int32))
    if not codes or not all(type(vertex) in (str, np.str_) for vertex in codes):
        return coded, Objects(codes)
    rank, labels = encode(texts_to_arrow(list(codes)))
    return [np.append(rank, -1)[column] for column in coded], Labels(labels)


def _is_null(vertex: Any) -> bool:
    if isinstance(vertex, str):
        return not vertex
    if isinstance(vertex, float | np.floating):
        return bool(vertex != vertex)
    return vertex is None or type(vertex).__name__ in ("NAType", "NaTType")  # those of pandas
