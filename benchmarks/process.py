"""One run in a process of its own: its time from start to exit, and its peak memory."""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

from benchmarks.memory import note_executors, peak_bytes
from benchmarks.profile import ROOT
from vertexprog import VertexprogError

GRACE = 30  # seconds for a JVM to follow its Python out


def command_line(method: str, graph: str, options: dict[str, Any]) -> list[str]:
    """The ``vertexprog`` command that a user would type."""
    words = ["-m", "vertexprog", method.replace("_", "-"), graph, "--json", "--quiet"]
    for name, value in options.items():
        flag = "--" + name.replace("_", "-")
        if name == "conf":
            words += [word for item in value.items() for word in (flag, "{}={}".format(*item))]
        elif name == "directed" and not value:
            words.append("--undirected")
        elif value is not False:
            words += [flag] if value is True else [flag, str(value)]
    return words


def method_line(method: str, graph: str | None, options: dict[str, Any]) -> list[str]:
    return ["-m", "benchmarks.methods", json.dumps([method, graph, options]), *sys.path]


def apart(
    words: list[str], limit: float | None, cpus: int | None = None, cold: bool = False
) -> dict[str, Any] | None:
    """The last line that the process prints, as JSON; None if it passed the time limit.

    With ``cpus``, the process and all that it starts are held to that many cores. If ``cold``,
    they find no compiled kernels.
    """
    allowed = getattr(psutil.Process(), "cpu_affinity", list)()
    if cpus and cpus > len(allowed):
        raise VertexprogError(f"this system cannot hold a process to {cpus} of its cores")
    with (
        tempfile.TemporaryFile("w+") as out,
        tempfile.TemporaryFile("w+") as err,
        tempfile.TemporaryDirectory() as scratch,
    ):
        environment = _environment(Path(scratch))
        environment |= {"NUMBA_CACHE_DIR": os.path.join(scratch, "kernels")} if cold else {}
        start, stolen = time.perf_counter(), _stolen()
        child = psutil.Popen(
            [sys.executable, *words], cwd=ROOT, env=environment, stdout=out, stderr=err
        )
        peak, family, status, executors, look_at = 0, {}, None, {}, start + 5
        try:
            if cpus:
                child.cpu_affinity(allowed[:cpus])
            while status is None and (limit is None or time.perf_counter() - start < limit):
                with suppress(psutil.Error, OSError, IndexError):
                    peak = max(peak, peak_bytes(child.pid))
                    if time.perf_counter() - start > 2 and not family:
                        family = {relative.pid: relative for relative in child.children()}
                    if time.perf_counter() > look_at:
                        look_at += 2
                        note_executors(child, executors)
                with suppress(subprocess.TimeoutExpired, psutil.TimeoutExpired):
                    status = child.wait(0.01 if time.perf_counter() - start < 10 else 0.1)
            wall, stolen = time.perf_counter() - start, _stolen() - stolen
        finally:
            if status is None:
                child.kill()
                child.wait()
            for lingering in psutil.wait_procs(list(family.values()), GRACE)[1]:
                with suppress(psutil.Error):
                    lingering.kill()
        out.seek(0)
        err.seek(0)
        if status:
            raise VertexprogError((err.read().strip().splitlines() or [f"status {status}"])[-1])
        if status is None:
            return None
        result = json.loads(out.read().splitlines()[-1])
        result["stolen_percent"] = round(100 * stolen / wall)
        return {**result, **executors, "wall": wall, "peak_gb": peak / 1e9}


def _stolen() -> float:
    """Seconds that a virtual machine's host has kept an average core waiting."""
    return getattr(psutil.cpu_times(), "steal", 0.0) / (psutil.cpu_count() or 1)


def _environment(scratch: Path) -> dict[str, str]:
    """A ``local-cluster`` master launches executors from Spark's home, and writes under it."""
    import pyspark

    home = Path(os.environ.get("SPARK_HOME") or Path(pyspark.__file__).parent)
    scala = next(home.glob("jars/spark-core_*.jar")).name.split("_")[1][:4]
    for name in ("bin", "jars", "python"):
        (scratch / name).symlink_to(home / name)
    own = {name: value for name, value in os.environ.items() if "PYSPARK_GATEWAY" not in name}
    return {**own, "SPARK_HOME": str(scratch), "SPARK_SCALA_VERSION": scala}
