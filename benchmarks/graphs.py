"""From a profile's description of a graph to something that vertexprog takes."""

from __future__ import annotations

import statistics
import time
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

import vertexprog
from benchmarks import hard
from benchmarks.downloads import fetched
from vertexprog.graph.edges import ReadOptions

READING = [*(field.name for field in fields(ReadOptions) if field.name != "directed"), "strengths"]
SEED = 0  # of every generated graph, whatever the seed of the run


def located(
    name: str, graph: dict[str, Any], data: Path, scratch: Path, in_order: bool = False
) -> str:
    """A path or a spec. ``in_order`` keeps the ids as they were published or generated."""
    shuffled = graph.get("shuffled") and not in_order
    reading = {key: graph[key] for key in READING if key in graph}
    written = (graph.get("parquet") and not in_order) or graph.get("largest_component") or reading
    if not (shuffled or written or "shape" in graph):
        return _source(graph, data)
    path = scratch / f"{name}{'-shuffled' if shuffled else ''}.parquet"
    if not path.exists():
        if "shape" in graph:
            table = hard.table(graph["shape"], graph["vertices"], SEED)
        else:
            table = _rows(_source(graph, data), **reading)
        table = _largest_component(table) if graph.get("largest_component") else table
        columns = {column: table[column].to_numpy() for column in table.column_names}
        if shuffled:
            count = max(columns["src"].max(), columns["dst"].max()) + 1
            ids = np.random.default_rng(SEED).permutation(count)
            columns |= {end: ids[columns[end]] for end in ("src", "dst")}
        pq.write_table(pa.table(columns), path)
    return str(path)


def _rows(source: str, **reading: Any) -> pa.Table:
    return vertexprog.generate(source, directed=False, engine="local", quiet=True, **reading)


def _source(graph: dict[str, Any], data: Path) -> str:
    source = graph.get("spec", "{file}")
    if "file" in graph:
        source = source.replace("{file}", str(fetched(graph, data)))
    return f"{source}@{SEED}" if "spec" in graph else source


def _largest_component(table: pa.Table) -> pa.Table:
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import connected_components

    ids, ends = np.unique(np.concatenate([table["src"], table["dst"]]), return_inverse=True)
    src, dst = ends.reshape(2, -1)
    matrix = coo_matrix((np.ones(len(src)), (src, dst)), (len(ids),) * 2)
    labels = connected_components(matrix, directed=False)[1]
    return table.filter(labels[src] == np.bincount(labels).argmax())


def as_matrix(source: str, directed: bool = False) -> Any:
    """The cleaned graph as a SciPy matrix in the order of its ids, symmetric unless directed."""
    from scipy.sparse import csr_matrix

    table = _rows(source)
    src, dst = (table[end].to_numpy() for end in ("src", "dst"))
    weight = table["weight"].to_numpy() if "weight" in table.column_names else np.ones(len(src))
    ids, ends = np.unique(np.concatenate([src, dst]), return_inverse=True)
    pairs = ends * len(ids) + np.roll(ends, len(src))
    order = np.argsort(pairs[: len(src)] if directed else pairs)
    pairs, weight = pairs[order], np.tile(weight, 2)[order]
    first = np.flatnonzero(np.diff(pairs, prepend=-1))  # SciPy would add parallel edges up
    rows, columns = np.divmod(pairs[first], len(ids))
    indptr = np.searchsorted(rows, np.arange(len(ids) + 1))
    matrix = np.minimum.reduceat(weight, first), columns.astype(np.int32), indptr.astype(np.int32)
    return csr_matrix(matrix, (len(ids),) * 2)


def scipy_sweep(matrix: Any) -> float:
    """The unit of the speed targets: the median time of SciPy's Dijkstra over five sources."""
    from scipy.sparse.csgraph import dijkstra

    times = []
    for source in np.random.default_rng(SEED).integers(matrix.shape[0], size=5):
        start = time.perf_counter()
        dijkstra(matrix, indices=source)
        times.append(time.perf_counter() - start)
    return statistics.median(times)
