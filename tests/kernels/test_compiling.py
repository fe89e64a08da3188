"""A kernel is compiled once for a machine, however many processes and containers want it."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import vertexprog

PROJECT = Path(vertexprog.__file__).parents[1]
SCRIPT = """
import sys, numpy as np
from vertexprog.kernels import hashing
print(flush=True), sys.stdin.read()
assert hashing.buckets(np.arange(99), 3).max() == 2
print(sum(hashing.buckets.stats.cache_misses.values()))
"""


def test_containers_that_start_together_compile_a_kernel_once(tmp_path):
    children = []
    for container in "ab":
        archive = shutil.make_archive(tmp_path / container, "zip", PROJECT, "vertexprog")
        variables = {"PYTHONPATH": archive, "HOME": os.devnull, "TMPDIR": str(tmp_path)}
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        command = [sys.executable, "-c", SCRIPT]
        children.append(subprocess.Popen(command, env=variables, cwd=tmp_path, **pipes))
    for child in children:
        child.stdout.readline()
    for child in children:
        child.stdin.close()
    compiled = [child.stdout.read().strip() for child in children]
    assert [child.wait() for child in children] == [0, 0] and sorted(compiled) == ["0", "1"]


@pytest.mark.long
def test_no_kernel_outlives_a_change_in_one_that_it_calls(tmp_path):
    package = tmp_path / "vertexprog"
    shutil.copytree(PROJECT / "vertexprog", package, ignore=shutil.ignore_patterns("__pycache__"))

    def graph(**variables):
        script = "import vertexprog; print(vertexprog.generate('rmat:3').to_pydict())"
        return subprocess.check_output([sys.executable, "-c", script], env=variables, cwd=tmp_path)

    before, files = graph(), len(list(tmp_path.rglob("*.nb[ic]")))
    with (package / "kernels/hashing.py").open("a") as source:
        source.write("SPARK_SEED += 1\n")
    after = graph()
    assert len(list(tmp_path.rglob("*.nb[ic]"))) == files > 0
    assert after == graph(NUMBA_CACHE_DIR=str(tmp_path / "empty")) != before
