"""A square of values: its cells and labels, how much it looks like a matrix, and its edges."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from enum import Enum, auto
from functools import cache
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np

from vertexprog.errors import InputError
from vertexprog.graph.edges import Direction, EdgeList, Reading, ReadOptions
from vertexprog.graph.stream import EdgeStream
from vertexprog.io.column_names import bare_name, has_usual_ends, is_weight
from vertexprog.io.columns import keeps_weights
from vertexprog.io.ids.labels import keys_of
from vertexprog.io.limits import EXACT_INTEGER
from vertexprog.io.refusals import shown
from vertexprog.io.spelling import MISSING, as_number, is_integer, is_run
from vertexprog.runtime.arrays import Array

_WIDE = 16  # columns, from which a square of bare numbers is no coincidence
BLANK, WORD, HUGE = math.inf, math.nan, -math.inf  # what stands for these cells among numbers
_SPELT = {"": BLANK, "∞": BLANK, "true": 1.0, "false": 0.0}

Row: TypeAlias = "Sequence[Any] | Array"


def numbers_in(row: Row) -> Array:
    if isinstance(row, np.ndarray) and row.dtype.kind in "biuf":
        values = row.astype(np.float64)
        if row.dtype.kind == "f" or values.max(initial=0) < EXACT_INTEGER:
            return np.where(np.isnan(values), BLANK, values)
    known = cache(number_of)  # most cells are spelt alike
    return np.array([known(cell) if type(cell) is str else number_of(cell) for cell in row])


def number_of(cell: Any) -> float:
    if isinstance(cell, str):
        if (spelt := _SPELT.get(cell.strip().lower())) is not None:
            return spelt
        cell = None if re.match(MISSING, cell.strip()) else as_number(cell)
    if isinstance(cell, Integral | np.bool_):
        return float(cell) if abs(int(cell)) <= EXACT_INTEGER else HUGE
    if isinstance(cell, Real | Decimal):
        return BLANK if math.isnan(cell) else float(cell)
    return BLANK if cell is None or type(cell).__name__ == "NAType" else WORD


def entries_of(values: Array) -> Array:
    """The values with 0 for every kind of blank."""
    return np.where(values == BLANK, 0, values)


def label_of(cell: Any) -> str:
    """A cell as a label to compare: empty if it is blank, and the same for 7, 7.0 and "7"."""
    if isinstance(cell, float | np.floating):
        return "" if math.isnan(cell) else str(cell).removesuffix(".0")
    return "" if cell is None else str(cell).strip()


def is_count(labels: Sequence[Any]) -> bool:
    """Whether labels are 0, 1, 2 and so on, or the same from 1."""
    return is_run(list(map(label_of, labels)))


class Verdict(Enum):
    EDGES = auto()
    EITHER = auto()
    MATRIX = auto()


@dataclass(frozen=True)
class Square:
    values: Array
    top: list[Any]  # the labels of the columns, if there are any
    side: list[Any]  # and of the rows
    corner: Any
    fault: Callable[[int, int], InputError]  # the error for a cell of ``values``
    undecided: bool  # whether the first row and column are values, as taken here, or labels
    half: bool  # only the lower triangle was written, so each entry goes both ways

    @property
    def matched(self) -> bool:
        """Whether the rows and the columns have the same labels."""
        top, side = (sorted(map(label_of, labels)) for labels in (self.top, self.side))
        return bool(top) and top == side

    def verdict(self) -> Verdict:
        values, size = self.values, len(self.values)
        words = np.isnan(values)
        if size < 2 or 2 * words.sum() >= values.size:
            return Verdict.EDGES
        if self.matched and (size > 3 or not is_count(self.top)):
            named = not words.any() and all(math.isnan(number_of(label)) for label in self.top)
            if size > 2 or named or number_of(self.corner) == BLANK:
                return Verdict.MATRIX
        names = [label_of(label) for label in (self.corner, *self.top)]
        if (
            words.any()
            or has_usual_ends(names)
            or any(len(name) > 1 and is_weight(name) for name in names)
        ):
            return Verdict.EDGES
        entries = entries_of(values)
        hollow, symmetric = not entries.diagonal().any(), np.array_equal(entries, entries.T)
        binary = bool(np.isin(entries, (0, 1)).all())
        if size > 3:
            bare = not self.top and (binary or size >= _WIDE)
            return Verdict.MATRIX if hollow or symmetric or bare else Verdict.EITHER
        if self.half or (hollow and (entries != entries.round())[:, :2].any()):  # no ids
            return Verdict.MATRIX
        if binary and self.top and self.side and np.isnan(numbers_in(self.side)).all():
            return Verdict.EITHER
        if size == 2:  # a matrix of 0 and 1 has the diameter of its rows, read as edges
            return Verdict.EITHER if hollow and symmetric and not binary else Verdict.EDGES
        even = symmetric and len(set(entries.diagonal())) == 1
        return Verdict.EITHER if hollow or even or binary else Verdict.EDGES

    def edges(self, name: str, format: str, options: ReadOptions, text: bool) -> EdgeStream:
        weighted = keeps_weights(name, True, options)
        rows, columns = np.nonzero((self.values != 0) & (self.values != BLANK))
        weight = self.values[rows, columns]
        if (unusable := ~((weight > 0) & (weight < 1e300)) if weighted else np.isnan(weight)).any():
            raise self.fault(int(rows[unusable.argmax()]), int(columns[unusable.argmax()]))
        labels, order = self._vertices(name)
        if self._ends_in_sums(labels[-1]):
            raise InputError(
                f"{name}: the last row and column, {shown(labels[-1])}, hold the sums of the "
                "others and are no vertex; remove them"
            )
        spelt = text and options.ids != "text"
        numbers = spelt or not any(isinstance(label, str) for label in labels)
        if numbers and all(is_integer(label_of(label)) for label in labels):
            labels = [int(label_of(label)) for label in labels]
        (keys,), names = keys_of([labels], lambda row: name)
        weighted = weighted and bool((weight != 1).any())
        used = ("row", "column", "value")[: 2 + weighted]
        direction = Direction.UNDIRECTED if self.half else Direction.UNSTATED
        reading = Reading(format, used, weighted, (), direction)
        src, dst = keys[rows], keys[order][columns]
        return EdgeStream.of(EdgeList(src, dst, weight if weighted else None, keys, names, reading))

    def _ends_in_sums(self, label: Any) -> bool:
        if not re.fullmatch(r"(grand )?totals?|all|sum", label_of(label).casefold()):
            return False
        entries = entries_of(self.values)
        return bool(entries.any()) and np.allclose(entries[:-1, :-1].sum(axis=0), entries[-1, :-1])

    def _may_pair(self) -> bool:
        """Whether each column, though labelled otherwise, seems to be the vertex of its row."""
        entries = entries_of(self.values)
        if len(entries) > 2 and np.array_equal(entries, entries.T) and not entries.diagonal().any():
            return True
        top = [bare_name(label_of(label)).removeprefix("to") for label in self.top]
        side = [bare_name(label_of(label)).removeprefix("from") for label in self.side]
        alike = all(a in (b, "x" + b) for a, b in zip(top, side, strict=True))
        return alike or is_count([re.sub("^[vx]", "", a) for a in top])  # as from R

    def _vertices(self, name: str) -> tuple[list[Any], Array]:
        """The label of each row, and for each column the row of the same vertex."""
        order = np.arange(len(self.values))
        for labels in (self.top, self.side):
            seen: set[str] = set()
            for label in map(label_of, labels):
                if not label or label in seen:
                    cause = f"the label {shown(label)} twice" if label else "a blank label"
                    raise InputError(f"{name}: the matrix has {cause}")
                seen.add(label)
        row_of = {label_of(label): row for row, label in enumerate(self.side)}
        if self.matched:
            return self.side, np.array([row_of[label_of(label)] for label in self.top])
        if self.top and self.side and not (is_count(self.top) or is_count(self.side)):
            if any(row_of.get(label_of(label), at) != at for at, label in enumerate(self.top)):
                odd = next(label for label in self.top if label_of(label) not in row_of)
                raise InputError(f"{name}: the matrix has a column {shown(odd)}, but no such row")
            if not self._may_pair():
                raise InputError(
                    f"{name}: the rows ({shown(self.side[0])}, ...) and the columns "
                    f"({shown(self.top[0])}, ...) have different labels. If they are the two sides "
                    "of a bipartite graph, list its edges instead; if not, label them alike"
                )
        by_top = self.top and (not self.side or (is_count(self.side) and not is_count(self.top)))
        return (self.top if by_top else self.side) or order.tolist(), order
