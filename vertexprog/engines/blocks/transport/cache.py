"""Copies of blocks' state on the executor's own disk, so that a pass need not move it.

Spark's tables own the bytes. A copy may be absent, deleted or on another node at any moment, and
that only costs time. Each copy has a name that is never used again, so none can be stale.
"""

from __future__ import annotations

import mmap
import os
import shutil
import threading
import time
import uuid
from collections.abc import Collection, Sequence
from contextlib import suppress

import numpy as np

from vertexprog.engines.blocks.transport import buffers
from vertexprog.runtime.arrays import Array

LEAVE_FREE = 2 << 30  # bytes of the disk, which Spark needs more than we do
IDLE_SECONDS = 900  # after which a run's driver is taken for dead
MAP_FROM = 16 << 20  # bytes; reading a smaller file costs less than its page faults would
_watched: set[str] = set()


def scratch() -> str:
    """Spark's scratch space, if any. It goes with the executor even if nobody tidies up."""
    return os.environ.get("SPARK_LOCAL_DIRS", "").split(",")[0]


def folder_of(run: str) -> str | None:
    return os.path.join(os.path.abspath(scratch()), f"vertexprog-{run}") if scratch() else None


def remove(folder: str) -> None:
    shutil.rmtree(folder, ignore_errors=True)


class Cache:
    """One run's copies on this executor, as seen from the pass with this ``serial`` number."""

    def __init__(self, run: str, serial: int) -> None:
        self.folder, self._serial = folder_of(run), serial

    def read(self, name: str) -> list[Array] | None:
        """The arrays of a copy, which the caller may change; None if it is not here, whole."""
        if self.folder is None:
            return None
        size = int(name.rpartition("-")[2])
        try:
            with open(os.path.join(self.folder, name), "rb", buffering=0) as file:
                if os.fstat(file.fileno()).st_size != size:
                    return None
                if size >= MAP_FROM:
                    mapped = mmap.mmap(file.fileno(), size, access=mmap.ACCESS_COPY)
                    return buffers.unpack([np.frombuffer(mapped, np.uint8)])
                data = np.empty(size, np.uint8)
                return buffers.unpack([data]) if file.readinto(data.data) == size else None
        except OSError:
            return None

    def write(self, arrays: Sequence[Array]) -> str | None:
        """Make a copy, and name it; None if there is no disk or no room.

        Nobody knows the name until the copy is whole, so it is written in place.
        """
        if self.folder is None:
            return None
        pieces = buffers.pack(arrays, narrow=False)
        size = sum(map(len, pieces))
        name = f"{self._serial}-{uuid.uuid4().hex[:16]}-{size}"
        path = os.path.join(self.folder, name)
        try:
            _prepare(self.folder)
            if shutil.disk_usage(self.folder).free - size < LEAVE_FREE:
                return None
            with open(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb") as file:
                for piece in pieces:
                    file.write(piece.data)
        except OSError:
            with suppress(OSError):
                os.unlink(path)
            return None
        return name

    def keep_only(self, names: Collection[str]) -> None:
        """Delete the other copies from earlier passes. A late task must spare newer ones."""
        if self.folder is None:
            return
        with suppress(OSError):
            os.utime(self.folder)
            for name in os.listdir(self.folder):
                if name not in names and int(name.partition("-")[0]) < self._serial:
                    with suppress(FileNotFoundError):
                        os.unlink(os.path.join(self.folder, name))


def _prepare(folder: str) -> None:
    with suppress(FileExistsError):
        os.mkdir(folder, 0o700)
    status = os.lstat(folder)
    if hasattr(os, "getuid") and (status.st_uid != os.getuid() or status.st_mode & 0o077):
        raise PermissionError(f"{folder} is not private")
    if folder not in _watched:
        _watched.add(folder)
        threading.Thread(target=_remove_when_idle, args=(folder,), daemon=True).start()


def _remove_when_idle(folder: str) -> None:
    """For a driver that died while its executors live on, as they do under Spark Connect."""
    with suppress(OSError):
        while time.time() - os.stat(folder).st_mtime < IDLE_SECONDS:
            time.sleep(IDLE_SECONDS / 30)
        remove(folder)
    _watched.discard(folder)
