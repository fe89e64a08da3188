"""The functions that run Δ-stepping from a source."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

from vertexprog import results
from vertexprog.graph.rounding import lowered, raised
from vertexprog.paper.delta_stepping import default_delta, delta_stepping, repeated_sweeps
from vertexprog.runtime import checks
from vertexprog.runtime.attempts import recovering
from vertexprog.runtime.call import running
from vertexprog.runtime.opened import unknown_source
from vertexprog.runtime.opening import open_graph
from vertexprog.runtime.options import (
    CheckedOptions,
    Options,
)

if TYPE_CHECKING:
    from typing_extensions import Unpack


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
    with running(CheckedOptions.of(engine, options, largest_component, directed)) as call:
        opened = open_graph(call, graph, ("sssp",), [source])
        (key,) = opened.sources
        runner, delta = opened.engine(), delta or default_delta(opened.stats)
        call.run.begin("Δ-stepping")
        if not delta_stepping(runner, call.run, key, delta):
            raise unknown_source(source, largest_component)
        farthest, reached = runner.farthest()
        eccentricity = opened.length(farthest.distance)
        exact = opened.check_rounding(eccentricity)
        estimate = 2 * (eccentricity if exact else raised(eccentricity, opened.stats))
        distances = opened.table(runner.distances(), ["id"])
        call.write(distances, call.options.output)
        source, end = opened.names.ids([key, farthest.key])
        return results.ShortestPaths(
            source=source,
            delta=delta if delta < math.inf else None,
            eccentricity=eccentricity,
            farthest=end,
            reached=reached,
            diameter_estimate=None if opened.directed else estimate,
            distances=call.handed(distances),
            _release=opened.releaser(),
            **opened.summary(),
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
    with running(CheckedOptions.of(engine, options, largest_component, directed)) as call:
        opened = open_graph(call, graph, ("lower_bound",), [] if source is None else [source])
        runner, delta = opened.engine(), delta or default_delta(opened.stats)
        key = opened.sources[0] if opened.sources else runner.pick(call.options.seed)
        found = repeated_sweeps(runner, call.run, key, delta, max_sweeps)
        if found is None:
            raise unknown_source(source, largest_component)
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
