"""Runs under spark-submit, which take turns on the one Spark session that it gives."""

from __future__ import annotations

import hashlib
import re
import socket
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import vertexprog
from benchmarks import cluster, methods
from benchmarks.attempts import Attempts
from benchmarks.cluster import ClusterSize
from benchmarks.profile import Run
from benchmarks.time_limit import within
from vertexprog.spark.filesystems import HadoopFileSystem
from vertexprog.spark.session import get_session


@dataclass
class Submission:
    """The session starts with the first run that needs it, so no executor waits for the others."""

    checkpoints: str  # a folder that the driver and all executors can write
    unfinished: Path  # a folder on this machine, for the files of ``Attempts``
    _warm: set[str] = field(default_factory=set)
    _hosts: set[str] = field(default_factory=lambda: {socket.gethostname()})

    def asks_for(self, executors: int) -> bool:
        return get_session().conf.get("spark.executor.instances", None) == str(executors)

    def measure(
        self, run: Run, key: str, source: str | None, options: dict[str, Any]
    ) -> tuple[methods.Result | None, ClusterSize]:
        """The result, or None at the time limit, and the cluster's size when the run began.

        ``key`` is that of the run's record.
        """
        self._warm_up(options.get("engine", "blocks"))
        size = cluster.size_of_session(get_session())
        self._note_hosts()
        if size.executors != run.get("executors", size.executors):
            raise vertexprog.VertexprogError(
                f"it needs {run['executors']} executors, and {size.executors} are running"
            )
        if run.get("checkpoints"):
            result = self._resumed(run, key, source, options, size)
        else:
            result = self._limited(run, source, options)
        return result and {**result, "cluster_cores": size.cores}, size

    def without_names(self, text: str) -> str:
        """Spark's errors name hosts and the checkpoint folder, and records are shared."""
        text = text.replace(self.checkpoints.rstrip("/"), "CHECKPOINTS")
        names = "|".join(map(re.escape, sorted(self._hosts, key=len, reverse=True)))
        return re.sub(rf"\b(?:{names})(?:\.[\w-]+)*\b", "HOST", text)

    def _note_hosts(self) -> None:
        spark = get_session()
        self._hosts |= {host for host, _ in cluster.executors_of(spark)}
        self._hosts.add(str(spark.conf.get("spark.driver.host")))

    def _limited(
        self, run: Run, source: str | None, options: dict[str, Any]
    ) -> methods.Result | None:
        call = partial(methods.measured, run["method"], source, options)
        return within(run.get("limit"), call, get_session().sparkContext.cancelAllJobs)

    def _resumed(
        self, run: Run, key: str, source: str | None, options: dict[str, Any], size: ClusterSize
    ) -> methods.Result | None:
        """Go on from an earlier attempt's checkpoint. A failure or Ctrl-C leaves one in turn."""
        path = self.unfinished / f"{hashlib.sha256(key.encode()).hexdigest()[:16]}.json"
        can_resume = methods.can_resume(run["method"], options)
        attempts = Attempts(
            path, self.checkpoints, HadoopFileSystem(get_session()), size, can_resume
        )
        with attempts.timed():
            result = self._limited(run, source, {**options, "checkpoint_dir": attempts.folder})
        attempts.clear()
        if result and attempts.count > 1:
            seconds = attempts.earlier_seconds + result["seconds"]
            result |= {"seconds": seconds, "attempts": attempts.count}
        return result

    def _warm_up(self, engine: str) -> None:
        """Or the first run on the session would pay for starting its executors."""
        if engine not in self._warm:
            vertexprog.cl_diam("mesh:200", quotient_size=20_000, engine=engine, quiet=True)
            self._warm.add(engine)
