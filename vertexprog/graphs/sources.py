"""Whatever a user may give as a graph: something to read, a recipe, or a recipe's spec.

The recipes that are made from another such graph are here too.
"""

from __future__ import annotations

import hashlib
import os
import re
import sys
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from vertexprog import checks
from vertexprog.arrays import Array
from vertexprog.errors import InputError
from vertexprog.graphs import read
from vertexprog.graphs.edges import EdgeList, Reading, ReadOptions, SparkEdges
from vertexprog.graphs.files import find_files, local_path
from vertexprog.graphs.names import Names
from vertexprog.graphs.synthetic import (
    Mesh,
    Recipe,
    Rmat,
    TwoWeightMesh,
    must_fit,
    unit_weight,
    unit_weights,
)
from vertexprog.spark.session import is_submitted

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

SPECS = "mesh:S, two-weight-mesh:S, rmat:S, roads:S:GRAPH or uniform:GRAPH"
SIZED = {kind.name: kind for kind in (Mesh, TwoWeightMesh, Rmat)}


def resolved(source: Any, seed: int) -> Any:
    """The recipe that a spec stands for; anything else as it is. A final ``@N`` fixes the seed."""
    if isinstance(source, Roads):
        return replace(source, network=resolved(source.network, seed))
    if isinstance(source, Uniform):
        return replace(source, graph=resolved(source.graph, source.seed))
    if not isinstance(source, str) or os.path.lexists(source):
        return source
    name, colon, rest = source.partition(":")
    if not colon or name not in (*SIZED, "roads", "uniform"):
        return source
    if (pinned := re.fullmatch(r"(.*)@(-?[0-9]{1,19})", rest)) and not os.path.lexists(rest):
        rest, seed = pinned[1], int(pinned[2])
    if name == "uniform" and rest:
        return Uniform(resolved(rest, seed), seed)
    size, colon, network = rest.partition(":")
    if re.fullmatch(r"-?[0-9]{1,19}", size):
        if name == "roads" and network:
            return Roads(int(size), resolved(network, seed))
        if name in SIZED and not colon:
            return SIZED[name](int(size), seed)
    raise InputError(f"{source!r} is no file, and no spec: the specs are {SPECS}")


def needs_spark(source: Any, options: ReadOptions) -> bool:
    """Whether only Spark can get at ``source``."""
    if isinstance(source, Roads | Uniform):
        return needs_spark(source.network if isinstance(source, Roads) else source.graph, options)
    return not isinstance(source, Recipe) and read.needs_spark(source, options)


def check_exists(source: Any) -> None:
    """Raise if ``source`` is a path that would be local to a session of ours, and is not there."""
    path = read.path_of(source)
    if path not in (None, "-") and "pyspark" not in sys.modules and not is_submitted():
        assert path is not None
        find_files(local_path(path) or path)


def estimate_records(source: Any, options: ReadOptions) -> int | None:
    if isinstance(source, Recipe):
        return source.records(options)
    return read.estimate_records(source, options)


def in_memory(source: Any, options: ReadOptions) -> EdgeList:
    if isinstance(source, Recipe):
        return source.in_memory(options)
    return read.read_local(source, options)


def on_spark(spark: SparkSession, source: Any, options: ReadOptions) -> SparkEdges:
    if isinstance(source, Recipe):
        return source.on_spark(spark, options)
    from vertexprog.graphs.spark_read import read_spark

    return read_spark(spark, source, options)


@dataclass(frozen=True)
class Roads(Recipe):
    layers: int
    network: Any

    def __post_init__(self) -> None:
        checks.whole("the size of roads", self.layers, 1, 2**31)

    def records(self, options: ReadOptions) -> int | None:
        base = estimate_records(self.network, options)
        return None if base is None else 2 * base * self.layers

    def _check(self, names: Names, least: int, greatest: int) -> None:
        if type(names) is not Names:
            raise InputError("roads needs a network whose ids are integers")
        if max(-least, greatest + 1) * self.layers >= 2**63:
            raise InputError(f"roads: the network's ids times {self.layers} do not fit in 64 bits")

    def in_memory(self, options: ReadOptions) -> EdgeList:
        base, layers = in_memory(self.network, options), int(self.layers)
        declared = [] if base.vertices is None else [base.vertices]
        keys = np.unique(np.concatenate([base.src, base.dst, *declared]))
        self._check(base.names, int(keys[0]), int(keys[-1]))
        must_fit(len(base.src) * layers + len(keys) * (layers - 1))

        def copies(ids: Array, count: int) -> Array:
            return (ids.astype(np.int64)[:, None] * layers + np.arange(count)).ravel()

        rungs = copies(keys, layers - 1)
        src = np.concatenate([copies(base.src, layers), rungs])
        dst = np.concatenate([copies(base.dst, layers), rungs + 1])
        weight = None
        if base.weight is not None:
            weight = np.concatenate([np.repeat(base.weight, layers), np.ones(len(rungs))])
        vertices = base.vertices if layers == 1 else None
        return EdgeList(src, dst, weight, vertices, Names(), _around("roads", base.reading))

    def on_spark(self, spark: SparkSession, options: ReadOptions) -> SparkEdges:
        base, layers = on_spark(spark, self.network, options), int(self.layers)
        keys = base.edges.selectExpr("explode(array(src, dst)) AS id")
        keys = (keys if base.vertices is None else keys.union(base.vertices)).distinct()
        count, least, greatest = keys.selectExpr("count(id)", "min(id)", "max(id)").collect()[0]
        self._check(base.names, least, greatest)
        layer = f"explode(sequence(0L, {layers - 1}L)) AS layer"
        copies = base.edges.selectExpr("*", layer).selectExpr(
            f"src * {layers} + layer AS src", f"dst * {layers} + layer AS dst", "weight"
        )
        rungs = keys.selectExpr("id", layer).where("layer > 0")
        rungs = rungs.selectExpr(f"id * {layers} + layer - 1", f"id * {layers} + layer", "1.0D")
        records = base.records * layers + count * (layers - 1)
        vertices = base.vertices if layers == 1 else None
        reading = _around("roads", base.reading)
        return SparkEdges(copies.union(rungs), vertices, records, Names(), reading)


@dataclass(frozen=True)
class Uniform(Recipe):
    """Engines give other keys to ids that are no integers, so those are hashed by their text."""

    graph: Any
    seed: int

    def __post_init__(self) -> None:
        checks.whole("--seed", self.seed, -(2**63))

    def records(self, options: ReadOptions) -> int | None:
        return estimate_records(self.graph, self._bare(options))

    @staticmethod
    def _bare(options: ReadOptions) -> ReadOptions:
        if options.unweighted or options.weight is not None:
            raise InputError("uniform makes the weights: --weight and --unweighted do not apply")
        return replace(options, unweighted=True)

    def in_memory(self, options: ReadOptions) -> EdgeList:
        base = in_memory(self.graph, self._bare(options))
        src, dst = base.src.astype(np.int64), base.dst.astype(np.int64)
        if type(base.names) is not Names and len(src):
            ids = base.names.column(np.arange(max(src.max(), dst.max()) + 1)).to_pylist()
            digests = (hashlib.sha256(str(vertex).encode()).hexdigest() for vertex in ids)
            hashes = np.array([int(digest[:15], 16) for digest in digests], np.int64)
            src, dst = hashes[src], hashes[dst]
        reading = replace(_around("uniform", base.reading), weighted=True)
        return replace(base, weight=unit_weights(self.seed, src, dst), reading=reading)

    def on_spark(self, spark: SparkSession, options: ReadOptions) -> SparkEdges:
        from pyspark.sql import functions as F

        base = on_spark(spark, self.graph, self._bare(options))
        edges, ends = base.edges, [F.col("src"), F.col("dst")]
        if type(base.names) is not Names:
            edges = base.names.restore(edges.selectExpr("*", "src AS a", "dst AS b"), ["a", "b"])
            digest = "CAST(conv(left(sha2(CAST({} AS string), 256), 15), 16, 10) AS long)"
            ends = [F.expr(digest.format(end)) for end in "ab"]
        edges = edges.select("src", "dst", unit_weight(self.seed, *ends).alias("weight"))
        return replace(
            base, edges=edges, reading=replace(_around("uniform", base.reading), weighted=True)
        )


def _around(name: str, inner: Reading) -> Reading:
    return replace(inner, format=f"{name} of {inner.format}")
