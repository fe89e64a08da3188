"""Tasks that make each block's *partition*: its layout for the sweeps in one component.

Where the graph has locality, a partition is clusters that lie together, and replicas of a halo of
clusters around them. Where it has none, a partition is the block as it was loaded, less the edges
that are on no shortest path.
"""

from __future__ import annotations

import numpy as np

from vertexprog.engines.blocks.building import NO_ARCS, layout_of, tell_neighbours, with_hubs
from vertexprog.engines.blocks.growing import enlist
from vertexprog.engines.blocks.kinds import FAR, HALO, PARTITION
from vertexprog.engines.blocks.packing import Packing
from vertexprog.engines.blocks.sweeping import dist_kind
from vertexprog.engines.blocks.transport.task import Block
from vertexprog.engines.interface import INF
from vertexprog.engines.shared.shard import Layout, Members
from vertexprog.graph.csr import NO_KEYS
from vertexprog.kernels import hashing
from vertexprog.kernels.rounds import regions
from vertexprog.kernels.rounds.relax import HUB, REPLICA
from vertexprog.runtime.arrays import Array

NO_BLOCKS = np.empty(0, np.int32)


def locate(centers: Array, packing: Packing, old_blocks: int, block: Block) -> None:
    """Tell each vertex's neighbours its new block, which is -1 outside the given clusters."""
    layout, members = Layout(*block.get("graph")), Members(*block.get("members"))
    cluster = hashing.positions(centers, members.center)
    chance = hashing.tickets(0, 0, members.keys) / 2.0**hashing.TICKET_BITS
    home = np.where(cluster < 0, -1, packing.first[cluster] + chance * packing.span[cluster])
    place, clusters = np.full(layout.held, -1, np.int32), np.full(layout.held, -1, np.int32)
    at = hashing.positions(layout.keys[: layout.held], members.keys)
    place[at], clusters[at] = home, cluster
    clusters[layout.marks & HUB != 0] = -1  # every block holds them already
    block.send("place", [place, *regions.copies(clusters, *packing.halos)])
    tell_neighbours(block, "ghost_place", layout, np.flatnonzero(place >= 0), [place], old_blocks)


def move(blocks: int, block: Block) -> None:
    """Route each arc of the component to its new block, and to those whose halos it is in."""
    layout = Layout(*block.get("graph"))
    place, copied, copied_to = np.full(len(layout.keys), -1, np.int32), NO_BLOCKS, NO_BLOCKS
    if block.has("place"):
        place[: layout.held], copied, copied_to = block.get("place")
    if block.has("ghost_place"):
        keys, home = block.get("ghost_place")
        place[layout.held + hashing.positions(layout.keys[layout.held :], keys)] = home
    src, dst = layout.csr.sources(), layout.targets
    to = place[src]
    if hubs := np.count_nonzero(layout.marks & HUB):  # they come first
        to = np.where(src >= hubs, to, np.where(dst >= hubs, place[dst], block.number % blocks))
        for number in range(blocks if block.number == 0 else 0):
            block.send("arcs", (*NO_ARCS, NO_BLOCKS), number)

    def route(at: Array | slice, to: Array) -> None:
        arcs = layout.keys[src[at]], layout.keys[dst[at]], layout.weights[at], place[dst[at]]
        block.route("arcs", arcs, to, blocks)

    at = np.flatnonzero(to >= 0) if (to < 0).any() else slice(None)
    route(at, to[at])
    route(*regions.arcs_of(layout.indptr, copied, copied_to))
    block.route(HALO, [layout.keys[copied], place[copied]], copied_to, blocks)


def rebuild(blocks: int, hubs: Array, block: Block) -> int:
    """Make the partition, and its ``border``: the replicas to report on. Reports its arcs."""
    halo, halo_homes = block.get(HALO) if block.has(HALO) else (NO_KEYS, NO_BLOCKS)
    layout = layout_of(block.get("arcs"), np.concatenate([hubs, halo]), blocks)
    layout = with_hubs(block, layout, hubs, blocks)
    homes = np.concatenate([np.full(layout.held, block.number, np.int32), layout.homes])
    homes[len(hubs) : len(hubs) + len(halo)] = halo_homes
    layout.marks[len(hubs) : len(hubs) + len(halo)] = REPLICA
    # A replica's home needs only the distances where paths enter the halo; it finds the rest.
    entered = regions.entered(layout.indptr, layout.targets, homes)[: layout.held]
    border = entered & (layout.marks == REPLICA)

    slots = len(layout.keys)
    order, indptr, targets, weights = regions.breadth_first(*layout.csr, slots, len(hubs))
    held = order[: layout.held]
    columns = layout.degrees[held], layout.marks[held], layout.homes
    block.keep(PARTITION, Layout(layout.keys[order], indptr, targets, weights, *columns))
    at = np.flatnonzero(border[held])
    block.keep("border", [at, homes[held[at]]])
    return len(layout.targets)


def _reached(block: Block) -> Array:
    lane = dist_kind(0)
    return block.get(lane)[0] if block.has(lane) else np.full(Layout(*block.get("graph")).held, INF)


def keep_prior(block: Block) -> None:
    """Keep the distances of the sweep from the origin as the block's ``prior``."""
    block.keep("prior", [_reached(block)])


def cover(hub: int, blocks: int, block: Block) -> int:
    """Keep the ``prior``, and make one cluster of all that it reached. Reports its members.

    No arc leaves a component, so the other vertices stay ``live`` with all their arcs.
    """
    keep_prior(block)
    layout, dist = Layout(*block.get("graph")), _reached(block)
    at = np.flatnonzero((dist < INF) & (layout.marks & REPLICA == 0))
    enlist(
        block, Members(layout.keys[at], np.full(len(at), hub), dist[at], layout.degrees[at]), blocks
    )
    if len(rest := np.flatnonzero(dist == INF)):
        arcs, src = regions.arcs_of(layout.indptr, rest, layout.keys[rest])
        dst = layout.keys[layout.targets[arcs]]
        live = layout_of((src, dst, layout.weights[arcs]), layout.keys[rest], blocks)
        block.keep("live", live._replace(degrees=layout.degrees[rest], marks=layout.marks[rest]))
    return len(at)


def ask_for_offers(near: float, blocks: int, block: Block) -> int:
    """Tell the neighbours which vertices are still far, since no other needs a held-back offer."""
    layout = Layout(*block.get("graph"))
    dist = block.get(dist_kind(0))[0] if block.has(dist_kind(0)) else np.full(layout.held, INF)
    far = np.flatnonzero(dist >= near)
    tell_neighbours(block, FAR, layout, far, [], blocks)
    return len(far)


def announce(blocks: int, block: Block) -> None:
    """Tell the neighbours the ``prior``."""
    layout, (dist,) = Layout(*block.get("graph")), block.get("prior")
    tell_neighbours(block, "notices", layout, np.flatnonzero(dist < INF), [dist], blocks)


def prune(block: Block) -> int:
    """Make the partition, and extend the ``prior`` to its ghosts. Reports its arcs."""
    layout = Layout(*block.get("graph"))
    held, prior = layout.held, np.full(len(layout.keys), INF)
    prior[:held] = block.get("prior")[0]
    if block.has("notices"):
        keys, dist = block.get("notices")
        prior[held + hashing.positions(layout.keys[held:], keys)] = dist
    stays, indptr, targets, weights = regions.without_detours(*layout.csr, prior)
    columns = layout.degrees, layout.marks, layout.homes[stays[held:] - held]
    block.keep(PARTITION, Layout(layout.keys[stays], indptr, targets, weights, *columns))
    block.keep("prior", [prior[stays]])
    return len(targets)
