"""Vertex programs on the sql engine over Spark Connect, where there is no GraphFrames jar."""

import sys

import pyspark
import pytest

from tests.platforms import processes

keeps_tables = pytest.mark.skipif(
    pyspark.__version__ < "4", reason="this client has no localCheckpoint, so it needs a folder"
)


def check(url, *words):
    command = [sys.executable, "-m", "tests.pregel.on_connect", url, *words]
    output, errors = processes.finished(command, cwd=processes.PROJECT)
    assert output.strip() == "passed" and "QueryContextLogger" not in errors


@pytest.mark.long
@keeps_tables
def test_programs_agree_with_plain_python(connect_port):
    check(f"sc://127.0.0.1:{connect_port}", "programs")


@pytest.mark.cluster
@keeps_tables
def test_the_cases_that_once_went_wrong(connect_port, tmp_path):
    check(f"sc://127.0.0.1:{connect_port}", "every_case", tmp_path)


@pytest.mark.cluster
@keeps_tables
def test_the_library_matches_ldbc_graphalytics(connect_port, data):
    check(f"sc://127.0.0.1:{connect_port}", "reference_outputs", data / "ldbc/programs")


@pytest.mark.long
@pytest.mark.smoke
def test_a_program_resumes_on_serverless(serverless, tmp_path):
    url, refused = serverless
    check(url, "resuming", tmp_path)
    assert "cache" not in refused and not list(tmp_path.iterdir())


@pytest.mark.long
@keeps_tables
def test_a_program_needs_no_cache_where_local_checkpoints_are_allowed(connect_port):
    from tests.platforms.serverless import gateway

    with gateway(connect_port, allowed=["checkpoint"]) as (url, refused):
        check(url, "along_a_path")
    assert "cache" in refused
