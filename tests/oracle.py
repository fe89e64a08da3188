"""Slow answers that share no code with the package, and seeded graphs to ask about."""

import math
import random

import numpy as np
from hypothesis import strategies as st


class Truth:
    """All-pairs distances by Floyd and Warshall, for a list of (u, v, weight)."""

    def __init__(self, edges):
        self.ids = list(dict.fromkeys(end for edge in edges for end in edge[:2]))
        self.at = {vertex: i for i, vertex in enumerate(self.ids)}
        dist = np.full((len(self.ids),) * 2, np.inf)
        for u, v, w in edges:
            i, j = self.at[u], self.at[v]
            dist[i, j] = dist[j, i] = min(dist[i, j], w)
        np.fill_diagonal(dist, 0)
        self.edges = (np.isfinite(dist).sum() - len(dist)) // 2
        for k in range(len(dist)):
            np.minimum(dist, dist[:, k, None] + dist[k], out=dist)
        self.dist = dist
        self.diameter = dist[np.isfinite(dist)].max()
        self.components = len(set(np.isfinite(dist).argmax(axis=1).tolist()))

    def between(self, u, v):
        return self.dist[self.at[u], self.at[v]]

    def check(self, result):
        """Everything that a result of ``diameter`` promises."""
        for event in result.history:
            if event["phase"] == "bounds":
                assert at_most(event["lower"], self.diameter)
                assert at_most(self.diameter, event["upper"])
        assert at_most(result.lower, self.diameter) and at_most(self.diameter, result.upper)
        assert math.isclose(self.between(*result.endpoints), result.lower, rel_tol=1e-10)
        assert result.exact == (result.lower == result.upper)
        assert (result.nodes, result.edges) == (len(self.ids), self.edges)
        assert result.components in (self.components, None)


def all_pairs(edges, directed):
    """The sorted ids, their distances by SciPy's Dijkstra, and the lightest weight of each arc."""
    from scipy.sparse.csgraph import csgraph_from_dense, dijkstra

    ids, lightest = sorted({end for edge in edges for end in edge[:2]}), {}
    for u, v, w in sorted(edges, key=lambda edge: -edge[2]):
        lightest.update(dict.fromkeys([(u, v), (v, u)][: 2 - directed], w))
    at, matrix = {v: i for i, v in enumerate(ids)}, np.full((len(ids),) * 2, np.inf)
    for (u, v), w in lightest.items():
        matrix[at[u], at[v]] = w
    return ids, dijkstra(csgraph_from_dense(matrix, null_value=np.inf)), lightest


def at_most(a, b):
    return a <= b * (1 + 1e-10)


WEIGHTS = {
    "unit": lambda r: 1,
    "small": lambda r: r.randint(0, 3),
    "wide": lambda r: r.choice([1, 2, 1000, 10**6]),
    "real": lambda r: r.random(),
    "tenths": lambda r: r.randint(1, 9) / 10,
    "skewed": lambda r: 10 ** r.uniform(-9, 9),
}
SHAPES = ("sparse", "tree", "grid", "cycle", "dense", "scattered", "hubs")


def random_graph(seed, nodes, shape=None, weights=None):
    """Edges on scattered ids, with some loops and repeats."""
    r = random.Random(seed)
    shape, weigh = shape or r.choice(SHAPES), WEIGHTS[weights or r.choice(list(WEIGHTS))]
    side = math.isqrt(nodes)
    pairs = {
        "sparse": lambda: [(r.randrange(nodes), r.randrange(nodes)) for _ in range(nodes * 5 // 4)],
        "dense": lambda: [(r.randrange(nodes), r.randrange(nodes)) for _ in range(nodes * 6)],
        "scattered": lambda: [(r.randrange(nodes), r.randrange(nodes)) for _ in range(nodes // 2)],
        "tree": lambda: [(v, r.randrange(max(0, v - 8), v)) for v in range(1, nodes)],
        "cycle": lambda: [(v, (v + 1) % nodes) for v in range(nodes)],
        "hubs": lambda: [(0, 1)] + [(v, r.choice([0, 0, 1, v - 1])) for v in range(2, nodes)],
        "grid": lambda: [
            (v, v + step)
            for v in range(side * side)
            for step in (1, side)
            if v + step < side * side and (step > 1 or (v + 1) % side)
        ],
    }[shape]()
    pairs += [(0, 0), *(pair[::-1] for pair in pairs[:3])]
    pairs += [(0, 0)] * (6 - len(pairs))  # a shorter list might be a matrix
    ids = r.sample(range(-(10**12), 10**12) if r.random() < 0.5 else range(2 * nodes), nodes)
    return [(ids[u], ids[v], weigh(r)) for u, v in pairs]


def graphs(most=60, least=2):
    return st.builds(random_graph, st.integers(0, 10**6), st.integers(least, most))


def parsed(text):
    """``"a-b:3 b-c:0.5"`` as a list of edges."""
    edges = []
    for edge in text.split():
        ends, _, weight = edge.partition(":")
        edges.append((*ends.split("-"), float(weight) if "." in weight else int(weight)))
    return edges


def rows(table):
    """An Arrow table or a Spark DataFrame as sorted tuples."""
    if hasattr(type(table), "to_pylist"):
        return sorted(tuple(row.values()) for row in table.to_pylist())
    return sorted(tuple(row) for row in table.collect())
