"""Whether arcs are followed: as the user says, or else as the input declares.

Arcs are symmetric if, for any two vertices, the lightest arc one way weighs the same as the
lightest arc back. Then no distance changes, however often an arc is repeated. Loops do not count.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from vertexprog.graph.building.builder import Arcs, build
from vertexprog.graph.checksums import CHECKSUM, checked, total
from vertexprog.graph.csr import CSR, Graph
from vertexprog.graph.edges import Direction, Reading, SparkEdges
from vertexprog.graph.stream import BATCH, UNWATCHED, EdgeStream, Watch
from vertexprog.kernels import hashing
from vertexprog.kernels.threads import slices
from vertexprog.runtime.arrays import Array


def follows_arcs(reading: Reading, directed: bool | None) -> bool:
    """The reading is a ``settled`` one, unless the user has said ``directed``."""
    return reading.direction is Direction.DIRECTED if directed is None else directed


def followed(edges: EdgeStream, watch: Watch, wide: bool) -> Graph:
    """The graph whose arcs keep their direction. If each has a twin, it is an undirected one."""
    if edges.reading.direction is Direction.UNDIRECTED:
        return build(edges, watch, wide=wide)
    graph = build(edges, watch, Arcs.FORWARD, wide)
    watch.begin("comparing the two directions")
    return replace(graph, directed=not _is_symmetric(graph.csr, watch))


def settled(edges: EdgeStream | SparkEdges, watch: Watch = UNWATCHED) -> Reading:
    """The reading, after deciding whether a list of arcs is a directed graph or a symmetric one."""
    if edges.reading.direction is not Direction.ARCS:
        return edges.reading
    symmetric = _in_memory(edges, watch) if isinstance(edges, EdgeStream) else _on_spark(edges)
    found = Direction.UNDIRECTED if symmetric else Direction.DIRECTED
    return replace(edges.reading, direction=found)


def _in_memory(edges: EdgeStream, watch: Watch) -> bool:
    """Hashes cancel if each arc has its own reverse. Otherwise compare the lightest arcs."""
    sums: list[int] = []
    edges.scan(lambda _, batch: sums.append(_imbalance(*batch)), watch, lambda: True)
    if sum(sums) % 2**64 == 0:
        return True
    return _is_symmetric(build(edges, watch, Arcs.FORWARD).csr, watch)


def _is_symmetric(arcs: CSR, watch: Watch) -> bool:
    indptr, targets, weights = arcs
    total = 0
    for part in slices(len(targets), BATCH):
        src = np.searchsorted(indptr, np.arange(part.start, part.stop), "right") - 1
        total += _imbalance(src, targets[part], weights[part])
        watch.advance(part.stop, len(targets))
    return total % 2**64 == 0


def _imbalance(src: Array, dst: Array, weight: Array | None) -> int:
    bits = np.zeros(len(src)) if weight is None else weight.astype(np.float64) + 0.0
    return int(hashing.imbalance(src.astype(np.int64), dst.astype(np.int64), bits.view(np.int64)))


def _on_spark(edges: SparkEdges) -> bool:
    """If each arc has a twin of its own, 64-bit hashes cancel, and that takes no shuffle."""
    from pyspark.sql import functions as F

    digest = "CAST(xxhash64({}, weight) AS decimal(20, 0))"
    surplus = f"sum({digest.format('src, dst')} - {digest.format('dst, src')})"
    if not checked(edges.edges, edges.edge_checksum, surplus)[0]:
        return True
    pairs = edges.edges.groupBy(F.least("src", "dst"), F.greatest("src", "dst")).agg(
        F.expr("min(if(src < dst, weight, NULL)) AS up"),
        F.expr("min(if(src > dst, weight, NULL)) AS down"),
        total().alias(CHECKSUM),
    )
    return not checked(pairs, edges.edge_checksum, "count_if(NOT (up <=> down))")[0]
