"""``sssp`` from several sources, with a cutoff, a target and predecessors, against SciPy."""

import json
import math
import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import vertexprog
from tests.oracle import all_pairs, random_graph, rows
from vertexprog import InputError, cli
from vertexprog.runtime import engine_choice, memory_guard

ROAD = [("a", "b", 2), ("b", "c", 3), ("c", "d", 9), ("x", "y", 1)]


def check(seed, nodes, engine, edges=None, **more):
    r = random.Random(seed)
    edges = edges or random_graph(seed, nodes)
    if seed % 3 == 0:
        edges = [(f"v{u}", f"v{v}", w) for u, v, w in edges]
    directed, reverse = seed % 2 == 1, seed % 4 == 3
    ids, dist, lightest = all_pairs(
        [(v, u, w) for u, v, w in edges] if reverse else edges, directed
    )
    starts = r.choices(range(len(ids)), k=r.choice([1, 2, 5]))
    nearest, sources, target = dist[starts].min(axis=0), [ids[at] for at in starts], r.choice(ids)
    cutoff = r.choice([None, float(r.choice(nearest[nearest < np.inf]))])
    wanted = dict(
        zip(
            ids,
            np.where(nearest <= (np.inf if cutoff is None else cutoff), nearest, np.inf),
            strict=True,
        )
    )
    options = {"cutoff": cutoff, "directed": directed, "reverse": reverse, "engine": engine, **more}
    with vertexprog.sssp(edges, sources=sources, target=target, paths=True, **options) as result:
        table = {row[0]: row[1:] for row in rows(result.distances)}
    assert {v: row[0] for v, row in table.items()} == wanted
    assert result.reached == sum(d < math.inf for d in wanted.values())
    for v, (distance, source, before) in table.items():
        assert (source is None) == (distance == math.inf)
        assert (before is None) == (source is None or v in sources)
        way = [v]
        while (before := table[way[-1]][2]) is not None:
            assert table[before][0] + lightest[before, way[-1]] == table[way[-1]][0]
            way.append(before)
            assert len(way) <= len(ids)
        assert source in (None, way[-1])
        if v == target:
            found = (None, None) if source is None else (distance, tuple(way[::-1]))
            assert (result.distance, result.path) == found
    return result, table


@given(st.integers(0, 10**6), st.integers(2, 60))
@settings(max_examples=150)
def test_the_forest_leads_to_the_nearest_source(seed, nodes):
    check(seed, nodes, "local")


def test_a_source_stays_right_when_rounding_hides_a_shorter_way():
    """Vertex 3 first hears from 1, then from 2. At 4, both sums round to the same number."""
    edges = [(1, 3, 0.5), (2, 5, 0.125), (5, 3, 0.125), (3, 4, 1e17)]
    found = vertexprog.sssp(edges, sources=[1, 2], paths=True, delta=math.inf, directed=True)
    assert rows(found.distances)[3] == (4, 1e17, 2, 3)


@pytest.mark.parametrize(
    "seed", [7, *(pytest.param(seed, marks=pytest.mark.long) for seed in (0, 3, 4, 5))]
)
def test_blocks_gives_the_same_forest_rounds_and_work(spark, seed):
    edges = random_graph(seed, 100, "hubs", "small") * (1 + 3 * (seed == 5))
    (ours, table), (here, expected) = (
        check(seed, 0, engine, edges, delta=5, blocks=3) for engine in ("blocks", "local")
    )
    counts = "rounds", "work", "nodes", "edges", "loops", "duplicates", "directed"
    assert all(getattr(ours, name) == getattr(here, name) for name in counts)
    assert table == expected or seed % 3 == 0  # text ids get other keys, so ties may differ


def test_paths_change_neither_rounds_nor_work():
    plain, traced = (vertexprog.sssp("mesh:30", 0, delta=1, paths=paths) for paths in (False, True))
    assert (plain.rounds, plain.work) == (traced.rounds, traced.work)
    assert plain.distances.column_names == ["id", "distance"]


@pytest.mark.long
def test_graphframes_takes_several_sources_and_a_cutoff(spark):
    options = {"sources": ["a", "y"], "cutoff": 5}
    found = vertexprog.sssp(ROAD, engine="graphframes", **options)
    assert rows(found.distances) == rows(vertexprog.sssp(ROAD, engine="local", **options).distances)


@pytest.mark.long
def test_a_dataframe_with_text_ids_that_is_too_large_follows_arcs_on_blocks(spark, monkeypatch):
    monkeypatch.setattr(memory_guard, "TRIFLE", 0)
    monkeypatch.setattr(memory_guard, "memory_budget", lambda cautious: 10)
    monkeypatch.setattr(engine_choice.EngineChoice, "move_to_disk", lambda _: False)
    frame = spark.createDataFrame(ROAD, ["src", "dst", "weight"])
    found = vertexprog.sssp(frame, sources=iter("cy"), target="a", directed=True, reverse=True)
    assert (found.engine, found.distance, found.path) == ("blocks", 5, ("c", "b", "a"))
    with pytest.raises(InputError, match="only the local engine follows arcs"):
        vertexprog.diameter(frame, directed=True)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({}, "either `source` or"),
        ({"source": 1, "sources": [2]}, "either `source` or"),
        ({"sources": []}, "is empty"),
        ({"sources": "12"}, "a list of ids, and has the type str"),
        ({"sources": [1, 2, 3, 77, 4, 88]}, "source=77 is not a vertex"),
        ({"source": 1, "target": 77}, "target=77 is not a vertex"),
        ({"source": 1, "target": "x"}, "target='x' is not a vertex"),
        ({"source": 1, "cutoff": -1}, "cutoff"),
        ({"source": 1, "reverse": True}, "the input declares none"),
        ({"source": 1, "paths": True, "engine": "graphframes"}, "not on graphframes"),
        ({"source": 1, "directed": True, "engine": "graphframes"}, "needs the local engine"),
    ],
)
def test_a_bad_question_is_named(options, cause):
    with pytest.raises(InputError, match=cause):
        vertexprog.sssp([(v, v + 1, 2) for v in range(9)], **options)


def test_the_command_takes_them_all(tmp_path, capfd):
    (tmp_path / "g.csv").write_text("src,dst,weight\n" + "".join("%s,%s,%d\n" % e for e in ROAD))  # noqa: UP031
    words = f"sssp {tmp_path}/g.csv --source a --source y --cutoff 5 --target c --paths --json"
    assert cli.main([*words.split(), "-o", str(tmp_path / "out.csv")]) == 0
    said = json.loads(capfd.readouterr().out)
    assert (said["sources"], said["distance"], said["path"]) == (["a", "y"], 5, ["a", "b", "c"])
    lines = (tmp_path / "out.csv").read_text().replace('"', "").split()
    assert lines[0] == "id,distance,source,predecessor" and lines[4] == "d,inf,,"


def test_an_id_may_come_from_a_results_table():
    edges = [(1, 2, 3), (2, 3, 4)]
    first, _, last = vertexprog.components(edges).table["id"]
    assert vertexprog.sssp(edges, first, target=last).path == (1, 2, 3)
    assert vertexprog.lower_bound(edges, first).source == 1
    with pytest.raises(vertexprog.InputError, match="For several, pass `sources`"):
        vertexprog.sssp(edges, [1, 3])


def test_a_reversed_route_is_printed_along_its_arcs():
    found = vertexprog.sssp([(1, 2, 3), (2, 3, 4)], 3, target=1, directed=True, reverse=True)
    assert str(found).count("7, from 1 to 3") == 2 and "1 → 2 → 3" in str(found)
