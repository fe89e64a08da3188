"""Adjacency matrices: whether a table of values is one, and its edges.

One rule serves text, sheets, lists, arrays and DataFrames. A matrix is a square of numbers, perhaps
with labels above it or beside it. If both sides have the same labels, the table is a matrix.
Otherwise it needs an empty diagonal or symmetric values, and a table of up to three columns may be
a list of edges even then. An entry that is 0, blank or infinite is no edge.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any

from vertexprog.errors import InputError
from vertexprog.graph.edges import ReadOptions
from vertexprog.graph.stream import EdgeStream
from vertexprog.io.column_names import has_ends, has_usual_ends
from vertexprog.io.columns import says_edges
from vertexprog.io.refusals import Doubt
from vertexprog.io.spelling import is_number

if TYPE_CHECKING:
    from vertexprog.io.matrices.square import Row

_LABELS = {"labelled-matrix": True, "unlabelled-matrix": False}
NAMES = ("matrix", *_LABELS)  # for --format


def is_asked(options: ReadOptions) -> bool:
    """Whether the user says that the input is a matrix."""
    return options.format in NAMES


def may_be(rows: int, columns: int, options: ReadOptions) -> bool:
    """Whether a table of this shape is worth handing to ``as_matrix``."""
    return is_asked(options) or (not says_edges(options) and columns - 3 <= rows <= columns + 60)


def as_matrix(
    rows: Iterable[Row],
    name: str,
    format: str,
    options: ReadOptions,
    place: Callable[[int], str],
    text: bool = False,
) -> EdgeStream | None:
    """The graph of a table that is an adjacency matrix; None if it is to be read as edges.

    In ``text``, labels that all spell integers are integers. ``place`` names a row, counted from 0.
    A table that could be either is refused.
    """
    asked = is_asked(options)
    if not asked and says_edges(options):
        return None
    from vertexprog.io.matrices.framing import Misfit, square_of
    from vertexprog.io.matrices.square import Verdict

    try:
        square = square_of(rows, name, place, _LABELS.get(options.format or ""))
    except Misfit as misfit:
        if asked:
            raise InputError(str(misfit)) from None
        return None
    verdict = Verdict.MATRIX if asked else square.verdict()
    if verdict is Verdict.EDGES:
        return None
    if verdict is Verdict.EITHER:
        readings = {
            "it is a matrix": {"format": "matrix"},
            "each row is an edge": {"format": "edgelist"},
        }
        raise Doubt(f"{name} may be an adjacency matrix or a list of edges", readings)
    if square.undecided:
        readings = {
            "they are labels": {"format": "labelled-matrix"},
            "they are values": {"format": "unlabelled-matrix"},
        }
        raise Doubt(f"{name}: the matrix's first row and column may be labels or values", readings)
    return square.edges(name, format, options, text)


def resembles(rows: Iterable[Row]) -> bool:
    """Whether a table may be a matrix. It raises if the table is not even square."""
    from vertexprog.io.matrices.framing import square_of
    from vertexprog.io.matrices.square import Verdict

    return square_of(rows, "", str).verdict() is not Verdict.EDGES


def labelled_matrix(
    rows: Any,
    header: Sequence[Any],
    index: Sequence[Any] | None,
    name: str,
    format: str,
    options: ReadOptions,
    text: bool = False,
) -> EdgeStream | None:
    """The graph of a matrix whose labels come apart from its values, as a DataFrame's do."""
    counted = list(map(str, range(len(rows))))
    if index is None or len(index) != len(header) or list(map(str, index)) == counted:
        index = None
        if list(map(str, header)) == list(map(str, range(len(header)))):
            header = ()
        elif len(header) == len(rows) and all(is_number(str(label)) for label in header):
            index = header
    if index is not None:
        corner = "labels" if len(index) > 2 else None  # beside a word, numbers are labels
        header, rows = [corner, *header], [[at, *row] for at, row in zip(index, rows, strict=True)]
    rows = [header, *rows] if header else rows

    def place(row: int) -> str:
        return f"{name}, row {row + 1 - bool(header)}"

    return as_matrix(rows, name, format, options, place, text)


def in_table(
    names: Sequence[str],
    height: int | None,
    top: Callable[[int], list[Any]],
    name: str,
    format: str,
    options: ReadOptions,
) -> EdgeStream | None:
    """The graph of typed columns that are a matrix. ``top`` fetches so many of the first rows."""
    if not names:
        return None
    edges = has_usual_ends(names) or (has_ends(names) and len(names) < 4)
    if (edges and not is_asked(options)) or not may_be(height or len(names), len(names), options):
        return None
    rows, index = top(len(names) + 100), None  # more than a matrix can have
    if not may_be(len(rows), len(names), options):
        return None
    last = sorted(str(row[-1]) for row in rows)  # pandas stores an index as the last column
    if names[-1] == "__index_level_0__" or last == sorted(names[:-1]):
        names, index, rows = names[:-1], [row[-1] for row in rows], [row[:-1] for row in rows]
    if all(re.fullmatch(r"(_c?|f|column_?)[0-9]+", label) for label in names):  # given by default
        names = list(map(str, range(len(names))))
    return labelled_matrix(rows, names, index, name, format, options, text=True)
