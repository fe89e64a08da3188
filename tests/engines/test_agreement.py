"""The Spark engines against the oracle, and against ``local``: same clusters, rounds and work."""

import pytest

import vertexprog
from tests.oracle import Truth, random_graph, rows
from vertexprog.paper import quotient


def long(*values):
    return pytest.param(*values, marks=pytest.mark.long)


def spread(engine, monkeypatch):
    """Options that keep a tiny graph from running as a single task."""
    from vertexprog.engines.blocks.transport import exchange

    monkeypatch.setattr(exchange, "WORTH_A_TASK", 1)
    monkeypatch.setattr(exchange, "WORTH_A_COPY", 0)
    return {"engine": engine, "blocks": 5, "conf": {"spark.sql.shuffle.partitions": 2}}


def fields(result):
    return {k: v for k, v in result.to_dict().items() if k not in ("engine", "seconds")}


@pytest.mark.parametrize(
    ("shape", "weights", "options"),
    [
        long("grid", "small", {"quotient_size": 30}),
        ("sparse", "real", {"tau": 1, "initial_delta": 0.4, "max_steps": 2, "seed": 3}),
        long("scattered", "wide", {"quotient_size": 6, "initial_delta": "min"}),
        long("hubs", "tenths", {"quotient_size": 40}),
        long("dense", "real", {"quotient_size": 100, "cluster2": True, "max_steps": 2}),
    ],
)
def test_clusterings_are_equal(spark_engine, monkeypatch, shape, weights, options):
    edges = random_graph(7, 300 if shape == "hubs" else 130, shape, weights)
    local = vertexprog.cluster(edges, engine="local", **options)
    with vertexprog.cluster(edges, **spread(spark_engine, monkeypatch), **options) as result:
        assert rows(result.assignment) == rows(local.assignment)
    assert fields(result) == fields(local) and result.rounds > 1
    assert result.quotient == local.quotient


@pytest.mark.long
def test_a_thinned_and_folded_quotient_is_equal(spark_engine, monkeypatch):
    for name, value in (("LINK_BUDGET", 1), ("KEEP", 1), ("FOLD_FROM", 0)):
        monkeypatch.setattr(quotient, name, value)
    edges = random_graph(1, 80, "dense", "real") + random_graph(2, 30, "scattered", "real")
    result = vertexprog.cl_diam(edges, quotient_size=70, **spread(spark_engine, monkeypatch))
    assert fields(result) == fields(vertexprog.cl_diam(edges, quotient_size=70, engine="local"))
    truth = Truth(edges)
    assert result.upper >= truth.diameter and result.components == truth.components


@pytest.mark.parametrize(("shape", "nodes", "delta"), [long("hubs", 300, 2), ("sparse", 24, None)])
def test_delta_stepping_is_equal(spark_engine, monkeypatch, shape, nodes, delta):
    edges = random_graph(4, nodes, shape, "small")
    local = vertexprog.sssp(edges, edges[0][0], delta=delta, engine="local")
    options = spread(spark_engine, monkeypatch)
    with vertexprog.sssp(edges, edges[0][0], delta=delta, **options) as result:
        assert rows(result.distances) == rows(local.distances)
    assert fields(result) == fields(local)


@pytest.mark.long
def test_the_lower_bound_is_equal(spark_engine):
    edges = random_graph(3, 12, "dense", "real")
    result = vertexprog.lower_bound(edges, engine=spark_engine, max_sweeps=2)
    assert fields(result) == fields(vertexprog.lower_bound(edges, engine="local", max_sweeps=2))


@pytest.mark.long
@pytest.mark.parametrize(
    ("shape", "nodes", "weights"),
    [
        ("grid", 36, "real"),
        ("hubs", 300, "wide"),
        ("dense", 90, "unit"),
        ("scattered", 150, "small"),
    ],
)
def test_certified_bounds_hold_after_every_batch(spark_engine, monkeypatch, shape, nodes, weights):
    from vertexprog.search.diameter import bounding

    monkeypatch.setattr(bounding, "POOL", 16)
    monkeypatch.setattr(quotient, "FOLD_FROM", 0)
    if spark_engine == "graphframes" and shape != "scattered":  # it takes a round a hop
        nodes = min(nodes // 2, 30)
    edges = random_graph(11, nodes, shape, weights)
    result = vertexprog.diameter(edges, quotient_size=12, **spread(spark_engine, monkeypatch))
    Truth(edges).check(result)
    assert result.exact and result.rounds > 2
