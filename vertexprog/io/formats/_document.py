"""The vertices and edges that a parser finds in a document, and the graph that they make."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from vertexprog.errors import InputError
from vertexprog.graph.edges import Direction, ReadOptions
from vertexprog.graph.stream import EdgeStream
from vertexprog.io.columns import HOPS
from vertexprog.io.ids.labels import usable_labels
from vertexprog.io.objects.values import amended, from_attributes
from vertexprog.io.refusals import Doubt, shown
from vertexprog.io.spelling import as_number, is_integer, is_number


@dataclass
class Document:
    """Ids that are text become integers if all of them spell one."""

    name: str
    vertices: dict[str, str | None] = field(default_factory=dict)  # from id to label
    edges: list[tuple[str, str, dict[str, Any]]] = field(default_factory=list)
    places: list[str] = field(default_factory=list)  # of each edge
    mutual: list[int] = field(default_factory=list)  # the edges that are no arcs
    captions: dict[int, str] = field(default_factory=dict)  # the label drawn on an edge
    direction: Direction = Direction.UNSTATED
    notes: list[str] = field(default_factory=list)
    position: str = "line {}"  # how a vertex or an edge is found in the document
    typed: bool = False  # the ids have types of their own, and stay as they are

    def fault(self, line: int, cause: str) -> InputError:
        return InputError(f"{self.name}, {self.position.format(line)}: {cause}")

    def add_vertex(self, line: int, vertex: str, label: str | None = None) -> None:
        if vertex in self.vertices:
            raise self.fault(line, f"a second vertex has the id {shown(vertex)}")
        self.vertices[vertex] = label

    def add_edge(self, line: int, src: str, dst: str, values: dict[str, Any], arc: bool) -> None:
        if arc:
            self.direction = Direction.DIRECTED
        else:
            self.mutual.append(len(self.edges))
        self.edges.append((src, dst, values))
        self.places.append(f"{self.name}, {self.position.format(line)}")

    def check_ends(self) -> None:
        """If the document lists its vertices, an edge may name no other."""
        for place, edge in zip(self.places, self.edges if self.vertices else (), strict=False):
            for end in (end for end in edge[:2] if end not in self.vertices):
                raise InputError(f"{place}: the edge names {shown(end)}, which is no vertex's id")

    def weigh_rest(self) -> None:
        """For formats in which an edge with no weight has the weight 1."""
        bare = [values for _, _, values in self.edges if "weight" not in values]
        if 0 < len(bare) < len(self.edges):
            for values in bare:
                values["weight"] = 1

    def graph(self, format: str, options: ReadOptions) -> EdgeStream:
        """The graph, in which vertices go by their labels if those tell them apart."""
        for edge, caption in self.captions.items() if options.weight == "label" else ():
            self.edges[edge][2].setdefault("label", caption)
        arcs = self.direction in (Direction.DIRECTED, Direction.ARCS)
        if arcs and options.directed is not False:  # among them, an edge is an arc each way
            self.edges += [(v, u, w) for u, v, w in map(self.edges.__getitem__, self.mutual)]
            self.places += [self.places[edge] for edge in self.mutual]
        ids: dict[str, Any] = self.vertices
        if not usable_labels(list(ids.values())):
            ids = {v: v for v in (*ids, *(end for edge in self.edges for end in edge[:2]))}
        if not self.typed and options.ids != "text" and all(map(is_integer, ids.values())):
            ids = {vertex: int(text) for vertex, text in ids.items()}
        edges = [(ids[src], ids[dst], values) for src, dst, values in self.edges]
        vertices = [ids[vertex] for vertex in self.vertices] or None
        read = from_attributes(edges, vertices, self.name, format, options, self.places.__getitem__)
        unused = not read.reading.weighted and not options.unweighted
        if unused and any(map(is_number, self.captions.values())):
            cause = f"{self.name}: the edges have no weights, but some have numbers as labels"
            raise Doubt(
                cause, {"the labels are the weights": {"weight": "label"}, "hops are counted": HOPS}
            )
        return amended(read, self.notes, self.direction)


def add_value(values: dict[str, Any], name: str, value: str) -> None:
    """An attribute with several values keeps them, and so is refused as a weight."""
    known = values.setdefault(name, value)
    if known != value and as_number(known) != as_number(value):
        values[name] = f"{known} and {value}"[:200]
