"""Tables in a folder, which survive a lost executor, and checkpoints, which survive the driver.

    FOLDER/vertexprog-FINGERPRINT/RUN/tN           a table, as Parquet
    FOLDER/vertexprog-FINGERPRINT/RUN/manifest-N   one line: a SHA-256, a space, and JSON

The fingerprint covers the graph and the parameters. A run writes only under its own RUN, and a
manifest only after the tables that it names. To resume is to copy another run's tables and count
their rows, so a checkpoint that is half-written, damaged or being deleted is passed over.
"""

from __future__ import annotations

import hashlib
import json
import os
import re
import socket
import uuid
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import psutil

from vertexprog.errors import InputError
from vertexprog.spark.folders import folders_for
from vertexprog.spark.session import first_cause
from vertexprog.spark.store import Kept, Store

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession

FORMAT = 1
PARQUET = {
    "parquet.enable.dictionary": "false",
    "parquet.block.size": str(32 << 20),
    "parquet.page.size.row.check.min": "1",  # a row may hold a whole block
    "parquet.statistics.truncate.length": "64",
}
_running: set[str] = set()  # the runs of this process


def fingerprint(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:24]


class FolderStore(Store):
    """A ``Store`` whose tables are Parquet files."""

    def __init__(self, spark: SparkSession, folder: str, fingerprint: str) -> None:
        super().__init__(spark)
        self._fingerprint, self._run = fingerprint, uuid.uuid4().hex[:12]
        self._shared = f"{folder.rstrip('/')}/vertexprog-{fingerprint}"
        self._own = f"{self._shared}/{self._run}"
        self._held: set[str] = set()
        self._pinned: dict[str, int] = {}  # the rows of each table that the last manifest names
        self._manifests = 0
        self._dead: dict[str, list[str]] = {}  # earlier runs, and what their folders held
        try:
            self._write_manifest(None)
        except Exception as error:
            raise InputError(
                f"--checkpoint-dir {folder}: cannot write there: {first_cause(error)}"
            ) from None
        self._folders = folders_for(spark, self._own)
        _running.add(self._run)

    @property
    def resumable(self) -> bool:
        return self._manifests > 1

    def keep(self, frame: DataFrame, lazily: bool = False) -> Kept:
        return self._write(self._new_name(), frame)

    def _write(self, name: str, frame: DataFrame) -> Kept:
        path = f"{self._own}/{name}"
        frame.write.options(**PARQUET).parquet(path)
        return self._add(name, self.spark.read.schema(frame.schema).parquet(path))

    def hold(self, frame: DataFrame) -> Kept:
        kept = self._add(self._new_name(), frame.persist())  # a cache can be recomputed
        self._held.add(kept.name)
        return kept

    def _remove(self, table: Kept) -> None:
        if table.name in self._held:
            self._held.remove(table.name)
            table.frame.unpersist()
        elif table.name not in self._pinned:
            self._folders.delete(f"{self._own}/{table.name}")

    def save(self, state: dict[str, Any]) -> None:
        """Make a checkpoint of ``state``, which is JSON, and of the tables that are live."""
        before = self._pinned
        rows = {n: before[n] if n in before else t.frame.count() for n, t in self._live.items()}
        self._write_manifest({"state": state, "tables": rows, "serial": self._serial})
        self._pinned = rows
        for name in (f"manifest-{self._manifests - 2}", *(before.keys() - rows.keys())):
            self._folders.delete(f"{self._own}/{name}")

    def _write_manifest(self, checkpoint: dict[str, Any] | None) -> None:
        from pyspark.sql import functions as F

        owner = [socket.gethostname(), os.getpid(), psutil.Process().create_time()]
        header = {"format": FORMAT, "fingerprint": self._fingerprint, "owner": owner}
        text = json.dumps({**header, "checkpoint": checkpoint})
        line = F.lit(f"{hashlib.sha256(text.encode()).hexdigest()} {text}")
        self.spark.range(0, 1, 1, 1).select(line).write.text(
            f"{self._own}/manifest-{self._manifests}"
        )
        self._manifests += 1

    def resume(self, tell: Callable[[str], None]) -> dict[str, Any] | None:
        """Take over the furthest whole checkpoint of an earlier run, and return its state."""
        found = []
        for run in self._folders.children(self._shared):
            if not re.fullmatch("[0-9a-f]{12}", run) or run in _running:
                continue
            with suppress(Exception):  # its owner may be deleting it
                names = self._folders.children(f"{self._shared}/{run}")
                manifest = self._newest_manifest(run, names, tell)
                if manifest is None or _is_running(*manifest["owner"]):
                    continue
                self._dead[run] = names
                if manifest["checkpoint"]:
                    found.append((manifest["checkpoint"]["serial"], run, manifest["checkpoint"]))
        for _, run, checkpoint in sorted(found, reverse=True):
            try:
                self._copy(run, checkpoint)
            except Exception as error:
                tell(f"passing over the checkpoint in {self._shared}/{run}: {first_cause(error)}")
                self.drop(*self._live.values())
            else:
                self.save(checkpoint["state"])
                return dict(checkpoint["state"])
        return None

    def _newest_manifest(self, run: str, names: list[str], tell: Callable[[str], None]) -> Any:
        numbers = [int(name[9:]) for name in names if re.fullmatch("manifest-[0-9]+", name)]
        for number in sorted(numbers, reverse=True):
            path, lines = f"{self._shared}/{run}/manifest-{number}", []
            with suppress(Exception):
                lines = self.spark.read.text(path).collect()
            digest, _, text = "".join(line[0] for line in lines).partition(" ")
            if hashlib.sha256(text.encode()).hexdigest() != digest:
                tell(f"passing over {path}: it is not whole")
                continue
            manifest = json.loads(text)
            if (manifest.get("format"), manifest.get("fingerprint")) == (FORMAT, self._fingerprint):
                return manifest
            tell(f"passing over {path}: it is of another format version, graph or parameters")
        return None

    def _copy(self, run: str, checkpoint: dict[str, Any]) -> None:
        self._serial = max(self._serial, checkpoint["serial"])
        for name, rows in checkpoint["tables"].items():
            self._folders.delete(f"{self._own}/{name}")
            copy = self._write(name, self.spark.read.parquet(f"{self._shared}/{run}/{name}"))
            if copy.frame.count() != rows:
                raise OSError(f"the table {name} is not whole")

    def close(self, spare: Kept | None = None, unfinished: bool = False) -> None:
        """An ``unfinished`` run leaves its checkpoint. A finished one clears its forerunners'."""
        _running.discard(self._run)
        stays = {spare.name} if spare else set()
        if unfinished and self.resumable:
            stays |= {*self._pinned, f"manifest-{self._manifests - 1}"}
        with suppress(Exception):  # the session may be what failed
            self.drop(*(self._live[name] for name in list(self._held)))
            for name in set(self._folders.children(self._own)) - stays if stays else ():
                self._folders.delete(f"{self._own}/{name}")
            if not stays:
                self._folders.delete(self._own)
            for run, names in {} if unfinished else self._dead.items():
                if self._folders.children(f"{self._shared}/{run}") == names:  # it wrote no more
                    self._folders.delete(f"{self._shared}/{run}")
            self._folders.prune(self._shared)


def _is_running(host: str, pid: int, started: float) -> bool:
    """Whether another process on this machine owns a run. Other machines cannot be asked."""
    if host != socket.gethostname() or pid == os.getpid():
        return False
    try:
        process = psutil.Process(pid)
        return abs(process.create_time() - started) < 2 and process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False
