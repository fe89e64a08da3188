"""A graph that is ready for an algorithm, and turning what that finds into the user's terms."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

from vertexprog.algorithms.cluster import Growing
from vertexprog.algorithms.diameter import ByQuotient, InMemory, Method
from vertexprog.algorithms.quotient import Quotient, clustered
from vertexprog.algorithms.solver import Components
from vertexprog.base.arrays import arrow_table
from vertexprog.call.job import Job
from vertexprog.call.placing import place
from vertexprog.call.room import CLUSTERING, FOLLOWING, SEARCHING, STEPPING, Room
from vertexprog.engines.interface import EXACT_LIMIT, Engine, Facts, SparkEngine
from vertexprog.engines.local import LocalEngine, facts_of
from vertexprog.errors import InputError
from vertexprog.graph.building.components import largest_component
from vertexprog.graph.building.rows import NARROW_FROM, build
from vertexprog.graph.csr import Graph
from vertexprog.graph.direction import followed, noted
from vertexprog.graph.edges import Direction, Reading, SparkEdges
from vertexprog.graph.names import Names
from vertexprog.graph.stream import EdgeStream

if TYPE_CHECKING:
    from vertexprog.algorithms.measures.directed import Directed
    from vertexprog.call.on_spark import Tables

WORKS = {
    **dict.fromkeys(("diameter", "radius", "eccentricities"), SEARCHING),
    **dict.fromkeys(("sssp", "lower_bound"), STEPPING),
    "cluster": CLUSTERING,
}
ONLY_LARGEST = "only the largest {}component is taken"
NO_CYCLE = (
    "the arcs form no cycle; if the input lists each undirected edge once, leave out --directed"
)
LARGEST_PATH = 1e300
ALL_ZERO = (
    "every weight is 0; if that column holds something else, such as the keys of a multigraph's "
    "edges, pass --unweighted"
)


@dataclass
class Loaded(ABC):
    """Made by ``load``."""

    job: Job
    engine_name: str
    names: Names
    reading: Reading
    facts: Facts
    source: int | None  # the key of the vertex that the user named

    @abstractmethod
    def engine(self) -> Engine:
        """For the paper's algorithms. Ask once."""

    @abstractmethod
    def certifier(self, quotient_size: int) -> Method:
        """For certified bounds, in place of ``engine``."""

    @abstractmethod
    def table(self, keyed: Any, ids: list[str], metadata: dict[str, Any] | None = None) -> Any:
        """An engine's table with the user's ids in the columns ``ids``. It outlasts the call."""

    def releaser(self) -> Callable[[], None]:
        """What frees that table. It holds on to nothing else."""
        return _nothing

    def leave_checkpoint(self, how: str) -> None:  # noqa: B027
        """The run was stopped with an answer: let the same call go on from here."""

    def note(self, text: str) -> None:
        self.reading = replace(self.reading, notes=(*self.reading.notes, text))

    def stop(self, stopped: str | None, advice: str | None) -> None:
        """A search has ended, with an answer."""
        if stopped in ("timeout", "interrupt", "max_sweeps"):
            self.leave_checkpoint(" with a larger --max-sweeps" * (stopped == "max_sweeps"))
        if advice:
            self.job.progress.note(advice)

    def length(self, value: float) -> int | float:
        """A distance as the user gets it: an exact int if the weights are whole."""
        if not self.facts.whole:
            return float(value)
        if value >= EXACT_LIMIT:
            raise InputError(
                f"a distance or bound reaches {value:.6g}, and integer weights give exact answers "
                "only below 2^53; divide the weights by a constant"
            )
        return int(value)

    def summary(self) -> dict[str, Any]:
        """The fields that every result has."""
        facts, reading, run = self.facts, self.reading, self.job.run
        return {
            "nodes": facts.nodes,
            "edges": facts.edges,
            "weighted": reading.weighted,
            "directed": self.job.common.reading.directed,
            "engine": self.engine_name,
            "seed": self.job.common.seed,
            "rounds": run.rounds,
            "work": run.work,
            "seconds": run.seconds,
            "format": reading.format,
            "columns": tuple(reading.columns),
            "loops": facts.loops,
            "duplicates": facts.duplicates,
            "notes": tuple(reading.notes),
            "history": tuple(run.history),
        }


@dataclass
class Here(Loaded):
    handover: list[Graph]  # emptied by its one user, which may reorder it in place
    room: Room
    paired: bool  # arcs are followed, and each edge of ``facts`` is two of them

    def summary(self) -> dict[str, Any]:
        return super().summary() | {"edges": self.facts.edges * (1 + self.paired)}

    def engine(self) -> Engine:
        return LocalEngine(self.handover.pop(), self.facts)

    @cached_property
    def searched(self) -> Components | Directed:
        """The graph as the searches take it, in place of ``engine``."""
        graph = self.handover.pop()
        if not graph.directed:
            return Components.taking(graph, self.room)
        from vertexprog.algorithms.measures.directed import Directed
        from vertexprog.graph.building.digraph import Digraph

        arcs = Digraph.of(graph, self.names, self.room)
        if len(arcs) == len(arcs.keys) and self.reading.direction is not Direction.DIRECTED:
            self.note(NO_CYCLE)
        return Directed(arcs, self.job.run)

    def certifier(self, quotient_size: int) -> Method:
        graph = self.searched
        return InMemory(graph, self.job.run) if isinstance(graph, Components) else graph

    def table(self, keyed: Any, ids: list[str], metadata: dict[str, Any] | None = None) -> Any:
        named = {name: self.names.column(keyed[name]) for name in ids}
        return arrow_table({**keyed, **named}, metadata)


@dataclass
class OnSpark(Loaded):
    built: SparkEngine
    tables: Tables
    _quotient: Quotient | None = None

    def engine(self) -> Engine:
        return self.built

    def quotient(self, size: int) -> Quotient:
        """For the searches, which cluster the graph once."""
        if self._quotient is None:
            growing, seed = Growing(size), self.job.common.seed
            self._quotient, _ = clustered(self.built, self.job.run, growing, seed)
        return self._quotient

    def certifier(self, quotient_size: int) -> Method:
        clustering = partial(self.quotient, quotient_size)
        return ByQuotient(self.built, self.job.run, quotient_size, clustering)

    def table(self, keyed: Any, ids: list[str], metadata: dict[str, Any] | None = None) -> Any:
        frame = self.names.restore(keyed, ids)
        for name, values in (metadata or {}).items():
            frame = frame.withMetadata(name, values)
        return self.tables.lasting(frame)

    def releaser(self) -> Callable[[], None]:
        return self.tables.release

    def leave_checkpoint(self, how: str) -> None:
        job = self.job
        if job.run.journal and job.run.notes:
            self.tables.unfinished = True
            job.progress.note(
                f"the checkpoint stays in {job.common.checkpoint_dir}: run again{how} to go on"
            )


def load(
    job: Job,
    graph: Any,
    purpose: tuple[Any, ...],
    source: tuple[Any] | None = None,
    other_output: str | None = None,
) -> Loaded:
    """Read and clean the graph. ``source`` holds the id of a vertex to start from.

    A checkpoint is good for the same graph, engine, ``purpose`` and source.
    """
    work, largest = WORKS[purpose[0]], job.common.largest_component
    directed = job.common.reading.directed
    work = FOLLOWING if directed and work is SEARCHING else work

    def key_of(names: Names) -> int | None:
        key = names.key(*source) if source else None
        if source and key is None:
            raise unknown_source(*source)
        return key

    def here(edges: EdgeStream, room: Room) -> Loaded:
        key, reading = key_of(edges.names), edges.reading if directed else noted(edges, room)
        # Rounds on small graphs share their compiled kernels with the Spark engines.
        wide = work.wide or (work is STEPPING and edges.records < NARROW_FROM)
        rows = followed(edges, room, wide) if directed else build(edges, room, wide=wide)
        if largest:
            rows = largest_component(rows, edges.names, room)
        room.reserve_work(rows)
        facts, paired = facts_of(rows), directed and not rows.directed
        return Here(job, "local", edges.names, reading, facts, key, [rows], room, paired)

    engine, loaded = place(job, graph, here, work, other_output)
    if isinstance(loaded, SparkEdges):
        edges, key = loaded, key_of(loaded.names)
        job.run.begin("building the graph")
        reading = noted(edges)
        purpose += (key,) if source else ()
        purpose += ("largest",) if largest else ()
        built, tables = job.spark().engine(engine, edges, purpose, job.progress.note)
        loaded = OnSpark(job, engine, edges.names, reading, built.facts, key, built, tables)
    if loaded.facts.heaviest * loaded.facts.nodes > LARGEST_PATH:
        raise InputError(
            f"the weight {loaded.facts.heaviest:g} is so large that a path's length could "
            "overflow; divide the weights by a constant"
        )
    if loaded.reading.weighted and loaded.facts.edges and not loaded.facts.heaviest:
        loaded.note(ALL_ZERO)
    if largest:
        loaded.note(ONLY_LARGEST.format("strongly connected " * directed))
    return loaded


def unknown_source(source: Any, largest: bool = False) -> InputError:
    where = "the largest component" if largest else "the graph"
    return InputError(f"--source {source!r} is not a vertex of {where}")


def _nothing() -> None:
    """An Arrow table needs no releasing."""
