"""The paper's synthetic graphs.

Each function returns a recipe, which any function that takes a graph takes too. Every edge is a
function of the seed and of its own number, so a seed gives one graph on every engine and under any
partitioning, and on Spark nothing passes through the driver.

>>> import vertexprog
>>> vertexprog.diameter(vertexprog.generators.mesh(8, seed=1)).nodes
64
"""

from __future__ import annotations

from typing import Any

from vertexprog.graph.derived import Roads, Uniform
from vertexprog.graph.synthetic import Mesh, Recipe, Rmat, TwoWeightMesh

__all__ = ["mesh", "rmat", "roads", "two_weight_mesh", "uniform"]


def mesh(size: int, *, seed: int = 0) -> Recipe:
    """The ``size`` × ``size`` grid, with uniform weights in (0, 1]. Spec: ``mesh:SIZE``."""
    return Mesh(size, seed)


def two_weight_mesh(size: int, *, seed: int = 0) -> Recipe:
    """The grid whose edges weigh 1 with probability 0.1, else 1e-6.

    Spec: ``two-weight-mesh:SIZE``.
    """
    return TwoWeightMesh(size, seed)


def rmat(scale: int, *, edge_factor: int = 16, seed: int = 0) -> Recipe:
    """R-MAT on 2^scale ids, with ``edge_factor`` records for each, and uniform weights.

    The quadrants' probabilities are 0.45, 0.15, 0.15 and 0.25. Some records are loops or repeats.
    Spec: ``rmat:SCALE`` or ``rmat:SCALE:EDGE_FACTOR``.
    """
    return Rmat(scale, seed, edge_factor)


def roads(layers: int, network: Any) -> Recipe:
    """The product of ``network`` and a unit path of ``layers`` vertices.

    The network has integer ids; its vertex v becomes v × layers + i in layer i.
    Spec: ``roads:LAYERS:GRAPH``.
    """
    return Roads(network, layers)


def uniform(graph: Any, *, seed: int = 0) -> Recipe:
    """``graph`` with uniform weights in (0, 1] in place of its own. Spec: ``uniform:GRAPH``."""
    return Uniform(graph, seed)
