"""The mean distance and the effective diameter: ours, the rivals', and how often intervals hold."""

from __future__ import annotations

import math
import statistics
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any
from unittest import mock

import numpy as np

import vertexprog
from benchmarks.graphs import as_matrix
from benchmarks.methods.rivals import as_edges, as_networkit
from vertexprog.engines.local.sampler import LocalSampler

QUANTILE = 0.9
LOOK = 32  # sources between two looks of the plain method


def distances(graph: str, **options: Any) -> dict[str, Any]:
    return vertexprog.distances(graph, **options).to_dict()


def closeness(graph: str, **options: Any) -> dict[str, Any]:
    return vertexprog.closeness(graph, **options).to_dict()


def networkit_closeness(graph: str) -> dict[str, Any]:
    """By hops, from every vertex, on all cores. The graph must be connected."""
    import networkit as nk

    search = nk.centrality.Closeness(
        as_networkit(graph), True, nk.centrality.ClosenessVariant.STANDARD
    )
    return {
        "mean": statistics.fmean(1 / score for score in search.run().scores()),
        "weighted": False,
    }


def igraph_mean(graph: str) -> dict[str, Any]:
    """It searches from every vertex, breadth first if all weights are 1."""
    import igraph

    nodes, pairs, weights = as_edges(graph)
    weighted = set(weights) != {1}
    mean = igraph.Graph(nodes, pairs).average_path_length(weights=weights if weighted else None)
    return {"mean": mean, "weighted": weighted}


def networkit_effective(graph: str) -> dict[str, Any]:
    """Its approximation by sketches, at its defaults. It takes no weights."""
    import networkit as nk

    nk.setSeed(0, True)
    search = nk.distance.EffectiveDiameterApproximation(as_networkit(graph), QUANTILE)
    return {"interpolated": search.run().getEffectiveDiameter(), "weighted": False}


def coverage(graph: str, seeds: int, directed: bool = False) -> dict[str, Any]:
    """For two tolerances, the share of seeds whose intervals hold what SciPy's all pairs give."""
    pairs, totals, effective = _all_pairs(graph, directed)
    mean, rows = totals.sum() / pairs.sum(), []
    with _remembering():
        for tolerance in (0.01, 0.05):
            options = {"tolerance": tolerance, "directed": directed, "quiet": True}
            runs = (vertexprog.distances(graph, seed=seed, **options) for seed in range(seeds))
            found = [
                (_holds(run.mean_bounds, mean), _holds(run.effective_bounds, effective), run.sweeps)
                for run in runs
                if not run.exact
            ]
            means, effectives, sweeps = zip(*found, strict=True) if found else [[math.nan]] * 3
            plain = [_holds(_plain(pairs, totals, tolerance, seed), mean) for seed in range(seeds)]
            rows.append(
                {
                    "tolerance": tolerance,
                    "sampled": len(found),
                    "sources": statistics.median(sweeps),
                    "mean_held": statistics.fmean(means),
                    "effective_held": statistics.fmean(effectives),
                    "plain_held": statistics.fmean(plain),
                }
            )
    return {"mean": mean, "effective_diameter": effective, "rows": rows}


def _holds(bounds: Sequence[float], value: float) -> bool:
    return bool(bounds[0] <= value <= bounds[1])


def _all_pairs(graph: str, directed: bool) -> tuple[np.ndarray, np.ndarray, float]:
    """Each vertex's number of pairs and sum of distances, and the effective diameter."""
    from scipy.sparse.csgraph import dijkstra

    dist = dijkstra(as_matrix(graph, directed))
    np.fill_diagonal(dist, np.inf)
    pairs, totals = np.isfinite(dist).sum(axis=1), dist.sum(axis=1, where=np.isfinite(dist))
    at, dist = math.ceil(QUANTILE * pairs.sum()) - 1, dist.ravel()
    dist.partition(at)
    return pairs, totals, float(dist[at])


@contextmanager
def _remembering() -> Iterator[None]:
    """Each source of one graph is swept once, whichever seeds draw it. All else runs as usual."""
    sweep, known = LocalSampler.sweep, {}

    def remembered(sampler: LocalSampler, sources: Sequence[int], grid: Any) -> list[Any]:
        if new := [(source, grid) for source in sources if (source, grid) not in known]:
            known.update(zip(new, sweep(sampler, [key for key, _ in new], grid), strict=True))
        return [known[source, grid] for source in sources]

    with mock.patch.object(LocalSampler, "sweep", remembered):
        yield


def _plain(pairs: np.ndarray, totals: np.ndarray, tolerance: float, seed: int) -> list[float]:
    """For comparison: uniform sources, until a normal interval for the mean is narrow enough."""
    order = np.random.default_rng(seed).permutation(np.flatnonzero(pairs))
    p, s, count = pairs[order].astype(float), totals[order], np.arange(1, len(order) + 1)
    mean = s.cumsum() / p.cumsum()
    squares = (s * s).cumsum() - 2 * mean * (s * p).cumsum() + mean**2 * (p * p).cumsum()
    half = 1.96 * np.sqrt(np.maximum(squares, 0) * (1 - count / len(order))) / p.cumsum()
    stop = np.argmax((half <= tolerance * mean) & (count % LOOK == 0) | (count == len(order)))
    reach = half[stop] + 1e-9 * mean[stop]
    return [mean[stop] - reach, mean[stop] + reach]


OTHERS = igraph_mean, networkit_closeness, networkit_effective, coverage
