"""The three ways to reach a file: on this machine, through Hadoop, or only through Spark.

Hadoop's file API needs a JVM, which Spark Connect lacks. And Unity Catalog gives its credentials to
Spark's readers and writers, and may keep them from that API. So it is never required.
"""

from __future__ import annotations

import os
import re
import shutil
import tempfile
import uuid
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import unquote

from vertexprog.errors import InputError
from vertexprog.spark import internals
from vertexprog.spark.databricks import mounted_name
from vertexprog.spark.session import is_connect

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, DataFrameReader, SparkSession

MISSING = r"PATH_NOT_FOUND|Path does not exist"
HIDDEN = ".vertexprog-"  # opens the names of our drafts and probes, which readers pass over
_LARGEST_FILE = 2**31 - 1  # Spark holds a file's content in one Java array
_ROW_BYTES = 8 << 20  # Spark Connect limits the size of a message


class FileSystem(ABC):
    @abstractmethod
    def entries(self, path: str) -> list[str] | None:
        """What a folder holds, with a slash after each folder. None if nothing is at ``path``."""

    @abstractmethod
    def delete(self, path: str) -> None:
        """Remove a file or a folder that we wrote."""

    @abstractmethod
    def prune(self, path: str) -> None:
        """Remove a folder if it is empty."""

    def children(self, path: str) -> list[str]:
        """The names in a folder, sorted; none if there is no such folder."""
        return sorted(name.rstrip("/") for name in self.entries(path) or ())


class RenamingFileSystem(FileSystem):
    """One that the driver works on directly. Its failures are of the class ``OSError``."""

    @abstractmethod
    def probe(self, path: str) -> None:
        """Raise unless something can be made beside ``path``."""

    @abstractmethod
    def is_in_the_way(self, old: str, new: str) -> bool:
        """Whether something is at ``new`` that a rename of ``old`` cannot replace."""

    @abstractmethod
    def rename(self, old: str, new: str) -> None: ...


class LocalFileSystem(RenamingFileSystem):
    """This machine's files, with what is mounted here, such as a Databricks volume."""

    def entries(self, path: str) -> list[str] | None:
        if os.path.isdir(here := _mounted(path)):
            return [entry.name + "/" * entry.is_dir() for entry in os.scandir(here)]
        return [] if os.path.lexists(here) else None

    def delete(self, path: str) -> None:
        if os.path.isfile(here := _mounted(path)):
            os.remove(here)
        shutil.rmtree(here, ignore_errors=True)

    def prune(self, path: str) -> None:
        if self.entries(path) == []:
            os.rmdir(_mounted(path))

    def probe(self, path: str) -> None:
        os.rmdir(tempfile.mkdtemp(prefix=HIDDEN, dir=nearest_above(_mounted(path))))

    def is_in_the_way(self, old: str, new: str) -> bool:
        old, new = _mounted(old), _mounted(new)
        return os.path.lexists(new) and not (os.path.isfile(old) and os.path.isfile(new))

    def rename(self, old: str, new: str) -> None:
        os.replace(_mounted(old), _mounted(new))


class HadoopFileSystem(RenamingFileSystem):
    """Any file system that the session's JVM knows. No job runs, so no limit on results applies."""

    def __init__(self, spark: SparkSession) -> None:
        self._spark = spark

    @contextmanager
    def _open(self, path: str) -> Iterator[tuple[Any, Any]]:
        """Yield Hadoop's objects for the file system and the path."""
        if is_connect(self._spark):
            raise OSError("Spark Connect has no file API")
        try:
            place = internals.hadoop_path(self._spark, path)
            yield place.getFileSystem(internals.hadoop_settings(self._spark)), place
        except Exception as error:  # each platform refuses in its own words
            cause = str(getattr(error, "java_exception", error)).strip().partition("\n")[0]
            raise OSError(cause) from error

    def qualified(self, path: str) -> str:
        """A path in full, with its scheme."""
        with self._open(path) as (system, place):
            return str(system.makeQualified(place).toString())

    def exists(self, path: str) -> bool:
        with self._open(path) as (system, place):
            return bool(system.exists(place))

    def entries(self, path: str) -> list[str] | None:
        with self._open(path) as (system, place):
            if not system.exists(place):
                return None
            found = system.listStatus(place) if system.getFileStatus(place).isDirectory() else []
            return [entry.getPath().getName() + "/" * entry.isDirectory() for entry in found]

    def delete(self, path: str) -> None:
        with self._open(path) as (system, place):
            system.delete(place, True)

    def prune(self, path: str) -> None:
        if self.entries(path) == []:
            with self._open(path) as (system, place):
                system.delete(place, False)

    def probe(self, path: str) -> None:
        with self._open(path) as (system, place):
            if place.getParent() is None:
                raise OSError("it is the root of a file system")
            probe = internals.hadoop_path(self._spark, hidden_beside(path))
            system.create(probe).close()
            system.delete(probe, False)

    def is_in_the_way(self, old: str, new: str) -> bool:
        return self.exists(new)

    def rename(self, old: str, new: str) -> None:
        with self._open(old) as (system, place):
            if not system.rename(place, internals.hadoop_path(self._spark, new)):
                raise OSError(f"{place.getName()} cannot be moved")

    def upload(self, file: str, path: str) -> int:
        """Copy a file of this machine. Returns how many bytes have arrived."""
        with self._open(path) as (system, place):
            system.copyFromLocalFile(internals.hadoop_path(self._spark, file_uri(file)), place)
            return int(system.getFileStatus(place).getLen())

    def content(self, path: str) -> bytes:
        with self._open(path) as (system, place), tempfile.TemporaryDirectory() as folder:
            copy = os.path.join(folder, "copy")
            here = internals.hadoop_path(self._spark, file_uri(copy))
            system.copyToLocalFile(False, place, here, True)
            return Path(copy).read_bytes()

    def tail(self, path: str, size: int) -> bytes:
        with self._open(path) as (system, place):
            stream = system.open(place)
            try:
                stream.seek(max(0, system.getFileStatus(place).getLen() - size))
                return bytes(stream.readAllBytes())
            finally:
                stream.close()


class SparkFileSystem(FileSystem):
    """What Spark's readers and writers reach. They see no hidden file, and remove no folder."""

    def __init__(self, spark: SparkSession) -> None:
        self._spark = spark

    def entries(self, path: str) -> list[str] | None:
        """A file in an inner folder stands for that folder."""
        if list_files(self._spark, literal(path) + "/_delta_log/*.json"):
            return ["_delta_log/"]
        found, name = list_files(self._spark, literal(path)), f"/{path.rpartition('/')[2]}/"
        return [file.rpartition(name)[2] for file in found if name in file] if found else None

    def children(self, path: str) -> list[str]:
        """Unlike a listing, this reader leaves out the empty files that ``delete`` leaves."""
        reader = self._spark.read.option("recursiveFileLookup", True)
        try:
            files = read_exactly(reader, "binaryFile", path).select("path").collect()
        except Exception as error:
            if re.search(MISSING, str(error)):
                return []
            raise
        name = f"/{path.rpartition('/')[2]}/"
        return sorted({file.path.rpartition(name)[2].split("/")[0] for file in files})

    def delete(self, path: str) -> None:
        """Spark's writer can only empty a folder, so it is the last resort."""
        if files := _seeing(self._spark, path):
            files.delete(path)
        else:
            self._spark.range(0).selectExpr("'' AS value").write.mode("overwrite").text(path)

    def prune(self, path: str) -> None:
        """An empty folder stays."""

    def content(self, path: str) -> bytes:
        """It comes in pieces that a job may return."""
        from pyspark.sql import functions as F

        from vertexprog.spark.transfer.pieces import allowed_bytes

        file, size = self._whole(path)
        piece = allowed_bytes(self._spark) // 2
        step = min(piece, _ROW_BYTES)
        starts, rows = range(1, size + 1, step), []
        for first in range(0, len(starts), piece // step):
            cuts = [F.substring("content", at, step) for at in starts[first:][: piece // step]]
            rows += file.select(F.explode(F.array(*cuts))).collect()
        return b"".join(row[0] for row in rows)

    def tail(self, path: str, size: int) -> bytes:
        ends = self._whole(path)[0].selectExpr(f"substring(content, -{size}, {size})").collect()
        return b"".join(row[0] for row in ends)

    def _whole(self, path: str) -> tuple[DataFrame, int]:
        """A file as one row, and its size."""
        reader = self._spark.read.options(ignoreCorruptFiles=False, ignoreMissingFiles=False)
        file = read_exactly(reader, "binaryFile", path)
        size = sum(row[0] for row in file.select("length").collect())
        if size > _LARGEST_FILE:
            raise InputError(
                f"{path} has to be opened as a whole, and this session can do that for at most "
                "2 GB: copy it to this machine, store it as plain text or Parquet, or pass it as "
                "a DataFrame"
            )
        return file, size


def file_system_for(spark: SparkSession, written: str) -> FileSystem:
    """The best one that can see ``written``, a folder with a unique name that Spark just filled."""
    return _seeing(spark, written) or SparkFileSystem(spark)


def _seeing(spark: SparkSession, written: str) -> FileSystem | None:
    for files in (HadoopFileSystem(spark), LocalFileSystem()):
        with suppress(OSError):
            if files.entries(written):
                return files
    return None


def content_of(spark: SparkSession, path: str) -> bytes:
    with suppress(OSError):
        return HadoopFileSystem(spark).content(path)
    return SparkFileSystem(spark).content(path)


def tail_of(spark: SparkSession, path: str, size: int) -> bytes:
    """The last bytes of a file."""
    with suppress(OSError):
        return HadoopFileSystem(spark).tail(path, size)
    return SparkFileSystem(spark).tail(path, size)


def list_files(spark: SparkSession, *paths: str) -> list[str]:
    """The visible files under paths or globs. Empty if there is nothing at them."""
    try:
        found = spark.read.option("recursiveFileLookup", True).text(list(paths)).inputFiles()
    except Exception as error:
        if re.search(MISSING, str(error)):
            return []
        raise
    return sorted(set(map(unquote, found)))


def read_exactly(reader: DataFrameReader, format: str, path: str) -> DataFrame:
    """Spark writes to a path as it is spelt, but reads it as a pattern."""
    return reader.load(literal(path), format)


def literal(path: str) -> str:
    """A path that Hadoop does not take for a glob."""
    return re.sub(r"([\\*?\[\]{}])", r"\\\1", path)


def file_uri(path: str) -> str:
    """Hadoop's name for a path on this machine. Unlike other URIs, it has no percent escapes."""
    return "file:/" + os.path.abspath(path).replace(os.sep, "/").lstrip("/")


def hidden_beside(path: str) -> str:
    """A new name in the same folder."""
    folder, slash, _ = path.rpartition("/")
    return f"{folder}{slash}{HIDDEN}{uuid.uuid4().hex}"


def nearest_above(path: str) -> str:
    """The first thing that exists above an absolute path on this machine."""
    return str(next((above for above in Path(path).parents if os.path.lexists(above)), path))


def _mounted(path: str) -> str:
    """This machine's name for a path of Spark's. On Windows, no slash comes before the drive."""
    here = mounted_name(path).removeprefix("file://").removeprefix("file:")
    return here[1:] if here.startswith("/") and os.path.splitdrive(here[1:])[0] else here
