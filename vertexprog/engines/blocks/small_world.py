"""Recognising a small world by a sweep from its hub, which then stands in for the clustering.

On such a graph, clusters say no more than where the middle is and what the components are. The
sweep finds the hub's component, which becomes one cluster, and only the small rest is clustered.
A wrong guess either way costs time and nothing else.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from enum import Enum, auto
from typing import Any

import numpy as np

from vertexprog.engines.blocks.packing import Origin
from vertexprog.engines.interface import INF
from vertexprog.engines.shared.shard import Layout
from vertexprog.graph.statistics import GraphStats
from vertexprog.kernels.rounds.relax import HUB

HUB_DEGREE = 5  # times the mean degree; no vertex of a road network or a mesh comes near it
SAMPLE = 255  # arcs of each block
# A small world has this share of its arcs near the hub, and the sweep finds them in a few rounds.
NEAR_SHARE, FEW_ROUNDS = 0.25, 8
MOST_ROUNDS = 48  # a longer sweep has met a part with locality, which packed clusters serve better


def survey(layout: Layout, blocks: int) -> list[Any]:
    """A block's greatest degree, a vertex that has it, and the lightest arc of a typical vertex.

    Vertices count by their degrees. A hub's arcs are spread over all the blocks.
    """
    indptr, arcs = layout.indptr, len(layout.targets)
    if not arcs:
        return [0, 0, INF]
    degrees = np.diff(indptr) * np.where(layout.marks & HUB, blocks, 1)
    top = int(degrees.argmax())
    rows = np.searchsorted(indptr, np.arange(SAMPLE) * arcs // SAMPLE, "right") - 1
    lightest = sorted(float(layout.weights[indptr[u] : indptr[u + 1]].min()) for u in rows)
    return [int(degrees[top]), int(layout.keys[top]), lightest[SAMPLE // 2]]


def likely_origin(surveys: Sequence[list[Any]], stats: GraphStats) -> Origin | None:
    """The vertex of the greatest degree, if it stands out enough to be worth a sweep.

    In a small world, a ball doubles each time that its radius grows by a typical vertex's lightest
    arc. That tells how far the ball around the hub must reach to hold most of the graph.
    """
    degree, key, _ = max(surveys)
    if not degree or degree * (stats.nodes - stats.isolated) < HUB_DEGREE * 2 * stats.edges:
        return None
    lightest = sorted(found for arcs, _, found in surveys if arcs)
    doublings = math.log2(max(2 * stats.edges / degree, 2))
    near = doublings * lightest[len(lightest) // 2] or INF
    return Origin(key, near)


class Shape(Enum):
    """What the hub's sweep has shown."""

    SMALL_WORLD = auto()
    FAR_HUB = auto()  # little of the graph is near it, so nothing is known of the rest
    LONG_PATHS = auto()  # the blocks as they were loaded would cost a round for each of their hops


def shape_of(near_arcs: Iterable[int], stats: GraphStats) -> Shape:
    """Follow a sweep, which yields after each round the arcs that it has found near the hub."""
    enough = False
    for rounds, arcs in enumerate(near_arcs, 1):
        enough = arcs >= NEAR_SHARE * 2 * stats.edges
        if rounds >= (MOST_ROUNDS if enough else FEW_ROUNDS):
            return Shape.LONG_PATHS if enough else Shape.FAR_HUB
    return Shape.SMALL_WORLD if enough else Shape.FAR_HUB
