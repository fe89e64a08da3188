"""Sweeps over blocks, which take a round for each block that a path crosses, not for each edge."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from vertexprog.engines.blocks import leaping, partitions, small_world, sweeping, tracing
from vertexprog.engines.blocks.kinds import (
    BINS,
    CANDIDATES,
    ECCENTRICITIES,
    FAR,
    HALO,
    PARTITION,
    POOL,
)
from vertexprog.engines.blocks.packing import Origin
from vertexprog.engines.blocks.sweeping import Round, dist_kind, dist_kinds
from vertexprog.engines.blocks.transport.exchange import Exchange
from vertexprog.engines.interface import (
    INF,
    CandidateQuery,
    Candidates,
    EccentricityQuery,
    Farthest,
    Links,
    OpenVertices,
    SparkSweeper,
)
from vertexprog.engines.shared import eccentricity_bounds
from vertexprog.engines.shared.candidate_bounds import NOBODY, combined
from vertexprog.engines.shared.shard import farther
from vertexprog.runtime.arrays import Array, joined
from vertexprog.runtime.run import Run

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

LAYOUT = (PARTITION, "border", "prior")
SEARCH = (CANDIDATES, ECCENTRICITIES, POOL)  # the state of a search
MOST_LANES = 32
# What a batch, or the making of partitions, leaves if it is stopped midway.
UNDER_WAY: tuple[str, ...] = ("offers", "notices", "place", "ghost_place", "arcs", HALO, BINS)
UNDER_WAY += (leaping.ARCS, leaping.STARTS, tracing.LIGHT_PART, FAR, *dist_kinds(MOST_LANES))
BATCH_CELLS = 1 << 23  # distances in one block, and offers to its ghosts
WANED = 0.25  # of the work of the busiest round


class BlockSweeper(SparkSweeper):
    """See ``interface.Sweeper``.

    Either the exchange holds a partition for each block already, or the graph is a small world.
    Then the first sweep starts at the ``origin``, and its distances are kept as the *prior*. The
    partitions are made from the prior only if a second sweep is needed. If that sweep turns out to
    take many rounds, it is given up, and ``pack`` makes the partitions and says how many they are.
    """

    def __init__(
        self,
        exchange: Exchange,
        blocks: int,
        nodes: int,
        run: Run,
        origin: Origin | None = None,
        pack: Callable[[], int] | None = None,
    ) -> None:
        self._pack = pack
        self._exchange, self._blocks, self._run, self._origin = exchange, blocks, run, origin
        self.opening: Sequence[int] = [] if origin is None else [origin.key]
        has_prior = origin is not None or bool(exchange.holders("prior"))
        self.widest = 6  # until a sweep has seen the blocks
        self.width = 6 if nodes > 100_000 * blocks else 8
        if has_prior and nodes > 100_000:  # the origin leaves few candidates, and lanes are dear
            self.width = 4
        self._batch: tuple[int, Sequence[int]] | None = None
        self._middle: Any = NOBODY
        self._remaining = nodes
        self._cells = 1  # the most vertices and ghosts of a block, in the last batch

    @property
    def _layout(self) -> str:
        return PARTITION if self._exchange.holders(PARTITION) else "graph"

    def sweep(self, sources: Sequence[int], serial: int) -> list[Farthest]:
        sources = list(sources)
        found: list[dict[int, Farthest]] = [{} for _ in sources]
        self._cells = 1
        if self._ensure_prior():  # this sweep only reads it
            detours = [0.0]
        else:
            self.open()
            detours = self._detours(sources)
        each = Round(self._layout, self._blocks, len(sources), detours=detours)
        self._settle(each._replace(sources=sources), each, found)
        self._batch = serial, sources
        self.widest = max(6, min(MOST_LANES, BATCH_CELLS // self._cells))
        return [max(by_block.values(), key=farther) for by_block in found]

    def rounds_from(self, origin: Origin) -> Iterator[int]:
        """Sweep the blocks as they were loaded. Each round yields the arcs found near ``origin``.

        Near vertices come first. Their long offers wait, and then go only to the far vertices.
        """
        each = Round("graph", self._blocks, 1, near=origin.near)
        held = each._replace(below=origin.near)
        phases = [(held._replace(sources=[origin.key]), held)]
        phases += [(each._replace(held_back=origin.near), each)] * (origin.near < INF)
        near: dict[int, int] = {}
        for first, later in phases:
            if first.held_back < INF:
                self._ask_for_offers(origin.near)
            for reports in self._rounds(first, later, [{}]):
                near |= {block: report["near"] for block, report in reports if report["farthest"]}
                yield sum(near.values())

    def _ask_for_offers(self, near: float) -> None:
        self._run.begin_round()
        task = partial(partitions.ask_for_offers, near, self._blocks)
        result = self._exchange.run(task, ["graph", dist_kind(0)])
        self._run.end_round(sum(count for _, count in result.reports))

    def _ensure_prior(self) -> bool:
        """Sweep from the origin if need be. Returns whether the ``prior`` is the first sweep."""
        origin, self._origin = self._origin, None
        if origin is None or self._exchange.holders("prior"):
            return origin is not None
        for rounds, _ in enumerate(self.rounds_from(origin), 1):
            if rounds >= small_world.MOST_ROUNDS and self._pack is not None:
                self._exchange.discard(*UNDER_WAY)
                self._blocks, self.opening = self._pack(), []
                return False
        self._exchange.run(partitions.keep_prior, ["graph", dist_kind(0)], takes=[dist_kind(0)])
        return True

    def _detours(self, sources: list[int]) -> list[float]:
        if not self._exchange.holders("prior"):
            return []
        result = self._exchange.run(partial(sweeping.look_up, sources), [PARTITION, "prior"])
        by_lane = dict(entry for _, report in result.reports for entry in report)
        return [by_lane[lane] for lane in range(len(sources))]

    def _settle(self, first: Round, later: Round, found: list[dict[int, Farthest]]) -> None:
        """Run a batch to its end, with a leap each time that it has lasted twice as long."""
        due = leaping.FIRST_AFTER
        for rounds, _ in enumerate(self._rounds(first, later, found), 1):
            if rounds == due and self._exchange.holders("offers"):
                self._leap(first.layout)
                due *= 2

    def _leap(self, layout: str) -> None:
        exchange = self._exchange
        host = min(exchange.holders(layout))
        self._run.begin_round()
        task = partial(leaping.gather, layout, self._blocks, host)
        reports = exchange.run(task, [layout], reads=["offers"]).reports
        task = partial(leaping.search, self._blocks)
        reports += exchange.run(task, takes=[leaping.ARCS, leaping.STARTS]).reports
        self._run.end_round(sum(work for _, work in reports))

    def _rounds(
        self, first: Round, later: Round, found: list[dict[int, Farthest]]
    ) -> Iterator[list[tuple[int, Any]]]:
        """Run a round in every block, then rounds in those that have offers, until none has any.

        If offers are being held back, it ends as soon as the work has waned.
        """
        exchange, this = self._exchange, first
        state, lanes = [first.layout, "border", "prior"], dist_kinds(first.lanes)
        busy = exchange.holders(first.layout)
        work = most = 0
        while busy and (first.below == INF or work >= WANED * most):
            self._run.begin_round()
            task = partial(sweeping.one_round, this)
            result = exchange.run(task, state, takes=["offers", FAR], blocks=busy, changes=lanes)
            for block, report in result.reports:
                self._cells = max(self._cells, report["cells"])
                for lane, farthest in report["farthest"]:
                    found[lane][block] = Farthest(*farthest)
            work = sum(report["work"] for _, report in result.reports)
            most = max(most, work)
            self._run.end_round(work)
            yield result.reports
            busy, this = exchange.holders("offers"), later

    def arcs_of(self, keys: Array, heaviest: float, most: int) -> Links | None:
        self._run.begin_round()
        task = partial(sweeping.arcs_of, keys, heaviest, 4 * most // max(self._blocks, 4))
        result = self._exchange.run(task, [self._layout])
        self._run.end_round(arcs := sum(count for _, count in result.reports))
        is_whole = len(result.replies) == len(result.reports) and arcs <= most
        return joined([Links(*reply) for reply in result.replies]) if is_whole else None

    def survey(self, query: CandidateQuery) -> Candidates:
        # Blocks show their share of the pool, unless the candidates are so few that all fit.
        crowded = self._remaining > query.pool
        share = max(8, 8 * query.pool // self._blocks) if crowded else query.pool
        asked = query._replace(pool=min(share, query.pool))
        batch, self._batch = self._batch, None
        lanes = dist_kinds(len(batch[1]) if batch else 0)
        state = [CANDIDATES, self._layout, *lanes] if batch else [CANDIDATES]
        result = self._exchange.run(partial(sweeping.survey, asked, batch), state, takes=lanes)
        reports, parts = dict(result.reports), []
        for block, keys, bounds, rows in sorted(result.replies, key=lambda reply: reply[0][0]):
            remaining, center, middle = reports[block[0]]
            rows = rows.reshape(-1, len(query.columns))
            parts.append(Candidates(remaining, keys, bounds, rows, tuple(center), tuple(middle)))
        candidates = combined(parts, query.pool)
        self._middle = candidates.middle if batch else self._middle
        self._remaining = candidates.remaining
        return candidates._replace(middle=self._middle)

    def assess(self, eccentricities: Sequence[float], query: EccentricityQuery) -> OpenVertices:
        asked = query._replace(pool=min(query.pool, max(8, 8 * query.pool // self._blocks)))
        lanes, self._batch = dist_kinds(len(eccentricities)), None
        state = [ECCENTRICITIES, self._layout, *lanes] if lanes else [ECCENTRICITIES]
        task = partial(sweeping.assess, list(eccentricities), asked)
        result = self._exchange.run(task, state, takes=lanes)
        reports, parts = dict(result.reports), []
        for block, keys, lower, upper in sorted(result.replies, key=lambda reply: reply[0][0]):
            remaining, least = reports[block[0]]
            parts.append(OpenVertices(remaining, keys, lower, upper, least))
        return eccentricity_bounds.combined(parts, query.pool)

    def open(self) -> None:
        """Make the partitions if they are still to be made, so that any batch may come next."""
        self._ensure_prior()
        if self._layout != PARTITION:
            state = ["graph", "prior"]
            self._exchange.run(partial(partitions.announce, self._blocks), state)
            self._exchange.run(partitions.prune, state, takes=["notices"])

    def path(self, source: int, end: int) -> list[int]:
        self.open()
        # Without the detour through the origin, each distance is exactly a neighbour's plus an arc.
        each = Round(PARTITION, self._blocks, 1)
        self._settle(each._replace(sources=[source]), each, [{}])
        return tracing.trace(self._exchange, self._run, self._blocks, source, end)

    def eccentricity_bounds(self) -> DataFrame | None:
        if not self._exchange.holders(ECCENTRICITIES):
            return None
        return self._exchange.table(ECCENTRICITIES, "id long, lower double, upper double")
