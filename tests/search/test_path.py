import json
import math
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import vertexprog
from tests.oracle import graphs, parsed, random_graph
from tests.search.truth import Measures
from vertexprog import InputError, cli
from vertexprog.search import costs


def check_path(edges, directed=False, **options):
    truth = Measures(edges, directed)
    result = vertexprog.diameter(edges, path=True, directed=directed, format="edgelist", **options)
    truth.check_diameter(result)
    path = result.path
    assert (path[0], path[-1]) == result.endpoints and len(set(path)) == len(path)
    walked = sum(truth.weights[truth.at[u], truth.at[v]] for u, v in pairwise(path))
    assert math.isclose(walked, result.lower, rel_tol=1e-10)
    return result


@settings(max_examples=150)
@given(graphs(), st.booleans(), st.sampled_from([{}, {"max_sweeps": 1}, {"timeout": 0}]))
def test_the_path_is_real_and_as_long_as_the_lower_bound(edges, directed, limit):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(costs, "SMALL", 8)
        check_path(edges, directed, **limit)


def test_equal_real_weights_and_zeros():
    assert len(check_path([(v, v + 1, 0.1) for v in range(300)]).path) == 301
    assert len(check_path(parsed("a-b:0 b-c:0 c-a:0"), weight=3).path) == 1


def test_the_command_prints_a_long_path_in_short(capsys):
    assert cli.main(["diameter", "mesh:20", "--unweighted", "--path"]) == 0
    assert "… →" in (text := capsys.readouterr().out) and "(39 vertices; --json has all)" in text
    assert cli.main(["diameter", "mesh:20", "--unweighted", "--path", "--json"]) == 0
    assert len(json.loads(capsys.readouterr().out)["path"]) == 39
    assert vertexprog.diameter("mesh:4").path is None


def test_ctrl_c_in_the_path_leaves_the_bounds(monkeypatch):
    def interrupted(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr("vertexprog.kernels.search.paths.descend", interrupted)
    result = vertexprog.diameter("mesh:4", path=True)
    assert result.exact and result.path is None and "interrupted" in result.notes[-1]


def test_graphframes_is_refused_before_spark_starts():
    with pytest.raises(InputError, match="local and blocks"):
        vertexprog.diameter("mesh:4", path=True, engine="graphframes")


@pytest.mark.long
def test_across_blocks_with_halos_and_a_stretch_of_zeros(spark):
    edges = [(v, v + 1, int(v in (0, 599))) for v in range(600)]
    result = check_path(edges, engine="blocks", blocks=3, quotient_size=400, max_sweeps=2)
    assert len(result.path) == 601


@pytest.mark.long
def test_on_blocks_with_hubs_and_pruned_arcs(spark):
    edges = random_graph(1, 100, "hubs", "real")
    result = check_path(edges, engine="blocks", blocks=3, quotient_size=8, max_sweeps=2)
    assert len(result.path) > 2
