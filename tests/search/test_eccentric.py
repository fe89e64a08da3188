import json

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import vertexprog
from tests.oracle import graphs, parsed, random_graph, rows
from tests.search.truth import Measures
from vertexprog import InputError, cli
from vertexprog.paper import quotient
from vertexprog.search import costs
from vertexprog.search.eccentricity import resolving

TIED = parsed("x-y:1 y-z:1 q-b:5 q-c:7 m-n:90 k-k:1")  # b, c and q are the largest component


@settings(max_examples=150)
@given(graphs(), st.sampled_from([0, 8, 200]), st.sampled_from([2, 1024]))
def test_exact_at_the_defaults(edges, small, pool):
    truth = Measures(edges)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(costs, "SMALL", small)
        patch.setattr(resolving, "POOL", pool)
        radius, each = vertexprog.radius(edges), vertexprog.eccentricities(edges)
    truth.check_radius(radius)
    truth.check_eccentricities(each)
    assert radius.exact and each.exact


@settings(max_examples=100)
@given(graphs(most=120), st.integers(1, 30), st.sampled_from([0.02, 0.5]))
def test_a_stopped_search_is_still_right(edges, sweeps, tolerance):
    truth = Measures(edges)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(costs, "SMALL", 3)
        for limit in ({"max_sweeps": sweeps}, {"tolerance": tolerance}, {"timeout": 0}):
            radius = vertexprog.radius(edges, **limit)
            each = vertexprog.eccentricities(edges, **limit)
            truth.check_radius(radius)
            lower, upper = truth.check_eccentricities(each)
            assert {radius.stopped, each.stopped} <= {None, *limit}
            if "max_sweeps" in limit:
                assert max(radius.sweeps, each.sweeps) <= sweeps
            if "tolerance" in limit:
                assert radius.upper <= radius.lower * (1 + tolerance)
                assert (upper <= lower * (1 + tolerance)).all()


def test_an_expander_is_searched_by_multi_source_bfs():
    edges = [(u, v, 3) for u, v in nx.random_regular_graph(3, 900, seed=1).edges]
    truth, each = Measures(edges), vertexprog.eccentricities(edges)
    truth.check_eccentricities(each)
    truth.check_radius(vertexprog.radius(edges))
    assert each.exact and len(each.history) < 40


def test_ctrl_c_gives_the_bounds_so_far(monkeypatch):
    calls, choose = [], resolving._choose

    def interrupted(*arguments):
        calls.append(arguments)
        if len(calls) % 2 == 0:
            raise KeyboardInterrupt
        return choose(*arguments)

    monkeypatch.setattr(resolving, "_choose", interrupted)
    edges = random_graph(1, 400, "cycle", "real")
    radius, each = vertexprog.radius(edges), vertexprog.eccentricities(edges)
    Measures(edges).check_radius(radius)
    lower, _ = Measures(edges).check_eccentricities(each)
    assert radius.stopped == each.stopped == "interrupt" and lower.min() > 0


@settings(max_examples=40)
@given(graphs())
def test_the_largest_component_is_measured_as_if_it_were_alone(edges):
    alone = Measures(edges).largest()
    truth, only = Measures(alone), {"largest_component": True, "engine": "local"}
    truth.check_diameter(vertexprog.diameter(edges, **only))
    truth.check_radius(vertexprog.radius(edges, **only))
    truth.check_eccentricities(vertexprog.eccentricities(edges, **only))
    assert vertexprog.lower_bound(edges, **only).source in truth.ids
    assert vertexprog.cl_diam(edges, **only).components == 1
    clusters = vertexprog.cluster(edges, quotient_size=3, **only).assignment
    assert rows(clusters) == rows(
        vertexprog.cluster(alone, quotient_size=3, engine="local").assignment
    )


def test_a_source_outside_the_largest_component_is_refused():
    assert vertexprog.sssp(TIED, "b", largest_component=True).distances.num_rows == 3
    with pytest.raises(InputError, match="'x' is not a vertex of the largest component"):
        vertexprog.sssp(TIED, "x", largest_component=True)


def test_vertices_with_no_edges():
    graph = nx.empty_graph([(2, 1), (1, 2)])
    each = vertexprog.eccentricities(graph)
    assert each.exact and each.greatest == 0 and each.center == [(1, 2)]
    assert vertexprog.radius(graph).center == (1, 2)
    assert vertexprog.diameter(graph, largest_component=True).nodes == 1


def test_the_commands_and_their_pictures(tmp_path, capsys):
    out, picture = tmp_path / "out.csv", tmp_path / "each.svg"
    assert cli.main(["radius", "mesh:21", "--unweighted", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["lower"], found["upper"], found["center"], found["stopped"]) == (
        20,
        20,
        220,
        None,
    )
    flags = ["--unweighted", "--largest-component", "-o", str(out), "--plot", str(picture)]
    assert cli.main(["eccentricities", "mesh:21", *flags]) == 0
    assert "eccentricities from 20 to 40 (exact)" in capsys.readouterr().out
    assert len(out.read_text().splitlines()) == 1 + 21 * 21 and picture.stat().st_size

    each = vertexprog.eccentricities("mesh:21", max_sweeps=3)
    assert "max_sweeps=12 goes further" in each._repr_html_()
    assert sum(bar.get_height() for bar in each.plot().axes[-1].patches) == 21 * 21
    assert vertexprog.radius("mesh:21").plot().axes[0].get_ylabel() == "radius"


@pytest.mark.long
def test_sweeps_on_spark(spark_engine):
    edges = [*random_graph(3, 30, "dense", "tenths"), (-1, -2, 0.5), (-3, -3, 1)]
    truth, options = Measures(edges), {"engine": spark_engine, "quotient_size": 4, "blocks": 2}
    with vertexprog.eccentricities(edges, max_sweeps=7, **options) as each:
        truth.check_eccentricities(each)
        assert each.rounds and each.sweeps == 7 and each.resolved >= 10
    if spark_engine == "blocks":
        truth.check_radius(vertexprog.radius(edges, tolerance=0.3, **options))


@pytest.mark.long
def test_ties_and_islands_on_spark(monkeypatch, spark_engine):
    monkeypatch.setattr(quotient, "FOLD_FROM", 0)
    if spark_engine == "blocks":
        radius = vertexprog.radius(TIED, engine="blocks")
        assert (radius.lower, radius.upper, radius.center, radius.components) == (7, 7, "q", 4)
    found = vertexprog.diameter(TIED, engine=spark_engine, largest_component=True)
    assert (found.upper, found.nodes, found.components, found.loops) == (12, 3, 1, 1)


@pytest.mark.long
def test_a_stopped_table_leaves_its_checkpoint(spark, monkeypatch, tmp_path, capsys):
    def interrupted(*arguments):
        raise KeyboardInterrupt

    options = {"engine": "blocks", "checkpoint_dir": tmp_path, "blocks": 1, "quiet": False}
    with monkeypatch.context() as patch:
        patch.setattr("vertexprog.search.components.on_spark.largest_centers", interrupted)
        with vertexprog.eccentricities(TIED, **options) as each:
            Measures(TIED).check_eccentricities(each)
            assert each.stopped == "interrupt" and each.resolved == 1
    with vertexprog.eccentricities(TIED, **options) as each:
        Measures(TIED).check_eccentricities(each)
    assert each.exact and "resuming from a checkpoint" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())
