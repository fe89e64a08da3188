import json
import math
import random

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st

import vertexprog
from tests.oracle import parsed, random_graph, rows
from tests.search.truth import Measures
from vertexprog import InputError, cli
from vertexprog.runtime import memory_guard
from vertexprog.search.eccentricity import resolving


def random_digraph(seed, nodes):
    """From no cycle at all to strongly connected, with arcs back that weigh more or the same."""
    r = random.Random(seed)
    transpose, twinned, extra = (
        r.choice([0, 0.1, 0.5]),
        r.choice([0, 0.3, 0.8, 1]),
        r.choice([1, 2]),
    )
    arcs = []
    for u, v, w in random_graph(seed, nodes):
        u, v = (v, u) if r.random() < transpose else (u, v)
        arcs += [(u, v, w), (v, u, w * extra)][: 1 + (r.random() < twinned)]
    return arcs


def digraphs(most=90):
    return st.builds(random_digraph, st.integers(0, 10**6), st.integers(2, most))


def check_all(arcs, truth, **options):
    found = [
        measure(arcs, directed=True, **options)
        for measure in (vertexprog.diameter, vertexprog.radius, vertexprog.eccentricities)
    ]
    truth.check_diameter(found[0])
    truth.check_radius(found[1])
    truth.check_eccentricities(found[2])
    assert (
        found[0].edges
        == np.isfinite(truth.weights).sum() - np.isfinite(truth.weights.diagonal()).sum()
    )
    return found


@settings(max_examples=120)
@given(digraphs(), st.sampled_from([3, 1000]))
def test_exact_at_the_defaults(arcs, patience):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(resolving, "PATIENCE", patience)
        patch.setattr(resolving, "POOR_GAIN", 64 if patience == 3 else 0)
        assert all(result.exact for result in check_all(arcs, Measures(arcs, directed=True)))


@settings(max_examples=80)
@given(digraphs(), st.integers(1, 20), st.sampled_from([0.05, 0.5]))
def test_a_stopped_search_is_still_right(arcs, sweeps, tolerance):
    truth = Measures(arcs, directed=True)
    assert all(result.sweeps <= sweeps for result in check_all(arcs, truth, max_sweeps=sweeps))
    for result in check_all(arcs, truth, tolerance=tolerance)[:2]:
        assert result.upper <= result.lower * (1 + tolerance)
    check_all(arcs, truth, timeout=0)


@settings(max_examples=40)
@given(digraphs())
def test_the_largest_strong_component_and_single_sources(arcs):
    truth = Measures(arcs, directed=True)
    check_all(arcs, Measures(truth.largest(), directed=True), largest_component=True)
    source = arcs[0][0]
    paths = vertexprog.sssp(arcs, source, directed=True)
    assert [d for _, d in rows(paths.distances)] == pytest.approx(truth.dist[truth.at[source]])
    assert paths.diameter_estimate is None and "apart" not in str(paths)
    bound = vertexprog.lower_bound(arcs, directed=True)
    assert math.isclose(truth.dist[tuple(map(truth.at.get, bound.endpoints))], bound.lower)


@pytest.mark.parametrize("weights", [[1], [1, 5, 9]])
def test_a_larger_bow_tie(weights):
    r = random.Random(1)
    arcs = [(r.randrange(900), r.randrange(900), r.choice(weights)) for _ in range(2000)]
    assert all(result.exact for result in check_all(arcs, Measures(arcs, directed=True)))


def test_a_long_path_needs_no_stack_and_few_sweeps():
    steps = np.arange(50_000)
    each = vertexprog.eccentricities(pa.table({"src": steps, "dst": steps + 1}), directed=True)
    assert each.table["upper"].to_pylist() == list(range(50_000, -1, -1)) and each.sweeps < 10
    assert "leave out directed=True" in each.notes[0]


def reached(graph, source, **options):
    table = vertexprog.sssp(graph, source, directed=True, **options).distances
    return {str(vertex): distance for vertex, distance in rows(table) if distance < math.inf}


FILLER = range(1000, 1300)  # more rows than a reader looks at first
GRAPHML = '<graphml><graph edgedefault="{}"><edge source="1" target="2"/><edge source="3" target="2" {}/><edge source="4" target="3" directed="true"/></graph></graphml>'  # noqa: E501
MIXED = {  # 1 reaches 2 and then 3, and does not reach 4
    "arrows.txt": "".join(f"{v} -> 999\n" for v in FILLER) + "2 <- 1\n3 -- 2\n4 -> 3\n",
    "dashes.txt": "".join(f"n{v} -- m\n" for v in FILLER) + "1 -> 2\n2 <-> 3\n3 <- 4\n",
    "named.csv": "target,way,source\n2,<-,1\n3,--,2\n4,->,3\n",
    "gephi.csv": "Source,Target,Type,Weight\n"
    + "".join(f"{v},999,Undirected,1\n" for v in FILLER)
    + "1,2,Directed,1\n3,2,Undirected,1\n4,3,,1\n",
    "late.csv": "source,target,type\n"
    + "".join(f"{v},x,\n" for v in FILLER)
    + "1,2,Directed\n3,2,Mutual\n4,3,Directed\n",
    "a.adjlist": "1 -> 2\n3 -- 2\n3 <- 4\n",
    "a.graphml": GRAPHML.format("directed", 'directed="false"'),
    "b.graphml": GRAPHML.format("undirected", ""),
    "a.net": "*Vertices 4\n*Arcs\n1 2\n4 3\n*Edges\n3 2\n",
    "a.json": '{"links": [{"source": 1, "target": 2}, {"source": 4, "target": 3}, '
    '{"source": 3, "target": 2, "directed": false}]}',
    "a.gr": "p sp 4 3\na 1 2 1\na 2 3 1\na 4 3 1\n",
    "a.mtx": "%%MatrixMarket matrix coordinate pattern general\n4 4 3\n1 2\n2 3\n4 3\n",
    "to.csv": "to,from\n2,1\n3,2\n3,4\n",
    "out.a": "% asym unweighted\n1 2\n2 3\n4 3\n",
}
ONCE = {  # the path 1-2-3, with no edge listed from 1
    "a.mtx": "%%MatrixMarket matrix coordinate pattern symmetric\n3 3 2\n2 1\n3 2\n",
    "out.a": "% sym unweighted\n2 1\n3 2\n",
    "snap.txt": "# Undirected graph\n3 2\n2 1\n",
    "a.col": "p edge 3 2\ne 2 1\ne 3 2\n",
    "a.gml": "graph [ edge [ source 2 target 1 ] edge [ source 3 target 2 ] ]",
    "a.gexf": '<gexf><graph><edges><edge source="2" target="1"/><edge source="3" target="2"/>'
    "</edges></graph></gexf>",
    "a.json": '{"directed": false, "links": [{"source": 2, "target": 1}, '
    '{"source": 3, "target": 2}]}',
}


@pytest.mark.parametrize(("name", "text"), [*MIXED.items(), *ONCE.items()], ids=[*MIXED, *ONCE])
def test_files_keep_each_rows_direction(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    assert reached(tmp_path / name, "1") == {"1": 0, "2": 1, "3": 2}


def test_objects_and_specs_keep_their_direction():
    arcs, expected = [(0, 1), (1, 2), (3, 2)], {"0": 0, "1": 1, "2": 2}
    matrix = scipy.sparse.csc_matrix(([1, 1, 1], tuple(zip(*arcs, strict=True))), (4, 4))
    for graph in (arcs, nx.DiGraph(arcs), matrix, pd.DataFrame(arcs, columns=["from", "to"])):
        assert reached(graph, 0) == expected
    assert reached(nx.Graph(arcs), 0) == {**expected, "3": 3}
    assert len(reached("mesh:4", 15)) == 16
    assert reached(vertexprog.generators.roads(2, arcs), 5) == {"4": 1, "5": 0}
    assert len(reached("roads:2:mesh:3", 17)) == 18


def test_a_table_keeps_each_rows_direction(tmp_path):
    kinds = ["Directed"] * 1300 + ["Undirected"]
    table = pa.table({"source": [*range(1300), 1301], "target": [*range(1, 1301), 1300]})
    table = table.append_column("Type", [kinds])
    pq.write_table(table, tmp_path / "a.parquet")
    for graph in (table, table.to_pandas(), table.to_pylist(), tmp_path / "a.parquet"):
        assert reached(graph, 1299) == {"1299": 0, "1300": 1, "1301": 2}


def test_a_dataframe_comes_to_the_driver_with_its_arcs(spark):
    rows = [(2, 1, "likes"), (3, 4, "Directed"), (3, 2, "Undirected")]
    frame = spark.createDataFrame(rows, "src int, dst int, type string")
    assert reached(frame.where("src = 2"), 1) == {"1": 0}
    assert reached(frame.where("src = 3"), 2) == {"2": 0, "3": 1, "4": 2}
    with pytest.raises(InputError, match="'likes' in the column 'type' is no direction"):
        vertexprog.diameter(frame)


def test_arcs_are_never_symmetrised_for_spark(monkeypatch, capsys):
    assert cli.main(["radius", "mesh:4", "--directed", "--engine", "blocks"]) == 2
    assert "--directed needs the local engine" in capsys.readouterr().err
    monkeypatch.setattr(memory_guard, "memory_budget", lambda cautious: 1 << 20)
    with pytest.raises(InputError, match="is free here, and only the local engine follows"):
        vertexprog.diameter("rmat:20", directed=True)


def test_the_result_says_whether_arcs_were_followed():
    graph = nx.DiGraph([edge[:2] for edge in parsed("a-b:1 b-c:1 c-a:1")])
    plain, followed = vertexprog.diameter(graph, directed=False), vertexprog.diameter(graph)
    assert (plain.upper, followed.upper) == (1, 2) and plain.symmetrised
    assert not followed.notes and json.loads(followed.to_json())["directed"]
    assert "3 arcs" in str(followed)


def test_the_radius_of_a_graph_with_no_cycle_says_what_it_is():
    result = vertexprog.radius(nx.DiGraph([(3, 2), (2, 1)]), directed=True)
    assert (result.upper, result.center) == (0, 1) and "the least id's" in result.notes[0]
