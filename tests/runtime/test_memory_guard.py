"""A graph that does not fit is refused, or sent to Spark, before memory runs out."""

import os
import sys
from types import SimpleNamespace

import psutil
import pytest

import vertexprog
from tests.oracle import Truth, random_graph
from tests.platforms import processes
from vertexprog.runtime import memory, memory_guard

EDGES = random_graph(2, 40, "tree", "wide")


@pytest.fixture
def free(monkeypatch):
    def leave(size):
        monkeypatch.setattr(memory_guard, "TRIFLE", 0)
        monkeypatch.setattr(memory_guard, "memory_budget", lambda cautious: size)
        monkeypatch.setattr(memory_guard.MemoryGuard, "_spills", lambda *_: False)

    return leave


@pytest.mark.parametrize("spec", ["rmat:40", "mesh:16777216", "roads:2000000000:mesh:99"])
@pytest.mark.parametrize("call", [vertexprog.diameter, vertexprog.cl_diam, vertexprog.generate])
def test_a_huge_spec_is_refused_at_once(call, spec):
    with pytest.raises(vertexprog.InputError, match=r"GB of (memory|disk).* engine='blocks'"):
        call(spec, engine="local")


def test_the_need_counts_weights_vertices_and_ids(free, tmp_path):
    def fits(pattern):
        (tmp_path / "g").write_text("".join(pattern(n) + "\n" for n in range(20_000)))
        try:
            return vertexprog.diameter(tmp_path / "g", engine="local").exact
        except vertexprog.InputError as error:
            assert "of memory" in str(error)
            return False

    free(700_000)
    assert fits(lambda n: f"{n % 199} {n % 101}")
    assert not fits(lambda n: f"{n % 199} {n % 101} 0.{n}")
    assert not fits(lambda n: f"{n} {n + 1}")
    assert not fits(lambda n: f"{'x' * 900}{n % 199} {'x' * 900}{n % 101}")


def test_what_cannot_be_read_again_does_not_go_to_spark(free):
    free(100)
    with pytest.raises(vertexprog.InputError, match="save it to a file"):
        vertexprog.diameter(iter(EDGES))


@pytest.mark.long
@pytest.mark.parametrize("kind", ["list", "frame"])
def test_auto_goes_on_with_spark_and_says_so(spark, free, capsys, kind):
    graph = EDGES if kind == "list" else spark.createDataFrame(EDGES, ["src", "dst", "weight"])
    free(5000)  # enough for the edges, so it starts here
    result = vertexprog.diameter(graph, quiet=False)
    Truth(EDGES).check(result)
    said = capsys.readouterr().err
    assert result.engine == "blocks" and "numbering the vertices" in said
    assert "goes to Spark" in said


@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on the address space")
def test_a_real_cap_gives_a_refusal():
    command = (
        f"ulimit -v 4000000; exec {sys.executable} -m vertexprog diameter rmat:24 --engine local"
    )
    environment = processes.environment(OPENBLAS_NUM_THREADS=1)
    _, errors = processes.finished(["sh", "-c", command], status=2, env=environment)
    assert "GB of memory" in errors and "Traceback" not in errors


def test_a_control_groups_use_counts_but_not_its_cached_files(tmp_path):
    group = tmp_path / "sys/fs/cgroup/a"
    group.mkdir(parents=True)
    (tmp_path / "proc/self").mkdir(parents=True)
    (tmp_path / "proc/self/cgroup").write_text("0::/a\n")
    (group / "memory.max").write_text("9000\n")
    (group / "memory.current").write_text("8000\n")
    (group / "memory.stat").write_text("anon 3000\ninactive_file 4000\nactive_file 1000\n")
    assert memory.memory_budget(root=tmp_path) == 6000


@pytest.mark.parametrize(
    ("conf", "overhead"),
    [
        ({"memory": "4g", "memoryOverhead": "2g"}, 2048),
        ({"memory": "4g", "memoryOverhead": "900"}, 900),
        ({"memory": "10g"}, 1024),
        ({"memory": "2g", "memoryOverheadFactor": "0.5"}, 1024),
        ({}, 384),
    ],
)
def test_on_yarn_python_has_the_drivers_overhead(tmp_path, monkeypatch, conf, overhead):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("CONTAINER_ID", "container_1_0001_01_000001")
    monkeypatch.setattr(psutil.Process, "memory_info", lambda _: SimpleNamespace(rss=0, vms=0))
    os.mkdir(os.path.dirname(memory.SPARK_CONF))
    lines = (f"spark.driver.{key}={value}\n" for key, value in conf.items())
    (tmp_path / memory.SPARK_CONF).write_text("".join(lines))
    assert memory.memory_budget() == (overhead << 20) - memory.JVM_BESIDE_HEAP


def test_no_memory_for_a_thread_is_a_refusal(monkeypatch):
    def refuse(_):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr("threading.Thread.start", refuse)
    with pytest.raises(vertexprog.InputError, match="more memory than is free"):
        vertexprog.diameter("mesh:300", engine="local")
