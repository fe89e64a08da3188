"""Compiling the kernels of ``blocks`` in another process, while Spark starts and reads the graph.

That process runs the engine on a tiny grid, with no Spark, so it compiles what a real run will use,
in the order of use. The driver and the workers on its machine then load the result from disk.
"""

from __future__ import annotations

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numba
import numpy as np

from vertexprog.kernels import hashing, jit

SIDE, BLOCKS, CLUSTERS = 24, 2, 100


@contextmanager
def compiling_ahead(sweeps: bool) -> Iterator[None]:
    """Does nothing once the kernels are on disk, or where they cannot be kept there."""
    step, child = "sweeping" if sweeps else "clustering", None
    if (done := _marker(step)) is not None and not done.exists():
        paths = os.pathsep.join(path or os.curdir for path in sys.path)
        with suppress(OSError):
            child = subprocess.Popen(
                [sys.executable, "-m", __name__, step],
                env={**os.environ, "PYTHONPATH": paths},
                **dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL),  # type: ignore[call-overload]
            )
    try:
        yield
    finally:
        if child is not None:
            child.kill()
            child.wait()


def _marker(step: str) -> Path | None:
    folder, python = jit.folder_of(hashing.buckets), sys.implementation.cache_tag
    name = f"{step}-{jit.source_digest()}-{numba.__version__}-{python}.compiled"
    return Path(folder, name) if folder else None


def run_on_a_grid(step: str) -> None:
    import pyarrow as pa

    from vertexprog.engines.blocks.engine import BlocksEngine
    from vertexprog.engines.blocks.transport.in_process import InProcessJobs
    from vertexprog.graph.names import Names
    from vertexprog.paper.cluster import Growing
    from vertexprog.runtime.run import Run
    from vertexprog.search.components.on_spark import SparkComponents
    from vertexprog.search.diameter.certified import certified_diameter

    ids = np.arange(SIDE * SIDE).reshape(SIDE, SIDE)
    src = np.concatenate([ids[:-1], ids[:, :-1].T], axis=None)
    dst = np.concatenate([ids[1:], ids[:, 1:].T], axis=None)
    columns = [src, dst, np.random.default_rng(0).random(len(src)), np.ones_like(src)]
    records = [pa.record_batch(columns, names=["src", "dst", "weight", "label"])]
    graph = SimpleNamespace(records=len(src), checksum=len(src), unchecked=False)
    source: Any = SimpleNamespace(graph=graph, records=lambda: records)
    jobs: Any = InProcessJobs()
    engine = BlocksEngine(source, jobs, BLOCKS, BLOCKS, run := Run())
    components = SparkComponents(engine, Names(), run, Growing(CLUSTERS), 0, 0)
    if components.count and step == "sweeping":
        certified_diameter(lambda: components, engine.stats, run, 0, None)
    if (done := _marker(step)) is not None:
        done.touch()


if __name__ == "__main__":
    run_on_a_grid(sys.argv[1])
