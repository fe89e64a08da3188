"""What a researcher does next: add a variant, replace a file, bring a method or a graph."""

import json
import shutil
from types import SimpleNamespace

import pandas as pd
import pytest

from benchmarks import contents, process
from benchmarks.cli import main
from benchmarks.records import Records

GRAPH = '[graphs]\ng = { spec = "mesh:12" }\n'
RUN = '[[runs]]\nexperiment = "{}"\nmethod = "{}"\ngraph = "g"\nseed = [0, 1]\n'
OURS = RUN.format("comparison", "cl_diam") + 'engine = "local"\nper_cluster = 8\n'
RIVAL = RUN.format("comparison", "delta_stepping") + 'engine = "local"\ndelta_in_means = 4\n'


@pytest.fixture
def harness(tmp_path):
    def run(profile, table):
        (tmp_path / "p.toml").write_text(profile)
        flags = [tmp_path / "p.toml", "--records", tmp_path / "r.jsonl", "--data", tmp_path]
        assert main(list(map(str, flags))) == 0
        return pd.read_csv(tmp_path / f"r-plots/{table}.csv").to_dict("records")

    return run


def test_a_variant_gets_a_row_of_its_own(harness, tmp_path):
    (before,) = harness(GRAPH + OURS + RIVAL, "table2-rounds")
    more = OURS + 'cluster2 = true\nlabel = "100% $safe_1$"\n'
    plain, variant = harness(GRAPH + OURS + RIVAL + more, "table2-rounds")
    assert plain == before and variant["graph"] == "g, 100% $safe_1$: cluster2 = true"
    assert variant["CL-DIAM"] > plain["CL-DIAM"] and variant["Δ-stepping"] == plain["Δ-stepping"]
    assert r"g, 100\% \$safe\_1\$: cluster2" in (tmp_path / "r-plots/table2-rounds.tex").read_text()
    assert (tmp_path / "r-plots/rounds.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(
    ("experiment", "keys", "table"),
    [
        ("initial-delta", 'initial_delta = "min"', "initial-delta"),
        ("cluster2", "cluster2 = false", "cluster2"),
        ("quotient-size", "per_cluster = 8", "quotient-size"),
        ("theorem-1", "tau = 2", "theorem-1"),
        ("sizes", "", "table3"),
        ("mine", "", "others"),
    ],
)
def test_no_study_pools_its_variants(harness, experiment, keys, table):
    runs = RUN.format(experiment, "cl_diam") + f'engine = "local"\nmax_steps = [1, 99]\n{keys}\n'
    found = [row["graph"] for row in harness(GRAPH + runs, table)]
    assert set(found) == {"g: max_steps = 1", "g: max_steps = 99"}


def test_a_label_stays_text_in_the_page_and_the_spreadsheet(harness, tmp_path):
    run = RUN.format("mine", "cl_diam") + 'engine = "local"\nlabel = "a|<b> *c* _d_ e_f [g](h)"\n'
    rows = harness((GRAPH + run).replace("g =", '"=g" =').replace('"g"', '"=g"'), "others")
    assert rows[0]["graph"] == "'=g, a|<b> *c* _d_ e_f [g](h)"
    page = (tmp_path / "r-plots/README.md").read_text(encoding="utf-8")
    assert r"| =g, a\|\<b> \*c\* \_d\_ e_f \[g](h) |" in page


def write_path(file, weight):
    file.write_text("src,dst,km,hours\n" + "".join(f"{v},{v + 1},{weight},2\n" for v in range(30)))


@pytest.mark.parametrize("recorded_before", [False, True])
def test_records_belong_to_the_content_of_their_file(harness, tmp_path, recorded_before):
    profile = '[graphs]\ng = { file = "g.txt" }\n' + OURS
    edges = "".join(f"{v} {v + 1} {{0}}\n" for v in range(30))
    (tmp_path / "g.txt").write_text(edges.format(2.5))
    (first,) = harness(profile, "table2-approximation")
    if recorded_before:  # as format 2 had them
        old = [json.loads(line) for line in (tmp_path / "r.jsonl").read_text().splitlines()]
        old = [{**record, "format": 2, "graph": {"file": "g.txt"}} for record in old]
        (tmp_path / "r.jsonl").write_text("".join(json.dumps(record) + "\n" for record in old))
        assert harness(profile, "table2-approximation") == [first]
        assert len(Records(tmp_path / "r.jsonl").latest()) == len(old)
    (tmp_path / "g.txt").write_text(edges.format(7.5))
    profile = profile.replace("[0, 1]", "[0, 1, 2]")
    assert [row["diameter"] for row in harness(profile, "table1")] == [225]
    (row,) = harness(profile, "table2-approximation")
    assert 1 <= row["CL-DIAM: least"] <= row["CL-DIAM: most"] < 2
    shutil.move(tmp_path / "g.txt", tmp_path / "elsewhere")
    assert harness(profile, "table2-approximation") == [row]


def test_a_file_is_hashed_once_and_only_where_that_can_matter(tmp_path, monkeypatch):
    hashed = []
    sha256 = contents.hashlib.sha256
    monkeypatch.setattr(
        contents, "hashlib", SimpleNamespace(sha256=lambda: hashed.append(1) or sha256())
    )
    for name in "gh":
        (tmp_path / f"{name}.txt").write_text("".join(f"{v} {v + 1}\n" for v in range(30)))
    graphs = '[graphs]\ng = { file = "g.txt" }\nh = { file = "h.txt" }\n'
    (tmp_path / "p.toml").write_text(graphs + OURS + OURS.replace('"g"', '"h"'))
    words = [tmp_path / "p.toml", "--records", tmp_path / "r.jsonl", "--data", tmp_path]
    for flags, times in (("--dry-run", 0), ("--graph g", 1), ("--draw-only", 0), ("", 2)):
        hashed.clear()
        assert main([*map(str, words), *flags.split()]) == 0 and len(hashed) == times, flags


def test_a_graph_takes_reading_options(harness, tmp_path):
    write_path(tmp_path / "g.csv", 5)
    for column, diameter in (("km", 150), ("hours", 60)):
        profile = f'[graphs]\ng = {{ file = "g.csv", weight = "{column}" }}\n' + OURS
        assert [row["diameter"] for row in harness(profile, "table1")] == [diameter]


@pytest.mark.parametrize("where", ["", pytest.param("apart = true\n", marks=pytest.mark.long)])
def test_a_method_may_be_a_function_beside_the_profile(harness, tmp_path, where):
    module = f"mine{len(where)}"
    (tmp_path / f"{module}.py").write_text(
        "def guess(graph, seed=0, engine='local', rounds=1):\n"
        "    return {'upper': 99, 'rounds': rounds, 'work': 1}\n"
    )
    mine = RUN.format("comparison", f"{module}:guess") + f'engine = "local"\nrounds = 3\n{where}'
    rows = harness(GRAPH + OURS + mine, "table2-rounds")
    assert f"{module}:guess" in rows[1]["graph"] and rows[1]["CL-DIAM"] == 3


def test_the_first_of_the_timed_runs_pays_for_no_other(harness, tmp_path, monkeypatch):
    """In one process, the first run alone would start Spark and load the kernels."""
    apart = []
    result = {"upper": 99, "estimate": 99, "seconds": 1, "rounds": 1, "wall": 1, "peak_gb": 1}
    monkeypatch.setattr(process, "apart", lambda words, *_: apart.append(words) or dict(result))
    harness(GRAPH + (OURS + RIVAL).replace("comparison", "times"), "table2-time-local")
    assert len(apart) == 4
