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

from vertexprog.errors import VertexprogError
from vertexprog.io.files import local_path
from vertexprog.io.write import through_driver, without_renaming
from vertexprog.io.write.counting import NOT_KEPT, UNPUBLISHED, WrittenParts, check_rows, parts_in
from vertexprog.io.write.local import local_output, whole_file, whole_folder
from vertexprog.io.write.publishing import Output
from vertexprog.spark import databricks, scope
from vertexprog.spark.filesystems import (
    HadoopFileSystem,
    SparkFileSystem,
    file_uri,
    list_files,
    literal,
    nearest_above,
)
from vertexprog.spark.interrupts import attempting
from vertexprog.spark.session import is_connect
from vertexprog.spark.sharing import keeps_parts, server_sees, shares_folder


def output_at(spark: SparkSession, path: str, overwrite: bool) -> Output:
    is_local = _is_local(spark, path)
    return local_output(path, overwrite) if is_local else _remote(spark, path, overwrite)


def write_table(
    path: str, overwrite: bool, parts: WrittenParts, save: Callable[[pa.Table, str], None]
) -> None:
    """Write a folder of parts, and raise unless every row has arrived. ``save`` writes one here."""
    spark = parts.frame.sparkSession
    if not _is_local(spark, path) or _is_sparks(spark, path):
        _write_remote(_remote(spark, path, overwrite), parts)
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


def _write_remote(output: Output, parts: WrittenParts) -> None:
    if isinstance(output.files, SparkFileSystem):
        without_renaming.write(output, parts)
        return
    with output.drafting() as draft:
        parts.save_counted(draft, output.name, parts.frame.count())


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
        return
    output = _remote(spark, path, overwrite)
    if not isinstance(output.files, HadoopFileSystem):
        without_renaming.write(output, as_parts())
        return
    with output.drafting() as draft, tempfile.TemporaryDirectory() as here:
        save(file := os.path.join(here, "draft"))
        due, arrived = os.path.getsize(file), output.files.upload(file, draft)
        if arrived != due:
            raise VertexprogError(
                f"cannot write {path}: the file has {due:,} bytes, but {arrived:,} arrived. "
                f"{UNPUBLISHED}. Most likely the file system is full or failing"
            )


def is_for_driver(spark: SparkSession, path: str) -> bool:
    """Whether the executors cannot write there, although the driver can."""
    return _is_local(spark, path) and databricks.in_workspace(local_output(path, True).target)


def _is_local(spark: SparkSession, path: str) -> bool:
    """A path with no scheme is on Spark's default file system, if we can ask which that is."""
    if local_path(path) is None:
        return False
    if databricks.in_volume(path):
        return databricks.is_mounted(path)
    if is_connect(spark) or path.lower().startswith("file:") or databricks.in_workspace(path):
        return True
    with suppress(OSError):  # a platform may refuse Hadoop's file API
        return HadoopFileSystem(spark).qualified("/").startswith("file:")
    return False


def _is_sparks(spark: SparkSession, path: str) -> bool:
    """Whether a folder of parts belongs to Spark's file system, although its path looks local."""
    if databricks.shared_name(path):  # object storage, where a folder cannot be renamed whole
        return True
    if not is_connect(spark) or server_sees(spark, _nearest_folder(path)):
        return False
    return keeps_parts(spark, path.rstrip("/"))


def _remote(spark: SparkSession, path: str, overwrite: bool) -> Output:
    """Through Hadoop, unless only Spark has the credentials. If neither has, Hadoop says why."""
    target, hadoop = databricks.shared_name(path) or path, HadoopFileSystem(spark)
    through_spark = Output(path, SparkFileSystem(spark), target.rstrip("/"), overwrite)
    if is_connect(spark) or databricks.in_volume(path):
        return through_spark
    try:
        hadoop.exists(target := hadoop.qualified(target))
    except OSError:
        with attempting():
            list_files(spark, literal(target))
            return through_spark
    return Output(path, hadoop, target, overwrite)


def _nearest_folder(path: str) -> str:
    return nearest_above(local_output(path, True).target)
