"""Bringing the quotient graph to the driver, and CL-DIAM's estimate from it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from vertexprog.algorithms.bounding import REAL_SLACK
from vertexprog.algorithms.run import Run
from vertexprog.algorithms.solver import Components, solved
from vertexprog.arrays import joined
from vertexprog.engines.interface import Census, Clusters, Engine, Islands
from vertexprog.graphs.csr import Graph, graph_of

LINK_BUDGET = 2_000_000  # or KEEP for each cluster, if that is more
KEEP = 8
FOLD_FROM = 10_000  # clusters


@dataclass
class Quotient:
    """``clusters`` and the vertices of ``graph`` are in the same order."""

    census: Census
    clusters: Clusters
    islands: Islands
    graph: Graph
    parts: Components
    thinned: bool  # some links were left out

    @property
    def components(self) -> int:
        return len(self.parts) + self.islands.number


def collect(engine: Engine, run: Run) -> Quotient:
    """The quotient, within its budget of links.

    Dropping a link can only lengthen distances, so the bound stays valid unless a component
    splits. Dropped links that rejoin the pieces are fetched, as in Borůvka's algorithm.
    """
    run.begin("quotient")
    census = engine.census()
    clusters, islands = engine.clusters(fold=census.clusters > FOLD_FROM)
    order = np.argsort(clusters.centers)
    clusters = Clusters(*(column[order] for column in clusters))
    keep = max(KEEP, LINK_BUDGET // max(len(order), 1))
    thinned = census.links > keep * max(len(order), 1)
    links = engine.links(keep if thinned else None)
    while True:
        # Sorted, so that the solver sees the same graph from every engine.
        low, high = np.minimum(links.src, links.dst), np.maximum(links.src, links.dst)
        order = np.lexsort((high, low))
        graph = graph_of(low[order], high[order], links.weight[order], clusters.centers)
        parts = Components.of(graph, clusters.radii)
        linked = np.count_nonzero(np.diff(parts.starts) > 1)
        bridges = (
            engine.bridges(clusters.centers, parts.labels()) if thinned and linked > 1 else None
        )
        if bridges is None or not len(bridges.src):
            return Quotient(census, clusters, islands, graph, parts, thinned)
        links = joined([links, bridges])


def upper_bound(quotient: Quotient, whole: bool, run: Run) -> float:
    """The largest d(i, j) + r_i + r_j over clusters, or a bound on it if the budget runs out."""
    upper = solved(quotient.parts, whole, run).upper if len(quotient.parts) else 0.0
    return safe(max(upper, 2 * quotient.islands.radius), whole)


def paper_estimate(quotient: Quotient, whole: bool, run: Run) -> float:
    """The quotient's diameter plus twice the largest radius."""
    diameter = 0.0
    if len(quotient.parts):
        parts = quotient.parts
        bare = Components(parts.keys, parts.order, parts.starts, parts.rows, np.empty(0))
        diameter = solved(bare, whole, run).upper
    return safe(diameter + 2 * quotient.census.radius, whole)


def safe(bound: Any, whole: bool) -> Any:
    """A bound from real weights, raised past the solver's slack and any rounding."""
    return bound if whole else bound * (1 + 2 * REAL_SLACK)
