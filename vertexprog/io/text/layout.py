"""The description of a file with one edge a line, and the rules that such lines follow.

A format turns the head of a file into a ``LineLayout``. The compiled reader and the Spark reader
both work from that layout, and both call this module to put a fault into words.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace

from vertexprog.errors import InputError
from vertexprog.graph.edges import Direction, Reading
from vertexprog.io import limits
from vertexprog.io.columns import Columns
from vertexprog.io.limits import shown
from vertexprog.io.text import cells
from vertexprog.io.text.cells import ARROW, BLANKS, comment_hint, split, unquoted
from vertexprog.io.text.counts import Counts
from vertexprog.io.text.decoding import COMMENT_OR_EDGE, NUL_BYTE

# The writer puts an apostrophe before an id that a spreadsheet would run as a formula.
FORMULA = r"'*[=+\-@\t]"


@dataclass(frozen=True)
class LineLayout:
    format: str
    separator: str
    width: int  # fields in a record; more may follow if they are empty
    columns: Columns
    preamble: tuple[bytes, ...] = ()  # the lines above the first record
    header: bytes = b""  # a line to skip wherever it recurs
    marks: str = "#%"  # the characters that open a comment
    tag: str = ""  # the letter that opens a record
    vertices: int | None = None  # ids run from 1 to this
    records: int | None = None  # promised by the header
    exact: bool = True  # more records than promised are a fault too
    promise: str = ""  # where those two counts are stated
    bipartite: bool = False  # the two columns number different vertices
    vertex_file: str | None = None  # where the vertices may be listed, one a line
    notes: tuple[str, ...] = ()
    direction: Direction = Direction.UNSTATED
    arrow: bool = False  # the second field of each record is an arrow
    sense: int | None = None  # a column that says whether a record is reversed, or goes both ways
    events: bool = False  # the weight's column only says whether an edge is added or removed
    counts: Counts | None = None  # first rows that may count the others
    uncounted: tuple[bytes, ...] = ()  # the preamble if they do
    thousands: str = ""  # the mark between the thousands of a weight
    may_group: bool = False  # the first weights leave open whether a mark stands between thousands
    ids: frozenset[str] = frozenset()  # the ends of the first records, if they may be text
    hint: str = ""  # what else the file may be, to add to the fault of a line

    @property
    def weighted(self) -> bool:
        return self.columns.weight is not None and not self.events

    def reading(self, notes: Sequence[str] = ()) -> Reading:
        columns = self.columns if self.weighted else replace(self.columns, weight=None)
        reading = columns.reading(self.format, (*self.notes, *notes))
        return replace(reading, direction=self.direction)

    def given(self, records: int) -> LineLayout:
        """The layout once the records are counted. If its preamble has grown, read again."""
        if self.counts is None:
            return self
        skipped, note = self.counts.judge(records)
        preamble = self.uncounted if skipped else self.preamble
        notes = (*self.notes, note) if note else self.notes
        return replace(self, preamble=preamble, notes=notes, counts=None)

    def grouped_by(self, mark: str) -> LineLayout:
        note = f"{mark!r} in a weight is read as a thousands mark, since only that fits them all"
        return replace(self, thousands=mark, notes=(*self.notes, note))

    @property
    def integer_ids(self) -> bool:
        return self.vertices is not None or self.bipartite


VERTEX_LIST = LineLayout("vertex list", BLANKS, 1, Columns(0, 0, None, ("id",)))


def explain(line: str, layout: LineLayout) -> str:
    """Why a line that a reader has rejected is no record."""
    if "\0" in line:
        return NUL_BYTE
    fields = split(line.removeprefix("\ufeff"), layout.separator)
    if fields is None:
        return f"{cells.OPEN_QUOTE} {shown(line)}"
    if layout.tag and fields[0].lower() != layout.tag:
        return f"expected a line that opens with {layout.tag!r}, found {shown(line)}"
    if len(fields) < layout.width or any(fields[layout.width :]):
        found = f"expected {layout.width} fields, found {len(fields)} in {shown(line)}"
        lacks_weight = layout.columns.weight == len(fields) == layout.width - 1
        hint = comment_hint(line) or layout.hint
        return (f"the weight is missing: {found}" if lacks_weight else found) + hint
    if layout.arrow and not re.fullmatch(ARROW, unquoted(fields[1])):
        return f"expected an arrow between the ends, as on other lines, found {shown(line)}"
    for field in (fields[layout.columns.src], fields[layout.columns.dst]):
        if not unquoted(field):
            return f"a vertex id is blank in {shown(line)}"
        if layout.integer_ids:
            number = re.fullmatch(r'([1-9][0-9]{0,17})(?:\.0+)?|"([1-9][0-9]{0,17})"', field)
            limit = 10**18 if layout.vertices is None else layout.vertices
            if not number or int(number[1] or number[2]) > limit:
                return f"the vertex {shown(field)} is not an integer from 1 to {limit:,}"
    if layout.columns.weight is not None:
        cell, mark = unquoted(fields[layout.columns.weight]), layout.thousands
        weight = cells.read_weight(cells.ungrouped(cell, mark) if mark else cell)
        if mark and isinstance(weight, str) and cells.is_number(cell):
            return f"the weight {shown(cell)} does not fit the others' marks; {cells.ONE_MARK}"
        if layout.events and limits.weight_fault(weight):
            removes = isinstance(weight, int | float) and weight < 0
            return (
                f"{shown(line)} {'removes an edge' if removes else 'has no +1 or -1'}; a dynamic "
                "network is a history of changes, so list the edges of one moment instead"
            )
        if fault := limits.weight_fault(weight):
            return _advised(fault.replace("missing", "blank"), fields, layout) + comment_hint(line)
    return f"cannot read {shown(line)}"


def _advised(fault: str, fields: list[str], layout: LineLayout) -> str:
    """A weight's fault, with ``--unweighted`` only if the line is an edge like the first ones."""
    src, dst, weight = (unquoted(fields[column]) for column in layout.columns.used)
    others = layout.ids - {src, dst}
    if others and all(map(cells.is_number, others)) and not all(map(cells.is_number, (src, dst))):
        return f"{fault}, and the ends are unlike the others; if it is no edge, open it with #"
    if weight in layout.ids and not cells.is_number(weight):
        return f"{fault}, but a vertex; list one edge a line, and quote an id that has a separator"
    return limits.with_way_out(fault)


def thousands_of(line: str, layout: LineLayout) -> str:
    """The thousands mark in the weight of a rejected line, if the layout does not have one."""
    fields, column = split(line, layout.separator) or [], layout.columns.weight
    known = layout.thousands or column is None or len(fields) < layout.width
    return "" if known else cells.thousands_in(fields[column or 0])


def settle(
    layout: LineLayout, records: int, seen: Collection[str], where: Callable[[str], str]
) -> list[str]:
    """Refuse what only the whole file shows to be in doubt, or to break its header's promise.

    ``seen`` holds the kinds of line that occurred: a "lookalike" comment, a "text" id, and a "null"
    word among ids that are otherwise all integers. ``where`` places the first of a kind. Lesser
    doubts come back as notes: a comment that is only "shaped" like a record, and a "point" or a
    "comma" that could mark thousands in every weight that has it.
    """
    if "null" in seen:
        raise InputError(f"{where('null')}: a vertex id is null, among ids that are all integers")
    opens_with_id = 0 in (layout.columns.src, layout.columns.dst)
    likely_edge = "text" in seen or not opens_with_id or not (records or layout.vertex_file)
    if "lookalike" in seen and not layout.integer_ids and likely_edge:
        cause = "this line may be a comment or an edge"
        raise InputError(f"{where('lookalike')}: {cause}; {COMMENT_OR_EDGE}")
    promised = layout.records
    if promised is not None and (records < promised or (layout.exact and records > promised)):
        cause = "it may be truncated" if records < promised else "it may be two files joined"
        way_out = "" if layout.exact else " (delete that line if the cut is intended)"
        raise InputError(
            f"{layout.promise}: the header promises {promised:,} entries, but the file has "
            f"{records:,}; {cause}{way_out}"
        )
    if layout.vertices is not None:
        limits.check_declared(layout.vertices, records, layout.promise)
    notes = []
    if "shaped" in seen and not layout.integer_ids:
        notes.append(
            f"{where('shaped')}: this line is skipped as a comment, though it has the shape of an "
            f"edge, and so is any like it; {COMMENT_OR_EDGE}"
        )
    for mark in cells.MARK_NAMES.values() if layout.may_group and not layout.thousands else ():
        if mark in seen and f"decimal {mark}" not in seen:
            notes.append(
                f"{where(mark)}: the {mark} in this weight is read as a decimal mark, but may mark "
                f"thousands, as may every other; if it does, remove the {mark}s"
            )
    return notes
