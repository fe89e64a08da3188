"""The functions that measure distances."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

from vertexprog import results
from vertexprog.errors import InputError
from vertexprog.graph.rounding import lowered, raised
from vertexprog.paper.delta_stepping import default_delta, delta_stepping, repeated_sweeps
from vertexprog.runtime import checks
from vertexprog.runtime.attempts import recovering
from vertexprog.runtime.call import running
from vertexprog.runtime.opening import load, unknown_source
from vertexprog.runtime.options import (
    CheckedOptions,
    Options,
    checked_limits,
    checked_quotient_size,
)
from vertexprog.search.diameter.certified import certified_diameter
from vertexprog.search.diameter.path import traced_path

if TYPE_CHECKING:
    from typing_extensions import Unpack


@recovering
def diameter(
    graph: Any,
    *,
    tolerance: float = 0.0,
    timeout: float | None = None,
    max_sweeps: int | None = None,
    path: bool = False,
    quotient_size: int | None = None,
    directed: bool | None = None,
    largest_component: bool = False,
    engine: str = "auto",
    **options: Unpack[Options],
) -> results.Diameter:
    """Bounds with ``lower`` ≤ diameter ≤ ``upper``; by default they meet.

    It stops once upper ≤ (1 + ``tolerance``) × lower. After ``timeout`` seconds, ``max_sweeps``
    sweeps or Ctrl-C, it returns the valid interval reached so far. Most graphs need a few dozen
    shortest-path sweeps. In memory, the default budget is about ten minutes of work. With
    ``path``, the result also has the ids along a shortest path between its endpoints.

    >>> result = diameter([("a", "b", 2), ("b", "c", 3), ("x", "y", 4)])
    >>> result.lower, result.exact, sorted(result.endpoints)
    (5, True, ['a', 'c'])
    """
    tolerance, timeout, max_sweeps = checked_limits(tolerance, timeout, max_sweeps)
    size = checked_quotient_size(quotient_size)
    with running(CheckedOptions.of(engine, options, largest_component, directed), timeout) as job:
        _check_path(path, engine)
        loaded = load(job, graph, ("diameter", size, tolerance))
        _check_path(path, loaded.engine_name)
        provider, way = loaded.provider(size), None
        found = certified_diameter(provider, loaded.stats, job.run, tolerance, max_sweeps)
        if path:
            if (keys := traced_path(provider, found.ends, job.run)) is None:
                loaded.note("the search for the path was interrupted")
            else:
                way = tuple(loaded.names.ids(keys))
        result = results.Diameter(
            lower=loaded.length(found.lower),
            upper=loaded.length(found.upper),
            exact=found.stopped is None,
            endpoints=tuple(loaded.names.ids(found.ends)),
            sweeps=found.sweeps,
            components=found.components,
            stopped=found.stopped,
            path=way,
            **loaded.summary(),
        )
        loaded.stop(found.stopped, results.advice(result, max_sweeps))
        job.write(result.to_json() + "\n", job.common.output)
        return result


@recovering
def sssp(
    graph: Any,
    source: Any,
    *,
    delta: float | None = None,
    directed: bool | None = None,
    largest_component: bool = False,
    engine: str = "auto",
    **options: Unpack[Options],
) -> results.ShortestPaths:
    """Exact distances from ``source``, by Δ-stepping. ``delta`` changes only the cost.

    >>> sssp([("a", "b", 2), ("b", "c", 3)], "b").eccentricity
    3
    """
    delta = _checked_delta(delta)
    with running(CheckedOptions.of(engine, options, largest_component, directed)) as job:
        loaded = load(job, graph, ("sssp",), (source,))
        key = loaded.source
        assert key is not None
        running_on, delta = loaded.engine(), delta or default_delta(loaded.stats)
        job.run.begin("Δ-stepping")
        if not delta_stepping(running_on, job.run, key, delta):
            raise unknown_source(source, largest_component)
        farthest, reached = running_on.farthest()
        eccentricity = loaded.length(farthest.distance)
        exact = loaded.check_rounding(eccentricity)
        estimate = 2 * (eccentricity if exact else raised(eccentricity, loaded.stats))
        distances = loaded.table(running_on.distances(), ["id"])
        job.write(distances, job.common.output)
        source, end = loaded.names.ids([key, farthest.key])
        return results.ShortestPaths(
            source=source,
            delta=delta if delta < math.inf else None,
            eccentricity=eccentricity,
            farthest=end,
            reached=reached,
            diameter_estimate=None if loaded.directed else estimate,
            distances=job.handed(distances),
            _release=loaded.releaser(),
            **loaded.summary(),
        )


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
    with running(CheckedOptions.of(engine, options, largest_component, directed)) as job:
        loaded = load(job, graph, ("lower_bound",), None if source is None else (source,))
        running_on, delta = loaded.engine(), delta or default_delta(loaded.stats)
        key = running_on.pick(job.common.seed) if loaded.source is None else loaded.source
        found = repeated_sweeps(running_on, job.run, key, delta, max_sweeps)
        if found is None:
            raise unknown_source(source, largest_component)
        source, first, second = loaded.names.ids([key, *found.ends])
        exact = loaded.check_rounding(found.lower)
        result = results.LowerBound(
            lower=loaded.length(found.lower if exact else lowered(found.lower, loaded.stats)),
            endpoints=(first, second),
            sweeps=found.sweeps,
            source=source,
            **loaded.summary(),
        )
        job.write(result.to_json() + "\n", job.common.output)
        return result


def _check_path(path: bool, engine: str) -> None:
    if checks.switch("path", path) and engine == "graphframes":
        raise InputError("--path runs on the local and blocks engines, not on graphframes")


def _checked_delta(delta: float | None) -> float | None:
    return (
        None if delta is None else checks.number("--delta", delta, 0, strictly=True, finite=False)
    )
