"""Which files in a table's folder are live. Writers that commit through a log leave dead ones.

Delta, Hudi and Iceberg also delete rows inside files, and only Hive's metastore knows which of its
transactions count. So their files are refused, however far down the path points. A streaming sink
lists its live files in ``_spark_metadata``. A Databricks job N puts ``tid-N`` in the names of its
parts, between ``_started_N`` and ``_committed_N``. The latter lists the files that the job added
and those that it removed, and counts for nothing while it is empty.
"""

from __future__ import annotations

import fnmatch
import glob
import json
import os
import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from os.path import basename
from typing import Protocol
from urllib.parse import unquote

from vertexprog.errors import InputError

AS_TABLE = "give it as table:NAME, or as a DataFrame"
_PARQUET = re.compile(r"\.(parquet|parq|pq)$|(^|/)[^./]+$", re.IGNORECASE)  # Hive adds no suffix
_HIVE = re.compile(r"(?:base|(?:delete_)?delta_\d+)_(\d+)(?:_v?\d+)*")  # a transaction's folder

_UUID = "[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}"
# Iceberg may keep its files anywhere, so they are known by the names that its writers give them.
_ICEBERG = re.compile(rf"(?:\d{{5}}-\d+|\d{{8}}_\d{{6}}_\d{{5}}_\w{{5}})-{_UUID}[\w-]*\.parquet")

Markers = dict[str, bytes]  # the content by name


class Logs(Protocol):
    """What a file system shows of the markers and logs beside the data."""

    def folder_of(self, name: str) -> str:
        """The folder of a file, from the root."""

    def holding(
        self, folders: Collection[str], pattern: str, distant: Collection[str] = ()
    ) -> list[str]:
        """Those of the folders in which a glob finds something. See ``hidden_log``."""

    def logged(self, sink: str) -> set[str]:
        """The bare names of the files that a streaming sink has committed."""

    def markers(self, folder: str) -> Markers:
        """The ``_started_`` and ``_committed_`` files, unless the listing has heeded them."""


@contextmanager
def hidden_log(folder: str, distant: bool) -> Iterator[None]:
    """Refuse if a folder cannot be searched for a log.

    Users are often granted only a part of a tree. So they may be denied a ``distant`` folder, one
    that lies above the data's own folder and its partitions.
    """
    try:
        yield
    except OSError as error:
        if not (distant and isinstance(error, PermissionError)):
            raise InputError(
                f"cannot look for a table's log in {folder or '/'} ({error}), so the live files "
                f"cannot be told from dead ones; {AS_TABLE}"
            ) from None


def table_files(path: str, kind: str, root: str | None = None) -> InputError:
    table = f"the {kind} table at {root or '/'}" if root is not None else f"its {kind} table"
    return InputError(
        f"{path}: {table} keeps deleted rows in its files, so {AS_TABLE} from "
        f"spark.read.format({kind.lower()!r})"
    )


def live_files(path: str, names: Sequence[str], logs: Logs) -> list[str]:
    """Those of ``names``, the files at ``path``, that belong to the data as it stands."""
    named = len(names) == 1 and basename(names[0]) == basename(path)
    if named and not basename(path).startswith("part-") and not _PARQUET.search(path):
        return list(names)
    folders = defaultdict(list)
    for name in names:
        folders[logs.folder_of(name)].append(name)
    _refuse_tables(path, folders, logs)
    dead = {*_unlogged(folders, logs)}
    for folder in logs.holding(folders, "_started_*") + logs.holding(folders, "_committed_*"):
        dead.update(_uncommitted(folder, folders.pop(folder, []), logs))
    if names and dead.issuperset(names):
        raise InputError(
            f"{path}: no committed data is there. The job that wrote {basename(names[0])} did not "
            "finish, or a later one replaced it; name the table's whole folder, or write it again"
        )
    return [name for name in names if name not in dead]


def _refuse_tables(path: str, folders: dict[str, list[str]], logs: Logs) -> None:
    of_parquet = [folder for folder, names in folders.items() if any(map(_PARQUET.search, names))]
    above = {*folders, *(parent for folder in of_parquet for parent in _upwards(folder))}
    near = {parent for folder in folders for parent in _to_the_root(folder)}
    marks = {"Delta": "_delta_log", "Hudi": ".hoodie", "Iceberg": "metadata/*.metadata.json*"}
    for kind, mark in marks.items():
        for root in logs.holding(above, mark, above - near):
            raise table_files(path, kind, root)
    if any(_ICEBERG.fullmatch(basename(name)) for names in folders.values() for name in names):
        raise table_files(path, "Iceberg")
    hive = {os.path.dirname(f): m[1] for f in folders if (m := _HIVE.fullmatch(basename(f)))}
    padded = [root for root, number in hive.items() if re.fullmatch(r"0\d{6}", number)]
    for root in padded or logs.holding(logs.holding(hive, "base_[0-9]*"), "*delta_[0-9]*_[0-9]*"):
        raise InputError(
            f"{path}: the transactional Hive table at {root} keeps dead rows in its folders, so "
            f"{AS_TABLE} that is read through Hive"
        )


def _unlogged(folders: dict[str, list[str]], logs: Logs) -> Iterator[str]:
    below: dict[str, list[str]] = defaultdict(list)
    for folder, names in folders.items():
        for parent in _to_the_root(folder):
            below[parent] += names
    for sink in logs.holding(below, "_spark_metadata"):
        logged = logs.logged(sink)
        yield from (name for name in below[sink] if basename(name) not in logged)


def _uncommitted(folder: str, names: list[str], logs: Logs) -> list[str]:
    job_of = {name: tid[1] for name in names if (tid := re.search(r"-tid-(\d+)-", basename(name)))}
    markers = logs.markers(folder) if names else None
    if not markers:
        return []
    started = {mark.removeprefix("_started_") for mark in markers if mark.startswith("_started_")}
    commits = {m.rpartition("_")[2]: t for m, t in markers.items() if "commit" in m and t != b""}
    unfinished = started - commits.keys()
    added: dict[str, set[str]] = {}
    removed: set[str] = set()
    for job, text in commits.items():
        try:
            changes = json.loads(text)
            added[job] = set(changes.get("added", []))
            removed.update(changes.get("removed", []))
        except (ValueError, TypeError, AttributeError):
            raise InputError(
                f"{folder}: _committed_{job}, which says what is left there, is damaged. On "
                f"Databricks, {AS_TABLE}; elsewhere, write the folder again"
            ) from None
    listed = removed.union(*added.values())
    if unfinished and any(name not in job_of and basename(name) not in listed for name in names):
        raise InputError(
            f"{folder} has _started_{min(unfinished)} and no _committed_{min(unfinished)}: a job "
            "did not finish, and its files cannot be told from the others. Write the folder again"
        )
    removed |= {
        basename(n) for n, job in job_of.items() if job in added and basename(n) not in added[job]
    }
    return [name for name in names if job_of.get(name) in unfinished or basename(name) in removed]


def _to_the_root(folder: str) -> Iterator[str]:
    """A folder, and those above it for as long as it is a partition of a table."""
    for parent in _upwards(folder):
        yield parent
        if "=" not in basename(parent):
            break


def _upwards(folder: str) -> Iterator[str]:
    """A folder and those above it, with no final slash: the last is ``scheme://host`` or empty."""
    yield folder
    while "/" in folder.split("://", 1)[-1]:
        folder = folder.rpartition("/")[0]
        yield folder


class LocalLogs:
    """``Logs`` on this machine."""

    def __init__(self) -> None:
        self._real = cache(os.path.realpath)

    def folder_of(self, name: str) -> str:
        return str(self._real(os.path.dirname(name))).replace(os.sep, "/").rstrip("/")

    def holding(
        self, folders: Collection[str], pattern: str, distant: Collection[str] = ()
    ) -> list[str]:
        found = []
        for folder in sorted(folders):
            with hidden_log(folder, folder in distant):
                found += [folder] * bool(_found(folder, pattern))
        return found

    def logged(self, sink: str) -> set[str]:
        """A ``.compact`` batch repeats what is left of all those before it."""
        batches = sorted(
            (int(number[1]), name)
            for name in _found(sink, "_spark_metadata/*")
            if (number := re.fullmatch(r"([0-9]+)(\.compact)?", basename(name)))
        )
        first = max((n for n, name in batches if name.endswith(".compact")), default=0)
        batches = [batch for batch in batches if batch[0] >= first]
        if missing := set(range(first, first + len(dict(batches)))) - dict(batches).keys():
            raise InputError(f"{sink}/_spark_metadata is damaged: it has no batch {min(missing)}")
        actions = dict(entry for _, name in batches for entry in _sink_entries(name))
        return {name for name, action in actions.items() if action == "add"}

    def markers(self, folder: str) -> Markers:
        found = _found(folder, "_started_*") + _found(folder, "_committed_*")
        return {basename(name): _content(name) for name in found}


def _found(folder: str, pattern: str) -> list[str]:
    """Unlike ``glob``, this raises if it may not look."""
    inner, _, name = pattern.rpartition("/")
    place = f"{folder}/{inner}".rstrip("/")
    try:
        if not glob.has_magic(name):
            return [f"{place}/{name}"] * bool(os.lstat(f"{place}/{name}"))
        return [f"{place}/{entry}" for entry in fnmatch.filter(os.listdir(place or "/"), name)]
    except (FileNotFoundError, NotADirectoryError):
        return []


def _content(name: str) -> bytes:
    try:
        with open(name, "rb") as file:
            return file.read()
    except OSError as error:
        raise InputError(f"cannot read {name}: {error.strerror}") from None


def _sink_entries(batch: str) -> list[tuple[str, str]]:
    """The bare name and the action of each file in one batch of a sink's log."""
    version, *lines = _content(batch).splitlines() or [b""]
    try:
        if version == b"v1":
            entries = map(json.loads, filter(None, lines))
            return [(basename(unquote(e["path"])), e.get("action", "add")) for e in entries]
    except (ValueError, TypeError, KeyError):
        pass
    raise InputError(f"{batch} is damaged, or no log of a streaming sink that we know")
