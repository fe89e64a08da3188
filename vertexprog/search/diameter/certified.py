"""Certified bounds on the diameter, from the first guess to the reason for stopping."""

from __future__ import annotations

from typing import NamedTuple

from vertexprog.engines.interface import INF, GraphStats
from vertexprog.graph import rounding
from vertexprog.runtime.run import Run
from vertexprog.search.components.in_memory import Provide
from vertexprog.search.diameter.interval import Interval


class Bounds(NamedTuple):
    """See ``results.Diameter``. It is exact if it was not ``stopped``."""

    lower: float
    upper: float
    ends: tuple[int, int]
    sweeps: int
    components: int | None
    stopped: str | None


def certified_diameter(
    provider: Provide,
    stats: GraphStats,
    run: Run,
    tolerance: float,
    max_sweeps: int | None,
) -> Bounds:
    """The clock and Ctrl-C may end it at any moment, even while the provider is being made."""
    ends = stats.first, stats.first
    slack, stretch = rounding.slack_of(stats), rounding.stretch_of(stats, tolerance)
    interval = Interval(0.0, ends, rounding.longest_path(stats), slack, stretch)
    components = None
    with run.stoppable() as stop:
        graph = provider()
        interval.resume(run.saved.get("sweeps"))
        interval.grant(max_sweeps, graph.default_sweeps)
        components = graph.count
        graph.narrow(interval)
    interval.cap(INF)
    lower, upper, stopped = interval.lower, interval.upper, None
    if lower < upper:
        stopped = stop.reason or ("tolerance" if interval.settles(upper) else "max_sweeps")
    elif upper >= rounding.exact_below(stats):
        stopped = "rounding"
    if stopped:
        lower, upper = rounding.lowered(lower, stats), rounding.raised(upper, stats)
    return Bounds(lower, upper, interval.ends, interval.sweeps, components, stopped)
