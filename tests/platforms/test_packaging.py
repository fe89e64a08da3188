"""The package as a user gets it: in a new environment, away from the checkout."""

import json
import os
import shutil
import sys

import pytest

from tests.platforms import processes
from tests.platforms.processes import PROJECT, finished
from tests.platforms.runs import TRUTH, write_edges

# Root may write anywhere, unless it gives up that power.
OBEDIENT = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []


def bare_environment(home, **variables):
    inherited = processes.environment(HOME=home, **variables)
    unwanted = {"NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "PYTHONPATH"} - variables.keys()
    return {name: value for name, value in inherited.items() if name not in unwanted}


def kernels(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*.nbc")}


@pytest.fixture(scope="module", params=["wheel", "git"])
def installed(request, tmp_path_factory):
    """A new environment. The git URL gives what is committed, and the wheel what is on disk."""
    folder = tmp_path_factory.mktemp(request.param)
    pip, source = [sys.executable, "-m", "pip", "--quiet"], f"git+{PROJECT.as_uri()}"
    if request.param == "wheel":
        finished([*pip, "wheel", "--no-deps", "--wheel-dir", folder, PROJECT])
        (source,) = folder.glob("vertexprog-*-py3-none-any.whl")
    finished([sys.executable, "-m", "venv", "--without-pip", folder / "env"])
    finished([*pip, "--python", folder / "env/bin/python", "install", "--no-compile", source])
    return folder / "env"


def run_main_job(installed, home, scratch):
    command = [*OBEDIENT, installed / "bin/vertexprog", "diameter", scratch / "graph.txt", "--json"]
    write_edges(scratch / "graph.txt")
    output, _ = finished(command, cwd=scratch, env=bare_environment(home, TMPDIR=scratch))
    result = json.loads(output)
    assert result["lower"] == result["upper"] == TRUTH.diameter


@pytest.mark.cluster
def test_it_brings_its_data_files_and_no_spark(installed, tmp_path):
    (packages,) = installed.glob("lib/*/site-packages")
    assert (packages / "vertexprog/py.typed").is_file()
    assert (packages / "vertexprog/spark/log4j2.properties").is_file()
    assert not {"pyspark", "py4j", "graphframes", "tests"} & set(os.listdir(packages))
    command = [installed / "bin/vertexprog", "cl-diam", "mesh:4"]
    _, errors = finished(command, status=1, cwd=tmp_path, env=bare_environment(tmp_path))
    assert "needs PySpark" in errors and "Traceback" not in errors


@pytest.mark.cluster
def test_a_read_only_install_compiles_once(installed, tmp_path):
    home = tmp_path / "home"
    home.mkdir()
    before = kernels(installed)
    finished(["chmod", "-R", "a-w", installed, home])
    try:
        run_main_job(installed, home, tmp_path)
        compiled = kernels(tmp_path)
        run_main_job(installed, home, tmp_path)
    finally:
        finished(["chmod", "-R", "u+w", installed, home])
    assert compiled and kernels(tmp_path) == compiled
    assert kernels(installed) == before and not os.listdir(home)


@pytest.mark.cluster
def test_a_writable_install_keeps_its_kernels(installed, tmp_path):
    run_main_job(installed, tmp_path, tmp_path)
    assert kernels(installed) and not kernels(tmp_path)


@pytest.mark.smoke
def test_kernels_run_from_a_zip_with_no_home(tmp_path):
    """As in a YARN container, whose home is a folder that its user cannot write."""
    archive = shutil.make_archive(tmp_path / "package", "zip", PROJECT, "vertexprog")
    script = (
        "import numpy as np; from vertexprog.kernels import hashing;"
        "print(hashing.__file__, hashing.buckets(np.arange(99), 3).max())"
    )
    variables = bare_environment(os.devnull, PYTHONPATH=archive)
    output, _ = finished([sys.executable, "-c", script], cwd=tmp_path, env=variables)
    assert output == f"{archive}/vertexprog/kernels/hashing.py 2\n"
