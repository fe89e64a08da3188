"""The harness. Its `quick` profile is run by .ci/run."""

import json
from pathlib import Path

import pytest

from benchmarks import methods, report, rivals
from benchmarks.__main__ import main
from benchmarks.profile import ROOT, load_profile
from benchmarks.records import Records
from tests.oracle import Truth, random_graph

PROFILE = """
[graphs]
small = { spec = "mesh:12", paper = "mesh", stand_in = true, per_cluster = 8 }
absent = { file = "absent.gr" }

[[runs]]
experiment = "comparison"
method = "cl_diam"
graph = ["small", "absent"]
engine = "local"
per_cluster = "paper"
seed = [0, 1]
"""


@pytest.fixture
def harness(tmp_path):
    (tmp_path / "p.toml").write_text(PROFILE)
    flags = [tmp_path / "p.toml", "--records", tmp_path / "r.jsonl", "--plots", tmp_path / "plots"]
    return lambda: main([*map(str, flags), "--data", str(tmp_path)])


def statuses(folder):
    return [record["status"] for record in Records(folder / "r.jsonl").latest()]


def test_finished_runs_are_skipped_and_missing_graphs_are_listed(harness, tmp_path, monkeypatch):
    assert harness() == 0 and statuses(tmp_path) == ["ok"] * 3 + ["missing"]
    page = (tmp_path / "plots/README.md").read_text(encoding="utf-8")
    assert "small (stand-in for mesh)" in page and "put absent.gr" in page
    with (tmp_path / "r.jsonl").open("a") as file:
        file.write('{"format": 1, "ru')  # a run that was killed as it wrote
    monkeypatch.setitem(methods.METHODS, "cl_diam", None)
    assert harness() == 0 and statuses(tmp_path) == ["ok"] * 3 + ["missing"]


def test_a_wrong_bound_fails_the_run(harness, tmp_path, monkeypatch):
    monkeypatch.setitem(methods.METHODS, "cl_diam", lambda graph, **options: {"upper": 0.1})
    assert harness() == 1 and statuses(tmp_path).count("wrong") == 2


def test_records_of_a_later_format_are_refused(harness, tmp_path):
    (tmp_path / "r.jsonl").write_text(json.dumps({"format": 2}) + "\n")
    assert harness() == 2


@pytest.mark.parametrize("name", ["quick", "targets", "machine", "paper"])
def test_every_profile_loads(name):
    assert load_profile(name).runs


@pytest.mark.parametrize(
    "path", sorted((ROOT / "benchmarks/records").glob("*.jsonl")), ids=lambda p: p.stem
)
def test_the_stored_records_open_and_draw(path, tmp_path):
    records = Records(path).latest()
    report.draw(records, tmp_path)
    assert f"from {len(records)} records" in Path(tmp_path, "README.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("shape", ["grid", "scattered"])
def test_the_rivals_are_given_the_same_graph(shape):
    edges = random_graph(1, 50, shape, "wide")
    found = (
        rivals.networkx_bounds(edges),
        rivals.igraph_all_pairs(edges),
        rivals.scipy_bounds(edges, 60),
    )
    assert [result["upper"] for result in found] == pytest.approx([Truth(edges).diameter] * 3)
