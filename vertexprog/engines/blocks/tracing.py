"""Tracing a path back through the partitions, once a sweep has left its distances in lane 0.

The driver names the path's loose end. Each block follows it back as far as it can, and the one that
gets nearest to the source wins. That takes a round for each block that the path crosses. If arcs of
weight 0 keep every block from getting nearer, all the vertices that they found become loose ends.

If that goes on for long, one block also gets the lightest arcs of all, as in ``leaping``.
"""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from vertexprog.engines.blocks import leaping
from vertexprog.engines.blocks.building import layout_of
from vertexprog.engines.blocks.kinds import PARTITION
from vertexprog.engines.blocks.sweeping import dist_kind
from vertexprog.engines.blocks.transport.accounts import REPLY
from vertexprog.engines.blocks.transport.exchange import Exchange
from vertexprog.engines.blocks.transport.task import Block
from vertexprog.engines.shared.shard import Layout
from vertexprog.graph.csr import NO_KEYS
from vertexprog.kernels import hashing
from vertexprog.kernels.search import paths
from vertexprog.runtime.arrays import Array, joined
from vertexprog.runtime.run import Run

LIGHT_PART = "light_part"  # a layout of the lightest arcs, and then its distances


class Steps(NamedTuple):
    """Vertices on shortest paths to the end. Each comes after the one that it leads ``toward``."""

    keys: Array
    toward: Array
    distances: Array

    def at(self, places: Array) -> Steps:
        return Steps(*(column[places] for column in self))


def trace(exchange: Exchange, run: Run, blocks: int, source: int, end: int) -> list[int]:
    """The keys from ``source`` to ``end``."""
    state, toward = [PARTITION, dist_kind(0), LIGHT_PART], {end: end}
    length = min(d for _, d in exchange.run(partial(_distance, end), state).reports)
    loose, level, tried = Steps(np.array([end]), np.array([end]), np.array([length])), length, {end}
    due = run.rounds + leaping.FIRST_AFTER
    while source not in toward:
        assert len(loose.keys), "the distances lead nowhere"
        run.begin_round()
        if run.rounds == due:
            exchange.run(partial(_send_light, blocks, min(exchange.holders(PARTITION))), state)
            exchange.run(partial(_keep_light, blocks), takes=[leaping.ARCS])
        replies = exchange.run(partial(_go_back, loose, level, source), state).replies
        found = joined([Steps(*reply) for reply in sorted(replies, key=lambda r: r[0].tolist())])
        run.end_round(len(found.keys))
        for key, ahead in zip(found.keys.tolist(), found.toward.tolist(), strict=True):
            toward.setdefault(key, ahead)
        if found.distances.min() < level:
            loose = found.at(np.array([found.distances.argmin()]))
            level, tried = float(loose.distances[0]), set()
        else:
            _, firsts = np.unique(found.keys, return_index=True)
            loose = found.at(firsts[~np.isin(found.keys[firsts], list(tried))])
        tried.update(loose.keys.tolist())
    exchange.discard(LIGHT_PART)
    way = [source]
    while way[-1] != end:
        way.append(toward[way[-1]])
    return way


def _distance(key: int, block: Block) -> float:
    layout = Layout(*block.get(PARTITION))
    at = np.flatnonzero(layout.keys[: layout.held] == key)
    lane = dist_kind(0)
    return float(block.get(lane)[0][at[0]]) if len(at) and block.has(lane) else np.inf


def _send_light(blocks: int, to: int, block: Block) -> None:
    if block.has(dist_kind(0)):
        rows, arcs = leaping.lightest(Layout(*block.get(PARTITION)), blocks)
        block.send(leaping.ARCS, [*arcs, block.get(dist_kind(0))[0][rows]], to)


def _keep_light(blocks: int, block: Block) -> None:
    *arcs, of_sources = block.get(leaping.ARCS)
    layout = layout_of(arcs, NO_KEYS, blocks)
    dist = np.empty(layout.held)
    dist[hashing.positions(layout.keys, arcs[0])] = of_sources
    block.keep(LIGHT_PART, [*layout, dist])


def _go_back(loose: Steps, level: float, source: int, block: Block) -> None:
    parts = [block.get(LIGHT_PART)] if block.has(LIGHT_PART) else []
    if block.has(dist_kind(0)):
        parts.append([*block.get(PARTITION), *block.get(dist_kind(0))])
    for *arrays, dist in parts:
        if (steps := _steps_back(Layout(*arrays), dist, loose, level, source)) is not None:
            block.send(REPLY, steps)


def _steps_back(
    layout: Layout, dist: Array, loose: Steps, level: float, source: int
) -> Steps | None:
    """The way to the nearest vertex below ``level``; with none, all that was found."""
    # A loose end may be a ghost here, which has no row: so look for the arcs that lead to it.
    place = hashing.positions(loose.keys, layout.keys)
    arcs = np.flatnonzero((place >= 0)[layout.targets])
    src, dst = np.searchsorted(layout.indptr, arcs, "right") - 1, layout.targets[arcs]
    tight = dist[src] + layout.weights[arcs] <= loose.distances[place[dst]]
    starts, firsts = np.unique(src[tight], return_index=True)
    if not len(starts):
        return None
    found, toward = paths.descend(*layout.csr, dist, starts, 0.0)
    nearest = found[np.where(layout.keys[found] == source, -1.0, dist[found]).argmin()]
    if dist[nearest] < level or layout.keys[nearest] == source:
        found = paths.chain(toward, nearest)[::-1]
    toward[starts] = dst[tight][firsts]
    return Steps(layout.keys[found], layout.keys[toward[found]], dist[found])
