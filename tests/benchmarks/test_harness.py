"""The harness. Its `quick` profile is run by .ci/run."""

import json
import os
import sys
from unittest import mock

import pytest

import vertexprog
from benchmarks import graphs, hard, methods, process, recheck
from benchmarks.cli import main
from benchmarks.methods import rivals
from benchmarks.profile import ROOT, load_profile
from benchmarks.records import Records
from tests.oracle import Truth, random_graph
from vertexprog import InputError

PROFILE = """
[graphs]
small = { spec = "mesh:12", paper = "mesh", stand_in = true, per_cluster = 8 }
absent = { file = "absent.gr", per_cluster = 9 }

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
    return lambda *more: main([*map(str, flags), "--data", str(tmp_path), *more])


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


def test_a_fault_that_is_mended_leaves_no_table(harness, tmp_path):
    assert harness() == 0 and (tmp_path / "plots/faults.csv").exists()
    (tmp_path / "plots/mine.csv").write_text("the user's own")
    (tmp_path / "absent.gr").write_text("p sp 3 2\na 1 2 5\na 2 3 4\n")
    assert harness() == 0 and not (tmp_path / "plots/faults.csv").exists()
    assert (tmp_path / "plots/mine.csv").exists()


def test_a_wrong_bound_fails_the_run(harness, tmp_path, monkeypatch):
    monkeypatch.setitem(methods.METHODS, "cl_diam", lambda graph, **options: {"upper": 0.1})
    assert harness() == 1 and statuses(tmp_path).count("wrong") == 2


@pytest.mark.long
@pytest.mark.parametrize("weighted", [False, True])
def test_the_plain_search_finds_true_distances(weighted):
    table = vertexprog.generate("rmat:6@0").to_pydict()
    truth = Truth([(u, v, w if weighted else 1) for u, v, w in zip(*table.values(), strict=True)])
    for ends in zip(truth.ids[:5], truth.ids[-5:], strict=True):
        for most in (30, 1 << 27):
            with mock.patch.object(recheck, "MOST_AT_FIRST", most):
                found = recheck.distance("rmat:6@0", ends, weighted)
            assert found == pytest.approx(truth.between(*ends))


def test_records_of_a_later_format_are_refused(harness, tmp_path):
    assert harness() == 0
    record = Records(tmp_path / "r.jsonl").latest()[0]
    (tmp_path / "r.jsonl").write_text(json.dumps({**record, "format": 4}) + "\n")
    assert harness() == 2


def test_a_record_holds_the_size_of_what_it_ran_on(harness, tmp_path):
    assert harness() == 0
    sizes = [record["cluster"] for record in Records(tmp_path / "r.jsonl").latest()]
    assert sizes == [{"executors": 0, "cores": os.cpu_count(), "hosts": 1}] * 3 + [None]
    assert "ran on" not in (tmp_path / "plots/README.md").read_text(encoding="utf-8")


def test_a_reference_may_settle_for_an_interval():
    exact, rough = methods.reference("mesh:40"), methods.reference("mesh:40", max_sweeps=1)
    assert exact["exact"] and not rough["exact"]
    assert rough["lower"] <= exact["lower"] < rough["upper"]
    assert methods.reference("mesh:40", tolerance=1)["sweeps"] < exact["sweeps"]


def test_a_reference_past_its_limit_fails_and_holds_back_its_runs(harness, tmp_path, monkeypatch):
    monkeypatch.setattr("benchmarks.runner.Runner._warm_up", lambda *_: None)
    (tmp_path / "p.toml").write_text(PROFILE.replace("= 8 }", "= 8, reference.limit = 0.01 }"))
    assert harness("--graph", "small") == 1 and statuses(tmp_path) == ["failed"]
    assert "passed its limit of 0.01 s" in (tmp_path / "plots/faults.csv").read_text()


def test_a_checkpoint_folder_is_refused_without_spark_submit(harness, tmp_path, monkeypatch):
    monkeypatch.delenv("PYSPARK_GATEWAY_PORT", raising=False)
    assert harness("--checkpoint-dir", str(tmp_path)) == 2 and statuses(tmp_path) == []


@pytest.mark.parametrize("text", [b"\xff\xfe{", b"graph,seconds\n", b'{"format": 1}\n'])
def test_a_file_that_holds_no_records_is_left_alone(harness, tmp_path, text, capsys):
    (tmp_path / "r.jsonl").write_bytes(text)
    assert harness() == 2 and (tmp_path / "r.jsonl").read_bytes() == text
    assert "r.jsonl" in capsys.readouterr().err


def test_a_run_that_breaks_is_recorded_and_tried_again(harness, tmp_path, monkeypatch):
    def broken(graph, **options):
        raise OSError(f"cannot read {tmp_path / 'part-0'}")

    with monkeypatch.context() as patch:
        patch.setitem(methods.METHODS, "cl_diam", broken)
        assert harness() == 1 and statuses(tmp_path).count("failed") == 2
    assert "OSError: cannot read part-0" in (tmp_path / "plots/faults.csv").read_text()
    assert harness() == 0 and statuses(tmp_path).count("ok") == 3


def test_an_interrupted_reference_is_not_recorded(harness, tmp_path, monkeypatch):
    monkeypatch.setitem(methods.METHODS, "reference", lambda graph: {"stopped": "interrupt"})
    assert harness() == 130 and statuses(tmp_path) == []


def test_an_edited_profile_is_not_mixed_with_its_old_records(harness, tmp_path):
    (tmp_path / "p.toml").write_text(PROFILE.replace("seed = [0, 1]", "max_steps = [0, -1]"))
    assert harness() == 1
    for text in (PROFILE, PROFILE.replace("mesh:12", "mesh:40")):
        (tmp_path / "p.toml").write_text(text)
        assert harness() == 0
        page = (tmp_path / "plots/README.md").read_text(encoding="utf-8")
        assert "max-steps" not in page and "from 4 records" in page
    assert "| 1,600 |" in page and len(statuses(tmp_path)) == 9


def test_other_records_get_plots_of_their_own(tmp_path):
    (tmp_path / "p.toml").write_text(PROFILE)
    flags = [tmp_path / "p.toml", "--records", tmp_path / "r.jsonl", "--graph", "small"]
    flags = list(map(str, flags))
    assert main([*flags, "--draw-only"]) == main([*flags, "--plots", flags[0]]) == 2
    assert main(flags) == 0 and (tmp_path / "r-plots/README.md").exists()


def test_runs_are_chosen_by_experiment_and_graph(harness, tmp_path, capsys):
    assert harness("--only", "comparison", "--graph", "absent") == 0
    assert statuses(tmp_path) == ["missing"]
    assert harness("--graph", "large") == 2 and "small, absent" in capsys.readouterr().err


@pytest.mark.skipif(sys.platform != "linux", reason="it asks Linux for the process's cores")
def test_a_process_is_held_to_its_cores_and_its_time():
    script = "import os,time; time.sleep(.2); print('{\"on\": %d}' % len(os.sched_getaffinity(0)))"
    assert process.apart(["-c", script], 60, cpus=1)["on"] == 1
    assert process.apart(["-c", script], 0.05) is None


@pytest.mark.parametrize("name", [file.stem for file in (ROOT / "conf/profiles").glob("*.toml")])
def test_every_profile_loads(name):
    assert load_profile(name).runs


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[[runs]]", "[[run]]", "has 'run'"),
        ("stand_in", "standin", "graph small: 'standin'"),
        ('paper = "mesh", ', "", "graph small: a stand-in needs"),
        ('file = "absent.gr"', 'spec = "uniform:{file}"', "graph absent: .* needs a file"),
        ("mesh:12", "mesj:12", "graph small: its spec 'mesj:12' names no generator"),
        ("mesh:12", "mesh:twelve", "graph small: 'mesh:twelve' is no file, and no spec"),
        ("mesh:12", "roads:2:mesh:1", "graph small: the size of mesh"),
        ('"mesh:12"', "12", "graph small: its spec 12 names no generator"),
        ('"cl_diam"', '"cldiam"', "run 1: .* cl_diam"),
        ('["small", "absent"]', '"smal"', "run 1: there is no graph 'smal'"),
        ('graph = ["small", "absent"]', "", "run 1: it needs a graph"),
        (", per_cluster = 8", "", "run 1: .* per_cluster in the graph small"),
        (
            '"comparison"',
            '"comparison"\nschedule = "ours"',
            'run 1: `schedule` can only be "paper"',
        ),
        ('"comparison"', '"theorem-1"', "run 1: .* needs `tau`"),
        ('"cl_diam"', '"diameter"', "run 1: .* is for cl_diam or delta_stepping"),
        ("seed", "sead", "run 1: 'sead' is not among .* did you mean seed"),
        ("seed", "tolerance", "run 1: 'tolerance' is not among"),
        ('"local"', '"lokal"', "run 1: 'lokal' .* did you mean local"),
        ("seed = [0, 1]", "targets.x = { feild = 'wall', most = 1 }", "run 1: a target has"),
        ('spec = "mesh:12"', 'shape = "tours", vertices = 9', "graph small: .* mean torus"),
        ("stand_in = true", "reference = { engin = 'local' }", "graph small: 'engin'"),
        ("stand_in = true", "reference = { limit = 0 }", "graph small: limit must be a number"),
        ("stand_in = true", "reference = 'local'", "graph small: its reference must be a table"),
        ("stand_in = true", "size = { nodes = 144 }", "graph small: its size has"),
        ("seed = [0, 1]", "seed = []", "run 1: it has an empty list"),
        ("seed = [0, 1]", 'limit = "60"', "run 1: limit must be a number"),
    ],
)
def test_a_bad_profile_is_refused_before_any_run(tmp_path, old, new, message):
    (tmp_path / "p.toml").write_text(PROFILE.replace(old, new))
    with pytest.raises(InputError, match=message):
        load_profile(str(tmp_path / "p.toml"))


@pytest.mark.parametrize("shape", ["grid", "scattered"])
def test_the_rivals_are_given_the_same_graph(shape):
    edges = random_graph(1, 50, shape, "wide")
    found = (
        rivals.networkx_bounds(edges),
        rivals.igraph_all_pairs(edges),
        rivals.scipy_bounds(edges, 60),
    )
    assert [result["upper"] for result in found] == pytest.approx([Truth(edges).diameter] * 3)
    total = sum(max(d for d in row if d < float("inf")) for row in Truth(edges).dist)
    for rival in (rivals.igraph_eccentricities, rivals.networkx_eccentricities):
        assert rival(edges)["total"] == pytest.approx(total)
    hops = [(u, v, 1) for u, v, _ in edges]
    assert set(rivals.networkit_hops(hops).values()) == {Truth(hops).diameter}


@pytest.mark.parametrize(
    ("shape", "edges"),
    [
        ("torus", 800),
        ("cycle", 400),
        ("sphere", 1194),
        ("regular", 1200),
        ("barabasi-albert", 1191),
    ],
)
def test_a_hard_graph_has_the_edges_of_its_kind(shape, edges):
    result = vertexprog.diameter(hard.table(shape, 400, 0))
    assert (result.nodes, result.edges, result.components) == (400, edges, 1)
    assert hard.table(shape, 400, 0) == hard.table(shape, 400, 0)


def test_a_graph_is_cut_to_its_largest_component(tmp_path):
    (tmp_path / "g.txt").write_text("1 2 90\n5 6 1\n6 7 2\n")
    path = graphs.located("g", {"file": "g.txt", "largest_component": True}, tmp_path, tmp_path)
    assert vertexprog.diameter(path).lower == 3


def test_a_short_run_is_the_median_of_three(harness, tmp_path, monkeypatch):
    walls = iter([5, 9, 7, 61])
    monkeypatch.setattr(process, "apart", lambda *_: {"wall": next(walls), "seconds": 1})
    monkeypatch.setattr("benchmarks.runner.Runner._warm_up", lambda *_: None)
    profile = PROFILE.replace('"comparison"', '"mine"\napart = true')
    (tmp_path / "p.toml").write_text(f"repeat_under = 60{profile}")
    assert harness("--graph", "small") == 0
    _, short, long = (record["result"] for record in Records(tmp_path / "r.jsonl").latest())
    assert (short["wall"], short["walls"]) == (7, [5, 7, 9]) and "walls" not in long


def test_a_wrong_repeat_is_wrong_though_it_is_not_the_median(harness, tmp_path, monkeypatch):
    answers = iter([{"wall": 5}, {"wall": 9, "upper": 1e-9}, {"wall": 7}, {"wall": 61}])
    monkeypatch.setattr(process, "apart", lambda *_: {**next(answers), "seconds": 1})
    monkeypatch.setattr("benchmarks.runner.Runner._warm_up", lambda *_: None)
    profile = PROFILE.replace('"comparison"', '"mine"\napart = true')
    (tmp_path / "p.toml").write_text(f"repeat_under = 60{profile}")
    assert harness("--graph", "small") == 1
    _, wrong, right = Records(tmp_path / "r.jsonl").latest()
    assert (wrong["status"], wrong["result"]["upper"], right["status"]) == ("wrong", 1e-9, "ok")


@pytest.mark.long
def test_the_pregel_rival_finds_shortest_paths(spark):
    edges = [(0, 1, 100), (2, 0, 1), (1, 2, 1), (3, 1, 4), (8, 9, 50)]
    assert rivals.pregel_sweep(edges) == {"lower": 6, "estimate": 12}
