"""Edges from lists of Python values, for the sources that have no typed columns."""

from __future__ import annotations

import sys
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from vertexprog.graph.edges import Direction, Reading, ReadOptions
from vertexprog.graph.names import Names
from vertexprog.graph.stream import UNWATCHED, EdgeStream
from vertexprog.io.buffers import texts_to_arrow
from vertexprog.io.columns import choose_attribute
from vertexprog.io.direction_column import word_of
from vertexprog.io.ids.labels import is_null, keys_of
from vertexprog.io.row_rules import Rules, weight_fault
from vertexprog.io.spelling import as_number
from vertexprog.runtime.arrays import to_arrow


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
    """The graph of two lists of ends, and then any of weights and of directions."""
    from vertexprog.io.validate import Checked, Fault, checked, spooled

    (*ends, declared), names = keys_of([lists[0], lists[1], vertices or []], place)
    if type(names) is not Names:
        ends, declared = [np.where(end < 0, np.nan, end) for end in ends], declared[declared >= 0]
    arrays = list(map(to_arrow, ends))
    if rules.weighted:
        values = (as_number(value, rules.decimal, rules.thousands) for value in lists[2])
        sound = (np.nan if weight_fault(value) else value for value in values)
        arrays.append(to_arrow(np.fromiter(sound, np.float64)))
    if rules.ways:
        arrays.append(texts_to_arrow(list(map(word_of, lists[-1]))))

    def read(rules: Rules) -> list[Checked]:
        try:
            return [checked(arrays, rules)]
        except Fault as fault:
            row = [column[fault.row] for column in lists]
            row[:2] = [None if is_null(end) else end for end in row[:2]]
            raise replace(rules, objects=True).explain(place(fault.row), row) from None

    edges = spooled(read, rules, reading, UNWATCHED, held=True)
    return replace(edges, vertices=None if vertices is None else declared, names=names)
