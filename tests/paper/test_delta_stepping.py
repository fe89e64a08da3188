import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import vertexprog
from tests.oracle import Truth, at_most, graphs, parsed, rows


@settings(max_examples=300)
@given(graphs(), st.sampled_from([None, 1e-300, 0.05, 0.3, 1, 2.5, 1e4, math.inf]))
def test_distances_are_exact_for_any_delta(edges, delta):
    truth, source = Truth(edges), edges[0][0]
    result = vertexprog.sssp(edges, source, delta=delta, format="edgelist")
    expected = {vertex: truth.between(source, vertex) for vertex in truth.ids}
    assert dict(rows(result.distances)) == pytest.approx(expected, rel=1e-12, abs=0)
    finite = [d for d in expected.values() if d < math.inf]
    assert result.reached == len(finite)
    assert result.eccentricity == pytest.approx(max(finite)) == expected[result.farthest]
    assert result.diameter_estimate == 2 * result.eccentricity


def test_empty_buckets_cost_no_rounds():
    result = vertexprog.sssp(parsed("a-b:1000000 b-c:1000000"), "a", delta=1)
    assert result.rounds == 6  # a light and a heavy phase for each of three vertices


def test_work_is_messages_plus_updates():
    result = vertexprog.sssp(parsed("a-b:100 a-c:1 c-b:1"), "a", delta=1000)
    # a sends 2, for 2 updates; b and c send 4, for 1; b sends 2 again.
    assert (result.rounds, result.work) == (3, 8 + 3)


@pytest.mark.long_on_spark
def test_the_ldbc_reference_output(data, engine):
    lines = (data / "ldbc/example-undirected-SSSP").read_text().splitlines()
    expected = {int(line.split()[0]): float(line.split()[1]) for line in lines}
    with vertexprog.sssp(data / "ldbc/example-undirected.e", 2, engine=engine) as result:
        assert dict(rows(result.distances)) == pytest.approx(expected)


@settings(max_examples=100)
@given(graphs(), st.integers(0, 9))
def test_repeated_sweeps_give_a_real_distance(edges, seed):
    truth, result = Truth(edges), vertexprog.lower_bound(edges, seed=seed)
    assert result.lower == pytest.approx(truth.between(*result.endpoints))
    from_source = truth.dist[truth.at[result.source]]
    assert at_most(from_source[from_source < math.inf].max(), result.lower)


def test_repeated_sweeps_move_on_from_the_source():
    result = vertexprog.lower_bound(parsed("a-b:1 b-c:2 c-d:4"), "c")
    assert (result.lower, result.endpoints, result.sweeps) == (7, ("d", "a"), 3)
