"""Matrix Market: a square coordinate matrix, in which every stored entry is an edge."""

from __future__ import annotations

import re

from vertexprog.errors import InputError
from vertexprog.graph.edges import Direction
from vertexprog.io import formats
from vertexprog.io.columns import HOPS, Columns, keeps_weights
from vertexprog.io.limits import check_declared
from vertexprog.io.refusals import Doubt, shown
from vertexprog.io.text.decoding import Head
from vertexprog.io.text.dialect import BLANKS, Dialect
from vertexprog.io.text.layout import TextLayout

NAMES = ("mtx",)
_BANNER = re.compile(r"\s*%+\s*MatrixMarket\b", re.IGNORECASE)
_UNSIZED = "--format edgelist reads entries that have no size line"
_WIDTHS = {"pattern": 2, "integer": 3, "real": 3, "double": 3, "complex": 4}


def claim(head: Head) -> int:
    if any(_BANNER.match(line) for line in head.lines[:20]):
        return formats.BY_CONTENT
    return formats.BY_NAME if head.suffix in ("mtx", "mm") else formats.NO


def layout(head: Head) -> TextLayout:
    content = head.content()
    number, line = next(content, (0, ""))
    if not number:
        if head.start:
            raise InputError(f"{head.place(len(head.lines))}: the size line is missing")
        raise head.nothing()
    banner = next(filter(_BANNER.match, head.lines[:20]), "")
    words = banner.lower().split()
    if "array" in words:
        raise InputError(f"{head.name}: a dense matrix lists no edges; save it in coordinate form")
    size = re.fullmatch(r"\s*([0-9]{1,30})\s+([0-9]{1,30})\s+([0-9]{1,30})\s*", line)
    if size is None:
        cause = f"the size line 'ROWS COLUMNS ENTRIES' is missing; found {shown(line)}"
        raise InputError(f"{head.place(number)}: {cause}; {_UNSIZED}")
    rows, columns, records = map(int, size.groups())
    if rows != columns:
        ids = (re.match(r"\s*([0-9]{1,30})\s+([0-9]{1,30})", text) for _, text in content)
        beyond = any(int(pair[1]) > rows or int(pair[2]) > columns for pair in ids if pair)
        way_out = _UNSIZED if beyond else "list the edges, with different ids on the two sides"
        raise InputError(f"{head.place(number)}: the matrix is {rows} by {columns}; {way_out}")
    check_declared(rows, records, head.place(number))
    found = min(max(len(next(content, (0, ""))[1].split()), 2), 3)
    width = next((_WIDTHS[word] for word in words if word in _WIDTHS), found)
    weighted = keeps_weights(head.name, width > 2, head.options)
    if weighted and (width == 4 or "skew-symmetric" in words):
        fault = "complex" if width == 4 else "negative in one triangle of a skew-symmetric matrix"
        raise Doubt(f"{head.place(1)}: the weights are {fault}", {"hops are counted": HOPS})
    mirrored = {"symmetric", "skew-symmetric", "hermitian"} & set(words)
    names = "row", "column", "value"
    direction = Direction.UNDIRECTED if mirrored else Direction.UNSTATED
    return TextLayout(
        "mtx",
        Dialect(BLANKS, width=width),
        Columns(0, 1, 2 if weighted else None, names, direction=direction),
        above=number,
        vertices=rows,
        records=records,
        promise=head.place(number),
    )
