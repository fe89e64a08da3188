"""What a driver loop may ask of an engine.

Growing, CLUSTER2's growing and Δ-stepping are one primitive, the ``Step``. Every vertex holds a
``reach`` (infinite until a message arrives), a centre, and the length of a real path from that
centre. Engines know vertices by 64-bit keys and agree on every count.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol, runtime_checkable

from vertexprog.graph.csr import CSR, Graph
from vertexprog.graph.statistics import GraphStats
from vertexprog.runtime.arrays import Array

INF = math.inf
ISLAND_VOLUME = 100_000  # arcs: a larger cluster reaches the driver even if it has no link


@dataclass(frozen=True)
class Draw:
    """Which uncovered vertices become centres. Those with no edge always do, uncounted."""

    rate: float
    seed: int = 0
    salt: int = 0
    only: tuple[int, ...] = ()  # if any: these vertices and no others, edges or not

    @property
    def threshold(self) -> int:
        """A vertex is drawn if its ticket, a hash of (seed, salt, key), is below this."""
        return int(min(self.rate, 1.0) * 2**53)


@dataclass(frozen=True)
class Step:
    """One exchange: active vertices offer ``reach + weight`` to their uncovered neighbours.

    A neighbour takes the best offer if it is less than its own reach, and becomes active.
    """

    bound: float = INF  # larger offers are not made
    above: float = -1.0  # only arcs heavier than this,
    up_to: float = INF  # and no heavier than this
    horizon: float = INF  # vertices with this reach or more wait, and stay active
    resend_from: float = INF  # resting vertices with this reach or more send too,
    sent_up_to: float = -1.0  # but only offers larger than this
    flood: bool = False  # reach stays 0, so the smallest centre wins, by its shortest path
    trail: bool = False  # a vertex takes the sender for its centre, which leaves its predecessor
    probe: bool = False  # change nothing; only report the least offer that would be taken

    def again(self) -> Step:
        """The step that continues this one."""
        return replace(self, resend_from=INF, sent_up_to=-1.0)


class Outcome(NamedTuple):
    """What a step did."""

    messages: int
    updates: int
    reached: int  # vertices reached for the first time
    least: float  # the least reach of an active vertex; see also ``Step.probe``


class Farthest(NamedTuple):
    """A finished sweep's most distant vertex, the smallest key on a tie."""

    distance: float
    key: int


class MultiSource(NamedTuple):
    """The ``Farthest`` of each of many sources, from a search that keeps no other distances."""

    sources: Array
    distances: Array
    keys: Array
    cost: float  # the sweeps that would have taken as long


class Clusters(NamedTuple):
    """Each array has one entry for each cluster."""

    centers: Array
    radii: Array
    sizes: Array
    volumes: Array  # sums of degrees


class Links(NamedTuple):
    """Edges by the keys of their ends. Those of the quotient are between centres."""

    src: Array
    dst: Array
    weight: Array


class QuotientStats(NamedTuple):
    """The quotient's numbers of vertices and edges, and the largest radius of a cluster."""

    clusters: int
    links: int
    radius: float


class Islands(NamedTuple):
    """Clusters that are whole components and were left where they are."""

    number: int = 0
    radius: float = 0.0


class CandidateQuery(NamedTuple):
    """What the search has learnt, for a ``Sweeper`` to apply to its candidates."""

    columns: Sequence[int]  # the sweeps to keep, by serial number
    far: Sequence[float]  # for each, the distance to its farthest candidate
    floor: float  # a vertex whose bound is no more than this stops being a candidate
    pruned: Sequence[int]  # and so do these
    pool: int  # how many candidates to return


class Candidates(NamedTuple):
    """The candidates that remain: vertices that may be an end of a pair above the floor."""

    remaining: int
    keys: Array  # those with the highest bounds, and the farthest from each kept sweep
    bounds: Array
    rows: Array  # their distances, one column a kept sweep
    center: tuple[float, int]  # the least lower bound on an eccentricity, and whose it is
    middle: tuple[float, int]  # the vertex halfway between the last batch's first two sources


class EccentricityQuery(NamedTuple):
    """Which vertices are *open*: their eccentricity is still wanted."""

    stretch: float = 1.0  # those whose upper bound is more than this many times the lower;
    below: float = INF  # or, if this is finite, those whose lower bound is less;
    above: float = -INF  # or, if this is finite, those whose upper bound is more
    pool: int = 0  # how many to return


class OpenVertices(NamedTuple):
    """The answer to an ``EccentricityQuery``: how many vertices are open, and some of them."""

    remaining: int
    keys: Array  # with the least lower bounds; for a query with ``above``, also the greatest
    lower: Array
    upper: Array
    least: float  # of all lower bounds, open or not
    greatest: float = INF  # of all upper bounds, if the query has ``above``


class EccentricitySweeper(Protocol):
    """Shortest-path sweeps in one component, and the bounds that they give on eccentricities."""

    width: int  # the sources that make a good batch
    widest: int
    opening: Sequence[int]  # if there are any, the first batch must be these

    def sweep(self, sources: Sequence[int], serial: int) -> list[Farthest]:
        """Sweep from each source to the end, and file the distances under ``serial`` and up."""

    def assess(self, eccentricities: Sequence[float], query: EccentricityQuery) -> OpenVertices:
        """Tighten the bounds on eccentricities, given those of the last batch's sources, if any."""

    def multi_source(self, sources: Array, cost: float, ahead: float) -> MultiSource | None:
        """Enter the eccentricities of these sources, if there is a cheaper way than to sweep.

        It may leave some out, once it has cost ``cost`` sweeps. Without such a way, about so many
        sweeps would lie ``ahead``.
        """

    def eccentricity_bounds(self) -> Any:
        """A table of ``id, lower, upper`` for the eccentricities; None if it has none yet."""


class Sweeper(EccentricitySweeper, Protocol):
    """It also bounds a diameter's candidates. A search uses ``survey`` or ``assess``, not both."""

    effort: float  # the driver could add up this many distances in the time of one sweep

    def cells(self) -> int:
        """How many distances one survey may bring to the driver."""

    def survey(self, query: CandidateQuery) -> Candidates:
        """Tighten each candidate's bound, prune some, and report on the rest."""


class SparkSweeper:
    """The part of a ``Sweeper`` that is the same for every engine on Spark."""

    effort = 2e9  # a second or so, which is less than any batch takes

    def cells(self) -> int:
        return 1 << 23  # distances that a survey may collect

    def multi_source(self, sources: Array, cost: float, ahead: float) -> MultiSource | None:
        return None


@runtime_checkable
class ArcSource(Protocol):
    """A sweeper that can also hand the driver the arcs of a few vertices."""

    def arcs_of(self, keys: Array, heaviest: float, most: int) -> Links | None:
        """Their arcs of up to this weight, in one round. None if there are over ``most``."""


@runtime_checkable
class Tracer(Protocol):
    """A sweeper that can also give a path."""

    def path(self, source: int, end: int) -> list[int]:
        """The vertices along a shortest path from ``source`` to ``end``."""


class Routes(NamedTuple):
    """What a sweep with a ``trail`` has found. See ``shared.forest``."""

    table: Any  # ``id, distance, source, predecessor``
    on_path: Sequence[Array]  # the keys, distances and predecessors along the target's path


@runtime_checkable
class EngineWithRoutes(Protocol):
    """An engine whose steps can leave a ``trail``."""

    def routes(self, target: int | None) -> Routes:
        """After a sweep made of such steps."""


class Engine(Protocol):
    """A graph that vertex programs run on."""

    name: str
    stats: GraphStats

    def reset(self) -> None:
        """Uncover every vertex and undo all contraction."""

    def draw(self, draw: Draw, first: Step | None) -> int:
        """Forget this stage's growth, and make centres. Returns how many.

        They, and the covered vertices that have arcs left, become active. ``first`` is the step
        that is likely to follow.
        """

    def step(self, step: Step) -> Outcome:
        """Run one round."""

    def contract(self, rescale: float | None = None) -> None:
        """Cover the reached vertices for good. Their reach becomes 0, or falls by ``rescale``."""

    def pick(self, seed: int) -> int:
        """The vertex with the least ticket, among those with an edge if there are any."""

    def farthest(self) -> tuple[Farthest, int]:
        """After a sweep made of steps: its farthest vertex, and how many it reached."""

    def distances(self) -> Any:
        """After a sweep made of steps: a table of ``id, distance``."""

    def form_quotient(self) -> QuotientStats:
        """Once every vertex is covered: form the quotient, and measure it."""

    def clusters(self, fold: bool) -> tuple[Clusters, Islands]:
        """The clusters. With ``fold``, small ones with no link are only counted."""

    def links(self, keep: int | None) -> Links:
        """All links, or those among the ``keep`` lightest of either end. Repeats are allowed."""

    def bridges(self, centers: Array, groups: Array) -> Links:
        """Links that include, for each group of clusters, the lightest one that leaves it."""

    def assignment(self) -> Any:
        """A table of ``id, center, distance``."""


class SparkEngine(Engine, Protocol):
    """An engine whose graph is not on the driver."""

    def sweeper(self, clusters: Clusters, quotient: CSR, resumed: bool) -> Sweeper:
        """A sweeper for the component of these clusters; if ``resumed``, the snapshot's."""

    def vertices(self) -> Any:
        """A table of ``id, degree``."""

    def pieces(self, centers: Array, labels: Array, floor: float, edges: int) -> Iterator[Graph]:
        """Small components for the driver to solve, in graphs of about ``edges`` edges.

        They are the given clusters, labelled by component, and each other cluster with no link
        that may hold a pair above ``floor``.
        """

    def cover_small_world(self) -> int:
        """If a sweep shows a small world, make its component one cluster, before any other.

        Returns the vertices in that cluster, or 0 if the graph must be clustered as a whole.
        """

    def offer_snapshot(self, save: Callable[..., None]) -> None:
        """A stage or a batch has ended. Now, later or never, call ``save`` with this state.

        The state is JSON that names tables in the store. If it needs only some, they follow.
        """
