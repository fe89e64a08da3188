"""A path of thousands of hops costs a few rounds, wherever it lies in a graph with no locality."""

import random
from itertools import pairwise

import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

import vertexprog
from tests.engines.blocks.simulated.jobs import Input, Jobs, Opened
from tests.engines.blocks.simulated.scheduler import Scheduler
from tests.oracle import rows
from tests.platforms.runs import watched
from vertexprog.engines.blocks import leaping
from vertexprog.engines.blocks.engine import BlocksEngine
from vertexprog.runtime.run import Run
from vertexprog.search.diameter.certified import certified_diameter
from vertexprog.search.diameter.path import shortest_path

CORE, HOPS, CLUSTERS = 1500, 2000, 1000
ON_PATH = range(CORE, CORE + HOPS + 1)


def core(with_hubs):
    """Each vertex links to some earlier ones, which ``with_hubs`` are mostly the first few.

    The path must have few of all the edges, or it would make the graph seem to have locality.
    """
    r, (bias, links) = random.Random(0), (3, 24) if with_hubs else (0.05, 4)
    pairs = {(int(v * r.random() ** bias), v) for v in range(1, CORE) for _ in range(links)}
    names = list(range(CORE))
    if not with_hubs:  # those links are all near one another, so as many again join anywhere
        pairs |= {tuple(sorted(r.sample(names, 2))) for _ in range(4 * CORE)}
    return [(u, v, r.randint(1, 100)) for u, v in sorted(pairs)]


def path(weight):
    return [(v, v + 1, weight) for v in ON_PATH[:-1]]


SHAPES = {
    "a small world with a tail": [*core(True), (0, CORE, 1), *path(50)],
    "the same by hops": [(u, v, 1) for u, v, _ in [*core(True), (0, CORE, 1), *path(1)]],
    "a tail and no hub": [*core(False), (0, CORE, 1), *path(50)],
    "a fan, whose hub is near all of its rim": [*((0, v, 600) for v in ON_PATH), *path(1)],
}


class Oracle:
    """SciPy's distances between all pairs."""

    def __init__(self, edges):
        src, dst, weight = np.array(edges).T
        self.weights = {frozenset((u, v)): w for u, v, w in edges}
        self.dist = dijkstra(coo_array((weight, (src, dst)), [ON_PATH.stop] * 2), directed=False)
        self.diameter = self.dist[self.dist < np.inf].max()


def at_most(rounds):
    return watched(lambda run: run.rounds >= rounds)


@pytest.mark.parametrize("shape", SHAPES)
def test_the_diameter_takes_at_most_100_rounds_and_a_long_path_few_more(
    shape, tmp_path, monkeypatch
):
    monkeypatch.setenv("SPARK_LOCAL_DIRS", str(tmp_path))  # the scheduler will change it
    # One block may gather the fan's rim, but too little of any graph to search it alone.
    monkeypatch.setattr(leaping, "MOST_ARCS", 2400 * 2 if "fan" in shape else 400)
    edges, scheduler, run = SHAPES[shape], Scheduler(0, tmp_path).calmed(), Run()
    engine, oracle = (
        BlocksEngine(Input(edges, scheduler), Jobs(scheduler), 2, 4, run),
        Oracle(edges),
    )
    opened = Opened(engine, run, CLUSTERS)
    with at_most(100):
        found = certified_diameter(opened, run, 0, None)
    assert found.lower == found.upper == oracle.diameter == oracle.dist[found.ends]

    ends = ON_PATH[0], ON_PATH[1000]
    with at_most(run.rounds + 110):
        way = shortest_path(opened.components.largest(), ends)
    steps = map(frozenset, pairwise(way))
    assert (way[0], way[-1]) == ends and sum(map(oracle.weights.get, steps)) == oracle.dist[ends]


@pytest.mark.cluster
def test_on_spark_a_tail_leaves_the_whole_table_right(spark):
    edges = SHAPES["a small world with a tail"]
    options, oracle = {"engine": "blocks", "blocks": 4, "quotient_size": CLUSTERS}, Oracle(edges)
    result = vertexprog.diameter(edges, **options)
    assert result.lower == result.upper == oracle.diameter and result.rounds <= 100
    with vertexprog.eccentricities(edges, **options) as found:
        assert rows(found.table) == [(v, e, e) for v, e in enumerate(oracle.dist.max(axis=1))]
