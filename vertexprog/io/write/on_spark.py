"""Choosing the way to an output, on any file system that the driver or Spark can write.

the path is                          the table is written
on this machine                      by the executors if they can, and else through the driver
where Hadoop's file API reaches      by the executors, and renamed into place by that API
where only Spark's writer reaches    by the executors, without renaming
"""

from __future__ import annotations

import os
import tempfile
from collections.abc import Callable
from contextlib import suppress

import pyarrow as pa
from pyspark.sql import SparkSession

from vertexprog.errors import InputError, VertexprogError
from vertexprog.io.files import local_path
from vertexprog.io.spark.listing import list_files
from vertexprog.io.write import through_driver, without_renaming
from vertexprog.io.write.counting import NOT_KEPT, WrittenParts, check_rows, parts_in
from vertexprog.io.write.hadoop import HadoopPath
from vertexprog.io.write.local import check_local, resolved, whole_file, whole_folder
from vertexprog.spark import databricks, scope
from vertexprog.spark.folders import file_uri, literal
from vertexprog.spark.interrupts import attempting
from vertexprog.spark.session import is_connect
from vertexprog.spark.sharing import shares_folder


def check(spark: SparkSession, path: str, overwrite: bool) -> None:
    """The check before a run, in which a path that cannot be reached counts as a bad path."""
    if _is_local(spark, path):
        check_local(path, overwrite)
    elif hadoop := _through_hadoop(spark, path, InputError):
        hadoop.check(overwrite)
    else:
        without_renaming.check(spark, path, overwrite)


def write_table(
    path: str, overwrite: bool, parts: WrittenParts, save: Callable[[pa.Table, str], None]
) -> None:
    """Write a folder of parts, and raise unless every row has arrived. ``save`` writes one here."""
    spark = parts.frame.sparkSession
    if not _is_local(spark, path) or _is_sparks(spark, path):
        _write_elsewhere(spark, path, overwrite, parts)
        return
    due = parts.frame.count()
    if scope.is_local(spark):
        _by_executors(path, overwrite, parts, due)
        return
    with attempting():  # they may be another user's, or one of them may have a disk of its own
        if shares_folder(spark, _nearest_folder(path)):
            _by_executors(path, overwrite, parts, due)
            return
    with whole_file(path, overwrite) as draft:
        through_driver.write(parts.frame, draft, parts.suffix, save)
        check_rows(path, parts.rows_here(draft, path), due)


def _by_executors(path: str, overwrite: bool, parts: WrittenParts, due: int) -> None:
    with whole_folder(path, overwrite) as draft:
        parts.save(file_uri(draft), "append")
        check_rows(path, parts.rows_here(draft, path), due)
        if not parts_in(draft):  # even an empty table has a part, which names its columns
            raise VertexprogError(f"cannot write {path}: no part arrived. {NOT_KEPT}")


def _write_elsewhere(spark: SparkSession, path: str, overwrite: bool, parts: WrittenParts) -> None:
    if (hadoop := _through_hadoop(spark, path)) is None:
        without_renaming.write(spark, path, overwrite, parts)
        return
    with hadoop.whole(overwrite) as remote:
        draft, due = remote.toString(), parts.frame.count()
        parts.save(draft, "error")
        check_rows(path, parts.rows_by_spark(draft, path), due)


def write_file(
    spark: SparkSession,
    path: str,
    overwrite: bool,
    save: Callable[[str], None],
    as_parts: Callable[[], WrittenParts],
) -> None:
    """Write one file from the driver; or a folder, where there is no way to place a file."""
    if _is_local(spark, path):
        with whole_file(path, overwrite) as draft:
            save(draft)
    elif hadoop := _through_hadoop(spark, path):
        hadoop.place_file(overwrite, save)
    else:
        without_renaming.write(spark, path, overwrite, as_parts())


def is_for_driver(spark: SparkSession, path: str) -> bool:
    """Whether the executors cannot write there, although the driver can."""
    return _is_local(spark, path) and databricks.in_workspace(resolved(path))


def _is_local(spark: SparkSession, path: str) -> bool:
    """A path with no scheme is on Spark's default file system, if we can ask which that is."""
    if local_path(path) is None:
        return False
    if databricks.in_volume(path):
        return databricks.is_mounted(path)
    if is_connect(spark) or path.lower().startswith("file:") or databricks.in_workspace(path):
        return True
    with suppress(VertexprogError):  # a platform may refuse Hadoop's file API
        return bool(HadoopPath(spark, "/").system.getUri().getScheme() == "file")
    return False


def _is_sparks(spark: SparkSession, path: str) -> bool:
    """Whether a folder of parts belongs to Spark's file system, although its path looks local."""
    if databricks.shared_name(path):  # object storage, where a folder cannot be renamed whole
        return True
    if not is_connect(spark) or _server_sees(spark, _nearest_folder(path)):
        return False
    return without_renaming.can_keep(spark, path)


def _through_hadoop(
    spark: SparkSession, path: str, failure: type[VertexprogError] = VertexprogError
) -> HadoopPath | None:
    """None where only Spark's readers and writers have the credentials, as under Unity Catalog."""
    if is_connect(spark) or databricks.in_volume(path):
        return None
    try:
        (hadoop := HadoopPath(spark, path, failure)).exists()
    except VertexprogError:
        with attempting():
            list_files(spark, literal(databricks.shared_name(path) or path))
            return None
        raise
    return hadoop


def _nearest_folder(path: str) -> str:
    folder = os.path.dirname(resolved(path))
    while not os.path.isdir(folder):
        folder = os.path.dirname(folder)
    return folder


def _server_sees(spark: SparkSession, folder: str) -> bool:
    """It may forbid ``file:`` paths, and the folder may be read-only here."""
    with attempting(), tempfile.NamedTemporaryFile(prefix="vertexprog-", dir=folder) as probe:
        return bool(list_files(spark, literal(file_uri(probe.name))))
    return False
