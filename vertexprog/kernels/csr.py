"""Building and reshaping compressed sparse rows: ``indptr`` int64, ``targets`` int32, weights."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from vertexprog.kernels.intrinsics import AHEAD, prefetch
from vertexprog.kernels.jit import kernel
from vertexprog.kernels.threads import in_parallel, slices
from vertexprog.runtime.arrays import Array

SHORT_ROW = 12  # up to here, searching the row beats a lookup in a table of all vertices


@kernel
def count_arcs(src: Array, dst: Array, counts: Array) -> None:
    """Add each vertex's arcs, loops aside, to ``counts``."""
    for i in range(len(src)):
        if src[i] != dst[i]:
            counts[src[i]] += 1


@kernel
def place_arcs(
    src: Array, dst: Array, weight: Array, cursor: Array, targets: Array, weights: Array
) -> None:
    """Write each arc, loops aside, at its source's cursor. No weights mean weights of 1."""
    for i in range(len(src)):
        soon = cursor[src[min(i + AHEAD, len(src) - 1)]]
        prefetch(targets, soon)
        prefetch(weights, soon)
        u = src[i]
        if u != dst[i]:
            at = cursor[u]
            cursor[u] = at + 1
            targets[at] = dst[i]
            weights[at] = weight[i] + 0.0 if len(weight) else 1.0  # + 0.0 clears a minus zero


@kernel
def merge_parallel(indptr: Array, targets: Array, weights: Array, slots: int) -> int:
    """Keep the lightest of parallel arcs, in place. Returns the arcs left."""
    seen_at = np.zeros(slots, np.int64)  # position + 1
    kept = 0
    begin = 0
    for u in range(len(indptr) - 1):
        end = indptr[u + 1]
        first = kept
        for arc in range(begin, end):
            prefetch(seen_at, targets[min(arc + AHEAD, len(targets) - 1)])
            v = targets[arc]
            twin = -1
            if end - begin <= SHORT_ROW:
                for earlier in range(first, kept):
                    if targets[earlier] == v:
                        twin = earlier
            elif seen_at[v] > first:
                twin = seen_at[v] - 1
            else:
                seen_at[v] = kept + 1
            if twin >= 0:
                weights[twin] = min(weights[twin], weights[arc])
            else:
                targets[kept] = v
                weights[kept] = weights[arc]
                kept += 1
        begin = end
        indptr[u + 1] = kept
    return kept


@kernel
def _starts(labels: Array, count: int) -> Array:
    starts = np.zeros(count + 1, np.int64)
    for label in labels:
        starts[np.uint32(label + 1)] += 1
    for label in range(count):
        starts[label + 1] += starts[label]
    return starts


def group(labels: Array, count: int) -> tuple[Array, Array]:
    """A stable order that sorts ``labels`` (all below ``count``), and where each label starts."""
    (order,), starts = grouped([np.arange(len(labels))], labels, count)
    return order, starts


def grouped(arrays: Sequence[Array], labels: Array, count: int) -> tuple[list[Array], Array]:
    """The arrays in the order of ``group``, and where each label starts."""
    starts = _starts(labels, count)
    ordered = [np.empty(len(array), array.dtype) for array in arrays]
    for array, out in zip(arrays, ordered, strict=True):
        bits = f"u{array.itemsize}"  # so that one compiled kernel serves each size of entry
        _deal(np.require(array, None, ["C", "W"]).view(bits), labels, starts.copy(), out.view(bits))
    return ordered, starts


@kernel
def _deal(values: Array, labels: Array, cursor: Array, out: Array) -> None:
    for i in range(len(labels)):
        label = np.uint32(labels[i])
        out[np.uint64(cursor[label])] = values[i]
        cursor[label] += 1


def by_component(
    indptr: Array, targets: Array, weights: Array
) -> tuple[Array, Array, Array, Array, Array]:
    """A copy that is renumbered by ``breadth_first``: its order, its starts and the new rows."""
    count = len(indptr) - 1
    order, rank = np.empty(count, np.int32), np.full(count, -1, np.int32)
    starts = breadth_first(indptr, targets, order, rank, 0)
    new_targets, new_weights = np.empty_like(targets), np.empty_like(weights)
    new_indptr = reordered(indptr, order)
    gather(indptr, targets, weights, order, new_indptr, new_targets, new_weights)
    relabel(new_targets, rank)
    return order, starts, new_indptr, new_targets, new_weights


@kernel
def breadth_first(indptr: Array, targets: Array, order: Array, rank: Array, found: int) -> Array:
    """Number vertices so that components are ranges and neighbours are near in memory.

    ``order`` gets the old number of each new vertex. ``rank``, which is -1 so far, gets each old
    vertex's place in its component, so that a slice of the new rows is a graph. The first ``found``
    are one component that is done already. Returns where each component starts.
    """
    n = len(indptr) - 1
    starts = np.empty(n - found + 2, np.int64)
    starts[0] = 0
    components = 1 if found else 0
    for root in range(n):
        if rank[root] >= 0:
            continue
        head = base = found
        starts[components] = base
        components += 1
        rank[root] = 0
        order[found] = root
        found += 1
        while head < found:
            u = order[head]
            for arc in range(indptr[u], indptr[u + 1]):
                v = np.uint32(targets[np.uint64(arc)])
                if rank[v] < 0:
                    rank[v] = found - base
                    order[found] = v
                    found += 1
            head += 1
    starts[components] = n
    return starts[: components + 1].copy()


def reordered(indptr: Array, order: Array) -> Array:
    """Where the rows start once they stand in ``order``."""
    starts = np.zeros(len(order) + 1, np.int64)

    def measure(part: slice) -> None:
        old = order[part].astype(np.int64)
        starts[1:][part] = indptr[1:][old] - indptr[old]

    in_parallel(measure, slices(len(order), 1 << 19), 1 << 19)
    return np.cumsum(starts, out=starts)


@kernel
def gather(
    indptr: Array,
    targets: Array,
    weights: Array,
    chosen: Array,
    starts: Array,
    to: Array,
    to_weights: Array,
) -> None:
    """Copy each of the ``chosen`` rows to its start. ``weights`` may be empty, for none."""
    for i, u in enumerate(chosen):
        at = np.uint64(starts[i])
        for arc in range(np.uint64(indptr[u]), np.uint64(indptr[u + 1])):
            to[at] = targets[arc]
            if len(weights):
                to_weights[at] = weights[arc]
            at += np.uint64(1)


@kernel
def drop(indptr: Array, targets: Array, weights: Array, gone: Array) -> None:
    """Empty the rows that are ``gone``, and slide the others together."""
    at = begin = np.uint64(0)
    for u in range(len(gone)):
        end = np.uint64(indptr[u + 1])
        if not gone[u]:
            for arc in range(begin, end):
                targets[at] = targets[arc]
                if len(weights):
                    weights[at] = weights[arc]
                at += np.uint64(1)
        indptr[u + 1], begin = at, end


@kernel
def sift(
    indptr: Array, targets: Array, weights: Array, own: Array, other: Array, degrees: Array
) -> tuple[Array, Array]:
    """The arcs from u to v that weigh at most ``own[u] + other[v]``. It also counts each row's.

    ``other`` is empty if it is all 0.
    """
    begin, end = indptr[0], indptr[-1]
    kept_targets, kept_weights = (
        np.empty_like(targets[begin:end]),
        np.empty_like(weights[begin:end]),
    )
    size = np.uint64(0)
    for u in range(len(degrees)):
        before = size
        for arc in range(np.uint64(indptr[u]), np.uint64(indptr[u + 1])):
            limit = own[u]
            if len(other):
                prefetch(other, targets[min(arc + np.uint64(2 * AHEAD), np.uint64(end - 1))])
                limit += other[np.uint32(targets[arc])]
            kept_targets[size], kept_weights[size] = targets[arc], weights[arc]
            size += np.uint64(weights[arc] <= limit)  # no branch: it would be a guess
        degrees[u] = size - before
    return kept_targets[:size], kept_weights[:size]


@kernel
def relabel(targets: Array, rank: Array) -> None:
    for arc in range(len(targets)):
        targets[arc] = rank[np.uint32(targets[arc])]


@kernel
def weight_summary(weights: Array) -> tuple[float, float, float, bool]:
    """The least positive and the greatest weight, their sum, and whether all are whole."""
    positive = np.inf
    greatest = total = 0.0
    whole = True
    for w in weights:
        positive = min(positive, w if w > 0 else np.inf)
        greatest = max(greatest, w)
        total += w
        whole &= w == np.floor(w)
    return positive, greatest, total, whole


def octaves(weights: Array) -> list[tuple[int, int]]:
    """For each integer p, how many weights are from 2^p to below 2^(p + 1), if any are."""
    counts = _by_exponent(weights).tolist()
    counts = [(exponent - 1023, count) for exponent, count in enumerate(counts) if count]
    return [(-1074 if power == -1023 else power, count) for power, count in counts]  # subnormal


@kernel
def _by_exponent(weights: Array) -> Array:
    counts = np.zeros(2048, np.int64)
    for w in weights:
        if w > 0:
            counts[np.float64(w).view(np.uint64) >> np.uint64(52)] += 1
    return counts


@kernel
def lightest_arcs(rows: tuple[Array, Array, Array], keys: Array, keep: int, group: Array) -> Array:
    """Mark the ``keep`` least arcs of each row, ordered by weight and then by the target's key.

    Unless ``group`` is empty, only the arcs between two groups count.
    """
    indptr, targets, weights = rows
    chosen = np.zeros(len(weights), np.bool_)
    best = np.empty(keep + 1, np.int64)
    for u in range(len(indptr) - 1):
        held = 0
        for arc in range(indptr[u], indptr[u + 1]):
            if len(group) and group[u] == group[targets[arc]]:
                continue
            at, rank = held, (weights[arc], keys[targets[arc]])
            while at > 0 and rank < (weights[best[at - 1]], keys[targets[best[at - 1]]]):
                best[at] = best[at - 1]
                at -= 1
            best[at] = arc
            held = min(held + 1, keep)
        for at in range(held):
            chosen[best[at]] = True
    return chosen


@kernel
def induced(indptr: Array, targets: Array, weights: Array, members: Array, rank: Array) -> Array:
    """Keep, in place, the arcs among the ordered ``members``, whose ``rank`` is not negative.

    Returns the new starts of the rows. ``weights`` may be empty.
    """
    starts = np.zeros(len(members) + 1, np.int64)
    kept = 0
    for i, u in enumerate(members):
        for arc in range(indptr[u], indptr[u + 1]):
            if rank[targets[arc]] >= 0:
                targets[kept] = rank[targets[arc]]
                if len(weights):
                    weights[kept] = weights[arc]
                kept += 1
        starts[i + 1] = kept
    return starts
