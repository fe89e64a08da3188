"""Checking that a graph fits in this process's memory, again whenever more is known of its size.

Each large step says how much it is about to allocate, and is refused if that much is not free. So
a graph that is too large raises ``TooLarge`` before the operating system kills the process.

If only the arcs are too many, they may go to the disk instead, which is then checked the same way.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from vertexprog.engines.local.sweeper import batch_width
from vertexprog.errors import TooLarge
from vertexprog.graph.building.builder import file_bytes, peak_bytes
from vertexprog.graph.building.renumbering import buffer_arcs
from vertexprog.graph.csr import Graph
from vertexprog.graph.stream import Size, Watch
from vertexprog.runtime import disk
from vertexprog.runtime.memory import address_limit, memory_budget
from vertexprog.runtime.run import Run
from vertexprog.search.diameter.bounding import KEPT_CELLS, MOST_COLUMNS

TRIFLE = 16 << 20  # bytes that are taken without asking
MARGIN = 0.95  # of the free memory
BUFFERED = 4 * disk.LEAST_BUFFER  # the arcs of a graph on disk that the memory must hold at once
VERTEX_BYTES = 16  # a key, and the start of a row


class Work(NamedTuple):
    """What is to be done with a graph."""

    need: Callable[[int, int, int], int]  # bytes beside the CSR, from vertices, arcs, weight bytes
    wide: bool = False  # the weights must be float64


def _searching(vertices: int, arcs: int, weight_bytes: int) -> int:
    """The bytes to renumber or, if more, for the candidate bounds with kept and new sweeps."""
    renumbering = 36 * vertices + buffer_arcs(arcs) * (4 + weight_bytes)
    kept = 8 * min(MOST_COLUMNS * vertices, max(KEPT_CELLS, 2 * vertices))
    sweep = 40 if weight_bytes else 12
    return max(renumbering, kept + vertices * (44 + batch_width(vertices) * sweep))


def _following(vertices: int, arcs: int, weight_bytes: int) -> int:
    """The bytes of the transpose, the strong components, their bounds, and a batch of sweeps."""
    return arcs * (4 + weight_bytes) + vertices * (100 + 2 * batch_width(vertices) * 24)


SEARCHING = Work(_searching)
FOLLOWING = Work(_following)
STEPPING = Work(lambda vertices, arcs, weight_bytes: 120 * vertices)
# At worst, every arc of the graph is an arc of the quotient.
CLUSTERING = Work(lambda vertices, arcs, weight_bytes: 200 * vertices + 13 * arcs, wide=True)
WORKS = {  # by the name of the public function
    **dict.fromkeys(("diameter", "radius", "eccentricities", "distances"), SEARCHING),
    **dict.fromkeys(("components", "closeness"), SEARCHING),
    **dict.fromkeys(("sssp", "lower_bound"), STEPPING),
    "cluster": CLUSTERING,
}


class MemoryGuard(Watch):
    """Refuses what does not fit, and reports progress. With no ``work``, edges are only listed."""

    def __init__(
        self, run: Run, work: Work | None, cautious: bool, may_spill: bool = False
    ) -> None:
        """If it ``may_spill``, arcs that do not fit go to the disk."""
        self._run, self.work, self._cautious = run, work, cautious
        self.may_spill, self.arcs_on_spark = may_spill, False
        self._granted, self.directed, self.on_disk = TRIFLE, False, False

    def follow_arcs(self) -> None:
        """The graph is directed. If no other engine can take it, it may use all that is here."""
        self.work = FOLLOWING if self.work is SEARCHING else self.work
        self.directed = True
        if not self.arcs_on_spark:
            self._cautious, self.may_spill = False, True

    def begin(self, activity: str) -> None:
        self._run.begin(activity)

    def advance(self, done: int, total: int | None) -> None:
        self._run.advance(done, total)

    def expect(self, size: Size) -> None:
        need = self.need(size)
        if need > self._granted:  # a reader asks at every batch
            if self._spills(need):
                self.reserve(self.need(size, on_disk=True))
                disk.check_room(file_bytes(*self._arcs_of(size)))
            else:
                self.reserve(need)
            self._granted = need + TRIFLE

    def _arcs_of(self, size: Size) -> tuple[int, int]:
        """How many arcs a graph has, and the bytes of a weight."""
        wide = self.work is not None and self.work.wide
        return size.records * (1 if self.directed else 2), 8 if wide else size.weight_bytes

    def need(self, size: Size, on_disk: bool = False) -> int:
        """The most bytes of memory that a graph of this size takes at any one time."""
        records, vertices, weight_bytes, id_bytes = size
        if self.work is None:
            return records * (24 + weight_bytes) + id_bytes
        arcs, weight_bytes = self._arcs_of(size)
        arcs = min(arcs, BUFFERED) if on_disk else arcs
        peak = peak_bytes(arcs, vertices, weight_bytes)
        if vertices:
            csr = arcs * (4 + weight_bytes) + vertices * VERTEX_BYTES
            peak = max(peak, csr + self.work.need(vertices, arcs, weight_bytes))
        return peak + id_bytes

    def needs_disk(self, memory: int, files: int) -> bool:
        self.on_disk = self.on_disk or self._spills(memory)
        if self.on_disk:
            disk.check_room(files)
        else:
            self.reserve(memory)
        return self.on_disk

    def reserve_work(self, graph: Graph) -> None:
        """Make room for the work on a graph that is already built, or raise."""
        assert self.work is not None
        arcs, stored = len(graph.csr.targets), graph.csr.stored
        weight_bytes = stored.itemsize if len(stored) else 0
        del stored
        if self.on_disk or self._spills(self.work.need(graph.nodes, arcs, weight_bytes)):
            self.on_disk, arcs = True, min(arcs, BUFFERED)
            graph.csr = graph.csr.moved_to_disk()
        self.reserve(self.work.need(graph.nodes, arcs, weight_bytes))

    def reserve(self, size: int) -> None:
        if size > TRIFLE and size > (free := self._free()):
            raise TooLarge(
                f"the graph needs {_shown(size)} of memory or more, and {_shown(free)} is free here"
            )

    def _free(self) -> int:
        return int(memory_budget(self._cautious) * MARGIN)

    def _spills(self, size: int) -> bool:
        """A mapped file counts against ``ulimit -v`` as memory does."""
        allowed = self.may_spill and self.work is not None
        return allowed and size > TRIFLE and size > self._free() and not address_limit()


def _shown(size: int) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{size / 1e6:.0f} MB"
