"""METIS: a size line ``VERTICES EDGES [FMT [NCON]]``, then the neighbours of each vertex in turn.

The three digits of FMT say whether a line opens with the vertex's size, whether NCON vertex
weights follow, and whether a weight follows each neighbour. A blank line is an isolated vertex.

EDGES is half the entries, or in some files all of them. DIMACS 10 writes its multigraphs so, and
marks them with the FMT 100, though their lines open with no size.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from vertexprog.errors import InputError
from vertexprog.graph.edges import Direction, EdgeList, Reading
from vertexprog.graph.names import Names
from vertexprog.graph.stream import EdgeStream, Watch
from vertexprog.io import formats, limits
from vertexprog.io.buffers import bytes_to_arrow, narrowed, numbers_of, offsets_of
from vertexprog.io.columns import keeps_weights, says_edges
from vertexprog.io.files import File, only_file
from vertexprog.io.refusals import Doubt, shown
from vertexprog.io.row_rules import Rules
from vertexprog.io.text.count_rows import DOZENS
from vertexprog.io.text.decoding import Head, blanked, blocks
from vertexprog.kernels.threads import in_order
from vertexprog.runtime.arrays import Array, to_arrow

NAMES = ("metis",)
_SIZE = re.compile(r"\s*([0-9]{1,18})\s+([0-9]{1,18})(?:\s+([01]{1,3})(?:\s+([0-9]{1,6}))?)?\s*")

_AS_EDGES = {"each line is an edge": {"format": "edgelist"}}


@dataclass(frozen=True)
class _Size:
    line: int
    vertices: int
    edges: int
    lead: int  # values before a vertex's first neighbour
    step: int  # values for each neighbour
    multigraph: bool  # perhaps


def _size(head: Head) -> _Size | None:
    number, line = next(head.content("%"), (0, ""))
    found = _SIZE.fullmatch(line)
    if found is None:
        return None
    sizes, vertex_weights, edge_weights = map(int, (found[3] or "").zfill(3))
    lead = sizes + vertex_weights * max(int(found[4] or 1), 1)
    return _Size(number, int(found[1]), int(found[2]), lead, 1 + edge_weights, found[3] == "100")


def claim(head: Head) -> int:
    if says_edges(head.options) and head.options.weight is None and _may_be_edges(head):
        return formats.NO
    if head.suffix in ("graph", "mgraph", "metis", "chaco"):
        return formats.BY_NAME
    size = _size(head)
    listed = head.suffix in ("csv", "tsv", "el", "wel", "edges", "edgelist", "e", "mtx")
    if size is None or listed or head.suffix == "adjlist":
        return formats.NO
    sizes = [size, replace(size, lead=0)][: 1 + size.multigraph]
    sure = _is_mutual(head, size) or any(_counts_entries(head, each) for each in sizes)
    return formats.BY_CONTENT if sure else formats.NO


def _counts_entries(head: Head, size: _Size) -> bool:
    """Whether a line follows for each vertex, with as many entries as stated, and no edge list."""
    if not head.whole:
        return False
    lines = [line.split() for line in head.lines[size.line :] if line.lstrip()[:1] != "%"]
    listed = [word for words in lines for word in words[size.lead :: size.step]]
    widths = {len(words) for words in lines if words}
    return (
        len(listed) == size.edges
        and len(lines) >= size.vertices > 2
        and not any(lines[size.vertices :])
        and (size.multigraph or widths not in ({2}, {3}))
        and all(w.isdecimal() and len(w) < 19 and 1 <= int(w) <= size.vertices for w in listed)
    )


def _is_mutual(head: Head, size: _Size) -> bool:
    """Whether the first lines list each other as neighbours, as no edge list does by chance."""
    neighbours: list[set[int]] = []
    arcs = mutual = 0
    for line in head.lines[size.line :]:
        words = line.split()
        if line.lstrip().startswith("%") or (not words and len(neighbours) >= size.vertices):
            continue
        vertex, listed = len(neighbours) + 1, words[size.lead :: size.step]
        if vertex > size.vertices or not all(w.isdecimal() and len(w) < 19 for w in listed):
            return False
        neighbours.append(set(map(int, listed)))
        arcs += len(listed)
        for other in neighbours[-1]:
            if not 1 <= other <= size.vertices or other == vertex:
                return False
            if other < vertex and vertex not in neighbours[other - 1]:
                return False
            mutual += other < vertex
    if head.whole and arcs == 2 * size.edges == 2 * mutual:
        return mutual > 0
    return mutual >= 20 or (not head.whole and len({len(n) for n in neighbours}) > 3)


def _may_be_edges(head: Head) -> bool:
    """Whether the first lines are all as wide as each other, like those of an edge list."""
    widths = {len(line.split()) for _, line in islice(head.content(), 200)}
    return len(widths) == 1 and min(widths) > 1


def count(files: Sequence[File], head: Head) -> int:
    size = _size(head)
    return 2 * size.edges if size else 0


def read(files: Sequence[File], head: Head, watch: Watch) -> EdgeStream:
    file, size, options = only_file(files, "METIS"), _size(head), head.options
    watch.reserve(3 * file.size)
    if size is None:
        number, text = next(head.content("%"), (0, ""))
        cause = f"the size line 'VERTICES EDGES [FMT]' is missing: {shown(text)}"
        raise _fault(head, number, cause) if number else head.nothing()
    limits.check_declared(size.vertices, size.edges, head.place(size.line))
    weighted = keeps_weights(head.name, size.step == 2, options)
    if size.multigraph:
        with suppress(InputError):
            edges = _read(file, head, replace(size, lead=0), weighted)
            forward, backward = _pairs(edges.src, edges.dst)
            if np.array_equal(np.sort(forward), np.sort(backward)):
                return EdgeStream.of(edges)
    edges = _read(file, head, size, weighted)
    by_shape = options.format is None and claim(head) == formats.BY_CONTENT
    if by_shape and size.vertices < DOZENS and _may_be_edges(head):
        readings = {"each line lists a vertex's neighbours": {"format": "metis"}, **_AS_EDGES}
        raise Doubt(f"{head.place(size.line)}: the file may be METIS or a list of edges", readings)
    return EdgeStream.of(edges)


def _pairs(tails: Array, heads: Array) -> tuple[Array, Array]:
    """A key for each arc, and for its reverse."""
    tails, heads = tails.astype(np.int64), heads.astype(np.int64)
    return tails << 32 | heads, heads << 32 | tails


def _read(file: File, head: Head, size: _Size, weighted: bool) -> EdgeList:
    from vertexprog.io.text.lines import numbered

    none = np.empty(0, np.int32)
    src, dst, weight = [none], [none], [np.empty(0)]
    line, vertex = 1, 1
    source = numbered(file.name, blanked(blocks(file, head.options), size.line))
    for counts, ends, values in in_order(partial(_parse, head, size, weighted), source):
        offsets = np.flatnonzero(counts >= 0)
        own, words = vertex + np.arange(len(offsets)), counts[offsets]
        wrong = np.where(own <= size.vertices, words < size.lead, words > 0)
        if wrong.any():
            first = int(wrong.argmax())
            cause = f"there are more lines than the {size.vertices:,} vertices that are declared"
            cause = cause if own[first] > size.vertices else "the vertex weights are missing"
            raise _fault(head, line + int(offsets[first]), cause)
        src.append(np.repeat(narrowed(own), np.maximum(words - size.lead, 0) // size.step))
        dst.append(ends)
        weight.append(values)
        line, vertex = line + len(counts), vertex + len(offsets)
    tails, heads = np.concatenate(src), np.concatenate(dst)
    loops = int(np.count_nonzero(tails == heads))
    # Editors drop the blank lines of the last vertices, so the count of arcs is what tells.
    twice = 2 * size.edges in (len(tails), len(tails) + loops)
    once = size.edges == len(tails) and (  # and not because half of the file is lost
        vertex > size.vertices or len(np.unique(np.minimum(*_pairs(tails, heads)))) == size.edges
    )
    if not twice and not once:
        cause = (
            f"the header promises {size.edges:,} edges, each listed twice, and {size.vertices:,} "
            f"vertices, but the file has {len(tails):,} entries on {vertex - 1:,} lines"
        )
        raise _fault(head, size.line, cause)
    columns = ("vertex", "neighbour", "weight")[: 2 + weighted]
    direction = Direction.UNDIRECTED if twice else Direction.UNSTATED
    reading = Reading("metis", columns, weighted, (), direction)
    vertices = narrowed(np.arange(1, size.vertices + 1))
    weights = np.concatenate(weight) if weighted else None
    return EdgeList(tails, heads, weights, vertices, Names(), reading)


def _fault(head: Head, line: int, cause: str) -> InputError:
    readings = _AS_EDGES if _may_be_edges(head) else {}
    return Doubt(f"{head.place(line)}: {cause} (read as METIS)", readings)


def _parse(head: Head, size: _Size, weighted: bool, block: Any) -> tuple[Array, Array, Any]:
    """The words on each line of a block, or -1 for no vertex; the neighbours; and their weights."""
    import pyarrow as pa
    import pyarrow.compute as pc

    from vertexprog.io.validate import checked_or_refused, matching

    text = block.text if block.text.isascii() else block.text.decode(errors="replace").encode()
    lines = pc.split_pattern(bytes_to_arrow(text), "\n").flatten()[:-1].view(pa.large_string())
    lines = pc.ascii_trim_whitespace(lines)
    split = pc.ascii_split_whitespace(lines)
    starts = numbers_of(split.offsets)
    counts = np.where(np.diff(offsets_of(lines)) > 0, np.diff(starts), 0)
    counts[matching(lines, "^%") if b"%" in block.text else []] = -1
    counts[: max(0, size.line + 1 - block.line)] = -1
    line_of = np.repeat(np.arange(len(lines)), np.diff(starts))
    rank = np.arange(len(line_of)) - starts[line_of] - size.lead
    listed = np.flatnonzero((rank >= 0) & (rank % size.step == 0) & (counts[line_of] > 0))
    if (odd := listed[rank[listed] + size.lead + size.step > counts[line_of[listed]]]).size:
        cause = "the weight of the last neighbour is missing"
        raise _fault(head, block.line + int(line_of[odd[0]]), cause)
    ends, *weights = (split.flatten().take(to_arrow(listed + at)) for at in range(1 + weighted))
    options = replace(head.options, missing_end=None)  # a neighbour is no row that could be dropped
    rules = Rules(options, weighted, spelt=True, vertices=size.vertices)
    edges = checked_or_refused(
        [ends, ends, *weights], rules, lambda row: block.place(int(line_of[listed[row]]))
    )
    return counts, edges.src, edges.weight if weighted else np.empty(0)
