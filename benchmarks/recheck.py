"""The distance between an answer's endpoints, by a search that shares nothing with ours.

It is Bellman-Ford over the records themselves, which suits a small world with integer ids. It holds
only some: at first light ones, and then those that shorten a path in a pass over all. When such a
pass shortens nothing, the distances are exact.
"""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np

from vertexprog.graph.edges import ReadOptions
from vertexprog.graph.stream import UNWATCHED, Batch
from vertexprog.io.read import source_of

MOST_AT_FIRST = 1 << 27  # records


def distance(graph: str, ends: list[int], weighted: bool) -> float:
    edges = source_of(graph, ReadOptions(unweighted=not weighted)).stream(UNWATCHED)
    dist = np.full(edges.span[1] + 1, np.inf)
    dist[ends[0]] = 0
    share, held = min(1.0, MOST_AT_FIRST / max(edges.records, 1)), []

    def light(_: int, batch: Batch) -> None:
        records = _records(batch)
        count = int(share * len(batch.src))
        at = np.argpartition(records[2], count)[:count] if share < 1 else slice(None)
        held.append([column[at] for column in records])

    def shortening(_: int, batch: Batch) -> None:
        records = _records(batch)
        if len(at := _relax(*records, dist)):
            held.append([column[at] for column in records])

    edges.scan(light, weighted=lambda: weighted)
    with ThreadPoolExecutor() as pool:
        while True:
            while sum(pool.map(lambda records: len(_relax(*records, dist)), held)):
                pass
            before = len(held)
            edges.scan(shortening, weighted=lambda: weighted)
            if len(held) == before:
                return float(dist[ends[1]])


def _records(batch: Batch) -> list[np.ndarray]:
    weight = np.ones(len(batch.src)) if batch.weight is None else batch.weight
    return [batch.src.astype(np.int32), batch.dst.astype(np.int32), weight]


@numba.njit(nogil=True)
def _relax(src: np.ndarray, dst: np.ndarray, weight: np.ndarray, dist: np.ndarray) -> np.ndarray:
    """The records that shortened a path. If threads undo each other, this pass is not the last."""
    used = np.zeros(len(src), np.bool_)
    for at in range(len(src)):
        u, v, w = src[at], dst[at], weight[at]
        if dist[u] + w < dist[v]:
            dist[v], used[at] = dist[u] + w, True
        elif dist[v] + w < dist[u]:
            dist[u], used[at] = dist[v] + w, True
    return np.flatnonzero(used)
