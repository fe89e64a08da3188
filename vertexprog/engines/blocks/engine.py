"""The engine whose round is one ``mapInArrow`` pass over blocks of vertices, placed by hash.

A pass applies one round's messages and sends the next round's, on the guess that the driver will
ask for the same step again. When it asks for another, one more pass sends that instead.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import asdict
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from vertexprog.engines import interface
from vertexprog.engines.blocks import (
    building,
    growing,
    loading,
    packing,
    partitions,
    rooting,
    sampler,
    small_world,
    sweeper,
)
from vertexprog.engines.blocks.kinds import HALO, MESSAGES
from vertexprog.engines.blocks.sweeping import dist_kind
from vertexprog.engines.blocks.transport.exchange import Exchange
from vertexprog.engines.blocks.transport.rollback import RollingExchange
from vertexprog.engines.interface import INF
from vertexprog.engines.shared import forest
from vertexprog.engines.shared.pieces import small_components
from vertexprog.engines.shared.shard import farther
from vertexprog.graph.csr import CSR, Graph
from vertexprog.graph.statistics import GraphStats
from vertexprog.kernels import dijkstra
from vertexprog.runtime.arrays import Array, joined
from vertexprog.runtime.run import Run

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

    from vertexprog.engines.blocks.transport.jobs import Jobs

BLOCK_ARCS = 4_400_000
LARGEST_BLOCK_ARCS = 8_000_000
FRUGAL_BLOCK_ARCS = 2_000_000  # for a Python worker that may take no more than 1 GB
MANY_BLOCKS = 512  # every pair of blocks exchanges a buffer, so from here blocks grow instead
GROWTH = ("live", "state", MESSAGES, "notices", "members", "tally", "links", "distances")
QUOTIENT = ("quotient", "clusters", "islands")


def blocks_for(arcs: int, cores: int, frugal: bool = False) -> int:
    """Enough blocks to bound their size, in whole waves of tasks."""
    needed = max(min(-(-arcs // BLOCK_ARCS), MANY_BLOCKS), -(-arcs // LARGEST_BLOCK_ARCS), 1)
    needed = max(needed, -(-arcs // FRUGAL_BLOCK_ARCS) * frugal)
    return max(needed, min(cores * -(-needed // cores), arcs // 10_000))


def exchange_on(jobs: Jobs, saved: Any, run: Run) -> Exchange:
    if not jobs.rolls_back:
        return Exchange(jobs, saved, may_skip=not run.mismatched)
    exchange = RollingExchange(jobs, saved, run.report)
    jobs.before_leaving(exchange.save_mark)
    return exchange


def _is_disconnected(quotient: CSR) -> bool:
    return bool(dijkstra.distances(*quotient, 0)[0].max() == INF)


class BlocksEngine:
    """See ``SparkEngine`` and ``EngineWithSampler``. Tables are DataFrames, by key."""

    name = "blocks"

    def __init__(
        self,
        source: loading.Input,
        jobs: Jobs,
        cores: int,
        blocks: int | None,
        run: Run,
        saved: Any = None,
    ) -> None:
        self._store, self._run = jobs.store, run
        self._blocks_for = lambda arcs: blocks or blocks_for(arcs, cores, jobs.frugal)
        arcs = 2 * source.graph.records
        self.blocks = saved["blocks"] if saved else self._blocks_for(arcs)
        jobs.serve(self.blocks)
        self._exchange = self._store.closing(exchange_on(jobs, saved and saved["buffers"], run))
        self._least: dict[int, float] = {}  # each block's least active reach
        self._sent: tuple[interface.Step, int] | None = None  # a step sent ahead, and its messages
        self._layout = "graph"
        self._contraction: tuple[float | None] | None = None  # announced, and not yet done
        self._partitions = 0  # how many blocks the sweeps use
        self._origin: packing.Origin | None = None  # where to look for a small world
        self._swept_origin: int | None = None  # the origin whose sweep has made the prior
        self._long_paths = False  # the origin's sweep took too many rounds
        if saved is None:
            self.stats, self._hubs, self._origin = loading.load(self._exchange, source, self.blocks)
            return
        self._swept_origin = saved.get("prior_from")
        self.stats = GraphStats(**saved["stats"])
        self._hubs, self._partitions = np.array(saved["hubs"], np.int64), saved["partitions"]
        self._layout, self._contraction = saved["layout"], saved["contraction"]

    def offer_snapshot(self, save: Callable[..., None]) -> None:
        own = {
            "stats": asdict(self.stats),
            "hubs": self._hubs.tolist(),
            "blocks": self.blocks,
            "partitions": self._partitions,
            "layout": self._layout,
            "contraction": self._contraction,
            "prior_from": self._swept_origin,
        }
        self._exchange.offer(lambda buffers, tables: save({**own, "buffers": buffers}, tables))

    def cover_small_world(self) -> int:
        exchange, origin = self._exchange, self._origin
        if origin is None:
            return 0
        self._run.begin("sweeping from the hub")
        first = sweeper.BlockSweeper(exchange, self.blocks, self.stats.nodes, self._run)
        covered, shape = 0, small_world.shape_of(first.rounds_from(origin), self.stats)
        self._long_paths = shape is small_world.Shape.LONG_PATHS
        if shape is small_world.Shape.SMALL_WORLD:
            cover = partial(partitions.cover, origin.key, self.blocks)
            covered = sum(n for _, n in exchange.run(cover, ["graph", dist_kind(0)]).reports)
            self._layout, self._swept_origin = "live", origin.key
        exchange.discard(*sweeper.UNDER_WAY)
        return covered

    def reset(self) -> None:
        self._exchange.discard(*GROWTH, *QUOTIENT)
        self._layout, self._contraction, self._sent = "graph", None, None

    def draw(self, draw: interface.Draw | None, first: interface.Step | None) -> int:
        self._exchange.discard(MESSAGES)
        contraction, self._contraction = self._contraction, None
        task = partial(growing.open_stage, self._layout, self.blocks, contraction, draw, first)
        used_up = ["state", "notices", "live"] if contraction else ["state", "notices"]
        result = self._exchange.run(task, [self._layout, "state"], takes=used_up)
        if contraction:
            self._layout = "live"
        self._least = {block: report["least"] for block, report in result.reports}
        self._sent = (first, result.total("messages")) if first else None
        return result.total("drawn")

    def step(self, step: interface.Step) -> interface.Outcome:
        exchange = self._exchange
        senders = {block for block, least in self._least.items() if least < step.horizon}
        if self._sent is not None and self._sent[0] == step:
            messages = self._sent[1]
        else:
            exchange.discard(MESSAGES)
            task = partial(growing.send, self._layout, self.blocks, step)
            who = None if step.resend_from < INF else senders
            sent = exchange.run(task, [self._layout, "state"], blocks=who)
            messages = sum(count for _, count in sent.reports)

        likely = None if step.probe or step.above >= 0 else step.again()
        busy = exchange.holders(MESSAGES) | senders
        update = partial(growing.update, self._layout, self.blocks, step, likely)
        result = exchange.run(
            update, [self._layout], takes=[MESSAGES], blocks=busy, changes=["state"]
        )
        self._sent = (likely, result.total("messages")) if likely else None
        if step.probe:
            return interface.Outcome(messages, 0, 0, min(result.each("least"), default=INF))
        self._least.update((block, report["least"]) for block, report in result.reports)
        least = min(self._least.values(), default=INF)
        return interface.Outcome(messages, result.total("updates"), result.total("reached"), least)

    def contract(self, rescale: float | None = None) -> None:
        self._exchange.discard(MESSAGES)
        task = partial(growing.announce, self._layout, self.blocks)
        self._exchange.run(task, [self._layout, "state"])
        self._contraction, self._sent = (rescale,), None

    def pick(self, seed: int) -> int:
        reports = self._exchange.run(partial(growing.pick, seed), ["graph"]).reports
        return int(min(best for _, best in reports if best)[2])

    def farthest(self) -> tuple[interface.Farthest, int]:
        reports = [r for _, r in self._exchange.run(growing.farthest, ["graph", "state"]).reports]
        best = max((interface.Farthest(*far) for far, _ in reports), key=farther)
        return best, sum(reached for _, reached in reports)

    def distances(self) -> DataFrame:
        self._exchange.discard("distances")
        self._exchange.run(growing.distances, ["graph", "state"])
        return self._exchange.table("distances", "id long, distance double")

    def routes(self, target: int | None) -> interface.Routes:
        on_path = rooting.find_roots(self._exchange, self.blocks, target)
        table = self._exchange.table(rooting.FOREST, forest.TABLE, forest.columns)
        return interface.Routes(table, on_path)

    def form_quotient(self) -> interface.QuotientStats:
        if self._contraction:
            self.draw(None, None)
        self._exchange.discard(*QUOTIENT)
        task = partial(growing.form_quotient, self.blocks)
        result = self._exchange.run(task, reads=["tally", "links"])
        clusters, arcs, radii = zip(*(report for _, report in result.reports), strict=True)
        return interface.QuotientStats(sum(clusters), sum(arcs) // 2, max(radii))

    def clusters(self, fold: bool) -> tuple[interface.Clusters, interface.Islands]:
        result = self._exchange.run(partial(growing.clusters, fold), ["clusters"])
        numbers, radii = zip(*(report for _, report in result.reports), strict=True)
        found = joined([interface.Clusters(*reply) for reply in result.replies])
        return found, interface.Islands(sum(numbers), max(radii))

    def larger_clusters(self, size: int) -> interface.Clusters:
        result = self._exchange.run(partial(growing.larger_clusters, size), ["clusters"])
        return joined([interface.Clusters(*reply) for reply in result.replies])

    def links(self, keep: int | None) -> interface.Links:
        return self._links(partial(growing.links, keep))

    def bridges(self, centers: Array, groups: Array) -> interface.Links:
        return self._links(partial(growing.bridges, centers, groups))

    def _links(self, task: Any) -> interface.Links:
        replies = self._exchange.run(task, ["quotient"]).replies
        return joined([interface.Links(*reply) for reply in replies])

    def _members(self) -> DataFrame:
        return self._exchange.table("members", "id long, center long, dist double, degree int")

    def assignment(self) -> DataFrame:
        return self._members().selectExpr("id", "center", "dist AS distance")

    def sweeper(
        self, clusters: interface.Clusters, quotient: CSR, resumed: bool
    ) -> sweeper.BlockSweeper:
        exchange = self._exchange
        origin = pack = None
        if not resumed and clusters.centers.tolist() == [self._swept_origin]:
            exchange.discard(*sweeper.SEARCH, *sweeper.UNDER_WAY)
            origin, self._partitions = packing.Origin(int(clusters.centers[0]), INF), self.blocks
        elif not resumed:
            exchange.discard(*sweeper.LAYOUT, *sweeper.SEARCH, *sweeper.UNDER_WAY)
            self._swept_origin = None
            volume = int(clusters.volumes.sum())
            blocks = self._blocks_for(volume)
            packed = packing.pack(quotient, clusters.volumes, blocks)
            pack = partial(self._move, clusters.centers, packed, blocks)
            # The blocks as they were loaded serve one small world that is most of the graph.
            is_part = volume < self.stats.edges
            if packed.local or self._long_paths or is_part or _is_disconnected(quotient):
                pack()
            else:
                origin, self._partitions = packing.origin_of(quotient, clusters), self.blocks
        nodes = int(clusters.sizes.sum())
        return sweeper.BlockSweeper(exchange, self._partitions, nodes, self._run, origin, pack)

    def sampler(self, clusters: interface.Clusters, quotient: CSR) -> sampler.BlockSampler:
        exchange, swept = self._exchange, self.sweeper(clusters, quotient, resumed=False)
        reports = []
        if len(self._hubs):
            task = partial(sampler.hubs_outside, self._hubs, clusters.centers)
            reports = exchange.run(task, reads=["members"]).reports
        strangers = np.array([key for _, keys in reports for key in keys], np.int64)
        return sampler.BlockSampler(exchange, swept, self._partitions, strangers)

    def _move(self, centers: Array, packed: packing.Packing, blocks: int) -> int:
        """Make so many partitions of the packed clusters."""
        run, having = self._exchange.run, self._exchange.holders("members")
        locate = partial(partitions.locate, centers, packed, self.blocks)
        run(locate, ["graph"], reads=["members"], blocks=having)
        run(partial(partitions.move, blocks), ["graph"], takes=["place", "ghost_place"])
        run(partial(partitions.rebuild, blocks, self._hubs), takes=["arcs", HALO])
        self._partitions = blocks
        return blocks

    def vertices(self) -> DataFrame:
        return self._exchange.table("graph", "id long, degree int", building.vertex_columns)

    def pieces(self, centers: Array, labels: Array, floor: float, edges: int) -> Iterator[Graph]:
        table = self._exchange.table
        arcs = partial(table, "graph", "src long, dst long, weight double", building.arc_columns)
        islands = table("islands", "center long") if self._exchange.holders("islands") else None
        chosen = centers, labels
        return small_components(self._store, arcs, self._members(), islands, chosen, floor, edges)
