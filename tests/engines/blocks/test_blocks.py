import random

import networkx as nx
import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

import vertexprog
from tests.oracle import Truth, graphs, random_graph
from vertexprog.engines.blocks import packing, sweeper
from vertexprog.engines.blocks.transport import buffers, exchange, placement
from vertexprog.graph.csr import CSR, graph_of
from vertexprog.kernels.rounds import regions
from vertexprog.search.diameter import meeting


@given(st.integers(0, 10**6))
def test_buffers_come_back_whole_from_rows_in_any_order(seed):
    numbers = np.random.default_rng(seed)
    size, bits = (
        numbers.choice([0, 3, 2000, 70_000]),
        int(numbers.choice([7, 8, 15, 16, 31, 32, 63])),
    )
    longs = numbers.integers(0, 2**bits, size) * numbers.choice([1, -1])
    nearly_single = np.arange(size, dtype=float)
    nearly_single[1:2] = numbers.choice([0.5, 0.1, np.inf, 1e300])
    arrays = [
        longs,
        longs.astype(np.int32),
        longs.astype(np.uint8),
        numbers.random(size),
        nearly_single,
    ]
    sent = [buffers.Buffer(4, "kind", number, buffers.pack(arrays)) for number in (1, 2)]
    rows = list(buffers.rows_of(buffers.to_batches(sent)))
    random.Random(seed).shuffle(rows)
    found = buffers.unpack([buffer.data for buffer in buffers.assembled(rows)])
    for before, after in zip(arrays, found, strict=True):
        assert after.dtype == before.dtype and np.array_equal(after, np.tile(before, 2))
    if size > 10_000:
        assert len(list(buffers.assembled(rows[1:]))) == 1
    assert len(list(buffers.assembled(rows[::2] + rows))) == 2


@pytest.mark.parametrize("kind", [pa.binary(), pa.large_binary()])
def test_rows_are_read_from_any_slice_of_a_batch(kind):
    values = [b"ab", b"", b"cde", b"f"]
    batch = pa.record_batch([pa.array(range(4)), pa.array(values, kind)], names=["block", "data"])
    for start in range(5):
        found = [(at, data.tobytes()) for at, data in buffers.rows_of([batch.slice(start, 2)])]
        assert found == list(enumerate(values))[start : start + 2]


@pytest.mark.parametrize("blocks", [1, 3, 16])
def test_packing_is_balanced_and_cuts_few_edges(blocks):
    src, dst, weight = map(np.array, zip(*random_graph(1, 6400, "grid", "real"), strict=True))
    rows = graph_of(src, dst, weight).csr
    volumes = np.diff(rows.indptr)
    first, span, _, local = packing.pack(rows, volumes, blocks)
    block = first.astype(int)
    assert local and not span.any()
    assert np.bincount(block, volumes) == pytest.approx([volumes.sum() / blocks] * blocks, rel=0.02)
    assert (block[rows.sources()] != block[rows.targets]).mean() < 0.1


def test_a_giant_cluster_is_spread_over_blocks():
    rows = graph_of(np.array([0, 1]), np.array([1, 2]), None).csr
    first, span, _, local = packing.pack(rows, np.array([1, 98, 1]), 10)
    assert span[1] == pytest.approx(9.8) and (first + span).max() < 10 and not local


def test_slots_reach_every_partition(spark):
    for tasks in (2, 7):
        found = spark.range(1).selectExpr(
            *(f"pmod(hash({s}), {tasks})" for s in placement._slots(tasks))
        )
        assert list(found.collect()[0]) == list(range(tasks))


@pytest.mark.long
def test_hubs_are_shared_and_idle_blocks_rest(spark, monkeypatch):
    """No block holds a hub's arcs alone, and a pass runs only on the blocks that have work."""
    monkeypatch.setattr(exchange, "WORTH_A_COPY", 0)
    monkeypatch.setattr(exchange, "WORTH_A_TASK", 1)
    passes, run = [], exchange.Exchange.run

    def spy(self, task, *arguments, **named):
        result = run(self, task, *arguments, **named)
        passes.append(
            (getattr(task, "func", task).__name__, [report for _, report in result.reports])
        )
        return result

    monkeypatch.setattr(exchange.Exchange, "run", spy)
    star = [(0, leaf, 1 + leaf % 3) for leaf in range(1, 500)]
    edges = star + [(v, v + 1, 2) for v in range(499, 560)]
    result = vertexprog.diameter(edges, engine="blocks", blocks=8, quotient_size=300)
    Truth(edges).check(result)
    assert result.exact
    arcs = [report["arcs"] for report in dict(passes)["build"]]
    partitions = dict(passes).get("rebuild") or dict(passes)["prune"]
    assert max(arcs) < 1.5 * sum(arcs) / 8 and max(partitions) < sum(arcs) / 3
    assert min(len(reports) for name, reports in passes if name == "one_round") < 8


@given(graphs(most=40), st.integers(0, 39))
def test_arcs_longer_than_a_detour_are_on_no_shortest_path(edges, origin):
    truth, graph = Truth(edges), graph_of(*map(np.array, zip(*edges, strict=True)))
    at = [truth.at[key] for key in graph.keys]
    dist = truth.dist[at[origin % len(at)], at]
    _, *kept = regions.without_detours(*graph.csr, dist)
    kept, inside = CSR(*kept), graph.keys[dist < np.inf].tolist()
    ends = graph.keys[kept.sources()].tolist(), graph.keys[kept.targets].tolist()
    after = Truth([*zip(*ends, kept.weights, strict=True), *((v, v, 0) for v in inside)])
    for u in inside:
        before = [truth.between(u, v) for v in inside]
        assert [after.between(u, v) for v in inside] == pytest.approx(before, rel=1e-12)


def test_halos_hold_near_clusters_within_their_budget():
    src, dst, weight = map(np.array, zip(*random_graph(1, 6400, "grid", "real"), strict=True))
    rows = graph_of(src, dst, weight).csr
    volumes = np.diff(rows.indptr)
    first, _, (starts, holders), _ = packing.pack(rows, volumes, 4)
    home, halo = first.astype(int), np.repeat(np.arange(len(volumes)), np.diff(starts))
    pairs = set(zip(halo.tolist(), holders.tolist(), strict=True))
    across = home[rows.sources()] != home[rows.targets]
    next_door = zip(rows.targets[across], home[rows.sources()][across], strict=True)
    assert pairs >= set(next_door) and (home[halo] != holders).all() and len(pairs) == len(halo)
    assert (np.bincount(holders, volumes[halo]) <= np.bincount(home, volumes) / 4).all()


@pytest.mark.long
@pytest.mark.parametrize(("graph", "layout"), [("mesh:40", "rebuild"), ("rmat:9", "prune")])
def test_both_kinds_of_partition_give_true_distances(spark, monkeypatch, graph, layout):
    """Every sweep's farthest distance is checked, and not only the longest."""
    table = vertexprog.generate(graph, engine="local").to_pydict()
    network = nx.Graph()
    network.add_weighted_edges_from(sorted(zip(*table.values(), strict=True), key=lambda e: -e[2]))
    sweep, run, passes = sweeper.BlockSweeper.sweep, exchange.Exchange.run, set()

    def checked(self, sources, serial):
        found = sweep(self, sources, serial)
        for source, farthest in zip(sources, found, strict=True):
            dist = nx.single_source_dijkstra_path_length(network, source)
            assert [max(dist.values()), dist[farthest.key]] == pytest.approx(
                [farthest.distance] * 2
            )
        return found

    def spy(self, task, *arguments, **named):
        passes.add(getattr(task, "func", task).__name__)
        return run(self, task, *arguments, **named)

    monkeypatch.setattr(sweeper.BlockSweeper, "sweep", checked)
    monkeypatch.setattr(exchange.Exchange, "run", spy)
    monkeypatch.setattr(meeting, "MOST_ROUNDS", 0)
    result = vertexprog.diameter(graph, engine="blocks", blocks=4, quotient_size=300)
    assert result.exact and layout in passes
    assert result.lower == pytest.approx(vertexprog.diameter(graph, engine="local").lower)


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.cluster)


@pytest.mark.parametrize(
    ("name", "options", "answer", "components"),
    [
        pytest.param("road/DE.gr", {"quotient_size": 8000}, 182_796, 82, marks=pytest.mark.long),
        slow("road/rome99.gr", {}, 76_654, 1),
        slow("road/OL.cedge", {"src": 2, "dst": 3, "weight": 4}, 12_985.971943, 1),
        slow("road/piedmont.graphml", {"weight": "length", "quotient_size": 50}, 5075.587, 1),
        slow("snap/facebook_combined.txt.gz", {}, 8, 1),
        slow("snap/email-Enron.txt.gz", {}, 13, 1065),
        slow("snap/ca-HepTh.txt.gz", {}, 18, 429),
    ],
)
def test_real_graphs_are_exact(data, spark, name, options, answer, components):
    options = {"quotient_size": 500, "blocks": 3, "directed": False, **options}
    result = vertexprog.diameter(data / name, engine="blocks", **options)
    assert result.exact and result.lower == pytest.approx(answer, rel=1e-9)
    assert result.components == components and result.sweeps > 0


@pytest.mark.cluster
def test_a_huge_cycle_ends_within_its_budget(spark):
    halo = spark.range(1_000_000).selectExpr("id AS src", "(id + 1) % 1000000 AS dst")
    result = vertexprog.diameter(halo, engine="blocks", max_sweeps=24)
    assert result.lower <= 500_000 <= result.upper and result.sweeps <= 24
    assert result.exact == (result.upper == 500_000)
