"""Building the CSR from a stream of edges, in two passes over the stream and on all cores.

A *bin* holds the arcs of a range of sources (see ``kernels.bins``), and a *lane* is a stretch of
the stream that is read in order. The first pass counts the arcs that each lane has for each bin,
and finds the type of the weights. The counts give every lane a place of its own in every bin, so
the second pass writes with no lock, and the CSR comes out the same on any number of cores.

On disk the steps are the same, and so is the CSR. There a lane first gathers many arcs by bin in
memory, so that it writes long runs. Sorting then goes through the files once, from start to end.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import Enum

import numpy as np

from vertexprog.graph.csr import CSR, Graph
from vertexprog.graph.numbering import Slots, numbering, ranks
from vertexprog.graph.stream import UNWATCHED, Batch, EdgeStream, Watch, changed
from vertexprog.kernels import bins, csr
from vertexprog.kernels.threads import in_order, in_steps, slices, threads
from vertexprog.runtime import disk
from vertexprog.runtime.arrays import Array, move

NARROW_FROM = 1 << 20  # records; on fewer, compiling the kernels for another type does not pay
BINS = 512
BIN_ARCS = 1 << 15  # a smaller bin is not worth a call
STEP = 1 << 22  # arcs between two looks at the clock
MOST_HELD = 1 << 23  # records that a lane gathers before it writes them to the disk
SLOT_BYTES = 26  # a mark, a degree, a rank, a key, a row's start, and their temporaries
WHOLE_TYPES = (np.uint8, np.uint16, np.uint32)

Columns = tuple[Array, Array, Array]  # the low bits of the sources, the targets, the weights


class Arcs(Enum):
    """What a record from u to v becomes."""

    BOTH = "both"
    FORWARD = "forward"  # an arc in u's row


def peak_bytes(arcs: int, slots: int, weight_bytes: int) -> int:
    """The memory that ``build`` needs, not counting the bins that are being sorted."""
    return arcs * (6 + weight_bytes) + slots * SLOT_BYTES


def file_bytes(arcs: int, weight_bytes: int) -> int:
    """The disk that ``build`` needs, if the arcs go there."""
    return peak_bytes(arcs, 0, weight_bytes)


def build(
    edges: EdgeStream, watch: Watch = UNWATCHED, arcs: Arcs = Arcs.BOTH, wide: bool = False
) -> Graph:
    """Drop loops, and keep the lightest of parallel arcs. If ``wide``, store float64 weights."""
    builder = _Builder(edges, watch, numbering(edges, watch), arcs)
    seen = Weights(narrow=edges.records >= NARROW_FROM and not wide)
    counts, present, loops = builder.count(seen)
    kind = seen.type()
    binned = builder.place(counts, kind, present)
    degrees = builder.sort(binned, present)
    targets, weights = binned.targets, binned.weights
    del binned

    present |= degrees > 0
    indptr = np.zeros(np.count_nonzero(present) + 1, np.int64)
    np.cumsum(degrees[present], out=indptr[1:])
    del degrees
    if not (present.all() or disk.holds(targets)):
        relabel(targets, ranks(present), watch)
    if kind is None:
        weights = seen.repeated(len(targets))
        if wide:
            on_disk = disk.holds(targets) or watch.needs_disk(weights.nbytes, weights.nbytes)
            repeated, weights = weights, (disk.empty if on_disk else np.empty)(len(weights), float)
            weights[:] = repeated
    kept = len(targets) // 2 if arcs is Arcs.BOTH else len(targets)
    keys = builder.slots.keys(present)
    duplicates = edges.records - loops - kept
    return Graph(keys, CSR(indptr, targets, weights), loops, duplicates, arcs is Arcs.FORWARD)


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
        return self.slots.of(batch.src), self.slots.of(batch.dst)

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
        self._unread = records  # by lane, in the second pass
        return counts, present, sum(loops)

    def place(self, counts: Array, kind: np.dtype | None, present: Array) -> _Binned:
        """Write each arc into its bin. On disk, it also marks the sources as ``present``."""
        sizes = counts.sum(axis=0)
        starts = np.concatenate([[0], np.cumsum(sizes)])
        limits = starts[:-1] + np.cumsum(counts, axis=0)
        cursors = limits - counts
        total, weight_bytes = int(starts[-1]), 0 if kind is None else kind.itemsize
        # The largest bins may be sorted at once. A row that fills one needs a hash table as well.
        largest = np.sort(sizes)[::-1][: threads()]
        tables = 32 * np.minimum(largest, self.slots.count).sum()
        sorting = int(largest.sum() * (4 + weight_bytes) + tables)
        memory = peak_bytes(total, self.slots.count, weight_bytes) + sorting
        on_disk = self.watch.needs_disk(memory, file_bytes(total, weight_bytes))
        into = _columns(total, kind, disk.empty if on_disk else np.empty)
        held: list[list[Columns]] = [[] for _ in counts]  # by lane, on their way to the disk
        most_held = min(MOST_HELD, disk.buffer_arcs() // (4 * threads())) if on_disk else 0

        def visit(lane: int, batch: Batch) -> None:
            weight = np.empty(0)
            if kind is not None:
                assert batch.weight is not None
                weight = (batch.weight + 0.0).astype(kind, copy=False)  # clears a minus zero
            records = *self._ends(batch), weight
            if on_disk:
                held[lane].append(records)
                self._unread[lane] -= len(batch.src)
                if self._unread[lane] <= 0 or sum(len(one[0]) for one in held[lane]) >= most_held:
                    self._write(held[lane], cursors[lane], limits[lane], into, present)
            elif not bins.place(
                *records, self.both, self.shift, cursors[lane], limits[lane], *into
            ):
                raise changed()

        self.watch.begin("placing the edges" + " on disk" * on_disk)
        self.edges.scan(visit, self.watch, lambda: kind is not None)
        if (cursors != limits).any():
            raise changed()
        return _Binned(starts.tolist(), *into)

    def _write(
        self, batches: list[Columns], cursors: Array, limits: Array, into: Columns, present: Array
    ) -> None:
        """Empty the list into the bins on disk, as one run for each bin."""
        sizes = np.zeros_like(cursors)
        for src, dst, _ in batches:
            bins.count(src, dst, self.both, self.shift, sizes, present)
        if (cursors + sizes > limits).any():
            raise changed()
        ends = np.cumsum(sizes)
        places = ends - sizes
        runs = _columns(ends[-1], into[2].dtype if len(into[2]) else None, np.empty)
        while batches:
            bins.place(*batches.pop(0), self.both, self.shift, places, ends, *runs)
        for number in np.flatnonzero(sizes).tolist():
            size, end, at = sizes[number], ends[number], cursors[number]
            present[number << self.shift :][runs[0][end - size : end]] = True
            for column, run in zip(into, runs, strict=True):
                column[at : at + size] = run[end - size : end]
        cursors += sizes

    def sort(self, binned: _Binned, present: Array) -> Array:
        """Sort each bin by source, close the gaps that parallel arcs leave, and return degrees.

        On disk, a bin's targets also get their final numbers while it is in memory.
        """
        starts, count = binned.starts, self.slots.count
        degrees = np.zeros(count, np.int32)
        rank = ranks(present) if disk.holds(binned.targets) and not present.all() else None

        def sort_bin(number: int) -> int:
            arcs = slice(starts[number], starts[number + 1])
            own = degrees[number << self.shift : (number + 1) << self.shift]
            targets, weights = binned.targets[arcs], binned.weights[arcs]
            spare = np.empty_like(targets), np.empty_like(weights)
            kept = bins.sort(binned.lows[arcs], targets, weights, own, *spare, count)
            if rank is not None:
                csr.relabel(targets[:kept], rank)
            return kept

        self.watch.begin("sorting the arcs")
        at = 0
        for number, kept in enumerate(in_order(sort_bin, range(len(starts) - 1))):
            for column in (binned.targets, binned.weights):
                move(column, starts[number], at, kept if len(column) else 0)
            at += kept
            self.watch.advance(starts[number + 1], starts[-1])
        binned.lows = np.empty(0, np.uint16)
        binned.targets = disk.shortened(binned.targets, at)
        binned.weights = disk.shortened(binned.weights, min(at, len(binned.weights)))
        return degrees


def _columns(arcs: int, kind: np.dtype | None, empty: Callable[..., Array]) -> Columns:
    weights = np.empty(0) if kind is None else empty(arcs, kind)
    return empty(arcs, np.uint16), empty(arcs, np.int32), weights
