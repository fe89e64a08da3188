"""One hop of relaxation: send along the arcs of some vertices, then update their neighbours.

A vertex holds ``reach`` (its distance within the stage, which is tested against Δ), ``center``,
and ``dist`` (the length of a real path from the centre). Messages carry the same three and are
ordered by them in that order, so ties go to the smallest centre.
"""

from __future__ import annotations

import numpy as np

from vertexprog.kernels.jit import kernel
from vertexprog.runtime.arrays import Array

ACTIVE = 1  # changed since it last sent
FROZEN = 2  # covered in an earlier stage: it sends, and never changes
HUB = 4  # held by every block
REPLICA = 8  # a hub outside the one block that counts it
FRESH = 16  # updated by the batch of messages in hand


@kernel
def send(
    rows: tuple[Array, Array, Array],
    ends: Array,
    state: tuple[Array, Array, Array, Array],
    senders: Array,
    rule: tuple[float, float, float, float, float, float, bool],
    outbox_at: Array,
) -> tuple[Array, Array, Array, Array, int]:
    """The best message for each target, and the count of messages before combining.

    A row is read as far as its entry in ``ends``. ``rule`` holds the fields of a ``Step``.
    ``outbox_at`` is scratch space, all -1 between calls.
    """
    indptr, targets, weights = rows
    reach, center, dist, flags = state
    bound, above, up_to, horizon, resend_from, sent_up_to, flood = rule
    room = 0
    for u in senders:
        room += ends[u] - indptr[u]
    room = min(room, len(outbox_at))
    to = np.empty(room, np.int32)
    out_reach = np.empty(room, np.float64)
    out_center = np.empty(room, np.int64)
    out_dist = np.empty(room, np.float64)
    size = messages = 0
    for u in senders:
        active = flags[u] & ACTIVE
        if reach[u] >= horizon or (not active and reach[u] < resend_from):
            continue
        for arc in range(indptr[u], ends[u]):
            w = weights[arc]
            offer = 0.0 if flood else max(reach[u] + w, 0.0)
            if w <= above or w > up_to or offer > bound or (not active and offer <= sent_up_to):
                continue
            messages += 1
            v = targets[arc]
            if v < len(reach) and offer >= reach[v] and not flood:
                continue
            at = outbox_at[v]
            if at < 0:
                at = outbox_at[v] = size
                to[at] = v
                size += 1
            elif (offer, center[u], dist[u] + w) >= (out_reach[at], out_center[at], out_dist[at]):
                continue
            out_reach[at], out_center[at], out_dist[at] = offer, center[u], dist[u] + w
    for at in range(size):
        outbox_at[to[at]] = -1
    return to[:size], out_reach[:size], out_center[:size], out_dist[:size], messages


@kernel
def update(
    state: tuple[Array, Array, Array, Array],
    active: Array,
    inbox: tuple[Array, Array, Array, Array],
    horizon: float,
    flood: bool,
) -> tuple[Array, Array, int, int, float]:
    """Rest the vertices that sent, and apply messages; a target may have several.

    Returns the active vertices, those reached for the first time, the counts of updated and of
    newly reached vertices without replicas, and the least reach of an active vertex.
    """
    reach, center, dist, flags = state
    to, in_reach, in_center, in_dist = inbox
    now_active = np.empty(len(active) + len(to), np.int32)
    first_time = np.empty(len(to), np.int32)
    size = firsts = updates = reached = 0
    for v in active:
        if reach[v] < horizon:
            flags[v] &= ~ACTIVE
        else:
            now_active[size] = v
            size += 1
    for i in range(len(to)):
        v = to[i]
        if flood or flags[v] & FRESH:
            if (in_reach[i], in_center[i], in_dist[i]) >= (reach[v], center[v], dist[v]):
                continue
        elif in_reach[i] >= reach[v]:
            continue
        counts = not flags[v] & REPLICA
        if reach[v] == np.inf:
            first_time[firsts] = v
            firsts += 1
            reached += counts
        if not flags[v] & FRESH:
            updates += counts
        if not flags[v] & ACTIVE:
            now_active[size] = v
            size += 1
        flags[v] |= ACTIVE | FRESH
        reach[v], center[v], dist[v] = in_reach[i], in_center[i], in_dist[i]
    least = np.inf
    for v in now_active[:size]:
        flags[v] &= ~FRESH
        least = min(least, reach[v])
    return now_active[:size].copy(), first_time[:firsts].copy(), updates, reached, least
