"""The statistics of a graph in this process, from one pass over its weights."""

from __future__ import annotations

import math
from itertools import chain
from typing import Any

import numpy as np

from vertexprog.graph import rounding
from vertexprog.graph.csr import Graph
from vertexprog.graph.statistics import GraphStats
from vertexprog.graph.stream import Watch
from vertexprog.kernels import csr
from vertexprog.kernels.threads import in_order, slices

STEP = 1 << 22  # weights that one thread sums


def stats_of(graph: Graph, watch: Watch) -> GraphStats:
    """Measure a graph that has at least one vertex."""
    weights, arcs = graph.csr.stored, len(graph.csr.targets)

    def summary(part: slice) -> tuple[Any, ...]:
        *numbers, whole = csr.weight_summary(weights[part])
        rounds = weights.dtype.kind == "f" and graph.nodes > rounding.MOST_ECCENTRIC_HOPS
        return *numbers, whole, csr.octaves(weights[part]) if rounds else []

    summaries, parts = [], slices(len(weights), STEP)
    for part, found in zip(parts, in_order(summary, parts), strict=True):
        summaries.append(found)
        watch.advance(part.stop, len(weights))
    if not summaries:
        weight = graph.csr.only_weight or 0.0
        summaries.append((weight or math.inf, weight, weight * arcs, weight.is_integer(), []))
    lightest, heaviest, totals, whole, octaves = zip(*summaries, strict=True)
    arcs_an_edge = 1 if graph.directed else 2
    stats = GraphStats(
        nodes=graph.nodes,
        edges=graph.edges,
        isolated=int(np.count_nonzero(np.diff(graph.csr.indptr) == 0)),
        loops=graph.loops,
        duplicates=graph.duplicates,
        first=int(graph.keys[0]),
        lightest=min(lightest),
        heaviest=max(heaviest),
        total=sum(totals) / arcs_an_edge,
        integral=all(whole),
    )
    if not rounding.needs_octaves(stats):
        return stats
    return rounding.with_octaves(stats, chain.from_iterable(octaves), arcs_an_edge)
