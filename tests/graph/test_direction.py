"""The direction is the input's own unless the user gives one, and the result says which."""

import json
import random

import igraph
import networkit
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import rustworkx
from hypothesis import given
from hypothesis import strategies as st

import vertexprog
from vertexprog.cli import main
from vertexprog.graph.direction import settled
from vertexprog.graph.edges import Direction, EdgeList, Reading
from vertexprog.graph.names import Names
from vertexprog.graph.stream import EdgeStream

CYCLE = [(n, (n + 1) % 4, 1) for n in range(4)]
BOTH_WAYS = CYCLE + [(v, u, w) for u, v, w in CYCLE]


def arcs_of(rows, weighted=True):
    src, dst, weight = np.array(rows, np.int64).reshape(-1, 3).T
    reading = Reading("arcs", (), weighted, direction=Direction.ARCS)
    return EdgeList(src, dst, weight * 0.1 if weighted else None, None, Names(), reading)


def is_symmetric(rows, weighted=True):
    lightest = {(u, v): w * weighted for u, v, w in sorted(rows, reverse=True)}
    return all(lightest.get((v, u)) == w for (u, v), w in lightest.items())


@st.composite
def nearly_symmetric(draw):
    ids = st.sampled_from(draw(st.sampled_from([(0, 1, 2, 3), (-(2**63), -1, 7, 2**63 - 1)])))
    arc = st.tuples(ids, ids, st.integers(0, 3))
    rows = [a for u, v, w in draw(st.lists(arc, max_size=8)) for a in ((u, v, w), (v, u, w))]
    rows += draw(st.lists(arc, max_size=2))
    return draw(st.permutations(rows)) if draw(st.booleans()) else rows


@given(nearly_symmetric(), st.booleans())
def test_arcs_are_directed_unless_the_lightest_are_symmetric(rows, weighted):
    found = settled(EdgeStream.of(arcs_of(rows, weighted))).direction
    assert found is Direction.of(not is_symmetric(rows, weighted))


def random_arcs(seed):
    """A cycle through all vertices, so that NetworkX has a diameter, and some more arcs."""
    chance = random.Random(seed)
    graph = nx.cycle_graph(range(1, 10), nx.DiGraph)
    graph.add_edges_from(chance.sample(range(1, 10), 2) for _ in range(8))
    nx.set_edge_attributes(graph, {arc: chance.randint(1, 9) for arc in graph.edges}, "weight")
    return graph


def lines(top, form):
    def write(graph, path):
        rows = (form.format(*arc) for arc in graph.edges(data="weight"))
        path.write_text("\n".join([top.format(len(graph), len(graph.edges)), *rows, ""]))

    return write


def by_igraph(kind):
    return lambda graph, path: igraph.Graph.from_networkx(graph).write(str(path), kind)


WRITERS = {
    "GraphML": nx.write_graphml,
    "GML": nx.write_gml,
    "GEXF": nx.write_gexf,
    "Pajek": lambda graph, path: nx.write_pajek(nx.relabel_nodes(graph, str), path),
    "JSON": lambda graph, path: path.write_text(json.dumps(nx.node_link_data(graph))),
    **{f"igraph's {kind}": by_igraph(kind) for kind in ("graphml", "pajek")},
    "KONECT": lines("% asym posweighted", "{} {} {}"),
    "DIMACS": lines("p sp {} {}", "a {} {} {}"),
    "TNTP": lines("<NUMBER OF NODES> {}\n<NUMBER OF LINKS> {}\n<END OF METADATA>", "{} {} 99 {} ;"),
    "arrows": lines("", "{} -> {} : {}"),
    "Gephi": lines("Source,Target,Type,Weight", "{},{},Directed,{}"),
}
OBJECTS = {
    "NetworkX": lambda graph: graph,
    "a multigraph": nx.MultiDiGraph,
    "a view": lambda graph: graph.edges,
    "igraph": igraph.Graph.from_networkx,
    "rustworkx": rustworkx.networkx_converter,
    "NetworKit": lambda graph: networkit.nxadapter.nx2nk(graph, "weight"),
    "Gephi's table": lambda graph: nx.to_pandas_edgelist(graph).assign(Type="Directed"),
}


@pytest.mark.parametrize("kind", WRITERS | OBJECTS)
def test_a_declared_direction_gives_the_answer_of_networkx(tmp_path, kind):
    for seed in range(5):
        graph = random_arcs(seed)
        given = OBJECTS[kind](graph) if kind in OBJECTS else tmp_path / "g"
        if kind in WRITERS:
            WRITERS[kind](graph, given)
        result = vertexprog.diameter(given)
        assert (result.diameter, result.directed) == (nx.diameter(graph, weight="weight"), True)
        assert vertexprog.diameter(given, weight=None).diameter == nx.diameter(graph)
        both = vertexprog.diameter(given, directed=False)
        assert both.diameter == nx.diameter(
            nx.MultiGraph([*graph.edges(data=True)]), weight="weight"
        )
        assert both.symmetrised and not both.directed


def test_lists_tables_and_matrices_declare_nothing():
    graph = nx.cycle_graph(5, nx.DiGraph)
    matrices = nx.to_numpy_array(graph), nx.to_scipy_sparse_array(graph)
    for source in (list(graph.edges), pd.DataFrame(list(graph.edges)), *matrices):
        result = vertexprog.diameter(source)
        assert (result.diameter, result.directed, result.symmetrised) == (2, False, False)
        assert vertexprog.diameter(source, directed=True).diameter == 4


def test_every_command_follows_the_arcs_or_says_that_it_does_not():
    graph = nx.cycle_graph(6, nx.DiGraph)
    assert vertexprog.radius(graph).radius == vertexprog.sssp(graph, 0).eccentricity == 5
    assert vertexprog.lower_bound(graph).lower == vertexprog.eccentricities(graph).least == 5
    assert vertexprog.distances(graph).mean == 3
    product = nx.cartesian_product(graph, nx.path_graph(3).to_directed())
    assert vertexprog.diameter(vertexprog.generators.roads(3, graph)).diameter == nx.diameter(
        product
    )
    for function in (vertexprog.cl_diam, vertexprog.cluster):
        result = function(graph, engine="local")
        assert result.symmetrised and "each arc taken both ways" in str(result)
    with pytest.warns(vertexprog.VertexprogWarning, match="read the table with directed=True"):
        vertexprog.generate(graph)


def test_the_command_prints_the_direction_and_the_weights(tmp_path, capsys):
    (path := tmp_path / "g.csv").write_text("Source,Target,Type,km\n1,2,Directed,3\n")
    for flags, said in [
        (["--weight", "km"], ["direction      directed", "weights        from 'km'"]),
        (["--undirected", "--unweighted"], ["direction      undirected", "hops are counted"]),
    ]:
        assert main(["diameter", str(path), *flags]) == 0
        out = capsys.readouterr().out
        assert all(words in out for words in said)
    assert main(["diameter", str(path), "--directed", "--undirected"]) == 2


def test_the_number_is_given_only_when_it_is_exact():
    assert vertexprog.diameter(nx.cycle_graph(900), max_sweeps=1).diameter is None
    assert vertexprog.radius(nx.cycle_graph(900), max_sweeps=1).radius is None


def test_an_engine_that_cannot_follow_arcs_refuses(spark, spark_engine):
    graph = nx.cycle_graph(4, nx.DiGraph)
    with pytest.raises(vertexprog.InputError, match=r"cannot follow arcs.*directed=False"):
        vertexprog.diameter(graph, engine=spark_engine)


@pytest.mark.long
def test_a_spark_table_may_say_which_way_each_row_runs(spark):
    rows = [(1, 2, "Directed"), (2, 3, "Directed"), (3, 1, "Directed"), (3, 4, "Undirected")]
    frame = spark.createDataFrame(rows, ["Source", "Target", "Type"])
    assert vertexprog.diameter(frame).diameter == 3
    assert vertexprog.diameter(vertexprog.generators.roads(2, frame)).diameter == 4
    result = vertexprog.diameter(frame, directed=False, engine="blocks")
    assert (result.diameter, result.symmetrised) == (2, True)


@pytest.mark.long
def test_spark_agrees(spark):
    from vertexprog.io.spark.moving import upload

    for more in ([], [(0, 1, 1), (2, 2, 5)], [(0, 1, 2)], [(0, 1, 0)], [(0, 2, 1)] * 2):
        rows = BOTH_WAYS + more
        assert settled(upload(spark, arcs_of(rows))).direction is Direction.of(
            not is_symmetric(rows)
        )
