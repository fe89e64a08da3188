"""Graphs held in Python, and Parquet."""

from collections import namedtuple
from decimal import Decimal

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import rustworkx
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st

import vertexprog
from tests.reading import estimate_records, read_local, read_spark
from vertexprog.errors import InputError
from vertexprog.graph.edges import ReadOptions

PATH = [(1, 2, 0.5), (2, 3, 4.0)]
COLUMNS = {"src": [1, 2], "dst": [2, 3], "weight": [0.5, 4.0]}
Road = namedtuple("Road", "cost origin destination")


def table(**changes):
    return pa.table(COLUMNS | changes)


@pytest.mark.parametrize(
    "source",
    [
        PATH,
        np.array(PATH),
        [(1, 2, {"length": 0.5}), (np.int8(2), 3, {"length": np.int64(4)})],
        [{"from": u, "to": v, "dist": w} for u, v, w in PATH],
        [Road(w, u, v) for u, v, w in PATH],
        pd.DataFrame(COLUMNS, index=[9, 4]),
        pd.DataFrame(PATH),
        nx.MultiGraph([(u, v, {"cost": w}) for u, v, w in PATH]).edges,
        pd.DataFrame(PATH).rename_axis("row"),
        pd.DataFrame(COLUMNS).set_index("src"),
        pd.DataFrame(COLUMNS).set_index("weight"),
        pd.DataFrame(COLUMNS).set_index(["src", "dst"], drop=False),
        pd.DataFrame(COLUMNS).set_index(["src", "dst"])["weight"],
        pd.DataFrame(COLUMNS).set_index(["src", "dst"]).rename_axis([None, None]),
        pd.DataFrame(PATH, pd.Index([7, 8], name="number"), ["a", "b", "cost"]),
        nx.MultiGraph([(u, v, {"cost": w}) for u, v, w in PATH]).edges(keys=True, data=True),
        pd.DataFrame(COLUMNS).astype({"src": "category", "dst": "Int16", "weight": object}),
        pd.DataFrame(COLUMNS | {"weight": ["0.5", 4]}),
        table().to_batches()[0],
        pa.concat_tables([table(), table()]).slice(0, 2),
        table(src=pa.array([1, 2], pa.uint64()), dst=[2.0, 3.0], weight=[" +.5", "4"]),
        table(src=[Decimal("1.0"), Decimal("2.0")], weight=[Decimal("0.5"), Decimal(4)]),
        nx.MultiDiGraph([(u, v, {"weight": w, "lanes": 2}) for u, v, w in PATH]),
        scipy.sparse.csr_array(([0.5, 4], ([1, 2], [2, 3])), (4, 4)),
    ],
)
def test_every_kind_gives_the_same_edges(load, source):
    assert repr(load(source).rows) == repr(PATH)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ([], "empty"),
        (nx.Graph(), "empty"),
        (table().slice(0, 0), "empty"),
        (pd.DataFrame({"src": [], "dst": []}), "empty"),
        (42, "cannot read a graph from"),
        (["ab"], "edge 1"),
        ([(1, 2, 3), (2, 3)], "edge 2"),
        ([(1, 2, 3, 4)], "src=1, dst=2, weight=3"),
        ([("a", None)], "null"),
        ([("a", pd.NA)], "null"),
        ([([1], 2)], "hashable"),
        ([("a", "b", -1)], "from 'a' to 'b': the weight -1 is negative"),
        ([(1, 2, 2**53 + 1)], r"2\^53"),
        (np.arange(25).reshape(5, 5), "adjacency matrix or a list"),
        (np.arange(15).reshape(3, 5), "transpose"),
        (np.ma.masked_equal(PATH, 4), "edge 2: .* missing"),
        (table(weight=[1, None]), "row 2: the edge from 2 to 3: the weight is missing"),
        (table(weight=[1, float("nan")]), "row 2: .* not finite"),
        (table(weight=pa.array([1, float("inf")], pa.float32())), "row 2: .* not finite"),
        (table(weight=[1, 2**53 + 1]), r"row 2: .* 2\^53"),
        (table(weight=["1", str(2**53 + 1)]), r"row 2: .* 2\^53"),
        (table(weight=["1", "1,5"]), "row 2: .* not a number"),
        (table(weight=[True, False]), "cannot hold weights"),
        (table(src=[1, None]), "row 2: .* null"),
        (table(src=["a", ""]), "row 2: .* blank"),
        (table(src=[1, 2.5]), "row 2: .* whole"),
        (table(src=[[1], [2]]), "cannot hold vertex ids"),
        (table().rename_columns(["src", "dst", "count"]), "weight='count'"),
        (pd.DataFrame(COLUMNS | {"dst": [2, np.nan]}), "row 2: .* null"),
        (nx.Graph([(1, 2, {"weight": 1}), (2, 3)]), "from 2 to 3: the weight is missing"),
        (nx.Graph([(1, 2, {"minutes": 1})]), "weight='minutes'"),
        (scipy.sparse.eye(2, 3), "square"),
        (scipy.sparse.coo_matrix((10**12, 10**12)), "limit"),
    ],
)
def test_bad_objects_are_refused(source, message):
    with pytest.raises(InputError, match=message):
        read_local(source)


def test_sparse_keeps_zeros_duplicates_and_isolated_vertices(load):
    graph = load(scipy.sparse.coo_matrix(([0, 2, 3], ([0, 1, 1], [1, 2, 2])), (5, 5)))
    assert graph.rows == [(0, 1, 0.0), (1, 2, 2.0), (1, 2, 3.0)]
    assert graph.vertices == set(range(5))


@pytest.mark.parametrize(
    "ids", [["1", "01"], [(0, 1), (1, 0)], [1, "1"], [2**64 - 1, 5], [-9, 2**60]]
)
def test_ids_come_back_as_given(ids):
    graph = nx.Graph([ids])
    graph.add_node(ids[0] * 2 if ids[0] != 1 else 1.5)
    for source in ([ids], graph, pd.DataFrame({"src": ids[:1], "dst": ids[1:]})):
        edges = read_local(source)
        keys = [int(edges.src[0]), int(edges.dst[0])]
        if not (isinstance(source, pd.DataFrame) and ids == [1, "1"]):  # columns become text
            assert edges.names.ids(keys) == ids
            assert len(set(edges.names.column(np.array(keys)).to_pylist())) == 2
        assert edges.names.keys(ids) == keys
        assert edges.names.keys(["absent"]) == [None]
    assert len(read_local(graph).vertices) == 3


def test_text_keys_do_not_depend_on_order_or_source(saved):
    for source in (
        [("b", "a"), ("c", "b")],
        saved("b a\nc b\n"),
        pa.table({"u": ["c"], "v": ["b"]}),
    ):
        names = read_local(source).names
        assert names.keys(["c"])[0] == names.keys(["b"])[0] + 1


def test_parquet_parts_widen_their_ids(load, tmp_path):
    pq.write_table(table(), tmp_path / "a.parquet", row_group_size=1)
    assert read_local(tmp_path).src.dtype == np.int32
    pq.write_table(table(src=[2**40, 7]).select([2, 1, 0]), tmp_path / "b.parquet")
    assert load(tmp_path).rows == [*PATH, (2**40, 2, 0.5), (7, 3, 4.0)]
    pq.write_table(table(src=pa.array([2**63, 1], pa.uint64())), tmp_path / "c.parquet")
    assert load(tmp_path).vertices == {1, 2, 3, 7, 2**40, 2**63}
    pq.write_table(table().select([0, 1]), tmp_path / "d.parquet")
    with pytest.raises(InputError, match=r"d\.parquet: its columns"):
        load(tmp_path)


def test_partition_folders_are_columns(load, tmp_path):
    pq.write_to_dataset(table(weight=[5, 5]), tmp_path, partition_cols=["weight"])
    assert load(tmp_path).records == [(1, 2, 5.0), (2, 3, 5.0)]
    (tmp_path / "_delta_log").mkdir()
    with pytest.raises(InputError, match="Delta"):
        load(tmp_path)


def test_a_misspelt_weight_lists_the_columns(load):
    with pytest.raises(InputError, match="src, dst, weight"):
        load(table(), weight="wieght")


def as_igraph(size, edges, directed):
    weights = {"weight": [w for *_, w in edges]}
    return igraph.Graph(size, [edge[:2] for edge in edges], directed, edge_attrs=weights)


def as_rustworkx(size, edges, directed, payload=float):
    graph = rustworkx.PyDiGraph() if directed else rustworkx.PyGraph()
    graph.add_nodes_from(["same"] * (size + 1))
    graph.remove_node(size)
    graph.add_edges_from([(u, v, payload(w)) for u, v, w in edges])
    return graph


def with_dicts(*graph):
    return as_rustworkx(*graph, lambda w: {"length": w})


def with_records(*graph):
    return as_rustworkx(*graph, lambda w: Road(w, "a", "b"))


def as_networkit(size, edges, directed):
    import networkit

    graph = networkit.Graph(size + 1, weighted=True, directed=directed)
    graph.removeNode(size)
    for edge in edges:
        graph.addEdge(*edge)
    return graph


ENDS = st.integers(0, 5)


@pytest.mark.parametrize("build", [as_igraph, as_rustworkx, with_dicts, with_records, as_networkit])
@settings(max_examples=8)
@given(st.lists(st.tuples(ENDS, ENDS, st.sampled_from([0.0, 0.5, 3.0])), max_size=9), st.booleans())
def test_other_libraries_agree_with_networkx(build, edges, directed):
    oracle = nx.empty_graph(7, nx.MultiDiGraph if directed else nx.MultiGraph)
    oracle.add_weighted_edges_from(edges)
    distances = nx.all_pairs_dijkstra_path_length(oracle)
    graph = build(7, edges, directed)
    found = vertexprog.diameter(graph)
    assert found.lower == max(max(row.values()) for _, row in distances)
    components = nx.number_strongly_connected_components(oracle.to_directed())
    assert (found.nodes, found.components, found.directed) == (7, components, directed)
    assert estimate_records(graph) == len(edges)


def test_igraph_names_are_ids_only_if_they_differ(load):
    graph = igraph.Graph([(0, 1), (1, 2)], vertex_attrs={"name": ["a", "b", "c"]})
    assert load(graph).rows == [("a", "b", None), ("b", "c", None)]
    graph.vs[2]["name"] = "a"
    assert load(graph).rows == [(0, 1, None), (1, 2, None)]


STORED_ZERO = scipy.sparse.coo_array(([0, 0, 2, 2], ([0, 1, 1, 2], [1, 0, 2, 1])))


@pytest.mark.parametrize(
    ("source", "words", "diameters"),
    [
        ([(0, 1, 0), (1, 2, 0)], "keys", [2, 0]),
        (list(nx.MultiGraph([(0, 1), (1, 0), (1, 2)]).edges), "keys", [2, 0]),
        ([[0, 1, 2], [1, 2, 3]], "transpose", [5]),
        (np.array([[0, 1, 2], [1, 2, 3]]), "transpose", [5]),
        (pd.DataFrame({"src": [1, 2, 7], "dst": [2, 3, None]}), "null", [2]),
        ([("a", "b"), ("b", "c"), ("d", None), (None, None)], "null", [2]),
        ([{"u": u, "v": u % 3 + 1, "oneway": True} for u in (1, 2, 3)], "one-way", [2, 1]),
        (table(weight=["1", "1,5"]), "decimal mark", [2.5]),
        (iter([(1, 2, 1500000017), (2, 3, 1500000042)]), "times", None),
    ],
)
def test_each_reading_of_a_doubt_is_offered(source, words, diameters):
    with pytest.raises(InputError, match=words) as refusal:
        vertexprog.diameter(source)
    readings = refusal.value.readings.values()
    assert len(readings) == (len(diameters) if diameters else 2)
    for flags, diameter in zip(readings, diameters or (), strict=False):
        assert vertexprog.diameter(source, **flags).diameter == diameter


def test_a_vertex_whose_other_end_is_missing_stays(load):
    frame = pd.DataFrame({"src": [1, 7, None], "dst": [2, None, 9], "weight": [3, None, None]})
    assert load(frame, missing_end="no-edge").vertices == {1, 2, 7, 9}


def test_two_long_rows_are_the_ends():
    assert vertexprog.diameter(np.array([[0, 1, 2, 3], [1, 2, 3, 4]])).diameter == 4


def test_stored_zeros_are_edges_with_a_warning():
    with pytest.warns(vertexprog.VertexprogWarning, match="eliminate_zeros"):
        assert vertexprog.diameter(STORED_ZERO).diameter == 2


@settings(max_examples=25)
@given(st.lists(st.tuples(ENDS, ENDS, st.integers(1, 3)), min_size=1, max_size=5), st.randoms())
def test_a_few_edges_are_never_read_as_a_matrix(load, edges, random):
    index = random.sample(range(8), len(edges))
    named = pd.DataFrame(edges, index, ["a", "b", "w"])
    for source in (
        edges,
        np.array(edges),
        pd.DataFrame(edges, index),
        named,
        pa.table(named.to_dict("list")),
    ):
        try:
            assert load(source).rows == edges
        except InputError as error:
            assert any(load(source, **flags).rows == edges for flags in error.readings.values())


def test_the_advised_transpose_is_right():
    rows = [[0, 1, 2], [1, 2, 3]]
    for source in (np.array(rows).T, zip(*rows, strict=True)):
        assert vertexprog.diameter(source).lower == 3


def test_index_levels_are_columns():
    index = pd.MultiIndex.from_tuples([(1, 2, 0), (2, 3, 0), (3, 4, 0)], names=["u", "v", "key"])
    roads = pd.DataFrame(
        {"osmid": [7, 8, 9], "highway": list("aab"), "length": [10, 20, 30]}, index
    )
    for source in (roads, pa.table(roads)):
        assert vertexprog.diameter(source).lower == 60
    roads.index.names = ["a", "b", "key"]
    with pytest.raises(InputError, match="src='a', dst='b'"):
        read_local(roads)
    assert vertexprog.diameter(roads, src="a", dst="b").lower == 60


SMALL = [[0, 4, 0], [4, 0, 7], [0, 7, 0]]


def holders(frame, folder):
    frame.rename(columns=str).to_parquet(folder / "m.parquet")
    return [frame, pa.table(frame.rename(columns=str)), folder / "m.parquet"]


def test_a_small_matrix_is_told_from_edges_by_a_flag(tmp_path):
    for source in (SMALL, np.array(SMALL), *holders(pd.DataFrame(SMALL), tmp_path)):
        with pytest.raises(InputError, match="format='matrix'"):
            read_local(source)
        assert vertexprog.diameter(source, format="matrix").lower == 11
        assert vertexprog.diameter(source, src=1, dst=2, weight=3).nodes == 3


@pytest.mark.parametrize("labels", [range(6), [9, 5, 30, 2, 1, 8], list("fedcba")])
def test_a_larger_matrix_is_read(tmp_path, labels):
    graph = nx.Graph()
    graph.add_nodes_from(labels)
    graph.add_weighted_edges_from(zip(labels[:4], labels[1:5], [1, 2.5, 3, 4], strict=True))
    frame = nx.to_pandas_adjacency(graph)
    for source in holders(frame, tmp_path) + holders(frame.replace(0, np.nan), tmp_path):
        found = vertexprog.diameter(source)
        assert (found.lower, found.nodes, set(found.endpoints)) == (10.5, 6, {labels[0], labels[4]})
    for source in (frame.to_numpy(), frame.to_numpy().tolist(), frame.to_dict("records")):
        assert vertexprog.diameter(source).lower == 10.5
    assert vertexprog.diameter(frame.to_numpy() > 0).lower == 4


@pytest.mark.long
def test_matrices_on_spark(spark, tmp_path, view):
    from vertexprog.io.spark.moving import download

    frame = spark.createDataFrame(SMALL)
    with pytest.raises(InputError, match="format='matrix'"):
        read_spark(spark, frame)
    found = view(download(read_spark(spark, frame, ReadOptions(format="matrix"))).collected())
    assert found.records == [(0, 1, 4), (1, 0, 4), (1, 2, 7), (2, 1, 7)]
    path = holders(pd.DataFrame(SMALL, list("abc"), list("abc")), tmp_path)[2]
    for source in (path, spark.read.parquet(str(path)).orderBy("b")):
        found = view(download(read_spark(spark, source)).collected())
        assert found.records == [("a", "b", 4), ("b", "a", 4), ("b", "c", 7), ("c", "b", 7)]
