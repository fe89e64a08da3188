"""A process's peak memory."""

from __future__ import annotations

import sys
from pathlib import Path

import psutil


def peak_bytes(pid: int) -> int:
    """Where the system does not keep the peak of another process, its present memory."""
    if sys.platform == "linux":  # getrusage would include the peak of the parent
        return int(Path(f"/proc/{pid}/status").read_text().partition("VmHWM:")[2].split()[0]) << 10
    if pid == psutil.Process().pid and sys.platform == "darwin":
        import resource

        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return int(psutil.Process(pid).memory_info().rss)
