"""Balls that meet in the middle find the longest pair of some ends, or give up."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.oracle import Truth, graphs, random_graph
from vertexprog.engines.interface import Links
from vertexprog.search.diameter import meeting


class Arcs:
    def __init__(self, edges):
        self.arcs = [arc for u, v, w in edges for arc in ((u, v, w), (v, u, w))]
        self.fetched = self.rounds = 0

    def arcs_of(self, keys, heaviest, most):
        wanted = set(keys.tolist())
        found = [arc for arc in self.arcs if arc[0] in wanted and arc[2] <= heaviest]
        self.fetched, self.rounds = self.fetched + len(found), self.rounds + 1
        kinds = enumerate((np.int64, np.int64, float))
        links = Links(*(np.array([arc[at] for arc in found], kind) for at, kind in kinds))
        return links if len(found) <= most else None


def far_ends(truth, origin, count):
    reached = [v for v in truth.ids if truth.between(origin, v) < np.inf]
    ends = sorted(reached, key=lambda v: -truth.between(origin, v))[:count]
    return np.array(ends), np.array([truth.between(origin, v) for v in ends], float)


@given(graphs(most=30), st.integers(0, 29), st.integers(1, 12), st.sampled_from([0, 0.5, 0.99, 2]))
def test_no_pair_is_longer_than_both_the_answer_and_the_floor(edges, origin, count, share):
    truth = Truth(edges)
    ends, depths = far_ends(truth, truth.ids[origin % len(truth.ids)], count)
    longest = max(truth.between(u, v) for u in ends.tolist() for v in ends.tolist())
    source = Arcs(edges)
    found = meeting.longest_pair(ends, depths, share * longest, -1.0, source)
    if found is None:
        assert source.rounds == meeting.MOST_ROUNDS
        return
    assert found.length == pytest.approx(truth.between(found.first, found.second), rel=1e-12)
    assert longest <= max(found.length, share * longest) * (1 + 1e-12)


def small_world():
    r = np.random.default_rng(0)
    return list(zip(*r.integers(0, 600, (2, 6000)).tolist(), r.random(6000).tolist(), strict=True))


def test_a_small_world_needs_few_of_its_arcs():
    truth, source = Truth(small_world()), Arcs(small_world())
    ends, depths = far_ends(truth, truth.ids[int(truth.dist.max(axis=1).argmin())], 8)
    found = meeting.longest_pair(ends, depths, 0.0, 0.0, source)
    longest = max(truth.between(u, v) for u in ends.tolist() for v in ends.tolist())
    assert found.length == pytest.approx(longest) and source.fetched < len(source.arcs) / 2


def test_it_gives_up_at_its_limits(monkeypatch):
    edges = random_graph(1, 400, "cycle", "real")
    ends, depths = far_ends(Truth(edges), edges[0][0], 400)
    source = Arcs(edges)
    assert meeting.longest_pair(ends, depths, 0.0, depths[0] + depths[1], source) is None
    assert source.rounds == 0
    assert meeting.longest_pair(ends[::200], depths[::200], 0.0, 0.0, source) is None
    assert source.rounds == meeting.MOST_ROUNDS
    monkeypatch.setattr(meeting, "MOST_ARCS", 10)
    assert meeting.longest_pair(ends, depths, 0.0, 0.0, Arcs(edges)) is None
