"""The size of what a run ran on. Hosts are counted, and their names stay out of the records."""

from __future__ import annotations

import os
from typing import Any, NamedTuple

from vertexprog.spark.settings import site_has_settings


class ClusterSize(NamedTuple):
    executors: int  # processes beside the driver: 0 on the local engine, or with a local master
    cores: int  # in all
    hosts: int


def executors_of(spark: Any) -> list[tuple[str, int]]:
    """The host and the cores of each executor that is alive now, whatever was asked for."""
    alive = spark.sparkContext._jsc.sc().statusStore().executorList(True)
    summaries = (alive.apply(at) for at in range(alive.size()))
    return [
        (summary.hostPort().rpartition(":")[0], summary.totalCores())
        for summary in summaries
        if summary.id() != "driver"
    ]


def size_of_session(spark: Any) -> ClusterSize:
    if not (executors := executors_of(spark)):
        return ClusterSize(0, spark.sparkContext.defaultParallelism, 1)
    hosts, cores = zip(*executors, strict=True)
    return ClusterSize(len(executors), sum(cores), len(set(hosts)))


def size_on_one_machine(run: dict[str, Any], cores: int) -> ClusterSize:
    """For a run on a machine with that many ``cores``. There each executor has one task."""
    executors, cores = run.get("executors", 0), run.get("cpus", cores)
    return ClusterSize(executors, min(executors, cores) or cores, 1)


def stays_on_this_machine(options: dict[str, Any]) -> bool:
    """Whether a Spark session that starts with these options is known to have a local master."""
    settings = options.get("conf", {})
    remote = os.environ.get("SPARK_REMOTE") or settings.get("spark.remote")
    master = options.get("master") or remote or settings.get("spark.master")
    return master.startswith("local") if master else not site_has_settings()
