"""Compressed sparse rows (CSR), and building them from arrays of arcs that are in memory.

That serves a quotient's links or a block's arcs. ``building`` makes a whole graph from a stream.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from vertexprog.graph.edges import EdgeList, Reading
from vertexprog.graph.names import Names
from vertexprog.graph.numbering import numbering, ranks
from vertexprog.graph.stream import EdgeStream
from vertexprog.kernels import csr
from vertexprog.kernels.threads import in_parallel, slices
from vertexprog.runtime import disk
from vertexprog.runtime.arrays import Array

NO_KEYS = np.empty(0, np.int64)


class CSR(NamedTuple):
    """The arcs of vertex u are ``indptr[u]:indptr[u + 1]`` of the other two arrays.

    Weights from ``building`` may be of a narrower type than float64, or one number that is repeated
    without taking any memory. The targets and the weights may be on disk: see ``runtime.disk``.
    """

    indptr: Array
    targets: Array
    weights: Array

    def sources(self) -> Array:
        """The vertex that each arc leaves."""
        return np.repeat(np.arange(len(self.indptr) - 1, dtype=np.int32), np.diff(self.indptr))

    @property
    def only_weight(self) -> float | None:
        """The weight of every arc, if it is stored as one repeated number."""
        weights = self.weights
        return float(weights[0]) if len(weights) and not weights.strides[0] else None

    @property
    def stored(self) -> Array:
        """The weights, or an empty array if they are one repeated number."""
        return self.weights if self.only_weight is None and len(self.weights) else np.empty(0)

    @property
    def on_disk(self) -> bool:
        return disk.holds(self.targets)

    def moved_to_disk(self) -> CSR:
        weights = disk.moved(self.weights) if len(self.stored) else self.weights
        return CSR(self.indptr, disk.moved(self.targets), weights)

    def slabs(self, arcs: int) -> list[slice]:
        """The rows in runs that have about so many arcs each."""
        cuts = np.searchsorted(self.indptr, np.arange(self.indptr[0], self.indptr[-1], arcs))
        ends = np.unique([0, *cuts, len(self.indptr) - 1]).tolist()
        return [slice(*pair) for pair in pairwise(ends)]

    def common_weight(self) -> float | None:
        """The weight that all arcs of this CSR share, or None if they differ."""
        if self.only_weight is not None:
            return self.only_weight
        weights = self.weights[self.indptr[0] : self.indptr[-1]]
        for part in slices(len(weights), 1 << 16):
            if (weights[part] != weights[0]).any():
                return None
        return float(weights[0]) if len(weights) else None

    def plain(self) -> tuple[Array, Array, Array]:
        """As a bare tuple, which is what kernels take."""
        return self.indptr, self.targets, self.weights


@dataclass
class Graph:
    """Vertices numbered in the order of their keys. Unless ``directed``, each arc has its twin."""

    keys: Array
    csr: CSR
    loops: int
    duplicates: int  # records that repeated an edge, in either direction
    directed: bool = False

    @property
    def nodes(self) -> int:
        return len(self.keys)

    @property
    def edges(self) -> int:
        return len(self.csr.targets) // (1 if self.directed else 2)


def graph_of(src: Array, dst: Array, weight: Array | None, vertices: Array | None = None) -> Graph:
    """Symmetrise, drop loops, and keep the lightest of parallel edges."""
    keys, src, dst = _renumber(src, dst, NO_KEYS if vertices is None else vertices)
    loops = int(np.count_nonzero(src == dst))
    built = merged(csr_of([(src, dst), (dst, src)], weight, len(keys)), len(keys))
    return Graph(keys, built, loops, len(src) - loops - len(built.targets) // 2)


def csr_of(directions: list[tuple[Array, Array]], weight: Array | None, count: int) -> CSR:
    """The CSR of ``count`` vertices. Each pair of (source, target) arrays gets a thread."""
    weight = np.empty(0) if weight is None else np.require(weight, np.float64, ["C", "W"])
    size = len(directions[0][0])
    cursors = [np.zeros(count, np.int64) for _ in directions]
    sides = range(len(directions))
    in_parallel(lambda i: csr.count_arcs(*directions[i], cursors[i]), sides, size)
    indptr = np.zeros(count + 1, np.int64)
    np.cumsum(sum(cursors), out=indptr[1:])
    end = indptr[1:]
    for cursor in cursors:
        end = np.subtract(end, cursor, out=cursor)
    targets, weights = np.empty(indptr[-1], np.int32), np.empty(indptr[-1])
    in_parallel(
        lambda i: csr.place_arcs(*directions[i], weight, cursors[i], targets, weights), sides, size
    )
    return CSR(indptr, targets, weights)


def merged(built: CSR, slots: int) -> CSR:
    """``built``, whose targets are below ``slots``, without its parallel arcs. It is consumed."""
    kept = csr.merge_parallel(*built, slots)
    return CSR(built.indptr, built.targets[:kept], built.weights[:kept])


def _renumber(src: Array, dst: Array, vertices: Array) -> tuple[Array, Array, Array]:
    edges = EdgeStream.of(EdgeList(src, dst, None, vertices, Names(), Reading("", (), False)))
    slots = numbering(edges)
    present = np.zeros(slots.count, bool)

    def mark(part: Array) -> Array:
        found = slots.of(part)
        present[found] = True
        return found

    src, dst, _ = in_parallel(mark, (src, dst, vertices), len(src))
    keys = slots.keys(present)
    if len(keys) < slots.count:
        src, dst = in_parallel(ranks(present).__getitem__, (src, dst), len(src))
    return keys, src, dst
