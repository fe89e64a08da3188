"""A graph in memory whose connected components are ranges of vertices."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from vertexprog.graph.building.renumbering import by_component
from vertexprog.graph.csr import CSR, Graph, graph_of
from vertexprog.graph.stream import Watch
from vertexprog.kernels import bounds, csr
from vertexprog.runtime.arrays import Array


@dataclass
class SplitGraph:
    """Component i is the vertices from ``starts[i]`` to below ``starts[i + 1]``."""

    keys: Array
    order: Array  # the old position of each vertex
    starts: Array
    csr: CSR
    radii: Array  # empty for none

    @classmethod
    def of(cls, graph: Graph, radii: Array | None = None) -> SplitGraph:
        order, starts, *arcs = csr.by_component(*graph.csr)
        radii = np.empty(0) if radii is None or not radii.any() else radii[order]
        return cls(graph.keys[order], order, starts, CSR(*arcs), radii)

    @classmethod
    def in_place(cls, graph: Graph, watch: Watch) -> SplitGraph:
        """``of`` with no copy. ``graph`` is renumbered too, so its keys are no longer in order."""
        order, starts, graph.csr = by_component(graph.csr, watch)
        graph.keys = graph.keys[order]
        return cls(graph.keys, order, starts, graph.csr, np.empty(0))

    def __len__(self) -> int:
        return len(self.starts) - 1

    def labels(self) -> Array:
        """The component of each vertex, by old position."""
        labels = np.empty(len(self.keys), np.int64)
        labels[self.order] = np.repeat(np.arange(len(self)), np.diff(self.starts))
        return labels

    def component_of(self, key: int) -> int | None:
        at = np.flatnonzero(self.keys == key)
        return int(np.searchsorted(self.starts, at[0], "right")) - 1 if len(at) else None

    def rough_bounds(self) -> Array:
        if (weight := self.csr.only_weight) is not None and not len(self.radii):
            return (np.diff(self.starts) - 1) * weight
        return bounds.rough_bounds(self.starts, self.csr.indptr, self.csr.weights, self.radii)

    def only(self, component: int) -> SplitGraph:
        """One component, sharing this graph's memory."""
        begin, end = self.starts[component : component + 2]
        arcs = self.csr._replace(indptr=self.csr.indptr[begin : end + 1])
        part = slice(begin, end)
        starts = np.array([0, end - begin])
        return SplitGraph(self.keys[part], self.order[part], starts, arcs, self.radii[part])


def alone(keys: Array) -> SplitGraph:
    """Vertices with no edges."""
    return SplitGraph.of(graph_of(keys[:0], keys[:0], None, keys))
