"""Whether the process that owns a run's files has ended. Only proof lets another run delete them.

A process id means something only among the processes of one boot of one machine, and on Linux only
within one container. Host names repeat, so an owner also records a digest of that *process space*.
An owner from another space may be alive, however long it has been silent.
"""

from __future__ import annotations

import hashlib
import os
import socket
import sys
import uuid
from pathlib import Path
from typing import Any

import psutil

Owner = list[Any]  # a host name, a process id, its start time, and its process space
SAME_START = 2  # seconds, since the system works a start time out anew for each question


def this_process() -> Owner:
    return [socket.gethostname(), os.getpid(), psutil.Process().create_time(), _process_space()]


def is_running(owner: Owner | None) -> bool | None:
    """Whether another process still has a run; None if that cannot be known.

    A run that stops in good order leaves no owner. Early releases recorded no process space.
    """
    if owner is None:
        return False
    host, pid, started, *space = owner
    if host != socket.gethostname() or space != [_process_space()]:
        return None
    if pid == os.getpid():
        return False
    try:
        process = psutil.Process(pid)
        if process.status() == psutil.STATUS_ZOMBIE:
            return False
        # Another start time may mean that the id was reused, or only that the clock was set.
        return True if abs(process.create_time() - started) < SAME_START else None
    except psutil.NoSuchProcess:
        return None if _is_hidden(pid) else False
    except psutil.Error:
        return None


def _process_space() -> str:
    """Where the system does not tell, this is a value that no other process will find."""
    try:
        if sys.platform == "linux":
            boot = Path("/proc/sys/kernel/random/boot_id").read_text()
            facts = f"{boot} {os.readlink('/proc/self/ns/pid')}"
        else:
            facts = f"{uuid.getnode()} {psutil.boot_time()}"
    except OSError:
        return uuid.uuid4().hex
    return hashlib.sha256(facts.encode()).hexdigest()[:32]


def _is_hidden(pid: int) -> bool:
    """Linux may leave other users' processes out of /proc, but the null signal finds them."""
    if sys.platform != "linux":
        return False
    try:
        os.kill(pid, 0)
    except OSError as error:
        return not isinstance(error, ProcessLookupError)
    return True
