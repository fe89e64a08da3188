"""The `paper` profile from end to end, scaled down, through spark-submit on the mini cluster."""

import os

import pytest

from benchmarks.profile import load_profile
from benchmarks.records import Records
from tests.benchmarks import rehearsal
from tests.platforms import processes
from tests.platforms.processes import conf_flags
from tests.platforms.test_yarn import SITE, yarn  # noqa: F401

pytestmark = pytest.mark.cluster


def test_the_paper_profile_by_its_documented_recipe(yarn, tmp_path):  # noqa: F811
    """One more run, which cannot end in time, comes before the others that use the executors."""
    small, clone, data = rehearsal.small_profile(), tmp_path / "clone", tmp_path / "data"
    first = next(at for at, run in enumerate(small["runs"]) if run["engine"] != "local")
    late = {**small["runs"][first], "experiment": "late", "limit": 2}
    small["runs"].insert(first, late)
    rehearsal.write_clone(small, clone)
    rehearsal.write_downloads(small, data)
    site = conf_flags({key: value for key, value in SITE.items() if "instances" not in key})
    variables = processes.environment(HADOOP_CONF_DIR=yarn.folder / "conf", PIP_COMPILE=0)
    for name in ("PYSPARK_PYTHON", "PYTHONPATH", "PYTHON", "BUNDLE"):
        variables.pop(name, None)
    with (tmp_path / "log").open("w") as log:
        script = ["bash", "-ec", rehearsal.small_recipe(data, site)]
        with processes.started(script, cwd=clone, env=variables, stdout=log, stderr=log) as shell:
            status = shell.wait(1800)
    assert status == 0, f"{(tmp_path / 'log').read_text()[-4000:]}\n{yarn.container_logs()}"

    profile = load_profile(str(clone / "conf/profiles/paper.toml"))
    records = Records(clone / "benchmarks/records/paper.jsonl")
    for run in profile.runs:
        record = records.finished(run, records.last_seen(profile.graph_of(run)))
        assert record["status"] == ("timeout" if run == late else "ok"), run
        if run["engine"] != "local":
            count = run.get("executors", 2)
            assert record["cluster"] == {"executors": count, "cores": count, "hosts": 1}
    page = (clone / "plots/paper/README.md").read_text(encoding="utf-8")
    assert "These runs all ran on 2 executors with 2 cores in all, on 1 host." in page
    assert "| 1 executor with 1 core in all, on 1 host | cl_diam | blocks |" in page
    assert not os.listdir(yarn.fetch("paper-checkpoints"))
