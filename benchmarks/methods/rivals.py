"""What a user would pick instead. Each reads the graph through the same reader as we do."""

from __future__ import annotations

import time
from collections.abc import Iterable
from typing import Any

import numpy as np

import vertexprog
from benchmarks.graphs import as_matrix

PREGEL_LEG = 6  # supersteps


def _each_edge_once(graph: str) -> Any:
    from scipy.sparse import triu

    return triu(as_matrix(graph), 1, "coo")


def as_edges(graph: str) -> tuple[int, list[list[int]], list[float]]:
    edges = _each_edge_once(graph)
    return edges.shape[0], np.c_[edges.row, edges.col].tolist(), edges.data.tolist()


def as_networkit(graph: str) -> Any:
    """Without the weights."""
    import networkit as nk

    edges = _each_edge_once(graph)
    network = nk.Graph(edges.shape[0])
    network.addEdges((edges.row.astype(np.uint64), edges.col.astype(np.uint64)))
    return network


def _networkx_components(graph: str) -> Iterable[Any]:
    import networkx as nx

    _, pairs, weights = as_edges(graph)
    network = nx.Graph()
    network.add_weighted_edges_from((*pair, w) for pair, w in zip(pairs, weights, strict=True))
    parts = (network.subgraph(part).copy() for part in nx.connected_components(network))
    return [network] if nx.is_connected(network) else parts


def _exactly(diameter: float) -> dict[str, Any]:
    return {"lower": diameter, "upper": diameter}


def _of_eccentricities(values: list[float]) -> dict[str, Any]:
    return {**_exactly(max(values)), "total": sum(values)}


def networkx_bounds(graph: str) -> dict[str, Any]:
    import networkx as nx

    parts = _networkx_components(graph)
    return _exactly(max(nx.diameter(part, weight="weight", usebounds=True) for part in parts))


def networkx_eccentricities(graph: str) -> dict[str, Any]:
    import networkx as nx

    found = (nx.eccentricity(part, weight="weight") for part in _networkx_components(graph))
    return _of_eccentricities([value for part in found for value in part.values()])


def igraph_all_pairs(graph: str) -> dict[str, Any]:
    import igraph

    nodes, pairs, weights = as_edges(graph)
    return _exactly(igraph.Graph(nodes, pairs).diameter(directed=False, weights=weights))


def igraph_eccentricities(graph: str) -> dict[str, Any]:
    import igraph

    nodes, pairs, weights = as_edges(graph)
    return _of_eccentricities(igraph.Graph(nodes, pairs).eccentricity(weights=weights))


def networkit_hops(graph: str) -> dict[str, Any]:
    """Its bounding search, with no error allowed. It takes no weights."""
    import networkit as nk

    network = as_networkit(graph)
    search = nk.distance.Diameter(network, nk.distance.DiameterAlgo.ESTIMATED_RANGE, error=0.0)
    lower, upper = search.run().getDiameter()
    return {"lower": lower, "upper": upper}


def scipy_bounds(graph: str, timeout: float) -> dict[str, Any]:
    """Plain eccentricity bounding: sources take turns between the highest and the lowest bound."""
    from scipy.sparse.csgraph import dijkstra

    start = time.perf_counter()
    matrix = as_matrix(graph)
    low, high = np.zeros(matrix.shape[0]), np.full(matrix.shape[0], np.inf)
    swept = np.zeros(len(low), bool)
    lower, upper, trace = 0.0, np.inf, []
    while upper > lower * (1 + 1e-11) and time.perf_counter() - start < timeout:
        source = high.argmax() if len(trace) % 2 == 0 else np.where(swept, np.inf, low).argmin()
        dist = dijkstra(matrix, indices=source)
        near = np.isfinite(dist)
        dist, swept[source] = dist[near], True
        low[near] = np.maximum(low[near], np.maximum(dist, dist.max() - dist))
        high[near] = np.minimum(high[near], dist + dist.max())
        lower, upper = max(lower, float(dist.max())), float(high.max())
        trace.append([time.perf_counter() - start, 0, lower, upper])
    shown = [entry for entry in trace[:: len(trace) // 50 + 1] + trace[-1:] if entry[3] < np.inf]
    return {"lower": lower, "upper": upper if shown else None, "sweeps": len(trace), "trace": shown}


def pregel_sweep(graph: str) -> dict[str, Any]:
    """Twice the eccentricity of the least vertex, by GraphFrames' own Pregel.

    It gets the Spark session and the settings that our engine does, so it reaches past the API.
    """
    from vertexprog.spark import scope, session

    spark = session.get_session(graphframes=True)
    session.require_graphframes(spark)
    edges = vertexprog.generate(graph, directed=False, engine="blocks")
    partitions = scope.partitions_for(edges.count(), scope.parallelism(spark))
    settings = {**scope.ROUND_SETTINGS, "spark.sql.shuffle.partitions": str(partitions)}
    with scope.borrowed(spark, settings):
        farthest = _pregel_eccentricity(edges)
    return {"lower": farthest, "estimate": 2 * farthest}


def _pregel_eccentricity(edges: Any) -> float:
    """In legs: Spark's size estimate multiplies with each superstep, until planning stalls."""
    from pyspark.sql import functions as F

    edges = edges if "weight" in edges.columns else edges.withColumn("weight", F.lit(1.0))
    arcs = _measured(edges.union(edges.select("dst", "src", "weight")))
    source = arcs.agg(F.min("src")).collect()[0][0]
    start = F.when(F.col("id") == source, 0.0).otherwise(float("inf"))
    vertices = _measured(arcs.selectExpr("src AS id").distinct().withColumn("before", start))
    while True:
        leg = _pregel_leg(vertices, arcs)
        moved = not leg.where("dist < before").isEmpty()
        vertices = _measured(leg.selectExpr("id", "dist AS before"))
        leg.unpersist()
        if not moved:
            return vertices.where(F.col("before") < float("inf")).agg(F.max("before")).first()[0]


def _measured(frame: Any) -> Any:
    """Without its lineage, and with its true size as the estimate."""
    cached = frame.cache()
    cached.count()
    kept = cached.select("*").localCheckpoint()
    cached.unpersist()
    return kept


def _pregel_leg(vertices: Any, arcs: Any) -> Any:
    from graphframes import GraphFrame
    from graphframes.lib import Pregel
    from pyspark.sql import functions as F

    offer = Pregel.src("dist") + Pregel.edge("weight")
    pregel = GraphFrame(vertices, arcs).pregel
    if hasattr(pregel, "required_edge_columns"):  # where it exists, the others are dropped
        pregel = pregel.required_edge_columns("weight")
    return (
        pregel.setMaxIter(PREGEL_LEG)
        .setUseLocalCheckpoints(True)
        .setCheckpointInterval(1)
        .withVertexColumn("dist", F.col("before"), F.least("dist", Pregel.msg()))
        .sendMsgToDst(F.when(offer < Pregel.dst("dist"), offer))
        .aggMsgs(F.min(Pregel.msg()))
        .run()
    )


ALL = (
    *(networkx_bounds, igraph_all_pairs, networkit_hops, scipy_bounds, pregel_sweep),
    *(networkx_eccentricities, igraph_eccentricities),
)
