"""A sweep from the hub stands in for the clustering on small worlds, and only there."""

import tempfile

import numpy as np
import pytest

import vertexprog
from tests.engines.blocks.simulated.jobs import Input, Jobs, Opened
from tests.engines.blocks.simulated.scheduler import Scheduler
from tests.oracle import Truth, random_graph, rows
from tests.platforms.runs import answer, watched
from vertexprog.engines.blocks.engine import BlocksEngine
from vertexprog.engines.blocks.kinds import PARTITION
from vertexprog.runtime.run import Run
from vertexprog.search.diameter import bounding, meeting
from vertexprog.search.diameter.certified import certified_diameter
from vertexprog.search.diameter.path import shortest_path

TABLE = vertexprog.generate("rmat:10", engine="local").to_pydict()
RMAT = [(u, v, 1 + round(99 * w)) for u, v, w in zip(*TABLE.values(), strict=True)]
HUB = int(np.bincount([end for u, v, _ in RMAT for end in (u, v)]).argmax())
GRID = [(v, v + s, 1 + v * s % 3) for v in range(380) for s in (1, 20) if s > 1 or v % 20 < 19]


def path(first, edges, weight):
    return [(first + v, first + v + 1, weight) for v in range(edges)]


GRAPHS = {  # the edges, whether a sweep is tried, and whether it is kept
    "a small world": (RMAT, True, True),
    "by hops": ([(u, v, 1) for u, v, _ in RMAT], True, True),
    "weights of zero": ([(u, v, w // 50) for u, v, w in RMAT], True, True),
    "a longer component beside it": (RMAT + path(2000, 90, 70), True, True),
    "small ones beside it": (RMAT + [(v, -v, v) for v in range(2000, 2040)], True, True),
    "a long tail on it": ([*RMAT, (HUB, 2000, 1), *path(2000, 150, 1)], True, False),
    "a long tail of no weight": ([*RMAT, (HUB, 2000, 1), *path(2000, 150, 0)], True, False),
    "a grid": (GRID, False, False),
    "a grid under a far hub": (GRID + [(-1, v, 500) for v in range(400)], True, False),
}


@pytest.fixture
def load(tmp_path, monkeypatch):
    """The components of some edges, on a simulated cluster with no faults."""
    monkeypatch.setenv("SPARK_LOCAL_DIRS", str(tmp_path))  # the scheduler will change it

    def loaded(edges):
        scheduler, run = Scheduler(0, tempfile.mkdtemp(dir=tmp_path)).calmed(), Run()
        engine = BlocksEngine(Input(edges, scheduler), Jobs(scheduler), 2, 4, run)
        return Opened(engine, run, 30)

    return loaded


@pytest.mark.parametrize("name", GRAPHS)
def test_only_a_small_world_becomes_one_cluster(name, load):
    edges, tried, kept = GRAPHS[name]
    opened, truth = load(edges), Truth(edges)
    engine, run = opened.engine, opened.run
    with watched() as rounds:
        clusters = opened.components.quotient.clusters
    assert any(activity == "sweeping from the hub" for activity, _ in rounds) == tried
    members = sorted(row[:3] for row in engine._members())
    assert [row[0] for row in members] == sorted(truth.ids)
    assert opened.components.count == truth.components and clusters.sizes.sum() == len(members)
    around = {v: truth.between(HUB, v) for v in truth.ids if truth.between(HUB, v) < np.inf}
    assert ({v: length for v, center, length in members if center == HUB} == around) == kept
    if "small ones" not in name:  # those come to the driver through Spark
        found = certified_diameter(opened, run, 0, None)
        assert found.lower == found.upper == truth.diameter == truth.between(*found.ends)


@pytest.mark.parametrize("replicated", [False, True])
def test_the_sweep_from_the_hub_finds_every_distance(load, replicated):
    edges = [(u, v, w * w) for u, v, w in RMAT]  # so that shortest paths have many hops
    if replicated:  # repeated records make hubs of these vertices, which every block then holds
        edges += [(v, HUB, 10_000) for v in (5, 6, 7)] * len(RMAT)
    truth = Truth(edges)
    expected = sorted((v, HUB, d) for v in truth.ids if (d := truth.between(HUB, v)) < np.inf)
    engine = load(edges).engine
    assert engine.cover_small_world() and bool(len(engine._hubs)) == replicated
    assert sorted(row[:3] for row in engine._members()) == expected


@pytest.mark.parametrize(
    ("module", "limit", "value", "sweeps_again"),
    [
        (bounding, "FAR_ENDS", 32, False),
        (bounding, "FAR_ENDS", 1, True),
        (meeting, "MOST_ARCS", 9, True),
    ],
)
def test_the_graph_is_pruned_and_swept_again_only_if_the_far_ends_do_not_settle_it(
    load, monkeypatch, module, limit, value, sweeps_again
):
    monkeypatch.setattr(module, limit, value)
    opened, truth = load(RMAT), Truth(RMAT)
    found = certified_diameter(opened, opened.run, 0, None)
    assert found.lower == found.upper == truth.diameter == truth.between(*found.ends)
    assert (found.sweeps > 2) == bool(opened.engine._exchange.holders(PARTITION)) == sweeps_again
    path = shortest_path(opened.components.largest(), found.ends)
    assert sum(map(truth.between, path, path[1:])) == truth.diameter


@pytest.mark.long
def test_on_spark_the_searches_take_the_sweep_and_the_paper_does_not(spark):
    edges = GRAPHS["small ones beside it"][0] + random_graph(1, 9, "cycle", "small")
    options, truth = {"engine": "blocks", "quotient_size": 60, "blocks": 3}, Truth(edges)
    with watched() as rounds, vertexprog.eccentricities(edges, **options, tolerance=0.5) as found:
        ids, lower, upper = zip(*rows(found.table), strict=True)
    exact = np.max(truth.dist, axis=1, where=truth.dist < np.inf, initial=0)
    exact = exact[[truth.at[v] for v in ids]]
    assert sorted(ids) == sorted(truth.ids) and (lower <= exact).all() and (exact <= upper).all()
    assert rounds[0][0] == "sweeping from the hub"
    result = vertexprog.diameter(edges, **options)
    truth.check(result)
    assert result.exact and result.components == truth.components
    here = vertexprog.cl_diam(edges, engine="local", quotient_size=200)
    assert answer(vertexprog.cl_diam(edges, **options | {"quotient_size": 200})) == answer(here)


@pytest.mark.long
def test_a_search_that_stopped_after_the_hub_resumes_and_prunes(spark, tmp_path):
    options = {"engine": "blocks", "quotient_size": 60, "blocks": 2, "checkpoint_dir": tmp_path}
    assert vertexprog.diameter(RMAT, max_sweeps=1, **options).stopped == "max_sweeps"
    with watched() as rounds:
        result = vertexprog.diameter(RMAT, **options)
    Truth(RMAT).check(result)
    assert result.exact and "sweeping from the hub" not in dict(rounds)
