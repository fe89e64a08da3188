"""GEXF, as Gephi and NetworkX write it. Gephi leaves out a weight that is 1, the default."""

from __future__ import annotations

from collections.abc import Sequence

from vertexprog.graph.edges import Direction
from vertexprog.graph.stream import EdgeStream, Watch
from vertexprog.io import formats
from vertexprog.io.column_names import is_weight
from vertexprog.io.files import File, only_document
from vertexprog.io.flags import OF_DOCUMENTS
from vertexprog.io.formats._document import add_value
from vertexprog.io.formats._xml import XmlReader
from vertexprog.io.text.decoding import Head

NAMES = ("gexf",)
TAKES = OF_DOCUMENTS
_TIMES = frozenset(("start", "end", "startopen", "endopen", "timestamp", "timestamps", "intervals"))


def claim(head: Head) -> int:
    own = any("<gexf" in line for line in head.lines[:200])
    claimed = formats.BY_CONTENT if own else formats.BY_NAME * (head.suffix == "gexf")
    return claimed if head.start.startswith("<") else formats.NO


def read(files: Sequence[File], head: Head, watch: Watch) -> EdgeStream:
    options = head.options
    reader = _GexfReader(only_document(files, "GEXF", watch), options)
    found = reader.parse()
    found.check_ends()
    if found.direction is Direction.UNSTATED:
        found.direction = Direction.UNDIRECTED  # the format's default
    found.weigh_rest()
    if reader.timed:
        found.notes.append("the graph changes over time; the edges of all times are read together")
    return found.graph("gexf", options)


class _GexfReader(XmlReader):
    FORMAT = "GEXF"
    NAMESPACE = r"(?!.*/viz/?$).*gexf"

    timed = False
    _of_edges = False  # the attributes being declared are
    _kind: str | None = None  # of an edge that states none; None above the graph

    def element(self, name: str, parent: str | None, attributes: dict[str, str]) -> None:
        if name == "node":
            self.found.add_vertex(self.line, self.required(attributes, "id"))
        elif name == "edge":
            self._edge(attributes)
        elif name == "attvalue" and "edge" in self.open[-3:-1]:
            key = attributes.get("id") or self.required(attributes, "for")
            if (title := self.titles.get(key, key)) != "networkx_key":
                add_value(self.found.edges[-1][2], title, attributes.get("value", ""))
        elif name in ("spell", "slice"):
            self.timed |= "edge" in self.open[-3:-1]
        elif name == "attributes":
            self._of_edges = attributes.get("class") == "edge"
        elif name == "attribute":
            key, self.declared = self.required(attributes, "id"), None
            if self._of_edges:
                title = "weight" if key == "weight" else attributes.get("title", key)
                self.declared = self.titles[key] = title
        elif name == "graph":
            if self._kind is not None:
                raise self.fault("the file holds more than one graph")
            self._kind = attributes.get("defaultedgetype", "")

    def _edge(self, attributes: dict[str, str]) -> None:
        src, dst = (self.required(attributes, end) for end in ("source", "target"))
        values = {k: v for k, v in attributes.items() if is_weight(k)}
        self.found.captions[len(self.found.edges)] = attributes.get("label", "")
        arc = attributes.get("type", self._kind or "").lower() == "directed"
        self.found.add_edge(self.line, src, dst, values, arc)
        self.timed |= not _TIMES.isdisjoint(attributes)
