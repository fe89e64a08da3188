"""Every vertex's closeness, from a search from each. Only three sums are kept of a search."""

from __future__ import annotations

import math
from itertools import islice
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np

from vertexprog.engines.interface import INF
from vertexprog.engines.local.many_sweeps import ManySweeps, Region
from vertexprog.engines.local.summaries import Nearby, Sums
from vertexprog.engines.shared.histograms import ONE_BIN
from vertexprog.runtime.arrays import Array
from vertexprog.runtime.run import Run


@runtime_checkable
class InProcess(Protocol):
    """``LocalComponents`` or ``DirectedComponents``."""

    @property
    def keys(self) -> Array:
        """Of all vertices, by position."""

    def nearby(self) -> Nearby:
        """The sources that reach some vertices, but few."""

    def regions(self) -> list[Region]:
        """The sources that may reach more."""


class Centralities(NamedTuple):
    """See ``results.Closeness``."""

    table: dict[str, Array]  # in the order of the keys
    pairs: int
    mean: float
    efficiency: float


def closeness_of(graph: InProcess, run: Run) -> Centralities:
    keys = np.sort(graph.keys)
    sums = np.zeros((len(keys), 3))
    nearby, regions = graph.nearby(), graph.regions()
    run.begin("sweeping from every vertex")
    own = graph.keys[nearby.bases + nearby.sources]
    sums[np.searchsorted(keys, own)] = nearby.search(ONE_BIN, run)[1]
    if regions:
        sweeps = ManySweeps(regions, run, INF)
        rows = np.searchsorted(keys, np.concatenate([region.keys for region in regions]))
        sources = ((n, int(at)) for n, region in enumerate(regions) for at in region.sources)
        for done in range(0, len(rows), sweeps.width):
            run.advance(done, len(rows))
            batch = list(islice(sources, sweeps.width))
            sums[rows[done : done + len(batch)]] = sweeps.summaries(batch, Sums())

    reached, totals, harmonic = sums.T
    closeness = np.divide(reached, totals, out=np.zeros(len(keys)), where=totals > 0)
    reached = reached.astype(np.int64)
    table = {"id": keys, "reached": reached, "closeness": closeness, "harmonic": harmonic}
    pairs, all_pairs = int(reached.sum()), len(keys) * (len(keys) - 1)
    mean, efficiency = math.fsum(totals) / max(pairs, 1), math.fsum(harmonic) / max(all_pairs, 1)
    return Centralities(table, pairs, mean, efficiency)
