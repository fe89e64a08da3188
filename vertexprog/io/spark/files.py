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
from vertexprog.io.spark.listing import data_files
from vertexprog.io.text.decoding import read_head
from vertexprog.spark.filesystems import MISSING, content_of, list_files, literal, tail_of
from vertexprog.spark.sharing import shares_files, spark_name

_UNREADABLE = (
    rf"{MISSING}|FAILED_READ_FILE|CANNOT_READ_FILE_FOOTER|PARQUET_\w+|"
    r"error while reading file|not a Parquet file|Illegal Parquet type|"
    r"(EOF|FileNotFound|Checksum|Zip|UnsupportedFileSystem|AccessControl|io\.IO)Exception|"
    r"SOURCE_BINARY_FILE_MAX_LENGTH|exceeds the max length|COLUMN_ALREADY_EXISTS|Conflicting"
)
_BZIP2_END = 0x177245385090
_BZIP2_TAIL = 11  # bytes: the end mark, a checksum and padding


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
        tail = tail_of(self.spark, name, _BZIP2_TAIL)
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
        return [File(f.name, content_of(self.spark, f.name), f.folder) for f in self.files]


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
