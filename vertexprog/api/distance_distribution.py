"""The function that describes the distribution of distances."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from vertexprog import results
from vertexprog.errors import InputError
from vertexprog.runtime import checks
from vertexprog.runtime.arrays import arrow_table
from vertexprog.runtime.attempts import recovering
from vertexprog.runtime.call import running
from vertexprog.runtime.opening import open_graph
from vertexprog.runtime.options import (
    CheckedOptions,
    Options,
    checked_limits,
)
from vertexprog.search.distances.drawing import describe_distances
from vertexprog.search.distances.estimator import CONFIDENCE

if TYPE_CHECKING:
    from typing_extensions import Unpack


@recovering
def distances(
    graph: Any,
    *,
    quantile: float = 0.9,
    tolerance: float = 0.01,
    timeout: float | None = None,
    max_sweeps: int | None = None,
    directed: bool | None = None,
    largest_component: bool = False,
    quotient_size: int | None = None,
    engine: str = "auto",
    **options: Unpack[Options],
) -> results.Distances:
    """The mean distance and the effective diameter, each with a 95 % interval, or exact.

    Both are over the ordered pairs of distinct vertices that have a path. The effective diameter is
    the least distance that a share ``quantile`` of them are within. Sources are drawn by the seed
    until both intervals are within ``tolerance`` of their estimates, which takes some thousands of
    sweeps at the default. With a tolerance of 0, every vertex is a source. After ``timeout``
    seconds, ``max_sweeps`` sources or Ctrl-C, it returns the intervals so far, which are as
    reliable. ``output`` gets the table.

    >>> result = distances([("a", "b", 2), ("b", "c", 4), ("x", "y", 4)], quantile=0.5)
    >>> result.mean, result.effective_diameter, result.pairs, result.exact
    (4.0, 4, 8, True)
    """
    tolerance, timeout, max_sweeps = checked_limits(tolerance, timeout, max_sweeps)
    quantile = _checked_quantile(quantile)
    checked = CheckedOptions.of(engine, options, largest_component, directed, quotient_size)
    with running(checked, timeout) as call:
        _check_engine(engine)
        opened = open_graph(call, graph, ("distances", checked.quotient_size, tolerance, quantile))
        _check_engine(opened.engine_name)
        opened.check_sums()
        found, sweeps, components, stopped = describe_distances(
            opened, call.run, quantile, tolerance, max_sweeps, call.options.seed
        )
        value, lower, upper = found.effective
        result = results.Distances(
            mean=found.mean.value,
            mean_bounds=(found.mean.lower, found.mean.upper),
            effective_diameter=None if value is None else opened.length(value),
            effective_bounds=(opened.length(lower), opened.length(upper)),
            interpolated=None if opened.reading.weighted else found.interpolated,
            quantile=quantile,
            pairs=found.pairs,
            exact=stopped is None,
            confidence=CONFIDENCE if stopped else 1.0,
            sweeps=sweeps,
            components=components,
            stopped=stopped,
            table=arrow_table(found.table),
            **opened.summary(),
        )
        opened.stop(stopped, results.advice(result, max_sweeps))
        call.write(result.table, call.options.output)
        return result


def _checked_quantile(given: float) -> float:
    quantile = checks.number("--quantile", given, 0, strictly=True)
    if quantile > 1:
        raise InputError(f"--quantile must be a share of at most 1, such as 0.9, not {given!r}")
    return quantile


def _check_engine(engine: str) -> None:
    if engine == "graphframes":
        raise InputError("distances runs on the local and blocks engines, not on graphframes")
