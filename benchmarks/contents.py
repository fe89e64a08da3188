"""Which records belong to a graph's file as it is now. A record's graph has the file's ``content``.

A record of format 1 or 2 has none. It counts until its graph's reference has been run again, and
for as long as the two references agree.
"""

from __future__ import annotations

import hashlib
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any

CONTENT = "content"
Graph = dict[str, Any]


class Contents:
    """Reads each file once at most, since a graph may take minutes to read."""

    def __init__(self, data: Path) -> None:
        self._data, self._digest_of = data, cache(digest_of)

    def identify(self, graph: Graph) -> None:
        """Give the graph the content of its file, if that is at hand."""
        if "file" in graph and (path := self._data / graph["file"]).exists():
            graph[CONTENT] = self._digest_of(path)


def digest_of(path: Path) -> str:
    """Of a file, or of the files in a folder."""
    digest = hashlib.sha256()
    for file in sorted(filter(Path.is_file, [path, *path.rglob("*")])):
        with file.open("rb") as stream:
            while chunk := stream.read(1 << 24):
                digest.update(chunk)
    return digest.hexdigest()[:16]


def as_declared(graph: Graph) -> Graph:
    return {key: value for key, value in graph.items() if key != CONTENT}


def agree(references: Iterable[dict[str, Any]]) -> bool:
    """Whether these results may be of one graph."""
    found = list(references)
    sizes = {
        (one.get("nodes"), one.get("edges"), f"{one.get('mean_weight', 0):.9g}") for one in found
    }
    lower = max((one.get("lower", 0) for one in found), default=0)
    upper = min((one.get("upper", 1e308) for one in found), default=0)
    return len(sizes) <= 1 and lower <= upper * (1 + 1e-9)
