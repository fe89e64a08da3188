"""A failure of Spark or of the cluster gets a message that names its real cause."""

import fnmatch
import os
import sys
import time
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import pytest

import vertexprog
from tests.oracle import random_graph, rows
from tests.platforms import processes
from vertexprog.engines.blocks.transport import exchange
from vertexprog.runtime.run import Run
from vertexprog.spark import scope


def test_a_graph_that_the_disk_cannot_hold_is_refused_at_once(spark_engine, monkeypatch):
    def begun(*_):
        pytest.fail("it began to build the graph")

    monkeypatch.setattr("vertexprog.runtime.spark_graph.SparkGraph._build", begun)
    with pytest.raises(vertexprog.InputError, match=r"432,000 GB of disk .*spark\.local\.dir"):
        vertexprog.diameter("mesh:3000000", engine=spark_engine)


def test_executors_of_another_version_are_refused(spark, monkeypatch):
    for name, module in list(sys.modules.items()):
        if name.startswith("vertexprog") and hasattr(module, "__version__"):
            monkeypatch.setattr(module, "__version__", "9.9")
    with pytest.raises(vertexprog.SetupError, match=r"they have version .*, and the driver 9\.9"):
        vertexprog.diameter("mesh:3", engine="blocks")


def test_a_module_that_the_users_function_lacks_is_not_blamed_on_us(spark):
    from pyspark.sql import functions as F

    weight = F.udf(lambda _: __import__("their_library"), "int")("id").alias("weight")
    edges = spark.range(2).select(F.col("id").alias("src"), F.lit(9).alias("dst"), weight)
    with pytest.raises(vertexprog.VertexprogError, match="their_library") as failure:
        vertexprog.diameter(edges, engine="blocks")
    assert "numba" not in str(failure.value)


@pytest.mark.long
def test_a_stopped_session_and_a_dead_jvm_are_named():
    program = f"""
import vertexprog
from vertexprog.runtime.run import Run
from vertexprog.spark.session import get_session

def attempt(graph, before_building=lambda: None):
    Run.begin = lambda run, name: before_building() if name.startswith("building") else None
    try:
        vertexprog.diameter(graph, engine="blocks")
    except vertexprog.SetupError as error:
        print(error)

conf = {{"spark.driver.extraJavaOptions": "{processes.QUICK_JVM}"}}
spark = get_session("local[1]", conf)
edges = spark.range(2).selectExpr("id AS src", "9 AS dst")
attempt(edges, spark.stop)
attempt(edges)
jvm = get_session("local[1]", conf).sparkContext._gateway.proc
attempt("mesh:3", lambda: (jvm.kill(), jvm.wait()))
attempt("mesh:3")
"""
    output, _ = processes.finished([sys.executable, "-c", program])
    said = output.splitlines()
    assert len(said) == 4 and all("has been stopped" in line for line in said[:2])
    assert all("Java process was killed" in line for line in said[2:]), said


@pytest.mark.long
def test_passes_get_more_tasks_when_the_cluster_grows(spark, monkeypatch):
    cores, tasks, keep = [1], [], vertexprog.spark.store.Store.keep
    later, begin_round = time.monotonic, Run.begin_round

    def growing(run):
        if run.rounds == 2:
            cores[0] = 4
            monkeypatch.setattr(time, "monotonic", lambda: later() + 60)
        begin_round(run)

    def counting(store, frame, *arguments, **named):
        kept = keep(store, frame, *arguments, **named)
        if "number" in frame.columns:
            tasks.append(kept.frame.rdd.getNumPartitions())
        return kept

    monkeypatch.setattr(scope, "parallelism", lambda _: cores[0])
    monkeypatch.setattr(Run, "begin_round", growing)
    monkeypatch.setattr(vertexprog.spark.store.Store, "keep", counting)
    monkeypatch.setattr(exchange, "WORTH_A_TASK", 1)
    monkeypatch.setattr(exchange, "WORTH_A_COPY", 0)
    edges = random_graph(1, 40, "dense", "small")
    with vertexprog.sssp(edges, edges[0][0], engine="blocks", blocks=4) as result:
        assert rows(result.distances) == rows(vertexprog.sssp(edges, edges[0][0]).distances)
    assert (tasks[1], tasks[-1]) == (1, 4)


@pytest.mark.parametrize(("most", "tasks"), [(None, 8), ("3", 6), ("1", 4)])
def test_a_cluster_that_can_grow_is_given_tasks_that_must_wait(monkeypatch, most, tasks):
    conf = {"spark.dynamicAllocation.enabled": "true", "spark.executor.cores": "2"}
    conf["spark.dynamicAllocation.maxExecutors"] = most
    monkeypatch.setattr(scope, "parallelism", lambda _: 4)
    assert scope.wanted_tasks(SimpleNamespace(conf=conf)) == tasks


@pytest.mark.long
@pytest.mark.parametrize("folder", [False, True])
def test_shuffle_files_go_without_waiting_for_the_collector(spark, spark_engine, tmp_path, folder):
    if folder and spark.version < "4.1":
        pytest.skip("older writes cannot delete their shuffle files")
    disk = Path(spark.conf.get("spark.local.dir"))

    def shuffles():
        """Those that hold a table's rows. A count's few bytes do wait for the collector."""
        found = set()
        for parent, _, names in os.walk(disk):
            for name in fnmatch.filter(names, "shuffle_*.data"):
                with suppress(FileNotFoundError):  # Spark deletes files in the background
                    if Path(parent, name).stat().st_size > 500:
                        found.add(name.split("_")[1])
        return found

    path = [(v, v + 1, 1) for v in range(12)]
    leaves = [(v % 12, v, 1) for v in range(13, 3000)]  # so that every round sends many messages
    before, held, end_round = shuffles(), [], Run.end_round
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(exchange, "WORTH_A_TASK", 1)
        patch.setattr(
            Run, "end_round", lambda *a: (held.append(len(shuffles() - before)), end_round(*a))
        )
        options = {
            "engine": spark_engine,
            "blocks": 2,
            "checkpoint_dir": tmp_path if folder else None,
        }
        vertexprog.sssp(path + leaves, 0, **options).release()
    assert len(held) > 10 and min(held[-6:]) == 0
