"""Node-link JSON, as NetworkX, D3 and rustworkx write it: ``{"nodes": [...], "links": [...]}``."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from vertexprog.errors import InputError
from vertexprog.graph.edges import Direction, ReadOptions
from vertexprog.graph.stream import EdgeStream, Watch
from vertexprog.io import formats
from vertexprog.io.column_names import has_ends
from vertexprog.io.columns import choose
from vertexprog.io.direction_column import word_of
from vertexprog.io.files import File, only_document
from vertexprog.io.flags import OF_DOCUMENTS
from vertexprog.io.formats._document import Document
from vertexprog.io.refusals import shown
from vertexprog.io.text.decoding import Head, text_of

NAMES = ("json",)
TAKES = OF_DOCUMENTS
_CYTOSCAPE = "this is Cytoscape JSON, which is not read; export the network as GraphML"
_LINES = "this is JSON Lines, which is not read; pass it as a DataFrame, or save it as Parquet"

Record = dict[str, Any]


def claim(head: Head) -> int:
    opens, named = re.match(r'\{\s*("|$)', head.start), head.suffix == "json"
    if not opens and not named:
        return formats.NO
    if any(re.search(r'"(nodes|links|edges|elements)"\s*:', line) for line in head.lines):
        return formats.BY_CONTENT
    return formats.BY_NAME if opens and named else formats.NO


def read(files: Sequence[File], head: Head, watch: Watch) -> EdgeStream:
    file, options = only_document(files, "JSON", watch), head.options
    name, document = file.name, _parsed(file, options)
    lists = [k for k in ("links", "edges") if isinstance(document, dict) and k in document]
    if isinstance(document, dict) and "elements" in document and not lists:
        raise InputError(f"{name}: {_CYTOSCAPE}")
    if len(lists) != 1:
        cause = 'node-link JSON is an object with a list of either "links" or "edges"'
        raise InputError(f"{name}: {cause}, and this has {'both' if lists else 'neither'}")
    links, nodes = document[lists[0]], document.get("nodes", [])
    for key, value in ((lists[0], links), ("nodes", nodes)):
        if not isinstance(value, list):
            raise InputError(f'{name}: "{key}" is no list, but {shown(value)}')

    edges = _edges(links, name, lambda row: f"{name}, {lists[0]}[{row}]", options)
    ends = {end for edge in edges for end in edge[:2]}
    found, ids = Document(name, position="nodes[{}]", typed=True), _vertices(nodes, ends, name)
    for row, vertex in enumerate(ids):
        found.add_vertex(row, vertex)
    if not ends <= set(ids) and all(type(end) is int and 0 <= end < len(ids) for end in ends):
        edges = [(ids[src], ids[dst], values) for src, dst, values in edges]  # as D3 may have them

    found.position, stated = lists[0] + "[{}]", document.get("directed")
    arcs = [_is_arc(values) for _, _, values in edges]
    if stated is not None or any(arc is not None for arc in arcs):
        found.direction = Direction.of(stated and not edges)
        stated = options.directed if stated is None else stated
    for row, ((src, dst, values), arc) in enumerate(zip(edges, arcs, strict=True)):
        found.add_edge(row, src, dst, values, bool(stated) if arc is None else arc)
    found.check_ends()
    return found.graph("json", replace(options, src=None, dst=None))


def _is_arc(values: Record) -> bool | None:
    """A link may say so itself, as in the JSON Graph Format, graphology or Gephi."""
    kind = word_of(values.get("type", values.get("Type")))
    if values.pop("undirected", None) is True or kind in ("undirected", "mutual"):
        return False
    stated = values.pop("directed") if isinstance(values.get("directed"), bool) else None
    return True if kind == "directed" else stated


def _parsed(file: File, options: ReadOptions) -> Any:
    import json

    def record(pairs: list[tuple[str, Any]]) -> Record:
        if len(found := dict(pairs)) < len(pairs):
            twice = next(key for key, _ in pairs if found.pop(key, pairs) is pairs)
            raise InputError(f"{file.name}: the key {shown(twice)} is twice in {shown(pairs)}")
        return found

    try:
        return json.loads(text_of(file, options), object_pairs_hook=record)
    except InputError:
        raise
    except json.JSONDecodeError as error:
        at = f"{file.name}, line {error.lineno}, column {error.colno}"
        if error.msg == "Extra data" and error.colno == 1:
            raise InputError(f"{at}: {_LINES}") from None
        raise InputError(f"{at}: the JSON is truncated or damaged ({error.msg})") from None
    except (RecursionError, ValueError):
        raise InputError(f"{file.name}: the JSON nests too deep, or has a huge number") from None


def _edges(
    links: list[Any], name: str, place: Callable[[int], str], options: ReadOptions
) -> list[Any]:
    for row, link in enumerate(links):
        if not isinstance(link, dict):
            raise InputError(f"{place(row)}: {shown(link)} is no object with a source and a target")
    keys = list(dict.fromkeys(key for link in links for key in link))
    ends = ["source", "target"]
    if "data" in keys and not has_ends(keys) and not options.src and "'source':" in str(links[0]):
        raise InputError(f"{name}: {_CYTOSCAPE}")
    if links and (options.src or options.dst or not set(ends) <= set(keys)):
        hops = replace(options, weight=None, unweighted=True, directed=False)
        ends = [keys[column] for column in choose(name, keys, lambda _: (), hops).used]
    edges = []
    for row, link in enumerate(links):
        src, dst = (_id(link.pop(end, None), place(row), end) for end in ends)
        inner = [link.pop(k) for k in ("data", "attributes") if isinstance(link.get(k), dict)]
        edges.append((src, dst, {k: v for part in (*inner, link) for k, v in part.items()}))
    return edges


def _vertices(nodes: list[Any], ends: set[Any], name: str) -> list[Any]:
    """The ids of the nodes. With none, they go by a name that the edges use, or by position."""
    records = [node if isinstance(node, dict) else {"id": node} for node in nodes]
    key = "id"
    if not any(key in record for record in records):
        for key in ("name", "key", "label"):
            names = [record.get(key) for record in records]
            if all(isinstance(n, str | int) for n in names) and ends <= set(names):
                break
        else:
            return list(range(len(nodes)))
    return [_id(node.get(key), f"{name}, nodes[{row}]", key) for row, node in enumerate(records)]


def _id(value: Any, place: str, key: str, depth: int = 0) -> Any:
    """A tuple is written as a list."""
    if isinstance(value, list) and depth < 20:
        return tuple(_id(part, place, key, depth + 1) for part in value)
    if isinstance(value, dict | list):
        raise InputError(f"{place}: the {key} {shown(value)} is no vertex id")
    if not depth and (value is None or value == "" or value != value):
        raise InputError(f"{place}: the {key} is missing, null or blank")
    return value
