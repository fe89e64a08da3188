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
def count(dist: Array, grid: Bins, scratch: Array) -> tuple[Array, Array, float]:
    """The bins of the finite distances, in any order, how many each has, and their sum.

    ``scratch`` has a 0 for each bin. Only the bins that occur are touched, however many there are.
    """
    bins, size, total = np.empty(min(len(dist), len(scratch)) + 1, np.int32), 0, 0.0
    for distance in dist:
        if distance < np.inf:
            at = _bin_of(distance, grid)
            bins[size] = at
            size += scratch[at] == 0
            scratch[at] += 1
            total += distance
    return bins[:size].copy(), scratch[bins[:size]].astype(np.int64), total


@kernel
def count_nearby(
    rows: tuple[Array, Array, Array],
    bases: Array,
    sources: Array,
    limits: tuple[int, int],
    grid: Bins,
    counts: Array,
) -> tuple[float, int]:
    """Add to ``counts`` the distances from sources that reach little. Returns their sum, and work.

    A source and its targets are numbered from its base. ``limits`` holds a bound on those numbers,
    and the most vertices that a source reaches.
    """
    (indptr, targets, weights), (extent, most) = rows, limits
    dist = np.full(extent, np.inf)
    heap, reached = new_heap(most + 1, len(targets)), np.empty(most + 1, np.int32)
    anywhere, total, work = np.empty(0, np.int32), 0.0, 0
    for i, source in enumerate(sources):
        own = indptr[bases[i] :]
        size, arcs = explore(own, targets, weights, anywhere, source, dist, heap, reached)
        dist[source] = np.inf
        for v in reached[1:size]:
            counts[_bin_of(dist[v], grid)] += 1
            total += dist[v]
            dist[v] = np.inf
        work += size + arcs
    return total, work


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
