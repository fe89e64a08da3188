"""Strong components, and bounds on eccentricities that follow the arcs."""

from __future__ import annotations

import numpy as np

from vertexprog.kernels.dijkstra import explore, new_heap
from vertexprog.kernels.jit import kernel
from vertexprog.runtime.arrays import Array


@kernel
def strong_components(indptr: Array, targets: Array) -> tuple[Array, Array, Array]:
    """Tarjan's algorithm: the vertices by component, where each starts, and each vertex's label.

    An arc never leads to a component with a higher label.
    """
    n = len(indptr) - 1
    index, low = np.full(n, -1, np.int32), np.empty(n, np.int32)
    labels, order = np.full(n, -1, np.int32), np.empty(n, np.int32)
    waiting, path, cursors = np.empty(n, np.int32), np.empty(n, np.int32), np.empty(n, np.int64)
    starts = np.zeros(n + 1, np.int64)
    seen = held = count = 0
    for root in range(n):
        depth, new = -1, root if index[root] < 0 else -1
        while new >= 0 or depth >= 0:
            if new >= 0:
                depth += 1
                path[depth], cursors[depth], waiting[held] = new, indptr[new], new
                index[new] = low[new] = seen
                seen, held, new = seen + 1, held + 1, -1
            u, arc = path[depth], cursors[depth]
            while arc < indptr[u + 1] and new < 0:
                v = targets[arc]
                arc += 1
                if index[v] < 0:
                    new = v
                elif labels[v] < 0:
                    low[u] = min(low[u], index[v])
            cursors[depth] = arc
            if new >= 0:
                continue
            depth -= 1
            if low[u] < index[u]:
                low[path[depth]] = min(low[path[depth]], low[u])
                continue
            end = starts[count]
            while labels[u] < 0:
                held -= 1
                order[end], labels[waiting[held]] = waiting[held], count
                end += 1
            count += 1
            starts[count] = end
    return order, starts[: count + 1].copy(), labels


@kernel
def from_pivots(
    indptr: Array, targets: Array, weights: Array, labels: Array, pivots: Array, dist: Array
) -> None:
    """Fill ``dist``, which is infinite there, within the component of each of these pivots."""
    heap, reached = new_heap(len(dist), len(targets)), np.empty(len(dist), np.int32)
    for pivot in pivots:
        explore(indptr, targets, weights, labels, pivot, dist, heap, reached)


@kernel
def pivot_bounds(
    rows: tuple[Array, Array, Array],
    components: tuple[Array, Array, Array],
    out: Array,
    back: Array,
    counted: Array,
) -> Array:
    """For each vertex, a bound on its distance to any vertex of a ``counted`` component.

    ``out`` and ``back`` are the distances from and to the pivot of a vertex's own component. The
    arcs of a component that is not counted lead to none that is. After Borassi and others.
    """
    indptr, targets, weights = rows
    order, starts, labels = components
    count = len(starts) - 1
    beyond = np.zeros(count)  # from each pivot
    hop, nexts = np.full(count, np.inf), np.empty(count, np.int32)  # to the next pivots
    bounds = np.zeros(len(order))
    for c in range(count):
        if not counted[c]:
            continue
        size = 0
        for u in order[starts[c] : starts[c + 1]]:
            beyond[c] = max(beyond[c], out[u])
            for arc in range(indptr[u], indptr[u + 1]):
                v = targets[arc]
                other = labels[v]
                if other != c and counted[other]:
                    if hop[other] == np.inf:
                        nexts[size] = other
                        size += 1
                    hop[other] = min(hop[other], out[u] + weights[arc] + back[v])
        for other in nexts[:size]:
            beyond[c] = max(beyond[c], hop[other] + beyond[other])
            hop[other] = np.inf
        for u in order[starts[c] : starts[c + 1]]:
            bounds[u] = back[u] + beyond[c]
    return bounds


@kernel
def reach_bounds(
    indptr: Array, targets: Array, components: tuple[Array, Array, Array], counted: Array
) -> Array:
    """For each component, a bound on the vertices of ``counted`` ones that it reaches.

    Its own vertices are among them. What it reaches in several ways is counted several times.
    """
    order, starts, labels = components
    count = len(starts) - 1
    bounds, last_from, most = np.zeros(count, np.int64), np.full(count, -1, np.int32), 0
    for c in range(count):
        if not counted[c]:
            continue
        bound = starts[c + 1] - starts[c]
        most += bound  # no later component is reached
        for u in order[starts[c] : starts[c + 1]]:
            for arc in range(indptr[u], indptr[u + 1]):
                other = labels[targets[arc]]
                if other != c and last_from[other] != c:
                    bound, last_from[other] = bound + bounds[other], c
        bounds[c] = min(bound, most)
    return bounds


@kernel
def tighten(
    lower: Array,
    upper: Array,
    back: Array,
    eccentricity: float,
    labels: Array,
    label: int,
    elsewhere: Array,
) -> None:
    """Enter the distances ``back`` to a source that is in the component ``label``.

    ``elsewhere`` bounds each vertex's distances to what the source does not reach, or is empty.
    """
    for v in range(len(back)):
        if back[v] < np.inf:
            lower[v] = max(lower[v], back[v])
            if labels[v] == label:
                upper[v] = min(upper[v], back[v] + eccentricity)
            elif len(elsewhere):
                upper[v] = min(upper[v], max(back[v] + eccentricity, elsewhere[v]))


@kernel
def eccentricities(
    indptr: Array, targets: Array, weights: Array, sources: Array, allowance: float
) -> tuple[Array, Array, int]:
    """Search until ``allowance`` is spent. Returns eccentricities, farthest vertices and work."""
    dist = np.full(len(indptr) - 1, np.inf)
    heap, reached = new_heap(len(dist), len(targets)), np.empty(len(dist), np.int32)
    found, ends = np.empty(len(sources)), np.empty(len(sources), np.int64)
    anywhere = np.empty(0, np.int32)
    done = work = 0
    while done < len(sources) and work <= allowance:
        size, arcs = explore(indptr, targets, weights, anywhere, sources[done], dist, heap, reached)
        found[done], ends[done] = dist[reached[size - 1]], reached[size - 1]
        for v in reached[:size]:
            dist[v] = np.inf
        done, work = done + 1, work + size + arcs
    return found[:done], ends[:done], work
