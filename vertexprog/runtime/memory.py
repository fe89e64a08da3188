"""How much memory this process may really use."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

SPARK_CONF = "__spark_conf__/__spark_conf__.properties"  # YARN puts it in a container's folder
JVM_BESIDE_HEAP = 256 << 20
THREAD_SPACE = 72 << 20  # of addresses: a stack, and an arena of the allocator


def memory_limit(root: Path = Path("/")) -> int:
    """Bytes: the machine's memory, or less under a container's limit or ``ulimit -v``."""
    import psutil

    limits = [psutil.virtual_memory().total, *(limit for limit, _ in _cgroups(root))]
    return min(limit for limit in (*limits, address_limit()) if limit > 0)


def address_limit() -> int:
    """Bytes of address space that ``ulimit -v`` allows; 0 if it is not set."""
    import psutil

    if not hasattr(psutil, "RLIMIT_AS"):
        return 0
    return max(0, int(psutil.Process().rlimit(psutil.RLIMIT_AS)[0]))


def memory_budget(cautious: bool = True, root: Path = Path("/")) -> int:
    """Bytes that this process may take now, on top of what it has.

    If ``cautious``, a Spark driver's heap in the same YARN container is taken to be full.
    """
    import psutil

    process = psutil.Process()
    free = [psutil.virtual_memory().available, *(limit - used for limit, used in _cgroups(root))]
    if limit := address_limit():
        threads = THREAD_SPACE * (1 + min(os.cpu_count() or 1, 8))
        free.append(limit - process.memory_info().vms - threads)
    if "CONTAINER_ID" in os.environ and (container := _yarn_container()):
        heap, overhead = container
        jvms = [p.memory_info().rss for p in process.parents() if p.name() == "java"]
        jvm = max([*jvms[:1], heap + JVM_BESIDE_HEAP if cautious else 0])
        free.append(heap + overhead - jvm - process.memory_info().rss)
    return max(0, min(free))


def in_bytes(text: str, unit: str = "b") -> int | None:
    """A size as Spark writes it, such as 512m. ``unit`` is that of a bare number."""
    found = re.fullmatch(r"([0-9]+)(?:([kmgtp])b?|(b))?", text.strip().lower())
    return int(found[1]) << 10 * "bkmgtp".index(found[2] or found[3] or unit) if found else None


def _yarn_container() -> tuple[int, int] | None:
    """The heap and the overhead that Spark asked of YARN for its driver, in cluster mode."""
    try:
        text = Path(SPARK_CONF).read_text("latin-1")
    except OSError:
        return None
    conf = dict(re.findall(r"^spark\.driver\.(\w+)=(.*)", text, re.MULTILINE))
    heap, factor = in_bytes(conf.get("memory", ""), "m") or 1 << 30, 0.1
    with suppress(ValueError):
        factor = float(conf.get("memoryOverheadFactor", ""))
    least = in_bytes(conf.get("minMemoryOverhead", ""), "m") or 384 << 20
    overhead = in_bytes(conf.get("memoryOverhead", ""), "m") or max(int(heap * factor), least)
    return heap, overhead


def _cgroups(root: Path) -> Iterator[tuple[int, int]]:
    """The limit and the use of this process's control group and of those above it.

    Both versions are read. Cached files do not count as used, since they give way.
    """
    try:
        memberships = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for line in memberships:
        _, controllers, group = line.split(":", 2)
        if controllers and "memory" not in controllers.split(","):
            continue
        mount, most, now, prefix = (
            ("memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_")
            if controllers
            else ("", "memory.max", "memory.current", "")
        )
        path = Path(group.lstrip("/"))
        for folder in (root / "sys/fs/cgroup" / mount / p for p in (path, *path.parents)):
            try:
                limit, used = int((folder / most).read_text()), 0
            except (OSError, ValueError):  # absent, or "max"
                continue
            with suppress(OSError, ValueError):
                stat = (folder / "memory.stat").read_text()
                cached = re.findall(rf"^{prefix}(?:in)?active_file (\d+)", stat, re.MULTILINE)
                used = int((folder / now).read_text()) - sum(map(int, cached))
            yield limit, used
