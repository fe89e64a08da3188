"""A directed graph with what its searches need: its CSR, the transpose, and strong components."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from vertexprog.graph.building.builder import Arcs, build
from vertexprog.graph.building.renumbering import largest_of
from vertexprog.graph.csr import CSR, Graph
from vertexprog.graph.edges import Reading
from vertexprog.graph.names import Names
from vertexprog.graph.stream import BATCH, Batch, EdgeStream, Watch
from vertexprog.kernels.search import digraphs
from vertexprog.runtime import disk
from vertexprog.runtime.arrays import Array


@dataclass
class Digraph:
    """``order``, ``starts`` and ``labels`` are from ``digraphs.strong_components``."""

    keys: Array
    forward: CSR
    backward: CSR
    order: Array
    starts: Array
    labels: Array
    main: int  # the label of the largest component

    @classmethod
    def of(cls, graph: Graph, names: Names, watch: Watch) -> Digraph:
        watch.begin("finding the strong components")
        forward = graph.csr
        with disk.read_at_random(forward.targets):
            order, starts, labels = digraphs.strong_components(*forward[:2])
        backward = transposed(forward, watch)
        main = largest_of(graph.keys[order], starts, names)
        return cls(graph.keys, forward, backward, order, starts, labels, main)

    def __len__(self) -> int:
        return len(self.starts) - 1

    def pivots(self) -> Array:
        """A vertex of each component that has the most arcs, and so is likely to be central."""
        degrees = (np.diff(self.forward.indptr) + np.diff(self.backward.indptr))[self.order]
        most = np.repeat(np.maximum.reduceat(degrees, self.starts[:-1]), np.diff(self.starts))
        best = np.flatnonzero(degrees == most)
        return self.order[best[np.searchsorted(best, self.starts[:-1])]]


def transposed(arcs: CSR, watch: Watch) -> CSR:
    """The CSR of the reversed arcs."""
    count = len(arcs.indptr) - 1

    def reversed_arcs(rows: slice, weighted: bool) -> Iterator[Batch]:
        bounds = arcs.indptr[rows.start : rows.stop + 1]
        span, src = slice(bounds[0], bounds[-1]), arcs._replace(indptr=bounds).sources()
        weight = arcs.weights[span].astype(np.float64) if weighted else None
        return Batch(arcs.targets[span], src + rows.start, weight).cut(BATCH)

    parts = [partial(reversed_arcs, rows) for rows in arcs.slabs(BATCH)]
    vertices, reading = np.arange(count, dtype=np.int32), Reading("", (), True)
    edges = EdgeStream(parts, len(arcs.targets), (0, count - 1), vertices, Names(), reading)
    return build(edges, watch, Arcs.FORWARD).csr
