"""Outputs where only Spark's readers and writers reach, and nothing can be renamed.

That is so over Spark Connect, and under Unity Catalog. A new output is written in place, by Spark's
commit protocol, and counted there. To replace an older one, Spark first deletes it. So the table is
written beside it and counted before that, and this draft stays until the output is whole.
"""

from __future__ import annotations

import re
import uuid
from contextlib import suppress
from dataclasses import replace

from pyspark.sql import SparkSession

from vertexprog.errors import VertexprogError
from vertexprog.io.spark.listing import MISSING, list_files
from vertexprog.io.write.counting import WrittenParts, check_rows
from vertexprog.io.write.local import check_replaceable
from vertexprog.spark import databricks
from vertexprog.spark.folders import folders_for, literal, read_exactly
from vertexprog.spark.interrupts import attempting
from vertexprog.spark.scope import parallelism
from vertexprog.spark.session import first_cause
from vertexprog.spark.sharing import TASKS_A_CORE


def check(spark: SparkSession, path: str, overwrite: bool) -> bool:
    """Refuse what may not be replaced. Returns whether there is an older output."""
    base = _target(path)
    name = base.rpartition("/")[2]
    found = list_files(spark, literal(base))
    if list_files(spark, literal(base) + "/_delta_log/*.json"):
        check_replaceable(path, overwrite, ["_delta_log"])
    if found:
        inside = [file.rpartition(f"/{name}/")[2] for file in found if f"/{name}/" in file]
        check_replaceable(path, overwrite, inside)
    return bool(found)


def can_keep(spark: SparkSession, path: str) -> bool:
    """Whether what a task on every core writes beside ``path`` can be read back."""
    probe = _beside(path)
    try:
        with attempting():
            tasks = TASKS_A_CORE * parallelism(spark)
            spark.range(0, tasks, 1, tasks).write.parquet(probe)
            return bool(read_exactly(spark.read, "parquet", probe).count() == tasks)
        return False
    finally:
        _discard(spark, probe)


def write(spark: SparkSession, path: str, overwrite: bool, parts: WrittenParts) -> None:
    due, target = parts.frame.count(), _target(path)
    if check(spark, path, overwrite):
        _replace(spark, path, parts, due)
        return
    # A failed attempt leaves an empty folder. It may hold hidden files that are not ours to delete.
    is_new = _is_absent(spark, target)
    parts.save(target, "error" if is_new else "append")
    if (arrived := parts.rows_by_spark(target, path)) != due and is_new:
        _discard(spark, target)
    check_rows(path, arrived, due, "Do not use what may be left at that path")


def _is_absent(spark: SparkSession, folder: str) -> bool:
    try:
        read_exactly(spark.read, "text", folder).inputFiles()
    except Exception as error:
        return bool(re.search(MISSING, str(error)))
    return False


def _replace(spark: SparkSession, path: str, parts: WrittenParts, due: int) -> None:
    """The output is made from the draft, since the table may be read from the older output."""
    draft, drafted = _beside(path), WrittenParts(parts.frame)
    try:
        drafted.save(draft, "error")
        check_rows(path, drafted.rows_by_spark(draft, path), due)
        check(spark, path, overwrite=True)  # something may have appeared meanwhile
    except BaseException:
        _discard(spark, draft)
        raise
    whole = f"The whole table is in {draft}, as Parquet"
    try:
        copy = read_exactly(spark.read.schema(parts.frame.schema), "parquet", draft)
        replace(parts, frame=copy).save(_target(path), "overwrite")
        arrived = parts.rows_by_spark(_target(path), path)
    except Exception as error:
        cause = first_cause(error).removeprefix(f"cannot write {path}: ").rstrip(".")
        raise VertexprogError(f"cannot write {path}: {cause}. {whole}") from error
    check_rows(path, arrived, due, whole)
    _discard(spark, draft)


def _target(path: str) -> str:
    return (databricks.shared_name(path) or path).rstrip("/")


def _beside(path: str) -> str:
    folder, slash, _ = _target(path).rpartition("/")
    return f"{folder}{slash}.vertexprog-{uuid.uuid4().hex}"


def _discard(spark: SparkSession, folder: str) -> None:
    """A failure to clean up must neither hide an earlier error nor fail a finished write."""
    with suppress(Exception):
        folders_for(spark, folder).delete(folder)
