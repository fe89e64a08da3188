"""Edges that can be gone through again and again, a batch at a time, without being held."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from vertexprog.errors import InputError
from vertexprog.graph.edges import EdgeList, Reading
from vertexprog.graph.names import Names
from vertexprog.kernels.threads import in_steps, slices, threads
from vertexprog.runtime.arrays import Array

BATCH = 1 << 16  # records: with their temporaries, they stay in the cache


class Batch(NamedTuple):
    """Some records, as in ``EdgeList``."""

    src: Array
    dst: Array
    weight: Array | None

    def cut(self, step: int) -> Iterator[Batch]:
        for part in slices(len(self.src), step):
            weight = None if self.weight is None else self.weight[part]
            yield Batch(self.src[part], self.dst[part], weight)


# Gives the same batches at every call. If its argument is false, it may leave the weights out.
Part = Callable[[bool], Iterable[Batch]]


class Size(NamedTuple):
    """What is known of a graph before it is built. What is not known counts as 0."""

    records: int
    vertices: int = 0
    weight_bytes: int = 0  # of one weight
    id_bytes: int = 0  # of all the distinct ids, if they are no integers


class Watch:
    """An observer of reading and building, which may stop them by raising. This one never does."""

    def begin(self, activity: str) -> None:
        """A new step starts."""

    def advance(self, done: int, total: int | None) -> None:
        """The step has finished ``done`` of its ``total`` records or arcs."""

    def expect(self, size: Size) -> None:
        """The graph turns out to be at least this large."""

    def reserve(self, size: int) -> None:
        """The caller is about to allocate ``size`` more bytes."""

    def needs_disk(self, memory: int, files: int) -> bool:
        """Whether arcs go to ``files`` of so many bytes, rather than take so much ``memory``."""
        return False


UNWATCHED = Watch()


def changed() -> InputError:
    return InputError("the graph changed while it was being read; save it first")


@dataclass
class EdgeStream:
    """The same as ``EdgeList``, in parts that threads may read at the same time."""

    parts: Sequence[Part]
    records: int
    span: tuple[int, int]  # no end is below the first key or above the second
    vertices: Array | None
    names: Names
    reading: Reading

    @classmethod
    def of(cls, edges: EdgeList) -> EdgeStream:
        whole = Batch(edges.src, edges.dst, edges.weight)
        parts = [partial(_held, batch) for batch in whole.cut(BATCH)]
        span = span_of(edges.src, edges.dst)
        return cls(parts, len(edges.src), span, edges.vertices, edges.names, edges.reading)

    def mapped(self, change: Callable[[Batch], Batch], span: tuple[int, int]) -> EdgeStream:
        """The same records under other keys."""

        def changed_part(part: Part, weighted: bool) -> Iterable[Batch]:
            return map(change, part(weighted))

        return replace(self, parts=[partial(changed_part, part) for part in self.parts], span=span)

    def lanes(self) -> list[Sequence[Part]]:
        """Runs of parts, a few for each thread."""
        step = -(-len(self.parts) // (8 * threads())) or 1
        return [self.parts[run] for run in slices(len(self.parts), step)]

    def scan(
        self,
        visit: Callable[[int, Batch], object],
        watch: Watch = UNWATCHED,
        weighted: Callable[[], bool] = lambda: False,
    ) -> None:
        """One pass on all cores. ``visit`` gets each lane's number, and its batches in order.

        ``weighted`` is asked, part by part, whether the weights are still wanted.
        """

        def steps(number: int, lane: Sequence[Part]) -> Iterator[int]:
            for part in lane:
                for batch in part(weighted()):
                    visit(number, batch)
                    yield len(batch.src)

        tasks = [steps(number, lane) for number, lane in enumerate(self.lanes())]
        in_steps(tasks, self.records, lambda done: watch.advance(done, self.records))

    def collected(self, watch: Watch = UNWATCHED) -> EdgeList:
        """All of it in memory, in order."""
        narrow = self.span[0] >= -(2**31) and self.span[1] < 2**31
        weighted = self.reading.weighted
        watch.reserve(self.records * ((8 if narrow else 16) + 8 * weighted))
        src, dst = (np.empty(self.records, np.int32 if narrow else np.int64) for _ in range(2))
        weight = np.empty(self.records) if weighted else None
        done = 0
        for batch in (batch for part in self.parts for batch in part(True)):
            at = slice(done, done := done + len(batch.src))
            low, high = span_of(batch.src, batch.dst)
            if done > self.records or (low <= high and (low < self.span[0] or high > self.span[1])):
                raise changed()
            src[at], dst[at] = batch.src, batch.dst
            if weight is not None:
                weight[at] = batch.weight
            watch.advance(done, self.records)
        if done < self.records:
            raise changed()
        return EdgeList(src, dst, weight, self.vertices, self.names, self.reading)


def _held(batch: Batch, weighted: bool) -> Iterable[Batch]:
    return [batch]


def span_of(*columns: Array) -> tuple[int, int]:
    """The least and the greatest key; (0, -1) if there is none."""
    return joined_spans((int(keys.min()), int(keys.max())) for keys in columns if len(keys))


def joined_spans(spans: Iterable[tuple[int, int]]) -> tuple[int, int]:
    real = [span for span in spans if span[0] <= span[1]]
    return min((low for low, _ in real), default=0), max((high for _, high in real), default=-1)
