"""The library, against LDBC and NetworkX, and the tutorial."""

import math
import random
import re
from pathlib import Path

import networkx as nx
import pytest

from tests.pregel import ldbc
from vertexprog import InputError, programs

PROJECT = Path(__file__).parents[2]


@pytest.mark.long
@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("name", ldbc.PROGRAMS)
def test_the_library_matches_ldbc_graphalytics(spark, data, program_engine, name, directed):
    ldbc.check(spark, data / "ldbc/programs", name, directed, engine=program_engine)


@pytest.fixture(params=[0, 1])
def graph(request, spark):
    """A multigraph with loops, lone vertices and zero weights. Seed 1 is a GraphFrame of words."""
    from graphframes import GraphFrame

    chance, name = random.Random(request.param), [int, "v{}".format][request.param]
    network = [nx.MultiGraph, nx.MultiDiGraph][request.param]()
    network.add_nodes_from(map(name, range(14)))
    for size in [5] * 10 + [12] * 16:
        ends = (name(chance.randrange(size)) for _ in range(2))
        network.add_edge(*ends, weight=chance.randrange(6))
    tables = (
        spark.createDataFrame([(v, "own") for v in network], ["id", "degree"]),
        spark.createDataFrame(list(network.edges(data="weight")), ["src", "dst", "weight"]),
    )
    return network, [GraphFrame(*tables)] if request.param else tables, [name(3), name(8), name(13)]


def found(run, *columns):
    with run:
        assert run.converged and run.vertices.columns == ["id", "degree", *columns]
        table = run.vertices.collect()
    assert {row.degree for row in table} == {"own"}
    return [{row.id: row[column] for row in table} for column in columns]


@pytest.mark.long
def test_distances_are_those_of_networkx(graph):
    network, given, sources = graph
    run = programs.shortest_paths(*given, sources=sources)
    nearest, each = found(run, "distance", "distances")
    lengths = {source: nx.single_source_dijkstra_path_length(network, source) for source in sources}
    assert each == {v: {s: lengths[s][v] for s in sources if v in lengths[s]} for v in network}
    assert nearest == {v: min(each[v].values(), default=math.inf) for v in network}
    hops = nx.multi_source_dijkstra_path_length(network, sources, weight=lambda *_: 1)
    assert found(programs.bfs(*given, sources=sources), "hops") == [dict.fromkeys(network) | hops]


@pytest.mark.long
def test_components_and_cores_are_those_of_networkx(graph):
    network, given, _ = graph
    simple = nx.Graph(network)
    simple.remove_edges_from(list(nx.selfloop_edges(simple)))
    least = {v: min(part) for part in nx.connected_components(simple) for v in part}
    assert found(programs.components(*given), "component") == [least]
    assert found(programs.core_numbers(*given), "core") == [nx.core_number(simple)]


@pytest.mark.long
@pytest.mark.parametrize("personalised", [False, True])
def test_pagerank_is_that_of_networkx(graph, personalised):
    network, given, sources = graph
    sources = sources if personalised else None
    landings = sources and dict.fromkeys(sources, 1)
    expected = nx.pagerank(network, 0.5, landings, weight=None, tol=1e-12)
    run = programs.pagerank(*given, damping=0.5, tolerance=1e-4, sources=sources)
    assert found(run, "rank")[0] == pytest.approx(expected, abs=1e-4)
    assert run.aggregates[-1]["moved"] <= 1e-4 < run.aggregates[-2]["moved"]


@pytest.mark.long
def test_unusable_sources_and_weights_are_named(spark):
    given = spark.range(2), spark.sql("SELECT 0L AS src, 1L AS dst, -1 AS weight")
    for function in (programs.bfs, programs.pagerank, programs.shortest_paths):
        with pytest.raises(InputError, match="source 7 is not among the vertices"):
            function(*given, sources=7)
        with pytest.raises(InputError, match="sources must be"):
            function(*given, sources=[])
    with pytest.raises(Exception, match="the weight from 0 to 1 is -1"):
        programs.shortest_paths(*given, sources=0)
    with pytest.raises(InputError, match=r"no column 'weight'.* src, dst, km.*weight=None"):
        programs.shortest_paths(given[0], given[1].toDF("src", "dst", "km"), sources=0)


@pytest.mark.long
def test_the_tutorial(spark):
    page, names = (
        (PROJECT / "docs/pregel-tutorial.md").read_text(encoding="utf-8"),
        {"spark": spark},
    )
    for block in re.findall(r"```python\n(.*?)```", page, re.S):
        exec(block, names)
    graph = nx.DiGraph(map(tuple, names["edges"].collect()))
    assert names["ranks"] == pytest.approx(nx.pagerank(graph), abs=0.01)
