"""Building the CSR from a stream of edges, in two passes over the stream and on all cores.

A *bin* holds the arcs of a range of sources (see ``kernels.bins``), and a *lane* is a stretch of
the stream that is read in order. The first pass counts the arcs that each lane has for each bin,
and finds the type of the weights. The counts give every lane a place of its own in every bin, so
the second pass writes with no lock, and the CSR comes out the same on any number of cores.
"""

from __future__ import annotations

import threading
from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum

import numpy as np

from vertexprog.graph.csr import CSR, Graph
from vertexprog.graph.numbering import Slots, numbering, ranks
from vertexprog.graph.stream import UNWATCHED, Batch, EdgeStream, Watch, changed
from vertexprog.kernels import bins, csr
from vertexprog.kernels.threads import in_steps, slices, threads
from vertexprog.runtime.arrays import Array, move

NARROW_FROM = 1 << 20  # records; on fewer, compiling the kernels for another type does not pay
BINS = 512
BIN_ARCS = 1 << 15  # a smaller bin is not worth a call
STEP = 1 << 22  # arcs between two looks at the clock
SLOT_BYTES = 26  # a mark, a degree, a rank, a key, a row's start, and their temporaries
WHOLE_TYPES = (np.uint8, np.uint16, np.uint32)


class Arcs(Enum):
    """What a record from u to v becomes."""

    BOTH = "both"
    FORWARD = "forward"  # an arc in u's row
    BACKWARD = "backward"  # an arc in v's row


def peak_bytes(arcs: int, slots: int, weight_bytes: int) -> int:
    """The memory that ``build`` needs, not counting the bins that are being sorted."""
    return arcs * (6 + weight_bytes) + slots * SLOT_BYTES


def build(
    edges: EdgeStream, watch: Watch = UNWATCHED, arcs: Arcs = Arcs.BOTH, wide: bool = False
) -> Graph:
    """Drop loops, and keep the lightest of parallel arcs. If ``wide``, store float64 weights."""
    builder = _Builder(edges, watch, numbering(edges, watch), arcs)
    seen = Weights(narrow=edges.records >= NARROW_FROM and not wide)
    counts, present, loops = builder.count(seen)
    kind = seen.type()
    binned = builder.place(counts, kind)
    degrees = builder.sort(binned)
    targets, weights = binned.targets, binned.weights
    del binned

    present |= degrees > 0
    indptr = np.zeros(np.count_nonzero(present) + 1, np.int64)
    np.cumsum(degrees[present], out=indptr[1:])
    del degrees
    if not present.all():
        relabel(targets, ranks(present), watch)
    if kind is None:
        watch.reserve(8 * len(targets) * wide)
        weights = np.array(seen.repeated(len(targets))) if wide else seen.repeated(len(targets))
    kept = len(targets) // 2 if arcs is Arcs.BOTH else len(targets)
    keys = builder.slots.keys(present)
    duplicates = edges.records - loops - kept
    return Graph(keys, CSR(indptr, targets, weights), loops, duplicates, arcs is not Arcs.BOTH)


def relabel(targets: Array, rank: Array, watch: Watch) -> None:
    """Give every target its new number, in place."""

    def task(part: slice) -> Iterator[int]:
        csr.relabel(targets[part], rank)
        yield part.stop - part.start

    watch.begin("renumbering")
    tasks = [task(part) for part in slices(len(targets), STEP)]
    in_steps(tasks, len(targets), lambda done: watch.advance(done, len(targets)))


class Weights:
    """Finds the narrowest type that stores all the weights seen so far with no loss."""

    def __init__(self, narrow: bool) -> None:
        """Without ``narrow``, unequal weights stay float64."""
        self.least, self.greatest = np.inf, -np.inf
        self._whole = self._single = narrow
        self._lock = threading.Lock()

    def see(self, weights: Array | None) -> None:
        if weights is None or not len(weights) or not self.undecided():
            return
        least, greatest = float(weights.min()), float(weights.max())
        whole = self._whole and greatest < 2**32 and bool((np.floor(weights) == weights).all())
        with np.errstate(over="ignore", under="ignore"):
            single = self._single and bool((weights.astype(np.float32) == weights).all())
        with self._lock:
            self.least, self.greatest = min(self.least, least), max(self.greatest, greatest)
            self._whole &= whole
            self._single &= single

    def undecided(self) -> bool:
        """Whether more weights could change the type."""
        return self._whole or self._single or self.least >= self.greatest

    def type(self) -> np.dtype | None:
        """The type to store the weights in, or None if they are all equal."""
        if self.least >= self.greatest:
            return None
        if self._whole:
            return np.dtype(next(t for t in WHOLE_TYPES if self.greatest <= np.iinfo(t).max))
        return np.dtype(np.float32 if self._single else np.float64)

    def repeated(self, count: int) -> Array:
        """The one weight, or 1 if none was seen, ``count`` times over the same eight bytes."""
        weight = self.least + 0.0 if self.least == self.greatest else 1.0
        return np.broadcast_to(np.float64(weight), (count,))


@dataclass
class _Binned:
    """The arcs of bin b are ``starts[b]:starts[b + 1]`` of the other arrays."""

    starts: list[int]
    lows: Array
    targets: Array
    weights: Array


class _Builder:
    def __init__(self, edges: EdgeStream, watch: Watch, slots: Slots, arcs: Arcs) -> None:
        self.edges, self.watch, self.slots, self.arcs = edges, watch, slots, arcs
        self.both = arcs is Arcs.BOTH
        wanted = min(BINS, edges.records // BIN_ARCS + 1)
        self.shift = min((max(slots.count - 1, 0) // wanted).bit_length(), bins.MOST_SHIFT)

    def _ends(self, batch: Batch) -> tuple[Array, Array]:
        src, dst = self.slots.of(batch.src), self.slots.of(batch.dst)
        return (dst, src) if self.arcs is Arcs.BACKWARD else (src, dst)

    def count(self, seen: Weights) -> tuple[Array, Array, int]:
        """The arcs by lane and bin, the slots that are vertices even with no arc, and the loops."""
        edges, slots = self.edges, self.slots
        self.watch.begin("counting the edges")
        self.watch.reserve(slots.count)
        present = np.zeros(slots.count, bool)
        if edges.vertices is not None:
            present[slots.of(edges.vertices)] = True
        lanes = len(edges.lanes())
        counts = np.zeros((lanes, -(-slots.count // (1 << self.shift))), np.int64)
        loops, records = [0] * lanes, [0] * lanes

        def visit(lane: int, batch: Batch) -> None:
            seen.see(batch.weight)
            records[lane] += len(batch.src)
            loops[lane] += bins.count(
                *self._ends(batch), self.both, self.shift, counts[lane], present
            )

        edges.scan(visit, self.watch, seen.undecided)
        if sum(records) != edges.records:
            raise changed()
        return counts, present, sum(loops)

    def place(self, counts: Array, kind: np.dtype | None) -> _Binned:
        sizes = counts.sum(axis=0)
        starts = np.concatenate([[0], np.cumsum(sizes)])
        limits = starts[:-1] + np.cumsum(counts, axis=0)
        cursors = limits - counts
        total, weight_bytes = int(starts[-1]), 0 if kind is None else kind.itemsize
        # The largest bins may be sorted at once. A row that fills one needs a hash table as well.
        largest = np.sort(sizes)[::-1][: threads()]
        tables = 32 * np.minimum(largest, self.slots.count).sum()
        sorting = int(largest.sum() * (4 + weight_bytes) + tables)
        self.watch.reserve(peak_bytes(total, self.slots.count, weight_bytes) + sorting)
        lows, targets = np.empty(total, np.uint16), np.empty(total, np.int32)
        weights = np.empty(0) if kind is None else np.empty(total, kind)
        into = lows, targets, weights

        def visit(lane: int, batch: Batch) -> None:
            weight = weights
            if kind is not None:
                assert batch.weight is not None
                weight = (batch.weight + 0.0).astype(kind, copy=False)  # clears a minus zero
            src, dst = self._ends(batch)
            if not bins.place(
                src, dst, weight, self.both, self.shift, cursors[lane], limits[lane], *into
            ):
                raise changed()

        self.watch.begin("placing the edges")
        self.edges.scan(visit, self.watch, lambda: kind is not None)
        if (cursors != limits).any():
            raise changed()
        return _Binned(starts.tolist(), lows, targets, weights)

    def sort(self, binned: _Binned) -> Array:
        """Sort each bin by source, close the gaps that parallel arcs leave, and return degrees."""
        starts, count = binned.starts, self.slots.count
        degrees, kept = np.zeros(count, np.int32), [0] * (len(starts) - 1)

        def task(number: int) -> Iterator[int]:
            arcs = slice(starts[number], starts[number + 1])
            own = degrees[number << self.shift : (number + 1) << self.shift]
            targets, weights = binned.targets[arcs], binned.weights[arcs]
            spare = np.empty_like(targets), np.empty_like(weights)
            kept[number] = bins.sort(binned.lows[arcs], targets, weights, own, *spare, count)
            yield len(targets)

        self.watch.begin("sorting the arcs")
        tasks = [task(number) for number in range(len(kept))]
        in_steps(tasks, starts[-1], lambda done: self.watch.advance(done, starts[-1]))
        binned.lows = np.empty(0, np.uint16)

        def close(column: Array) -> Iterator[int]:
            at = 0
            for start, size in zip(starts, kept, strict=False):
                move(column, start, at, size)
                at += size
                yield size
            column.resize(at, refcheck=False)  # no view of it is left

        columns = [column for column in (binned.targets, binned.weights) if len(column)]
        in_steps(list(map(close, columns)), starts[-1], lambda _: self.watch.advance(1, 1))
        return degrees
