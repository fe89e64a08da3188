import networkx as nx
import numpy as np
import pytest

import vertexprog
from tests.oracle import rows
from vertexprog import generate, generators

NETWORK = [(5, -2, 3.0), (-2, 9, 4.0), (7, 7, 1.0)]


def test_a_mesh_is_the_grid():
    edges = rows(generate("mesh:7"))
    grid = {tuple(sorted(7 * r + c for r, c in edge)) for edge in nx.grid_2d_graph(7, 7).edges}
    assert [edge[:2] for edge in edges] == sorted(grid)


def test_weights_are_uniform_or_two_valued():
    weight = generate("mesh:200")["weight"].to_numpy()
    assert weight.min() > 0 and weight.max() <= 1
    assert np.histogram(weight, 10, (0, 1))[0] / len(weight) == pytest.approx(0.1, abs=0.005)
    values, counts = np.unique(generate("two-weight-mesh:200")["weight"], return_counts=True)
    assert values.tolist() == [1e-6, 1] and counts[1] / counts.sum() == pytest.approx(
        0.1, abs=0.005
    )


def test_rmat_picks_quadrants_independently_at_every_level():
    table = generate("rmat:13")
    src, dst = table["src"].to_numpy(), table["dst"].to_numpy()
    assert len(src) == 16 << 13 and max(src.max(), dst.max()) < 1 << 13
    quadrants = np.array([2 * (src >> level & 1) + (dst >> level & 1) for level in range(13)])
    for level in quadrants:
        assert np.bincount(level) / len(src) == pytest.approx([0.45, 0.15, 0.15, 0.25], abs=0.006)
    assert np.abs(np.corrcoef(quadrants) - np.eye(13)).max() < 0.015


def test_roads_is_the_product_with_a_path():
    base, path = nx.Graph(), nx.path_graph(3)
    base.add_weighted_edges_from(NETWORK)
    expected = [
        (*sorted(3 * vertex + layer for vertex, layer in (u, v)), w)
        for u, v, w in nx.cartesian_product(base, path).edges(data="weight", default=1.0)
    ]
    found = [(*sorted(edge[:2]), edge[2]) for edge in rows(generate(generators.roads(3, NETWORK)))]
    assert sorted(found) == sorted(expected)
    with pytest.raises(vertexprog.InputError, match="integers"):
        generate(generators.roads(2, [("a", "b")]))


def test_uniform_gives_both_directions_one_weight():
    (_, _, there), (_, _, back) = rows(generate(generators.uniform([("a", "b"), ("b", "a")])))
    assert 0 < there == back <= 1


def test_a_spec_takes_the_calls_seed_unless_it_has_its_own():
    three = generate(generators.mesh(5, seed=3), seed=8)
    assert three == generate("mesh:5", seed=3) == generate("mesh:5@3", seed=8) != generate("mesh:5")


@pytest.mark.parametrize(
    "graph",
    [
        "two-weight-mesh:6",
        "rmat:5",
        generators.roads(2, NETWORK),
        generators.uniform(NETWORK, seed=-1),
    ],
)
def test_one_seed_is_one_graph_on_spark_too(spark, graph):
    assert rows(generate(graph, engine="blocks", seed=5)) == rows(generate(graph, seed=5))


@pytest.mark.long
def test_uniform_weights_of_text_ids_do_not_depend_on_the_engine(spark, tmp_path):
    (tmp_path / "g.csv").write_text("src,dst\nzoë,b\nb,c d\n", encoding="utf-8")
    spec = f"uniform:{tmp_path / 'g.csv'}"
    assert rows(generate(spec, engine="blocks")) == rows(generate(spec))


@pytest.mark.long
def test_a_huge_graph_on_spark_is_only_a_plan(spark):
    frame = generate("rmat:29")
    assert all(0 <= row.src < 2**29 for row in frame.take(5))
