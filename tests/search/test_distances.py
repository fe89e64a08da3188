"""The distribution of distances, against all pairs from SciPy and against igraph."""

import json
import math
import random
import tracemalloc
from fractions import Fraction

import numpy as np
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import vertexprog
from tests.oracle import graphs, random_graph
from tests.search.truth import Measures
from vertexprog import cli
from vertexprog.engines.local.sampler import LocalSampler
from vertexprog.runtime.run import Run
from vertexprog.search import costs


class AllPairs:
    def __init__(self, edges, directed=False):
        dist = Measures(edges, directed).dist
        np.fill_diagonal(dist, np.inf)
        self.sorted = np.sort(dist[np.isfinite(dist)])
        self.mean = self.sorted.mean() if len(self.sorted) else 0
        self.whole = all(w == int(w) for u, v, w in edges if u != v)

    def quantile(self, share):
        needed = math.ceil(Fraction(str(share)) * len(self.sorted))
        return self.sorted[needed - 1] if needed else 0

    def holds(self, result):
        """Whether each interval holds the truth."""
        (low, high), (lower, upper) = result.mean_bounds, result.effective_bounds
        return low <= self.mean <= high, lower <= self.quantile(result.quantile) <= upper

    def check_exact(self, result):
        assert (result.exact, result.confidence, result.stopped) == (True, 1, None)
        assert result.pairs == len(self.sorted) and self.holds(result)[1]
        assert result.mean == pytest.approx(self.mean, rel=1e-12, abs=0)
        assert result.mean_bounds == (result.mean, result.mean)
        wanted = self.quantile(result.quantile)
        assert abs(result.effective_diameter - wanted) <= (0 if self.whole else 1e-4 * wanted)
        assert isinstance(result.effective_diameter, int) == self.whole
        distance, pairs, share = map(np.array, result.table.to_pydict().values())
        within = np.searchsorted(self.sorted, distance, "right")
        assert pairs.cumsum().tolist() == within.tolist() and pairs.sum() == len(self.sorted)
        assert (pairs > 0).all() and share * len(self.sorted) == pytest.approx(within)
        assert (distance <= self.sorted[within - pairs.astype(int)] * 1.001).all()


def same_answer(result):
    skipped = "seconds", "engine", "rounds", "work", "format", "columns"
    return {key: value for key, value in result.to_dict().items() if key not in skipped}


@settings(max_examples=150)
@given(
    graphs(70),
    st.booleans(),
    st.sampled_from([1, 6, 200]),
    st.sampled_from([0.9, 0.9, 0.5, 0.7, 0.001, 1]),
)
def test_with_no_tolerance_it_equals_all_pairs(edges, directed, small, quantile):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(costs, "SMALL", small)
        result = vertexprog.distances(edges, tolerance=0, directed=directed, quantile=quantile)
    AllPairs(edges, directed).check_exact(result)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("shape", ["dense", "sparse", "cycle", "tree"])
def test_by_hops_it_equals_all_pairs(shape, directed):
    edges = random_graph(1, 700, shape, "unit")
    result = vertexprog.distances([e[:2] for e in edges], tolerance=0, directed=directed)
    truth = AllPairs(edges, directed)
    truth.check_exact(result)
    within = np.bincount(truth.sorted.astype(int)).cumsum()
    between = np.interp(0.9 * within[-1], within, np.arange(len(within)))
    assert result.interpolated == pytest.approx(between)


def test_a_source_that_is_many_hops_from_a_small_world():
    edges = random_graph(2, 300, "dense", "unit")
    edges += [(10**13 + v + 1, 10**13 + v, 1) for v in range(300)] + [(10**13, edges[0][0], 1)]
    AllPairs(edges, True).check_exact(vertexprog.distances(edges, tolerance=0, directed=True))


@pytest.mark.parametrize("heaviest", [10**5, 2**44])
def test_a_quantile_of_large_whole_weights_is_exact(heaviest):
    r = random.Random(heaviest)
    edges = [(u, v, r.randint(1, heaviest)) for u, v, _ in random_graph(3, 400, "sparse")]
    truth = AllPairs(edges)
    truth.check_exact(vertexprog.distances(edges))
    cut_short = vertexprog.distances(edges, max_sweeps=400)
    assert (cut_short.exact, cut_short.sweeps) == (False, 400)
    assert cut_short.mean == pytest.approx(truth.mean) and truth.holds(cut_short)[1]


@pytest.mark.parametrize(
    ("edges", "mean", "effective", "pairs"),
    [
        ([(1, 1, 5)], 0, 0, 0),
        ([(1, 2, 0), (2, 3, 0)], 0, 0, 6),
        ([(v, v + 1, 0) for v in range(300)], 0, 0, 301 * 300),
        ([(1, 2, 0.4), (2, 3, 0.4)], 1.6 / 3, 0.8, 6),
        ([(1, 2, 1e-300), (3, 4, 1e200)], 5e199, 1e200, 4),
    ],
)
def test_odd_graphs(edges, mean, effective, pairs):
    result = vertexprog.distances(edges, weight=3)
    assert result.mean == pytest.approx(mean)
    assert (result.effective_diameter, result.pairs) == (effective, pairs)
    assert result.plot().axes and json.loads(result.to_json())["interpolated"] is None


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("mtx/karate.mtx", {}),
        ("mtx/bio-celegans.mtx", {}),
        ("konect/out.moreno_lesmis", {}),
        ("edges/aves-songbird-social.edges", {}),
        ("road/piedmont.graphml", {"weight": "length"}),
        ("metis/test.mgraph", {}),
        pytest.param("road/rome99.gr", {}, marks=pytest.mark.long),
        pytest.param("snap/facebook_combined.txt.gz", {}, marks=pytest.mark.long),
    ],
)
def test_the_mean_of_a_real_graph_is_igraphs(data, name, options):
    import igraph

    options = {**options, "directed": False}
    table = vertexprog.generate(data / name, engine="local", **options).to_pydict()
    network = igraph.Graph.TupleList(zip(table["src"], table["dst"], strict=True))
    mean = network.average_path_length(weights=table.get("weight"))
    assert vertexprog.distances(data / name, tolerance=0, **options).mean == pytest.approx(
        mean, 1e-10
    )


def skewed(kind):
    """Graphs in which a few vertices, or one small component, make up much of the mean."""
    edges = [(u, v, w + 1) for u, v, w in random_graph(5, 900, "dense", "small")]
    inside, new = edges[0][0], 10**13
    if kind == "components":
        edges += [(new + v, new + v + 1, 500) for v in range(220)]
        return edges + [(2 * new + 3 * v, 2 * new + 3 * v + 1, 7) for v in range(100)]
    if kind == "tail":
        return [*edges, (new, inside, 50), *((new + v + 1, new + v, 400) for v in range(9))]
    return [*edges, (new, inside, 10**5), (inside, new + 1, 10**4)]


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("kind", ["components", "tail", "huge"])
def test_intervals_hold_on_skewed_graphs_wherever_it_stops(kind, directed):
    edges = skewed(kind)
    truth, held, sampled = AllPairs(edges, directed), [], 0
    for seed in range(25):
        limit = {"tolerance": 0.15} if seed % 5 == 0 else {"max_sweeps": 4 * seed}
        result = vertexprog.distances(edges, seed=seed, directed=directed, **limit)
        sampled += not result.exact
        held.append(truth.holds(result) if not result.exact else (True, True))
    assert sampled >= 20 and (np.sum(held, axis=0) >= 24).all()


@pytest.mark.parametrize("directed", [False, True])
def test_no_source_exceeds_the_bounds_that_the_intervals_rest_on(monkeypatch, directed):
    monkeypatch.setattr(costs, "SMALL", 2)
    shuffle, checked = LocalSampler.shuffle, []

    def checking(sampler, seed):
        population = shuffle(sampler, seed)
        keys, chances = map(np.array, zip(*sampler.sources(), strict=True))
        dist = truth.dist[[truth.at[key] for key in keys]]
        assert chances.sum() == pytest.approx(1) and len(set(keys)) == population.size
        assert (np.isfinite(dist).sum(axis=1) - 1 <= population.most_pairs * chances).all()
        assert (dist.sum(axis=1, where=dist < np.inf) <= population.most_total * chances).all()
        checked.append(seed)
        return population

    monkeypatch.setattr(LocalSampler, "shuffle", checking)
    for seed in range(80):
        truth = Measures(random_graph(seed, 60), directed)
        vertexprog.distances(truth.edges, directed=directed, seed=seed, max_sweeps=1)
    assert len(checked) > 70


def test_it_stops_within_the_tolerance_whatever_the_width_of_a_batch(monkeypatch):
    result = vertexprog.distances("mesh:50", tolerance=0.05, seed=3)
    assert (result.stopped, result.confidence) == ("tolerance", 0.95) and result.sweeps < 1500
    for value, (lower, upper) in (
        (result.mean, result.mean_bounds),
        (result.effective_diameter, result.effective_bounds),
    ):
        assert 0.95 * value <= lower < value < upper <= 1.05 * value
    assert sum(result.table["pairs"].to_pylist()) == pytest.approx(2500 * 2499)
    monkeypatch.setattr("vertexprog.engines.local.many_sweeps.MOST_A_THREAD", 7)
    again = vertexprog.distances("mesh:50", tolerance=0.05, seed=3)
    assert same_answer(again) == same_answer(result)
    assert vertexprog.distances("mesh:50@3", tolerance=0.05, seed=4).mean != result.mean


@pytest.mark.parametrize("tolerance", [0, 0.3])
def test_going_on_from_the_notes_changes_no_answer(monkeypatch, tolerance):
    """With no tolerance, the budgets also end in each further count around the quantile."""
    edges = [(u, v, w * 2**35 + u % 1000) for u, v, w in random_graph(4, 256, "grid", "small")]
    expected, saved = vertexprog.distances(edges, tolerance=tolerance), []

    def resumed(*arguments, **options):
        run = Run(*arguments, **options, journal=lambda notes: saved.append(json.dumps(notes)))
        if saved:
            run.resume(json.loads(saved[-1]))
        return run

    monkeypatch.setattr("vertexprog.runtime.call.Run", resumed)
    sweep, swept = LocalSampler.sweep, []
    monkeypatch.setattr(LocalSampler, "sweep", lambda *a: swept.extend(a[1]) or sweep(*a))
    for limit in [*range(50, expected.sweeps, 103), expected.sweeps]:
        result = vertexprog.distances(edges, tolerance=tolerance, max_sweeps=limit)
    assert same_answer(result) == same_answer(expected) and len(swept) == expected.sweeps > 50
    assert result.table.equals(expected.table)


def test_memory_does_not_grow_with_the_sources():
    def peak(sources):
        tracemalloc.start()
        assert vertexprog.distances("mesh:60", tolerance=1e-3, max_sweeps=sources).sweeps == sources
        try:
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(1)
    assert peak(3000) < 2 * peak(1100)


def test_a_timeout_or_ctrl_c_gives_what_is_known(monkeypatch):
    edges = skewed("tail")
    nothing = vertexprog.distances(edges, timeout=0)
    assert (nothing.mean, nothing.pairs, nothing.stopped) == (None, None, "timeout")
    assert all(AllPairs(edges).holds(nothing)) and "not estimated" in str(nothing)
    assert nothing.plot() and json.loads(nothing.to_json())["effective_diameter"] is None
    sweep, batches = LocalSampler.sweep, []

    def interrupted(*arguments):
        if batches:
            raise KeyboardInterrupt
        batches.append(sweep(*arguments))
        return batches[0]

    monkeypatch.setattr(LocalSampler, "sweep", interrupted)
    monkeypatch.setattr("vertexprog.engines.local.many_sweeps.MOST_A_THREAD", 2)
    some = vertexprog.distances(edges, tolerance=0)
    assert (some.stopped, some.sweeps) == ("interrupt", len(batches[0]))
    assert all(AllPairs(edges).holds(some))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"quantile": 90}, "`quantile` must be a share of at most 1"),
        ({"quantile": 0}, "`quantile` must be a finite number above 0"),
        ({"tolerance": -1}, "`tolerance`"),
        ({"engine": "graphframes"}, "local and blocks"),
        ({"engine": "blocks", "directed": True}, "needs the local engine"),
        ({"graph": [(1, 2, 2**52), (2, 3, 2**52 + 1)]}, r"2\^53"),
        ({"graph": [(v, v + 1, 1e296) for v in range(99)]}, "overflow"),
    ],
)
def test_refusals(options, cause):
    with pytest.raises(vertexprog.InputError, match=cause):
        vertexprog.distances(**{"graph": [(1, 2)], **options})


def test_the_command_with_its_table_and_picture(tmp_path, capfd):
    graph, table, picture = tmp_path / "path.txt", tmp_path / "out.parquet", tmp_path / "out.png"
    graph.write_text("a b\nb c\nc d\nx y\n")
    words = ["distances", str(graph), "--quantile", "0.75", "--largest-component", "--json"]
    assert cli.main([*words, "-o", str(table), "--plot", str(picture)]) == 0
    found = json.loads(capfd.readouterr().out)
    assert (found["mean"], found["effective_bounds"], found["pairs"]) == (20 / 12, [2, 2], 12)
    assert found["interpolated"] == 1.75 and picture.read_bytes().startswith(b"\x89PNG")
    assert pq.read_table(table).to_pydict() == {
        "distance": [1, 2, 3],
        "pairs": [6, 4, 2],
        "share": [6 / 12, 10 / 12, 1],
    }


def test_the_picture_and_the_notebook_show_both_measures():
    result = vertexprog.distances(skewed("huge"), tolerance=0.2)
    marks = result.plot().axes[0].lines
    assert [line.get_xdata()[0] for line in marks] == [result.mean, result.effective_diameter]
    page = result._repr_html_()
    assert page.startswith("<table>") and "mean distance" in page and "95% confidence" in page
