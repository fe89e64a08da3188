"""GraphML, as NetworkX, OSMnx, Gephi, igraph and yEd write it.

The weight is an edge attribute, chosen by the rule for columns, even when it is typed as a string.
"""

from __future__ import annotations

import re
from collections.abc import Sequence

from vertexprog.graph.edges import Direction, ReadOptions
from vertexprog.graph.stream import EdgeStream, Watch
from vertexprog.io import formats
from vertexprog.io.column_names import is_weight
from vertexprog.io.columns import position
from vertexprog.io.files import File, only_document
from vertexprog.io.flags import OF_DOCUMENTS
from vertexprog.io.formats._xml import XmlReader
from vertexprog.io.spelling import is_number
from vertexprog.io.text.decoding import Head

NAMES = ("graphml",)
TAKES = OF_DOCUMENTS
_HEXADECIMAL = r"(?i)\s*[+-]?0x(?:[0-9a-f]+(?:\.[0-9a-f]*)?|\.[0-9a-f]+)p[+-]?[0-9]+\s*"


def claim(head: Head) -> int:
    if head.start.startswith("<") and any("<graphml" in line for line in head.lines[:200]):
        return formats.BY_CONTENT
    return formats.BY_NAME if head.suffix == "graphml" else formats.NO


def read(files: Sequence[File], head: Head, watch: Watch) -> EdgeStream:
    found = _GraphmlReader(only_document(files, "GraphML", watch), head.options).parse()
    for _, _, values in found.edges:
        values.update({name: _value(text) for name, text in values.items()})
    return found.graph("graphml", head.options)


def _value(text: str) -> str | float:
    """GraphML's numbers are Java's, which may be hexadecimal."""
    if "x" not in text.lower() or not re.fullmatch(_HEXADECIMAL, text):
        return text
    try:
        return float.fromhex(text)
    except OverflowError:
        return float("inf")


class _GraphmlReader(XmlReader):
    FORMAT = "GraphML"
    NAMESPACE = r"http://graphml\.graphdrawing\.org/xmlns"
    OPAQUE = ("data",)

    def __init__(self, file: File, options: ReadOptions) -> None:
        super().__init__(file, options)
        self._directed: dict[int, bool] = {}  # the default of the latest graph at each depth
        self._graphs = 0

    def element(self, name: str, parent: str | None, attributes: dict[str, str]) -> None:
        if name == "node":
            self.found.vertices[self.required(attributes, "id")] = None
        elif name == "edge":
            self._edge(attributes)
        elif name == "data" and parent == "edge":
            key = self.required(attributes, "key")
            self.collect(self.found.edges[-1][2], self.titles.get(key, key))
        elif self.tag in ("EdgeLabel", "Label.Text") and "edge" in self.open:  # yEd's
            if not is_number(self.found.captions.get(edge := len(self.found.edges) - 1, "")):
                self.collect(self.found.captions, edge)
        elif name == "key":
            key, self.declared = self.required(attributes, "id"), None
            if attributes.get("for", "all") in ("edge", "all"):
                self.declared = self.titles[key] = attributes.get("attr.name", key)
        elif name == "hyperedge":
            raise self.fault("a hyperedge has no two ends")
        elif name == "graph":
            self._directed[len(self.open)] = attributes.get("edgedefault") == "directed"
            self._graphs += parent == "graphml"
            if self._graphs > 1:
                raise self.fault("the file holds more than one graph")
            if parent == "graphml" and "edgedefault" in attributes:
                self.found.direction = Direction.UNDIRECTED  # until an edge is directed

    def _edge(self, attributes: dict[str, str]) -> None:
        src, dst = (self.required(attributes, end) for end in ("source", "target"))
        inline = {name: value for name, value in attributes.items() if self._wanted(name)}
        own = attributes.get("directed", attributes.get("isDirect", "")).lower()
        if own not in ("", "true", "1", "false", "0"):
            raise self.fault(f"directed is {own!r}, and neither true nor false")
        usual = self._directed.get(len(self.open) - 1, False)
        self.found.add_edge(self.line, src, dst, inline, own in ("true", "1") if own else usual)

    def _wanted(self, name: str) -> bool:
        """Some tools write the weight as an XML attribute of the edge."""
        chosen = self.options.weight
        return is_weight(name) or (name == chosen and position(chosen) is None)
