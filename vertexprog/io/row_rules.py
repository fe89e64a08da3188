"""The rules by which a row's cells become an edge, and the words for a row that breaks them."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

from vertexprog.errors import InputError
from vertexprog.graph.edges import Direction, Reading, ReadOptions
from vertexprog.io import spelling
from vertexprog.io.columns import HOPS, Columns
from vertexprog.io.direction_column import BACKWARD, FORWARD, UNKNOWN, DirectionColumn
from vertexprog.io.limits import EXACT_INTEGER
from vertexprog.io.refusals import Doubt, Flags, shown

NO_EDGE: dict[str, Flags] = {"such a row has no edge": {"missing_end": "no-edge"}}


@dataclass(frozen=True)
class Rules:
    options: ReadOptions
    weighted: bool
    ways: DirectionColumn | None = None
    oriented: bool = False  # each row becomes the arcs that its direction column states
    spelt: bool = False  # the ids come from a text file, so their spelling tells their type
    objects: bool = False  # the ids are Python objects, so any that is not null will do
    id_type: Any = None  # in Arrow; None while all ids are 64-bit integers
    vertices: int | None = None  # the ids are integers from 1 to this
    decimal: str = "."
    thousands: str = ""

    @classmethod
    def of(cls, columns: Columns, options: ReadOptions) -> Rules:
        rules = cls(options, columns.weight is not None, columns.ways).with_stated_marks()
        directs = columns.ways is not None and columns.ways.directs
        return rules.orienting() if directs and options.directed else rules

    def with_stated_marks(self) -> Rules:
        if not self.options.decimal and not self.options.thousands:
            return self
        decimal, thousands, _ = spelling.marks_of((), "", self.options)
        return replace(self, decimal=decimal, thousands=thousands)

    @property
    def awaits_arcs(self) -> bool:
        """Whether a row that runs one way would change the reading."""
        return self.options.directed is None and not self.oriented

    def orienting(self) -> Rules:
        return replace(self, oriented=True)

    def reading(self, reading: Reading) -> Reading:
        return replace(reading, direction=Direction.DIRECTED) if self.oriented else reading

    def explain(self, place: str, row: Sequence[Any], ids: Sequence[Any] = ()) -> InputError:
        """Why a row is no edge. ``ids`` are the ends of the first rows, if they are known."""
        src, dst, *rest = (c.strip(spelling.PADDING) if type(c) is str else c for c in row)
        if not self.spelt:
            place = f"{place}: the edge from {shown(src)} to {shown(dst)}"
        if self.ways and self.ways.of(rest[-1]) == UNKNOWN:
            return InputError(f"{place}: {self.ways.complaint.replace('{}', shown(rest[-1]))}")
        for end in (src, dst):
            if end is None or end != end or end == "":
                return Doubt(f"{place}: a vertex id is null or blank", NO_EDGE)
            if self.vertices is not None:
                number = spelling.as_number(end) if re.match(spelling.WHOLE, end) else 0
                if not 1 <= number <= self.vertices:
                    wanted = f"an integer from 1 to {self.vertices:,}"
                    return InputError(f"{place}: the vertex {shown(end)} is not {wanted}")
            inexact = isinstance(end, float) and not abs(end) <= EXACT_INTEGER
            if not self.objects and (inexact or (isinstance(end, float | Decimal) and end % 1)):
                return InputError(
                    f"{place}: a numeric id must be whole, and at most 2^53 if it is a float "
                    "(--src and --dst choose the id columns)"
                )
        weight = spelling.as_number(rest[0], self.decimal, self.thousands) if self.weighted else 1
        if cause := weight_fault(weight):
            if self.spelt and any(re.match(spelling.MISSING, end) for end in (src, dst)):
                return Doubt(f"{place}: an end may be missing, and {cause}", NO_EDGE)
            return self._bad_weight(f"{place}: {cause}", weight, (src, dst), ids)
        if self.ways and self.ways.of(rest[-1]) in (FORWARD, BACKWARD):
            return self.ways.doubt(place)
        return InputError(f"{place}: {shown(list(row))} is no edge")

    def _bad_weight(
        self, cause: str, weight: Any, ends: Sequence[Any], ids: Sequence[Any]
    ) -> InputError:
        """Say what was seen, and offer hops only where the row is an edge like the others."""
        readings: dict[str, Flags] = {}
        others = set(ids) - set(ends)
        if isinstance(weight, str):
            for decimal, thousands in (".,", ",.", ". ", ", ", ".'"):
                if re.match(spelling.number_pattern(decimal, thousands), weight):
                    meaning = f"it is {spelling.as_number(weight, decimal, thousands)}"
                    readings.setdefault(meaning, {"decimal": decimal, "thousands": thousands})
            if readings:
                return Doubt(f"{cause} with the decimal mark {self.decimal!r}", readings)
            if spelling.is_quantity(weight):
                return InputError(f"{cause}; write it with no unit, and with one kind of mark")
            if weight in others:
                return InputError(f"{cause}, but a vertex; list one edge a line")
        if (
            others
            and all(map(spelling.is_number, others))
            and not all(map(spelling.is_number, ends))
        ):
            return InputError(f"{cause}, and the ends are unlike the others")
        if self.options.weight is not None:
            return InputError(f"{cause}; --unweighted in place of --weight counts hops")
        return Doubt(cause, {"the weights do not matter": HOPS})


def weight_fault(weight: object) -> str | None:
    """What is wrong with a weight given as a Python number, if anything."""
    if weight is None:
        return "the weight is missing"
    if isinstance(weight, bool) or not isinstance(weight, int | float):
        return f"the weight {shown(weight)} is not a number"
    if isinstance(weight, float) and not math.isfinite(weight):
        return f"the weight {weight} is not finite"
    if weight < 0:
        return f"the weight {weight} is negative"
    if isinstance(weight, int) and weight > EXACT_INTEGER:
        return f"the integer weight {weight} is above 2^53, where sums stop being exact"
    return None


class Again(Exception):
    """The reading must start anew, under these rules."""

    def __init__(self, rules: Rules) -> None:
        self.rules = rules
