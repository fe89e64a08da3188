"""The distribution of distances, from sources that are drawn until its intervals are narrow.

Small components are searched in full. The other vertices are drawn by a ``Sampler``, and an
``Estimator`` makes estimates of their histograms. If every vertex is drawn, the counts are exact.
The quantile's bin may then still be too wide, and all pairs are counted again in narrower bins.

The intervals are looked at after fixed numbers of sources, so the width of an engine's batches
changes no answer.
"""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from vertexprog.engines.interface import INF
from vertexprog.engines.shared.histograms import Grid, Histogram
from vertexprog.engines.shared.sampler import Population, Sampler
from vertexprog.graph.statistics import GraphStats
from vertexprog.runtime.run import Run
from vertexprog.search.components.interface import GraphComponents, Searchable
from vertexprog.search.distances.distribution import Distribution, Place
from vertexprog.search.distances.estimator import Estimator

MOST_SOURCES = 100_000  # by default, unless the tolerance is 0
SOURCES_BY_TOLERANCE = 0.5  # roads and meshes need about this over the square of the tolerance
LEAST_BITS, MOST_BITS = 10, 14  # bins are from one part in 1,024 to one in 16,384 wide
BINS_A_TOLERANCE = 8
FIRST_LOOK = 32  # sources; later the looks are a sixteenth apart at most
SAVING = 0.2  # of the time, at most, goes to checkpoints


class Described(NamedTuple):
    """See ``results.Distances``. It is exact if it was not ``stopped``."""

    distribution: Distribution
    sweeps: int
    components: int | None
    stopped: str | None


class Recount(NamedTuple):
    """A further count of all pairs, in narrower bins around the quantile."""

    place: Place  # as the count before it gave it
    grid: Grid
    counted: Histogram
    done: int  # sources
    sweeps: int  # in all counts, the first included


def describe_distances(
    graph: Searchable,
    run: Run,
    quantile: float,
    tolerance: float,
    max_sweeps: int | None,
    seed: int,
) -> Described:
    """The clock and Ctrl-C may end it at any moment."""
    stats = graph.stats
    bits = math.ceil(math.log2(BINS_A_TOLERANCE / max(tolerance, 2.0**-MOST_BITS)))
    grid = Grid.covering(stats, min(max(bits, LEAST_BITS), MOST_BITS))
    budget = max_sweeps or (MOST_SOURCES if tolerance else INF)
    search, components = _Drawing(stats, run, grid, tolerance, budget), None
    with run.stoppable() as stop:
        search.resume(run.saved.get("distances"))
        parts = graph.find_components()
        components = parts.count
        search.describe(parts, quantile, seed)
    found, place = search.distribution(), search.place()
    if place is not None and place.is_exact(stats.whole):
        return Described(found, search.sweeps, components, None)
    narrow = tolerance and found.is_narrow(tolerance, stats)
    stopped = stop.reason or ("tolerance" if narrow else "max_sweeps")
    return Described(found, search.sweeps, components, stopped)


@dataclass
class _Drawing:
    """``estimator`` and ``recount`` are its whole state, and each is only ever replaced whole."""

    stats: GraphStats
    run: Run
    grid: Grid
    tolerance: float
    budget: float
    estimator: Estimator | None = None
    recount: Recount | None = None
    _save_from: float = 0.0

    @property
    def sweeps(self) -> int:
        return (
            self.recount.sweeps if self.recount else self.estimator.drawn if self.estimator else 0
        )

    def place(self) -> Place | None:
        """Where the quantile is, once every vertex has been a source."""
        estimator, recount, whole = self.estimator, self.recount, self.stats.whole
        if estimator is None or not estimator.complete:
            return None
        if recount is None:
            return Place.among(estimator.seen, self.grid, estimator.quantile, whole)
        if recount.done < estimator.drawn:
            return recount.place
        return Place.among(recount.counted, recount.grid, estimator.quantile, whole)

    def distribution(self) -> Distribution:
        if self.estimator and (place := self.place()):
            return Distribution.counted(self.estimator.seen, self.grid, place, self.stats)
        if self.estimator and self.estimator.drawn:
            return Distribution.estimated(self.estimator, self.grid, self.stats)
        return Distribution.unknown(self.stats)

    def describe(self, graph: GraphComponents, quantile: float, seed: int) -> None:
        known = self.estimator.known if self.estimator else graph.count_small(self.grid)
        usual = SOURCES_BY_TOLERANCE / self.tolerance / self.tolerance if self.tolerance else INF
        sampler = graph.sampler(min(usual, self.budget))
        self.run.begin("sweeping from pivots")
        population = sampler.shuffle(seed) if sampler else Population()
        self.estimator = self.estimator or Estimator.empty(quantile, population, known)
        self.run.begin("sampling")
        self._draw(sampler)
        while (place := self.place()) and not place.is_exact(self.stats.whole):
            if population.size and not self._affordable(1):
                return
            self._count_again(graph, sampler, place)

    def _draw(self, sampler: Sampler | None) -> None:
        assert self.estimator is not None
        for chances, found in self._batches(sampler, self.estimator.drawn, self.grid):
            while found:
                step = max(FIRST_LOOK, 1 << self.estimator.drawn.bit_length() >> 5)
                due = step - self.estimator.drawn % step
                self.estimator = self.estimator.plus(chances[:due], found[:due], self.grid)
                if len(found) >= due and not self.estimator.complete and self._is_narrow():
                    return
                chances, found = chances[due:], found[due:]

    def _is_narrow(self) -> bool:
        found = self.distribution()
        estimates = {"mean": list(found.mean), "effective": list(found.effective)}
        self.run.record("estimates", sweeps=self.sweeps, **estimates)
        return self.tolerance > 0 and found.is_narrow(self.tolerance, self.stats)

    def _count_again(self, graph: GraphComponents, sampler: Sampler | None, place: Place) -> None:
        assert self.estimator is not None
        size, recount = self.estimator.drawn, self.recount
        if recount is None or recount.done == size:
            grid = (recount.grid if recount else self.grid).zoomed(place.bin)
            self.recount = recount = Recount(place, grid, graph.count_small(grid), 0, self.sweeps)
        self.run.begin("counting again around the quantile")
        for _, found in self._batches(sampler, recount.done, recount.grid):
            self.recount = recount = recount._replace(
                counted=Histogram.merged([recount.counted, *found], recount.grid),
                done=recount.done + len(found),
                sweeps=recount.sweeps + len(found),
            )
            self.run.advance(recount.done, size)

    def _batches(
        self, sampler: Sampler | None, done: int, grid: Grid
    ) -> Iterator[tuple[tuple[float, ...], list[Histogram]]]:
        """The chances and histograms of the sources after the first ``done``, within the budget."""
        if sampler is None:
            return
        sources = islice(sampler.sources(), done, None)
        while batch := list(islice(sources, self._affordable(sampler.width))):
            self.run.check_clock()
            keys, chances = zip(*batch, strict=True)
            yield chances, sampler.sweep(keys, grid)
            self._save()

    def _affordable(self, sources: int) -> int:
        return int(min(sources, max(self.budget - self.sweeps, 0)))

    def _save(self) -> None:
        start = time.perf_counter()
        if self.run.journal and (start >= self._save_from or not self._affordable(1)):
            self.run.save("distances", {"state": _as_json((self.estimator, self.recount))})
            self._save_from = start + (time.perf_counter() - start) / SAVING

    def resume(self, saved: dict[str, Any] | None) -> None:
        if saved is not None:
            estimator, recount = saved["state"]
            self.estimator = Estimator.from_json(estimator)
            if recount:
                place, grid, counted, *numbers = recount
                counted = Histogram.from_json(counted)
                self.recount = Recount(Place(*place), Grid(*grid), counted, *numbers)


def _as_json(value: Any) -> Any:
    if isinstance(value, tuple):
        return list(map(_as_json, value))
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value
