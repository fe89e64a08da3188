"""Counting the rows that have arrived in a folder of parts.

A write can succeed although some parts never arrive: each executor takes a ``file:`` path for one
on its own disk. Only reading the folder back shows that.
"""

from __future__ import annotations

import gzip
import re
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from vertexprog.errors import VertexprogError
from vertexprog.spark.filesystems import MISSING, read_exactly
from vertexprog.spark.session import first_cause

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, DataFrameWriter

NOT_KEPT = (
    "Most likely the file system lost some parts, or not all executors share it; "
    "check it, and write again"
)
UNPUBLISHED = "Nothing was published"
_CHUNK_BYTES = 1 << 22


@dataclass(frozen=True)
class WrittenParts:
    """A table that Spark is to write as a folder of parts."""

    frame: DataFrame
    format: Literal["parquet", "csv", "text"] = "parquet"
    suffix: str = ".parquet"  # of a part's name
    separator: str = ","
    writer_of: Callable[[DataFrame], DataFrameWriter] = lambda frame: frame.write

    def save(self, folder: str, mode: str) -> None:
        getattr(self.writer_of(self.frame).mode(mode), self.format)(folder)

    def save_counted(self, draft: str, output: str, due: int) -> None:
        """Write a new folder, and raise unless Spark finds the rows that are ``due`` in it."""
        self.save(draft, "error")
        check_rows(output, self.rows_by_spark(draft, output), due)

    def rows_here(self, folder: str, output: str) -> int:
        """Count on this machine, as executors that do not share the folder could not read it."""
        count = _parquet_rows if self.format == "parquet" else _text_rows
        headers = int(self.format == "csv")
        try:
            return sum(max(0, count(part) - headers) for part in parts_in(folder))
        except (ValueError, EOFError, zlib.error) as error:
            raise VertexprogError(f"cannot write {output}: a part is damaged ({error})") from error

    def rows_by_spark(self, folder: str, output: str) -> int:
        """Count on the executors. Giving a schema lets Spark read a folder that has no part."""
        reader = self.frame.sparkSession.read.schema("_unread string")
        if self.format == "csv":
            reader = reader.options(header=True, sep=self.separator, escape='"', multiLine=True)
        elif self.format == "text":  # a text is written as one row, however many lines it has
            reader = reader.option("wholetext", True)
        try:
            return read_exactly(reader, self.format, folder).count()
        except Exception as error:
            if re.search(MISSING, str(error)):
                return 0
            raise VertexprogError(
                f"cannot write {output}: its parts cannot be read back to count their rows: "
                f"{first_cause(error)}"
            ) from error


def check_rows(path: str, arrived: int, due: int, outcome: str = UNPUBLISHED) -> None:
    if arrived != due:
        raise VertexprogError(
            f"cannot write {path}: the table has {due:,} rows, but {arrived:,} arrived. "
            f"{outcome}. {NOT_KEPT}"
        )


def parts_in(folder: str) -> list[Path]:
    """The parts in a folder on this machine; none if there is no such folder."""
    return sorted(Path(folder).glob("part-*"))


def _parquet_rows(part: Path) -> int:
    import pyarrow.parquet as pq

    with part.open("rb") as stream:
        return int(pq.read_metadata(stream).num_rows)


def _text_rows(part: Path) -> int:
    """The line ends outside quotes. A quote in a field is doubled, so it changes nothing."""
    import numpy as np

    rows, in_quotes = 0, False
    with gzip.open(part) if part.suffix == ".gz" else part.open("rb") as stream:
        while chunk := stream.read(_CHUNK_BYTES):
            codes = np.frombuffer(chunk, np.uint8)
            quoted = np.logical_xor.accumulate(codes == ord('"')) ^ in_quotes
            rows += int(np.count_nonzero((codes == ord("\n")) & ~quoted))
            in_quotes = bool(quoted[-1])
    return rows
