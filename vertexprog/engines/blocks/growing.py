"""Tasks for rounds of one hop, for contraction, and for the quotient.

``kind`` names the layout in use: the whole ``graph``, or what is ``live`` after contraction.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from vertexprog.engines.blocks.building import NO_ARCS, layout_of, tell_neighbours
from vertexprog.engines.blocks.kinds import MESSAGES
from vertexprog.engines.blocks.transport.accounts import REPLY
from vertexprog.engines.blocks.transport.task import Block
from vertexprog.engines.interface import INF, Clusters, Draw, Step
from vertexprog.engines.shared import quotient_csr
from vertexprog.engines.shared.shard import Layout, Members, Messages, Shard, State
from vertexprog.graph.csr import NO_KEYS, graph_of
from vertexprog.kernels import hashing
from vertexprog.kernels.rounds.relax import HUB, REPLICA
from vertexprog.runtime.arrays import Array


def shard_of(kind: str, block: Block) -> Shard:
    layout = Layout(*block.get(kind))
    state = State.blank(layout.marks)
    if block.has("state"):
        state.flags[:], at, *values = block.get("state")
        state.reach[at], state.center[at], state.dist[at] = values
    return Shard(layout, state)


def _put_state(shard: Shard, block: Block) -> None:
    """Only the vertices that were reached have anything to keep."""
    at = np.flatnonzero(shard.state.reach < INF)
    block.keep("state", [shard.state.flags, at, *(column[at] for column in shard.state[:3])])


def _send(shard: Shard, step: Step | None, blocks: int, block: Block) -> int:
    """Send a step's messages by key; those to a hub go to every block. Returns their count."""
    if step is None:
        return 0
    (at, *values), count = shard.send(step)
    layout = shard.layout
    held = at < layout.held
    to = np.empty(len(at), np.int32)
    to[held] = np.where(layout.marks[at[held]] & HUB, -1, block.number)
    to[~held] = layout.homes[at[~held] - layout.held]
    block.route(MESSAGES, [layout.keys[at], *values], to, blocks)
    return count


def open_stage(
    kind: str,
    blocks: int,
    contraction: tuple[float | None] | None,
    draw: Draw | None,
    first: Step | None,
    block: Block,
) -> dict[str, Any]:
    """Finish the last stage's contraction, if one is due; draw centres; send their first step."""
    shard = shard_of(kind, block)
    if contraction is not None:
        shard = _contract(shard, contraction[0], blocks, block)
        if not shard.layout.held:
            return {"drawn": 0, "least": INF, "messages": 0}
        block.keep("live", shard.layout)
    drawn = shard.draw(draw) if draw else 0
    _put_state(shard, block)
    least = float(shard.state.reach.min())
    return {"drawn": drawn, "least": least, "messages": _send(shard, first, blocks, block)}


def _contract(shard: Shard, rescale: float | None, blocks: int, block: Block) -> Shard:
    notices = Messages(*block.get("notices")) if block.has("notices") else None
    shard, members, links = shard.contract(rescale, notices)
    enlist(block, members, blocks)
    found = graph_of(*links)
    src = found.csr.sources()
    arcs = found.keys[src], found.keys[found.csr.targets], found.csr.weights
    block.route("links", arcs, hashing.buckets(found.keys, blocks)[src], blocks)
    return shard


def enlist(block: Block, members: Members, blocks: int) -> None:
    """Record vertices that are covered for good, and tell their centres."""
    if len(members.keys):
        block.send("members", members)
        ones = np.ones(len(members.keys))
        tally = quotient_csr.totals(Clusters(members.center, members.dist, ones, members.degrees))
        block.route("tally", tally, hashing.buckets(tally.centers, blocks), blocks)


def send(kind: str, blocks: int, step: Step, block: Block) -> int:
    """The first half of a round."""
    return _send(shard_of(kind, block), step, blocks, block)


def update(kind: str, blocks: int, step: Step, likely: Step | None, block: Block) -> dict[str, Any]:
    """The second half of a round, and the first half of the one that is likely to follow."""
    shard = shard_of(kind, block)
    empty = (NO_KEYS, np.empty(0), NO_KEYS, np.empty(0))
    keys, *values = block.get(MESSAGES) if block.has(MESSAGES) else empty
    at = hashing.positions(shard.layout.keys[: shard.layout.held], keys)
    outcome = shard.update(Messages(at, *values), step)
    _put_state(shard, block)
    return outcome._replace(messages=_send(shard, likely, blocks, block))._asdict()


def announce(kind: str, blocks: int, block: Block) -> None:
    """Tell the neighbours which vertices this stage covered."""
    shard = shard_of(kind, block)
    tell_neighbours(block, "notices", shard.layout, shard.newly_covered(), shard.state[:3], blocks)


def pick(seed: int, block: Block) -> Any:
    return shard_of("graph", block).pick(seed)


def farthest(block: Block) -> Any:
    return shard_of("graph", block).farthest()


def distances(block: Block) -> None:
    shard = shard_of("graph", block)
    own = np.flatnonzero(shard.layout.marks & REPLICA == 0)
    block.keep("distances", [shard.layout.keys[own], shard.state.reach[own]])


def form_quotient(blocks: int, block: Block) -> tuple[int, int, float]:
    """Make this block's share of the quotient. Reports its clusters, arcs and largest radius."""
    clusters = quotient_csr.totals(Clusters(*block.get("tally")))
    arcs = block.get("links") if block.has("links") else NO_ARCS
    layout = layout_of(arcs, clusters.centers, blocks)
    block.keep("quotient", layout)
    block.keep("clusters", [*clusters, layout.degrees])
    return len(clusters.centers), len(layout.targets), float(clusters.radii.max())


def clusters(fold: bool, block: Block) -> Any:
    *columns, degrees = block.get("clusters")
    kept, islands = quotient_csr.folded(Clusters(*columns), (degrees > 0) | (not fold))
    block.send(REPLY, kept)
    if islands.number:
        block.keep("islands", [columns[0][hashing.positions(kept.centers, columns[0]) < 0]])
    return islands


def larger_clusters(size: int, block: Block) -> None:
    found = Clusters(*block.get("clusters")[:-1])
    block.send(REPLY, [column[found.sizes > size] for column in found])


def links(keep: int | None, block: Block) -> None:
    layout = Layout(*block.get("quotient"))
    block.send(REPLY, quotient_csr.lightest(layout.keys, layout.csr, keep))


def bridges(centers: Array, groups: Array, block: Block) -> None:
    layout = Layout(*block.get("quotient"))
    block.send(REPLY, quotient_csr.leaving(layout.keys, layout.csr, centers, groups))
