"""Procedure Contract on one block of rows.

Vertices with rows come first; the rest are ghosts, whose rows are in other blocks. An edge that
joins two covered vertices leaves for the quotient. An edge from a covered vertex to an uncovered
one lives on as one arc, in the block of the uncovered end.

A block that holds the whole graph copies nothing. It shortens its rows in place, and reads the
quotient off the full rows at the end.
"""

from __future__ import annotations

import numpy as np

from vertexprog.kernels.jit import kernel
from vertexprog.kernels.rounds.relax import FROZEN
from vertexprog.runtime.arrays import Array


@kernel
def split_arcs(
    rows: tuple[Array, Array, Array],
    keys: Array,
    flags: Array,
    covered: Array,
    center: Array,
    dist: Array,
) -> tuple[tuple[Array, Array, Array], tuple[Array, Array, Array]]:
    """The arcs that stay, between old positions, and the quotient's new edges, between centres."""
    indptr, targets, weights = rows
    held, room = len(indptr) - 1, len(targets)
    src, dst, weight = np.empty(room, np.int32), np.empty(room, np.int32), np.empty(room)
    left, right, length = np.empty(room, np.int64), np.empty(room, np.int64), np.empty(room)
    arcs = edges = 0
    for u in range(held):
        for arc in range(indptr[u], indptr[u + 1]):
            v = targets[arc]
            if covered[u] and covered[v]:
                only_copy = flags[u] & FROZEN
                if (only_copy or keys[u] < keys[v]) and center[u] != center[v]:
                    left[edges], right[edges] = center[u], center[v]
                    length[edges] = weights[arc] + (dist[u] + dist[v])
                    edges += 1
            elif not covered[v] and (not covered[u] or v < held):
                src[arcs], dst[arcs], weight[arcs] = u, v, weights[arc]
                arcs += 1
            elif covered[v] and v >= held:
                src[arcs], dst[arcs], weight[arcs] = v, u, weights[arc]
                arcs += 1
    stay = src[:arcs], dst[:arcs], weight[:arcs]
    return stay, (left[:edges].copy(), right[:edges].copy(), length[:edges].copy())


@kernel
def shorten_rows(rows: tuple[Array, Array, Array], ends: Array, covered: Array) -> None:
    """Move the arcs into covered vertices to the back of each row, and end the row before them."""
    starts, targets, weights = rows
    for u in range(len(ends)):
        end = starts[u]
        for arc in range(starts[u], ends[u]):
            if not covered[targets[arc]]:
                targets[end], targets[arc] = targets[arc], targets[end]
                weights[end], weights[arc] = weights[arc], weights[end]
                end += 1
        ends[u] = end


@kernel
def quotient_rows(
    rows: tuple[Array, Array, Array],
    members: tuple[Array, Array, Array],
    cluster: Array,
    dist: Array,
    count: int,
) -> tuple[Array, Array, Array]:
    """Some rows of the quotient, from each vertex's cluster and its distance to the centre.

    ``members`` has where each of those clusters starts, their vertices, and the row of each. The
    clusters are taken one at a time, so no two links between one pair are ever held.
    """
    (indptr, targets, weights), (bounds, vertices, row_of) = rows, members
    room = min(len(targets), (len(bounds) - 1) * count)  # pages that are never written are free
    starts, others, lengths = np.zeros_like(bounds), np.empty(room, np.int32), np.empty(room)
    link_to = np.full(count, -1, np.int64)
    size = 0
    for i in range(len(bounds) - 1):
        for at in range(bounds[i], bounds[i + 1]):
            member, own = vertices[at], cluster[vertices[at]]
            for arc in range(indptr[row_of[at]], indptr[row_of[at] + 1]):
                v = targets[arc]
                j = cluster[v]
                if j == own:
                    continue
                length = weights[arc] + (dist[member] + dist[v])
                if link_to[j] < starts[i]:
                    link_to[j], others[size], lengths[size] = size, j, length
                    size += 1
                elif length < lengths[link_to[j]]:
                    lengths[link_to[j]] = length
        starts[i + 1] = size
    return starts, others[:size], lengths[:size]


@kernel
def ghosted(
    indptr: Array, targets: Array, homes: Array, vertices: Array, blocks: int
) -> tuple[Array, Array]:
    """Each pair of one of ``vertices`` and another block that holds it as a ghost."""
    held = len(indptr) - 1
    vertex = np.empty(len(targets), np.int32)
    block = np.empty(len(targets), np.int32)
    told = np.full(blocks, -1, np.int32)
    size = 0
    for u in vertices:
        for arc in range(indptr[u], indptr[u + 1]):
            if targets[arc] >= held and told[homes[targets[arc] - held]] != u:
                vertex[size], block[size] = u, homes[targets[arc] - held]
                told[block[size]] = u
                size += 1
    return vertex[:size], block[:size]
