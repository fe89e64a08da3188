"""spark-submit on one machine, with the settings in conf/."""

import json

import pytest

from tests.platforms import processes
from tests.platforms.processes import PROJECT, QUICK_JVM, finished
from tests.platforms.runs import TRUTH, write_edges

pytestmark = pytest.mark.cluster


def submit(folder, *words, status=0):
    settings = folder / "spark.conf"
    files = (PROJECT / "conf" / name for name in ("databricks.conf", "local.conf"))
    settings.write_text("".join(file.read_text() for file in files))
    command = ["spark-submit", "--properties-file", settings, "--driver-java-options", QUICK_JVM]
    command += [PROJECT / "examples" / "submit.py", *words]
    return finished(command, status, cwd=folder, env=processes.environment())[0]


def test_the_output_is_written_whichever_engine_is_chosen(tmp_path):
    write_edges(tmp_path / "graph.txt")
    printed = submit(tmp_path, "diameter", "graph.txt", "--json", "--quiet", "-o", "out.json")
    result = json.loads((tmp_path / "out.json").read_text())
    assert result == json.loads(printed) and result["lower"] == result["upper"] == TRUTH.diameter


def test_bad_input_fails_the_application(tmp_path):
    assert "absent.txt" in submit(
        tmp_path, "diameter", "absent.txt", "--engine", "blocks", status=2
    )
