"""Histograms of the distances from batches of sources, whose lanes stay in the blocks.

Each block counts the distances of its own vertices. One more pass adds up each lane's counts, so
the driver gets one histogram for a source, however many blocks there are.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from vertexprog.engines.blocks.kinds import BINS, PARTITION, POOL
from vertexprog.engines.blocks.sweeper import BlockSweeper
from vertexprog.engines.blocks.sweeping import dist_kind, dist_kinds
from vertexprog.engines.blocks.transport.accounts import REPLY
from vertexprog.engines.blocks.transport.exchange import Exchange
from vertexprog.engines.blocks.transport.task import Block
from vertexprog.engines.interface import INF
from vertexprog.engines.shared.histograms import ONE_BIN, Grid, Histogram
from vertexprog.engines.shared.sampler import Pool, Sampler
from vertexprog.engines.shared.shard import Layout, Members
from vertexprog.kernels.rounds.relax import REPLICA
from vertexprog.runtime.arrays import Array


class BlockSampler(Sampler):
    """See ``Sampler``. A partition holds all hubs, so ``strangers`` lists those to leave out."""

    _drawn_at_once = 1024

    def __init__(
        self, exchange: Exchange, sweeper: BlockSweeper, blocks: int, strangers: Array
    ) -> None:
        self._exchange, self._sweeper, self._blocks = exchange, sweeper, blocks
        sweeper.open()
        exchange.run(partial(_make_pool, strangers), [PARTITION, "prior"])
        self.width = sweeper.widest

    def sweep(self, sources: Sequence[int], grid: Grid) -> list[Histogram]:
        return self._swept(sources, grid, keep_lanes=False)

    def _swept(self, sources: Sequence[int], grid: Grid, keep_lanes: bool) -> list[Histogram]:
        exchange, lanes = self._exchange, dist_kinds(len(sources))
        self._sweeper.sweep(sources, 0)
        self.width = self._sweeper.widest
        count = partial(_count, list(sources), grid, self._blocks)
        counted = exchange.run(count, [POOL, *lanes], takes=() if keep_lanes else lanes)
        totals = zip(*(report for _, report in counted.reports), strict=True)
        replies = exchange.run(partial(_add_up, grid), takes=[BINS]).replies
        by_lane = {int(lane[0]): (bins, counts) for lane, bins, counts in replies}
        return [Histogram(*by_lane[lane], math.fsum(sums)) for lane, sums in enumerate(totals)]

    def _tighten(self, pivots: Sequence[int]) -> None:
        while pivots:
            batch, pivots = pivots[: self.width], pivots[self.width :]
            sums = [(found.pairs, found.total) for found in self._swept(batch, ONE_BIN, True)]
            lanes = dist_kinds(len(batch))
            self._exchange.run(partial(_tighten, sums), [POOL, *lanes], takes=lanes)

    def _ask(self, question: Callable[[Pool], Sequence[Array]]) -> list[Array]:
        replies = self._exchange.run(partial(_answer, question), [POOL]).replies
        return [np.concatenate(column) for column in zip(*replies, strict=True)]

    def _change(self, change: Callable[[Pool], Pool]) -> None:
        self._exchange.run(partial(_replace, change), [POOL])


def hubs_outside(hubs: Array, centers: Array, block: Block) -> list[int]:
    """Reports the hubs among the block's members that are in none of these clusters."""
    members = Members(*block.get("members"))
    at = np.flatnonzero(np.isin(members.keys, hubs))
    return members.keys[at[~np.isin(members.center[at], centers)]].tolist()


def _make_pool(strangers: Array, block: Block) -> None:
    """The pool is kept behind the positions of its vertices in the partition."""
    layout = Layout(*block.get(PARTITION))
    own = (layout.marks & REPLICA == 0) & ~np.isin(layout.keys[: layout.held], strangers)
    if block.has("prior"):  # then other components are here too, and the origin did not reach them
        own &= block.get("prior")[0][: layout.held] < INF
    block.keep(POOL, [np.flatnonzero(own), *Pool.blank(layout.keys[: layout.held][own])])


def _pool_of(block: Block) -> Pool:
    return Pool(*block.get(POOL)[1:])


def _lanes(count: int, block: Block) -> Iterator[tuple[int, Array]]:
    """The lanes that have reached this block, each with a copy of the pool's distances."""
    for lane in range(count):
        if block.has(dist_kind(lane)):
            yield lane, block.get(dist_kind(lane))[0][block.get(POOL)[0]]


def _count(sources: list[int], grid: Grid, blocks: int, block: Block) -> list[float]:
    """Send each lane's counts to one block. Reports each lane's sum."""
    keys, totals = _pool_of(block).keys, [0.0] * len(sources)
    for lane, dist in _lanes(len(sources), block):
        dist[keys == sources[lane]] = INF
        bins, counts, totals[lane] = Histogram.of_each([dist[:, None]], 1, grid)[0]
        block.send(BINS, [np.full(len(bins), lane, np.uint8), bins, counts], lane % blocks)
    return totals


def _add_up(grid: Grid, block: Block) -> None:
    lanes, bins, counts = block.get(BINS)
    for lane in np.unique(lanes):
        found = Histogram.merged([Histogram(bins[lanes == lane], counts[lanes == lane], 0.0)], grid)
        block.send(REPLY, [np.array([lane]), found.bins, found.counts])


def _tighten(sums: list[tuple[int, float]], block: Block) -> None:
    pool = Pool(*map(np.array, _pool_of(block)))
    for lane, dist in _lanes(len(sums), block):
        reached = np.flatnonzero(dist < INF)
        pool.tighten(reached, dist[reached], *sums[lane])
    block.keep(POOL, [block.get(POOL)[0], *pool])


def _answer(question: Callable[[Pool], Sequence[Array]], block: Block) -> None:
    block.send(REPLY, question(_pool_of(block)))


def _replace(change: Callable[[Pool], Pool], block: Block) -> None:
    block.keep(POOL, [block.get(POOL)[0], *change(_pool_of(block))])
