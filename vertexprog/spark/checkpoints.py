"""Tables in a folder, which survive a lost executor, and checkpoints, which survive the driver.

    FOLDER/vertexprog-FINGERPRINT/RUN/tN           a table, as Parquet
    FOLDER/vertexprog-FINGERPRINT/RUN/manifest-N   one line: a SHA-256, a space, and JSON

The fingerprint covers the graph and the parameters. A run writes only under its own RUN, and a
manifest only after the tables that it names. To resume is to copy another run's tables, verifying
their checksums and counting their rows, so a checkpoint that is half-written, damaged or being
deleted is passed over. A table that is in use is counted when it is written, and is then read by
the names of its parts, so that a lost part is an error. Another run's files are deleted only
once it is known to have ended: see ``owners``.
"""

from __future__ import annotations

import hashlib
import json
import re
import threading
import uuid
from collections.abc import Callable, Collection
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from vertexprog.errors import InputError
from vertexprog.spark import migrations
from vertexprog.spark.failures import LostData
from vertexprog.spark.filesystems import file_system_for, literal, read_exactly
from vertexprog.spark.owners import Owner, is_running, this_process
from vertexprog.spark.scope import borrowed
from vertexprog.spark.session import first_cause, is_connect
from vertexprog.spark.store import Kept, Store

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession

WRITING = {
    "parquet.enable.dictionary": "false",
    "parquet.block.size": str(32 << 20),
    "parquet.statistics.truncate.length": "64",
}
# Parquet guesses from the rows so far when to look at its size next, and a first row may be tiny.
LONG_ROWS = {"parquet.page.size.row.check.min": "1", "parquet.page.size.row.check.max": "8"}
READING = {  # whatever the session says, a table with a part missing is an error
    "ignoreCorruptFiles": "false",
    "ignoreMissingFiles": "false",
    "parquet.page.verify-checksum.enabled": "true",
}
TIDYING = {  # from Spark 4.1, a write can delete its shuffle files as soon as it ends
    f"spark.sql.{kind}.shuffleDependency.fileCleanup.enabled": "true"
    for kind in ("classic", "connect")
}
PROBE_ROWS = 1 << 12
METRIC_SECONDS = 10  # to wait for the count of written rows, which a busy driver may drop
_running: set[str] = set()  # the runs of this process


def fingerprint(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:24]


class FolderStore(Store):
    """A ``Store`` whose tables are Parquet files."""

    keeps_partitioning, join = False, "shuffle_hash"

    def __init__(self, spark: SparkSession, folder: str, fingerprint: str) -> None:
        super().__init__(spark)
        self._fingerprint, self._run = fingerprint, uuid.uuid4().hex[:12]
        self._shared = f"{folder.rstrip('/')}/vertexprog-{fingerprint}"
        self._own = f"{self._shared}/{self._run}"
        self._checkpoint: dict[str, Any] | None = None  # what the last manifest holds
        self._manifests = 0
        self._ended: dict[str, set[str]] = {}  # other runs, and their results that a user may hold
        self._passed_over: set[str] = set()  # of those, the ones that only an answer deletes
        self._rows: dict[str, int] = {}  # of the tables that were counted
        self.save_latest: Callable[[], None] | None = None  # makes a checkpoint that was put off
        _running.add(self._run)  # before another thread can see the folder and take it for dead
        try:
            self._write_manifest(None, this_process())
        except Exception as error:
            raise InputError(
                f"--checkpoint-dir {folder}: cannot write there: {first_cause(error)}"
            ) from None
        self._files = file_system_for(spark, self._own)
        if not self._is_shared():
            self.close()
            raise InputError(
                f"--checkpoint-dir {folder}: the driver does not see what the executors write "
                "there; name a folder on a shared file system, such as HDFS"
            )

    def _is_shared(self) -> bool:
        """On a disk of each machine's own, Spark writes without complaint and reads back less."""
        probe = self._write("t0", self.spark.range(PROBE_ROWS), counted=False)
        rows = probe.frame.count()
        self.drop(probe)
        return rows == PROBE_ROWS

    @property
    def _pinned(self) -> dict[str, int]:
        """The rows of each table that the last manifest names."""
        return self._checkpoint["tables"] if self._checkpoint else {}

    def keep(self, frame: DataFrame, lazily: bool = False, counted: bool = True) -> Kept:
        return self._write(self._new_name(), frame, counted)

    def keep_query(self, frame: DataFrame) -> Kept:
        return self._write(self._new_name(), frame, counted=True, repeatable=False)

    def _write(self, name: str, frame: DataFrame, counted: bool, repeatable: bool = True) -> Kept:
        path = f"{self._own}/{name}"
        binary = any(kind == "binary" for _, kind in frame.dtypes)
        observed, written = _observed(frame) if counted else (frame, None)
        writer = observed.write.mode("overwrite").options(**WRITING, **LONG_ROWS if binary else {})
        with borrowed(self.spark, TIDYING):
            writer.parquet(path)
        reader = self.spark.read.schema(frame.schema).options(**READING)
        stored = read_exactly(reader, "parquet", path)
        if written is not None:
            # A classic DataFrame lists its folder once, but Spark Connect does for every query.
            if is_connect(self.spark) and (parts := stored.inputFiles()):
                names = (part.rpartition("/")[2] for part in parts)
                stored = reader.parquet(*(literal(f"{path}/{part}") for part in names))
            self._rows[name], rows = int(stored.count()), written()  # NumPy's, on Connect 3.5
            if rows is None:  # to count a query that need not repeat would prove nothing
                rows = frame.count() if repeatable else self._rows[name]
            if self._rows[name] != rows:
                raise LostData(f"{path} has {self._rows[name]:,} of its {rows:,} rows")
        return self._add(name, stored)

    def remeasured(self, table: Kept, rows: int, placed: Callable[[DataFrame], DataFrame]) -> Kept:
        return table  # the size of its files is its estimate

    def _remove(self, table: Kept) -> None:
        if table.name not in self._pinned:
            self._files.delete(f"{self._own}/{table.name}")
        self._rows.pop(table.name, None)

    def save(self, state: dict[str, Any], tables: Collection[str] | None = None) -> None:
        """Make a checkpoint of ``state``, which is JSON, and of these tables or all live ones."""
        before = self._pinned
        known = before | self._rows
        rows = {
            name: known[name] if name in known else int(table.frame.count())
            for name, table in self._live.items()
            if tables is None or name in tables
        }
        frozen = json.loads(json.dumps(state))  # the caller goes on changing its lists
        checkpoint = {"state": frozen, "tables": rows, "serial": self._serial}
        self._write_manifest(checkpoint, this_process())
        for name in (f"manifest-{self._manifests - 2}", *(before.keys() - self._live.keys())):
            self._files.delete(f"{self._own}/{name}")

    def _write_manifest(self, checkpoint: dict[str, Any] | None, owner: Owner | None) -> None:
        from pyspark.sql import functions as F

        header = {"format": migrations.FORMAT, "fingerprint": self._fingerprint, "owner": owner}
        text = json.dumps({**header, "checkpoint": checkpoint})
        line = self.spark.range(0, 1, 1, 1).select(F.lit(f"{_sha256(text)} {text}"))
        line.write.mode("overwrite").text(f"{self._own}/manifest-{self._manifests}")
        self._checkpoint, self._manifests = checkpoint, self._manifests + 1

    def resume(self, tell: Callable[[str], None]) -> dict[str, Any] | None:
        """Take over the furthest whole checkpoint of an earlier run, and return its state."""
        for _, run, version, checkpoint in sorted(self._find_earlier(tell), reverse=True):
            if reason := migrations.why_unsound(version, checkpoint["state"]):
                self._pass_over(run, reason, tell)
                continue
            try:
                self._copy(run, version, checkpoint)
            except Exception as error:
                if not self._is_damaged(run, checkpoint):
                    raise
                self._pass_over(run, first_cause(error), tell)
                self.drop(*self._live.values())
            else:
                self.save(state := migrations.upgraded_state(version, checkpoint["state"]))
                return state
        return None

    def _pass_over(self, run: str, why: str, tell: Callable[[str], None]) -> None:
        tell(f"passing over the checkpoint in {self._shared}/{run}: {why}")
        self._passed_over.add(run)

    def clear_after_the_dead(self) -> None:
        """For a store that makes no checkpoints: delete what killed runs have left in it."""
        self._find_earlier(lambda _: None)
        for run, results in self._ended.items():
            self._clear(f"{self._shared}/{run}", results)
        self._ended = {}

    def _find_earlier(self, tell: Callable[[str], None]) -> list[tuple[int, str, int, Any]]:
        """Note the runs that have ended. Returns their checkpoints, and those of runs in doubt."""
        found = []
        for run in self._files.children(self._shared):
            if not re.fullmatch("[0-9a-f]{12}", run) or run in _running:
                continue
            with suppress(Exception):  # its owner may be deleting it
                names = self._files.children(f"{self._shared}/{run}")
                manifest = self._newest_manifest(run, names, tell)
                if manifest is None or (running := is_running(manifest["owner"])):
                    continue
                owner, checkpoint = manifest["owner"], manifest["checkpoint"]
                if running is None:
                    tell(
                        f"{self._shared}/{run} stays, since its driver on {owner[0]} may still be "
                        "running; delete it once that has ended"
                    )
                elif owner is None:  # it ended in good order, and left nothing by chance
                    tables = {name for name in names if name.startswith("t")}
                    self._ended[run] = tables.difference(checkpoint["tables"])
                else:
                    self._ended[run] = set()
                if checkpoint:
                    found.append((checkpoint["serial"], run, manifest["format"], checkpoint))
        return found

    def _newest_manifest(self, run: str, names: list[str], tell: Callable[[str], None]) -> Any:
        numbers = [int(name[9:]) for name in names if re.fullmatch("manifest-[0-9]+", name)]
        for number in sorted(numbers, reverse=True):
            path, lines = f"{self._shared}/{run}/manifest-{number}", []
            with suppress(Exception):
                lines = read_exactly(self.spark.read, "text", path).collect()
            digest, _, text = "".join(line[0] for line in lines).partition(" ")
            if _sha256(text) != digest:
                tell(f"passing over {path}: it is not whole")
                continue
            manifest = json.loads(text)
            ours = manifest.get("fingerprint") == self._fingerprint
            if ours and manifest.get("format") in migrations.READABLE:
                return manifest
            tell(f"passing over {path}: it is of another format version, graph or parameters")
        return None

    def _read(self, run: str, name: str) -> DataFrame:
        reader = self.spark.read.options(**READING)
        return read_exactly(reader, "parquet", f"{self._shared}/{run}/{name}")

    def _copy(self, run: str, version: int, checkpoint: dict[str, Any]) -> None:
        self._serial = max(self._serial, checkpoint["serial"])
        for name, rows in checkpoint["tables"].items():
            table = migrations.upgraded_table(version, checkpoint["state"], self._read(run, name))
            self._write(name, table, counted=True)
            if self._rows[name] != rows:
                raise OSError(f"the table {name} is not whole")

    def _is_damaged(self, run: str, checkpoint: dict[str, Any]) -> bool:
        """Whether a failed copy is the checkpoint's fault. A full disk must not cost hours."""
        try:
            for name, rows in checkpoint["tables"].items():
                table = self._read(run, name)
                table.write.format("noop").mode("overwrite").save()
                if table.count() != rows:
                    return True
        except Exception:
            return True
        return False

    def close(self, spare: Kept | None = None, unfinished: bool = False) -> None:
        """An ``unfinished`` run leaves its checkpoint, which stands in for its forerunners'."""
        if unfinished and self.save_latest is not None:
            with suppress(Exception):  # the checkpoint before it stays
                self.save_latest()
        self.save_latest = None
        self._users.close()
        with suppress(Exception):  # the session may be what failed
            stays = {spare.name} if spare else set()
            if unfinished and self._checkpoint:
                self._write_manifest(self._checkpoint, None)  # this process may live on
                stays |= {*self._pinned, f"manifest-{self._manifests - 1}"}
            self._clear(self._own, stays)
            for run, results in self._ended.items():
                if not unfinished or (self._checkpoint and run not in self._passed_over):
                    self._clear(f"{self._shared}/{run}", results)
            self._ended, self._checkpoint = {}, None
            self._files.prune(self._shared)
        _running.discard(self._run)

    def release(self, result: Kept | None) -> None:
        self.drop(result)
        with suppress(Exception):  # another run may have removed the folders
            self._files.prune(self._own)
            self._files.prune(self._shared)

    def _clear(self, run: str, stays: Collection[str] = ()) -> None:
        """Manifests go last: they are what tells a later run that the rest is ours to delete."""
        for name in reversed(self._files.children(run)):
            if name not in stays and re.fullmatch("(t|manifest-)[0-9]+", name):
                self._files.delete(f"{run}/{name}")
        self._files.prune(run)


def _observed(frame: DataFrame) -> tuple[DataFrame, Callable[[], int | None]]:
    """``frame``, and a function that says how many rows were written, if Spark tells."""
    from pyspark.sql import Observation
    from pyspark.sql import functions as F

    observation = Observation()
    counts: list[int] = []

    def wait() -> None:
        with suppress(Exception):  # some versions of Spark observe no writes, or no empty ones
            counts.append(int(observation.get["rows"]))

    def rows() -> int | None:
        (waiting := threading.Thread(target=wait, daemon=True)).start()
        waiting.join(METRIC_SECONDS)
        return counts[0] if counts else None

    return frame.observe(observation, F.count(F.lit(1)).alias("rows")), rows


def _sha256(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()
