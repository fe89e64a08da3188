"""GML: nested lists of keys and values, as in ``graph [ node [ id 1 ] edge [ source 1 ... ] ]``.

NetworkX's parser is not used: it reads igraph's ``weight 1e-3`` as 1, and refuses parallel edges
in a file that does not announce them.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from itertools import islice

from vertexprog.errors import InputError
from vertexprog.graph.edges import Direction
from vertexprog.graph.stream import EdgeStream, Watch
from vertexprog.io import formats
from vertexprog.io.files import File, only_document
from vertexprog.io.flags import OF_DOCUMENTS
from vertexprog.io.formats._document import Document, add_value
from vertexprog.io.refusals import shown
from vertexprog.io.text.decoding import Head, text_of

NAMES = ("gml",)
TAKES = OF_DOCUMENTS
_OPENING = r'(?i)\s*(?:(?:creator|version|comment)\s+(?:"[^"]*"|[\w.]+)\s+)*graph\s*\['
_TOKEN = r'#.*|"[^"]*"|[\[\]"]|[^\s\[\]"]+'

Pairs = list[tuple[str, str]]


def claim(head: Head) -> int:
    if not any("[" in line for line in head.lines[:200]):
        return formats.NO
    if re.match(_OPENING, "\n".join(line[:2000] for _, line in islice(head.content("#"), 20))):
        return formats.BY_CONTENT
    return formats.BY_NAME if head.suffix == "gml" else formats.NO


def read(files: Sequence[File], head: Head, watch: Watch) -> EdgeStream:
    file, options = only_document(files, "GML", watch), head.options
    found = Document(file.name, direction=Direction.UNDIRECTED)
    graphs, edges = 0, []  # they wait, since the graph may state its direction below them
    nameless: list[str | None] = []  # the labels of nodes with no id, which no edge can name
    for line, path, pairs in _lists(text_of(file, options), found):
        if path == ("graph", "node"):
            label = dict(pairs).get("label", dict(pairs).get("name"))
            if any(key.lower() == "id" for key, _ in pairs):
                found.add_vertex(line, _single(found, line, "node", pairs, "id"), label)
            else:
                nameless.append(label)
        elif path == ("graph", "edge"):
            src, dst = (_single(found, line, "edge", pairs, end) for end in ("source", "target"))
            values: dict[str, str] = {}
            for key, value in pairs:
                if key.lower() not in ("source", "target"):
                    add_value(values, key, value)
            edges.append((line, src, dst, values))
        elif path == ("graph",):
            if (graphs := graphs + 1) > 1:
                raise found.fault(line, "the file holds more than one graph")
            usual = dict(pairs).get("directed", "0")
            for at, src, dst, values in edges:
                arc = (values.pop("directed", None) or usual).lower() not in ("0", "false")
                found.add_edge(at, src, dst, values, arc)
        elif path[-1] == "edge" and {"source", "target"} <= dict(pairs).keys():
            raise found.fault(line, "this edge is not directly inside graph [ ... ]")
    if not graphs:
        raise InputError(f"{file.name}: there is no graph [ ... ] in it, so it is no GML")
    if nameless:
        taken = {*found.vertices, *(end for edge in found.edges for end in edge[:2])}
        free = (str(n) for n in range(len(taken) + len(nameless)) if str(n) not in taken)
        found.vertices.update(zip(free, nameless, strict=False))
    found.check_ends()
    return found.graph("gml", options)


def _single(found: Document, line: int, owner: str, pairs: Pairs, key: str) -> str:
    values = [value for name, value in pairs if name.lower() == key]
    if len(values) != 1 or not values[0]:
        raise found.fault(line, f"the {owner} has {'more than one' if values[1:] else 'no'} {key}")
    return values[0]


def _lists(text: str, found: Document) -> Iterator[tuple[int, tuple[str, ...], Pairs]]:
    """Each list as it closes: its first line, the keys that lead to it, and its plain values."""
    from html import unescape

    stack: list[tuple[int, tuple[str, ...], Pairs]] = [(1, (), [])]
    key, line, counted = None, 1, 0
    for match in re.finditer(_TOKEN, text):
        line += text.count("\n", counted, counted := match.start())
        if (token := match[0])[0] == "#":
            continue
        if token == '"':
            raise found.fault(line, "a quote is left open")
        if key is None and token == "]" and len(stack) > 1:
            yield stack.pop()
        elif key is None:
            if not (token[0].isalpha() or token[0] == "_"):
                raise found.fault(line, f"expected a key, found {shown(token)}")
            key = token
        elif token == "]":
            raise found.fault(line, f"the key {shown(key)} has no value")
        elif token == "[":
            if len(stack) > 100:
                raise found.fault(line, "lists are nested more than 100 deep, the limit")
            if len(stack) == 3:  # so that a list is refused as a weight, and not passed over
                stack[-1][2].append((key, "[...]"))
            stack.append((line, (*stack[-1][1], key.lower()), []))
            key = None
        else:
            stack[-1][2].append((key, unescape(token[1:-1]) if token[0] == '"' else token))
            key = None
    if len(stack) > 1:
        raise found.fault(line, f"the file ends inside the list that line {stack[-1][0]} opens")
    if key is not None:
        raise found.fault(line, f"the key {shown(key)} has no value")
