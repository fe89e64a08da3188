"""Taking a graph's records another way: weights as strengths, or arcs against their direction."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from vertexprog.errors import InputError
from vertexprog.graph.checksums import CHECKSUM, checked
from vertexprog.graph.derived import Derived, around
from vertexprog.graph.edges import Direction, Reading, SparkEdges
from vertexprog.graph.stream import Batch, EdgeStream, Part, Size, Watch
from vertexprog.runtime.arrays import Array

WEAKEST = sys.float_info.min  # the inverse of a smaller strength may overflow
TOO_WEAK = f"a strength is above 0 and below {WEAKEST:.0e}; multiply the weights by a constant"
UNDECLARED = (
    "--reverse goes against the arcs, and the input declares none. Add --directed if each row is "
    "an arc, or else drop --reverse"
)


@dataclass(frozen=True)
class Strengths(Derived):
    """A length is 1 / weight. A strength of 0 is no edge, and its ends stay as vertices."""

    def size(self, base: Size) -> Size:
        return base

    def _reading(self, base: Reading) -> Reading:
        if not base.weighted:
            raise InputError("--strengths needs weights, and the graph is read without any")
        return around("strengths", base)

    def stream(self, base: EdgeStream, watch: Watch, directed: bool | None) -> EdgeStream:
        reading = self._reading(base.reading)
        ends: list[Array] = [] if base.vertices is None else [base.vertices]
        dropped: list[int] = []

        def find_zeros(_: int, batch: Batch) -> None:
            assert batch.weight is not None
            if len(at := np.flatnonzero(batch.weight < WEAKEST)):
                if batch.weight[at].any():
                    raise InputError(TOO_WEAK)
                ends.append(np.union1d(batch.src[at], batch.dst[at]))
                dropped.append(len(at))

        def lengths(part: Part, weighted: bool) -> Iterator[Batch]:
            for src, dst, weight in part(True):
                assert weight is not None
                if len(at := np.flatnonzero(weight)):
                    yield Batch(src[at], dst[at], 1.0 / weight[at].astype(np.float64))

        base.scan(find_zeros, watch, lambda: True)
        return replace(
            base,
            parts=[partial(lengths, part) for part in base.parts],
            records=base.records - sum(dropped),
            vertices=np.unique(np.concatenate(ends)) if ends else None,
            reading=reading,
        )

    def on_spark(self, base: SparkEdges, directed: bool | None) -> SparkEdges:
        reading = self._reading(base.reading)
        totals = (
            "count_if(weight = 0)",
            f"coalesce(sum(IF(weight = 0, {CHECKSUM}, 0L)), 0L)",
            f"count_if(weight > 0 AND weight < {WEAKEST!r}D)",
        )
        dropped, of_dropped, too_weak = checked(base.edges, base.edge_checksum, *totals)
        if too_weak:
            raise InputError(TOO_WEAK)
        vertices = base.vertices
        if dropped:
            ends = (
                f"inline(array(struct(src AS id, {CHECKSUM}), struct(dst AS id, 0L AS {CHECKSUM})))"
            )
            alone = base.edges.where("weight = 0").selectExpr(ends)
            vertices = alone if vertices is None else vertices.union(alone)
        edges = base.edges.where("weight != 0")
        return replace(
            base,
            edges=edges.selectExpr("src", "dst", "1.0D / weight AS weight", CHECKSUM),
            vertices=vertices,
            records=base.records - dropped,
            reading=reading,
            edge_checksum=base.edge_checksum - of_dropped,
            vertex_checksum=base.vertex_checksum + of_dropped,
        )


@dataclass(frozen=True)
class Reversed(Derived):
    """Each record has its ends exchanged."""

    def size(self, base: Size) -> Size:
        return base

    def _reading(self, base: Reading, directed: bool | None) -> Reading:
        if directed is None and base.direction is Direction.UNSTATED:
            raise InputError(UNDECLARED)
        return around("reverse", base)

    def stream(self, base: EdgeStream, watch: Watch, directed: bool | None) -> EdgeStream:
        turned = base.mapped(lambda batch: Batch(batch.dst, batch.src, batch.weight), base.span)
        return replace(turned, reading=self._reading(base.reading, directed))

    def on_spark(self, base: SparkEdges, directed: bool | None) -> SparkEdges:
        edges = base.edges.selectExpr("dst AS src", "src AS dst", "weight", CHECKSUM)
        return replace(base, edges=edges, reading=self._reading(base.reading, directed))
