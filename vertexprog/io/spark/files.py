"""The files behind a path, as Spark sees them."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from vertexprog.errors import InputError
from vertexprog.graph.edges import ReadOptions
from vertexprog.io import limits
from vertexprog.io.archives import is_archive
from vertexprog.io.files import File, as_parts, find_files, local_path, matches
from vertexprog.io.refusals import empty
from vertexprog.io.spark.listing import MISSING, data_files, list_files
from vertexprog.io.text.decoding import read_head
from vertexprog.spark.folders import HadoopFolders, literal
from vertexprog.spark.session import is_connect, setting
from vertexprog.spark.sharing import shares_files, spark_name

_UNREADABLE = (
    rf"{MISSING}|FAILED_READ_FILE|CANNOT_READ_FILE_FOOTER|PARQUET_\w+|"
    r"error while reading file|not a Parquet file|Illegal Parquet type|"
    r"(EOF|FileNotFound|Checksum|Zip|UnsupportedFileSystem|AccessControl|io\.IO)Exception|"
    r"SOURCE_BINARY_FILE_MAX_LENGTH|exceeds the max length|COLUMN_ALREADY_EXISTS|Conflicting"
)
_BZIP2_END = 0x177245385090
_BZIP2_TAIL = 11  # bytes: the end mark, a checksum and padding
_LARGEST_FILE = 2**31 - 1  # Spark holds a file's content in one Java array
_ROW_BYTES = 8 << 20  # Spark Connect limits the size of a message


class DriverOnly(Exception):
    """Spark cannot read these files as the driver would."""


class Unreadable(InputError):
    """Spark failed to open or decode a file."""


@contextmanager
def file_errors(path: str) -> Iterator[None]:
    """Turn Spark's failures to read a file into one line. Other failures pass."""
    try:
        yield
    except (InputError, DriverOnly):
        raise
    except Exception as error:
        text = str(error)
        if re.search("CANNOT_MERGE_SCHEMAS|Failed merging schema", text):
            raise DriverOnly from None  # Parquet parts that differ in the type of a column
        if not re.search(_UNREADABLE, text):
            raise
        if re.search(MISSING, text):
            raise Unreadable(f"{path}: no such file or folder") from None
        causes = re.findall(r"\w+Exception: (.+)", text) or [text.strip().partition("\n")[0]]
        doubt = f"it may be truncated or damaged ({causes[-1][:300]})"
        raise Unreadable(f"{path}: Spark cannot read it; {doubt}") from None


@dataclass(frozen=True)
class Parts:
    """The parts of a graph. If they are not ``local``, a ``File`` is no more than a name."""

    spark: SparkSession
    files: list[File]
    local: bool

    @classmethod
    def at(cls, spark: SparkSession, path: str) -> Parts:
        """A path that exists on the driver is taken to be that one; any other is left to Spark."""
        here = local_path(path)
        if here is not None and (here == "-" or matches(here)):
            return cls(spark, find_files(here), local=True)
        names = data_files(spark, path) if path else None
        if names is None:
            raise InputError(f"{path}: no such file or folder, or it is empty")
        names = as_parts(path, names)
        last = "/" + path.rstrip("/").rpartition("/")[2] + "/"
        before, found, _ = names[0].rpartition(last)
        return cls(spark, [File(n, folder=before + last if found else None) for n in names], False)

    def uri(self, name: str) -> str:
        return spark_name(name) if self.local else name

    def are_off_limits(self) -> bool:
        """Whether these are the driver's files, at which the platform does not let Spark look."""
        if self.local:
            try:
                list_files(self.spark, literal(self.uri(self.files[0].name)))
            except Exception:  # each platform refuses in its own words
                return True
        return False

    def reader(self) -> Any:
        return self.spark.read.options(ignoreCorruptFiles=False, ignoreMissingFiles=False)

    def paths(self) -> list[str]:
        """The files for Spark's reader, if it sees in them what the driver sees."""
        if self.local and not all(map(_spark_can_read, self.files)):
            raise DriverOnly
        if self.local and not shares_files(self.spark, [file.name for file in self.files]):
            raise DriverOnly
        return [literal(self.uri(file.name)) for file in self.files]

    def text(self) -> DataFrame:
        return self.reader().text(self.paths())

    def first(self, options: ReadOptions) -> File:
        """The first part that is not empty, or only its first lines if it is not local."""
        for file in self.files:
            if not self.local and file.name.endswith(".bz2"):
                self._check_end(file.name)
        for file in self.files:
            file = file if self.local else self._start_of(file.name)
            if is_archive(file.start()):
                raise DriverOnly
            if not read_head(file, options).is_empty:
                return file
        raise empty(self.files[0].name)

    def _start_of(self, name: str) -> File:
        if name.lower().endswith(".parquet"):
            return File(name, b"PAR1")
        if re.search(r"\.(xz|zip|zst|tar|tar\.\w+|tgz|tbz2?|xlsx|npz)$", name, re.IGNORECASE):
            raise DriverOnly
        lines = self.reader().text(literal(name)).select(F.col("value").cast("binary"))
        file = File(name, b"".join(bytes(row[0]) + b"\n" for row in lines.take(limits.HEAD_LINES)))
        with suppress(InputError):  # lines do not keep the bytes of a codec that Spark overlooked
            if not file.is_compressed():
                return file
        raise DriverOnly

    def _check_end(self, name: str) -> None:
        """Hadoop takes a bzip2 file that is cut between two blocks for a whole one."""
        tail = None
        if not is_connect(self.spark):
            with suppress(Exception):  # a platform may give its credentials to the reader alone
                tail = HadoopFolders(self.spark).tail(name, _BZIP2_TAIL)
        if tail is None:
            file = self.reader().format("binaryFile").load(literal(name))
            if any(row[0] > _LARGEST_FILE for row in file.select("length").collect()):
                raise InputError(
                    f"{name}: this session cannot see whether a bzip2 file of over 2 GB is whole; "
                    "store it as plain text or Parquet, or pass it as a DataFrame"
                )
            ends = file.select(F.substring("content", -_BZIP2_TAIL, _BZIP2_TAIL)).collect()
            tail = b"".join(bytes(row[0]) for row in ends)
        if tail and not _ends_well(tail):
            raise Unreadable(f"{name}: the file is truncated or damaged (it has no end mark)")

    def beside(self, name: str) -> Parts | None:
        """Another file on the same file system, if it exists."""
        exists = os.path.isfile(name) if self.local else list_files(self.spark, literal(name))
        return Parts(self.spark, [File(name)], self.local) if exists else None

    def fetch(self) -> list[File]:
        """The files, for the driver to read."""
        if self.local:
            return self.files
        return [File(file.name, self._content(file.name), file.folder) for file in self.files]

    def _content(self, name: str) -> bytes:
        """Straight from the file system if we can; else in pieces that a job may return."""
        if not is_connect(self.spark):
            with suppress(Exception):  # a platform may give its credentials to the reader alone
                return HadoopFolders(self.spark).content(name)
        file = self.reader().format("binaryFile").load(literal(name))
        size = sum(row[0] for row in file.select("length").collect())
        if size > _LARGEST_FILE:
            raise InputError(
                f"{name} has to go through the driver, and this session can carry at most 2 GB "
                "there: copy it to this machine, or store it as plain text or Parquet"
            )
        piece = _result_limit(self.spark) // 4
        step = min(piece, _ROW_BYTES)
        starts, rows = range(1, size + 1, step), []
        for first in range(0, len(starts), piece // step):
            cuts = [F.substring("content", at, step) for at in starts[first:][: piece // step]]
            rows += file.select(F.explode(F.array(*cuts))).collect()
        return b"".join(row[0] for row in rows)


def _result_limit(spark: SparkSession) -> int:
    """The bytes that one job may return, and at most the default."""
    given = (setting(spark, "spark.driver.maxResultSize") or "").strip().lower()
    found = re.fullmatch(r"([1-9][0-9]*)([km]?)b?", given)
    return min(int(found[1]) << {"": 0, "k": 10, "m": 20}[found[2]], 1 << 30) if found else 1 << 30


def _spark_can_read(file: File) -> bool:
    """Spark goes by the extension, knows few codecs, and hides some names."""
    base = os.path.basename(file.name)
    if file.path != file.name or base[0] in "._" or ":" in os.path.abspath(file.name)[2:]:
        return False
    with file.raw() as stream:
        start = stream.read(3)
        stream.seek(max(0, file.size - _BZIP2_TAIL))
        if base.endswith(".bz2"):
            return start == b"BZh" and _ends_well(stream.read())
    if base.endswith(".gz"):
        return start.startswith(b"\x1f\x8b")
    return not re.search(r"\.(zst|lz4|snappy|deflate)$", base) and not file.is_compressed()


def _ends_well(tail: bytes) -> bool:
    """Whether a bzip2 file has its end mark, which need not start at a whole byte."""
    bits = int.from_bytes(tail, "big")
    return any((bits >> (32 + padding)) % 2**48 == _BZIP2_END for padding in range(8))
