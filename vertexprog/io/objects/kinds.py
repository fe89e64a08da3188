"""Graphs that are already in Python: which kind each is, how large, and who reads it.

A library is looked for only among the modules already imported, so the test never imports one.
Graphs of NetworkX, igraph, rustworkx and NetworKit are read here, with their isolated vertices.
"""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable, Mapping, Sized
from typing import Any, NamedTuple

import numpy as np

from vertexprog.errors import InputError
from vertexprog.graph.edges import Direction, ReadOptions
from vertexprog.graph.stream import EdgeStream
from vertexprog.io.ids.labels import usable_labels
from vertexprog.io.objects.rows import from_list, from_named, from_rows
from vertexprog.io.objects.values import amended, from_attributes, is_a

_VIEWS = "networkx.classes.reportviews"

Parts = tuple[list[Any], list[Any], bool]  # edges with attributes, vertices, and if it is directed


def _is_sparse(value: Any) -> bool:
    return "scipy.sparse" in sys.modules and sys.modules["scipy.sparse"].issparse(value)


def count_edges(source: Any) -> int | None:
    """Roughly how many edges ``source`` has, or None if there is no cheap way to tell."""
    if library := _library_of(source):
        return int(getattr(source, library.counter)())
    if _is_sparse(source):
        return int(source.nnz)
    if isinstance(source, np.ndarray) and source.ndim == 2:
        square = source.shape[0] == source.shape[1]
        return int(np.count_nonzero(source)) if square else max(source.shape)
    return len(source) if isinstance(source, Sized) else None


def read_object(source: Any, options: ReadOptions) -> EdgeStream:
    levels = source.index.nlevels if is_a(source, "pandas", "Series") else 0
    if (levels > 1 and source.dtype != object) or is_a(source, "pandas", "DataFrame"):
        from vertexprog.io.objects.pandas_frames import from_pandas

        return from_pandas(source, options)
    if _is_sparse(source):
        from vertexprog.io.objects.sparse import from_scipy

        return from_scipy(source, options)
    if library := _library_of(source):
        triples, vertices, directed = library.parts(source)
        name, format = f"the {library.name} graph", library.name.lower()
        read = from_attributes(triples, vertices, name, format, options)
        return amended(read, (), Direction.of(directed))
    if hasattr(source, "__arrow_c_stream__") or is_a(source, "pyarrow", "RecordBatch"):
        import pyarrow as pa

        from vertexprog.io.objects.arrow import read_table

        table = pa.Table.from_batches([source]) if isinstance(source, pa.RecordBatch) else source
        table = table if isinstance(table, pa.Table) else pa.table(table)
        return read_table(table, "the Arrow table", "arrow", options)
    if isinstance(source, np.ndarray):
        if source.dtype.names:
            return from_named(source.tolist(), source.dtype.names, options)
        masked = np.any(getattr(source, "mask", False))  # in a list, those values are None
        source = source.tolist() if masked else np.asarray(source)
        if not masked and source.ndim == 2 and source.dtype.kind in "iuf":
            return from_rows(source, "the NumPy array", "numpy", options)
    if is_a(source, _VIEWS, "OutEdgeView"):  # the base of any graph's ``edges``
        source = source(data=True)
    if isinstance(source, Iterable) and not isinstance(source, Mapping | bytes | str):
        edges = from_list(list(source), options)
        kind = type(source)  # the edges of a directed NetworkX graph are Out- or In- views
        arcs = kind.__module__ == _VIEWS and kind.__name__.startswith(("Out", "In"))
        return amended(edges, (), Direction.DIRECTED) if arcs else edges
    raise InputError(
        f"cannot read a graph from a {type(source).__name__}; give a path, a DataFrame, a "
        "GraphFrame, an Arrow table, a matrix, a list of edges, or a graph of NetworkX, igraph, "
        "rustworkx or NetworKit"
    )


class Library(NamedTuple):
    name: str
    parts: Callable[[Any], Parts]
    counter: str  # the method that counts a graph's edges


def _library_of(source: Any) -> Library | None:
    return next((known for kind, known in _LIBRARIES.items() if is_a(source, *kind)), None)


def _networkx(graph: Any) -> Parts:
    return list(graph.edges(data=True)), list(graph), graph.is_directed()


def _igraph(graph: Any) -> Parts:
    """Vertices go by their ``name`` if that tells them apart."""
    names = graph.vs["name"] if "name" in graph.vs.attributes() else []
    ids = names if usable_labels(names) else list(range(graph.vcount()))
    columns = {key: graph.es[key] for key in graph.es.attributes()}
    edges = [
        (ids[src], ids[dst], {key: values[row] for key, values in columns.items()})
        for row, (src, dst) in enumerate(graph.get_edgelist())
    ]
    return edges, ids, graph.is_directed()


def _rustworkx(graph: Any) -> Parts:
    """Vertices go by their indices, as in its own algorithms."""
    edges = [(src, dst, _attributes(payload)) for src, dst, payload in graph.weighted_edge_list()]
    return edges, list(graph.node_indices()), is_a(graph, "rustworkx", "PyDiGraph")


def _attributes(payload: Any) -> Mapping[Any, Any]:
    """A rustworkx edge may carry anything. What has no named parts is taken for the weight."""
    if payload is None or isinstance(payload, Mapping):
        return payload or {}
    fields = getattr(payload, "_fields", None) or getattr(payload, "__dataclass_fields__", None)
    if fields:
        return {name: getattr(payload, name) for name in fields}
    return getattr(payload, "__dict__", None) or {"weight": payload}


def _networkit(graph: Any) -> Parts:
    weighted = graph.isWeighted()
    edges = [(u, v, {"weight": w} if weighted else {}) for u, v, w in graph.iterEdgesWeights()]
    return edges, list(graph.iterNodes()), graph.isDirected()


_LIBRARIES = {
    ("networkx", "Graph"): Library("NetworkX", _networkx, "number_of_edges"),
    ("igraph", "Graph"): Library("igraph", _igraph, "ecount"),
    ("rustworkx", "PyGraph"): Library("rustworkx", _rustworkx, "num_edges"),
    ("rustworkx", "PyDiGraph"): Library("rustworkx", _rustworkx, "num_edges"),
    ("networkit", "Graph"): Library("NetworKit", _networkit, "numberOfEdges"),
}
