"""What NetworkX's ``write_edgelist`` writes by default: ``u v {'weight': 3}``."""

from __future__ import annotations

import ast
import re
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from vertexprog.graph.stream import EdgeStream, Watch
from vertexprog.io import formats
from vertexprog.io.files import File
from vertexprog.io.flags import OF_DOCUMENTS
from vertexprog.io.refusals import shown
from vertexprog.io.text.decoding import Head, text_lines

NAMES = ("networkx",)
TAKES = OF_DOCUMENTS
_EDGE = re.compile(r"\s*(\S+)\s+(\S+)\s+(\{(?:'.*)?\})\s*")
_SCALAR = re.compile(r"np\.(?:float|u?int)\d+\(([^()]*)\)")  # as NumPy 2 prints its numbers


def claim(head: Head) -> int:
    _, line = next(head.content("#"), (0, ""))
    split_ids = re.fullmatch(r"[^\t;|,\"{]+ \{('.*)?\}\s*", line)  # to be refused by ``read``
    return formats.BY_CONTENT if _EDGE.fullmatch(line) or split_ids else formats.NO


def read(files: Sequence[File], head: Head, watch: Watch) -> EdgeStream:
    from vertexprog.io.formats._document import Document

    watch.reserve(3 * sum(file.size for file in files))
    found = Document(files[0].name)
    for file in files:
        found.name = file.name
        for number, line in text_lines(file, head.options):
            edge = _EDGE.fullmatch(line)
            if edge and (attributes := _attributes(edge[3])) is not None:
                found.add_edge(number, edge[1], edge[2], attributes, arc=False)
            elif edge or line.strip()[:1] not in "#":
                cause = f"expected two ids and a dictionary, found {shown(line)}"
                raise found.fault(number, f"{cause}; if an id holds a space, save it as GraphML")
    return found.graph("networkx", head.options)


@lru_cache(maxsize=1024)
def _attributes(text: str) -> dict[Any, Any] | None:
    try:
        value = ast.literal_eval(_SCALAR.sub(r"\1", text))
    except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        return None
    return value if isinstance(value, dict) else None
