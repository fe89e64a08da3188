"""Counting distances by bin. See ``engines.shared.histograms`` for the bins."""

from __future__ import annotations

import numpy as np

from vertexprog.kernels.dijkstra import explore, new_heap
from vertexprog.kernels.jit import kernel
from vertexprog.runtime.arrays import Array

Bins = tuple[int, int, int]  # the fields of a ``Grid``


@kernel
def _bin_of(distance: float, grid: Bins) -> np.uint64:
    start, shift, size = grid
    at = int((np.float64(abs(distance)).view(np.int64) - start) >> shift) + 1
    return np.uint64(min(max(at, 0), size - 1))


@kernel
def bins_of(distances: Array, grid: Bins) -> Array:
    bins = np.empty(len(distances), np.int32)
    for i, distance in enumerate(distances):
        bins[i] = _bin_of(distance, grid)
    return bins


@kernel
def count(rows: Array, grid: Bins, counts: Array, bins: Array, sizes: Array, totals: Array) -> None:
    """Add the finite distances of each column to its ``counts`` and its total.

    A column's ``bins`` list those that occur, so only they need be read, however many there are.
    """
    for i in range(len(rows)):
        for lane in range(len(sizes)):
            distance = rows[i, lane]
            if distance < np.inf:
                at = _bin_of(distance, grid)
                if not counts[lane, at]:
                    bins[lane, sizes[lane]] = at
                    sizes[lane] += 1
                counts[lane, at] += 1
                totals[lane] += distance


@kernel
def add_up(rows: Array, reached: Array, totals: Array, inverses: Array) -> None:
    """Add to each column's sums its finite distances: 1, the distance, and its inverse if any."""
    for i in range(len(rows)):
        for lane in range(len(reached)):
            distance = rows[i, lane]
            reached[lane] += 1.0 if distance < np.inf else 0.0
            totals[lane] += distance if distance < np.inf else 0.0
            inverses[lane] += np.divide(1.0, distance if distance > 0 else np.inf)


@kernel
def count_nearby(
    rows: tuple[Array, Array, Array],
    starts: tuple[Array, Array],
    limits: tuple[int, int],
    grid: Bins,
    counts: Array,
    sums: Array,
) -> int:
    """Search from sources that reach little, and return the work.

    Their distances go to ``counts``, and each source's row of ``sums`` gets those of ``add_up``.
    ``starts`` has the bases and the sources. A source and its targets are numbered from its base.
    ``limits`` holds a bound on those numbers, and the most vertices that a source reaches.
    """
    (indptr, targets, weights), (bases, sources), (extent, most) = rows, starts, limits
    dist = np.full(extent, np.inf)
    heap, reached = new_heap(most + 1, len(targets)), np.empty(most + 1, np.int32)
    anywhere, work = np.empty(0, np.int32), 0
    for i, source in enumerate(sources):
        own = indptr[bases[i] :]
        size, arcs = explore(own, targets, weights, anywhere, source, dist, heap, reached)
        dist[source], sums[i, 0] = np.inf, size - 1
        for v in reached[1:size]:
            counts[_bin_of(dist[v], grid)] += 1
            sums[i, 1] += dist[v]
            sums[i, 2] += 1.0 / dist[v] if dist[v] > 0 else 0.0
            dist[v] = np.inf
        work += size + arcs
    return work


@kernel
def enter(
    sample: tuple[Array, Array, Array],
    histograms: tuple[Array, Array, Array],
    factors: Array,
    quantile: float,
) -> None:
    """Enter sources in turn into the ``seen``, ``within`` and ``squares`` of an ``Estimator``.

    The ``histograms`` are a CSR: each source's places in those arrays, and its counts.
    """
    (seen, within, squares), (starts, places, counts) = sample, histograms
    own, pairs = np.zeros(len(seen), np.int64), seen.sum()
    for i, factor in enumerate(factors):
        reached = 0
        for at in range(starts[i], starts[i + 1]):
            own[np.uint32(places[at])] += counts[at]
            reached += counts[at]
        wanted, before, here = quantile * (pairs + factor * reached), 0, 0
        for at in range(len(seen)):
            before, here = before + seen[at], here + own[at]
            estimate = before + factor * here
            within[at] += estimate
            squares[at] += (estimate - wanted) ** 2
            seen[at] += own[at]
            own[at] = 0
        pairs += reached
