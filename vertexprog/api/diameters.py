"""The diameter: open the graph on an engine, search it, and present the bounds."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from vertexprog import results
from vertexprog.errors import InputError
from vertexprog.runtime import checks
from vertexprog.runtime.attempts import recovering
from vertexprog.runtime.call import running
from vertexprog.runtime.opening import open_graph
from vertexprog.runtime.options import (
    CheckedOptions,
    Options,
    checked_limits,
)
from vertexprog.search.diameter.certified import certified_diameter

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
    checked = CheckedOptions.of(engine, options, largest_component, directed, quotient_size)
    with running(checked, timeout) as call:
        _check_path(path, engine)
        opened = open_graph(call, graph, ("diameter", checked.quotient_size, tolerance))
        _check_path(path, opened.engine_name)
        found = certified_diameter(opened, call.run, tolerance, max_sweeps, path)
        if path and found.path is None:
            opened.note("the search for the path was interrupted")
        result = results.Diameter(
            lower=opened.length(found.lower),
            upper=opened.length(found.upper),
            exact=found.stopped is None,
            endpoints=tuple(opened.names.ids(found.ends)),
            sweeps=found.sweeps,
            components=found.components,
            stopped=found.stopped,
            path=None if found.path is None else tuple(opened.names.ids(found.path)),
            **opened.summary(),
        )
        opened.stop(found.stopped, results.advice(result, max_sweeps))
        call.write(result.to_json() + "\n", call.options.output)
        return result


def _check_path(path: bool, engine: str) -> None:
    if checks.switch("path", path) and engine == "graphframes":
        raise InputError("--path runs on the local and blocks engines, not on graphframes")
