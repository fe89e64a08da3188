"""Whether Spark finds the driver's own files at the driver's paths.

One path may name another file on each host, with the same size and time. So the driver puts
something new in the files' folder, and a task on every core looks for it, which reads none of the
input. Where the folder is read-only, or a link or a mount leads out of it, contents are compared.
"""

from __future__ import annotations

import hashlib
import os
import tempfile
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from vertexprog.spark import databricks
from vertexprog.spark.filesystems import (
    HIDDEN,
    SparkFileSystem,
    file_uri,
    hidden_beside,
    list_files,
    literal,
    read_exactly,
)
from vertexprog.spark.interrupts import attempting
from vertexprog.spark.scope import is_local, parallelism

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

TASKS_A_CORE = 2
BYTES_A_TASK = 64 << 20  # above this, the tasks divide the contents among them
CHUNK_BYTES = 1 << 20


def spark_name(path: str) -> str:
    """What Spark calls a path of the driver's."""
    return databricks.shared_name(os.path.abspath(path)) or file_uri(path)


def shares_files(spark: SparkSession, paths: Sequence[str]) -> bool:
    """Whether the executors, and a Spark Connect server, are shown to see these very files."""
    files = [os.path.abspath(path) for path in paths]
    if is_local(spark) or all(map(databricks.is_shared, files)):
        return True
    with attempting():
        folder = os.path.commonpath([os.path.dirname(file) for file in files])
        if all(_lies_in(folder, file) for file in files):
            with suppress(OSError):  # the folder is read-only
                return shares_folder(spark, folder)
        return _have_equal_contents(spark, files)
    return False


def shares_folder(spark: SparkSession, folder: str) -> bool:
    """Whether they find what is put in a folder of the driver's. An ``OSError`` if nothing can be.

    Other readers of the folder pass over the probe, since its name is hidden.
    """
    with tempfile.TemporaryDirectory(prefix=HIDDEN, dir=folder) as probe:
        os.chmod(probe, 0o755)  # the executors may be another user's
        count = TASKS_A_CORE * parallelism(spark)
        for number in range(count):
            (file := Path(probe, str(number))).write_text("here\n")
            file.chmod(0o644)
        with attempting():
            # A task that failed would be repeated on another host, and might succeed there.
            reader = spark.read.option("ignoreMissingFiles", True)
            return bool(reader.text(literal(spark_name(probe))).count() == count)
    return False


def server_sees(spark: SparkSession, folder: str) -> bool:
    """The same for a Spark Connect server alone. It may forbid ``file:`` paths."""
    with attempting(), tempfile.NamedTemporaryFile(prefix="vertexprog-", dir=folder) as probe:
        return bool(list_files(spark, literal(file_uri(probe.name))))
    return False


def keeps_parts(spark: SparkSession, path: str) -> bool:
    """Whether what a task on every core writes beside a path of Spark's can be read back."""
    probe = hidden_beside(path)
    try:
        with attempting():
            tasks = TASKS_A_CORE * parallelism(spark)
            spark.range(0, tasks, 1, tasks).write.parquet(probe)
            return bool(read_exactly(spark.read, "parquet", probe).count() == tasks)
        return False
    finally:
        with suppress(Exception):
            SparkFileSystem(spark).delete(probe)


def _lies_in(folder: str, file: str) -> bool:
    """Whether no link or mount comes between the two. Either may lead elsewhere on each host."""
    direct = os.path.join(os.path.realpath(folder), os.path.relpath(file, folder))
    return os.path.realpath(file) == direct and os.stat(file).st_dev == os.stat(folder).st_dev


def _have_equal_contents(spark: SparkSession, files: list[str]) -> bool:
    """This needs Python on the executors, but no package."""
    from pyspark.sql import functions as F

    size = sum(map(os.path.getsize, files))
    listed = spark.read.format("binaryFile").load([literal(spark_name(file)) for file in files])
    if sum(row[0] for row in listed.select("length").collect()) != size:
        return False  # a server cuts files into tasks by the lengths that it sees itself
    tasks = TASKS_A_CORE * parallelism(spark)
    shares = min(tasks, size // BYTES_A_TASK + 1)
    digest = _digester(files, shares)
    share = F.col("id") % shares
    theirs = spark.range(0, tasks, 1, tasks).select(share, F.udf(digest, useArrow=False)(share))
    found = set(map(tuple, theirs.collect()))
    return len(found) == shares and all(digest(number) == value for number, value in found)


def _digester(files: list[str], shares: int) -> Callable[[int], str]:
    """An inner function travels to the executors as code, so they need not import this module."""

    def digest(share: int) -> str:
        """Of one share of the chunks. Sizes and times tell copies apart, but prove nothing."""
        total, chunks = hashlib.sha256(), 0
        try:
            for name in files:
                with open(name, "rb") as file:
                    status = os.fstat(file.fileno())
                    total.update(f"{status.st_size} {int(status.st_mtime)}".encode())
                    for start in range(0, status.st_size, CHUNK_BYTES):
                        if chunks % shares == share:
                            file.seek(start)
                            total.update(file.read(CHUNK_BYTES))
                        chunks += 1
        except OSError:
            return os.urandom(16).hex()  # it equals no other, and no other host gets to try
        return total.hexdigest()

    return digest
