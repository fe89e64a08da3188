"""Pajek: ``*Vertices N``, then sections of edges, arcs, lists of neighbours or matrices.

NetworkX's parser is not used: it merges vertices that share a label, reads a list of neighbours as
one weighted edge, and drops a weight that is no number.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from vertexprog.errors import InputError
from vertexprog.graph.edges import Direction
from vertexprog.graph.stream import EdgeStream, Watch
from vertexprog.io import formats, limits
from vertexprog.io.buffers import narrowed
from vertexprog.io.files import File, only_document
from vertexprog.io.flags import OF_DOCUMENTS
from vertexprog.io.formats._document import Document
from vertexprog.io.refusals import shown
from vertexprog.io.spelling import as_number
from vertexprog.io.text.decoding import Head, text_of

NAMES = ("pajek",)
TAKES = OF_DOCUMENTS
_OPENING = r"(?i)\s*\*\s*(vertices|network|description)\b"
_LINKS = ("edges", "arcs", "edgeslist", "arcslist", "matrix")
_OTHER_DATA = ("partition", "vector", "permutation", "cluster", "hierarchy")  # in a project file
_DRAWING = r"(?i)[wcpsal]|ap|lp|lr|lphi|lc|la|fos|font|[hak][12]|\[.*"  # may follow the two ends


@dataclass
class _Section:
    line: int
    kind: str
    words: list[str]
    rows: list[tuple[int, str]] = field(default_factory=list)

    @property
    def counts(self) -> list[int]:
        return [int(word) for word in self.words[:2] if re.fullmatch("[0-9]{1,30}", word)]


def claim(head: Head) -> int:
    _, line = next(head.content(), (0, ""))
    if re.match(_OPENING, line):
        return formats.BY_CONTENT
    titled = any(line.lower().startswith("*vertices") for line in head.lines[:30])
    return formats.BY_NAME if titled and head.suffix in ("net", "paj") else formats.NO


def read(files: Sequence[File], head: Head, watch: Watch) -> EdgeStream:
    file, options = only_document(files, "Pajek", watch), head.options
    found = Document(file.name, direction=Direction.UNDIRECTED)
    vertices, *links = _network(text_of(file, options), found)
    size = vertices.counts[0]
    for line, row in vertices.rows:
        number, *rest = row.split(None, 1)
        label = re.match(r'"(.*?)"(?!\S)|(\S+)', rest[0]) if rest else None
        text = label[label.lastindex or 0] if label else None
        found.add_vertex(line, _number(found, line, number), text)
    listed = len(found.vertices) == size  # then they may be numbered in any way
    if len(found.vertices) > size:
        raise found.fault(vertices.line, f"{size:,} vertices are declared, but more follow")
    for section in links:
        if section.kind == "matrix":
            _matrix(found, section, vertices.counts)
        else:
            _edges(found, section)
    arcs = any(section.rows for section in links if section.kind.startswith("arcs"))
    if found.direction is Direction.DIRECTED and not arcs:  # a matrix may be symmetric
        found.direction = Direction.ARCS
    lines = (text for s in links if s.rows for text in (*s.words[:1], *(r for _, r in s.rows)))
    relations = {m[0].strip(":") for text in lines if (m := re.match(r":\d+|\d+:", text))}
    if len(relations) > 1:
        found.notes.append(f"the edges of {len(relations):,} relations are read together")
    limits.check_declared(size, len(found.edges), f"{file.name}, line {vertices.line}")
    found.weigh_rest()
    if listed and size:
        found.check_ends()
        return found.graph("pajek", options)
    places = (f"{file.name}, line {line}" for line, _ in vertices.rows)
    ends = ((at, end) for at, e in zip(found.places, found.edges, strict=True) for end in e[:2])
    for place, number in (*zip(places, found.vertices, strict=True), *ends):
        if not 1 <= int(number) <= size:
            raise InputError(f"{place}: the vertex {number} is not between 1 and {size:,}")
    found.vertices = {}
    return replace(found.graph("pajek", options), vertices=narrowed(np.arange(1, size + 1)))


def _sections(text: str) -> Iterator[_Section]:
    section = _Section(0, "title", [])
    for line, row in enumerate(map(str.strip, text.split("\n")), 1):
        if re.match(r"(?i)\*\s*description\b", row):
            continue
        if row.startswith("*"):
            yield section
            kind, *words = re.sub(r":\s*", " :", row[1:]).split() or [""]
            section = _Section(line, kind.lower(), words)
        elif row and row[0] not in "%#":
            section.rows.append((line, row))
    yield section


def _network(text: str, found: Document) -> list[_Section]:
    """The section of vertices, and then those of edges."""
    kept: list[_Section] = []
    skipping = False
    for section in _sections(text):
        if section.kind in ("title", "network", *_OTHER_DATA):
            skipping = section.kind in _OTHER_DATA
        elif section.kind == "vertices":
            if skipping:
                continue
            if kept:
                raise found.fault(section.line, "the file holds more than one network")
            if not section.counts:
                raise found.fault(section.line, "*Vertices is not followed by their number")
            kept.append(section)
        elif section.kind not in _LINKS:
            raise found.fault(section.line, f"the section {shown('*' + section.kind)} is unknown")
        elif not kept:
            raise found.fault(section.line, "the edges come before *Vertices")
        else:
            kept.append(section)
    if len(kept) < 2:
        missing = "*Edges, *Arcs or *Matrix" if kept else "*Vertices"
        raise InputError(f"{found.name}: there is no {missing}; it is truncated, or is not Pajek")
    return kept


def _number(found: Document, line: int, word: str) -> str:
    if not (word.isascii() and word.isdigit() and len(word) < 19):
        raise found.fault(line, f"expected the number of a vertex, found {shown(word)}")
    return word.lstrip("0") or "0"


def _edges(found: Document, section: _Section) -> None:
    lists, arc = section.kind.endswith("list"), section.kind.startswith("arcs")
    if not lists and section.words[1:] == [] and section.counts > [len(section.rows)]:
        promise = f"{section.counts[0]:,} edges are declared, but {len(section.rows):,} follow"
        raise found.fault(section.line, promise)
    for line, row in section.rows:
        words = re.sub(r"^[0-9]+:\s*", "", row).split() or [row]  # the number of a relation
        src, *ends = (_number(found, line, word) for word in (words if lists else words[:2]))
        rest = [] if lists else words[2:]
        weighted = bool(rest) and not re.fullmatch(_DRAWING, rest[0])
        if not lists and (not ends or (weighted and rest[1:] and rest[1][0].isdigit())):
            raise found.fault(line, f"expected two vertices and perhaps a weight, in {shown(row)}")
        if caption := re.search(r'\sl\s+"?([^"\s]+)', row):
            found.captions[len(found.edges)] = caption[1]
        for dst in ends:
            found.add_edge(line, src, dst, {"weight": rest[0]} if weighted else {}, arc)


def _matrix(found: Document, section: _Section, counts: list[int]) -> None:
    """In a two-mode network the rows are the first mode, and the columns the second."""
    first = counts[1] if len(counts) > 1 else 0
    height, width = first or counts[0], counts[0] - first
    cell = 0
    for line, row in section.rows:
        for word in row.split() if width > 0 else ():
            if word != "0" and as_number(word) != 0:
                src, dst = divmod(cell, width)
                ends = str(src + 1), str(first + dst + 1)
                found.add_edge(line, *ends, {"weight": word}, arc=not first)
            cell += 1
    if cell != height * width:
        shape = f"{height:,} by {width:,}"
        raise found.fault(section.line, f"the matrix has {cell:,} values, and should be {shape}")
