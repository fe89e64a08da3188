"""A graph that is open on an engine, and turning what is found in it into the user's terms."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from vertexprog.engines.interface import Engine
from vertexprog.errors import InputError, warn, worded
from vertexprog.graph.edges import Direction, Reading
from vertexprog.graph.names import Names
from vertexprog.graph.rounding import exact_below, margin_of
from vertexprog.graph.statistics import EXACT_LIMIT, GraphStats
from vertexprog.runtime.call import Call
from vertexprog.search.components.interface import GraphComponents
from vertexprog.search.eccentricity.table import EccentricityTable

Named = tuple[str, Any]  # a flag, and the id that the user gave for it

ROUNDED = (
    "a path may have millions of edges, so rounding may change a distance by up to {:.1e} of its "
    "length; whole weights are summed exactly"
)
LARGEST_PATH = 1e300
ALL_ZERO = "every weight is 0; if that column holds something else, pass --unweighted"


class OpenGraph(ABC):
    """Made by ``open_graph``: a ``LocalGraph`` or a ``SparkGraph``."""

    engine_name: str
    reading: Reading
    stats: GraphStats
    directed = False  # arcs are followed

    def __init__(self, call: Call, names: Names, named: Sequence[Named]) -> None:
        self.call, self.names = call, names
        self.vertices: list[int] = []  # the keys of those that the user named
        for (flag, vertex), key in zip(named, names.keys([v for _, v in named]), strict=True):
            if key is None:
                raise unknown_vertex(flag, vertex)
            self.vertices.append(key)

    @abstractmethod
    def keep_largest_component(self) -> None:
        """Drop the other components. The loops and duplicates stay those of the whole input."""

    @abstractmethod
    def finish_opening(self) -> None:
        """The graph will not change any more, and an algorithm is about to run on it."""

    def check_weights(self) -> None:
        """Refuse weights that could overflow, and pass on the reader's remarks."""
        stats = self.stats
        if stats.heaviest * stats.nodes > LARGEST_PATH:
            raise InputError(
                f"the weight {stats.heaviest:g} is so large that a path's length could "
                "overflow. If it stands for no edge, leave that edge out; if not, divide the "
                "weights by a constant"
            )
        remarks, self.reading = self.reading.notes, replace(self.reading, notes=())
        for remark in remarks:
            self.note(remark)
        if self.reading.weighted and stats.edges and not stats.heaviest:
            self.note(ALL_ZERO)

    def check_sums(self) -> None:
        """Refuse weights with which the sum of all distances could overflow."""
        if self.stats.heaviest * self.stats.nodes**3 > LARGEST_PATH:
            raise InputError(
                f"the weight {self.stats.heaviest:g} is so large that the sum of all distances "
                "could overflow; divide the weights by a constant"
            )

    @abstractmethod
    def engine(self) -> Engine:
        """What runs the rounds of the paper's algorithms."""

    @abstractmethod
    def find_components(self) -> GraphComponents:
        """What the searches sweep. A call uses this once, or else ``engine``."""

    @abstractmethod
    def eccentricity_table(self) -> EccentricityTable:
        """An empty one."""

    @abstractmethod
    def component_table(self) -> tuple[Any, int, int]:
        """``id, component`` by key, the number of components, and the size of the largest."""

    @abstractmethod
    def table(
        self,
        keyed: Any,
        ids: list[str],
        metadata: dict[str, Any] | None = None,
        gaps: Callable[[Any], dict[str, Any]] | None = None,
    ) -> Any:
        """An engine's table with the user's ids in the columns ``ids``. It outlasts the call.

        ``gaps`` compares columns of ``keyed``, to say for some of the ``ids`` where they are null.
        """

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
            self.call.progress.note(advice)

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
        stats, reading, run = self.stats, self.reading, self.call.run
        return {
            "nodes": stats.nodes,
            "edges": stats.edges,
            "weighted": reading.weighted,
            "directed": self.directed,
            "symmetrised": reading.direction is Direction.DIRECTED and not self.directed,
            "engine": self.engine_name,
            "seed": self.call.options.seed,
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


def unknown_vertex(flag: str, vertex: Any, largest: bool = False) -> InputError:
    where = "the largest component" if largest else "the graph"
    return InputError(f"{flag} {vertex!r} is not a vertex of {where}")


def _nothing() -> None:
    """An Arrow table needs no releasing."""
