"""The functions that run Δ-stepping from a source."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, NamedTuple

from vertexprog import results
from vertexprog.engines.interface import Draw, Engine, EngineWithRoutes, Routes
from vertexprog.errors import InputError
from vertexprog.graph.rounding import lowered, raised
from vertexprog.paper.delta_stepping import default_delta, delta_stepping, repeated_sweeps
from vertexprog.runtime import checks
from vertexprog.runtime.attempts import recovering
from vertexprog.runtime.call import running
from vertexprog.runtime.opened import Named, OpenGraph, unknown_vertex
from vertexprog.runtime.opening import open_graph
from vertexprog.runtime.options import (
    CheckedOptions,
    Options,
)

if TYPE_CHECKING:
    from typing_extensions import Unpack

NO_ROUTES = "--paths and --target run on the local and blocks engines, not on graphframes"


def sssp(
    graph: Any,
    source: Any = None,
    *,
    sources: Iterable[Any] | None = None,
    cutoff: float | None = None,
    target: Any = None,
    paths: bool = False,
    delta: float | None = None,
    directed: bool | None = None,
    largest_component: bool = False,
    engine: str = "auto",
    **options: Unpack[Options],
) -> results.ShortestPaths:
    """Exact distances from ``source``, or from the nearest of the ``sources``, by Δ-stepping.

    Vertices beyond the ``cutoff`` count as unreached. With ``paths``, the table also has each
    vertex's source and predecessor. The result has the distance and a path of a ``target``.
    ``reverse=True`` gives the distances to the sources. ``delta`` changes only the cost.

    >>> sssp([("a", "b", 2), ("b", "c", 3)], "b").eccentricity
    3
    >>> sssp([(1, 2, 2), (2, 3, 3), (3, 4, 9)], sources=[1, 4], target=3).path
    (1, 2, 3)
    """
    named = [("--source", vertex) for vertex in _listed(source, sources)]
    cutoff = math.inf if cutoff is None else checks.number("--cutoff", cutoff, 0, finite=False)
    question = _Question(
        named, cutoff, _plain(target), checks.switch("paths", paths), _checked_delta(delta)
    )
    checked = CheckedOptions.of(engine, options, largest_component, directed)
    if question.needs_routes and engine == "graphframes":
        raise InputError(NO_ROUTES)
    return _shortest_paths(graph, question, checked, quiet=checked.quiet)


class _Question(NamedTuple):
    """What ``sssp`` was asked. An iterator of sources is read once, before any attempt."""

    sources: list[Named]
    cutoff: float
    target: Any
    paths: bool
    delta: float | None

    @property
    def needs_routes(self) -> bool:
        return self.paths or self.target is not None


def _listed(source: Any, sources: Iterable[Any] | None) -> list[Any]:
    if (source is None) == (sources is None):
        raise InputError("sssp needs either `source` or a list of `sources`")
    if sources is None:
        if isinstance(source, list | set):  # these cannot be ids, as a tuple can
            raise InputError("`source` is one id. For several, pass `sources`")
        return [_plain(source)]
    is_table = hasattr(sources, "columns")  # which would give its columns
    if isinstance(sources, str | bytes) or is_table or not isinstance(sources, Iterable):
        raise InputError(
            f"`sources` must be a list of ids, and has the type {type(sources).__name__}"
        )
    if not (listed := list(map(_plain, sources))):
        raise InputError("`sources` is empty")
    return listed


def _plain(vertex: Any) -> Any:
    """An id that was taken from a result's table is an Arrow scalar."""
    return vertex.as_py() if hasattr(vertex, "as_py") else vertex


@recovering
def _shortest_paths(
    graph: Any, question: _Question, checked: CheckedOptions, quiet: bool | None
) -> results.ShortestPaths:
    named, cutoff, target, paths, delta = question
    with running(checked) as call:
        wanted = [*named, *[("--target", target)] * (target is not None)]
        opened = open_graph(call, graph, ("sssp",), wanted)
        keys = list(dict.fromkeys(opened.vertices[: len(named)]))
        runner, delta = opened.engine(), delta or default_delta(opened.stats)
        if question.needs_routes and not isinstance(runner, EngineWithRoutes):
            raise InputError(NO_ROUTES)
        call.run.begin("Δ-stepping")
        if not delta_stepping(runner, call.run, keys, delta, cutoff, question.needs_routes):
            at = opened.vertices.index(_first_unknown(runner, keys))
            raise unknown_vertex(*named[at], checked.largest_component)
        farthest, reached = runner.farthest()
        eccentricity = opened.length(farthest.distance)
        exact = opened.check_rounding(eccentricity)
        estimate = 2 * (eccentricity if exact else raised(eccentricity, opened.stats))
        distance = path = None
        if question.needs_routes:
            assert isinstance(runner, EngineWithRoutes)
            routes = runner.routes(None if target is None else opened.vertices[-1])
            if target is not None:
                distance, path = _way_to(target, routes, opened)
        if paths:
            distances = opened.table(routes.table, ["id", "source", "predecessor"], gaps=_gaps)
        else:
            distances = opened.table(runner.distances(), ["id"])
        call.write(distances, call.options.output)
        end, *starts = opened.names.ids([farthest.key, *keys])
        bounds_component = len(keys) == 1 and cutoff == math.inf and not opened.directed
        return results.ShortestPaths(
            source=starts[0] if len(keys) == 1 else None,
            sources=tuple(starts),
            reverse=checked.reverse,
            cutoff=cutoff if cutoff < math.inf else None,
            delta=delta if delta < math.inf else None,
            eccentricity=eccentricity,
            farthest=end,
            reached=reached,
            diameter_estimate=estimate if bounds_component else None,
            target=None if target is None else opened.names.ids(opened.vertices[-1:])[0],
            distance=distance,
            path=path,
            distances=call.handed(distances),
            _release=opened.releaser(),
            **opened.summary(),
        )


def _first_unknown(runner: Engine, keys: list[int]) -> int:
    """The first key that is no vertex, by bisection."""
    while len(keys) > 1:
        half = keys[: len(keys) // 2]
        all_known = runner.draw(Draw(0.0, only=tuple(half)), None) == len(half)
        keys = keys[len(half) :] if all_known else half
    return keys[0]


def _way_to(target: Any, routes: Routes, opened: OpenGraph) -> tuple[Any, Any]:
    """The target's distance and the ids along its path, or None twice if it was not reached."""
    keys, distances, predecessors = (column.tolist() for column in routes.on_path)
    before, way = dict(zip(keys, predecessors, strict=True)), opened.vertices[-1:]
    if not keys:
        raise unknown_vertex("--target", target, opened.call.options.largest_component)
    if (distance := distances[keys.index(way[0])]) == math.inf:
        return None, None
    while before.get(way[-1], way[-1]) != way[-1]:
        way.append(before[way[-1]])
    return opened.length(distance), tuple(opened.names.ids(way[::-1]))


def _gaps(table: Any) -> dict[str, Any]:
    unreached, is_root = table["distance"] == math.inf, table["predecessor"] == table["id"]
    return {"source": unreached, "predecessor": is_root}


@recovering
def lower_bound(
    graph: Any,
    source: Any = None,
    *,
    max_sweeps: int = 8,
    delta: float | None = None,
    directed: bool | None = None,
    largest_component: bool = False,
    engine: str = "auto",
    **options: Unpack[Options],
) -> results.LowerBound:
    """The paper's lower bound: sweeps, each from the farthest vertex of the last, while it grows.

    It sees only the component of ``source``, which by default is drawn by the seed.

    >>> lower_bound([("a", "b", 2), ("b", "c", 3)], "b").lower
    5
    """
    delta, max_sweeps = _checked_delta(delta), checks.whole("--max-sweeps", max_sweeps, 1)
    with running(CheckedOptions.of(engine, options, largest_component, directed)) as call:
        named = [] if source is None else [("--source", _plain(source))]
        opened = open_graph(call, graph, ("lower_bound",), named)
        runner, delta = opened.engine(), delta or default_delta(opened.stats)
        key = opened.vertices[0] if named else runner.pick(call.options.seed)
        found = repeated_sweeps(runner, call.run, key, delta, max_sweeps)
        if found is None:
            raise unknown_vertex("--source", source, largest_component)
        source, first, second = opened.names.ids([key, *found.ends])
        exact = opened.check_rounding(found.lower)
        result = results.LowerBound(
            lower=opened.length(found.lower if exact else lowered(found.lower, opened.stats)),
            endpoints=(first, second),
            sweeps=found.sweeps,
            source=source,
            **opened.summary(),
        )
        call.write(result.to_json() + "\n", call.options.output)
        return result


def _checked_delta(delta: float | None) -> float | None:
    return (
        None if delta is None else checks.number("--delta", delta, 0, strictly=True, finite=False)
    )
