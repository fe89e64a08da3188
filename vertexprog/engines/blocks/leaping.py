"""A leap ahead for a sweep that crawls along a path whose vertices lie in many blocks.

Such a path costs a round for each hop. If it is the only way to its end, packing puts it in few
blocks. Otherwise it is shortest, with so many hops, only because its edges are light. So one block
gathers the lightest arcs, and searches them from the offers that are under way. Each distance that
it finds is the length of a real path and goes out as an ordinary offer, so only the time changes.
"""

from __future__ import annotations

import numpy as np

from vertexprog.engines.blocks.sweeping import Offers
from vertexprog.engines.blocks.transport.task import Block
from vertexprog.engines.interface import INF
from vertexprog.engines.shared.shard import Layout
from vertexprog.graph.csr import NO_KEYS, csr_of
from vertexprog.kernels import dijkstra, hashing
from vertexprog.kernels.rounds import offers
from vertexprog.kernels.rounds.relax import HUB, REPLICA
from vertexprog.runtime.arrays import Array

ARCS, STARTS = "light", "starts"
MOST_ARCS = 4_000_000  # fewer than a block holds
FIRST_AFTER = 24  # rounds; the batches of a small world, or of a few packed blocks, end sooner


def lightest(layout: Layout, blocks: int) -> tuple[Array, list[Array]]:
    """A block's share of the lightest arcs: the rows that they leave, and ``src, dst, weight``."""
    sources, most = layout.csr.sources(), MOST_ARCS // blocks
    arcs = np.flatnonzero((layout.marks != REPLICA)[sources])  # a hub's replicas share its arcs
    if len(arcs) > most:
        # Of equal arcs, those of a vertex with few are more likely to be part of a long path.
        arcs = arcs[np.lexsort((layout.degrees[sources[arcs]], layout.weights[arcs]))[:most]]
    rows = sources[arcs]
    return rows, [layout.keys[rows], layout.keys[layout.targets[arcs]], layout.weights[arcs]]


def gather(kind: str, blocks: int, to: int, block: Block) -> int:
    """Send the lightest arcs of a layout, and the block's offers. Reports the arcs."""
    layout = Layout(*block.get(kind))
    rows, arcs = lightest(layout, blocks)
    homes = np.where(layout.marks[rows] & HUB, -1, block.number)  # every block holds a hub
    block.send(ARCS, [*arcs, homes.astype(np.int32)], to)
    if block.has("offers"):
        block.send(STARTS, block.get("offers"), to)
    return len(rows)


def search(blocks: int, block: Block) -> int:
    """Offer each vertex its distance over the gathered arcs, in every lane. Reports the work."""
    src, dst, weight, owners = block.get(ARCS)
    starts = Offers(*block.get(STARTS))
    keys, src = hashing.number(NO_KEYS, src)
    homes, dst = np.empty(len(keys), np.int32), hashing.positions(keys, dst)
    homes[src] = owners
    known = dst >= 0
    graph = csr_of([(src[known], dst[known].astype(np.int32))], weight[known], len(keys))
    places, work = hashing.positions(keys, starts.key), 0
    for lane in np.unique(starts.lane):
        mine, dist = (starts.lane == lane) & (places >= 0), np.full(len(keys), INF)
        seeds = offers.take(dist, places[mine], starts.distance[mine])
        work += sum(dijkstra.settle(*graph, dist, seeds))
        found = np.flatnonzero(dist < INF)
        made = Offers(np.full(len(found), lane, np.uint8), keys[found], dist[found])
        block.route("offers", made, homes[found], blocks)
    return work
