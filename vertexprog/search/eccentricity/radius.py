"""Certified bounds on the radius: the least eccentricity in the largest component."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vertexprog.engines.interface import INF, EccentricityQuery, OpenVertices
from vertexprog.graph import rounding
from vertexprog.runtime.arrays import Array
from vertexprog.runtime.run import Run
from vertexprog.search.components.interface import Part, Searchable
from vertexprog.search.costs import SweepBudget
from vertexprog.search.eccentricity.resolving import Resolving


class RadiusBounds(NamedTuple):
    """See ``results.Radius``. It is exact if it was not ``stopped``."""

    lower: float
    upper: float
    center: int | None
    sweeps: int
    components: int | None
    stopped: str | None


@dataclass
class _Central:
    """A ``Goal``: a vertex is open while it may be more central than the best source."""

    budget: SweepBudget
    run: Run
    stretch: float
    upper: float
    lower: float = 0.0
    center: int | None = None

    def query(self) -> EccentricityQuery:
        return EccentricityQuery(below=self.upper / self.stretch)

    def offer(self, part: Part, sources: Array, distances: Array, ends: Array) -> None:
        if part.inside is not None:
            distances = np.where(part.inside[sources], distances, INF)
        best = distances.argmin()
        if self.center is None or distances[best] < self.upper:
            self.upper, self.center = float(distances[best]), part.key(int(sources[best]))

    def report(self, part: Part, opened: OpenVertices) -> None:
        self.lower = min(opened.least, self.upper)
        bounds = {"lower": self.lower, "upper": self.upper}
        self.run.record("bounds", of="radius", **bounds, sweeps=self.budget.sweeps)


def certified_radius(
    graph: Searchable,
    run: Run,
    tolerance: float,
    max_sweeps: int | None,
) -> RadiusBounds:
    """The clock and Ctrl-C may end it at any moment."""
    stats = graph.stats
    budget, slack, components = SweepBudget(), rounding.slack_of(stats), None
    stretch = rounding.stretch_of(stats, tolerance)
    goal = _Central(budget, run, stretch, rounding.longest_path(stats))
    with run.stoppable() as stop:
        found = graph.find_components()
        components = found.count
        budget.grant(max_sweeps, found.default_sweeps)
        part = found.largest()
        run.begin("sweeping")
        Resolving(part, goal, budget, run, slack).resolve()
    lower, upper, stopped = goal.lower, goal.upper, None
    if goal.center is None or lower < upper / (1 + slack):
        stopped = stop.reason or ("tolerance" if lower >= upper / goal.stretch else "max_sweeps")
    elif upper >= rounding.exact_eccentricities_below(stats):
        stopped = "rounding"
    if stopped:
        lower, upper = rounding.lowered(lower, stats), rounding.raised(upper, stats)
    else:
        lower = upper
    return RadiusBounds(lower, upper, goal.center, budget.sweeps, components, stopped)
