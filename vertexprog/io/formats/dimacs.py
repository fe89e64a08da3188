"""DIMACS: ``c`` comments, a size line ``p KIND VERTICES EDGES``, and one edge a line.

Shortest-path files have ``a u v weight``, colouring files ``e u v`` and PACE files a bare ``u v``.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import islice

from vertexprog.errors import InputError
from vertexprog.graph.edges import Direction
from vertexprog.io import formats
from vertexprog.io.columns import Columns, keeps_weights
from vertexprog.io.direction_column import SILENT, DirectionColumn
from vertexprog.io.files import File
from vertexprog.io.limits import check_declared
from vertexprog.io.refusals import shown
from vertexprog.io.text.decoding import Head
from vertexprog.io.text.dialect import BLANKS, Dialect
from vertexprog.io.text.layout import TextLayout

NAMES = ("dimacs",)
_MARKS = "cC#%"
_SIZE = re.compile(r"\s*p\s+([a-z]+)\s+([0-9]{1,30})\s+([0-9]{1,30})\s*", re.IGNORECASE)


def claim(head: Head) -> int:
    lines = [line for _, line in islice(head.content(_MARKS), 20)]
    if lines and _SIZE.fullmatch(lines[0]):
        return formats.BY_CONTENT
    arcs = any(re.match(r"\s*(p\s|[ae]\s+\d+\s+\d)", line, re.IGNORECASE) for line in lines)
    return formats.BY_NAME if arcs and head.suffix in ("gr", "dimacs", "col", "clq") else formats.NO


def count(files: Sequence[File], head: Head) -> int:
    return layout(head).records or 0


def layout(head: Head) -> TextLayout:
    lines = list(islice(head.content(_MARKS), 2))
    if not lines:
        raise head.nothing()
    number, line = lines[0]
    size = _SIZE.fullmatch(line)
    if size and size[1].lower() in ("max", "min", "asn", "cnf"):
        raise InputError(
            f"{head.place(number)}: this is a DIMACS '{size[1]}' problem, whose numbers are no "
            "lengths, and it is not read; save the two ends of each arc as an edge list"
        )
    if size is None:
        cause = f"the size line 'p sp VERTICES ARCS' is missing; found {shown(line)}"
        raise InputError(f"{head.place(number)}: {cause}")
    vertices, records = int(size[2]), int(size[3])
    check_declared(vertices, records, head.place(number))
    if size[1].lower() == "sp":
        tag, weighted = "a", True
    else:
        words = lines[1][1].lower().split() if len(lines) > 1 else []
        tag = words[0] if words[:1] in (["a"], ["e"]) else ""
        weighted = len(words) > 2 + len(tag)
    first = len(tag)
    weight = first + 2 if keeps_weights(head.name, weighted, head.options) else None
    names = ("tag",) * first + ("src", "dst", "weight")
    ways = DirectionColumn(0, {tag: SILENT}, f"expected a line that opens with {tag!r}, found {{}}")
    direction = Direction.ARCS if tag == "a" else Direction.UNDIRECTED
    return TextLayout(
        "dimacs",
        Dialect(BLANKS, _MARKS, width=first + 2 + weighted),
        Columns(first, first + 1, weight, names, ways if tag else None, direction),
        above=number,
        vertices=vertices,
        records=records,
        promise=head.place(number),
    )
