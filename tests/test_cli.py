import doctest
import json
import os
import subprocess
import sys

import pyarrow.parquet as pq
import pytest

import vertexprog
from vertexprog import api, generators
from vertexprog.cli import main
from vertexprog.runtime import call, memory

COMMON = {"nodes", "edges", "weighted", "engine", "seed", "rounds", "work", "seconds"}


@pytest.fixture
def run(capsys):
    def call(line, *more):
        status = main([*line.split(), *map(str, more)])
        return status, *capsys.readouterr()

    return call


@pytest.mark.parametrize(
    ("line", "keys"),
    [
        ("diameter mesh:9", "lower upper exact endpoints sweeps components"),
        (
            "cl-diam mesh:9 --engine local --tau 1",
            "upper paper_estimate clusters radius final_delta components",
        ),
        ("sssp mesh:9 --source 3 --delta inf", "eccentricity reached"),
        ("lower-bound mesh:9", "lower endpoints sweeps"),
    ],
)
def test_json_is_one_object_and_progress_goes_to_standard_error(run, line, keys):
    status, out, err = run(line, "--json")
    assert status == 0 and json.loads(out).keys() >= COMMON | set(keys.split())
    assert "reading the graph" in err
    _, out, err = run(line, "--quiet")
    assert (
        "81 nodes, 144 edges\ndirection      undirected\nweights        generated" in out
        and err == ""
    )


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("cl-diam mesh:9 --tau 0.5", "--tau must be"),
        ("cl-diam mesh:9 --tau nan", "--tau must be"),
        ("cl-diam mesh:9 --tau 2 --quotient-size 5", "only one"),
        ("cl-diam mesh:9 --quotient-size 0", "--quotient-size must be"),
        ("cl-diam mesh:9 --initial-delta 0", "--initial-delta must be"),
        ("cl-diam mesh:9 --initial-delta median", "mean, min or a number"),
        ("cl-diam mesh:9 --max-steps 0", "--max-steps must be"),
        ("cl-diam no-such-file.gr", "no-such-file.gr"),
        ("sssp mesh:9 --source 1 --delta 0 --engine blocks", "--delta must be"),
        ("sssp mesh:9 --source 81", "--source '81' is not a vertex"),
        ("sssp mesh:9 --source x", "--source 'x' is not a vertex"),
        ("sssp mesh:9", "--source"),
        ("diameter mesh:9 --tolerance -1", "--tolerance must be"),
        ("diameter mesh:9 --engine fast", "one of auto, local"),
        ("diameter mesh:9 --conf novalue", "KEY=VALUE"),
        ("diameter mesh:9 --plot picture.doc", ".png"),
        ("diameter mesh:9 --weight 3", "do not apply"),
        ("diameter mesh:9 --plot r.png -o ./r.png", "different paths"),
        ("cluster mesh:9 -o o.csv --quotient-output ./o.csv", "different paths"),
        ("diameter mesh:x", "the specs are"),
        ("diameter mesh:1", "size of mesh"),
        ("diameter rmat:36 --engine local", "--engine blocks"),
    ],
)
def test_bad_usage_is_one_line_and_status_2_before_spark_starts(run, monkeypatch, line, words):
    monkeypatch.delitem(sys.modules, "pyspark", raising=False)
    monkeypatch.setattr(call.Call, "spark", None)
    status, out, err = run(line, "--quiet")
    assert (status, out, err.count("\n")) == (2, "", 1) and words in err


def test_a_bad_line_is_named(run, tmp_path):
    (tmp_path / "g.txt").write_text("1 2 3\n2 3 -4\n")
    status, _, err = run("diameter --quiet", tmp_path / "g.txt")
    assert status == 2 and "line 2" in err and "negative" in err


def test_generate_cluster_and_sssp_write_tables(run, tmp_path):
    graph, members, links, dist = (
        tmp_path / n for n in ("g.csv", "c.parquet", "q.csv", "d.parquet")
    )
    assert run("generate rmat:6 --seed 4 -o", graph)[0] == 0
    assert vertexprog.diameter(graph).lower == vertexprog.diameter("rmat:6", seed=4).lower
    line = "cluster --engine local --quotient-size 9 --json"
    found = json.loads(run(line, graph, "-o", members, "--quotient-output", links)[1])
    table = pq.read_table(members)
    assert table.schema.field("center").metadata == {b"vertexprog.format": b"1"}
    assert (
        len(set(table["center"].to_pylist()))
        == found["clusters"]
        == vertexprog.diameter(links).nodes
    )
    assert run(line, graph, "-o", members)[0] == 2
    assert run(line, graph, "-o", members, "--overwrite")[0] == 0
    found = json.loads(run("sssp --source 0 --json", graph, "-o", dist)[1])
    assert max(pq.read_table(dist)["distance"].to_pylist()) == found["eccentricity"]


def test_the_local_path_imports_no_spark_pandas_or_matplotlib(tmp_path):
    vertexprog.generate("mesh:20", output=tmp_path / "g.parquet")
    code = (
        "import sys; from vertexprog.cli import main; assert main(['diameter', sys.argv[1]]) == 0; "
        "assert not {'pyspark', 'pandas', 'matplotlib'} & sys.modules.keys()"
    )
    done = subprocess.run([sys.executable, "-c", code, tmp_path / "g.parquet"], capture_output=True)
    assert done.returncode == 0 and b"(exact)" in done.stdout, done.stderr


def test_the_picture_is_drawn_although_the_pipe_is_closed(tmp_path):
    out, into = os.pipe()
    os.close(out)
    words = [sys.executable, "-m", "vertexprog", "diameter", "mesh:4", "--plot", tmp_path / "p.png"]
    with open(into, "wb") as closed:
        assert subprocess.run(words, stdout=closed).returncode == 1
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")


def test_an_infinite_delta_can_be_drawn(run, tmp_path):
    assert run("sssp mesh:4 --source 0 --delta inf --plot", tmp_path / "p.png")[0] == 0
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("options", [{"timeout": 10**400}, {"unweighted": "no"}, {"output": 3}])
def test_odd_values_are_refused(options):
    with pytest.raises(vertexprog.InputError, match="must be"):
        vertexprog.diameter("mesh:3", **options)


def test_ids_stay_text_in_a_notebook():
    markup = vertexprog.diameter([("<script>", "b", 1)])._repr_html_()
    assert "&lt;script&gt;" in markup and "<script>" not in markup


def test_one_of_a_thing_is_printed_in_the_singular():
    text = str(vertexprog.diameter([(1, 2, 1), (1, 1, 1)]))
    assert "2 nodes, 1 edge\n" in text and "1 loop and 0 duplicates dropped" in text


@pytest.mark.parametrize(
    ("command", "name", "note"),
    [
        ("generate", "edges.mtx", "holds Parquet"),
        ("eccentricities", "table.json", "holds Parquet"),
        ("diameter", "result.csv", "holds JSON"),
        ("generate", "edges.csv.gz", None),
        ("generate", "edges", None),
        ("diameter", "result.json", None),
    ],
)
def test_an_output_whose_name_promises_another_format_gets_a_note(
    run, tmp_path, command, name, note
):
    status, _, errors = run(f"{command} mesh:3 -o", tmp_path / name)
    assert status == 0 and (note in errors if note else "holds" not in errors)


def test_a_misspelt_keyword_is_refused():
    with pytest.raises(TypeError, match="wieght"):
        vertexprog.diameter("mesh:3", wieght=3)


@pytest.mark.parametrize(
    "module",
    [
        api.diameters,
        api.clustering,
        api.distance_distribution,
        api.eccentricity,
        api.generating,
        api.per_vertex,
        api.shortest_paths,
        generators,
    ],
)
def test_the_docstrings_examples(module):
    found = doctest.testmod(module, extraglobs={"diameter": api.diameter})
    assert found.attempted and not found.failed


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        ("0::/a/b", {"a/memory.max": "5000000", "a/b/memory.max": "max"}),
        ("3:cpu:/x\n2:memory:/hidden", {"memory/memory.limit_in_bytes": "5000000"}),
    ],
)
def test_a_containers_memory_limit_counts(tmp_path, membership, files):
    named = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in {"proc/self/cgroup": membership, **named}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert memory.memory_limit(tmp_path) == 5_000_000
