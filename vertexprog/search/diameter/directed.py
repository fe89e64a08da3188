"""The diameter of a directed graph, which is found as the largest eccentricity."""

from __future__ import annotations

from dataclasses import dataclass

from vertexprog.engines.interface import EccentricityQuery, OpenVertices
from vertexprog.runtime.arrays import Array
from vertexprog.runtime.run import Run
from vertexprog.search.components.interface import Part
from vertexprog.search.diameter.interval import Interval
from vertexprog.search.eccentricity.resolving import Resolving


def narrow_directed(whole: Part, interval: Interval, run: Run) -> None:
    """Close the interval around the diameter, as far as its budget allows."""
    Resolving(whole, _Longest(interval, run), interval, run, interval.slack).resolve()


@dataclass
class _Longest:
    """A ``Goal``: a vertex is open while it may start a longer path than the best so far."""

    interval: Interval
    run: Run

    def query(self) -> EccentricityQuery:
        return EccentricityQuery(above=self.interval.enough)

    def offer(self, part: Part, sources: Array, distances: Array, ends: Array) -> None:
        best = distances.argmax()
        self.interval.offer(float(distances[best]), part.key(sources[best]), part.key(ends[best]))

    def report(self, part: Part, opened: OpenVertices) -> None:
        self.interval.report(opened.greatest, self.run)
