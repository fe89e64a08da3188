"""Our tuning of a session that vertexprog starts. Everybody else's settings win over it.

Spark reads the site's settings itself, when its Java process starts. What that process needs from
us goes in the environment, which Spark ranks below them. The rest is added once it runs, wherever
nothing has been set.
"""

from __future__ import annotations

import os
import re
import shlex
import sys
from collections.abc import Mapping
from importlib.util import find_spec
from pathlib import Path

from vertexprog.runtime.memory import memory_limit

OURS = "spark.vertexprog.started"
MASTER = "spark.master"

_SHELL = "pyspark-shell"  # ends PYSPARK_SUBMIT_ARGS, and names an application that has no name
_JAVA_OPTIONS, _MEMORY = "spark.driver.extraJavaOptions", "spark.driver.memory"
_HOST, _BIND_ADDRESS = "spark.driver.host", "spark.driver.bindAddress"
# In PYSPARK_SUBMIT_ARGS these flags would beat a caller's --conf, so the caller gets them too.
_FLAGS = {
    MASTER: "--master",
    _MEMORY: "--driver-memory",
    _JAVA_OPTIONS: "--driver-java-options",
    "spark.driver.extraClassPath": "--driver-class-path",
}
_JAVA_VARIABLES = ("JAVA_TOOL_OPTIONS", "JDK_JAVA_OPTIONS", "SPARK_SUBMIT_OPTS", "_JAVA_OPTIONS")
_COLLECTOR = re.compile(r"-XX:[+-]Use\w+GC\b")
_HEAP_SIZE = re.compile(r"-Xm[snx]\d|-XX:\w*(HeapSize|NewSize|NewRatio|RAMPercentage)=")
_OUR_JAVA_OPTIONS = [
    f"-Dlog4j.configurationFile={Path(__file__).with_name('log4j2.properties').as_uri()}",
    "-Dspark.ui.showConsoleProgress=false",  # or Spark switches it on as it starts
    "-XX:MetaspaceSize=256m",  # or loading Spark's classes sets off collections
    *["-XX:+UseTransparentHugePages"] * (sys.platform == "linux"),
    # The optimising compiler would spend a core for minutes on Spark's planner, for little gain.
    # With these it waits for some 30 times as many calls, which a loop over rows soon makes.
    "-XX:Tier4InvocationThreshold=200000",
    "-XX:Tier4MinInvocationThreshold=20000",
    "-XX:Tier4CompileThreshold=400000",
    "-XX:Tier4BackEdgeThreshold=200000",
]


def site_has_settings() -> bool:
    """Whether Spark will find settings of its own. They may name any master or file system."""
    if os.environ.get("PYSPARK_SUBMIT_ARGS", "").strip() not in ("", _SHELL):
        return True
    spec = find_spec("pyspark")
    package = Path(spec.origin).parent if spec and spec.origin else None
    if home := os.environ.get("SPARK_HOME"):
        homes = [Path(home)]
    else:
        homes = [package, package / "spark-distribution", package.parent.parent] if package else []
    named = os.environ.get("SPARK_CONF_DIR")
    folders = [Path(named)] if named else [home / "conf" for home in homes]
    names = ("spark-defaults.conf", "spark-env.sh")
    return any(os.path.isfile(folder / name) for folder in folders for name in names)


def java_environment(given: Mapping[str, str], graphframes: bool) -> dict[str, str]:
    """The variables to start Java with. ``given`` lacks a master only if the site may have one."""
    words = []
    for key, value in given.items():
        words += [_FLAGS[key], value] if key in _FLAGS else ["--conf", f"{key}={value}"]
    earlier = os.environ.get("PYSPARK_SUBMIT_ARGS", "").strip().removesuffix(_SHELL)
    variables = {"PYSPARK_SUBMIT_ARGS": f"{earlier} {shlex.join(words)} {_SHELL}"}

    heap = None  # in MB, if it is ours to choose
    is_own_executor = given.get(MASTER, "local").partition("[")[0] == "local"
    if is_own_executor and _MEMORY not in given and not os.environ.get("SPARK_DRIVER_MEMORY"):
        heap = max(1024, memory_limit() // 2 >> 20)
        variables["SPARK_DRIVER_MEMORY"] = f"{heap}m"
    options = [*_java_options(given, heap, graphframes), os.environ.get("SPARK_SUBMIT_OPTS", "")]
    return variables | {"SPARK_SUBMIT_OPTS": " ".join(options)}


def _java_options(given: Mapping[str, str], heap: int | None, graphframes: bool) -> list[str]:
    """Java does not start with two collectors, or with a least heap above the greatest.

    So we choose neither where the site may have.
    """
    others = " ".join(
        [given.get(key, "") for key in ("spark.driver.defaultJavaOptions", _JAVA_OPTIONS)]
        + [os.environ.get(name, "") for name in _JAVA_VARIABLES]
    )
    options = [o for o in _OUR_JAVA_OPTIONS if re.sub(r"^-XX:\+?|=.*", "", o) not in others]
    if site_has_settings() or _COLLECTOR.search(others):
        return options
    options.append("-XX:+UseParallelGC")
    if graphframes and "TenuringThreshold=" not in others:
        # Its tables are millions of small objects, each of which should move once.
        options.append("-XX:MaxTenuringThreshold=1")
    if heap and not _HEAP_SIZE.search(others):
        # A round's tables should die young: copying them is most of a collection's cost.
        options += [f"-Xms{min(heap, 4096)}m", f"-Xmn{min(heap // 3, 2048)}m"]
    return options


def tuning(theirs: Mapping[str, str], graphframes: bool) -> dict[str, str]:
    """What we add to the settings of the site and the caller."""
    ours = {
        OURS: "true",
        "spark.app.name": "vertexprog",
        "spark.cleaner.periodicGC.interval": "1min",  # only a full collection frees shuffle files
        "spark.sql.catalogImplementation": "in-memory",
        "spark.python.sql.dataFrameDebugging.enabled": "false",  # it slows every column operation
        "spark.sql.codegen.cache.maxEntries": "1000",
        "spark.sql.maxPlanStringLength": "1000",
        "spark.sql.ui.explainMode": "simple",
        "spark.sql.ui.retainedExecutions": "50",
    }
    if theirs[MASTER].startswith("local"):
        ours |= _local_tuning(theirs, graphframes)
    return {key: value for key, value in ours.items() if theirs.get(key) in (None, _SHELL)}


def _local_tuning(theirs: Mapping[str, str], graphframes: bool) -> dict[str, str]:
    # The driver must listen at the address that it gives out, whichever of the two was chosen.
    address = theirs.get(_HOST) or theirs.get(_BIND_ADDRESS) or "127.0.0.1"
    settings = {
        _HOST: "127.0.0.1" if address in ("0.0.0.0", "::") else address,
        _BIND_ADDRESS: address,
        "spark.ui.enabled": "false",
        "spark.locality.wait": "200ms" if theirs[MASTER].startswith("local-cluster") else "0",
        "spark.shuffle.compress": "false",  # nothing crosses a network
        "spark.shuffle.checksum.enabled": "false",
        "spark.shuffle.file.buffer": "1m",
        "spark.buffer.size": str(1 << 20),
        "io.file.buffer.size": str(1 << 16),  # or each page of Parquet allocates the size above
    }
    if sys.platform == "linux":
        # From Spark 4.1. A TCP connection to a Python worker can stall for good if both ends
        # write and the kernel drops packets from a full buffer.
        settings["spark.python.unix.domain.socket.enabled"] = "true"
    if not graphframes:  # the bypass writes every byte twice, yet is faster for short rows
        settings["spark.shuffle.sort.bypassMergeThreshold"] = "0"
    return settings
