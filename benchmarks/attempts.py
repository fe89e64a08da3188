"""What a stopped run leaves for its next attempt: a checkpoint, and the time that it has taken.

A resumed call times only what was left to do, which would pass for a fast run. So a small file
beside the records counts the seconds of all attempts, and names the run's checkpoint folder. Each
run has a folder of its own, or two experiments on one graph would resume each other's work.
"""

from __future__ import annotations

import json
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from benchmarks.cluster import ClusterSize
from vertexprog.spark.filesystems import FileSystem

WRITE_EVERY = 5  # seconds, and so the most that a killed driver leaves uncounted


class Attempts:
    """Those of one run. ``count`` includes the present attempt, and ``earlier_seconds`` does not.

    The run starts afresh unless it ``can_resume``, has a checkpoint, and has the cluster's size
    that it had before: a time must belong to one size.
    """

    def __init__(
        self, path: Path, checkpoints: str, folders: FileSystem, size: ClusterSize, can_resume: bool
    ) -> None:
        self._path, self._folders, self._size = path, folders, size
        left = json.loads(path.read_text(encoding="utf-8")) if path.exists() else {}
        self._name = left.get("folder") or f"run-{uuid.uuid4().hex}"
        self.folder = f"{checkpoints.rstrip('/')}/{self._name}"
        if can_resume and left.get("cluster") == list(size) and folders.children(self.folder):
            self.count, self.earlier_seconds = left["attempts"] + 1, left["seconds"]
        else:
            self.count, self.earlier_seconds = 1, 0.0
            folders.delete(self.folder)

    @contextmanager
    def timed(self) -> Iterator[None]:
        """Keep the file up to date while the present attempt runs."""
        start, ended = time.perf_counter(), threading.Event()

        def keep_writing() -> None:
            while not ended.wait(WRITE_EVERY):
                self._write(time.perf_counter() - start)

        self._write(0.0)
        (writer := threading.Thread(target=keep_writing, daemon=True)).start()
        try:
            yield
        finally:
            ended.set()
            writer.join()
            self._write(time.perf_counter() - start)

    def _write(self, seconds: float) -> None:
        state = {"folder": self._name, "cluster": self._size, "attempts": self.count}
        state["seconds"] = self.earlier_seconds + seconds
        draft = self._path.with_suffix(".part")
        draft.parent.mkdir(parents=True, exist_ok=True)
        draft.write_text(json.dumps(state), encoding="utf-8")
        draft.replace(self._path)

    def clear(self) -> None:
        """Delete the checkpoint and the file, since the run needs no further attempt."""
        self._folders.delete(self.folder)
        self._path.unlink()
        with suppress(OSError):  # other runs are unfinished too
            self._path.parent.rmdir()
