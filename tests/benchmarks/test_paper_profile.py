"""What the `paper` profile promises. test_paper_on_yarn.py rehearses it on YARN."""

import re

import pytest

from benchmarks import plan
from benchmarks.cli import main
from benchmarks.methods import uses_spark
from benchmarks.profile import ROOT, load_profile
from benchmarks.records import Records
from tests.benchmarks import rehearsal


@pytest.fixture
def whole(tmp_path):
    profile = load_profile("paper")
    return plan.Plan(profile, profile.runs, Records(tmp_path / "none.jsonl"), tmp_path)


def test_every_run_has_a_limit_and_those_on_blocks_have_checkpoints(whole):
    assert all("limit" in run for run in whole.pending)
    on_blocks = [run for run in whole.pending if run.get("engine") == "blocks"]
    assert on_blocks and all(run["checkpoints"] for run in on_blocks)


def test_only_twitter_is_counted_on_spark(whole):
    timed = ("times", "executors", "sizes", "graphs")
    counting = [run for run in whole.pending if run["experiment"] not in timed]
    assert {run["graph"] for run in counting if uses_spark(run["method"], run)} == {"twitter"}


def test_the_recipe_gives_the_heap_that_the_sizing_advice_asks_for(whole):
    advice = (ROOT / "docs/clusters.md").read_text(encoding="utf-8")
    row = re.search(r"^\| executor heap .*", advice, re.MULTILINE)[0]
    assert {str(size) for size in plan.HEAP_BYTES_AN_EDGE.values()} <= set(re.findall(r"\d+", row))
    recipe = rehearsal.recipe()
    assert "conf/yarn.conf conf/yarn-blocks.conf" in recipe
    heap = int(re.search(r"spark\.executor\.memory=(\d+)g", recipe)[1]) * plan.GIB
    most = int(re.search(r"^submit (\d+)", recipe, re.MULTILINE)[1])
    assert max(need / (executors or most) for executors, (need, _) in whole.heaps().items()) == heap


def test_the_recipe_submits_every_number_of_executors():
    numbers = re.search(r"^submit (\d+).*? in ([\d ]+);", rehearsal.recipe(), re.M | re.DOTALL)
    wanted = {run["executors"] for run in load_profile("paper").runs if "executors" in run}
    assert set(map(int, " ".join(numbers.groups()).split())) == wanted


def test_a_dry_run_says_what_is_needed_and_makes_nothing(tmp_path, capsys):
    profile = rehearsal.small_profile()
    profile["graphs"]["twitter"]["size"] = {"nodes": 2**20, "edges": 2**30}
    profile["runs"] = [run for run in profile["runs"] if run["graph"] in ("twitter", "roads-3")]
    rehearsal.write_profile(profile, tmp_path / "p.toml")
    (tmp_path / "USA-road-d.USA.gr.gz").touch()
    before = set(tmp_path.iterdir())
    flags = [tmp_path / "p.toml", "--data", tmp_path, "--records", tmp_path / "r.jsonl"]
    assert main([*map(str, flags), "--dry-run"]) == 0 and set(tmp_path.iterdir()) == before
    assert capsys.readouterr().out.splitlines()[1:] == [
        "runs to make: 5; references to check them against: 2",
        "graph to fetch: twitter-2010.txt.gz, from file:///absent/twitter-2010.txt.gz",
        "executor heap: 100.0 GiB in all, for twitter on blocks",
        "left out of the memory, since their size is not known: roads-3",
        "sum of the time limits: 2,100 s; runs and references with none: 0",
    ]


def test_finished_runs_are_left_out_of_the_plan(tmp_path):
    profile, records = load_profile("paper"), Records(tmp_path / "r.jsonl")
    runs = [run for run in profile.runs if run["experiment"] == "sizes"]
    for run in runs:
        if run["graph"] != "rmat-24":
            records.add(run, profile.graph_of(run), "ok", {})
    left = plan.Plan(profile, runs, records, tmp_path)
    assert [run["method"] for run in left.pending] == ["cl_diam", "reference"]
    assert left.heaps()[None][0] == 100 * 2**28
    assert 24 * 2**28 < left.local_memory()[0] < 40 * 2**28  # an edge is stored in 24 bytes


def test_the_reference_of_roads_32_settles_for_an_interval():
    reference = load_profile("paper").reference_of("roads-32")
    assert reference["tolerance"] > 0 and reference["max_sweeps"] <= 32
