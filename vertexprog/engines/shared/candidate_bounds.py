"""The vertices of one block that may still be an end of a diameter. See ``search.diameter``."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vertexprog.engines.interface import INF, CandidateQuery, Candidates
from vertexprog.kernels import bounds
from vertexprog.kernels.threads import in_parallel, slices
from vertexprog.runtime.arrays import Array

NOBODY = (INF, 0)
STEP = 1 << 19  # vertices that one thread takes


@dataclass
class CandidateBounds:
    """Distances are kept for candidates only, so this shrinks as the search goes on."""

    keys: Array
    low: Array  # each vertex's greatest distance from a source; infinite once it was a source
    candidates: Array  # positions
    bounds: Array  # an entry for each candidate, as in each of the columns
    columns: dict[int, Array]
    middle: tuple[float, int] = NOBODY

    @classmethod
    def blank(cls, keys: Array) -> CandidateBounds:
        size = len(keys)
        return cls(keys, np.zeros(size), np.arange(size, dtype=np.int32), np.full(size, INF), {})

    def file(self, serial: int, sources: Array, distances: Sequence[Array]) -> None:
        """Enter a batch of sweeps. ``sources`` are the positions of those that are held here."""
        self.low[sources] = INF
        everyone = len(self.candidates) == len(self.keys)
        columns = distances if everyone else _taken(distances, self.candidates)
        self.columns.update(enumerate(columns, serial))

        def enter(part: slice) -> tuple[float, int]:
            low = self.low[part]
            for dist in distances:
                np.maximum(low, dist[part], out=low)
            if len(distances) < 2:
                return NOBODY
            score, at = bounds.halfway(distances[0][part], distances[1][part], low)
            return score, part.start + at

        self.middle = NOBODY
        middles = in_parallel(enter, slices(len(self.keys), STEP), STEP)
        if len(distances) > 1 and middles:
            score, at = min(middles)
            self.middle = score, int(self.keys[at])

    def survey(self, query: CandidateQuery) -> Candidates:
        """See ``Sweeper.survey``."""
        self.columns = {serial: self.columns[serial] for serial in query.columns}

        def tighten(part: slice) -> None:
            for column, far in zip(self.columns.values(), query.far, strict=True):
                bounds.tighten(self.bounds[part], column[part], float(far))

        in_parallel(tighten, slices(len(self.bounds), STEP), STEP)
        stays = self.bounds > query.floor
        if len(query.pruned):
            stays &= ~np.isin(self.keys[self.candidates], np.array(query.pruned, np.int64))
        if not stays.all():
            at = np.flatnonzero(stays)
            self.candidates, self.bounds = _taken([self.candidates, self.bounds], at)

            def shorten(serial: int) -> None:
                self.columns[serial] = self.columns[serial][at]

            in_parallel(shorten, list(self.columns), len(at) // 8)

        shown = _notable(self.bounds, list(self.columns.values()), query.pool)
        rows = _side_by_side(list(self.columns.values()), shown)
        center = NOBODY
        if len(self.keys):
            best = self.low.argmin()
            center = float(self.low[best]), int(self.keys[best])
        keys = self.keys[self.candidates[shown]]
        return Candidates(len(self.bounds), keys, self.bounds[shown], rows, center, self.middle)

    def fringe(self, serial: int, most: int) -> Array:
        """The keys of the candidates that are farthest from the source of a kept sweep.

        Those farthest from all the sources come first. If there are over ``most``, none are given.
        """
        column = self.columns[serial]
        at = np.flatnonzero(column == column.max(initial=0.0))
        if len(at) <= most:
            remoteness = np.sum([other[at] for other in self.columns.values()], axis=0)
            return self.keys[self.candidates[at[np.argsort(-remoteness, kind="stable")]]]
        return self.keys[:0]

    def highest(self, most: int) -> Array:
        """The keys of the candidates with the highest bounds, in that order."""
        return self.keys[self.candidates[np.argsort(-self.bounds, kind="stable")[:most]]]


def _taken(columns: Sequence[Array], at: Array) -> list[Array]:
    return in_parallel(lambda column: column[at], columns, len(at) // 8)


def _side_by_side(columns: Sequence[Array], at: Array) -> Array:
    """A row for each position, copied in pieces that stay in the cache."""
    rows = np.empty((len(at), len(columns)))

    def copy(part: slice) -> None:
        rows[part] = np.stack([column[at[part]] for column in columns]).T

    in_parallel(copy, slices(len(at), 2048), 2048 * len(columns))
    return rows


def combined(parts: Sequence[Candidates], pool: int) -> Candidates:
    """The candidates of several blocks, as one answer."""
    keys = np.concatenate([part.keys for part in parts])
    limits = np.concatenate([part.bounds for part in parts])
    rows = np.concatenate([part.rows for part in parts])
    shown = _notable(limits, list(rows.T), pool)
    return Candidates(
        sum(part.remaining for part in parts),
        keys[shown],
        limits[shown],
        rows[shown],
        min(part.center for part in parts),
        min(part.middle for part in parts),
    )


def _notable(limits: Array, columns: Sequence[Array], pool: int) -> Array:
    """The positions of the ``pool`` highest limits, and of each column's maximum."""
    if len(limits) <= pool:
        return np.arange(len(limits))
    cut = np.partition(limits, -pool)[-pool]
    above = np.flatnonzero(limits > cut)
    tied = np.flatnonzero(limits == cut)
    tied = tied[:: max(1, len(tied) // (pool - len(above)))][: pool - len(above)]
    farthest = in_parallel(lambda column: int(column.argmax()), columns, len(limits) // 16)
    wanted = {*above.tolist(), *tied.tolist(), *farthest}
    return np.array(sorted(wanted))
