"""Delimited edge lists, with or without a header: CSV, TSV, SNAP, GAP, LDBC and their like.

This takes any file that no other format claims. If its rows are refused, the error offers another
format only where the first rows bear that out.
"""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import pairwise

from vertexprog.graph.edges import Direction, ReadOptions
from vertexprog.io import formats
from vertexprog.io.column_names import has_ends
from vertexprog.io.columns import HOPS, Columns, choose
from vertexprog.io.direction_column import ARROWS, BOTH, DirectionColumn
from vertexprog.io.refusals import Doubt, Flags, shown
from vertexprog.io.spelling import is_number
from vertexprog.io.text.decoding import Head
from vertexprog.io.text.dialect import BLANKS
from vertexprog.io.text.headers import TextTable, find_table
from vertexprog.io.text.layout import TextLayout
from vertexprog.io.text.other_formats import refuse_other_formats

NAMES = ("edgelist", "csv", "tsv", "spaces", "headed")
_JOINED = re.compile(r"\S\s*(?:[-=]>|<-|[→←↔])\s*\S|^\w+ ?-- ?\w+$")
_ATTACHED = r"(?:<?[-=]{1,2}>|<-|[→←↔])\w.*|.*\w(?:<?[-=]{1,2}>|<-|[→←↔]|\]->)"
_NEIGHBOURS = "each line is a vertex and its neighbours"


def claim(head: Head) -> int:
    return formats.FALLBACK


def layout(head: Head) -> TextLayout:
    refuse_other_formats(head)
    table, options = find_table(head), head.options
    otherwise = _otherwise(table) if options.format is None else {}
    try:
        if options.ids != "text" and options.format is None:
            _check_ids(table, options)
        columns = _columns(table, options)
    except Doubt as doubt:
        raise Doubt(doubt.cause, {**otherwise, **doubt.readings}) from None
    src, dst = table.column(columns.src), table.column(columns.dst)
    if options.ids != "text":
        _check_neighbours(table, src, dst)
    if re.match(r"(?i)#\s*undirected graph", head.start):  # as SNAP writes
        columns = replace(columns, direction=Direction.UNDIRECTED)
    records, promise = _snap_count(head)
    vertex_file = re.sub(r"\.e((?:\.\w+)?)$", r".v\1", head.name) if head.suffix == "e" else None
    return TextLayout(
        {BLANKS: "edgelist", "\t": "tsv"}.get(table.dialect.separator, "csv"),
        table.dialect,
        columns,
        table.above,
        records=records,
        exact=False,
        promise=promise,
        vertex_file=None if vertex_file == head.name else vertex_file,
        counts=table.counts,
        first=(src[0], dst[0]) if table.unsure and src and dst else None,
        ids=(*src, *dst),
        otherwise=otherwise,
    )


def _columns(table: TextTable, options: ReadOptions) -> Columns:
    """The ends are around any arrows. A dash counts as one only if no row has anything else."""
    width, cells = table.dialect.width, set(table.column(1))
    arrows = cells & ARROWS.keys() if width > 2 else set()
    if not arrows or (arrows != cells and all(len(arrow) == 1 for arrow in arrows)):
        return choose(table.place, table.names or width, table.column, options)
    if options.src is None and options.dst is None:
        options = replace(options, src=1, dst=3)
    if not table.names and options.weight is None and not options.unweighted:
        if width == 4 or (width == 5 and set(table.column(3)) <= {":", "="}):
            if width == 4 and {*table.column(3)} <= {*table.column(0)} and len(table.rows) > 1:
                readings = {"it is a weight": {"weight": 4}, _NEIGHBOURS: {"format": "adjlist"}}
                cause = "the value after each arrow's end may be a weight or another neighbour"
                raise Doubt(f"{table.place}: {cause}", readings)
            options = replace(options, weight=width)
        elif width == 3:
            options = replace(options, **HOPS)
    columns = choose(table.place, table.names or width, table.column, options)
    if {columns.src, columns.dst} != {0, 2}:
        return columns
    turned = columns.src == 2  # an arrow points the same way, whichever end is called the source
    vocabulary = {a: BOTH - s if turned and s != BOTH else s for a, s in ARROWS.items()}
    ways = DirectionColumn(1, vocabulary, "expected an arrow between the ends, found {}")
    one_way = any(ARROWS[arrow] != BOTH for arrow in arrows)
    return replace(columns, ways=ways, direction=Direction.of(one_way))


def _otherwise(table: TextTable) -> dict[str, Flags]:
    """The other formats that the first rows resemble."""
    rows, starts, widths = table.rows, table.column(0), {len(row) for row in table.rows[1:]}
    width = table.dialect.width
    numbers = all(is_number(cell) or len(cell) < 3 for row in rows for cell in row[1:])
    square = width > 3 and len(rows) < 2 * width and (len(widths) == 1 or table.names)
    half = len(rows) > 3 and all(len(row) == len(above) + 1 for above, row in pairwise(rows))
    if numbers and len(rows) > 2 and (square or half) and not has_ends(table.names or ()):
        return {"it is an adjacency matrix": {"format": "matrix"}}
    # Among edges with a ragged column of prose or of weights, those values are seldom ids too.
    ids, later = {c for row in rows for c in row[:2]}, {c for row in rows for c in row[2:]}
    listed = set() < later <= ids or (len(widths) > 2 and all(map(str.isdigit, ids | later)))
    listed = listed or (not later and 1 in widths and set(starts) == ids)
    if table.names is None and len(widths) > 1 and len(set(starts)) == len(starts) > 2 and listed:
        return {_NEIGHBOURS: {"format": "adjlist"}}
    return {}


def _check_ids(table: TextTable, options: ReadOptions) -> None:
    """Refuse rows such as ``(1, 2)`` and ``1,2 0.5``, whose pieces would pass for text ids."""
    rows = table.rows
    if table.names is not None or not rows:
        return
    readings: dict[str, Flags] = {f"the ends are {shown(rows[0][:2])}": {"ids": "text"}}

    def in_each_row(pattern: str) -> str | None:
        """The first id that matches, if every row has one."""
        found = (next((c for c in row[:2] if re.fullmatch(pattern, c)), None) for row in rows)
        return first if (first := next(found)) and all(found) else None

    joined = all(
        [bool(_JOINED.search(c)) for c in row[:2]] in ([True], [True, False]) for row in rows
    )
    if in_each_row(r"\d+([\s,;]+\d[\d.]*)+"):
        cause = "the numbers are split by two kinds of separator; use one"
    elif table.dialect.width == 2 and (packed := _packed(table)):
        cause = f"{shown(packed)} may hold two values; split the ends and the weight by one mark"
    elif all(row[0].endswith(":") or row[1:2] == [":"] for row in rows):
        cause, readings = "a colon follows the first id", {_NEIGHBOURS: {"format": "adjlist"}}
    elif options.src is None and (inside := in_each_row(_ATTACHED) or (joined and rows[0][0])):
        cause = f"{shown(inside)} has an arrow inside one field; set the ends apart from it"
    elif re.fullmatch(r"[(\[][^)\]]*", rows[0][0]):
        cause = "the row opens with a bracket; remove the brackets"
    else:
        return
    raise Doubt(f"{table.place}: {cause}", readings)


def _packed(table: TextTable) -> str | None:
    """A cell of rows such as ``a-b 3`` or ``a,b 3``, if the ends that they would have link up."""
    firsts, seconds = table.column(0), table.column(1)
    if all(map(is_number, seconds)):
        cells, ends = firsts, [re.fullmatch(r"([^-–]+)[-–]([^-–]+?):?", cell) for cell in firsts]
        starts, stops = ({found[at] for found in ends if found} for at in (1, 2))
    else:
        cells, ends = seconds, [re.fullmatch(r"(.+?):? +[0-9.]+", cell) for cell in seconds]
        starts, stops = set(firsts), {found[1] for found in ends if found}
    return cells[0] if all(ends) and starts & stops and {*firsts}.isdisjoint(seconds) else None


def _check_neighbours(table: TextTable, src: list[str], dst: list[str]) -> None:
    """Refuse a cell such as ``b;c``, where no source has that mark, and b or c is one."""
    sources = set(src)
    for mark in ";|,":
        lists = [cell for cell in dst if mark in cell] if mark not in "".join(src) else []
        for cell in lists:
            if not sources.isdisjoint(piece.strip() for piece in cell.split(mark)):
                readings: dict[str, Flags] = {"it is one id": {"ids": "text"}}
                if table.dialect.width == 2:
                    flags = {"format": "adjlist", "skip_rows": table.above}
                    readings = {"it lists neighbours": flags, **readings}
                cause = f"{shown(cell)} may be several neighbours, which need a row each"
                raise Doubt(f"{table.place}: {cause}", readings)


def _snap_count(head: Head) -> tuple[int | None, str]:
    for number, line in enumerate(head.lines[:20], 1):
        if found := re.match(r"#\s*Nodes:\s*[0-9]+\s+Edges:\s*([0-9]{1,30})\s*$", line):
            return int(found[1]), head.place(number)
    return None, ""
