"""The exact search for the diameter of one component, by a few sweeps on any engine.

A sweep from a source s finds all distances from s. The largest is a lower bound on the diameter,
and d(u, v) ≤ d(s, u) + d(s, v) bounds every pair from above. A vertex is a *candidate* while it may
be an end of a pair that is longer than the lower bound. ``Bounding.run_batch`` sweeps some
sources, prunes candidates with the heuristics below, and chooses the next batch.

The search ends when no pair is left. If it is stopped sooner, the largest bound is still valid.
On a quotient, distances include the radius of their far end, and all of this holds unchanged.
The constants are tuned values: they change how long a search takes, and never make a bound wrong.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from vertexprog.engines.interface import (
    INF,
    ArcSource,
    CandidateQuery,
    Candidates,
    Farthest,
    Sweeper,
)
from vertexprog.engines.local.sweeper import LocalSweeper
from vertexprog.graph.split import SplitGraph
from vertexprog.kernels import bfs
from vertexprog.kernels.bounds import pair_bounds
from vertexprog.runtime.arrays import Array
from vertexprog.runtime.run import Run
from vertexprog.search.costs import MOST_AT_ONCE, POOL, POOR_GAIN
from vertexprog.search.diameter import meeting
from vertexprog.search.diameter.interval import Interval

# The candidates and, if the driver has them all, the other end of each one's worst pair.
Survey: TypeAlias = "tuple[Candidates, Array | None]"


@dataclass
class SearchState:
    """The driver's whole state between two batches in one component."""

    sources: list[int]  # the next batch
    upper: float
    serial: int = 0  # the number of the next sweep
    columns: list[int] = field(default_factory=list)  # the sweeps whose distances are kept
    far: list[float] = field(default_factory=list)  # the distance to each one's farthest candidate
    pruned: list[int] = field(default_factory=list)  # vertices that the sweeper has yet to drop
    remaining: float = INF  # candidates
    batches: int = 0
    slow: int = 0  # batches in a row that pruned less than half
    pairs_due: float = 0  # the serial from which the tree of pairs may be searched again
    paired: int = 0  # columns to keep for that tree
    planned: list[int] = field(default_factory=list)  # the ends of pairs that the tree left open


@dataclass
class Bounding:
    """One component's search."""

    sweeper: Sweeper
    state: SearchState
    interval: Interval
    run: Run
    part: SplitGraph | None = None  # in memory, where a sweeper knows vertices by their positions

    @property
    def local(self) -> LocalSweeper | None:
        """The sweeper if it is in memory, where it has more than sweeps to offer."""
        return self.sweeper if isinstance(self.sweeper, LocalSweeper) else None

    def is_open(self) -> bool:
        """Whether another batch is needed, and within the budget."""
        state, interval = self.state, self.interval
        return bool(state.sources) and interval.left >= 1 and not interval.settles(state.upper)

    def run_batch(self) -> None:
        state = self.state
        self.run.check_clock()
        before = state.remaining
        sweep_batch(self)
        survey = eccentricity_bounding(self)
        survey = far_ends_meet(self, survey[0]) or survey
        survey = tree_of_pairs(self) or survey
        state.slow = state.slow + 1 if state.remaining > before / 2 else 0
        fringe = ifub_fringe(self)
        if multi_source_bfs(self, fringe, gain=(before - state.remaining) / len(state.sources)):
            survey, fringe = eccentricity_bounding(self), ifub_fringe(self)
        state.batches += 1
        state.sources = fringe[: self.sweeper.width].tolist() or four_sweep(self, *survey)

    def offer(self, source: int, found: Farthest) -> None:
        """A sweep has ended, and may raise the lower bound."""
        if (part := self.part) is None:
            self.interval.offer(found.distance, source, found.key)
        else:
            length = found.distance + (float(part.radii[source]) if len(part.radii) else 0.0)
            self.interval.offer(length, int(part.keys[source]), int(part.keys[found.key]))

    def candidates(self, pool: int) -> Candidates:
        """Tell the sweeper what has been learnt. It returns about ``pool`` candidates at most."""
        state = self.state
        query = CandidateQuery(state.columns, state.far, self.interval.floor, state.pruned, pool)
        state.pruned = []
        return self.sweeper.survey(query)


KEPT_CELLS = 1 << 26  # distances that an engine is asked to remember, beyond the last batch
MOST_COLUMNS = 48  # more kept sweeps give tighter bounds, but each survey reads them all


def sweep_batch(search: Bounding) -> None:
    """Sweep from the chosen sources. If memory is short, keep only central and recent sweeps."""
    state = search.state
    sources = state.sources[: int(min(search.interval.left, len(state.sources)))]
    found = search.sweeper.sweep(sources, state.serial)
    for source, farthest in zip(sources, found, strict=True):
        search.offer(source, farthest)
    search.interval.spend(len(sources))
    room = int(min(MOST_COLUMNS, max(2, KEPT_CELLS / max(state.remaining, 1))))
    room = max(room, state.paired)
    old = list(zip(state.columns, state.far, strict=True))
    central = sorted(old, key=lambda column: column[1])[: room // 2]
    kept = sorted({*central, *old[-(room // 2) :]}) if len(old) > room else old
    kept += [(state.serial + i, farthest.distance) for i, farthest in enumerate(found)]
    state.columns, state.far = [serial for serial, _ in kept], [far for _, far in kept]
    state.serial += len(sources)


def eccentricity_bounding(search: Bounding) -> Survey:
    """Prune by the eccentricity bounding of Takes and Kosters (CIKM 2011).

    They bound v by the least d(s, v) + e(s). Both ends of a longer pair must be candidates, so we
    replace e(s) by far(s), the distance to the farthest candidate. Pruning shortens far(s), which
    prunes more with no new sweep, so we repeat while a pass prunes a fifth. Once the driver has
    all the candidates, it bounds each pair of them through the best source for that pair.
    """
    state, floor = search.state, search.interval.floor
    while True:
        candidates = search.candidates(POOL)
        before, state.remaining = state.remaining, candidates.remaining
        if candidates.remaining == len(candidates.keys):
            break
        far = candidates.rows.max(axis=0).tolist()
        shorter, state.far = far != state.far, far
        state.upper = min(state.upper, float(candidates.bounds.max()))
        if search.interval.settles(state.upper) or not (
            (shorter and (candidates.remaining < 0.8 * before or is_small_world(search)))
            or (candidates.remaining <= POOL < before)
        ):
            return candidates, None
    rows = np.ascontiguousarray(candidates.rows)
    limits, partner = pair_bounds(rows, candidates.bounds, floor)
    state.pruned = candidates.keys[limits <= floor].tolist()
    state.remaining -= len(state.pruned)
    state.upper = min(state.upper, float(limits.max(initial=floor)))
    return candidates._replace(bounds=limits), partner


SMALL_WORLD = 24  # hops from a central source; with more levels, fewer bounds tie


def is_small_world(search: Bounding) -> bool:
    """Whether all weights are equal, and some source is a few hops from every candidate."""
    hops = search.local.hops if search.local else None
    return hops is not None and 0 < min(search.state.far) <= SMALL_WORLD * hops.weight


MEETING = "searching between the farthest vertices"
FAR_ENDS = 32  # more would seldom be needed, and each is a search on the driver in every round


def far_ends_meet(search: Bounding, candidates: Candidates) -> Survey | None:
    """Settle the pairs among the vertices farthest from a small world's hub. See ``meeting``.

    It is tried once, after the hub's sweep, and counts as a sweep if it succeeds. It is given up if
    other vertices would stay candidates anyway, as they do where many distances tie.
    """
    state, interval, sweeper = search.state, search.interval, search.sweeper
    is_due = state.serial == len(sweeper.opening) == 1 and not interval.settles(state.upper)
    if not (is_due and state.remaining and interval.left >= 1 and isinstance(sweeper, ArcSource)):
        return None
    order = np.argsort(-candidates.rows[:, 0], kind="stable")
    ends, depths = candidates.keys[order[:FAR_ENDS]], candidates.rows[order, 0]
    others = depths[0] + depths[FAR_ENDS] if len(depths) > FAR_ENDS else 0.0
    search.run.report(MEETING)
    pair = meeting.longest_pair(ends, depths[:FAR_ENDS], interval.floor, others, sweeper)
    if pair is None:
        return None
    search.offer(pair.first, Farthest(pair.length, pair.second))
    interval.spend(1)
    candidates, partner = eccentricity_bounding(search)
    open_ = candidates.keys[candidates.bounds > interval.floor]
    if partner is not None and np.isin(open_, ends).all():
        state.upper = min(state.upper, interval.floor)
    return candidates, partner


PAIRS_FROM = 4  # slow batches before the first tree, so that easy graphs never build one
PAIRS_GROWTH = 1.3  # the sweeps grow by this factor between trees: less would cost more trees
MOST_PAIRED = 256  # kept sweeps: more settle more pairs, but take memory and slow the tree


def tree_of_pairs(search: Bounding) -> Survey | None:
    """Bound all pairs of many candidates, if that is due. The method is ours: see ``pairs``."""
    state, floor, sweeper = search.state, search.interval.floor, search.sweeper
    if (
        state.remaining <= POOL
        or (state.slow < PAIRS_FROM and not state.paired)
        or state.serial < state.pairs_due
        or is_small_world(search)
        or search.interval.settles(state.upper)
    ):
        return None
    room = int(min(MOST_PAIRED, sweeper.cells() / state.remaining))
    if len(state.columns) > room + sweeper.widest or room < PAIRS_FROM:
        return None
    from vertexprog.search.diameter import pairs

    candidates = search.candidates(int(state.remaining) + len(state.pruned))
    if 0 < candidates.remaining == len(candidates.keys):
        rows = np.ascontiguousarray(candidates.rows)
        found = pairs.open_pairs(rows, candidates.bounds, floor, state.serial * sweeper.effort)
        state.pruned = candidates.keys[found.lengths <= floor].tolist()
        state.remaining = candidates.remaining - len(state.pruned)
        state.upper = min(state.upper, found.upper)
        # A tree that has all the columns that fit, and still prunes little, will not get better.
        futile = state.serial > room and len(state.pruned) < candidates.remaining / 16
        state.paired = 0 if futile else room
        state.pairs_due = state.serial * (4 if futile else PAIRS_GROWTH)
        wanted = 1 + int(state.serial * (PAIRS_GROWTH - 1) / 3)
        ends = pairs.spread(rows, found, floor, min(wanted, MOST_PAIRED // 8))
        state.planned = candidates.keys[ends].tolist()
    return eccentricity_bounding(search)


FRINGE_SHARE = 16  # a fringe of over one in so many candidates takes more sweeps than it saves


def ifub_fringe(search: Bounding) -> Array:
    """The candidates in the last level around the most central source, if they are few.

    This is the *fringe* of iFUB (Crescenzi, Grossi, Habib, Lanzi and Marino, TCS 2013). In a small
    world most bounds tie, but sweeping the fringe shortens far(s) by a hop, which prunes a level.
    """
    state = search.state
    if search.local and is_small_world(search) and state.remaining > POOL:
        least, most = min(state.far), int(min(POOL, state.remaining / FRINGE_SHARE))
        central = (c for c, far in zip(state.columns, state.far, strict=True) if far == least)
        fringes = [search.local.fringe(column, most) for column in central]
        if any(map(len, fringes)):
            return min(filter(len, fringes), key=len)
    return np.empty(0, np.int64)


SWEPT_FRINGE = 24  # a fringe up to this size is swept, since sweeps also tighten other bounds


def multi_source_bfs(search: Bounding, fringe: Array, gain: float) -> bool:
    """Prune many candidates by multi-source BFS (Then et al., PVLDB 2014). Returns whether it ran.

    It is cheap for each source but leaves no distances, so it prunes only its sources. Those are
    the candidates with the highest bounds if the ``gain`` of a sweep is poor, or a large fringe.
    The first two batches are only swept, since they may raise the lower bound past the fringe.
    """
    state, interval, sweeper = search.state, search.interval, search.local
    stuck = state.slow > 1 and gain < POOR_GAIN and not len(fringe)
    wanted = stuck or (len(fringe) > SWEPT_FRINGE and state.batches > 1)
    if not (wanted and sweeper and sweeper.hops and sweeper.shares_levels) or interval.left < 1:
        return False
    most = min(bfs.WORD << min(max(state.slow, 1), 16), MOST_AT_ONCE)
    most = int(min(most, interval.left * (bfs.WORD if interval.by_cost else 1)))
    sources = sweeper.highest(most) if stuck else fringe[: min(most, sweeper.width * bfs.WORD)]
    sources = sources[~np.isin(sources, state.pruned)]
    if not len(sources) or interval.settles(state.upper):
        return False
    found = sweeper.hops.eccentricities(sources)
    best = found.distances.argmax()
    search.offer(int(sources[best]), Farthest(float(found.distances[best]), int(found.keys[best])))
    state.pruned += sources.tolist()
    interval.spend(len(sources), found.cost)
    return True


def four_sweep(search: Bounding, candidates: Candidates, partner: Array | None) -> list[int]:
    """The next sources: the ends of the worst pair, the last such pair's middle, and a centre.

    Far ends raise the lower bound, as in the double sweep (Magnien, Latapy and Habib, JEA 2009).
    Middles lower the upper bounds, as in the 4-sweep of Crescenzi et al., which we adapt to
    batches. While pruning is slow, the batch doubles, and other candidates fill it.
    """
    state, floor, sweeper = search.state, search.interval.floor, search.sweeper
    open_ = np.flatnonzero(candidates.bounds > floor)
    if not len(open_):
        return []
    inner = [key for score, key in (candidates.middle, candidates.center) if score < INF]
    if state.planned and partner is None:
        taken = 2 * max(1, (sweeper.width - 1) // 2)
        ends, state.planned = state.planned[:taken], state.planned[taken:]
        return list(dict.fromkeys(ends + inner))[: max(sweeper.width, 4)]
    width = sweeper.width * 2 ** min(max(state.slow - 2, 0), 8)
    width = min(width, sweeper.widest)
    rows, limits = candidates.rows[open_], candidates.bounds[open_]
    first = int(limits.argmax())
    if partner is not None:
        second = int(np.searchsorted(open_, partner[open_[first]]))
    else:
        apart = np.minimum((rows + rows[first]).min(axis=1), limits)
        apart[first] = -INF
        second = int(apart.argmax())
    picked = [first, second]
    # Further sources should be neither near these nor near one another.
    gap = np.minimum(*(np.abs(rows - rows[at]).max(axis=1) for at in picked))
    while len(picked) < min(width, len(open_)):
        score = (limits - floor) * (gap + 1e-3 * gap.max() + 1e-300)
        score[picked] = -1.0
        picked.append(int(score.argmax()))
        gap = np.minimum(gap, np.abs(rows - rows[picked[-1]]).max(axis=1))
    outer = candidates.keys[open_[picked]].tolist()
    if width >= 4:
        order = outer[:2] + inner + outer[2:]
    else:  # too narrow for both kinds, so they take turns
        order = inner + outer if state.batches % 2 == 0 else outer + inner
    return list(dict.fromkeys(order))[:width]
