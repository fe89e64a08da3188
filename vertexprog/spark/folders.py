"""Listing and deleting in a folder that Spark writes to, by whatever means the session has."""

from __future__ import annotations

import os
import re
import shutil
import tempfile
from contextlib import suppress
from typing import TYPE_CHECKING, Any, Protocol

from vertexprog.spark.databricks import mounted_name
from vertexprog.spark.session import is_connect

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, DataFrameReader, SparkSession


class Folders(Protocol):
    def children(self, path: str) -> list[str]:
        """The names in a folder, sorted; none if there is no such folder."""

    def delete(self, path: str) -> None:
        """Remove a folder that we wrote."""

    def prune(self, path: str) -> None:
        """Remove a folder if it is empty."""


def folders_for(spark: SparkSession, written: str) -> Folders:
    """The best means that can see ``written``, a folder with a unique name that Spark just filled.

    Unity Catalog gives its credentials to Spark's readers and writers, and may keep them from
    Hadoop's file API.
    """
    if not is_connect(spark):
        with suppress(Exception):  # each platform refuses in its own words
            if (hadoop := HadoopFolders(spark)).children(written):
                return hadoop
    return MountedFolders() if os.path.isdir(_mounted(written)) else RemoteFolders(spark)


def file_uri(path: str) -> str:
    """Hadoop's name for a path on this machine. Unlike other URIs, it has no percent escapes."""
    return "file:/" + os.path.abspath(path).replace(os.sep, "/").lstrip("/")


def literal(path: str) -> str:
    """A path that Hadoop does not take for a glob."""
    return re.sub(r"([\\*?\[\]{}])", r"\\\1", path)


def read_exactly(reader: DataFrameReader, format: str, path: str) -> DataFrame:
    """Spark writes to a path as it is spelt, but reads it as a pattern."""
    return reader.load(literal(path), format)


class HadoopFolders:
    """Any file system that the session's JVM knows."""

    def __init__(self, spark: Any) -> None:
        self._spark = spark

    def _open(self, path: str) -> tuple[Any, Any]:
        place = self._spark._jvm.org.apache.hadoop.fs.Path(path)
        return place.getFileSystem(self._spark._jsparkSession.sessionState().newHadoopConf()), place

    def children(self, path: str) -> list[str]:
        system, place = self._open(path)
        entries = system.listStatus(place) if system.exists(place) else []
        return sorted(entry.getPath().getName() for entry in entries)

    def content(self, path: str) -> bytes:
        """A file's bytes. No job runs, so no limit on results applies."""
        system, place = self._open(path)
        with tempfile.TemporaryDirectory() as folder:
            copy = os.path.join(folder, "copy")
            system.copyToLocalFile(False, place, self._open(file_uri(copy))[1], True)
            with open(copy, "rb") as file:
                return file.read()

    def tail(self, path: str, size: int) -> bytes:
        """The last bytes of a file."""
        system, place = self._open(path)
        stream = system.open(place)
        try:
            stream.seek(max(0, system.getFileStatus(place).getLen() - size))
            return bytes(stream.readAllBytes())
        finally:
            stream.close()

    def delete(self, path: str) -> None:
        system, place = self._open(path)
        system.delete(place, True)

    def prune(self, path: str) -> None:
        if not self.children(path):
            system, place = self._open(path)
            system.delete(place, False)


class MountedFolders:
    """A folder that this process sees too, such as a Databricks volume."""

    def children(self, path: str) -> list[str]:
        return sorted(os.listdir(_mounted(path))) if os.path.isdir(_mounted(path)) else []

    def delete(self, path: str) -> None:
        shutil.rmtree(_mounted(path), ignore_errors=True)

    def prune(self, path: str) -> None:
        if os.path.isdir(_mounted(path)) and not self.children(path):
            os.rmdir(_mounted(path))


class RemoteFolders:
    """A folder that only Spark's readers and writers reach. They can empty it, not remove it."""

    def __init__(self, spark: SparkSession) -> None:
        self._spark = spark

    def children(self, path: str) -> list[str]:
        reader = self._spark.read.option("recursiveFileLookup", True)
        try:
            files = read_exactly(reader, "binaryFile", path).select("path").collect()
        except Exception as error:
            if "PATH_NOT_FOUND" in str(error):
                return []
            raise
        name = f"/{path.rsplit('/', 1)[1]}/"
        return sorted({file.path.rsplit(name, 1)[1].split("/")[0] for file in files})

    def delete(self, path: str) -> None:
        self._spark.range(0).selectExpr("'' AS value").write.mode("overwrite").text(path)

    def prune(self, path: str) -> None:
        """An empty folder stays."""


def _mounted(path: str) -> str:
    """This machine's name for a path of Spark's. On Windows, no slash comes before the drive."""
    here = mounted_name(path).removeprefix("file://").removeprefix("file:")
    return here[1:] if here.startswith("/") and os.path.splitdrive(here[1:])[0] else here
