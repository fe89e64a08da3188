"""Tasks for sweeps, in which a block settles everything that it can before it sends anything.

Each source of a batch has a *lane*: a column of distances, which is rewritten only if it changes.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from vertexprog.engines.blocks.kinds import CANDIDATES, ECCENTRICITIES, FAR, PARTITION
from vertexprog.engines.blocks.transport.accounts import REPLY
from vertexprog.engines.blocks.transport.task import Block
from vertexprog.engines.interface import INF, CandidateQuery, EccentricityQuery
from vertexprog.engines.shared.candidate_bounds import CandidateBounds
from vertexprog.engines.shared.eccentricity_bounds import EccentricityBounds
from vertexprog.engines.shared.shard import Layout, farthest_of
from vertexprog.kernels import csr, dijkstra, hashing
from vertexprog.kernels.rounds import offers, regions
from vertexprog.kernels.rounds.relax import HUB, REPLICA
from vertexprog.runtime.arrays import Array, joined


class Round(NamedTuple):
    """What the driver asks of one round of a batch."""

    layout: str
    blocks: int
    lanes: int
    sources: Sequence[int] = ()  # in the first round
    detours: Sequence[float] = ()  # with a ``prior``: each source's distance from its origin
    below: float = INF  # larger offers are held back,
    held_back: float = INF  # until a round in which every vertex makes its offers from this up
    near: float = 0.0  # the arcs of the vertices that are nearer than this are counted


class Offers(NamedTuple):
    lane: Array
    key: Array
    distance: Array


def dist_kind(lane: int) -> str:
    return f"dist{lane}"


def dist_kinds(lanes: int) -> list[str]:
    return [dist_kind(lane) for lane in range(lanes)]


def one_round(this: Round, block: Block) -> dict[str, Any]:
    """One round. Reports its work, its size, and the farthest vertex of each lane that changed."""
    layout = Layout(*block.get(this.layout))
    held = layout.held
    inbox = _inbox(this, block)
    places = hashing.positions(layout.keys[:held], inbox.key)
    order, starts = csr.group(inbox.lane.astype(np.int32), this.lanes)
    shared, homes = _shared(layout, block)
    prior = block.get("prior")[0] if this.detours else np.empty(0)
    fresh, resending = bool(this.sources and this.detours), this.held_back < INF
    ceilings = _ceilings(layout, this.held_back, block) if resending else prior
    scratch, replicas = np.full(len(layout.keys), INF), np.flatnonzero(layout.marks & REPLICA)

    work, near, found, outbox = 0, 0, [], []
    for lane in range(this.lanes):
        mine = order[starts[lane] : starts[lane + 1]]
        mine = mine[places[mine] >= 0]
        if not (len(mine) or fresh or resending):
            continue
        detour = this.detours[lane] if this.detours else 0.0
        if block.has(dist_kind(lane)):
            (before,) = block.get(dist_kind(lane))
        else:  # paths through the origin obey every arc already, so only what is shorter spreads
            before = prior[:held] + detour if this.detours else np.full(held, INF)
        dist = before.copy()
        seeds = offers.take(dist, places[mine], inbox.distance[mine])
        if not (len(seeds) or fresh or resending):
            continue
        told = dist[shared]
        work += len(seeds) + sum(dijkstra.settle(*layout.csr, dist, seeds))
        limits = this.below, this.held_back, detour
        ghosts, made = offers.make(layout.csr.plain(), dist, before, limits, ceilings, scratch)
        news = np.flatnonzero(dist[shared] < told)
        for at, distances, to in (
            (ghosts, made, layout.homes[ghosts - held]),
            (shared[news], dist[shared[news]], homes[news]),
        ):
            lanes = np.full(len(at), lane, np.uint8)
            outbox.append((Offers(lanes, layout.keys[at], distances), to))
        block.keep(dist_kind(lane), [dist])
        if this.near:
            near = int(np.diff(layout.indptr)[dist < this.near].sum())
        before[:] = dist
        before[replicas] = INF  # only its home has the last word on a vertex
        found.append((lane, farthest_of(layout.keys[:held], before)))
    if outbox:
        sent, homes_of_sent = zip(*outbox, strict=True)
        block.route("offers", joined(sent), np.concatenate(homes_of_sent), this.blocks)
    return {"work": work, "farthest": found, "cells": len(layout.keys), "near": near}


def _ceilings(layout: Layout, near: float, block: Block) -> Array:
    """What an offer to each ghost must beat. A ghost that did not ask for offers is near."""
    ceilings = np.full(len(layout.keys), near)
    if block.has(FAR):
        ceilings[hashing.positions(layout.keys, block.get(FAR)[0])] = INF
    return ceilings


def _inbox(this: Round, block: Block) -> Offers:
    if block.has("offers"):
        return Offers(*block.get("offers"))
    keys = np.array(this.sources, np.int64)
    return Offers(np.arange(len(keys), dtype=np.uint8), keys, np.zeros(len(keys)))


def _shared(layout: Layout, block: Block) -> tuple[Array, Array]:
    """The held vertices whose distances other blocks need, and which block; -1 for all."""
    hubs = np.flatnonzero(layout.marks & HUB)
    at, homes = block.get("border") if block.has("border") else (hubs[:0], layout.homes[:0])
    return np.concatenate([hubs, at]), np.concatenate([np.full(len(hubs), -1, np.int32), homes])


def _layout(block: Block) -> Layout:
    """The partition. Until a small world is pruned, the block as it was loaded stands in for it."""
    return Layout(*block.get(PARTITION if block.has(PARTITION) else "graph"))


def arcs_of(keys: Array, heaviest: float, most: int, block: Block) -> int:
    """Reply with these vertices' arcs up to a weight, if they are few. Reports how many."""
    layout = _layout(block)
    at = hashing.positions(layout.keys[: layout.held], keys)
    arcs, src = regions.arcs_of(layout.indptr, at[at >= 0], keys[at >= 0])
    light = layout.weights[arcs] <= heaviest
    arcs, src = arcs[light], src[light]
    if len(arcs) <= most:
        block.send(REPLY, [src, layout.keys[layout.targets[arcs]], layout.weights[arcs]])
    return len(arcs)


def look_up(sources: Sequence[int], block: Block) -> list[tuple[int, float]]:
    """The ``prior`` of those sources that the block holds, by lane."""
    layout, (prior,) = Layout(*block.get(PARTITION)), block.get("prior")
    at = hashing.positions(layout.keys[: layout.held], np.array(sources, np.int64))
    return [(lane, float(prior[at[lane]])) for lane in np.flatnonzero(at >= 0).tolist()]


def _ended(lanes: int, block: Block) -> tuple[Array, list[Array]]:
    """The keys of the block's own vertices in the component, and their distances by lane."""
    layout = _layout(block)
    kinds = dist_kinds(lanes)
    columns = [block.get(k)[0] if block.has(k) else np.full(layout.held, INF) for k in kinds]
    # Vertices of other components may be here too, and were not reached.
    own = np.flatnonzero((layout.marks & REPLICA == 0) & (columns[0] < INF))
    return layout.keys[own], [dist[own] for dist in columns]


def assess(
    eccentricities: Sequence[float], query: EccentricityQuery, block: Block
) -> tuple[int, float]:
    """Enter the batch that has just ended, if any. Replies with the block's open vertices."""
    bounds = None
    if block.has(ECCENTRICITIES):
        bounds = EccentricityBounds(*map(np.array, block.get(ECCENTRICITIES)))
    if eccentricities:
        keys, columns = _ended(len(eccentricities), block)
        bounds = bounds or EccentricityBounds.blank(keys)
        bounds.file(columns, eccentricities)
        block.keep(ECCENTRICITIES, [bounds.keys, bounds.lower, bounds.upper])
    assert bounds is not None
    opened = bounds.open_vertices(query)
    block.send(REPLY, [np.array([block.number]), opened.keys, opened.lower, opened.upper])
    return opened.remaining, opened.least


def survey(query: CandidateQuery, batch: tuple[int, Sequence[int]] | None, block: Block) -> Any:
    """File the ``batch`` (serial, sources) that has just ended, if any, and answer the query."""
    bounds = None
    if block.has(CANDIDATES):
        keys, low, places, upper, serials, *columns = block.get(CANDIDATES)
        by_serial = dict(zip(serials.tolist(), columns, strict=True))
        bounds = CandidateBounds(keys, low, places, upper, by_serial)
    if batch is not None:
        own_keys, columns = _ended(len(batch[1]), block)
        bounds = bounds or CandidateBounds.blank(own_keys)
        sources = np.flatnonzero(np.isin(bounds.keys, np.array(batch[1], np.int64)))
        bounds.file(batch[0], sources, columns)
    assert bounds is not None
    candidates = bounds.survey(query)
    fields = bounds.keys, bounds.low, bounds.candidates, bounds.bounds
    serials = np.array(list(bounds.columns), np.int64)
    block.keep(CANDIDATES, [*fields, serials, *bounds.columns.values()])
    shown = candidates.keys, candidates.bounds, candidates.rows.ravel()
    block.send(REPLY, [np.array([block.number]), *shown])
    return candidates.remaining, candidates.center, candidates.middle
