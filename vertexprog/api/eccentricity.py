"""The functions that measure eccentricities."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from vertexprog import results
from vertexprog.graph.rounding import blur_of
from vertexprog.runtime.attempts import recovering
from vertexprog.runtime.call import running
from vertexprog.runtime.opening import open_graph
from vertexprog.runtime.options import (
    CheckedOptions,
    Options,
    checked_limits,
)
from vertexprog.search.eccentricity.every_vertex import bound_eccentricities
from vertexprog.search.eccentricity.radius import certified_radius

if TYPE_CHECKING:
    from typing_extensions import Unpack

LONE_VERTICES = (
    "each strongly connected component is one vertex, so this is the least id's eccentricity"
)


@recovering
def radius(
    graph: Any,
    *,
    tolerance: float = 0.0,
    timeout: float | None = None,
    max_sweeps: int | None = None,
    directed: bool | None = None,
    largest_component: bool = False,
    quotient_size: int | None = None,
    engine: str = "auto",
    **options: Unpack[Options],
) -> results.Radius:
    """Bounds on the least eccentricity in the largest component; by default they meet.

    Of components of equal size, the one with the least id counts. It stops as ``diameter`` does.

    >>> result = radius([("a", "b", 2), ("b", "c", 3), ("x", "y", 1)])
    >>> result.upper, result.exact, result.center
    (3, True, 'b')
    """
    tolerance, timeout, max_sweeps = checked_limits(tolerance, timeout, max_sweeps)
    checked = CheckedOptions.of(engine, options, largest_component, directed, quotient_size)
    with running(checked, timeout) as call:
        opened = open_graph(call, graph, ("radius", checked.quotient_size))
        found = certified_radius(opened, call.run, tolerance, max_sweeps)
        if opened.directed and found.components == opened.stats.nodes > 1:
            opened.note(LONE_VERTICES)
        result = results.Radius(
            lower=opened.length(found.lower),
            upper=opened.length(found.upper),
            exact=found.stopped is None,
            center=None if found.center is None else opened.names.ids([found.center])[0],
            sweeps=found.sweeps,
            components=found.components,
            stopped=found.stopped,
            **opened.summary(),
        )
        opened.stop(found.stopped, results.advice(result, max_sweeps))
        call.write(result.to_json() + "\n", call.options.output)
        return result


@recovering
def eccentricities(
    graph: Any,
    *,
    tolerance: float = 0.0,
    timeout: float | None = None,
    max_sweeps: int | None = None,
    directed: bool | None = None,
    largest_component: bool = False,
    quotient_size: int | None = None,
    engine: str = "auto",
    **options: Unpack[Options],
) -> results.Eccentricities:
    """Bounds on each vertex's largest finite distance to another; by default they meet.

    It stops as ``diameter`` does, with the ``tolerance`` holding for every vertex. A road network
    needs a few hundred sweeps, and a tolerance of 1 % a few dozen. ``output`` gets the table.

    >>> result = eccentricities([("a", "b", 2), ("b", "c", 3)])
    >>> result.table["upper"].to_pylist(), result.center, result.periphery
    ([5.0, 3.0, 5.0], ['b'], ['a', 'c'])
    """
    tolerance, timeout, max_sweeps = checked_limits(tolerance, timeout, max_sweeps)
    checked = CheckedOptions.of(engine, options, largest_component, directed, quotient_size)
    with running(checked, timeout) as call:
        opened = open_graph(call, graph, ("eccentricities", checked.quotient_size))
        stats, bounds = opened.stats, opened.eccentricity_table()
        search = bound_eccentricities(opened, bounds.enter, call.run, tolerance, max_sweeps)
        call.run.begin("making the table")
        finest = blur_of(stats) - 1  # the least tolerance that bounds which are apart can meet
        finished = bounds.finish(search.main, max(tolerance, finest))
        table, totals, counts, center, periphery = finished
        exact = totals.resolved == stats.nodes
        within = "tolerance" if tolerance >= finest else "rounding"
        stopped = search.stopped or ("max_sweeps" if totals.loose else within)
        result = results.Eccentricities(
            exact=exact,
            resolved=totals.resolved,
            least=opened.length(totals.least),
            greatest=opened.length(totals.greatest),
            sweeps=search.sweeps,
            components=search.components,
            stopped=None if exact else stopped,
            table=call.handed(table),
            _histogram=(*totals.bins(stats.whole), counts),
            _center=center,
            _periphery=periphery,
            _release=opened.releaser(),
            **opened.summary(),
        )
        opened.stop(result.stopped, results.advice(result, max_sweeps))
        call.write(table, call.options.output)
        return result
