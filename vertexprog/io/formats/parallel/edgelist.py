"""Delimited edge lists, with or without a header: CSV, TSV, SNAP, GAP, LDBC and their like.

This takes any file that no other format claims. If its rows are refused, the error advises another
reading only where the first rows bear that reading out.
"""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import combinations, islice, pairwise

from vertexprog.errors import InputError
from vertexprog.graph.edges import Direction, ReadOptions
from vertexprog.io import formats
from vertexprog.io.columns import EDGE_LIST_NAMES, choose, has_ends, plain, type_column
from vertexprog.io.limits import shown
from vertexprog.io.text.cells import BLANKS, comment_hint, is_number, is_one_way, is_run
from vertexprog.io.text.counts import DOZENS, HEADED
from vertexprog.io.text.decoding import Head
from vertexprog.io.text.foreign import refuse_foreign
from vertexprog.io.text.headers import TextTable, find_table
from vertexprog.io.text.layout import LineLayout
from vertexprog.io.text.separators import FORMATS
from vertexprog.io.text.unnamed import arrows_in, choose_by_values

NAMES = (*EDGE_LIST_NAMES, HEADED, *FORMATS)
_JOINED = re.compile(r"\S\s*(?:[-=]>|<-|[→←↔])\s*\S|^\w+ ?-- ?\w+$")
_ATTACHED = r"(?:<?[-=]{1,2}>|<-|[→←↔])\w.*|.*\w(?:<?[-=]{1,2}>|<-|[→←↔]|\]->)"


def claim(head: Head) -> int:
    return formats.FALLBACK


def layout(head: Head, options: ReadOptions) -> LineLayout:
    notes = refuse_foreign(head, options)
    table = find_table(head, options)
    typed, hint = type_column(table.names or (), options), _hint(head, table)

    def unread(column: int) -> list[str]:
        return [] if column == typed or (column == 1 and arrows_in(table)) else table.column(column)

    try:
        if table.names is None:
            _check_ids(table, options)
            columns = choose_by_values(table, options, notes)
        else:
            columns = choose(table.place, table.names, table.numeric, options, unread)
    except InputError as error:
        advice = _likely_flags(table) if "--src" in str(error) and options.src is None else ""
        raise InputError(f"{error}{advice or hint}") from None
    guessed = table.names is None and options.weight is None
    weights = table.column(columns.weight) if guessed and columns.weight is not None else []
    if weights and all(re.fullmatch("9[0-9]{8}|1[0-9]{9}", cell) for cell in weights):
        notes.append("the weights look like timestamps; if they are, pass --unweighted")
    arrows = arrows_in(table) if {columns.src, columns.dst} == {0, 2} else set()
    direction = _direction(head, table, arrows)
    sense = 1 if arrows and options.directed else typed
    all_edges = direction is Direction.UNDIRECTED and re.match(rb"(?i)#\s*undirected g", head.start)
    if sense in columns.used or all_edges:
        sense = None
    counts = table.counts
    if counts and counts.shaped and options.format in EDGE_LIST_NAMES:
        counts = replace(counts, likely=False) if len(table.rows) > DOZENS else None
    header = head.lines[table.above - 1] if table.names else b""
    if table.names and all(len(name) == 1 for name in table.names) and columns.weight is None:
        header = b""  # a later "u v" is an edge
    records, promise = _snap_count(head)
    vertex_file = re.sub(r"\.e((?:\.\w+)?)$", r".v\1", head.name) if head.suffix == "e" else None
    return LineLayout(
        {BLANKS: "edgelist", "\t": "tsv"}.get(table.separator, "csv"),
        table.separator,
        table.width,
        columns,
        preamble=tuple(head.lines[: table.above]),
        header=header,
        records=records,
        exact=False,
        promise=promise,
        vertex_file=None if vertex_file == head.name else vertex_file,
        notes=(*notes, *table.notes),
        direction=direction if sense is None else Direction.DIRECTED,
        arrow=bool(arrows) and (table.names is None or options.directed),
        sense=sense,
        counts=counts,
        uncounted=tuple(head.lines[: counts.line]) if counts else (),
        may_group=columns.weight is not None and _may_group(table, columns.weight),
        ids=frozenset(table.column(columns.src) + table.column(columns.dst)),
        hint=hint,
    )


def _likely_flags(table: TextTable) -> str:
    """The flags to try if just two columns of text share values, and at most one has numbers."""
    columns = range(1, min(table.width, 40) + 1)
    numeric = [c for c in columns if table.numeric(c - 1)]
    texts = [(c, set(table.column(c - 1))) for c in columns if c not in numeric]
    pairs = [(a, b) for (a, one), (b, other) in combinations(texts, 2) if one & other]
    if is_run(table.column(0)) or (table.names or "x")[0] == "":  # a row index is no weight
        numeric = [c for c in numeric if c > 1]
    if len(pairs) != 1 or len(numeric) > 1 or any(len(row) > len(columns) for row in table.rows):
        return ""
    weight = f"--weight {numeric[0]}" if numeric else "--unweighted"
    return " (the values suggest --src {} --dst {} {})".format(*pairs[0], weight)


def _may_group(table: TextTable, column: int) -> bool:
    """Whether weights such as 950 and 1.200 may have thousands marks.

    If each has a mark, a program has printed three decimals, unless semicolons tell of a country
    where points mark thousands.
    """
    weights = table.column(column)
    fitting = all(re.fullmatch(r" *[0-9]{1,3}([.,][0-9]{3})? *", cell) for cell in weights)
    return fitting and (table.separator == ";" or any(map(str.isdigit, weights)))


def _hint(head: Head, table: TextTable) -> str:
    """What to try if the rows turn out to be no edges: another format, or removing a comment."""
    rows, starts, widths = table.rows, table.column(0), {len(row) for row in table.rows[1:]}
    numbers = all(is_number(cell) or len(cell) < 3 for row in rows for cell in row[1:])
    square = table.width > 3 and len(rows) < 2 * table.width and (len(widths) == 1 or table.names)
    half = len(rows) > 3 and all(len(row) == len(above) + 1 for above, row in pairwise(rows))
    if numbers and len(rows) > 2 and (square or half) and not has_ends(table.names or ()):
        return " (if this is an adjacency matrix, pass --format matrix)"
    # Among edges with a ragged column of prose or of weights, those values are seldom ids too.
    ids, later = {c for row in rows for c in row[:2]}, {c for row in rows for c in row[2:]}
    listed = set() < later <= ids or (len(widths) > 2 and all(map(str.isdigit, ids | later)))
    if table.names is None and len(widths) > 1 and len(set(starts)) == len(starts) > 2 and listed:
        return " (if each line is a vertex and its neighbours, pass --format adjlist)"
    lines = (line for line in islice(head.content(), 200) if line[0] >= table.above)
    return next(filter(None, (comment_hint(text, f" on line {n}") for n, text in lines)), "")


def _direction(head: Head, table: TextTable, arrows: set[str]) -> Direction:
    """What the arrows say, or a column as Gephi writes it, or a comment as SNAP does."""
    if arrows:
        return Direction.DIRECTED if any(map(is_one_way, arrows)) else Direction.UNDIRECTED
    for index, name in enumerate(table.names or []):
        kinds = {cell.casefold() for cell in table.column(index)}
        if plain(name) == "type" and kinds and kinds <= {"directed", "undirected"}:
            return Direction.DIRECTED if "directed" in kinds else Direction.UNDIRECTED
    if stated := re.match(rb"(?i)#\s*(un)?directed graph", head.start):
        return Direction.UNDIRECTED if stated[1] else Direction.ARCS  # some list both directions
    return Direction.UNSTATED


def _check_ids(table: TextTable, options: ReadOptions) -> None:
    """Refuse rows such as ``(1, 2)`` and ``1,2 0.5``, whose pieces would pass for text ids."""
    if options.format in NAMES:
        return
    rows, first = table.rows, "".join(table.rows[0][:1])

    def in_each_row(pattern: str) -> str | None:
        """The first id that matches, if every row has one."""
        found = [next((c for c in row[:2] if re.fullmatch(pattern, c)), None) for row in rows]
        return found[0] if all(found) else None

    marked = ([bool(_JOINED.search(cell)) for cell in row[:2]] for row in rows)
    joined = all(row in ([True], [True, False]) for row in marked)
    if in_each_row(r"\d+(\s+\d[\d.]*)+"):
        cause = "the numbers are split by two kinds of separator; use one"
    elif all(row and (row[0].endswith(":") or row[1:2] == [":"]) for row in rows):
        cause = "a colon follows the first id; pass --format adjlist if its neighbours come next"
    elif options.src is None and (inside := in_each_row(_ATTACHED) or (joined and first)):
        cause = f"{shown(inside)} has an arrow inside one field; set the ends apart from it"
    elif re.fullmatch(r"[(\[][^)\]]*", first):
        cause = "the row opens with a bracket; remove the brackets"
    else:
        return
    way_out = f"pass --format edgelist if the ids are {shown(rows[0][:2])}"
    raise InputError(f"{table.place}: {cause}, or {way_out}")


def _snap_count(head: Head) -> tuple[int | None, str]:
    for number, line in enumerate(head.lines[:20], 1):
        if found := re.match(rb"#\s*Nodes:\s*\d+\s+Edges:\s*(\d{1,30})\s*$", line):
            return int(found[1]), head.place(number)
    return None, ""
