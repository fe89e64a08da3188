"""A graph that is ready for an algorithm, and turning what that finds into the user's terms."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import TYPE_CHECKING, Any

from vertexprog.engines.interface import EXACT_LIMIT, Engine, GraphStats, SparkEngine
from vertexprog.engines.local.engine import LocalEngine, stats_of
from vertexprog.errors import InputError, SetupError, TooLarge, warn, worded
from vertexprog.graph.building.builder import NARROW_FROM, build
from vertexprog.graph.building.renumbering import largest_component
from vertexprog.graph.csr import Graph
from vertexprog.graph.direction import followed, follows_arcs, settled
from vertexprog.graph.edges import Direction, Reading, SparkEdges
from vertexprog.graph.names import Names
from vertexprog.graph.rounding import exact_below, margin_of
from vertexprog.graph.split import SplitGraph
from vertexprog.graph.stream import EdgeStream
from vertexprog.paper.cluster import Growing
from vertexprog.runtime.arrays import arrow_table
from vertexprog.runtime.call import Call
from vertexprog.runtime.memory_guard import CLUSTERING, SEARCHING, STEPPING, MemoryGuard
from vertexprog.runtime.placing import place
from vertexprog.search.components.in_memory import GraphComponents, LocalComponents, Provide
from vertexprog.search.components.on_spark import SparkComponents
from vertexprog.search.eccentricity.table import EccentricityTable, LocalTable, SparkTable

if TYPE_CHECKING:
    from vertexprog.runtime.on_spark import Tables

WORKS = {
    **dict.fromkeys(("diameter", "radius", "eccentricities", "distances"), SEARCHING),
    **dict.fromkeys(("sssp", "lower_bound"), STEPPING),
    "cluster": CLUSTERING,
}
NO_CYCLE = (
    "the arcs form no cycle; if the input lists each undirected edge once, leave out --directed"
)
ROUNDED = (
    "a path may have millions of edges, so rounding may change a distance by up to {:.1e} of its "
    "length; whole weights are summed exactly"
)
NO_ARCS = (
    "the input is directed, and the {} engine cannot follow arcs. Pass --engine local to follow "
    "them, or --undirected to take each both ways"
)
LARGEST_PATH = 1e300
ALL_ZERO = "every weight is 0; if that column holds something else, pass --unweighted"


@dataclass
class Loaded(ABC):
    """Made by ``load``."""

    job: Call
    engine_name: str
    names: Names
    reading: Reading
    stats: GraphStats
    source: int | None  # the key of the vertex that the user named
    directed: bool  # arcs are followed

    @abstractmethod
    def engine(self) -> Engine:
        """For the paper's algorithms. Ask once."""

    @abstractmethod
    def _components(self, quotient_size: int) -> GraphComponents: ...

    def provider(self, quotient_size: int) -> Provide:
        """For the searches, in place of ``engine``. Ask once."""
        return cache(partial(self._components, quotient_size))

    @abstractmethod
    def eccentricity_table(self) -> EccentricityTable:
        """An empty one. Ask before the provider is made, which consumes a graph in memory."""

    @abstractmethod
    def table(self, keyed: Any, ids: list[str], metadata: dict[str, Any] | None = None) -> Any:
        """An engine's table with the user's ids in the columns ``ids``. It outlasts the call."""

    def releaser(self) -> Callable[[], None]:
        """What frees that table. It holds on to nothing else."""
        return _nothing

    def leave_checkpoint(self, how: str) -> None:  # noqa: B027
        """The run was stopped with an answer: let the same call go on from here."""

    def note(self, text: str) -> None:
        self.reading = replace(self.reading, notes=(*self.reading.notes, worded(text)))
        warn(text)

    def stop(self, stopped: str | None, advice: str | None) -> None:
        """A search has ended, with an answer."""
        if stopped in ("timeout", "interrupt", "max_sweeps"):
            self.leave_checkpoint(" with a larger --max-sweeps" * (stopped == "max_sweeps"))
        if advice:
            self.job.progress.note(advice)

    def length(self, value: float) -> int | float:
        """A distance as the user gets it: an exact int if the weights are whole."""
        if not self.stats.whole:
            return float(value)
        if value >= EXACT_LIMIT:
            raise InputError(
                f"a distance or bound reaches {value:.6g}, and integer weights give exact answers "
                "only below 2^53; divide the weights by a constant"
            )
        return int(value)

    def check_rounding(self, length: float) -> bool:
        """Whether distances up to this length are exact. If they may not be, a note says so."""
        exact = length < exact_below(self.stats)
        if not exact:
            self.note(ROUNDED.format(margin_of(self.stats)))
        return exact

    def summary(self) -> dict[str, Any]:
        """The fields that every result has."""
        stats, reading, run = self.stats, self.reading, self.job.run
        return {
            "nodes": stats.nodes,
            "edges": stats.edges,
            "weighted": reading.weighted,
            "directed": self.directed,
            "symmetrised": reading.direction is Direction.DIRECTED and not self.directed,
            "engine": self.engine_name,
            "seed": self.job.common.seed,
            "rounds": run.rounds,
            "work": run.work,
            "seconds": run.seconds,
            "format": reading.format,
            "columns": tuple(reading.columns),
            "loops": stats.loops,
            "duplicates": stats.duplicates,
            "notes": tuple(reading.notes),
            "history": tuple(run.history),
        }


@dataclass
class LocalGraph(Loaded):
    handover: list[Graph]  # emptied by its one user, which may reorder it in place
    guard: MemoryGuard
    paired: bool  # arcs are followed, and each edge of ``stats`` is two of them

    def summary(self) -> dict[str, Any]:
        return super().summary() | {"edges": self.stats.edges * (1 + self.paired)}

    def engine(self) -> Engine:
        return LocalEngine(self.handover.pop(), self.stats)

    def _components(self, quotient_size: int) -> GraphComponents:
        graph, run = self.handover.pop(), self.job.run
        if not graph.directed:
            return LocalComponents(SplitGraph.taking(graph, self.guard), self.names, run)
        from vertexprog.graph.building.digraph import Digraph
        from vertexprog.search.components.directed import DirectedComponents

        arcs = Digraph.of(graph, self.names, self.guard)
        if len(arcs) == len(arcs.keys) and self.reading.direction is Direction.UNSTATED:
            self.note(NO_CYCLE)
        return DirectedComponents(arcs, run)

    def eccentricity_table(self) -> EccentricityTable:
        return LocalTable(self.handover[0], self.names, self.stats)

    def table(self, keyed: Any, ids: list[str], metadata: dict[str, Any] | None = None) -> Any:
        named = {name: self.names.column(keyed[name]) for name in ids}
        return arrow_table({**keyed, **named}, metadata)


@dataclass
class SparkGraph(Loaded):
    built: SparkEngine
    tables: Tables

    def engine(self) -> Engine:
        return self.built

    def _components(self, quotient_size: int) -> GraphComponents:
        growing, seed = Growing(quotient_size), self.job.common.seed
        return SparkComponents(self.built, self.names, self.job.run, growing, seed, quotient_size)

    def eccentricity_table(self) -> EccentricityTable:
        return SparkTable(self.built, self.tables.store, self.tables.lasting, self.names)

    def table(self, keyed: Any, ids: list[str], metadata: dict[str, Any] | None = None) -> Any:
        frame = self.names.restore(keyed, ids)
        for name, values in (metadata or {}).items():
            frame = frame.withMetadata(name, values)
        return self.tables.lasting(frame)

    def releaser(self) -> Callable[[], None]:
        return self.tables.release

    def leave_checkpoint(self, how: str) -> None:
        job = self.job
        if job.run.journal and job.run.saved:
            self.tables.unfinished = True
            job.progress.note(
                f"the checkpoint stays in {job.common.checkpoint_dir}: run again{how} to go on"
            )


def load(
    job: Call,
    graph: Any,
    purpose: tuple[Any, ...],
    source: tuple[Any] | None = None,
    other_output: str | None = None,
) -> Loaded:
    """Read and clean the graph. ``source`` holds the id of a vertex to start from.

    A checkpoint is good for the same graph, engine, ``purpose`` and source.
    """
    work, largest = WORKS[purpose[0]], job.common.largest_component
    asked = job.common.reading.directed

    def key_of(names: Names) -> int | None:
        key = names.key(*source) if source else None
        if source and key is None:
            raise unknown_source(*source)
        return key

    def here(edges: EdgeStream, guard: MemoryGuard) -> Loaded:
        key, reading = key_of(edges.names), edges.reading if asked else settled(edges, guard)
        if directed := follows_arcs(reading, asked):
            guard.follow_arcs()
        # Rounds on small graphs share their compiled kernels with the Spark engines.
        wide = work.wide or (work is STEPPING and edges.records < NARROW_FROM)
        rows = followed(edges, guard, wide) if directed else build(edges, guard, wide=wide)
        if largest:
            rows = largest_component(rows, edges.names, guard)
        guard.reserve_work(rows)
        stats, paired = stats_of(rows), directed and not rows.directed
        return LocalGraph(
            job, "local", edges.names, reading, stats, key, directed, [rows], guard, paired
        )

    def there(edges: SparkEdges) -> Loaded:
        key = key_of(edges.names)
        job.run.begin("building the graph")
        if follows_arcs(reading := settled(edges), asked):
            raise InputError(NO_ARCS.format(engine))
        mark = (*purpose, *[key] * bool(source), *["largest"] * largest)
        built, tables = job.spark().engine(engine, edges, mark, job.progress.note)
        return SparkGraph(job, engine, edges.names, reading, built.stats, key, False, built, tables)

    engine, loaded = place(job, graph, here, work, other_output)
    if isinstance(loaded, SparkEdges):
        loaded = _built_or_refused(loaded, there)
    if loaded.stats.heaviest * loaded.stats.nodes > LARGEST_PATH:
        raise InputError(
            f"the weight {loaded.stats.heaviest:g} is so large that a path's length could "
            "overflow. If it stands for no edge, leave that edge out; if not, divide the "
            "weights by a constant"
        )
    remarks, loaded.reading = loaded.reading.notes, replace(loaded.reading, notes=())
    for remark in remarks:
        loaded.note(remark)
    if loaded.reading.weighted and loaded.stats.edges and not loaded.stats.heaviest:
        loaded.note(ALL_ZERO)
    return loaded


def _built_or_refused(edges: SparkEdges, build: Callable[[SparkEdges], Loaded]) -> Loaded:
    """If the scan that was to check the edges fails, the reader finds the cause or a way round."""
    try:
        return build(edges)
    except (SetupError, TooLarge):
        raise
    except Exception:
        if not edges.unchecked or edges.checked is None:
            raise
    return build(edges.checked())


def unknown_source(source: Any, largest: bool = False) -> InputError:
    where = "the largest component" if largest else "the graph"
    return InputError(f"--source {source!r} is not a vertex of {where}")


def _nothing() -> None:
    """An Arrow table needs no releasing."""
