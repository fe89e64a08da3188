"""Adjacency lists: a vertex, then its neighbours. There are no weights.

NetworkX writes an undirected edge once, just as it writes an arc, so only an arrow after the vertex
tells the direction. A colon may stand there too, and in Cytoscape's SIF a relation does. An id may
hold any mark, so the separator is the one under which most neighbours have a line of their own.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import combinations
from typing import Any, NamedTuple

from vertexprog.errors import InputError
from vertexprog.graph.edges import Direction
from vertexprog.graph.stream import EdgeStream, Watch
from vertexprog.io import formats
from vertexprog.io.columns import Columns, keeps_weights
from vertexprog.io.direction_column import ARROWS, BOTH, DirectionColumn
from vertexprog.io.files import File
from vertexprog.io.flags import SEPARATORS
from vertexprog.io.refusals import Doubt, shown
from vertexprog.io.row_rules import Rules
from vertexprog.io.spelling import is_integer
from vertexprog.io.text.decoding import Head, text_lines
from vertexprog.io.text.dialect import BLANKS, Dialect
from vertexprog.io.text.layout import TextLayout

NAMES = ("adjlist", "sif")
_VERTEX = r'\s*("[^"]*"|[^\s",;|]+?)\s*'
_COLON = r":(?=\s|$)|(?<=\d):(?=\d+(?:[ ,]|$))"
_ARROW = r"(<?(?:-{1,3}|={1,3})>|[→←↔]|(?<=\s)(?:<?-{1,3}|<?={1,3})(?=\s|$))"
_NO_ID = re.compile(r"[(\[{][^)\]}]*|\{.*|\[.*\]|<?[-=]+>|<-+|--+|[→←↔]")
_WEIGHTED = re.compile(r"\(?[0-9]+[.,:;(][0-9. ]+\)?")
_ONLY_IDS = "an adjacency list has only ids, with no weights, attributes or brackets"


class _Line(NamedTuple):
    place: str
    ids: list[str]  # the vertex, then its neighbours
    arrow: str = ""


def claim(head: Head) -> int:
    if _is_stamped(head):
        return formats.BY_CONTENT
    return formats.BY_NAME if head.suffix in NAMES else formats.NO


def _is_stamped(head: Head) -> bool:
    """Whether it opens with the comments that NetworkX writes."""
    return bool(re.match(r"#.*\n# GMT \w{3} \w{3} .*\d{4}\s*\n", "\n".join(head.lines[:3])))


def read(files: Sequence[File], head: Head, watch: Watch) -> EdgeStream:
    options, sif = head.options, (head.options.format or head.suffix) == "sif"
    keeps_weights(head.name, False, options)
    comment = re.compile(
        r"\s*(#|%(\s|%|$))" if options.comments is None else Dialect.of(" ", options).comment
    )
    texts = [
        (f"{file.name}, line {number}", text)
        for file in files
        for number, text in text_lines(file, options)
        if text.strip() and not comment.match(text)
    ][bool(options.header) :]
    if sif:
        dialect = Dialect("\t" if any("\t" in text for _, text in texts) else BLANKS)
        rows = [(place, list(filter(None, dialect.cells(text, place)))) for place, text in texts]
        for place, _ in (row for row in rows if len(row[1]) == 2):
            raise InputError(f"{place}: expected a vertex, a relation and the neighbours")
        lines = [_Line(place, cells[:1] + cells[2:]) for place, cells in rows if cells]
    else:
        sample = [text for _, text in texts[:2000]]
        opening = _opening(sample)
        marks = SEPARATORS.get(options.separator or "", options.separator) or _marks(
            sample, opening
        )
        lines = [line for at, text in texts if (line := _line(text, opening, marks, at)).ids]
        _check_neighbours(lines, _is_stamped(head))
        if not _is_stamped(head) and lines[1:] and options.header is options.skip_rows is None:
            _check_top(lines, int(lines[0].place.rpartition(" ")[2]))
    return _graph(lines, "sif" if sif else "adjlist", head, watch)


def _graph(lines: list[_Line], format: str, head: Head, watch: Watch) -> EdgeStream:
    from vertexprog.io.buffers import texts_to_arrow
    from vertexprog.io.text.lines import Piece, stream_pieces
    from vertexprog.io.validate import Checked, checked_or_refused

    arrows = {line.arrow for line in lines if line.arrow}
    one_way = any(ARROWS[arrow] != BOTH for arrow in arrows)
    ways = DirectionColumn(2, ARROWS, "{} is no arrow") if one_way else None
    direction = Direction.of(one_way) if arrows else Direction.UNSTATED
    columns = Columns(0, 1, None, ("vertex", "neighbour"), ways, direction)
    edges = [
        (line.ids[0], other, line.arrow or "->", line) for line in lines for other in line.ids[1:]
    ]
    alone = [(line.ids[0], line.ids[0], "->", line) for line in lines if not line.ids[1:]]

    def sound(rows: list[Any], rules: Rules) -> Checked:
        cells = [texts_to_arrow([row[column] for row in rows]) for column in columns.read]
        return checked_or_refused(cells, rules, lambda row: rows[row][3].place)

    def pieces(rules: Rules, seen: object) -> Iterator[Piece]:
        yield Piece(sound(edges, rules), len(edges), edges[-1][:2] if edges else ())

    layout = TextLayout(format, Dialect(BLANKS), columns)
    graph = stream_pieces(pieces, head, layout, watch, lambda rules: [sound(alone, rules)])
    assert graph is not None
    return graph


def _marks(lines: list[str], opening: re.Pattern[str]) -> str:
    """The separator, or two of them, as in ``a,b;c``."""
    text = re.sub(r'"[^"]*"|\([^()]*\)|\s#\s.*', "", "\n".join(lines))
    spaced = re.search(r"^\s*[0-9]+ +[0-9]", text, re.MULTILINE)
    usual = next((mark for mark in ";|," if mark in text and not spaced), BLANKS)
    if "\t" in text:
        usual = "\t" if re.search(r"[^\W\d] \w", text) else BLANKS  # names may hold spaces

    def rows(marks: str) -> list[list[str]]:
        with suppress(InputError):
            return [_line(line, opening, marks, "").ids for line in lines]
        return []

    def links(marks: str) -> tuple[int, int]:
        """The neighbours that have a line of their own, and the fewer that have none the better."""
        table = rows(marks)
        starts, others = {row[0] for row in table if row}, {c for row in table for c in row[1:]}
        return len(starts & others), -len(others - starts) if starts & others else 0

    edgeless = {len(row) for row in rows(usual)} == {1}  # then any mark may be the separator
    marks = sorted({usual, *re.findall(r"[^\w\n]" if edgeless else "[ \t;|,:]", text)})[:9]
    weights = re.search("[0-9][,;|][0-9]", text)  # as in 0 1,5 2,7
    pairs = combinations([m for m in marks if m in ",;|" or (m == BLANKS and not weights)], 2)
    return max([usual, *marks, *map("".join, pairs)], key=links) if marks[1:] else usual


def _opening(lines: list[str]) -> re.Pattern[str]:
    """A vertex and the mark after it. In ``a:b,c`` that is a colon, if no other id has one."""
    bare = all(re.fullmatch(r"\s*[^\s:,;|]+:[^:]*", line) for line in lines)
    return re.compile(f"{_VERTEX}(?:{':' if bare else _COLON}|{_ARROW})")


def _line(line: str, opening: re.Pattern[str], marks: str, place: str) -> _Line:
    text = re.sub(r"\s#\s[^\"]*$", "", line)
    opened = marks != ":" and opening.match(text)
    cells = Dialect(marks[0]).cells(text[opened.end() :] if opened else text, place)
    cells = [piece.strip() for c in cells for piece in (c.split(marks[1]) if marks[1:] else [c])]
    cells = [opened[1].strip('"'), *cells] if opened else cells
    if any(cells) and not cells[0]:
        raise InputError(f"{place}: a vertex id is blank in {shown(line)}")
    for cell in cells:
        if _NO_ID.fullmatch(cell) or (cells[0].isdigit() and _WEIGHTED.fullmatch(cell)):
            raise InputError(f"{place}: {shown(cell)} is no vertex id; {_ONLY_IDS}")
    return _Line(place, list(filter(None, cells)), (opened and opened[2]) or "")


def _check_neighbours(lines: list[_Line], stamped: bool) -> None:
    """NetworkX gives every vertex a line, and does not quote an id that holds the separator."""
    listed = {line.ids[0] for line in lines}
    words = stamped and not all(map(str.isdigit, listed))
    for place, cell in ((place, c) for place, ids, _ in lines for c in ids if c not in listed):
        if words:
            raise InputError(
                f"{place}: {shown(cell)} has no line of its own, so the file is cut short, or an "
                "id holds the separator; write the graph with another delimiter, or as GraphML"
            )
        if (joined := re.fullmatch(r"(.+?)[:=,(].+", cell)) and joined[1] in listed and lines[1:]:
            raise InputError(f"{place}: {shown(cell)} may not be one id; {_ONLY_IDS}")
        if cell == "-1" and all(line.ids[-1] == "-1" for line in lines[1:]):
            raise InputError(f"{place}: -1 ends every line, so it is no vertex; remove it")


def _check_top(lines: list[_Line], number: int) -> None:
    (place, first, _), *below = lines
    entries = sum(len(line.ids) - 1 for line in below)
    counts = first in ([str(len(below)), f"{count:.0f}"] for count in (entries, entries / 2))
    numbers = [all(map(is_integer, line.ids)) for line in lines]
    if counts or (not numbers[0] and all(numbers[1:])):
        readings = {"it is a header": {"skip_rows": number}, "it is a vertex": {"header": False}}
        raise Doubt(f"{place}: {shown(' '.join(first))} may be a header or a vertex", readings)
