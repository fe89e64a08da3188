"""A head start for the sweep from a small world's hub, found on the graph's lightest edges.

Near the hub, shortest paths take many hops over very light edges, and on blocks each hop costs a
round. So those edges, the *skeleton*, are gathered in one block, which searches them alone. Every
distance that it finds is the length of a real path, and is sent on as an ordinary offer. The sweep
then corrects the offers that are too long, so the skeleton changes its time and never its result.
"""

from __future__ import annotations

import numpy as np

from vertexprog.engines.blocks.sweeping import Offers
from vertexprog.engines.blocks.transport.task import Block
from vertexprog.engines.shared.shard import Layout
from vertexprog.graph.csr import graph_of
from vertexprog.kernels import dijkstra, hashing
from vertexprog.kernels.rounds.relax import HUB

KIND = "skeleton"
MOST_EDGES = 4_000_000  # as many as the largest block holds
# Edges for each vertex. Fewer miss most shortest paths, and more add little.
SPARSEST, DENSEST = 1 / 3, 2
MOST_HOPS = 32  # what lies deeper is left to the sweep, whose rounds tell that it has locality
SAMPLE = 4096  # weights of each block


def share_of(nodes: int, edges: int) -> float:
    """The share of the edges that the skeleton takes; 0 if it would be too sparse to help."""
    wanted = min(MOST_EDGES, DENSEST * nodes)
    return min(1.0, wanted / max(edges, 1)) if wanted >= SPARSEST * nodes else 0.0


def gather(share: float, near: float, to: int, block: Block) -> int:
    """Send this ``share`` of the block's edges, the lightest first. Reports how many it sent.

    An edge that weighs ``near`` or more is of no use, and neither is an arbitrary part of many
    equal edges. So a large graph with no weights sends nothing.
    """
    layout = Layout(*block.get("graph"))
    weights = layout.weights
    if share < 1 and len(weights):
        sample = np.sort(weights[:: max(1, len(weights) // SAMPLE)])
        near = min(near, sample[int(share * len(sample))])
    arcs = np.flatnonzero(weights < near)
    src = layout.keys[np.searchsorted(layout.indptr, arcs, "right") - 1]
    dst = layout.keys[layout.targets[arcs]]
    # Each edge has two arcs, and one is enough. The limit holds if the sample has misled us.
    chosen = np.flatnonzero(src < dst)[: int(share * len(weights)) + 1]
    if len(chosen):
        block.send(KIND, [src[chosen], dst[chosen], weights[arcs[chosen]]], to)
    return len(chosen)


def search(source: int, near: float, blocks: int, block: Block) -> int:
    """Offer each vertex its distance in the skeleton, if that is below ``near``. Reports work."""
    src, dst, weight = block.get(KIND)
    graph = graph_of(src, dst, weight, np.array([source]))
    start = int(np.searchsorted(graph.keys, source))
    indptr, targets, weights = graph.csr
    dist, work = dijkstra.distances(indptr, targets, weights, start)
    hops, more = dijkstra.distances(indptr, targets, np.ones(len(targets)), start)
    found = np.flatnonzero((dist < near) & (hops <= MOST_HOPS))
    keys, layout = graph.keys[found].astype(np.int64), Layout(*block.get("graph"))
    homes = hashing.buckets(keys, blocks)
    # A block passes on no offer that it takes, so every replica of a hub needs its own.
    homes[np.isin(keys, layout.keys[np.flatnonzero(layout.marks & HUB)])] = -1
    block.route("offers", Offers(np.zeros(len(keys), np.uint8), keys, dist[found]), homes, blocks)
    return int(work + more)
