"""The vertices and arcs of one block, and the operations that a round is made of.

The ``local`` engine is one shard that holds everything. The ``blocks`` engine has many, and
carries their messages by key.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vertexprog.engines.interface import INF, Draw, Farthest, Links, Outcome, Step
from vertexprog.graph.csr import CSR, csr_of
from vertexprog.kernels import hashing
from vertexprog.kernels.rounds import contract, relax
from vertexprog.kernels.rounds.relax import ACTIVE, FROZEN, HUB, REPLICA
from vertexprog.kernels.threads import in_parallel, slices
from vertexprog.runtime.arrays import Array

ROWS_A_TASK = 1 << 16


class Layout(NamedTuple):
    """Held vertices, which have rows, come first. Ghosts follow: neighbours held elsewhere."""

    keys: Array
    indptr: Array
    targets: Array
    weights: Array
    degrees: Array  # in the whole graph, for each held vertex
    marks: Array  # HUB and REPLICA, for each held vertex
    homes: Array  # the block of each ghost

    @property
    def held(self) -> int:
        return len(self.indptr) - 1

    @property
    def csr(self) -> CSR:
        return CSR(self.indptr, self.targets, self.weights)


class State(NamedTuple):
    """Each array has one entry for each held vertex."""

    reach: Array
    center: Array
    dist: Array
    flags: Array

    @classmethod
    def blank(cls, marks: Array) -> State:
        size = len(marks)
        return cls(np.full(size, INF), np.zeros(size, np.int64), np.zeros(size), marks.copy())


class Messages(NamedTuple):
    """Offers to vertices, or the states of vertices; ``to`` holds positions or keys."""

    to: Array
    reach: Array
    center: Array
    dist: Array


class Members(NamedTuple):
    """Vertices that are covered for good."""

    keys: Array
    center: Array
    dist: Array
    degrees: Array


class Shard:
    """A layout and the state of its vertices."""

    def __init__(self, layout: Layout, state: State | None = None) -> None:
        self.layout = layout
        self.state = State.blank(layout.marks) if state is None else state
        self._ends = layout.indptr[1:]  # of the rows
        self._outbox_at: Array | None = None
        self._index()

    def _index(self) -> None:
        """List the vertices that may send, so that a step costs what its frontier does."""
        self._active = np.flatnonzero(self.state.flags & ACTIVE).astype(np.int32)
        self._reached: list[Array] | None = None

    def draw(self, draw: Draw) -> int:
        """See ``Engine.draw``."""
        reach, center, dist, flags = self.state
        keys = self.layout.keys[: self.layout.held]
        uncovered = flags & FROZEN == 0
        if draw.only:
            counted = drawn = uncovered & np.isin(keys, np.array(draw.only, np.int64))
        else:
            alone = self.layout.degrees == 0
            lucky = hashing.tickets(draw.seed, draw.salt, keys) < draw.threshold
            counted, drawn = uncovered & lucky & ~alone, uncovered & (lucky | alone)
        np.putmask(reach, uncovered, INF)
        chosen = np.flatnonzero(drawn)
        reach[chosen], center[chosen], dist[chosen] = 0.0, keys[chosen], 0.0
        flags &= ~np.uint8(ACTIVE)
        flags |= (reach < INF).view(np.uint8) * np.uint8(ACTIVE)
        self._index()
        return int(np.count_nonzero(counted & (flags & REPLICA == 0)))

    def send(self, step: Step) -> tuple[Messages, int]:
        """The combined messages of a step, by position, and their count before combining."""
        senders = self._active
        if step.resend_from < INF:
            if self._reached is None:
                self._reached = [np.flatnonzero(self.state.reach < INF).astype(np.int32)]
            senders = np.concatenate(self._reached)
            if step.resend_from > -INF:  # buckets only advance, so the rest are done with
                senders = senders[self.state.reach[senders] >= step.resend_from]
            self._reached = [senders]
        if self.layout.csr.on_disk:
            senders = np.sort(senders)
        if self._outbox_at is None:
            self._outbox_at = np.full(len(self.layout.keys), -1, np.int32)
        limits = step.bound, step.above, step.up_to, step.horizon, step.resend_from, step.sent_up_to
        rule = (*map(float, limits), step.flood)
        state = self.state._replace(center=self.layout.keys) if step.trail else self.state
        to, reach, center, dist, count = relax.send(
            self.layout.csr.plain(),
            self._ends,
            tuple(state),  # type: ignore[arg-type]
            senders,
            rule,  # type: ignore[arg-type]
            self._outbox_at,
        )
        return Messages(to, reach, center, dist), count

    def update(self, inbox: Messages, step: Step) -> Outcome:
        """Apply the messages of a step, by position. The outcome counts no messages."""
        if step.probe:
            taken = inbox.reach[inbox.reach < self.state.reach[inbox.to]]
            return Outcome(0, 0, 0, float(taken.min(initial=INF)))
        self._active, first_time, updates, reached, least = relax.update(
            tuple(self.state),  # type: ignore[arg-type]
            self._active,
            tuple(inbox),  # type: ignore[arg-type]
            float(step.horizon),
            step.flood,
        )
        if self._reached is not None:
            self._reached.append(first_time)
        return Outcome(0, updates, reached, least)

    def newly_covered(self) -> Array:
        """The positions of the vertices reached in this stage."""
        return np.flatnonzero((self.state.reach < INF) & (self.state.flags & FROZEN == 0))

    def members(self, at: Array) -> Members:
        """The vertices at these positions, without replicas."""
        at = at[self.state.flags[at] & REPLICA == 0]
        layout, state = self.layout, self.state
        return Members(layout.keys[at], state.center[at], state.dist[at], layout.degrees[at])

    def contract(
        self, rescale: float | None, notices: Messages | None = None
    ) -> tuple[Shard, Members, Links]:
        """The contracted shard, the vertices that it covered and the links that it found.

        ``notices`` holds the states of the ghosts that were reached, by key.
        """
        layout, held = self.layout, self.layout.held
        ghosts = State.blank(np.zeros(len(layout.homes), np.uint8))
        if notices is not None:
            at = hashing.positions(layout.keys[held:], notices.to)
            ghosts.reach[at], ghosts.center[at], ghosts.dist[at] = notices[1:]
        state = State(*map(np.concatenate, zip(self.state, ghosts, strict=True)))
        covered = state.reach < INF
        (src, dst, weight), links = contract.split_arcs(
            layout.csr.plain(), layout.keys, state.flags, covered, state.center, state.dist
        )

        holds = np.zeros(len(covered), bool)
        holds[:held] = ~covered[:held]
        holds[src] = True
        sees = np.zeros(len(covered), bool)
        sees[dst] = True
        kept, seen = np.flatnonzero(holds), np.flatnonzero(sees[held:])
        order = np.concatenate([kept, seen + held])
        rank = np.empty(len(covered), np.int32)
        rank[order] = np.arange(len(order), dtype=np.int32)

        reach, center, dist, flags = (column[kept] for column in state)
        frozen = covered[kept]
        reach[frozen] = 0.0 if rescale is None else reach[frozen] - rescale
        flags[frozen] = FROZEN
        smaller = Layout(
            layout.keys[order],
            *csr_of([(rank[src], rank[dst])], weight, len(kept)),
            np.concatenate([layout.degrees, np.zeros(len(layout.homes), np.int32)])[kept],
            flags & np.uint8(HUB | REPLICA),
            layout.homes[seen],
        )
        shard = Shard(smaller, State(reach, center, dist, flags))
        return shard, self.members(self.newly_covered()), Links(*links)

    def contract_in_place(self, rescale: float | None) -> None:
        """For a shard with no ghosts. Covered vertices keep their centres and distances here."""
        (indptr, targets, weights), (reach, _, _, flags) = self.layout.csr, self.state
        if self._ends.base is not None:  # it is still a view of the layout's
            self._ends = self._ends.copy()
        ends, covered = self._ends, (reach < INF) | (flags & FROZEN != 0)

        def shorten(part: slice) -> None:
            contract.shorten_rows((indptr[part], targets, weights), ends[part], covered)

        in_parallel(shorten, slices(len(ends), ROWS_A_TASK), ROWS_A_TASK)
        np.putmask(reach, covered, 0.0 if rescale is None else reach - rescale)
        np.putmask(reach, covered & (ends == indptr[:-1]), INF)  # these have nothing to send
        np.putmask(flags, covered, FROZEN)
        self._index()

    def pick(self, seed: int) -> tuple[bool, int, int] | None:
        """The least (has no edge, ticket, key) of a held vertex."""
        keys = self.layout.keys[: self.layout.held]
        linked = keys[self.layout.degrees > 0]
        keys = linked if len(linked) else keys
        if not len(keys):
            return None
        tickets = hashing.tickets(seed, 0, keys)
        return not len(linked), int(tickets.min()), int(keys[tickets.argmin()])

    def farthest(self) -> tuple[Farthest, int]:
        """See ``Engine.farthest``. The distance is negative if nothing here was reached."""
        members = self.members(self.newly_covered())
        return farthest_of(members.keys, members.dist), len(members.keys)


def farthest_of(keys: Array, dist: Array) -> Farthest:
    """The greatest finite distance, with the smallest of its keys; negative if there is none."""
    top = float(np.max(dist, where=dist < INF, initial=-1.0))
    return Farthest(top, int(keys[np.flatnonzero(dist == top)].min()) if top >= 0 else 0)


def farther(found: Farthest) -> tuple[float, int]:
    """The sort key by which the greatest ``Farthest`` of several shards wins."""
    return found.distance, -found.key
