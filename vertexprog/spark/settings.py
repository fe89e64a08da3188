"""The settings of a session that vertexprog starts.

They have four sources, each of which wins over those before it: our own tuning, the site's
``spark-defaults.conf``, ``PYSPARK_SUBMIT_ARGS``, and the caller. Java options and class paths are
joined in that order instead, so that nobody's are lost.
"""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Mapping
from pathlib import Path

from vertexprog.kernels.threads import cores
from vertexprog.runtime.memory import memory_limit
from vertexprog.spark import jars, site

OURS = "spark.vertexprog.started"

_JAVA_OPTIONS = "spark.driver.extraJavaOptions"
_CLASS_PATH = "spark.driver.extraClassPath"
_MEMORY = "spark.driver.memory"
_HOST, _BIND_ADDRESS = "spark.driver.host", "spark.driver.bindAddress"
_JOINED = {
    f"spark.{process}.{name}": separator
    for process in ("driver", "executor")
    for name, separator in (
        ("defaultJavaOptions", " "),
        ("extraJavaOptions", " "),
        ("extraClassPath", os.pathsep),
    )
}
_JAVA_VARIABLES = ("JAVA_TOOL_OPTIONS", "JDK_JAVA_OPTIONS", "SPARK_SUBMIT_OPTS", "_JAVA_OPTIONS")
_COLLECTOR = re.compile(r"-XX:([+-])(Use(?:Serial|Parallel|G1|Z|Shenandoah|Epsilon)GC)\b")
_HEAP_SIZE = re.compile(r"-Xm[snx]\d|-XX:\w*(HeapSize|NewSize|NewRatio|RAMPercentage)=")
# Java's optimising compiler would spend a core for minutes on Spark's planner, which gains little
# from it. With these it waits for some 30 times as many calls, which a loop over rows soon makes.
_LATE_OPTIMISING = [
    "-XX:Tier4InvocationThreshold=200000",
    "-XX:Tier4MinInvocationThreshold=20000",
    "-XX:Tier4CompileThreshold=400000",
    "-XX:Tier4BackEdgeThreshold=200000",
]


def own_settings(master: str | None, given: dict[str, str], graphframes: bool) -> dict[str, str]:
    """What to hand to Spark. The site's other settings are left for Spark to read itself."""
    if master:
        given = given | {"spark.master": master}
    theirs = _merged(site.defaults(), site.submitted(), given)
    master = theirs.get("spark.master") or f"local[{cores()}]"
    ours = _tuning(master, theirs, graphframes)
    ours[_JAVA_OPTIONS] = " ".join(_java_options(ours.get(_MEMORY), theirs, graphframes))
    if graphframes and not _supplies_graphframes(theirs):
        # aggregateMessages only builds a query, so executors need no jar.
        ours[_CLASS_PATH] = os.pathsep.join(map(str, jars.graphframes_jars()))
    settings = {
        key: value
        for key, value in _merged(ours, theirs).items()
        if key in ours or key in given or key in _JOINED
    }
    for process in ("driver", "executor"):
        settings |= _with_one_collector(process, settings)
    return settings | {"spark.master": master}


def _merged(*sources: Mapping[str, str]) -> dict[str, str]:
    """All the settings, of which later ones replace earlier ones or are joined to them."""
    merged: dict[str, str] = {}
    for source in sources:
        for key, value in source.items():
            if key in _JOINED:
                value = _JOINED[key].join(filter(None, (merged.get(key), value)))
            merged[key] = value
    return merged


def _tuning(master: str, theirs: Mapping[str, str], graphframes: bool) -> dict[str, str]:
    settings = {
        OURS: "true",
        "spark.app.name": "vertexprog",
        "spark.ui.showConsoleProgress": "false",
        "spark.cleaner.periodicGC.interval": "1min",  # only a full collection frees shuffle files
        "spark.sql.catalogImplementation": "in-memory",
        "spark.python.sql.dataFrameDebugging.enabled": "false",  # it slows every column operation
        "spark.sql.codegen.cache.maxEntries": "1000",
        "spark.sql.maxPlanStringLength": "1000",
        "spark.sql.ui.explainMode": "simple",
        "spark.sql.ui.retainedExecutions": "50",
    }
    if not master.startswith("local"):
        return settings
    os.environ.setdefault("SPARK_LOCAL_IP", "127.0.0.1")
    # The driver must listen at the address that it gives out, whichever of the two was chosen.
    address = theirs.get(_HOST) or theirs.get(_BIND_ADDRESS) or "127.0.0.1"
    settings |= {
        _HOST: "127.0.0.1" if address in ("0.0.0.0", "::") else address,
        _BIND_ADDRESS: address,
        "spark.ui.enabled": "false",
        "spark.locality.wait": "200ms" if master.startswith("local-cluster") else "0",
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
    heap_is_chosen = _MEMORY in theirs or os.environ.get("SPARK_DRIVER_MEMORY")
    if not master.startswith("local-cluster") and not heap_is_chosen:
        settings[_MEMORY] = f"{max(1024, memory_limit() // 2 >> 20)}m"
    return settings


def _java_options(our_heap: str | None, theirs: Mapping[str, str], graphframes: bool) -> list[str]:
    """Our options for the driver's Java, but for those that would undo or contradict another's."""
    others = " ".join(
        [theirs.get(key, "") for key in ("spark.driver.defaultJavaOptions", _JAVA_OPTIONS)]
        + [os.environ.get(name, "") for name in _JAVA_VARIABLES]
    )
    options = []
    if not re.search(r"-Dlog4j2?\.configuration", others):
        logging = Path(__file__).with_name("log4j2.properties")
        options.append(f"-Dlog4j2.configurationFile={logging.as_uri()}")
    if "-XX:MetaspaceSize=" not in others:
        options.append("-XX:MetaspaceSize=256m")  # or loading Spark's classes sets off collections
    if sys.platform == "linux" and "UseTransparentHugePages" not in others:
        options.append("-XX:+UseTransparentHugePages")
    if "-XX:Tier4" not in others:
        options += _LATE_OPTIMISING
    if "-XX:-UseParallelGC" in others or set(_collectors(others)) - {"UseParallelGC"}:
        return options  # the remaining options tune the parallel collector
    options.append("-XX:+UseParallelGC")
    if graphframes and "TenuringThreshold=" not in others:
        # Its tables are millions of small objects, each of which should move once.
        options.append("-XX:MaxTenuringThreshold=1")
    if our_heap and not _HEAP_SIZE.search(others):
        # A round's tables should die young: copying them is most of a collection's cost.
        heap = int(our_heap.removesuffix("m"))
        options += [f"-Xms{min(heap, 4096)}m", f"-Xmn{min(heap // 3, 2048)}m"]
    return options


def _collectors(options: str) -> list[str]:
    """The garbage collectors that these Java options leave switched on, the latest last."""
    chosen: list[str] = []
    for sign, name in _COLLECTOR.findall(options):
        chosen = [other for other in chosen if other != name] + [name] * (sign == "+")
    return chosen


def _with_one_collector(process: str, settings: Mapping[str, str]) -> dict[str, str]:
    """Java does not start with two collectors, so switch off all but the one named last."""
    key = f"spark.{process}.extraJavaOptions"
    options = settings.get(key, "")
    first = settings.get(f"spark.{process}.defaultJavaOptions", "")
    switches = [f"-XX:-{name}" for name in _collectors(f"{first} {options}")[:-1]]
    return {key: " ".join([options, *switches])} if switches else {}


def _supplies_graphframes(theirs: Mapping[str, str]) -> bool:
    """Whether the GraphFrames jar is named in these settings, or is among Spark's own jars."""
    names = [theirs.get("spark.jars.packages", "")]
    entries = theirs.get("spark.jars", "").split(",")
    entries += theirs.get(_CLASS_PATH, "").split(os.pathsep)
    if home := site.spark_home():
        entries.append(str(home / "jars/*"))
    for entry in map(Path, entries):
        is_pattern = "*" in entry.name
        names += [jar.name for jar in entry.parent.glob(entry.name)] if is_pattern else [entry.name]
    return any("graphframes" in name for name in names)
