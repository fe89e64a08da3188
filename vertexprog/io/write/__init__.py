"""The one door out: tables and small texts, here or wherever Spark can write.

A table is Parquet unless its name ends in .csv, .tsv or .txt, perhaps with .gz. An Arrow table
makes one file, and a Spark DataFrame a folder of parts.
"""

from __future__ import annotations

import os
import re
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from vertexprog.errors import InputError
from vertexprog.io.files import suffix_of
from vertexprog.io.formats.parquet import with_checksums
from vertexprog.io.spelling import FORMULA
from vertexprog.io.write.counting import WrittenParts
from vertexprog.io.write.local import check_local, whole_file
from vertexprog.spark.session import is_spark_frame

if TYPE_CHECKING:
    import pyarrow as pa
    from pyspark.sql import DataFrame, SparkSession

__all__ = ["check_local", "check_output", "misnamed", "whole_file", "write_table", "write_text"]

_SEPARATORS = {"csv": ",", "tsv": "\t", "txt": "\t"}
_NEVER_WRITTEN = ("edges", "gexf", "gml", "gr", "graph", "graphml", "mtx", "net", "npz", "xlsx")
_NEGATIVE = "^-[0-9]+$"  # opens like a formula, but is none


def check_output(
    path: str | os.PathLike[str], overwrite: bool, spark: SparkSession | None = None
) -> None:
    """Raise now if ``path`` could not be written later."""
    path = os.fspath(path)
    _check_name(path)
    if spark is None:
        check_local(path, overwrite)
    else:
        from vertexprog.io.write import on_spark

        on_spark.output_at(spark, path, overwrite).check()


def write_table(
    table: pa.Table | DataFrame,
    path: str | os.PathLike[str],
    overwrite: bool,
    spark: SparkSession | None = None,
) -> None:
    """Write a table so that, if it has ``src, dst[, weight]``, it reads back as the same graph."""
    path = os.fspath(path)
    _check_name(path)
    separator, zipped = _SEPARATORS.get(suffix_of(path.rstrip("/"))), _is_zipped(path)

    def parts_of(frame: DataFrame) -> WrittenParts:
        if separator is None:
            return WrittenParts(frame)
        writer_of = partial(_spark_csv, separator=separator, zipped=zipped)
        return WrittenParts(frame, "csv", ".csv" + ".gz" * zipped, separator, writer_of)

    def save(rows: pa.Table, to: str) -> None:
        if separator is None:
            import pyarrow.parquet as pq

            with open(to, "wb") as stream:
                pq.write_table(rows, stream, **with_checksums("write_page_checksum"))
        else:
            _arrow_csv(rows, to, separator, zipped)

    if spark is None and not is_spark_frame(table):
        with whole_file(path, overwrite) as draft:
            save(table, draft)
        return
    from vertexprog.io.write import on_spark
    from vertexprog.spark.transfer import from_spark, to_spark

    if is_spark_frame(table) and on_spark.is_for_driver(table.sparkSession, path):
        write_table(from_spark(table), path, overwrite)
    elif spark is None or is_spark_frame(table):
        on_spark.write_table(path, overwrite, parts_of(table), save)
    else:
        on_spark.write_file(
            spark, path, overwrite, partial(save, table), lambda: parts_of(to_spark(spark, table))
        )


def write_text(
    text: str, path: str | os.PathLike[str], overwrite: bool, spark: SparkSession | None = None
) -> None:
    """Write one UTF-8 file. Where only Spark's writer reaches, it is a folder of one part."""
    path = os.fspath(path)

    def save_file(to: str) -> None:
        Path(to).write_bytes(text.encode())

    if spark is None:
        with whole_file(path, overwrite) as draft:
            save_file(draft)
        return
    from pyspark.sql import functions as F

    from vertexprog.io.write import on_spark

    def as_parts() -> WrittenParts:
        frame = spark.range(0, 1, 1, 1).select(F.lit(text.removesuffix("\n")).alias("value"))
        return WrittenParts(frame, "text", ".txt")

    on_spark.write_file(spark, path, overwrite, save_file, as_parts)


def misnamed(path: str, is_json: bool) -> str | None:
    """A note, if the name promises another format than the one that is written."""
    suffix = suffix_of(path.rstrip("/"))
    if is_json and suffix in (*_NEVER_WRITTEN, "csv", "tsv", "parquet"):
        return f"{path} holds JSON, whatever its name"
    if not is_json and suffix in (*_NEVER_WRITTEN, "json", "jsonl"):
        return f"{path} holds Parquet; for text, end its name in .csv, .tsv or .txt"
    return None


def _is_zipped(path: str) -> bool:
    return path.rstrip("/").lower().endswith(".gz")


def _check_name(path: str) -> None:
    name = path.rstrip("/")
    other_codec = re.search(r"\.(bz2|xz|zip|zst)$", name, re.IGNORECASE)
    if other_codec or (_is_zipped(name) and suffix_of(name) not in _SEPARATORS):
        raise InputError(f"{path}: the compressed outputs are .csv.gz, .tsv.gz and .txt.gz")


def _arrow_csv(table: pa.Table, path: str, separator: str, zipped: bool) -> None:
    import gzip

    import pyarrow as pa
    import pyarrow.compute as pc
    import pyarrow.csv

    columns = []
    for column in table.columns:
        if pa.types.is_dictionary(column.type):
            column = column.cast(column.type.value_type)
        if pa.types.is_floating(column.type):
            column = column.cast(pa.float64())
        elif column.type in (pa.string(), pa.large_string()):
            guarded = pc.replace_substring_regex(column, f"^({FORMULA})", r"'\1")
            column = pc.if_else(pc.match_substring_regex(column, _NEGATIVE), column, guarded)
        columns.append(column)
    names = table.column_names
    header = [n if re.fullmatch(r"\w+", n) else '"' + n.replace('"', '""') + '"' for n in names]
    options = pyarrow.csv.WriteOptions(
        include_header=False, delimiter=separator, batch_size=1 << 16
    )
    # The empty name keeps the draft's own out of gzip's header.
    with open(path, "wb") as file, gzip.GzipFile("", "wb", 3, file) if zipped else file as stream:
        stream.write((separator.join(header) + "\n").encode())
        pyarrow.csv.write_csv(pa.Table.from_arrays(columns, names), stream, options)


def _spark_csv(frame: DataFrame, separator: str, zipped: bool) -> Any:
    from pyspark.sql import functions as F

    names, kinds = zip(*frame.dtypes, strict=True)
    columns = []
    for index, kind in enumerate(kinds):
        column = F.col(f"c{index}")
        if kind == "float":
            column = column.cast("double")
        elif kind == "string":
            guarded = F.regexp_replace(column, f"^(?={FORMULA})", "'")
            column = F.when(column.rlike(_NEGATIVE), column).otherwise(guarded)
        columns.append(column)
    frame = frame.toDF(*(f"c{index}" for index in range(len(names)))).select(*columns).toDF(*names)
    return frame.write.options(
        header=True,
        sep=separator,
        escape='"',
        quoteAll="string" in kinds,
        ignoreLeadingWhiteSpace=False,
        ignoreTrailingWhiteSpace=False,
        compression="gzip" if zipped else "none",
    )
