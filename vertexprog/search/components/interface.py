"""What a search may ask of a graph.

It starts with ``find_components``, which gives ``LocalComponents``, ``DirectedComponents`` or
``SparkComponents``. Each hands out its components as ``Part``s, which have an engine's sweeper.
Only the diameter of an undirected graph takes them its own way, in the order of their bounds.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, Protocol

import numpy as np

from vertexprog.engines.interface import EccentricitySweeper
from vertexprog.engines.shared.histograms import Grid, Histogram
from vertexprog.engines.shared.sampler import Sampler
from vertexprog.graph.csr import CSR
from vertexprog.graph.statistics import GraphStats
from vertexprog.runtime.arrays import Array
from vertexprog.search.costs import SweepBudget

Enter = Callable[[Any], None]  # takes a table of ``id, lower, upper``


class Searchable(Protocol):
    """An open graph: ``runtime.local_graph.LocalGraph`` or ``runtime.spark_graph.SparkGraph``."""

    stats: GraphStats

    def find_components(self) -> GraphComponents:
        """It may take long, so a search calls it where the clock or Ctrl-C can stop it."""


class Part(NamedTuple):
    """A component that is ready to be swept."""

    sweeper: EccentricitySweeper
    sources: list[int]  # the first batch
    size: int
    keys: Array | None = None  # if the sweeper knows vertices by their positions in this
    rate: float = 1.0  # see SweepBudget.exchanged
    inside: Array | None = None  # marks its positions, if sweeps may lead out of it

    def key(self, vertex: int) -> int:
        return vertex if self.keys is None else int(self.keys[vertex])

    def eccentricity_bounds(self) -> Any:
        """See ``EccentricitySweeper.eccentricity_bounds``."""
        table = self.sweeper.eccentricity_bounds()
        return table if self.keys is None else {**table, "id": self.keys}


class GraphComponents(Protocol):
    """The components of a graph."""

    @property
    def count(self) -> int:
        """The number of components."""

    @property
    def default_sweeps(self) -> float:
        """The budget of a search whose user has set none."""

    def main(self) -> Array:
        """The largest component: its keys in memory, and its clusters' centres on Spark."""

    def largest(self) -> Part:
        """The largest component, ready to be swept."""

    def around(self, key: int) -> Part:
        """The component of this vertex, ready to be swept."""

    def parts(self, budget: SweepBudget, enter: Enter) -> Iterator[Part]:
        """The components that need sweeps, while the budget lasts. The others go to ``enter``."""

    def count_small(self, grid: Grid) -> Histogram:
        """All distances from the vertices that surely reach fewer than ``costs.SMALL`` others."""

    def sampler(self, expected: float) -> Sampler | None:
        """A sampler for all other vertices, if any. About so many sweeps are ``expected`` of it."""


def first_sources(arcs: CSR, width: int) -> list[int]:
    """Vertices are numbered so that the last is far out. A hub is usually central."""
    size = len(arcs.indptr) - 1
    hub = int(np.diff(arcs.indptr).argmax())
    spread = [size * i // width for i in range(1, width)]
    return list(dict.fromkeys([size - 1, hub, *spread]))[:width]
