"""Recipes that make a graph from another, each on arrays and as column expressions."""

from __future__ import annotations

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from vertexprog.errors import InputError
from vertexprog.graph.checksums import BITS, CHECKSUM, checked, distinct_ids
from vertexprog.graph.direction import follows_arcs, settled
from vertexprog.graph.edges import Direction, Reading, ReadOptions, SparkEdges
from vertexprog.graph.names import Names
from vertexprog.graph.numbering import distinct_keys
from vertexprog.graph.stream import BATCH, Batch, EdgeStream, Part, Size, Watch
from vertexprog.graph.synthetic import Recipe, unit_weight, unit_weights
from vertexprog.kernels.threads import slices
from vertexprog.runtime import checks
from vertexprog.runtime.arrays import Array


@dataclass(frozen=True)
class Derived(Recipe, ABC):
    """``graph`` is anything that a user may give. The methods get its edges, or their number."""

    graph: Any

    def options_for(self, options: ReadOptions) -> ReadOptions:
        """How to read ``graph``."""
        return options

    def size(self, base: Size) -> Size:
        """What can be told of it before it is made, erring on the small side."""
        return Size(base.records)

    @abstractmethod
    def stream(self, base: EdgeStream, watch: Watch, directed: bool | None) -> EdgeStream: ...

    @abstractmethod
    def on_spark(self, base: SparkEdges, directed: bool | None) -> SparkEdges: ...


@dataclass(frozen=True)
class Roads(Derived):
    """It is the network that is directed or not. Among arcs, a rung is one each way."""

    layers: int

    def __post_init__(self) -> None:
        checks.whole("the size of roads", self.layers, 1, 2**31)

    def size(self, base: Size) -> Size:
        return Size(base.records * self.layers)

    def _check(self, names: Names, least: int, greatest: int) -> None:
        if type(names) is not Names:
            raise InputError("roads needs a network whose ids are integers")
        if max(-least, greatest + 1) * self.layers >= 2**63:
            raise InputError(f"roads: the network's ids times {self.layers} do not fit in 64 bits")

    def stream(self, base: EdgeStream, watch: Watch, directed: bool | None) -> EdgeStream:
        layers, keys = int(self.layers), distinct_keys(base, watch)
        least, greatest = int(keys[0]), int(keys[-1])
        self._check(base.names, least, greatest)
        reading = around("roads", base.reading if directed else settled(base, watch))
        ways = _rung_ways(reading, directed)
        records = base.records * layers + ways * len(keys) * (layers - 1)
        watch.expect(Size(records, len(keys) * layers))
        step = max(1, BATCH // layers)

        def copies(ids: Array, count: int) -> Array:
            return (ids.astype(np.int64)[:, None] * layers + np.arange(count)).ravel()

        def layered(part: Part, weighted: bool) -> Iterator[Batch]:
            for batch in part(weighted):
                for src, dst, weight in batch.cut(step):
                    repeated = None if weight is None else np.repeat(weight, layers)
                    yield Batch(copies(src, layers), copies(dst, layers), repeated)

        def rungs(weighted: bool) -> Iterator[Batch]:
            for some in slices(len(keys) if layers > 1 else 0, step):
                low = copies(keys[some], layers - 1)
                weight = np.ones(len(low)) if base.reading.weighted else None
                yield from (Batch(low, low + 1, weight), Batch(low + 1, low, weight))[:ways]

        parts: list[Part] = [*(partial(layered, part) for part in base.parts), rungs]
        span = least * layers, (greatest + 1) * layers - 1
        vertices = base.vertices if layers == 1 else None
        return EdgeStream(parts, records, span, vertices, Names(), reading)

    def on_spark(self, base: SparkEdges, directed: bool | None) -> SparkEdges:
        layers = int(self.layers)
        keys = distinct_ids(base.edges, base.vertices)
        own = f"shiftrightunsigned(xxhash64(id), {64 - BITS})"
        totals = "count(id)", "min(id)", "max(id)", f"sum({own})"
        count, least, greatest, of_keys = checked(keys, 2 * base.checksum, *totals)
        self._check(base.names, least, greatest)
        # One copy of each edge carries its checksum, and one rung of each vertex carries another.
        layer = f"explode(sequence(0L, {layers - 1}L)) AS layer"
        copies = base.edges.selectExpr("*", layer).selectExpr(
            f"src * {layers} + layer AS src",
            f"dst * {layers} + layer AS dst",
            "weight",
            f"IF(layer = 0, {CHECKSUM}, 0L) AS {CHECKSUM}",
        )
        rungs = keys.selectExpr("id", layer).where("layer > 0")
        top = f"id * {layers} + layer"
        rungs = rungs.selectExpr(f"{top} - 1", top, "1.0D", f"IF(layer = 1, {own}, 0L)")
        reading = around("roads", base.reading if directed else settled(base))
        if (ways := _rung_ways(reading, directed)) > 1:
            rungs = rungs.union(rungs.toDF("a", "b", "w", "c").selectExpr("b", "a", "w", "0L"))
        if layers == 1:
            return replace(base, reading=reading)
        records, checksum = (
            base.records * layers + ways * count * (layers - 1),
            base.edge_checksum + of_keys,
        )
        edges = copies.union(rungs)
        return SparkEdges(edges, None, records, Names(), reading, checksum, 0, base.unchanging)


@dataclass(frozen=True)
class Uniform(Derived):
    """Engines give other keys to ids that are no integers, so those are hashed by their text."""

    seed: int

    def __post_init__(self) -> None:
        checks.whole("--seed", self.seed, -(2**63))

    def options_for(self, options: ReadOptions) -> ReadOptions:
        if options.unweighted or options.weight is not None:
            raise InputError("uniform makes the weights: --weight and --unweighted do not apply")
        return replace(options, unweighted=True)

    def stream(self, base: EdgeStream, watch: Watch, directed: bool | None) -> EdgeStream:
        hashes = None
        if type(base.names) is not Names and base.records:
            ids = base.names.column(np.arange(base.span[1] + 1)).to_pylist()
            digests = (hashlib.sha256(str(vertex).encode()).hexdigest() for vertex in ids)
            hashes = np.array([int(digest[:15], 16) for digest in digests], np.int64)

        def weighed(part: Part, weighted: bool) -> Iterator[Batch]:
            for src, dst, _ in part(False):
                ends = (e.astype(np.int64) if hashes is None else hashes[e] for e in (src, dst))
                yield Batch(src, dst, unit_weights(self.seed, *ends) if weighted else None)

        reading = replace(around("uniform", base.reading), weighted=True)
        return replace(base, parts=[partial(weighed, part) for part in base.parts], reading=reading)

    def on_spark(self, base: SparkEdges, directed: bool | None) -> SparkEdges:
        from pyspark.sql import functions as F

        edges, ends = base.edges, [F.col("src"), F.col("dst")]
        if type(base.names) is not Names:
            edges = base.names.restore(edges.selectExpr("*", "src AS a", "dst AS b"), ["a", "b"])
            digest = "CAST(conv(left(sha2(CAST({} AS string), 256), 15), 16, 10) AS long)"
            ends = [F.expr(digest.format(end)) for end in "ab"]
        edges = edges.select("src", "dst", unit_weight(self.seed, *ends).alias("weight"), CHECKSUM)
        return replace(
            base, edges=edges, reading=replace(around("uniform", base.reading), weighted=True)
        )


def _rung_ways(reading: Reading, directed: bool | None) -> int:
    arcs = follows_arcs(reading, directed) and reading.direction is not Direction.UNDIRECTED
    return 2 if arcs else 1


def around(name: str, inner: Reading) -> Reading:
    return replace(inner, format=f"{name} of {inner.format}")
