"""What the public functions return. The fields in ``to_dict`` are the keys of ``--json``."""

from __future__ import annotations

import html
import json
import os
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from vertexprog.errors import worded
from vertexprog.runtime.progress import amount, length, rough
from vertexprog.spark.released import revoking
from vertexprog.spark.session import is_spark_frame

if TYPE_CHECKING:
    import pyarrow as pa
    from matplotlib.figure import Figure

Self = TypeVar("Self", bound="Releasable")
SHOWN_PATH = 20  # vertices


@dataclass(frozen=True)
class Result:
    """What was read, and what the run cost."""

    nodes: int
    edges: int  # without loops and duplicates; arcs if ``directed``
    weighted: bool
    directed: bool = field(default=False, kw_only=True)
    symmetrised: bool = field(default=False, kw_only=True)  # the input's arcs count both ways
    engine: str
    seed: int
    rounds: int  # message exchanges
    work: int  # messages before combining, plus vertex updates
    seconds: float
    format: str
    columns: tuple[str, ...]
    loops: int
    duplicates: int  # records that repeated an edge, in either direction
    notes: tuple[str, ...]  # the text of each warning
    history: tuple[dict[str, Any], ...] = field(repr=False, compare=False)

    def to_dict(self) -> dict[str, Any]:
        """The fields without the history and the tables."""
        return {f.name: getattr(self, f.name) for f in fields(self) if f.repr}

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), default=str, allow_nan=False)

    def plot(
        self, path: str | os.PathLike[str] | None = None, *, overwrite: bool = False
    ) -> Figure:
        """Draw the run, and the distribution if it found one; save it if there is a ``path``."""
        from vertexprog.results.plotting import picture_format, plot_history

        figure = plot_history(self._drawn(), self._answer()[0])
        if path is not None:
            from vertexprog.io.write import whole_file

            kind = picture_format(path)
            with whole_file(path, overwrite) as draft:
                figure.savefig(draft, format=kind, dpi=130)
        return figure

    def _drawn(self) -> tuple[dict[str, Any], ...]:
        return self.history

    def _answer(self) -> list[tuple[str, str]]:
        return []

    def _rows(self) -> list[tuple[str, str]]:
        way = "undirected, with each arc taken both ways" if self.symmetrised else "undirected"
        source = f"from {self.columns[2]!r}" if self.columns[2:] else "generated"
        links = amount(self.edges, "arc" if self.directed else "edge")
        columns = f" ({', '.join(self.columns)})" if self.columns else ""
        dropped = f"{amount(self.loops, 'loop')} and {amount(self.duplicates, 'duplicate')} dropped"
        rounds = f"{amount(self.rounds, 'round')}, " if self.rounds else ""
        return [
            *self._answer(),
            ("graph", f"{amount(self.nodes, 'node')}, {links}"),
            ("direction", "directed" if self.directed else way),
            ("weights", source if self.weighted else "none, so hops are counted"),
            ("read as", f"{self.format}{columns}; {dropped}"),
            ("cost", f"{rounds}work {self.work:,}, {self.seconds:.1f} s on {self.engine}"),
        ]

    def __str__(self) -> str:
        return "\n".join(f"{name:<15}{value}" for name, value in self._rows())

    def _repr_html_(self) -> str:
        cell = '<{0} style="text-align:left">{1}</{0}>'
        rows = (
            f"<tr>{cell.format('th', name)}{cell.format('td', html.escape(value))}</tr>"
            for name, value in self._rows()
        )
        return f"<table>{''.join(rows)}</table>"


@dataclass(frozen=True)
class Releasable:
    """Holds a table, which on Spark stays on the executors or in the checkpoint folder."""

    _release: Callable[[], None] = field(repr=False, compare=False)

    def release(self) -> None:
        """Free the table; it cannot be read afterwards. A ``with`` block does this too."""
        with revoking(filter(is_spark_frame, vars(self).values())):
            self._release()

    def __enter__(self: Self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.release()


def _pair(found: Diameter | LowerBound) -> tuple[str, str]:
    (first, second), link = found.endpoints, "to" if found.directed else "and"
    return "endpoints", f"{first!r} {link} {second!r}, {length(found.lower)} apart"


def _stopped_short(search: Searched) -> str:
    """Why an answer is not exact, and what would take it further."""
    more = f"--max-sweeps {4 * search.sweeps}"
    return {
        "max_sweeps": f"the budget of sweeps ran out; {more} goes further",
        "timeout": "the time ran out; a longer --timeout goes further",
        "tolerance": "the bounds are within the tolerance; --tolerance 0 goes further",
        "interrupt": "the search was interrupted",
        "rounding": "a path may have millions of edges, whose sum is rounded; whole weights are "
        "summed exactly",
    }[str(search.stopped)]


def advice(search: Searched, max_sweeps: int | None) -> str | None:
    """For a search that was stopped by a limit which the user did not set."""
    unasked = search.stopped == "max_sweeps" and max_sweeps is None
    return f"not exact: {_stopped_short(search)}" if unasked else None


def _shown_path(path: tuple[Any, ...]) -> str:
    if len(path) <= SHOWN_PATH:
        return " → ".join(map(repr, path))
    ends = _shown_path(path[: SHOWN_PATH // 4]), _shown_path(path[-SHOWN_PATH // 4 :])
    return f"{' → … → '.join(ends)} ({len(path):,} vertices; {worded('--json')} has all)"


def _interval(search: Diameter | Radius) -> str:
    if search.exact:
        return f"{length(search.lower)} (exact)"
    return f"from {length(search.lower)} to {length(search.upper)} (stopped by {search.stopped})"


def _searched(
    search: Searched, answer: tuple[str, str], *details: tuple[str, str]
) -> list[tuple[str, str]]:
    short = [("not exact", worded(_stopped_short(search)))] if search.stopped else []
    strong = " strongly connected" * search.directed
    counted = "not counted" if search.components is None else f"{search.components:,}{strong}"
    return [answer, *short, *details, ("components", counted), ("sweeps", f"{search.sweeps:,}")]


@dataclass(frozen=True)
class Diameter(Result):
    """``lower`` ≤ diameter ≤ ``upper``, and two vertices that are ``lower`` apart."""

    lower: float
    upper: float
    exact: bool
    endpoints: tuple[Any, Any]
    sweeps: int
    components: int | None  # None if it stopped before they were counted
    stopped: str | None  # why it is not exact: tolerance, max_sweeps, timeout, interrupt, rounding
    path: tuple[Any, ...] | None = None  # if asked for: a shortest one between the endpoints

    @property
    def diameter(self) -> float | None:
        """The diameter if it is exact, and else None."""
        return self.lower if self.exact else None

    def _answer(self) -> list[tuple[str, str]]:
        path = [("path", _shown_path(self.path))] if self.path else []
        return _searched(self, ("diameter", _interval(self)), _pair(self), *path)


@dataclass(frozen=True)
class Radius(Result):
    """``lower`` ≤ radius ≤ ``upper``, and a vertex whose eccentricity is ``upper``."""

    lower: float
    upper: float
    exact: bool
    center: Any  # None if it stopped before any sweep had ended
    sweeps: int
    components: int | None
    stopped: str | None

    @property
    def radius(self) -> float | None:
        """The radius if it is exact, and else None."""
        return self.lower if self.exact else None

    def _answer(self) -> list[tuple[str, str]]:
        center = f"{self.center!r}, at most {length(self.upper)} from every vertex that it reaches"
        details = [("center", center)] if self.sweeps else []
        return _searched(self, ("radius", _interval(self)), *details)


@dataclass(frozen=True)
class Eccentricities(Releasable, Result):
    """``table`` has ``id, lower, upper``, in Arrow, or as a Spark DataFrame."""

    exact: bool
    resolved: int  # vertices whose bounds meet
    least: float  # of the lower bounds
    greatest: float  # of the upper bounds
    sweeps: int
    components: int | None
    stopped: str | None
    table: Any = field(repr=False, compare=False)
    _histogram: tuple[float, float, dict[int, int]] = field(repr=False, compare=False)
    _center: Callable[[], list[Any]] = field(repr=False, compare=False)
    _periphery: Callable[[], list[Any]] = field(repr=False, compare=False)

    @cached_property
    def center(self) -> list[Any]:
        """The largest component's ids whose eccentricity is the radius, or if not exact may be."""
        return self._center()

    @cached_property
    def periphery(self) -> list[Any]:
        """The ids whose eccentricity is the diameter, or if not exact may be."""
        return self._periphery()

    def _drawn(self) -> tuple[dict[str, Any], ...]:
        label = "eccentricity" if self.exact else "lower bound on the eccentricity"
        return (*self.history, {"phase": "distribution", "bins": self._histogram, "label": label})

    def _answer(self) -> list[tuple[str, str]]:
        share = f"{self.resolved:,} of {self.nodes:,} vertices exact, stopped by {self.stopped}"
        state = "exact" if self.exact else share
        answer = f"from {length(self.least)} to {length(self.greatest)} ({state})"
        return _searched(self, ("eccentricities", answer))


@dataclass(frozen=True)
class Distances(Result):
    """The distances of all ordered pairs that have a path. ``table`` is Arrow on every engine.

    It has ``distance, pairs, share``. An estimate is None if it stopped before the first source.
    """

    mean: float | None
    mean_bounds: tuple[float, float]
    effective_diameter: float | None  # the least distance that ``quantile`` of the pairs are within
    effective_bounds: tuple[float, float]
    interpolated: float | None  # the same between whole hops; None if there are weights
    quantile: float
    pairs: int | None
    exact: bool
    confidence: float  # of each interval
    sweeps: int
    components: int | None
    stopped: str | None
    table: pa.Table = field(repr=False, compare=False)

    def _drawn(self) -> tuple[dict[str, Any], ...]:
        if self.mean is None:
            return self.history
        marks = {"mean": self.mean, "effective": self.effective_diameter, "quantile": self.quantile}
        label = "distance" if self.weighted else "hops"
        event = {"phase": "distances", "label": label, **marks, **self.table.to_pydict()}
        return (*self.history, event)

    def _shown(self, value: float | None, bounds: tuple[float, float]) -> str:
        if value is None:
            return f"not estimated (stopped by {self.stopped})"
        if self.exact:
            return f"{length(value)} (exact)"
        lower, upper = map(rough, bounds)
        return f"{rough(value)} (from {lower} to {upper}, with {self.confidence:.0%} confidence)"

    def _answer(self) -> list[tuple[str, str]]:
        effective = self._shown(self.effective_diameter, self.effective_bounds)
        share = f"{100 * self.quantile:g}% of the pairs"
        details = [("effective", f"{effective}, the diameter for {share}")]
        if self.interpolated is not None:
            details.append(("interpolated", rough(self.interpolated)))
        if self.pairs is not None:
            estimated = not self.exact and self.directed and self.components != 1
            details.append(("pairs", f"{'about ' * estimated}{self.pairs:,} with a path"))
        answer, *rest = _searched(self, ("mean distance", self._shown(self.mean, self.mean_bounds)))
        return [answer, *details, *rest]


Searched = Diameter | Radius | Eccentricities | Distances


@dataclass(frozen=True)
class _Clustered(Result):
    clusters: int
    radius: float
    final_delta: float
    components: int

    def _answer(self) -> list[tuple[str, str]]:
        shape = f"radius {length(self.radius)}, final Δ {self.final_delta:.6g}"
        return [("clusters", f"{self.clusters:,}; {shape}"), ("components", f"{self.components:,}")]


@dataclass(frozen=True)
class Estimate(_Clustered):
    """diameter ≤ ``upper`` ≤ ``paper_estimate``."""

    upper: float
    paper_estimate: float

    def _answer(self) -> list[tuple[str, str]]:
        bounds = [("diameter", f"at most {length(self.upper)}")]
        return [*bounds, ("paper estimate", length(self.paper_estimate)), *super()._answer()]


class Quotient(NamedTuple):
    """The graph of clusters, as Arrow tables. A cluster goes by the id of its centre."""

    vertices: pa.Table  # id, radius, size
    edges: pa.Table  # src, dst, weight


@dataclass(frozen=True)
class Clustering(Releasable, _Clustered):
    """``assignment`` has ``id, center, distance``, in Arrow, or as a Spark DataFrame."""

    assignment: Any = field(repr=False, compare=False)
    quotient: Quotient = field(repr=False, compare=False)


@dataclass(frozen=True)
class ShortestPaths(Releasable, Result):
    """``distances`` has ``id, distance``, infinite where there is no path.

    If paths were asked for, it also has ``source, predecessor``, null where there is none.
    """

    source: Any  # None if there are several
    sources: tuple[Any, ...]
    reverse: bool  # the distances are to the sources
    cutoff: float | None
    delta: float | None  # None for an infinite one
    eccentricity: float  # the greatest finite distance
    farthest: Any
    reached: int
    diameter_estimate: float | None  # twice the eccentricity: bounds an undirected component
    target: Any
    distance: float | None  # of the target, if it was reached
    path: tuple[Any, ...] | None  # from its nearest source
    distances: Any = field(repr=False, compare=False)

    def _answer(self) -> list[tuple[str, str]]:
        bound, several = self.diameter_estimate, f"the nearest of {len(self.sources):,} sources"
        start = repr(self.source) if len(self.sources) == 1 else several
        apart = "" if bound is None else f", at most {length(bound)} apart"
        within = "" if self.cutoff is None else f" within {length(self.cutoff)}"
        along = slice(None, None, -1 if self.reverse else 1)  # routes are shown along the arcs
        first, last = [start, repr(self.farthest)][along]
        rows = [
            ("eccentricity", f"{length(self.eccentricity)}, from {first} to {last}"),
            ("reached", amount(self.reached, "node") + apart + within),
        ]
        if self.target is None:
            return rows
        if self.path is None or self.distance is None:
            return [("distance", f"none, since {self.target!r} is not reached"), *rows]
        path = self.path[along]
        found = f"{length(self.distance)}, from {path[0]!r} to {path[-1]!r}"
        return [("distance", found), ("path", _shown_path(path)), *rows]


@dataclass(frozen=True)
class Components(Releasable, Result):
    """``table`` has ``id, component``, in Arrow, or as a Spark DataFrame."""

    components: int
    largest: int  # vertices
    table: Any = field(repr=False, compare=False)

    def _answer(self) -> list[tuple[str, str]]:
        count = f"{self.components:,}{' strongly connected' * self.directed}"
        return [("components", f"{count}; the largest has {amount(self.largest, 'node')}")]


@dataclass(frozen=True)
class Closeness(Releasable, Result):
    """``table`` has ``id, reached, closeness, harmonic``, in Arrow, or as a Spark DataFrame."""

    mean: float  # of the distances of the ``pairs``
    efficiency: float  # the mean of 1 / distance over all ordered pairs, with 0 for no path
    pairs: int  # that have a path
    components: int
    table: Any = field(repr=False, compare=False)

    def _answer(self) -> list[tuple[str, str]]:
        return [
            ("mean distance", f"{length(self.mean)} (exact)"),
            ("efficiency", length(self.efficiency)),
            ("pairs", f"{self.pairs:,} with a path"),
            ("components", f"{self.components:,}{' strongly connected' * self.directed}"),
        ]


@dataclass(frozen=True)
class LowerBound(Result):
    """``lower`` ≤ diameter, and two vertices that are ``lower`` apart."""

    lower: float
    endpoints: tuple[Any, Any]
    sweeps: int
    source: Any  # of the first sweep

    def _answer(self) -> list[tuple[str, str]]:
        answer = "diameter", f"at least {length(self.lower)}"
        return [answer, _pair(self), ("sweeps", str(self.sweeps))]


@dataclass(frozen=True)
class ProgramRun(Releasable):
    """The vertices after a vertex program, and each round's counts."""

    converged: bool  # False if ``max_rounds`` ended it
    rounds: int
    work: int
    messages: tuple[int, ...]
    updates: tuple[int, ...]
    aggregates: tuple[dict[str, Any] | None, ...]  # before each round, and after the last
    vertices: Any = field(repr=False, compare=False)
