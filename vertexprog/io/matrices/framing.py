"""Taking a table apart into titles, labels and a square of values.

Labels that are words are easy to tell from values. Labels that are numbers are the hard case: with
a blank corner and a blank diagonal, they look just like the edges of a first vertex that is joined
to all the others.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from enum import Enum, auto
from itertools import chain, islice
from typing import Any

import numpy as np

from vertexprog.errors import InputError
from vertexprog.io.limits import TITLE_ROWS
from vertexprog.io.matrices import square
from vertexprog.io.matrices.square import BLANK, Row, entries_of, is_count, label_of, number_of
from vertexprog.io.refusals import empty, shown
from vertexprog.io.row_rules import weight_fault
from vertexprog.io.spelling import as_number
from vertexprog.runtime.arrays import Array

_DIAGONAL = frozenset("*xX×\\/–—")  # what people write there


class Misfit(InputError):
    """Why a table is no matrix."""


class _Border(Enum):
    """What the first row and column of a square table hold."""

    LABELS = auto()
    EITHER = auto()
    VALUES = auto()


@dataclass(frozen=True)
class _MatrixLine:
    """A row as numbers, with the few cells that may be needed as they were."""

    number: int
    values: Array
    label: Any
    odd: dict[int, Any]  # the first cells that are no usable numbers


def square_of(
    rows: Iterable[Row], name: str, place: Callable[[int], str], labelled: bool | None = None
) -> square.Square:
    """The matrix in a table. ``labelled`` is the user's word on whether it has labels."""
    rows, half = _squared(iter(rows))
    titles, first, lines = _lines(rows, name, place)
    grid = np.stack([line.values for line in lines])
    filled = grid != BLANK
    # Blank rows and last columns are padding, unless they are vertices that make the square whole.
    whole = grid.shape[0] == grid.shape[1] and np.isin(grid.diagonal(), (0, BLANK)).all()
    if not whole or (len(grid) < 4 and filled.any(axis=1).all()):
        used = filled.any(axis=1)
        width = int(np.flatnonzero(filled.any(axis=0)).max(initial=0)) + 1
        lines = [line for line, kept in zip(lines, used, strict=True) if kept]
        grid, first = grid[used, :width], first[:width]
    side, (height, width) = [line.label for line in lines], grid.shape
    diagonal = [(height - k, width - k) for k in range(1, min(height, width) + 1)]
    marked = [(r, c) for r, c in diagonal if str(lines[r].odd.get(c)).strip() in _DIAGONAL]
    if len(marked) > 1 and marked[: len(diagonal) - 1] == diagonal[:-1]:
        grid[tuple(zip(*marked, strict=True))] = BLANK
    border = None
    if labelled is not None:
        above, beside = labelled and height >= width, labelled and width >= height
    elif height == width:
        border = _border(first[1:], side[1:], grid)
        above = beside = border is _Border.LABELS
    else:
        above = height == width + 1 and _labels_one_side(first, grid)
        beside = width == height + 1 and _labels_one_side(side, grid.T)
    down, right = int(above), int(beside)
    size = height - down
    if size != width - right or not size:
        spare = labelled is None and abs(height - width) == 1
        kind = "row" if height > width else "column"
        way_out = f" (if the first {kind} holds labels, pass --format labelled-matrix)" * spare
        raise Misfit(f"{name}: {height:,} rows of {width:,} values are no square matrix{way_out}")
    for number, title in titles:
        if math.isfinite(count := number_of(title)) and count != size:
            raise Misfit(f"{place(number)}: {shown(title)} is not the matrix's size, {size:,}")
    values = grid[down:, right:]

    def fault(row: int, column: int) -> InputError:
        line, value = lines[row + down], values[row, column]
        cell = line.odd.get(column + right, f"{value:g}")
        cause = weight_fault(as_number(cell)) or f"{cell} is too large for a length"
        at = f"{place(line.number)}, column {column + right + 1}"
        return InputError(f"{at}: {cause}; in a matrix, 0 or a blank stands for no edge")

    top, corner = (first[right:], side[0]) if above else ([], None)
    side = side[down:] if beside else []
    if top and side:
        top, side = _completed(top, side), _completed(side, top)
    return square.Square(values, top, side, corner, fault, border is _Border.EITHER, half)


def _squared(rows: Iterator[Row]) -> tuple[Iterator[Row], bool]:
    """The rows, filled out with blanks if they are a lower triangle, and whether they are."""
    start = list(islice(rows, TITLE_ROWS + 2))
    at = len(start) - 1
    while at > 0 and len(start[at - 1]) == len(start[at]) - 1 > 0:
        at -= 1
    if len(start) - at < 3 or len(start[at]) > 2:
        return chain(start, rows), False
    half = [list(row) for row in chain(start[at:], rows)]
    even = all(len(row) == len(half[0]) + step for step, row in enumerate(half))
    hollow = even and not any(0 < number_of(row[-1]) < BLANK for row in half[1:])
    # Only a first row with nothing but its label shows that the diagonal is left out.
    if not hollow and not (even and len(half[0]) == 1 and math.isnan(number_of(half[1][0]))):
        return chain(start[:at], half), False
    half = half if hollow else [[*row, 0] for row in half]
    return chain(start[:at], (row + [None] * (len(half[-1]) - len(row)) for row in half)), True


def _completed(labels: list[Any], others: list[Any]) -> list[Any]:
    """One blank label is the one that only the other side has, or else it gets a name."""
    texts = list(map(label_of, labels))
    spare = [label for label in others if label_of(label) not in texts] or ["(blank)"]
    if texts.count("") != 1 or len(spare) > 1:
        return labels
    return [label if text else spare[0] for label, text in zip(labels, texts, strict=True)]


def _border(top: list[Any], side: list[Any], grid: Array) -> _Border:
    """Whether ``top`` and ``side``, which lie around the corner of ``grid``, are labels."""
    if not top:
        return _Border.VALUES
    words, corner, inner = np.isnan(grid), grid[0, 0], grid[1:, 1:]
    named = len(top) > 1 and min(words[0, 1:].sum(), words[1:, 0].sum()) >= len(top) - 1
    if words[0, 0] or words[0, 1:].all() or words[1:, 0].all() or named:
        return _Border.LABELS
    matched = set(map(label_of, top)) == set(map(label_of, side))
    if corner == BLANK and not matched and _nearly_labels(grid[0, 1:], grid[1:, 0]):
        return _Border.EITHER
    if not (_distinct(top) and _distinct(side)):
        return _Border.VALUES
    if words[0].any():
        return _Border.LABELS if corner == BLANK else _Border.VALUES
    counted = is_count(top) and is_count(side)
    if corner == BLANK and not (inner.diagonal() == BLANK).any():
        return _Border.LABELS  # as values, the corner would be written like the diagonal
    if not (_integers(grid[0, 1:]) and _integers(grid[1:, 0])):
        return _Border.VALUES
    entries = entries_of(inner)
    complete = np.count_nonzero(entries) >= len(top) * (len(top) - 1)
    if corner != BLANK:
        likely = len(top) > 2 and (counted or (matched and not complete))
        return _Border.EITHER if likely else _Border.VALUES
    if not (matched or is_count(top) or is_count(side)):
        return _Border.VALUES
    if (matched or is_count(side)) and not (grid[0].all() and grid[:, 0].all()):
        return _Border.LABELS  # where no edge is a blank, a 0 is no value
    return _Border.LABELS if counted and len(top) > 2 and not complete else _Border.EITHER


def _nearly_labels(top: Array, side: Array) -> bool:
    """Whether these would be the same labels but for one that is lost or spelt otherwise."""
    whole = any(_integers(each) and len(set(each)) == len(each) for each in (top, side))
    return len(top) > 3 and whole and int((top != side).sum()) < 2


def _labels_one_side(labels: list[Any], grid: Array) -> bool:
    """Whether the one row that ``grid`` has too many, its first, holds labels."""
    if np.isnan(grid[0]).any() or is_count(labels):
        return True
    entries = entries_of(grid[1:])
    signs = [not entries.diagonal().any(), np.array_equal(entries, entries.T)]
    shaped = any(signs) if len(labels) > 3 else len(labels) == 3 and all(signs)
    return shaped and bool(entries.any()) and _distinct(labels) and _integers(grid[0])


def _distinct(labels: list[Any]) -> bool:
    return len(set(map(label_of, labels)) - {""}) == len(labels)


def _integers(values: Array) -> bool:
    return bool(((values == values.round()) & (values != BLANK)).all())


def _lines(
    rows: Iterator[Row], name: str, place: Callable[[int], str]
) -> tuple[list[tuple[int, Any]], list[Any], list[_MatrixLine]]:
    """The first cell of each title, the first row that is not blank, and the rows as numbers."""
    start = list(islice(rows, TITLE_ROWS + 2))
    width = max((len(row) for row in start[len(start) // 2 :]), default=0)
    titles: list[tuple[int, Any]] = []
    first: list[Any] = []
    lines: list[_MatrixLine] = []
    for number, row in enumerate(chain(start, rows)):
        if not first and any(map(label_of, row)):
            word, alone = math.isnan(number_of(row[0])), not any(map(label_of, row[1:]))
            title = word and (alone or len(row) not in (width - 1, width))
            twice = len(row) == 2 < width and label_of(row[0]) == label_of(row[1])
            if number < TITLE_ROWS and width > 1 and (title or twice or len(row) == 1):
                titles.append((number, row[0]))
                lines.clear()
                continue
            row = first = [None, *row] if len(row) == width - 1 else list(row)  # as R writes it
        if len(row) != width:
            if any(map(label_of, row)):
                raise Misfit(f"{place(number)}: expected {width:,} values, found {len(row):,}")
            continue
        if len(lines) > width + 2 * TITLE_ROWS:
            raise Misfit(f"{place(number)}: too many rows for a matrix of {width:,} columns")
        values = square.numbers_in(row)
        odd = {at: row[at] for at in np.flatnonzero(~(values > square.HUGE))[:2].tolist()}
        lines.append(_MatrixLine(number, values, row[0] if width else None, odd))
    if not first:
        raise Misfit(str(empty(name)))
    return titles, first, lines
