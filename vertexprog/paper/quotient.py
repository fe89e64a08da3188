"""The quotient graph, which has a vertex for each cluster, and bringing it to the driver.

Two clusters are linked if an edge u–v joins them. The link weighs the least d(u) + w(u, v) + d(v),
where d is the distance to the vertex's centre.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from vertexprog.engines.interface import Clusters, Engine, Islands, QuotientStats
from vertexprog.graph.csr import Graph, graph_of
from vertexprog.graph.split import SplitGraph
from vertexprog.paper.cluster import Growing, decompose
from vertexprog.runtime.arrays import Array, joined
from vertexprog.runtime.run import Run

LINK_BUDGET = 2_000_000  # or KEEP for each cluster, if that is more
KEEP = 8
FOLD_FROM = 10_000  # clusters


@dataclass
class QuotientGraph:
    """``clusters`` and the vertices of ``graph`` are in the same order."""

    stats: QuotientStats
    clusters: Clusters
    islands: Islands
    graph: Graph
    parts: SplitGraph
    thinned: bool  # some links were left out

    @property
    def components(self) -> int:
        return len(self.parts) + self.islands.number

    def by_component(self, column: Array) -> Array:
        """The sums of a column of ``clusters``."""
        parts = self.parts
        return np.diff(np.concatenate([[0], np.cumsum(column[parts.order])])[parts.starts])


def clustered(engine: Engine, run: Run, how: Growing, seed: int) -> tuple[QuotientGraph, float]:
    """Cluster the graph. Returns its quotient, within the budget of links, and the final Δ.

    Dropping a link can only lengthen distances, so the bound stays valid unless a component
    splits. Dropped links that rejoin the pieces are fetched, as in Borůvka's algorithm.
    """
    delta = decompose(engine, run, how, seed)
    run.begin("quotient")
    stats = engine.form_quotient()
    clusters, islands = engine.clusters(fold=stats.clusters > FOLD_FROM)
    order = np.argsort(clusters.centers)
    clusters = Clusters(*(column[order] for column in clusters))
    keep = max(KEEP, LINK_BUDGET // max(len(order), 1))
    thinned = stats.links > keep * max(len(order), 1)
    links = engine.links(keep if thinned else None)
    while True:
        # Sorted, so that the solver sees the same graph from every engine.
        low, high = np.minimum(links.src, links.dst), np.maximum(links.src, links.dst)
        order = np.lexsort((high, low))
        graph = graph_of(low[order], high[order], links.weight[order], clusters.centers)
        parts = SplitGraph.of(graph, clusters.radii)
        linked = np.count_nonzero(np.diff(parts.starts) > 1)
        bridges = (
            engine.bridges(clusters.centers, parts.labels()) if thinned and linked > 1 else None
        )
        if bridges is None or not len(bridges.src):
            return QuotientGraph(stats, clusters, islands, graph, parts, thinned), delta
        links = joined([links, bridges])
