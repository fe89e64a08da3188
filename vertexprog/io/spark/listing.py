"""Listing files through Spark, and finding the logs of tables, which its reader hides.

The reader lists no file whose name opens with ``_`` or ``.``, but it complains if a path matches
nothing. That much works on every platform. Only a classic session can also open such a file.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass

from pyspark.sql import SparkSession

from vertexprog.errors import InputError
from vertexprog.io.files import is_data
from vertexprog.io.live import AS_TABLE, Markers, hidden_log, live_files
from vertexprog.spark import databricks
from vertexprog.spark.filesystems import MISSING, HadoopFileSystem, list_files, literal
from vertexprog.spark.session import first_cause

_DENIED = (
    r"(?i)access.?(control|denied)|permission|forbidden|\b403\b|privileges|not authorized|"
    r"UC_VOLUME|INVALID_PARAMETER_VALUE"  # Unity Catalog, for a path above a volume or a location
)


def data_files(spark: SparkSession, path: str) -> list[str] | None:
    """The live data files at a path or glob; None if Spark lists nothing there."""
    is_glob = bool(re.search(r"[*?\[{]", path))
    # Given one path, Spark lists a sink by its log, which names the place that it was copied from.
    is_sink = False
    with suppress(OSError):  # ``live_files`` asks again, and refuses
        is_sink = not is_glob and _exists(spark, path.rstrip("/"), "_spark_metadata")
    names = list_files(spark, *[path] * (2 if is_sink else 1))
    if is_glob:  # a wildcard matches folders such as _temporary too
        spelt = path.split("/")
        names = [n for n in names if all(f in spelt for f in re.findall(r"/([._][^/=]*)(?=/)", n))]
    if not names:
        return None
    data = [name for name in names if is_data(name.rpartition("/")[2])]
    return live_files(path, data, SparkLogs(spark, is_glob))


def _exists(spark: SparkSession, folder: str, pattern: str) -> bool:
    """Whether a glob finds something in a folder. Raises ``OSError`` if there is no telling."""
    try:
        spark.read.text(f"{folder}/{{{pattern}}}").inputFiles()
    except Exception as error:
        if re.search(MISSING, str(error)):
            return False
        denied = re.search(_DENIED, str(error))
        raise (PermissionError if denied else OSError)(first_cause(error)) from None
    return True


@dataclass(frozen=True)
class SparkLogs:
    """``Logs`` on any file system that Spark reads."""

    spark: SparkSession
    listed_by_glob: bool

    def folder_of(self, name: str) -> str:
        return name.rpartition("/")[0]

    def holding(
        self, folders: Collection[str], pattern: str, distant: Collection[str] = ()
    ) -> list[str]:
        """One glob rules out all the folders of one depth, so that partitions cost nothing."""
        by_depth = defaultdict(list)
        for folder in sorted(folders):
            by_depth[folder.count("/")].append(folder)
        found = []
        for level in by_depth.values():
            columns = zip(*(literal(folder).split("/") for folder in level), strict=True)
            every = "/".join(steps[0] if len(set(steps)) == 1 else "*" for steps in columns)
            with suppress(OSError):  # then each folder is asked
                if len(level) > 1 and not _exists(self.spark, every, pattern):
                    continue
            for folder in level:
                with hidden_log(folder, folder in distant):
                    found += [folder] * _exists(self.spark, literal(folder), pattern)
        return found

    def logged(self, sink: str) -> set[str]:
        try:
            return {name.rpartition("/")[2] for name in list_files(self.spark, literal(sink))}
        except Exception as error:
            raise InputError(f"cannot read {sink}/_spark_metadata: {first_cause(error)}") from None

    def markers(self, folder: str) -> Markers:
        with suppress(OSError):
            hadoop = HadoopFileSystem(self.spark)
            marks = (n for n in hadoop.children(folder) if re.match("_(started|committed)_", n))
            return {mark: hadoop.content(f"{folder}/{mark}") for mark in marks}
        if not self.listed_by_glob and databricks.serves(self.spark):
            return {}
        raise InputError(
            f"{folder}: this session cannot open the _started_ and _committed_ files, which say "
            f"what is live there. On Databricks, {AS_TABLE}; elsewhere, copy the folder here"
        )
