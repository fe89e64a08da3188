"""Executors and drivers that die by SIGKILL, on a cluster of separate processes."""

import json
import os
import subprocess
import sys
from contextlib import contextmanager

import pytest

import vertexprog
from tests.platforms import processes
from tests.platforms.processes import QUICK_JVM, conf_flags, family, kill
from tests.platforms.runs import EDGES, QUOTIENT_SIZE, TRUTH, answer, watched, write_edges

pytestmark = pytest.mark.cluster
ENGINES = ["blocks", "graphframes"]
BLOCKS = 3  # so that a batch takes several rounds, and a kill falls inside it
SETTINGS = {
    "spark.sql.shuffle.partitions": 2,
    "spark.driver.extraJavaOptions": QUICK_JVM,
    "spark.executor.extraJavaOptions": QUICK_JVM,
}


class Driver:
    """The command, followed through what it tells its user."""

    def __init__(self, process):
        self.process, self.log = process, ""

    def reach(self, words):
        for line in self.process.stderr:
            self.log += line
            if words in line:
                return
        pytest.fail(f"the run never got to {words!r}:\n{self.log[-4000:]}")

    def kill_executors(self, most):
        processes.assert_on_loopback(self.process)
        executors = processes.executors_among(family(self.process))
        assert len(executors) == 2
        for executor in executors[:most]:
            kill([executor, *executor.children(recursive=True)])

    def finish(self):
        self.log += self.process.stderr.read()
        return self.process.stdout.read(), self.process.wait()


@pytest.fixture
def start(variables, tmp_path):
    """Starts ``diameter`` on two workers, which replace an executor that dies."""
    command = [sys.executable, "-m", "vertexprog", "diameter", write_edges(tmp_path / "graph.txt")]
    command += ["--json", "--quotient-size", QUOTIENT_SIZE, "--master", "local-cluster[2,1,1024]"]
    command += ["--blocks", BLOCKS]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}

    @contextmanager
    def start(*flags):
        words = [*command, *conf_flags(SETTINGS), *flags]
        with processes.started(words, env=variables, cwd=tmp_path, **pipes) as process:
            yield Driver(process)

    return start


@pytest.mark.parametrize("name", ENGINES)
def test_with_a_folder_no_death_changes_the_answer(spark, start, name, tmp_path):
    with watched() as rounds:
        undisturbed = vertexprog.diameter(
            EDGES, engine=name, quotient_size=QUOTIENT_SIZE, blocks=BLOCKS
        )
    TRUTH.check(undisturbed)
    saved = sum(activity.startswith(("stage", "batch 1 ")) for activity, _ in rounds)
    flags = ["--engine", name, "--checkpoint-dir", tmp_path / "checkpoints"]

    with start(*flags) as first:
        first.reach("stage 2")
        first.kill_executors(1)
        first.reach("batch 2")
        kill(family(first.process))  # the driver, with no chance to tidy up

    with start(*flags) as second:
        second.reach("batch 2")
        second.kill_executors(2)
        output, status = second.finish()
    assert status == 0, second.log
    found, expected = answer(output), answer(undisturbed)
    if name == "blocks":  # the work of a sweep inside a block varies with the order of its input
        assert found.pop("work") == pytest.approx(expected.pop("work"), rel=0.02)
    assert found == expected and undisturbed.exact
    assert f"resuming from a checkpoint, after round {saved}\n" in second.log
    assert "stage" not in second.log and "batch 1 " not in second.log
    assert not os.listdir(tmp_path / "checkpoints")


@pytest.mark.parametrize("name", ENGINES)
def test_without_a_folder_the_run_starts_again_and_says_so(start, name):
    with start("--engine", name) as driver:
        driver.reach("stage 2")
        driver.kill_executors(2)
        output, status = driver.finish()
    assert status == 0 and "starting again (1 of 3)" in driver.log, driver.log
    assert json.loads(output)["lower"] == json.loads(output)["upper"] == TRUTH.diameter


def test_a_loop_and_a_result_outlive_an_executor_with_no_new_start(variables, tmp_path):
    script = """
import psutil, vertexprog
from pyspark.sql import functions as F
from tests.platforms import processes
from vertexprog.spark.session import get_session
spark = get_session("local-cluster[2,1,1024]", {
    "spark.executor.extraJavaOptions": processes.QUICK_JVM,
    "spark.cores.max": "2",
    "spark.scheduler.minRegisteredResourcesRatio": "1",
})
step = vertexprog.VertexProgram(F.col("src.x"), F.min, {"x": F.least("x", "message")})
vertices = spark.range(30000).selectExpr("id", "id AS x")
edges = spark.range(29999).selectExpr("id AS src", "id + 1 AS dst")
result = vertexprog.run_program(step, vertices, edges, engine="sql", max_rounds=2)
with vertexprog.Supersteps(vertices, edges, engine="sql") as loop:
    loop.set_vertices(loop.vertices.drop("_active"))
    loop.step(step)
    processes.kill(processes.executors_among(psutil.Process().children(recursive=True))[:1])
    loop.step(step)
    for table in (loop.vertices, result.vertices):
        found = sorted(map(tuple, table.select("id", "x").collect()))
        print(found == [(v, max(v - 2, 0)) for v in range(30000)])
"""
    variables["PYTHONPATH"] = str(processes.PROJECT)
    output, errors = processes.finished([sys.executable, "-c", script], env=variables, cwd=tmp_path)
    assert output.split() == ["True", "True"] and "starting again" not in errors


def test_tasks_come_back_to_their_copies_which_go_at_the_end(variables, tmp_path):
    script = """
import os, vertexprog
from vertexprog.engines.blocks.transport.exchange import Exchange
run, missed, folders = Exchange.run, [], set()
def spy(self, *arguments, **named):
    result = run(self, *arguments, **named)
    missed.append(bool(result.missed))
    folders.update(filter(os.path.exists, self._folders))
    return result
Exchange.run = spy
conf = {"spark.locality.wait": "10s", "spark.executor.instances": 2}
options = {"engine": "blocks", "blocks": 4, "master": "local-cluster[2,1,1024]", "conf": conf}
result = vertexprog.cl_diam("mesh:200", quotient_size=4000, **options)
print(result.work, len(folders), sum(map(os.path.exists, folders)), sum(missed))
"""
    output, _ = processes.finished([sys.executable, "-c", script], env=variables, cwd=tmp_path)
    work = vertexprog.cl_diam("mesh:200", quotient_size=4000, engine="local").work
    *found, misses = map(int, output.split())
    assert found == [work, 2, 0] and misses <= 1  # so small a graph is built in one task


@pytest.mark.skipif(sys.platform != "linux", reason="needs a path that differs by process")
def test_a_folder_that_the_executors_do_not_share_is_refused(start):
    with start("--engine", "blocks", "--checkpoint-dir", "/proc/self/cwd/checkpoints") as driver:
        assert driver.finish() == ("", 2), driver.log
    assert "shared file system" in driver.log
