"""Adjacency lists, as NetworkX's ``write_adjlist`` writes them: a vertex, then its neighbours.

A colon or an arrow may follow the vertex. There are no weights. NetworkX writes an undirected edge
once, just as it writes an arc, so only arrows tell the direction. An id may hold any mark, so the
separator is the one under which the most neighbours have a line of their own.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from vertexprog.errors import InputError
from vertexprog.graph.edges import Direction, EdgeList, Reading, ReadOptions
from vertexprog.io import formats
from vertexprog.io.columns import keeps_weights
from vertexprog.io.files import File
from vertexprog.io.limits import shown
from vertexprog.io.text.cells import ARROW, BLANKS, fields_of, is_integer, is_one_way, unquoted
from vertexprog.io.text.decoding import Head, read_head, text_lines
from vertexprog.io.text.separators import links_in

NAMES = ("adjlist", "adjacency-list")
_VERTEX = r'\s*("[^"]*"|[^\s",;|]+?)\s*'
_COLON = r":(?=\s|$)|(?<=\d):(?=\d+(?:[ ,]|$))"
_ARROW = rf"(<?[-=]+>|[→←↔]|(?<=\s){ARROW}(?=\s|$))"
_NO_ID = re.compile(r"[(\[{][^)\]}]*|\{.*|\[.*\]|<?[-=]+>|<-+|--+|[→←↔]")
_WEIGHTED = re.compile(r"\(?[0-9]+[.,:;(][0-9. ]+\)?")
_ONLY_IDS = "an adjacency list has only ids, with no weights, attributes or brackets"


class _Line(NamedTuple):
    place: str
    ids: list[str]  # the vertex, then its neighbours
    arrow: str  # empty if there is none


def claim(head: Head) -> int:
    stamped = len(head.lines) > 2 and re.fullmatch(rb"# GMT \w{3} \w{3} .*\d{4}\s*", head.lines[1])
    if stamped and head.lines[0].startswith(b"#"):
        return formats.BY_CONTENT
    return formats.BY_NAME if head.suffix == "adjlist" else formats.NO


def read(files: Sequence[File], options: ReadOptions) -> EdgeList:
    from vertexprog.io.objects.values import from_values

    head = read_head(files[0])
    keeps_weights(head.name, False, options)
    sample = [line for _, line in head.content("#") if not _is_comment(line)]
    opening = _opening(sample)
    separator = _separator(sample, opening)
    lines = [
        line
        for file in files
        for number, text in text_lines(file)
        if not _is_comment(text)
        and (line := _line(text, opening, separator, f"{file.name}, line {number}")).ids
    ]
    stamped = claim(head) == formats.BY_CONTENT
    _check_neighbours(lines, stamped)
    arrows = {line.arrow for line in lines if line.arrow}
    directed, src, dst = any(map(is_one_way, arrows)), [], []
    for _, (vertex, *neighbours), arrow in lines:
        own, one_way = [vertex] * len(neighbours), is_one_way(arrow) if arrow else directed
        backward = one_way and arrow.startswith(("<", "←"))
        if not backward:
            src += own
            dst += neighbours
        if backward or (directed and not one_way):  # among arcs, an edge goes both ways
            src += neighbours
            dst += own
    columns: list[list[Any]] = [src, dst, list(dict.fromkeys(line.ids[0] for line in lines))]
    if all(map(is_integer, {*src, *dst, *columns[2]})):
        columns = [list(map(int, column)) for column in columns]
    notes = () if stamped or len(lines) < 2 else tuple(_doubts(lines))
    direction = Direction.of(directed) if arrows else Direction.UNSTATED
    reading = Reading("adjlist", ("source", "target"), False, notes, direction)
    return from_values(columns[:2], columns[2] or None, lambda row: head.name, reading)


def _is_comment(line: str) -> bool:
    return re.match(r"\s*(#|%(\s|%|$))", line) is not None


def _separator(lines: list[str], opening: re.Pattern[str]) -> str:
    text = re.sub(r'"[^"]*"|\([^()]*\)|\s#\s.*', "", "\n".join(lines))
    spaced = re.search(r"^\s*[0-9]+ +[0-9]", text, re.MULTILINE)
    usual = next((mark for mark in ";|," if mark in text and not spaced), BLANKS)
    if "\t" in text:
        usual = "\t" if re.search(r"[^\W\d] \w", text) else BLANKS  # names may hold spaces

    def rows(separator: str) -> list[list[str]]:
        with suppress(InputError):
            return [_line(line, opening, separator, "").ids for line in lines[:2000]]
        return []

    edgeless = {len(row) for row in rows(usual)} == {1}  # then any mark may be the separator
    marks = sorted(set(re.findall(r"[^\w\n]" if edgeless else "[ \t;|,:]", text)) - {usual})[:9]
    return max([usual, *marks], key=lambda mark: len(links_in(rows(mark)))) if marks else usual


def _opening(lines: list[str]) -> re.Pattern[str]:
    """A vertex and the mark after it. In ``a:b,c`` that is a colon, if no other id has one."""
    bare = all(re.fullmatch(r"\s*[^\s:,;|]+:[^:]*", line) for line in lines)
    return re.compile(f"{_VERTEX}(?:{':' if bare else _COLON}|{_ARROW})")


def _line(line: str, opening: re.Pattern[str], separator: str, place: str) -> _Line:
    text = re.sub(r"\s#\s[^\"]*$", "", line)
    opened = separator != ":" and opening.match(text)
    cells = fields_of(text[opened.end() :] if opened else text, separator, place)
    cells = [opened[1], *cells] if opened else cells
    if not cells[0] and any(cells):
        raise InputError(f"{place}: a vertex id is blank in {shown(line)}")
    for cell in cells:
        weighted = cells[0].isdigit() and _WEIGHTED.fullmatch(cell)
        if cell == '""' or _NO_ID.fullmatch(cell) or weighted:
            raise InputError(f"{place}: {shown(cell)} is no vertex id; {_ONLY_IDS}")
    return _Line(place, [unquoted(cell) for cell in cells if cell], (opened and opened[2]) or "")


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


def _doubts(lines: list[_Line]) -> list[str]:
    """Notes on what may be no vertex, in a list that NetworkX has not stamped."""
    (place, first, _), *below = lines
    notes = []
    spaced = [[" " in cell for cell in line.ids] for line in lines]
    if sum(row[0] for row in spaced) > len(lines) / 2 and not any(any(r[1:]) for r in spaced):
        advice = "if a neighbour follows the space, put a colon before it"
        notes.append(f"{place}: {shown(first[0])} is read as one id; {advice}")
    if all(line.ids[-1] == "-1" for line in below) and all(ids[0] != "-1" for _, ids, _ in lines):
        notes.append("-1 is read as a vertex; if it only ends each line, remove it")
    entries = sum(len(line.ids) - 1 for line in below)
    counts = first in ([str(len(below)), f"{count:.0f}"] for count in (entries, entries / 2))
    numbers = [all(map(is_integer, line.ids)) for line in lines]
    if counts or (not numbers[0] and all(numbers[1:])):
        reading = f"{shown(' '.join(first))} is read as a vertex and its neighbours"
        notes.append(f"{place}: {reading}; if it is a header, open it with #")
    return notes
