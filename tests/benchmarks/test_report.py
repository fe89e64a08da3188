"""Tables from records whose right figures can be worked out by hand."""

import pandas as pd
import pytest

import vertexprog
from benchmarks import report
from benchmarks.cluster import ClusterSize
from benchmarks.profile import ROOT
from benchmarks.records import Records
from benchmarks.report.simulated import rounds_power
from benchmarks.tau import tau_for

GRAPH = {"spec": "mesh:9", "paper": "mesh", "stand_in": True}


@pytest.fixture
def records(tmp_path):
    found = Records(tmp_path / "r.jsonl")
    reference = {"experiment": "graphs", "method": "reference", "graph": "g"}
    found.add(reference, GRAPH, "ok", {"nodes": 81, "edges": 144, "lower": 10, "exact": True})
    return found


def add(records, experiment, method, result, status="ok", cluster=None, **run):
    run |= {"experiment": experiment, "method": method, "graph": "g", "engine": "blocks"}
    records.add(run, GRAPH, status, result, cluster)


def drawn(records, folder, table):
    report.draw(records.latest(), folder)
    return pd.read_csv(folder / f"{table}.csv").to_dict("records")


def test_delta_stepping_gets_its_best_delta(records, tmp_path):
    for seed, rounds in enumerate((4, 9, 5)):
        ours = {"upper": 12, "paper_estimate": 15, "clusters": 9, "rounds": rounds, "work": 10}
        add(records, "comparison", "cl_diam", ours, seed=seed)
        for delta, more, work in ((1, 100, 20), (8, 20, 70), (64, 40, 90)):
            rival = {"estimate": 16, "rounds": rounds * more, "work": work}
            add(records, "comparison", "delta_stepping", rival, seed=seed, delta_in_means=delta)
    (row,) = drawn(records, tmp_path, "table2-rounds")
    assert [row[f"CL-DIAM{end}"] for end in ("", ": least", ": most")] == [5, 4, 9]
    assert (row["best Δ"], row["Δ-stepping / CL-DIAM"], row["paper: CL-DIAM"]) == (8, 20, 70)
    (row,) = pd.read_csv(tmp_path / "table2-work.csv").to_dict("records")
    assert (row["Δ-stepping"], row["Δ-stepping's least"], row["in rounds"]) == (70, 20, 500)
    (row,) = pd.read_csv(tmp_path / "table2-approximation.csv").to_dict("records")
    assert (row["CL-DIAM"], row["CL-DIAM, literal"], row["Δ-stepping"]) == (1.2, 1.5, 1.6)


def test_a_ratio_to_no_rounds_is_left_out(records, tmp_path):
    """The paper's schedule makes each vertex of a tiny graph a cluster, in no rounds."""
    ours = {"upper": 12, "paper_estimate": 12, "rounds": 0, "work": 0, "clusters": 5}
    add(records, "comparison", "cl_diam", ours)
    theirs = {"estimate": 15, "rounds": 9, "work": 99}
    add(records, "comparison", "delta_stepping", theirs, delta_in_means=1)
    (row,) = drawn(records, tmp_path, "rounds-against-work")
    assert row["rounds"] == 9 and "times the rounds" not in row


def test_the_papers_schedule_is_what_is_compared_and_ours_stands_beside_it(records, tmp_path):
    ours = {"upper": 12, "paper_estimate": 15, "clusters": 9, "work": 10}
    add(records, "comparison", "cl_diam", {**ours, "rounds": 4, "tau": None})
    add(records, "comparison", "cl_diam", {**ours, "rounds": 10, "tau": 3}, schedule="paper")
    for delta, rounds, work in ((1, 500, 20), (8, 100, 70)):
        rival = {"estimate": 16, "rounds": rounds, "work": work}
        add(records, "comparison", "delta_stepping", rival, seed=delta, delta_in_means=delta)
    (row,) = drawn(records, tmp_path, "table2-rounds")
    assert (row["τ"], row["CL-DIAM"], row["CL-DIAM with our schedule"]) == (3, 10, 4)
    assert row["Δ-stepping / CL-DIAM"] == 30
    rows = pd.read_csv(tmp_path / "rounds-against-work.csv").to_dict("records")
    assert [(row["times the rounds"], row["times the work"]) for row in rows] == [(50, 2), (10, 7)]


@pytest.mark.parametrize("clusters", [1000, 6000])
def test_the_chosen_tau_gives_nearly_the_clusters_that_are_asked_for(clusters):
    found = vertexprog.cl_diam("mesh:256", engine="local", tau=tau_for(clusters, 256**2))
    assert 0.6 * clusters < found.clusters <= clusters


def test_a_run_past_its_limit_is_never_given_a_time(records, tmp_path):
    add(records, "times", "cl_diam", {"upper": 12, "seconds": 3, "rounds": 2}, limit=60)
    add(records, "times", "delta_stepping", {}, "timeout", limit=60, delta_in_means=8)
    add(records, "race", "diameter", {}, "timeout", limit=60, label="exact")
    (row,) = drawn(records, tmp_path, "table2-time-blocks")
    assert row["Δ-stepping"] == "over 60" and "Δ-stepping / CL-DIAM" not in row
    (row,) = pd.read_csv(tmp_path / "rivals.csv").to_dict("records")
    assert (row["seconds"], row["error (%)"]) == ("over 60", "no answer")


def test_a_run_past_its_limit_is_listed_if_its_table_cannot_show_it(records, tmp_path):
    add(records, "sizes", "cl_diam", {}, "timeout", limit=60)
    add(records, "race", "diameter", {}, "timeout", limit=70, label="exact")
    (row,) = drawn(records, tmp_path, "timeouts")
    assert (row["experiment"], row["limit"]) == ("sizes", 60)


def test_an_experiment_with_no_section_is_still_shown(records, tmp_path):
    add(records, "comparision", "cl_diam", {"upper": 12, "seconds": 3, "rounds": 2})
    (row,) = drawn(records, tmp_path, "others")
    assert (row["experiment"], row["estimate / diameter"]) == ("comparision", 1.2)


def test_a_table_says_which_sizes_of_cluster_it_holds(records, tmp_path):
    result = {"upper": 12, "seconds": 3, "rounds": 2}
    add(records, "times", "cl_diam", result, cluster=ClusterSize(16, 64, 8))
    report.draw(records.latest(), tmp_path)
    page = (tmp_path / "README.md").read_text(encoding="utf-8")
    assert "These runs all ran on 16 executors with 64 cores in all, on 8 hosts." in page
    add(records, "times", "delta_stepping", result, cluster=ClusterSize(1, 4, 1), delta_in_means=8)
    rows = drawn(records, tmp_path, "table2-time-blocks-clusters")
    assert [(row["method"], row["ran on"]) for row in rows] == [
        ("cl_diam", "16 executors with 64 cores in all, on 8 hosts"),
        ("delta_stepping", "1 executor with 4 cores in all, on 1 host"),
    ]
    page = (tmp_path / "README.md").read_text(encoding="utf-8")
    assert "did not all have the same cluster size" in page


def test_a_record_of_format_1_is_placed_beside_newer_ones(records, tmp_path):
    result = {"upper": 12, "seconds": 3, "rounds": 2}
    add(records, "mine", "cl_diam", result, seed=0, cpus=1)
    add(records, "mine", "cl_diam", {**result, "cluster_cores": 8}, seed=1)
    for record in records.latest():
        del record["cluster"]
    add(records, "mine", "cl_diam", {**result, "attempts": 2}, cluster=ClusterSize(0, 1, 1), seed=2)
    rows = drawn(records, tmp_path, "others-clusters")
    assert [(row["ran on"], row["resumed"] == "yes") for row in rows] == [
        ("1 core of one machine", False),
        ("a cluster whose size was not recorded", False),
        ("1 core of one machine", True),
    ]


def test_rounds_grow_with_the_power_that_two_sizes_show():
    small = {"edges": 100, "rounds": 5}
    assert rounds_power(small, {"edges": 400, "rounds": 10}) == pytest.approx(0.5)
    assert rounds_power(small, {"edges": 400, "rounds": 4}) == 0


def test_a_simulation_is_given_with_its_error(records, tmp_path):
    empty, full = ({"tasks": [ms] * 8, "python": True} for ms in (0, 1000))
    stages = [stage | {"shuffled": 0, "collected": 0} for stage in (empty, full)]
    add(records, "simulation", "cl_diam", {"stages": stages, "driver": 2, "upper": 12}, slots=8)
    add(records, "simulation", "cl_diam", {"wall": 8, "upper": 12}, cpus=1)
    (row,) = drawn(records, tmp_path, "simulation-error")
    assert (row["simulated seconds"], row["measured seconds"], row["error (%)"]) == (10, 8, 25)


@pytest.mark.parametrize(
    ("measured", "shown", "met"),
    [
        (40.048, "40.05", "NO"),
        (40.0002, "40.0002", "NO"),
        (39.99, "39.99", "yes"),
        (40, "40", "yes"),
        (31.24, "31.2", "yes"),
    ],
)
def test_a_measure_is_never_rounded_to_its_limit(records, tmp_path, measured, shown, met):
    limits = {"time": {"field": "wall", "most": 40}}
    add(records, "speed", "diameter", {"wall": measured}, label="a run", targets=limits)
    (row,) = drawn(records, tmp_path, "times")
    assert row["graph"] == "g"
    page = (tmp_path / "README.md").read_text(encoding="utf-8")
    assert f"| a run | time | {shown} | 40 | {met} |" in page


@pytest.mark.parametrize("profile", ["machine", "rivals", "distances"])
def test_the_committed_page_is_what_the_stored_records_draw(profile, tmp_path):
    report.draw(Records(ROOT / f"benchmarks/records/{profile}.jsonl").latest(), tmp_path / profile)
    drawn, committed = (folder / profile / "README.md" for folder in (tmp_path, ROOT / "plots"))
    assert drawn.read_text(encoding="utf-8") == committed.read_text(encoding="utf-8")


@pytest.mark.parametrize("number", [1, 2])
def test_the_records_of_earlier_releases_are_drawn(number, tmp_path):
    stored = Records(ROOT / f"tests/benchmarks/stored/format-{number}.jsonl")
    assert {record["format"] for record in stored.latest()} == {number}
    (row,) = drawn(stored, tmp_path, "table2-approximation")
    assert 1.2 < row["CL-DIAM"] < 1.3
    assert pd.read_csv(tmp_path / "table1.csv").diameter[0] == 1_652_818


def test_blocks_is_set_against_a_scaled_and_a_measured_time_of_local(records, tmp_path):
    empty, full = ({"tasks": [ms] * 8, "python": True} for ms in (0, 1000))
    stages = [stage | {"shuffled": 0, "collected": 0} for stage in (empty, full)]
    add(records, "simulation", "diameter", {"stages": stages, "driver": 2}, slots=8)
    local = {"method": "diameter", "engine": "local"}
    records.add({"experiment": "simulation", "graph": "g", **local}, GRAPH, "ok", {"seconds": 0.5})
    large = {"seconds": 100, "wall": 101, "edges": 64 * 144}
    records.add({"experiment": "large", "graph": "g-2", **local}, {}, "ok", large)
    rows = [row for row in drawn(records, tmp_path, "break-even") if row["larger"] == 64]
    found = {row["which are"]: int(row["cores for blocks"]) for row in rows}
    assert found == {"scaled": 20, "measured": 8}  # 512 seconds of tasks, in under 30 and 98
    loose = {"experiment": "large", "graph": "g-2", "tolerance": 0.5, **local}
    records.add(loose, {}, "ok", large | {"seconds": 30})
    rows = [row for row in drawn(records, tmp_path, "break-even") if row["which are"] == "measured"]
    found = {row.get("local ran on"): row["seconds on local"] for row in rows}
    assert found == {"g": 0.5, "g-2": 100, "g-2: tolerance = 0.5": 30}
