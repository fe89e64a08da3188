"""Certified bounds on every vertex's eccentricity, a component at a time."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

from vertexprog.engines.interface import EccentricityQuery, OpenVertices
from vertexprog.graph.rounding import slack_of, stretch_of
from vertexprog.runtime.arrays import Array
from vertexprog.runtime.run import Run
from vertexprog.search.components.interface import Enter, Part, Searchable
from vertexprog.search.costs import SweepBudget
from vertexprog.search.eccentricity.resolving import Resolving


class SearchStats(NamedTuple):
    """The statistics of a search. The bounds that it found are in the eccentricity table."""

    sweeps: int
    components: int | None
    main: Array | None  # see GraphComponents.main
    stopped: str | None  # by the clock or Ctrl-C


@dataclass
class _Everyone:
    """A ``Goal``: a vertex is open while its own bounds are apart."""

    budget: SweepBudget
    run: Run
    stretch: float
    nodes: int
    closed: int  # in the components that are done

    def query(self) -> EccentricityQuery:
        return EccentricityQuery(self.stretch)

    def offer(self, part: Part, sources: Array, distances: Array, ends: Array) -> None:
        """Nothing is to be done, since the sweeper keeps every vertex's bounds itself."""

    def report(self, part: Part, opened: OpenVertices) -> None:
        closed = self.closed + part.size - opened.remaining
        self.run.record("resolved", share=min(closed / self.nodes, 1.0), sweeps=self.budget.sweeps)
        self.closed = self.closed if opened.remaining else closed


def bound_eccentricities(
    graph: Searchable,
    enter: Enter,
    run: Run,
    tolerance: float,
    max_sweeps: int | None,
) -> SearchStats:
    """Pass each vertex's bounds to ``enter``, at most once. The clock or Ctrl-C may end it."""
    stats = graph.stats
    budget, components, main, in_hand = SweepBudget(), None, None, None
    goal = _Everyone(budget, run, stretch_of(stats, tolerance), stats.nodes, 0)

    def enter_solved(table: Any) -> None:
        goal.closed += len(table["id"])
        enter(table)

    with run.stoppable() as stop:
        found = graph.find_components()
        components, main = found.count, found.main()
        budget.grant(max_sweeps, found.default_sweeps)
        for in_hand in found.parts(budget, enter_solved):
            run.begin("sweeping")
            Resolving(in_hand, goal, budget, run, slack_of(stats)).resolve()
            done, in_hand = in_hand, None
            enter(done.eccentricity_bounds())
    if in_hand is not None:
        enter(in_hand.eccentricity_bounds())
    return SearchStats(budget.sweeps, components, main, stop.reason)
