"""Certified bounds on the diameter, from the first guess to the reason for stopping."""

from __future__ import annotations

from typing import NamedTuple

from vertexprog.engines.interface import INF
from vertexprog.graph import rounding
from vertexprog.runtime.run import Run
from vertexprog.search.components.directed import DirectedComponents
from vertexprog.search.components.in_memory import LocalComponents
from vertexprog.search.components.interface import GraphComponents, Searchable
from vertexprog.search.components.on_spark import SparkComponents
from vertexprog.search.diameter.directed import narrow_directed
from vertexprog.search.diameter.in_memory import narrow_in_memory
from vertexprog.search.diameter.interval import Interval
from vertexprog.search.diameter.on_spark import narrow_on_spark
from vertexprog.search.diameter.path import traced_path


class Bounds(NamedTuple):
    """See ``results.Diameter``. It is exact if it was not ``stopped``."""

    lower: float
    upper: float
    ends: tuple[int, int]
    sweeps: int
    components: int | None
    stopped: str | None
    path: list[int] | None  # if it was asked for, and Ctrl-C did not end the search for it


def certified_diameter(
    graph: Searchable, run: Run, tolerance: float, max_sweeps: int | None, with_path: bool = False
) -> Bounds:
    """The clock and Ctrl-C may end it at any moment."""
    stats = graph.stats
    ends = stats.first, stats.first
    slack, stretch = rounding.slack_of(stats), rounding.stretch_of(stats, tolerance)
    interval = Interval(0.0, ends, rounding.longest_path(stats), slack, stretch)
    if "sweeps" in run.saved:
        interval.resume(run.saved["sweeps"]["interval"])
    components = None
    with run.stoppable() as stop:
        # On Spark this clusters the graph, or makes a first sweep that stands in for that.
        components = graph.find_components()
        interval.grant(max_sweeps, components.default_sweeps)
        _narrow(components, interval, run)
    interval.cap(INF)
    lower, upper, stopped = interval.lower, interval.upper, None
    if lower < upper:
        stopped = stop.reason or ("tolerance" if interval.settles(upper) else "max_sweeps")
    elif upper >= rounding.exact_below(stats):
        stopped = "rounding"
    if stopped:
        lower, upper = rounding.lowered(lower, stats), rounding.raised(upper, stats)
    path = traced_path(graph, components, interval.ends, run) if with_path else None
    count = None if components is None else components.count
    return Bounds(lower, upper, interval.ends, interval.sweeps, count, stopped, path)


def _narrow(components: GraphComponents, interval: Interval, run: Run) -> None:
    if isinstance(components, SparkComponents):
        narrow_on_spark(components, interval)
        return
    run.begin("sweeping")
    if isinstance(components, LocalComponents):
        narrow_in_memory(components.graph, interval, run)
    else:
        assert isinstance(components, DirectedComponents)
        narrow_directed(components.whole(), interval, run)
