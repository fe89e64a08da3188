"""Reading the quotient off a CSR, for the engines that hold it that way."""

from __future__ import annotations

import numpy as np

from vertexprog.engines.interface import ISLAND_VOLUME, Clusters, Islands, Links
from vertexprog.graph.csr import CSR, NO_KEYS
from vertexprog.kernels import csr, hashing
from vertexprog.runtime.arrays import Array

NO_GROUPS = np.empty(0, np.int64)


def totals(parts: Clusters) -> Clusters:
    """Merge the entries that have the same centre into one."""
    centers, at = hashing.number(NO_KEYS, parts.centers)
    radii = np.zeros(len(centers))
    np.maximum.at(radii, at, parts.radii)
    sizes, volumes = (np.bincount(at, part, len(centers)).astype(np.int64) for part in parts[2:])
    return Clusters(centers, radii, sizes, volumes)


def folded(clusters: Clusters, linked: Array) -> tuple[Clusters, Islands]:
    """The clusters that are ``linked`` or large, and a summary of the others."""
    linked = linked | (clusters.volumes > ISLAND_VOLUME)
    alone = clusters.radii[~linked]
    kept = Clusters(*(column[linked] for column in clusters))
    return kept, Islands(len(alone), float(alone.max(initial=0.0)))


def lightest(keys: Array, arcs: CSR, keep: int | None) -> Links:
    """Each row's ``keep`` lightest arcs; with None, every edge once."""
    if keep is None:
        return _links(keys, arcs, keys[arcs.sources()] < keys[arcs.targets])
    return _links(keys, arcs, csr.lightest_arcs(arcs.plain(), keys, keep, NO_GROUPS))


def leaving(keys: Array, arcs: CSR, centers: Array, groups: Array) -> Links:
    """For each row, the lightest arc that ends in another group."""
    group = groups[hashing.positions(centers, keys)].astype(np.int64)
    return _links(keys, arcs, csr.lightest_arcs(arcs.plain(), keys, 1, group))


def _links(keys: Array, arcs: CSR, chosen: Array) -> Links:
    at = np.flatnonzero(chosen)
    src = np.searchsorted(arcs.indptr, at, "right") - 1
    return Links(keys[src], keys[arcs.targets[at]], arcs.weights[at])
