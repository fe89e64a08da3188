"""Components, closeness and strengths, as whole tables against NetworkX and SciPy."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import vertexprog
from tests.oracle import SHAPES, WEIGHTS, all_pairs, graphs, random_graph, rows
from vertexprog import InputError
from vertexprog.graph import hierarchy
from vertexprog.graph.csr import graph_of
from vertexprog.graph.hierarchy import Hierarchy
from vertexprog.search import costs
from vertexprog.search.eccentricity import resolving


def as_text(edges):
    return [(f"v{u}", f"v{v}", w) for u, v, w in edges]


def check_components(edges, directed, **options):
    graph = (nx.DiGraph if directed else nx.Graph)([edge[:2] for edge in edges])
    parts = list((nx.strongly_connected_components if directed else nx.connected_components)(graph))
    with vertexprog.components(edges, directed=directed, **options) as result:
        assert rows(result.table) == sorted((v, min(part)) for part in parts for v in part)
    assert (result.components, result.largest) == (len(parts), max(map(len, parts)))


@given(graphs(), st.booleans(), st.booleans())
def test_a_component_is_named_by_its_least_id(edges, directed, text):
    check_components(as_text(edges) if text else edges, directed)


@pytest.mark.long
def test_so_it_is_on_spark(spark, spark_engine):
    edges = as_text(random_graph(3, 90, "scattered") + random_graph(4, 50, "hubs"))
    check_components(edges, False, engine=spark_engine, quotient_size=60)


@pytest.fixture
def prepared(monkeypatch):
    """A hierarchy is tried for any graph. This lists whether each try succeeded."""
    made, of = [], Hierarchy.of

    def noting(*arcs):
        made.append(found := of(*arcs))
        return found

    monkeypatch.setattr(Hierarchy, "of", noting)
    for module, name, value in ((hierarchy, "REPAID_BY", 0), (hierarchy, "CHUNK", 16)):
        monkeypatch.setattr(module, name, value)
    monkeypatch.setattr("vertexprog.engines.local.many_eccentricities.CHUNK", 16)
    monkeypatch.setattr(costs, "SMALL", 4)
    return made


def check_closeness(edges, directed):
    ids, dist, _ = all_pairs(edges, directed)
    np.fill_diagonal(dist, np.inf)
    finite = np.isfinite(dist)
    reached, totals = finite.sum(axis=1), dist.sum(axis=1, where=finite)
    harmonic = (1 / np.where(dist > 0, dist, np.inf)).sum(axis=1)
    result = vertexprog.closeness(edges, directed=directed)
    found = list(zip(*rows(result.table), strict=True))
    assert list(found[0]) == ids and list(found[1]) == reached.tolist()
    expected = reached / np.where(totals > 0, totals, np.inf), harmonic
    np.testing.assert_allclose(found[2:], expected, rtol=1e-12)
    assert result.pairs == reached.sum()
    assert result.mean == pytest.approx(totals.sum() / max(reached.sum(), 1), rel=1e-12)
    assert result.efficiency == pytest.approx(harmonic.sum() / max(dist.size - len(ids), 1))


@given(graphs(most=400), st.booleans(), st.booleans())
@settings(max_examples=60)
def test_closeness_equals_that_of_all_pairs(edges, directed, text):
    check_closeness(as_text(edges) if text else edges, directed)


def test_the_conventions_are_those_of_networkx():
    graph = nx.DiGraph()
    graph.add_weighted_edges_from(e for e in random_graph(1, 40, "sparse", "small") if e[0] != e[1])
    found = rows(vertexprog.closeness(graph, reverse=True).table)
    closeness = nx.closeness_centrality(graph, distance="weight", wf_improved=False)
    harmonic = nx.harmonic_centrality(graph, distance="weight")
    expected = [(closeness[v], harmonic[v]) for v in sorted(graph)]
    np.testing.assert_allclose([row[2:] for row in found], expected)
    hops = vertexprog.closeness(graph.to_undirected(), weight=None)
    assert hops.efficiency == pytest.approx(nx.global_efficiency(graph.to_undirected()))


def two_way(edges, seed):
    """Most arcs get a reverse arc, of another edge's weight."""
    weights = [w for _, _, w in edges]
    back = [(v, u, weights[(at + seed) % len(edges)]) for at, (u, v, _) in enumerate(edges)]
    return edges + [arc for at, arc in enumerate(back) if at % 5]


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("weights", sorted(set(WEIGHTS) - {"unit"}))
def test_phast_gives_what_dijkstra_does(prepared, monkeypatch, weights, directed):
    monkeypatch.setattr(resolving, "PATIENCE", 1)
    for seed, shape in enumerate(SHAPES):
        edges = random_graph(seed, 90, shape, weights)
        edges = two_way(edges, seed) if directed else edges
        check_closeness(edges, directed)
        dist = all_pairs(edges, directed)[1]
        longest = np.max(dist, axis=1, where=dist < np.inf, initial=0)
        found = vertexprog.eccentricities(edges, directed=directed)
        np.testing.assert_allclose(
            [row[1:] for row in rows(found.table)], np.c_[longest, longest], rtol=1e-10
        )
        found = vertexprog.diameter(edges, directed=directed)
        ids = all_pairs(edges, directed)[0]
        apart = dist[tuple(map(ids.index, found.endpoints))]
        assert found.exact and (found.lower, apart) == pytest.approx(
            (longest.max(),) * 2, rel=1e-10
        )
        pairs = np.sort(dist[(dist < np.inf) & ~np.eye(len(dist), dtype=bool)])
        found = vertexprog.distances(edges, directed=directed, tolerance=0, quantile=0.5)
        assert (found.pairs, found.mean) == (len(pairs), pytest.approx(pairs.mean(), rel=1e-10))
        assert found.effective_diameter == pytest.approx(pairs[(len(pairs) - 1) // 2], rel=1e-4)
    assert sum(one is not None for one in prepared) > 2 * len(SHAPES)


@pytest.mark.parametrize(("spec", "has_one"), [("mesh:20", True), ("rmat:12", False)])
def test_a_graph_that_fills_in_has_no_hierarchy(spec, has_one):
    arcs = graph_of(*(column.to_numpy() for column in vertexprog.generate(spec).columns)).csr
    assert (Hierarchy.of(arcs, arcs) is not None) == has_one


def test_the_tree_of_a_path_is_low():
    arcs = graph_of(np.arange(9999), np.arange(9999) + 1, None).csr
    assert Hierarchy.of(arcs, arcs).depth.max() < 40


def test_a_hierarchy_is_prepared_only_if_it_will_be_repaid(monkeypatch):
    tries = []
    monkeypatch.setattr(Hierarchy, "of", lambda *_: tries.append(1))
    monkeypatch.setattr(hierarchy, "threads", lambda: 2)
    vertexprog.distances("mesh:40", tolerance=0.2)
    vertexprog.distances("mesh:40", max_sweeps=50)
    vertexprog.radius("mesh:40")
    vertexprog.eccentricities("mesh:100")
    assert not tries
    vertexprog.distances("mesh:40")
    assert len(tries) == 1


@pytest.mark.parametrize("directed", [False, True])
def test_the_eccentricities_of_a_cycle_turn_to_phast(prepared, directed):
    edges = random_graph(1, 700, "cycle", "real")
    found, dist = vertexprog.eccentricities(edges, directed=directed), all_pairs(edges, directed)[1]
    np.testing.assert_allclose([row[1] for row in rows(found.table)], dist.max(axis=1), rtol=1e-10)
    assert found.exact and len(prepared) == 1 and prepared[0] is not None


@pytest.mark.long_on_spark
def test_a_strength_is_an_inverse_length_and_zero_is_no_edge(engine):
    edges = [*random_graph(2, 30, "sparse", "small"), (7777, 8888, 0)]
    lengths = [(u, v, 1 / w) for u, v, w in edges if w]
    ids, dist, _ = all_pairs(lengths + [(end, end, 1) for e in edges for end in e[:2]], False)
    source = lengths[0][0]
    found = vertexprog.sssp(edges, source, strengths=True, delta=99, engine=engine)
    assert rows(found.distances) == list(zip(ids, dist[ids.index(source)], strict=True))


@pytest.mark.parametrize(
    ("edges", "cause"), [([(1, 2), (2, 3)], "needs weights"), ([(1, 2, 1e-320)], "multiply the")]
)
def test_unusable_strengths_are_refused(edges, cause):
    with pytest.raises(InputError, match=cause):
        vertexprog.diameter(edges, strengths=True)


def test_a_graph_with_no_strength_has_only_vertices():
    assert vertexprog.components([(1, 2, 0), (2, 3, 0)], weight=3, strengths=True).components == 3


@pytest.mark.smoke
def test_the_columns_of_a_dataframe_may_be_expressions(spark):
    from pyspark.sql import functions as F

    trips = spark.createDataFrame([("A", "b", 10, 5), ("B", "c", 9, 3)], ["a", "b", "km", "speed"])
    chosen = {"src": F.lower("a"), "dst": "b", "weight": F.col("km") / F.col("speed")}
    assert vertexprog.diameter(trips, **chosen).diameter == 5
    with pytest.raises(InputError, match=r"the expression for weight does not fit.*`miles`"):
        vertexprog.diameter(trips, **chosen | {"weight": F.col("miles")})
    with pytest.raises(InputError, match="only for a Spark DataFrame"):
        vertexprog.diameter("mesh:3", weight=F.col("km"))
