"""The caller's session is left as it was found, and a missing piece gets one message."""

import os
import signal
import socket
import subprocess
import sys
import threading
import zipfile

import pytest

import vertexprog
from tests.oracle import Truth, parsed, random_graph
from tests.platforms import processes
from vertexprog.runtime import memory_guard
from vertexprog.runtime.run import Run
from vertexprog.spark import jars, session

EDGES = parsed("a-b:1 b-c:2")


def fail_in_round(monkeypatch, number, error):
    begin = Run.begin_round

    def failing(self):
        if self.rounds + 1 == number:
            raise error
        begin(self)

    monkeypatch.setattr(Run, "begin_round", failing)


@pytest.mark.long
def test_twenty_calls_leave_nothing_behind(spark, monkeypatch, tmp_path):
    def state():
        context = spark.sparkContext
        kept = set(context._jsc.getPersistentRDDs().keySet().toArray())
        settings = sorted(map(tuple, spark.sql("SET").collect()))
        return kept, settings, context.getLocalProperty("spark.job.description")

    mine = spark.sql("SELECT * FROM VALUES (1, 2, 1), (2, 3, 2) t(src, dst, weight)").cache()
    mine.count()
    spark.sparkContext.setJobDescription("the caller's")
    before = state()
    for engine in ("blocks", "graphframes"):
        options = {"engine": engine, "conf": {"spark.sql.session.timeZone": "Asia/Tokyo"}}
        assert vertexprog.cl_diam(mine, checkpoint_dir=tmp_path, **options).upper == 3
        assert vertexprog.diameter(mine, quotient_size=2, **options).upper == 3
        vertexprog.cluster(mine, **options).release()
        vertexprog.sssp(mine, 2, **options).release()
        with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
            fail_in_round(patch, 2, ZeroDivisionError())
            vertexprog.sssp(mine, 1, **options)
        with pytest.raises(vertexprog.InputError, match="source=9"):
            vertexprog.sssp(mine, 9, checkpoint_dir=tmp_path, **options)
    for _ in range(8):
        assert vertexprog.diameter(mine).engine == "local"
    kept, *rest = state()
    assert kept <= before[0] and rest == list(before[1:])
    assert mine.storageLevel.useMemory and not list(tmp_path.iterdir())
    mine.unpersist()
    spark.sparkContext.setJobDescription(None)


@pytest.mark.parametrize("number", [2, pytest.param(9, marks=pytest.mark.long)])
def test_ctrl_c_gives_the_interval_so_far(spark, monkeypatch, number):
    edges = random_graph(1, 100, "grid", "unit")
    fail_in_round(monkeypatch, number, KeyboardInterrupt())
    result = vertexprog.diameter(edges, engine="blocks", blocks=8, quotient_size=40)
    Truth(edges).check(result)
    assert (result.stopped, result.exact, result.rounds) == ("interrupt", False, number - 1)


def test_auto_takes_the_fastest_spark_engine_when_the_graph_does_not_fit(spark, monkeypatch):
    from vertexprog.engines.blocks.transport import jobs

    monkeypatch.setattr(memory_guard, "TRIFLE", 0)
    monkeypatch.setattr(memory_guard, "memory_budget", lambda cautious: 0)
    assert vertexprog.diameter(EDGES).engine == "blocks"
    monkeypatch.setattr(jobs, "__version__", "other than the executors'")
    assert vertexprog.diameter(EDGES).engine == "graphframes"


def test_a_session_without_the_jar_is_told_the_package(spark, monkeypatch):
    monkeypatch.setattr(session, "_has_jar", lambda spark: False)
    monkeypatch.setattr(session, "OURS", "spark.someone.elses")
    with pytest.raises(
        vertexprog.SetupError, match=r"--packages io\.graphframes:graphframes-spark"
    ):
        vertexprog.cl_diam(EDGES)


def test_a_running_session_cannot_change_its_master_or_memory(spark):
    with pytest.raises(vertexprog.InputError, match="already running"):
        vertexprog.cl_diam(EDGES, master="local[7]")
    with pytest.raises(vertexprog.InputError, match="when the session starts"):
        vertexprog.cl_diam(EDGES, conf={"spark.executor.memory": "9g"})


@pytest.mark.parametrize(
    ("missing", "fix"),
    [
        ("java", "apt install openjdk-17"),
        ("wheel", "pip uninstall -y graphframes"),
    ],
)
def test_a_missing_piece_is_one_message_with_the_fix(tmp_path, missing, fix):
    stale = tmp_path / "graphframes-0.6.dist-info"
    stale.mkdir()
    (stale / "METADATA").write_text("Metadata-Version: 2.1\nName: graphframes\nVersion: 0.6\n")
    changes = {
        "java": {"JAVA_HOME": str(tmp_path)},
        "wheel": {"PYTHONPATH": str(tmp_path)},
    }[missing]
    inherited = {k: v for k, v in os.environ.items() if not k.startswith("VERTEXPROG_")}
    command = [sys.executable, "-m", "vertexprog", "cl-diam", "mesh:3", "--quiet"]
    done = subprocess.run(command, env=inherited | changes, capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (1, "", 1)
    assert fix in done.stderr


def test_spark_connect_without_its_client_names_the_install(tmp_path):
    (tmp_path / "grpc.py").write_text("raise ImportError")
    with socket.create_server(("127.0.0.1", 0)) as server:
        flags = f"--engine blocks --quiet --master sc://127.0.0.1:{server.getsockname()[1]}"
        command = [sys.executable, "-m", "vertexprog", "diameter", "mesh:3", *flags.split()]
        environment = os.environ | {"PYTHONPATH": str(tmp_path)}
        done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (1, "", 1)
    assert "grpcio" in done.stderr and "pip install 'pyspark[connect]'" in done.stderr


@pytest.mark.long
def test_spark_fetches_the_jars_from_a_mirror(tmp_path):
    """The jars are empty but for the name that shows that they have been loaded."""
    program = f"""
import sys, threading
from vertexprog.spark.session import get_session, require_graphframes
conf = {{"spark.jars.ivy": sys.argv[1], "spark.driver.extraJavaOptions": "{processes.QUICK_JVM}"}}
spark = get_session("local[1]", conf, graphframes=True)
threading.Thread(target=lambda: print(require_graphframes(spark))).start()
"""
    # A version that Maven's local repository cannot have, since Spark looks there first.
    (wheel := tmp_path / "graphframes_py-0.10.99.dist-info").mkdir()
    (wheel / "METADATA").write_text("Metadata-Version: 2.1\nName: graphframes-py\nVersion: 0.10.99")
    environment = processes.environment(
        PYTHONPATH=f"{tmp_path}{os.pathsep}{processes.PROJECT}",
        VERTEXPROG_JARS="",
        VERTEXPROG_MAVEN_MIRROR=(tmp_path / "mirror").as_uri(),
    )
    command = [sys.executable, "-c", program, tmp_path / "ivy"]
    _, errors = processes.finished(command, status=1, env=environment)
    assert "cannot fetch the GraphFrames jar" in errors and jars.MIRROR_VARIABLE in errors
    for name in (artifact.split(":")[1] for artifact in jars.artifacts()):
        (folder := tmp_path / "mirror/io/graphframes" / name / "0.10.99").mkdir(parents=True)
        with zipfile.ZipFile(folder / f"{name}-0.10.99.jar", "w") as jar:
            jar.writestr("org/graphframes/GraphFramePythonAPI.class", "")
    assert processes.finished(command, env=environment) == ("None\n", "")


def test_named_jars_are_taken_from_the_disk(tmp_path, monkeypatch):
    monkeypatch.setenv(jars.JARS_VARIABLE, str(tmp_path))
    with pytest.raises(vertexprog.SetupError, match="no jar or folder of jars"):
        jars.uris()
    (tmp_path / "a.jar").touch()
    assert jars.uris() == [(tmp_path / "a.jar").as_uri()]


def test_a_real_interrupt_cancels_the_job_in_hand(spark, monkeypatch, caplog):
    from vertexprog.engines.blocks.engine import BlocksEngine

    def endless(self, step):
        threading.Timer(1, os.kill, (os.getpid(), signal.SIGINT)).start()
        spark.range(10**15).selectExpr("max(hash(id))").collect()

    monkeypatch.setattr(BlocksEngine, "step", endless)
    handler = signal.getsignal(signal.SIGINT)
    result = vertexprog.diameter(EDGES, engine="blocks", quotient_size=1)
    Truth(EDGES).check(result)
    assert result.stopped == "interrupt" and not caplog.records
    assert signal.getsignal(signal.SIGINT) is handler and not spark.sparkContext.getJobTags()
