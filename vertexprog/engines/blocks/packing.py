"""Packing clusters into balanced blocks of neighbours, by recursive bisection of the quotient."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vertexprog.engines.interface import INF, Clusters
from vertexprog.graph.csr import CSR, csr_of
from vertexprog.kernels import csr, dijkstra
from vertexprog.kernels.rounds import regions
from vertexprog.runtime.arrays import Array

HALO_HOPS, HALO_SHARE = 3, 0.25  # a halo's limits: hops in the quotient, share of a block's volume
MOST_CUT = 0.4  # of the links that a random packing would cut


class Packing(NamedTuple):
    """Each cluster's place on a line from 0 to the number of blocks.

    A vertex takes a random place in its cluster's span, and block b gets the places from b to b+1.
    Only a cluster that would unbalance a block has a span above 0.
    """

    first: Array
    span: Array
    halos: tuple[Array, Array]  # as a CSR: for each cluster, the other blocks that replicate it
    local: bool  # whether it keeps neighbours together much better than chance does


class Origin(NamedTuple):
    """Where a small world's first sweep starts, and a distance within which most of it lies.

    It is usually the vertex of the greatest degree, which progress calls "the hub".
    """

    key: int
    near: float


def pack(quotient: CSR, volumes: Array, blocks: int) -> Packing:
    arcs = quotient.sources(), quotient.targets, quotient.weights
    order = _order(arcs, volumes, blocks)
    span = volumes / max(volumes.sum(), 1) * blocks * (1 - 1e-9)
    first = np.empty(len(span))
    first[order] = np.cumsum(span[order]) - span[order]
    whole = span <= 0.25
    first, span = np.maximum(np.where(whole, first + span / 2, first), 0), np.where(whole, 0, span)

    home = np.where(whole, first.astype(np.int32), np.int32(blocks))
    groups, limits = csr.group(home, blocks + 1), (HALO_HOPS, HALO_SHARE)
    clusters, holders = regions.halos(quotient.indptr, quotient.targets, volumes, groups, limits)
    by_cluster, starts = csr.group(clusters, len(volumes))
    cut = np.count_nonzero(home[arcs[0]] != home[arcs[1]]) / max(len(arcs[0]), 1)
    local = max(cut / max(1 - 1 / blocks, 0.5), span.sum() / blocks) <= MOST_CUT
    return Packing(first, span, (starts, holders[by_cluster]), bool(local))


def origin_of(quotient: CSR, clusters: Clusters) -> Origin:
    """The centre of the cluster with the most arcs: in a small world, next to a hub."""
    start = int(clusters.volumes.argmax())
    dist = dijkstra.distances(*quotient, start)[0]
    order = np.argsort(dist)
    filled = np.cumsum(clusters.volumes[order])
    near = float(dist[order[np.searchsorted(filled, filled[-1] / 2)]])
    return Origin(int(clusters.centers[start]), near or INF)


def _order(arcs: tuple[Array, Array, Array], volumes: Array, blocks: int) -> Array:
    """An order of the vertices in which each run of a block's volume is compact."""
    if blocks == 1 or len(volumes) < 2:
        return np.arange(len(volumes))
    src, dst, weight = arcs
    order = _along_the_long_axis(csr_of([(src, dst)], weight, len(volumes)))
    filled = np.cumsum(volumes[order])
    cut = int(np.searchsorted(filled, filled[-1] * (blocks // 2) / blocks)) + 1
    halves = []
    for part, share in ((order[:cut], blocks // 2), (order[cut:], blocks - blocks // 2)):
        rank = np.full(len(volumes), -1, np.int32)
        rank[part] = np.arange(len(part))
        inside = (rank[src] >= 0) & (rank[dst] >= 0)
        smaller = rank[src[inside]], rank[dst[inside]], weight[inside]
        halves.append(part[_order(smaller, volumes[part], share)])
    return np.concatenate(halves)


def _along_the_long_axis(graph: CSR) -> Array:
    """Order the vertices by component, and those of the largest from one far end to the other."""
    order, starts, indptr, targets, weights = csr.by_component(*graph)
    largest = int(np.diff(starts).argmax())
    begin, end = starts[largest : largest + 2]
    part = indptr[begin : end + 1], targets, weights
    one_end = int(dijkstra.distances(*part, 0)[0].argmax())
    near = dijkstra.distances(*part, one_end)[0]
    far = dijkstra.distances(*part, int(near.argmax()))[0]
    order[begin:end] = order[begin:end][np.argsort(near - far, kind="stable")]
    return order
