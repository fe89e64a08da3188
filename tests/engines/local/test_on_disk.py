"""With the arcs on disk, every command gives the tables, rounds and work that it does in memory."""

import errno
import os
import shutil
import signal
import subprocess
import sys
import tempfile
from collections import namedtuple

import numpy as np
import psutil
import pytest
import scipy.sparse
from scipy.sparse.csgraph import dijkstra

import vertexprog
from tests.oracle import SHAPES, Truth, random_graph, rows
from tests.platforms import processes
from tests.platforms.runs import Crash
from vertexprog.graph.building import builder, renumbering, sifting
from vertexprog.kernels import phases
from vertexprog.runtime import disk, engine_choice, memory_guard
from vertexprog.spark import scope

TABLES = {
    "diameter": [],
    "radius": [],
    "lower_bound": [],
    "eccentricities": ["table"],
    "distances": ["table"],
    "sssp": ["distances"],
    "cl_diam": [],
    "cluster": ["assignment", "quotient.edges", "quotient.vertices"],
}
EDGES = random_graph(1, 200, "dense", "real")


def force_the_disk(patch):
    """Returns a list, which gets the size of each array that is then mapped."""
    mapped, real = [], disk._mapped

    def noting(file, count, kind):
        mapped.append(count)
        return real(file, count, kind)

    patch.setattr(disk, "_mapped", noting)
    patch.setattr(disk, "buffer_arcs", lambda: 64)
    patch.setattr(disk, "check_room", lambda size: None)
    patch.setattr(memory_guard.MemoryGuard, "_spills", lambda guard, size: guard.may_spill)
    return mapped


@pytest.fixture
def as_if_large(monkeypatch):
    """Small graphs go through many bins and slabs, phases, and the dropping of detours."""
    for module, name, value in (
        (builder, "BIN_ARCS", 40),
        (renumbering, "SMALL_WORLD_FROM", 600),
        (sifting, "DETOURS_FROM", 0),
        (sifting, "SLAB", 50),
        (sifting, "MOST_KEPT", 0.95),
        (phases, "LEAST_VERTICES", 0),
        (phases, "LEAST_DEGREE", 3),
    ):
        monkeypatch.setattr(module, name, value)


def everything(command, edges, **options):
    result = getattr(vertexprog, command)(edges, engine="local", **options)
    found = result.to_dict()
    del found["seconds"]
    for name in TABLES[command]:
        table = result
        for part in name.split("."):
            table = getattr(table, part)
        found[name] = rows(table)
    return found


@pytest.mark.parametrize("command", TABLES)
@pytest.mark.parametrize("directed", [False, True])
def test_the_disk_changes_nothing(as_if_large, command, directed):
    for seed in range(2 * len(SHAPES)):
        edges = random_graph(seed, 150, SHAPES[seed // 2], ["real", "small", "unit"][seed % 3])
        options = {"largest_component": seed % 4 == 3, "seed": seed}
        if command in ("cl_diam", "cluster"):
            options |= {"tau": 2, "cluster2": directed}
        else:
            options |= {"directed": directed, "unweighted": seed % 5 == 4}
        if command == "sssp":
            options |= {"source": edges[0][0], "largest_component": False}
        expected = everything(command, edges, **options)
        with pytest.MonkeyPatch.context() as patch:
            mapped = force_the_disk(patch)
            assert everything(command, edges, **options) == expected, seed
        assert mapped


@pytest.mark.parametrize("cold", [False, True])
@pytest.mark.parametrize("directed", [False, True])
def test_dropped_detours_and_cold_sweeps_change_no_distance(
    as_if_large, monkeypatch, directed, cold
):
    force_the_disk(monkeypatch)
    monkeypatch.setattr(disk, "are_cold", lambda *arrays: cold)
    sift, kept = sifting.sifted, []

    def noting(arcs, own, other, watch, room=None):
        before, after = len(arcs.targets), sift(arcs, own, other, watch, room)
        kept.extend([len(after.targets) / before] * (room is None))
        return after

    monkeypatch.setattr(sifting, "sifted", noting)
    for seed in range(4):
        random = np.random.default_rng(seed)
        src, dst = np.unique((300 * random.random((2, 12_000)) ** 2).astype(int), axis=1)
        weight = random.random(len(src)) if seed % 2 else random.integers(1, 99, len(src)) * 1.0
        dist = dijkstra(scipy.sparse.csr_matrix((weight, (src, dst)), (300, 300)), directed)
        edges = list(zip(src.tolist(), dst.tolist(), weight.tolist(), strict=True))
        found = rows(vertexprog.eccentricities(edges, directed=directed).table)
        np.testing.assert_allclose([row[1] for row in found], dist.max(axis=1), rtol=1e-12)
        result = vertexprog.diameter(edges, directed=directed, path=True)
        assert result.lower == pytest.approx(dist.max(), rel=1e-12)
        assert dist[result.path[:-1], result.path[1:]].sum() == pytest.approx(dist.max())
    assert kept and max(kept) < 0.7


@pytest.fixture
def too_little_memory(monkeypatch, tmp_path):
    """There is room for the vertices of rmat:12, and not for its arcs."""
    monkeypatch.setattr(memory_guard, "TRIFLE", 0)
    monkeypatch.setattr(memory_guard.Work, "need", lambda *_: 0)
    monkeypatch.setattr(memory_guard, "BUFFERED", 100)
    monkeypatch.setattr(memory_guard, "memory_budget", lambda cautious: 1_500_000)
    monkeypatch.setattr(psutil, "disk_partitions", lambda all: [])
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    return tmp_path


def test_auto_prefers_the_disk_to_a_spark_on_this_machine(too_little_memory, capsys):
    result = vertexprog.diameter("rmat:12", quiet=False)
    assert result.engine == "local" and f"kept in {too_little_memory}" in capsys.readouterr().err
    assert not os.listdir(too_little_memory)


def test_with_a_session_auto_takes_the_disk_only_if_there_is_no_cluster(
    spark, too_little_memory, monkeypatch
):
    def go(self, shortage):
        raise Crash

    monkeypatch.setattr(engine_choice.EngineChoice, "move_to_spark", go)
    assert vertexprog.diameter("rmat:12").engine == "local"
    monkeypatch.setattr(scope, "is_local", lambda spark: False)
    with pytest.raises(Crash):
        vertexprog.diameter("rmat:12")


def test_a_small_disk_is_refused_before_any_edge_is_read(too_little_memory, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: namedtuple("Usage", "free")(1000))
    monkeypatch.setattr(builder._Builder, "count", None)
    with pytest.raises(vertexprog.InputError, match=f"free in {too_little_memory}. Set TMPDIR"):
        vertexprog.diameter("rmat:12", engine="local")


def test_a_folder_in_memory_is_no_disk(too_little_memory, monkeypatch):
    mount = namedtuple("Mount", "mountpoint fstype")
    mounts = [mount("/", "ext4"), mount(str(too_little_memory), "tmpfs")]
    monkeypatch.setattr(psutil, "disk_partitions", lambda all: mounts)
    with pytest.raises(vertexprog.InputError, match="is itself in memory"):
        vertexprog.diameter("rmat:12", engine="local")


def test_a_disk_that_fills_up_is_named_and_left_clean(too_little_memory, monkeypatch):
    def full(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "posix_fallocate", full, raising=False)
    with pytest.raises(vertexprog.InputError, match=r"No space left on device\). Set TMPDIR"):
        vertexprog.diameter("rmat:12", engine="local")
    assert not os.listdir(too_little_memory)


@pytest.mark.skipif(sys.platform != "linux", reason="looks at the process's mappings")
def test_a_killed_process_leaves_no_file(tmp_path):
    code = "from vertexprog.runtime import disk; a = disk.empty(10**6, float); print(); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    environment = processes.environment(TMPDIR=tmp_path)
    with subprocess.Popen([sys.executable, "-c", code], env=environment, **pipes) as process:
        process.stdout.readline()
        mappings = psutil.Process(process.pid).memory_maps()
        process.send_signal(signal.SIGKILL)
    assert any(str(tmp_path) in one.path for one in mappings) and not os.listdir(tmp_path)


def test_a_graph_goes_to_the_disk_if_only_its_search_does_not_fit(monkeypatch):
    mapped = force_the_disk(monkeypatch)
    monkeypatch.setattr(memory_guard.MemoryGuard, "needs_disk", lambda *_: False)
    Truth(EDGES).check(vertexprog.diameter(EDGES, engine="local"))
    assert len(mapped) == 2
