"""KONECT: ``% sym positive``, perhaps ``% EDGES LEFT RIGHT``, then ``u v [weight [time]]``.

A bipartite network numbers each side from 1, so the right side's ids are negated to keep it apart.
In a ``positive`` network the third column counts repeats of an edge, and in a ``dynamic`` one it
says whether the edge is added or removed. Neither is a length.
"""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import takewhile

from vertexprog.errors import InputError
from vertexprog.graph.edges import Direction
from vertexprog.io import formats
from vertexprog.io.columns import choose
from vertexprog.io.direction_column import SILENT, DirectionColumn
from vertexprog.io.text.decoding import Head
from vertexprog.io.text.dialect import BLANKS, Dialect
from vertexprog.io.text.layout import TextLayout

NAMES = ("konect",)
_KIND = r"(?i)\s*%\s*(sym|asym|bip)(?:\s+([a-z_-]+))?\s*"
_REMARKED = r"(?i)\s*%\s*(sym|asym|bip)\s+(\w*weighted|\w*signed|positive|dynamic)\s.*"


def claim(head: Head) -> int:
    """Other formats may quote the kind among their comments, so only an opening one is proof."""
    stated, _, values = _kind(head)
    if not stated:
        return formats.NO
    if values and head.lines[stated - 1].lstrip().startswith(head.start):
        return formats.BY_CONTENT
    _, line = next(head.content(), (0, ""))
    return formats.BY_SHAPE if re.match(r"\s*[0-9]+\s+[0-9]", line) else formats.NO


def _kind(head: Head) -> tuple[int, str, str]:
    """The line among the first comments that gives the kind of network, and its two words."""
    comments = takewhile(lambda line: line.lstrip()[:1] in "%#", head.lines[:30])
    for number, line in enumerate(comments, 1):
        if found := re.fullmatch(_KIND, line) or re.fullmatch(_REMARKED, line):
            return number, found[1].lower(), (found[2] or "").lower()
    return 0, "", ""


def layout(head: Head) -> TextLayout:
    number, line = next(head.content(), (0, ""))
    if not number:
        raise head.nothing()
    names = ["src", "dst", "weight", "time"][: max(2, len(line.split()))]
    stated, sides, values = _kind(head)
    stated = stated or 1
    options = head.options
    columns = choose(head.place(number), names, lambda column: (), options)
    if values in ("positive", "dynamic") and options.weight is None:
        columns = replace(columns, weight=None)
    if values == "dynamic" and len(names) > 2:
        if columns.weight is not None:
            raise InputError(
                f"{head.place(stated)}: a dynamic network has no weights; drop --weight"
            )
        complaint = (
            "{} is not +1, so the line removes an edge; a dynamic network is a history of changes, "
            "so list the edges of one moment instead"
        )
        columns = replace(columns, ways=DirectionColumn(2, {"1": SILENT, "+1": SILENT}, complaint))
    below = "".join(head.lines[stated : stated + 1])
    counts = re.fullmatch(r"%\s*([0-9]{1,30})\s+\d+\s+\d+\s*", below)
    return TextLayout(
        "konect",
        Dialect(BLANKS, width=len(names)),
        replace(columns, direction=Direction.of(sides == "asym") if sides else Direction.UNSTATED),
        above=number - 1,
        records=int(counts[1]) if counts else None,
        exact=False,
        promise=head.place(stated + 1),
        bipartite=sides == "bip",
    )
