"""Bounds on the eccentricities of one block's vertices. See ``search.eccentricity.resolving``."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vertexprog.engines.interface import INF, EccentricityQuery, OpenVertices
from vertexprog.kernels.search.eccentricities import tighten
from vertexprog.runtime.arrays import Array


@dataclass
class EccentricityBounds:
    """``lower`` ≤ eccentricity ≤ ``upper``, for each key."""

    keys: Array
    lower: Array
    upper: Array

    @classmethod
    def blank(cls, keys: Array) -> EccentricityBounds:
        return cls(keys, np.zeros(len(keys)), np.full(len(keys), INF))

    def file(self, distances: Sequence[Array], eccentricities: Sequence[float]) -> None:
        """Enter a batch of sweeps in an undirected graph."""
        for dist, eccentricity in zip(distances, eccentricities, strict=True):
            tighten(self.lower, self.upper, dist, float(eccentricity))

    def settle(self, at: Array, eccentricities: Array) -> None:
        self.lower[at] = self.upper[at] = eccentricities

    def open_vertices(self, query: EccentricityQuery) -> OpenVertices:
        """See ``EccentricitySweeper.assess``."""
        lower, upper = self.lower, self.upper
        least = float(lower.min(initial=INF))
        if query.above > -INF:
            at, greatest = np.flatnonzero(upper > query.above), float(upper.max())
            picks = (
                _least(lower[at], query.pool),
                _least(-lower[at], 1),
                _least(-upper[at], query.pool),
            )
            shown = at[np.unique(np.concatenate(picks))]
        else:
            wanted = lower < query.below if query.below < INF else upper > query.stretch * lower
            at, greatest = np.flatnonzero(wanted), INF
            shown = at[_least(lower[at], query.pool)]
        return OpenVertices(len(at), self.keys[shown], lower[shown], upper[shown], least, greatest)

    def table(self) -> dict[str, Array]:
        return {"id": self.keys, "lower": self.lower, "upper": self.upper}


def combined(parts: Sequence[OpenVertices], pool: int) -> OpenVertices:
    """The open vertices of several blocks, as one answer."""
    keys, lower, upper = (np.concatenate([part[field] for part in parts]) for field in (1, 2, 3))
    shown = _least(lower, pool)
    remaining, least = sum(part.remaining for part in parts), min(part.least for part in parts)
    return OpenVertices(remaining, keys[shown], lower[shown], upper[shown], least)


def _least(values: Array, count: int) -> Array:
    """The positions of the ``count`` least. Ties are taken from all over, not from one end."""
    if len(values) <= count:
        return np.arange(len(values))
    cut = np.partition(values, count - 1)[count - 1]
    below, tied = np.flatnonzero(values < cut), np.flatnonzero(values == cut)
    room = count - len(below)
    return np.concatenate([below, tied[:: len(tied) // room][:room]])
