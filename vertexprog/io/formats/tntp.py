"""TNTP road networks: ``<KEY> value`` lines, ``~`` comments, and one link a line.

The weight is the length, unless the user names another column. A link ends in a semicolon, and an
empty field shows only as two tabs. The driver evens these out, and then reads one edge a line.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

from vertexprog.errors import InputError
from vertexprog.graph.edges import Direction
from vertexprog.graph.stream import EdgeStream, Watch
from vertexprog.io import formats
from vertexprog.io.columns import choose
from vertexprog.io.files import File
from vertexprog.io.limits import check_declared
from vertexprog.io.refusals import shown
from vertexprog.io.text.decoding import Head, blocks, read_head
from vertexprog.io.text.dialect import BLANKS, Dialect
from vertexprog.io.text.layout import TextLayout

NAMES = ("tntp",)
_MARKS = "~#%"
_ENTRY = re.compile(r"\s*<([A-Za-z\s]+)>(.*)")
_LINK = rb"(?<![^\r\n])[ \t]*[0-9][^\r\n]*"
_USUAL = "init_node term_node capacity length free_flow_time b power speed toll link_type"


def claim(head: Head) -> int:
    _, line = next(head.content(_MARKS), (0, ""))
    opens = re.match(r"\s*<(NUMBER\sOF\s\w+|FIRST\sTHRU\sNODE)>", line, re.IGNORECASE)
    return formats.BY_CONTENT if opens else formats.NO


def read(files: Sequence[File], head: Head, watch: Watch) -> EdgeStream:
    from vertexprog.io.text.lines import stream_lines

    top = [line.encode() for line in head.lines]
    links = [line.replace(b";", b"").split() for line in top if line.lstrip()[:1].isdigit()]
    named = (line.strip(b"~; \t").split(b"\t") for line in top if line.lstrip()[:1] == b"~")
    width = max(map(len, [*links, *named]), default=0)

    def filled(link: re.Match[bytes]) -> bytes:
        """Tabs that only align the fields do not come to the table's width."""
        cells = link[0].lstrip().split(b"\t")
        fits = len(cells) - (len(cells) > width and not cells[-1].strip()) == width
        return b" ".join(c.strip() or b'""' for c in cells[:width]) if fits else link[0]

    texts = (b"".join(blocks(file, head.options)).replace(b";", b" ") for file in files)
    files = [File(f.name, re.sub(_LINK, filled, t)) for f, t in zip(files, texts, strict=True)]
    head = read_head(files[0], replace(head.options, encoding="utf-8"))
    edges = stream_lines(files, head, _layout(head), None, watch)
    assert edges is not None
    return edges


def _layout(head: Head) -> TextLayout:
    stated: dict[str, tuple[str, str]] = {}
    links: list[tuple[int, list[str]]] = []
    for number, line in head.content(_MARKS):
        if not links and (entry := _ENTRY.fullmatch(line)):
            stated[" ".join(entry[1].upper().split())] = head.place(number), entry[2].strip()
        else:
            links.append((number, line.split()))

    def count(key: str) -> int:
        if key not in stated:
            raise InputError(
                f"{head.place(1)}: <{key}> is missing, so this is no TNTP network; the links are "
                "in the file that ends in _net.tntp"
            )
        place, value = stated[key]
        if not re.fullmatch("[0-9]{1,30}", value):
            raise InputError(f"{place}: <{key}> is {shown(value)}, which is not a count")
        return int(value)

    records, vertices = count("NUMBER OF LINKS"), count("NUMBER OF NODES")
    check_declared(vertices, records, stated["NUMBER OF NODES"][0])
    number, cells = links[0] if links else (len(head.lines) + 1, _USUAL.split())
    names = _names(head.lines[: number - 1], len(cells))
    ends = replace(head.options, src=head.options.src or 1, dst=head.options.dst or 2)
    columns = choose(head.place(number), names, lambda column: (), ends, range(len(names)))
    # Some networks keep the ids of the map that they were cut from.
    ids = {cell for _, link in links for cell in link[:2]}
    sparse = sum(cell.isdecimal() and int(cell[:19]) > vertices for cell in ids) > len(ids) / 2
    zones = "FIRST THRU NODE" in stated and count("FIRST THRU NODE") > 1
    return TextLayout(
        "tntp",
        Dialect(BLANKS, _MARKS, width=len(cells)),
        replace(columns, ways=None, direction=Direction.ARCS),
        above=number - 1,
        vertices=None if sparse else vertices,
        records=records,
        promise=stated["NUMBER OF LINKS"][0],
        notes=("paths may pass through the zones below <FIRST THRU NODE>",) * zones,
    )


def _names(above: list[str], width: int) -> list[str]:
    """The names in the last comment that has one for each column, or else the usual ones."""
    for line in reversed(above):
        for gap in (r"\s*\t\s*", r"\s+"):
            names = re.split(gap, line.strip("~ \t"))
            if line.lstrip().startswith("~") and len(names) == width:
                return names
    usual = _USUAL.split()
    return [usual[c] if c < len(usual) else f"column {c + 1}" for c in range(width)]
