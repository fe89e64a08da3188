"""The command line on separate hosts, where one path may name another file on each."""

import json
import os
import subprocess
import sys
from contextlib import contextmanager

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.oracle import rows
from tests.platforms import processes
from tests.platforms.hosts.standalone import MASTER, SETTINGS, SPARK_HOME
from tests.platforms.processes import conf_flags
from tests.platforms.runs import EDGES, QUOTIENT_SIZE, TRUTH, write_edges
from vertexprog.spark.waiting import NO_EXECUTOR, NO_SESSION

pytestmark = pytest.mark.cluster
COMMAND = [sys.executable, "-m", "vertexprog"]
ON_CLUSTER = ["--master", MASTER, *conf_flags(SETTINGS)]
OVER_CONNECT = ["--master", "sc://w1:15002"]
TOO_LARGE = {"spark.executor.memory": "64g"}
NOBODY = 65534
TABLE = sorted((u, v, float(w)) for u, v, w in EDGES)


def generate(cluster, output, *flags):
    write_edges(cluster.driver.path("/mnt/graph.txt"))
    cluster.run(*COMMAND, "generate", "/mnt/graph.txt", "--engine", "blocks", "-o", output, *flags)
    folder = cluster.driver.path(output)
    assert rows(pq.read_table(folder)) == TABLE
    assert not list(folder.parent.glob(".vertexprog-*"))
    return {part.stat().st_uid for part in folder.glob("part-*")}


def plant(cluster, path, stale):
    """The same name, size and time on all hosts. The diameter is 100, but 10 on ``stale`` ones."""
    for host in cluster.hosts.values():
        file = host.path(path)
        file.parent.mkdir(exist_ok=True)
        file.write_text("1 2 05\n2 3 05\n" if host.name in stale else "1 2 50\n2 3 50\n")
        os.utime(file, (1e9, 1e9))


def diameter(cluster, *words):
    found = json.loads(cluster.run(*COMMAND, "diameter", *words, "--json")[0])
    assert found["exact"]
    return found["upper"]


@contextmanager
def connect_server(cluster, log, more=()):
    """A Spark Connect server on ``w1``, whose executors are on both workers."""
    settings = SETTINGS | {"spark.sql.catalogImplementation": "in-memory", **dict(more)}
    words = [SPARK_HOME / "bin/spark-submit", "--master", MASTER, *conf_flags(settings)]
    words += ["--class", "org.apache.spark.sql.connect.service.SparkConnectServer"]
    command = cluster.command(cluster.hosts["w1"], *words, "spark-internal")
    with log.open("w") as file, processes.started(command, stdout=file, stderr=file) as server:
        processes.wait_for(lambda: "server started" in log.read_text(), server, log)
        yield


@pytest.mark.parametrize("engine", ["blocks", "graphframes"])
def test_a_diameter_from_the_shared_folder(cluster, engine):
    write_edges(cluster.driver.path("/mnt/graph.txt"))
    flags = ["--engine", engine, "--quotient-size", QUOTIENT_SIZE, *ON_CLUSTER]
    flags += ["--checkpoint-dir", f"/mnt/{engine}"]
    assert diameter(cluster, "/mnt/graph.txt", *flags) == TRUTH.diameter
    assert not os.listdir(cluster.driver.path(f"/mnt/{engine}"))


@pytest.mark.parametrize("folder", ["/mnt/arcs", "/tmp/arcs"], ids=["shared", "stale"])
def test_routes_along_the_arcs_of_row_groups(cluster, folder):
    """Tasks read shared row groups themselves. In the other folder, the workers have older ones."""
    for host in (*cluster.workers, cluster.driver):
        weight = 5.0 if host is cluster.driver else 1.0
        arcs = pa.table({"src": range(9), "dst": range(1, 10), "weight": [weight] * 9})
        host.path(folder).mkdir(exist_ok=True)
        pq.write_table(arcs, host.path(f"{folder}/g.parquet"), row_group_size=2)
        os.utime(host.path(f"{folder}/g.parquet"), (1e9, 1e9))
    flags = ["--source", 1, "--paths", "--directed", "--engine", "blocks", "--blocks", 4]
    flags += ["-o", "/mnt/routes", "--overwrite", *ON_CLUSTER]
    cluster.run(*COMMAND, "sssp", f"{folder}/g.parquet", *flags)
    first = [(0, float("inf"), None, None), (1, 0, 1, None)]
    routes = first + [(v, 5 * (v - 1), 1, v - 1) for v in range(2, 10)]
    assert rows(pq.read_table(cluster.driver.path("/mnt/routes"))) == routes


def test_the_drivers_file_is_read_and_not_the_executors(cluster):
    plant(cluster, "/tmp/roads/g.txt", stale=["w1", "w2"])
    assert diameter(cluster, "/tmp/roads/g.txt", "--engine", "blocks", *ON_CLUSTER) == 100


def test_the_clients_file_is_read_and_not_the_servers(cluster, tmp_path):
    plant(cluster, "/tmp/roads/g.txt", stale=["w1", "w2"])
    with connect_server(cluster, tmp_path / "log"):
        assert diameter(cluster, "/tmp/roads/g.txt", "--engine", "blocks", *OVER_CONNECT) == 100


def test_only_the_very_same_files_count_as_shared(cluster):
    program = """
import json, sys
from tests.platforms.hosts.driver import MASTER, SETTINGS, await_executors, get_session
from vertexprog.spark.sharing import shares_files
await_executors(spark := get_session(MASTER, SETTINGS))
print(json.dumps({path: shares_files(spark, [path]) for path in sys.argv[1:]}))
"""
    expected = {"/mnt/same/g.txt": True, "/tmp/differs/g.txt": False, "/mnt/link": False}
    expected |= {"/tmp/locked/same.txt": True, "/tmp/locked/differs.txt": False}
    expected |= {"/tmp/locked/absent.txt": False, str(processes.PROJECT / "pyproject.toml"): True}
    for path in ("/mnt/same/g.txt", "/tmp/locked/same.txt", "/tmp/locked/absent.txt"):
        plant(cluster, path, stale=[])
    for path in ("/tmp/differs/g.txt", "/tmp/locked/differs.txt"):
        plant(cluster, path, stale=["w2"])
    cluster.hosts["w1"].path("/tmp/locked/absent.txt").unlink()
    cluster.driver.path("/mnt/link").symlink_to("/tmp/differs/g.txt")
    cluster.run("mount", "--bind", "--read-only", "/tmp/locked", "/tmp/locked")
    assert json.loads(cluster.run(sys.executable, "-c", program, *expected)[0]) == expected
    assert os.listdir(cluster.driver.path("/mnt/same")) == ["g.txt"]


def test_an_output_folder_that_only_the_driver_has(cluster):
    generate(cluster, "/tmp/edges", *ON_CLUSTER)
    assert not any(list(host.path("/tmp").glob(".vertexprog-*")) for host in cluster.workers)


def test_outputs_over_connect(cluster, tmp_path):
    with connect_server(cluster, tmp_path / "log"):
        generate(cluster, "/tmp/connected", *OVER_CONNECT)
        for _ in range(2):
            generate(cluster, "/mnt/connected", "--overwrite", *OVER_CONNECT)


@contextmanager
def workers_of_another_user(cluster):
    try:
        for host in cluster.workers:
            host.power_off()
        cluster.repair(user=NOBODY)
        yield
    finally:
        for host in cluster.workers:
            host.power_off()


def test_executors_of_another_user(cluster):
    """They write wherever Spark's own writer would let them, and else the driver does."""
    cluster.driver.path("/mnt/open").mkdir()
    cluster.driver.path("/mnt/open").chmod(0o777)
    flags = [*ON_CLUSTER, "--conf", "spark.hadoop.fs.permissions.umask-mode=000"]
    with workers_of_another_user(cluster):
        assert generate(cluster, "/mnt/open/edges", *flags) == {NOBODY}
        assert generate(cluster, "/mnt/closed/edges", *ON_CLUSTER) == {0}


def await_note(cluster, log, words, *flags):
    command = [*COMMAND, "diameter", "mesh:4", "--engine", "blocks", *flags]
    command = cluster.command(cluster.driver, *command)
    with log.open("w") as file, processes.started(command, stderr=file) as run:
        processes.wait_for(lambda: words in log.read_text(), run, log, 120)


def test_a_cluster_that_grants_no_executor_is_named(cluster, tmp_path):
    await_note(cluster, tmp_path / "log", NO_EXECUTOR, *ON_CLUSTER, *conf_flags(TOO_LARGE))


def test_a_server_that_is_granted_no_executor_is_named(cluster, tmp_path):
    with connect_server(cluster, tmp_path / "server", TOO_LARGE):
        await_note(cluster, tmp_path / "log", NO_EXECUTOR, *OVER_CONNECT)


def test_a_master_that_does_not_answer_is_named(cluster, tmp_path):
    await_note(cluster, tmp_path / "log", NO_SESSION, "--master", "spark://w2:7077")


def test_a_run_on_another_host_keeps_its_files(cluster):
    """One driver rests in the middle of its run while another, of the same job, finishes."""
    resting = """
import sys, vertexprog
from tests.platforms.runs import QUOTIENT_SIZE, watched
def rest(run):
    if run.activity == "stage 2" and not sys.stdin.closed:
        print(flush=True), sys.stdin.readline(), sys.stdin.close()
options = {"engine": "blocks", "quotient_size": QUOTIENT_SIZE, "checkpoint_dir": "/mnt/both"}
with watched(rest):
    print(vertexprog.diameter("/mnt/graph.txt", master="local[1]", **options).upper)
"""
    write_edges(cluster.driver.path("/mnt/graph.txt"))
    command = cluster.command(cluster.hosts["w1"], sys.executable, "-c", resting)
    with processes.started(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as first:
        first.stdout.readline()
        flags = ["--engine", "blocks", "--quotient-size", QUOTIENT_SIZE, *ON_CLUSTER]
        before = set(cluster.driver.path("/mnt/both").rglob("*"))
        found = diameter(cluster, "/mnt/graph.txt", "--checkpoint-dir", "/mnt/both", *flags)
        assert before and set(cluster.driver.path("/mnt/both").rglob("*")) == before
        assert float(first.communicate("\n", timeout=600)[0]) == found == TRUTH.diameter
