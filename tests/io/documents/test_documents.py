"""GML, Pajek, GEXF, GraphML and node-link JSON, as other libraries write them and as people do."""

import gzip
import io
import json

import igraph
import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import vertexprog
from tests.reading import read_local
from vertexprog.cli import main
from vertexprog.errors import InputError
from vertexprog.graph.edges import Direction
from vertexprog.io import archives

NAMES = ["a", "b c", "é", "01", "<&>", "x#y", "graph"]
WEIGHTS = st.sampled_from([0.0, 1e-7, 0.5, 1.0, 3.0, 2.0**40])


@st.composite
def graphs(draw):
    graph = draw(st.sampled_from([nx.MultiGraph, nx.MultiDiGraph]))()
    graph.add_nodes_from(draw(st.permutations(NAMES)))
    end = st.sampled_from(NAMES)
    graph.add_weighted_edges_from(
        draw(st.lists(st.tuples(end, end, WEIGHTS), min_size=1, max_size=9))
    )
    return graph


def written(write, graph):
    buffer = io.BytesIO()
    write(graph, buffer)
    return buffer.getvalue()


def same(found, graph):
    def canonical(rows):
        return sorted(
            (u, v, w) if graph.is_directed() else (*sorted((u, v)), w) for u, v, w in rows
        )

    assert canonical(found.rows) == canonical(graph.edges(data="weight"))
    assert found.vertices == set(graph)
    assert (found.reading.direction is Direction.DIRECTED) == graph.is_directed()
    assert found.reading.notes == ()


WRITERS = {
    "gml": lambda graph: written(nx.write_gml, graph),
    "pajek": lambda graph: written(nx.write_pajek, graph),
    "gexf": lambda graph: written(nx.write_gexf, graph),
    "graphml": lambda graph: written(nx.write_graphml, graph),
    "json": lambda graph: json.dumps(nx.node_link_data(graph), indent=1).encode(),
}


@pytest.mark.parametrize("format", WRITERS)
@settings(max_examples=8)
@given(graphs())
def test_what_networkx_writes_reads_back(load, saved, format, graph):
    found = load(saved(WRITERS[format](graph), "unnamed"))
    same(found, graph)
    assert found.reading.format == format


@pytest.mark.parametrize("format", ["gml", "pajek"])
@settings(max_examples=8)
@given(graphs())
def test_what_igraph_writes_reads_back(load, saved, format, graph):
    other = igraph.Graph(directed=graph.is_directed())
    other.add_vertices(list(graph))
    for u, v, weight in graph.edges(data="weight"):
        other.add_edge(u, v, weight=weight)
    other.write(str(path := saved("")), format)
    same(load(path), graph)


def gml(body):
    return "graph [\nnode [ id 1 ]\nnode [ id 2 ]\n" + body + "\n]"


def gexf(edges, above="", kind=""):
    nodes = '<nodes><node id="1"/><node id="2"/></nodes>'
    return f"<gexf>\n<graph {kind}>{above}{nodes}\n<edges>{edges}</edges></graph></gexf>"


def graphml(edge, default="undirected"):
    graph = f'<graph edgedefault="{default}">{EDGE} {edge}/></graph>'
    return f"<graphml>{graph}</graphml>"


def links(*edges, nodes=({"id": 1}, {"id": 2})):
    return json.dumps({"nodes": nodes, "links": edges})


EDGE = '<edge source="1" target="2"'
COST = (
    '<attributes class="edge"><attribute id="0" title="cost"><default>4</default></attribute>'
    "</attributes>"
)
VALUES = '><attvalues><attvalue for="0" value="2"/>{}</attvalues></edge>'
TWINS = 'graph [ node [ id 1 label "a" ] node [ id 2 label "a" ] edge [ source 1 target 2 ] ]'


@pytest.mark.parametrize(
    ("text", "rows", "vertices", "note"),
    [
        (gml("edge [ source 1 target 2 ] edge [ source 2 target 1 ]"), [(1, 2), (2, 1)], 2, ""),
        (gml("# ]\nedge[source 1 target 2 weight 1e-3 graphics[width 2]]"), [(1, 2, 0.001)], 2, ""),
        (TWINS, [(1, 2)], 2, ""),
        ("*Vertices 3\n1 a\n2 b\n3 a\n*Edges\n1 2\n2 3\n", [(1, 2), (2, 3)], 3, ""),
        ("% c\n*Vertices 5\n*Edgeslist\n1 2 3\n4\n", [(1, 2), (1, 3)], 5, ""),
        (
            "*Vertices 3\r*Arcs\r1 2 5 c Red\r*Edges\r2 3 w 7\r",
            [(1, 2, 5), (2, 3, 1), (3, 2, 1)],
            3,
            "",
        ),
        ("*Vertices 2\n*Matrix\n0 4\n0.0 0\n", [(1, 2, 4)], 2, ""),
        ("*Vertices 3 1\n*Matrix\n0 4\n", [(1, 3, 4)], 3, ""),
        ('*Vertices 2\n0 "a"\n1 "b"\n*Arcs :1 "likes"\n0 1\n', [("a", "b")], 2, ""),
        (
            "*Network n\n*Vertices 2\n*Edges\n1 2\n*Partition p\n*Vertices 2\n1\n1\n",
            [(1, 2)],
            2,
            "",
        ),
        (gexf(f'{EDGE} weight="3"/>{EDGE}/>'), [(1, 2, 3), (1, 2, 1)], 2, ""),
        (gexf(f"{EDGE}/>{EDGE}{VALUES.format('')}", COST), [(1, 2, 4), (1, 2, 2)], 2, ""),
        (gexf(f'{EDGE} start="1"/>'), [(1, 2)], 2, "over time"),
        (graphml('weight="0x1.4p+1"'), [(1, 2, 2.5)], 2, ""),
        (links({"from": 1, "to": 2, "data": {"weight": "2"}}), [(1, 2, 2)], 2, ""),
        (links({"source": 0, "target": 1}, nodes=[{"name": "a"}] * 3), [(0, 1)], 3, ""),
        (links({"source": "a", "target": "a"}, nodes=[{"name": "a"}]), [("a", "a")], 1, ""),
        (links({"source": 0, "target": 1}), [(1, 2)], 2, ""),
        (links({"source": [0, 1], "target": 1}, nodes=[]), [((0, 1), 1)], 2, ""),
    ],
)
def test_nothing_is_lost(load, saved, text, rows, vertices, note):
    found = load(saved(text))
    assert found.rows == [(*row, None)[:3] for row in rows]
    assert len(found.vertices) == vertices
    assert [note in text for text in found.reading.notes] == [True] * bool(note)


@pytest.mark.parametrize(
    ("text", "directed"),
    [
        (graphml('directed="true"'), True),
        (graphml('directed="false"', "directed"), False),
        (gexf(f'{EDGE}/>{EDGE} type="directed"/>', kind='defaultedgetype="undirected"'), True),
        (gexf(f'{EDGE} type="mutual"/>', kind='defaultedgetype="directed"'), False),
        (gml("edge [ source 1 target 2 ] directed 1"), True),
        ("*Vertices 2\n*Arcs\n*Edges\n1 2\n", False),
        ("*Vertices 2\n*Arcslist\n1 2\n*Edges\n1 2\n", True),
        ("*Vertices 2\n*Matrix\n0 1\n1 0\n", False),
        ("*Vertices 2\n*Matrix\n0 1\n0 0\n", True),
    ],
)
def test_arcs_beside_edges_are_told(saved, text, directed):
    assert vertexprog.diameter(saved(text)).directed == directed


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (gml("edge [ source 1 target 3 ]"), "line 4: the edge names '3'"),
        (gml("edge [ source 1 ]"), "line 4: the edge has no target"),
        (gml("edge [ source 1 source 2 target 2 ]"), "line 4: the edge has more than one source"),
        (gml("node [ id 1 ]"), "line 4: a second vertex"),
        (
            gml("edge [ source 1 target 2 weight -1 ]"),
            "line 4: the edge from 1 to 2: the weight -1",
        ),
        (
            gml("edge [ source 1 target 2 weight 1 weight 2 ]"),
            "line 4: the edge from 1 to 2: the w",
        ),
        (gml("edge [ source 1 target 2 weight [ a 1 ] ]"), "is not a number"),
        (gml("edge [ source 1 target 2 value 3 ]"), "numbers in 'value'"),
        (gml("edge [ source 1 target 2 ]")[:-1], "line 4: the file ends inside"),
        (gml('label "a'), "line 4: a quote is left open"),
        (gml("node [ id 3 edge [ source 1 target 2 ] ]"), "line 4: this edge is not directly"),
        (gml("] graph ["), "line 4: the file holds more than one"),
        (gml("a [ " * 200), "line 4: lists are nested"),
        ("graph [ ]", "is empty"),
        ("*Vertices 2\n*Edges\n1 3\n", "line 3: the vertex 3 is not between 1 and 2"),
        ("*Vertices 2\n*Edges\n1 2 x\n", "line 3: the edge from 1 to 2: the weight 'x'"),
        ("*Vertices 2\n*Edges\n1\n", "line 3: expected two vertices"),
        ("*Vertices 2\n*Edges\n1 2 3 4\n", "line 3: expected two vertices"),
        ("*Vertices 2\n*Edges 2\n1 2\n", "line 2: 2 edges are declared"),
        ("*Vertices 2\n*Bonds\n1 2\n", "line 2: the section '*bonds' is unknown"),
        ("*Vertices 2\n1 a\n2 b\n", "there is no *Edges"),
        ("*Vertices 2\n*Matrix\n0 1\n1\n", "line 2: the matrix has 3 values"),
        ("*Vertices 99999999999\n*Edges\n1 2\n", "line 1: 99,999,999,999 vertices are declared"),
        ("*Vertices 2\n*Edges\n*Vertices 2\n", "line 3: the file holds more than one"),
        (gexf('<edge source="1"/>'), "line 3: <edge> has no target"),
        (gexf('<edge source="1" target="3"/>'), "line 3: the edge names '3'"),
        (gexf(f'{EDGE} weight="NaN"/>'), "line 3: the edge from 1 to 2: the weight nan"),
        (gexf(EDGE + VALUES.format('<attvalue for="0" value="3"/>'), COST), "weight '2 and 3'"),
        (gexf("")[:-9], "line 3: the XML is truncated"),
        ('<!DOCTYPE gexf [<!ENTITY a "b">]>' + gexf(""), "line 1: XML entities"),
        (graphml('weight="0x1p99999"'), "not finite"),
        (links({"source": 1, "target": 3}), "links[0]: the edge names 3"),
        (links({"source": 1, "target": None}), "links[0]: the target is missing"),
        (links({"source": 1, "target": {}}), "links[0]: the target {} is no vertex id"),
        (links([1, 2]), "links[0]: [1, 2] is no object"),
        (links({"source": 1, "target": 2, "weight": True}), "links[0]: the edge from 1 to 2"),
        (links(nodes=[{"id": 1}, {"id": 1}]), "nodes[1]: a second vertex"),
        (links()[:-1], "line 1, column"),
        ('{"links": [], "links": []}', "the key 'links' is twice"),
        ('{"nodes": [], "adjacency": []}', "this has neither"),
        pytest.param('{"links": ' + "[" * 100_000, "nests too deep", id="deep"),
    ],
)
def test_bad_input_has_status_2_a_cause_and_a_place(saved, capsys, text, message):
    assert main(["diameter", str(path := saved(text))]) == 2
    told = capsys.readouterr().err
    assert message in told
    assert str(path) in told


@pytest.mark.parametrize(
    "text",
    [
        "*Vertices 3\n*Arcs\n2 3\n*Edges\n1 2\n",
        "graph [ directed 1 edge [ source 2 target 3 ] edge [ source 1 target 2 directed 0 ] ]",
        '<gexf><graph defaultedgetype="directed"><edges><edge source="2" target="3"/>'
        '<edge source="1" target="2" type="mutual"/></edges></graph></gexf>',
        '<graphml><graph edgedefault="undirected"><edge source="1" target="2"/>'
        '<edge source="2" target="3" directed="true"/></graph></graphml>',
    ],
)
def test_an_edge_among_arcs_goes_both_ways(load, saved, text):
    assert load(saved(text)).records == [(1, 2, None), (2, 1, None), (2, 3, None)]


def test_json_below_a_comment_is_no_edge_list(saved):
    with pytest.raises(InputError, match="line 1, column 1: the JSON"):
        read_local(saved("// made today\n" + links(), "graph.json"))


@pytest.mark.parametrize("suffix", ["gml", "net", "gexf", "json", "npz", "xlsx"])
def test_an_edge_list_keeps_its_reading_under_any_name(load, saved, suffix):
    assert load(saved("1 2\n", f"graph.{suffix}")).rows == [(1, 2, None)]


@pytest.mark.parametrize("format", WRITERS)
def test_a_document_may_not_expand_without_limit(saved, monkeypatch, format):
    monkeypatch.setattr(archives, "FREE_BYTES", 1 << 16)
    content = WRITERS[format](nx.path_graph("ab")) + b" " * (1 << 20)
    assert len(read_local(saved(content)).src) == 1
    with pytest.raises(InputError, match="expand"):
        read_local(saved(gzip.compress(content)))
