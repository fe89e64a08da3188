"""A directed graph with what its searches need: its CSR, the transpose, and strong components."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from vertexprog.graph.building.renumbering import largest_of
from vertexprog.graph.csr import CSR, Graph
from vertexprog.graph.names import Names
from vertexprog.graph.stream import Watch
from vertexprog.kernels.search import digraphs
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
        order, starts, labels = digraphs.strong_components(*forward[:2])
        watch.begin("transposing the graph")
        backward = CSR(*digraphs.transpose(*forward[:2], forward.stored))
        if not len(forward.stored):
            backward = backward._replace(weights=forward.weights)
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
