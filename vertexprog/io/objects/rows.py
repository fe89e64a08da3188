"""Lists and NumPy arrays: an edge a row, unless they are a matrix or have an edge a column."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from vertexprog.errors import InputError
from vertexprog.graph.edges import ReadOptions
from vertexprog.graph.stream import EdgeStream
from vertexprog.io import matrices
from vertexprog.io.column_names import has_usual_ends
from vertexprog.io.columns import HOPS, SAMPLE_ROWS, choose
from vertexprog.io.matrices import labelled_matrix
from vertexprog.io.objects.values import from_attributes, from_values
from vertexprog.io.refusals import Doubt, empty, shown
from vertexprog.io.row_rules import Rules
from vertexprog.runtime.arrays import to_arrow

_LIST = "the list of edges"
_TRANSPOSE = "pass its transpose: array.T, or zip(*rows)"


def from_rows(rows: Any, name: str, format: str, options: ReadOptions) -> EdgeStream:
    """The graph of an array of numbers, or of a list of rows that are equally long."""
    square = len(rows) and matrices.may_be(len(rows), len(rows[0]), options)
    if square and (matrix := labelled_matrix(rows, (), None, name, format, options)):
        return matrix
    typed = isinstance(rows, np.ndarray)
    if _has_edges_in_columns(rows, name, options):
        rows = rows.T if typed else list(zip(*rows, strict=True))
    width = rows.shape[1] if typed else len(rows[0])
    columns = choose(name, width, lambda c: [row[c] for row in rows[:SAMPLE_ROWS]], options)
    if columns.weight is not None and options.weight is None and _has_keys(rows):
        readings = {"they are keys": HOPS, "they are weights": {"weight": 3}}
        raise Doubt(f"{name}: the third values may be the keys of a multigraph's edges", readings)
    reading, rules = columns.reading(format), Rules.of(columns, options)
    if typed:
        from vertexprog.io.objects.arrow import from_arrays

        rows = rows.astype(rows.dtype.newbyteorder("="), copy=False)
        arrays = [to_arrow(rows[:, column]) for column in columns.used]
        return from_arrays(arrays, name, reading, rules)
    lists = [[row[column] for row in rows] for column in columns.used]
    return from_values(lists, None, _place, reading, rules)


def from_list(edges: list[Any], options: ReadOptions) -> EdgeStream:
    if not edges:
        raise empty(_LIST)
    if all(isinstance(edge, Mapping) for edge in edges):
        keys = list(dict.fromkeys(key for edge in edges for key in edge))
        return from_named([[edge.get(key) for key in keys] for edge in edges], keys, options)
    for index, edge in enumerate(edges):
        if not isinstance(edge, tuple | list | np.ndarray):
            raise InputError(f"{_place(index)}: {shown(edge)} is no (src, dst[, weight])")
        if len(edge) != len(edges[0]):
            cause = f"has {len(edge)} values, but the first edge has {len(edges[0])}"
            raise InputError(f"{_place(index)}: {shown(edge)} {cause}")
    if fields := getattr(edges[0], "_fields", None) or getattr(edges[0], "__fields__", None):
        return from_named(edges, fields, options)
    if _is_header(edges[0], edges[1:]):
        return from_named(edges[1:], edges[0], options)
    width = len(edges[0])
    keyed = width == 4 and options.src is None  # a multigraph's (u, v, key, attributes)
    if (width == 3 or keyed) and all(isinstance(edge[-1], Mapping) for edge in edges):
        edges = [(src, dst, values) for src, dst, _, values in edges] if keyed else edges
        return from_attributes(edges, None, _LIST, "list", options)
    return from_rows(edges, "the list", "list", options)


def from_named(rows: list[Any], keys: Sequence[Any], options: ReadOptions) -> EdgeStream:
    square = matrices.may_be(len(rows), len(keys), options)
    if square and (matrix := labelled_matrix(rows, keys, None, "the list", "list", options)):
        return matrix

    def values(column: int) -> list[Any]:
        return [row[column] for row in rows]

    columns = choose(_LIST, [str(key) for key in keys], values, options)
    lists = list(map(values, columns.read))
    return from_values(lists, None, _place, columns.reading("list"), Rules.of(columns, options))


def _is_header(first: Any, rows: list[Any]) -> bool:
    """Whether a first row names the columns, as that of a ``csv.reader`` does."""
    words = isinstance(first, list) and all(isinstance(cell, str) and cell[1:] for cell in first)
    if not (words and rows and has_usual_ends(first)):
        return False
    return not any(isinstance(cell, str) and cell in first for row in rows for cell in row)


def _place(row: int) -> str:
    return f"{_LIST}, edge {row + 1}"


def _has_edges_in_columns(rows: Any, name: str, options: ReadOptions) -> bool:
    """Whether these are two rows of ends, like PyTorch Geometric's ``edge_index``.

    Edges are usually written as tuples, so tuples are never transposed, and triples raise no doubt.
    """
    if len(rows) not in (2, 3) or len(rows[0]) <= len(rows):
        return False
    if (options.src, options.dst, options.weight) != (None, None, None):
        return False
    width, tuples = len(rows[0]), isinstance(rows[0], tuple)
    ends = [cell for row in rows[:2] for cell in row[:1000]]
    ids = all(isinstance(cell, str) for cell in ends) or all(map(_is_whole, ends))
    if not ids or (width == 3 and tuples):
        return False
    if len(rows) == 3 or tuples or width == 3:
        cause = f"{name} has {len(rows)} rows of {width:,} values. If each column is an edge"
        raise Doubt(f"{cause}, {_TRANSPOSE}", {"each row is an edge": {"src": 1, "dst": 2}})
    return True


def _is_whole(cell: Any) -> bool:
    floats = isinstance(cell, float | np.floating)
    return isinstance(cell, int | np.integer) or (floats and float(cell).is_integer())


def _has_keys(rows: Any) -> bool:
    """NetworkX lists the edges of each vertex together, and numbers parallel ones from 0."""
    if not all(isinstance(row[2], int | np.integer) for row in rows[:SAMPLE_ROWS]):
        return False
    arcs: Counter[tuple[str, str]] = Counter()
    sources: list[str] = []
    for src, dst, key in ((repr(u), repr(v), key) for u, v, key in rows[:SAMPLE_ROWS]):
        if key != arcs[src, dst] or src in sources[:-1]:
            return False
        arcs[src, dst] += 1
        sources += [src] * (sources[-1:] != [src])
    return len(rows) > 1
