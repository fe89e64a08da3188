"""Outputs where only Spark's readers and writers reach, and nothing can be renamed.

A new output is written in place, by Spark's commit protocol, and counted there. To replace an older
one, Spark first deletes it. So then there is a draft, which is copied in place of being renamed.
"""

from __future__ import annotations

import re
from dataclasses import replace
from functools import partial

from pyspark.sql import SparkSession

from vertexprog.errors import VertexprogError
from vertexprog.io.write.counting import WrittenParts, check_rows
from vertexprog.io.write.publishing import Output
from vertexprog.spark.filesystems import MISSING, read_exactly
from vertexprog.spark.session import first_cause


def write(output: Output, parts: WrittenParts) -> None:
    due = parts.frame.count()
    if not output.has_older():
        _write_in_place(output, parts, due)
        return
    with output.drafting(partial(_copy, output, parts, due)) as draft:
        WrittenParts(parts.frame).save_counted(draft, output.name, due)


def _write_in_place(output: Output, parts: WrittenParts, due: int) -> None:
    # A failed attempt leaves an empty folder. It may hold hidden files that are not ours to delete.
    is_new = _is_absent(parts.frame.sparkSession, output.target)
    parts.save(output.target, "error" if is_new else "append")
    if (arrived := parts.rows_by_spark(output.target, output.name)) != due and is_new:
        output.discard(output.target)
    check_rows(output.name, arrived, due, "Do not use what may be left at that path")


def _is_absent(spark: SparkSession, folder: str) -> bool:
    try:
        read_exactly(spark.read, "text", folder).inputFiles()
    except Exception as error:
        return bool(re.search(MISSING, str(error)))
    return False


def _copy(output: Output, parts: WrittenParts, due: int, draft: str) -> None:
    """The output is made from the draft, since the table may be read from the older output."""
    whole = f"The whole table is in {draft}, as Parquet"
    try:
        reader = parts.frame.sparkSession.read.schema(parts.frame.schema)
        copy = replace(parts, frame=read_exactly(reader, "parquet", draft))
        copy.save(output.target, "overwrite")
        arrived = copy.rows_by_spark(output.target, output.name)
    except Exception as error:
        cause = first_cause(error).removeprefix(f"cannot write {output.name}: ").rstrip(".")
        raise VertexprogError(f"cannot write {output.name}: {cause}. {whole}") from error
    check_rows(output.name, arrived, due, whole)
