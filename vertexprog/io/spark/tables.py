"""Edges from a Spark DataFrame, checked and counted in one scan.

Columns are renamed by position first, so a user's column name is never part of an expression.
"""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F
from pyspark.sql import types as T

from vertexprog.errors import InputError
from vertexprog.graph.checksums import CHECKSUM, checksum_of, total
from vertexprog.graph.edges import ParquetFiles, ReadOptions, SparkEdges
from vertexprog.graph.names import Names
from vertexprog.graph.stream import changed
from vertexprog.io.columns import SAMPLE_ROWS, choose
from vertexprog.io.ids.hashed import hashed
from vertexprog.io.matrices import in_table
from vertexprog.io.objects import arrow
from vertexprog.io.refusals import empty, shown
from vertexprog.io.row_rules import Rules
from vertexprog.io.spark import validate
from vertexprog.io.spark.moving import upload
from vertexprog.io.spark.validate import ENDS, TEXT, try_cast
from vertexprog.spark.workspace import Workspace

_WEIGHTS = (T.NumericType, T.NullType, *TEXT)
_IDS = (*_WEIGHTS, T.BinaryType, T.DateType)


def read_catalog_table(workspace: Workspace, name: str, options: ReadOptions) -> SparkEdges:
    try:
        frame = workspace.spark.read.table(name)
        frame.schema  # noqa: B018 (Spark Connect looks the name up only now)
    except Exception as error:
        if re.search("(TABLE_OR_VIEW|SCHEMA)_NOT_FOUND|PARSE_|IDENTIFIER|NAMESPACE", str(error)):
            raise InputError(f"there is no table {name!r} in Spark's catalog") from None
        raise
    return read_frame(workspace, frame, None, f"the table {name}", "table", options)


def read_frame(
    workspace: Workspace,
    frame: DataFrame,
    vertices: DataFrame | None,
    name: str,
    format: str,
    options: ReadOptions,
    sizes: dict[str, int] | None = None,
) -> SparkEdges:
    """The graph of ``frame``, and of the ``id`` column of ``vertices``.

    If the frame is all of some Parquet files on this machine, ``sizes`` has those by path.
    """
    if frame.isStreaming:
        raise InputError(f"{name} is a stream; give a static DataFrame")
    frame = workspace.adopt(frame)
    fields = frame.schema.fields
    frame = frame.toDF(*(f"c{index}" for index in range(len(fields))))
    labels = [field.name for field in fields]
    if vertices is None and (matrix := in_table(labels, None, frame.take, name, format, options)):
        return upload(frame.sparkSession, matrix.collected())

    def sample(column: int) -> list[Any]:
        simple = isinstance(fields[column].dataType, (*_WEIGHTS, T.BooleanType))
        return [row[0] for row in frame.select(f"c{column}").take(SAMPLE_ROWS)] if simple else []

    numeric = T.NumericType | T.DayTimeIntervalType
    numeric_columns = [at for at, field in enumerate(fields) if isinstance(field.dataType, numeric)]
    columns = choose(name, labels, sample, options, numeric_columns)
    rules, reading = Rules.of(columns, options), columns.reading(format)
    roles = validate.roles_of(rules)
    kinds = {role: fields[c].dataType for role, c in zip(roles, columns.read, strict=True)}
    for role, column in zip(roles, columns.used, strict=False):
        if not isinstance(kinds[role], _WEIGHTS if role == "weight" else _IDS):
            held = "weights" if role == "weight" else "vertex ids"
            raise arrow.wrong_type(name, columns.names[column], kinds[role].simpleString(), held)
    # Parquet, in which the rows may be kept, has no type for a column of nothing but nulls.
    used = [F.col(f"c{column}") for column in columns.read]
    void = [isinstance(kind, T.NullType) for kind in kinds.values()]
    frame = frame.select(*(c.cast("double") if v else c for c, v in zip(used, void, strict=True)))
    frame = frame.toDF(*roles) if format == "parquet" else workspace.read_once(frame.toDF(*roles))
    plain = bool(sizes) and _are_records(kinds, rules)
    widened = [F.col(role).cast("long" if role in ENDS else "double") for role in roles]
    frame = frame.select(*roles, checksum_of(*(widened if plain else roles)))
    checked, bad, kept = validate.checked(frame, kinds, rules), F.col("bad"), validate.is_kept()
    wide = _is_wide("src", kinds["src"]) | _is_wide("dst", kinds["dst"])
    counts = F.count("*"), *map(F.count_if, (validate.is_one_way(), bad, wide)), total()
    records, one_way, damaged, too_wide, edge_checksum = (
        checked.where(kept).agg(*counts).collect()[0]
    )
    for row in checked.where(kept & bad).select(*roles).take(1) if damaged else ():
        raise rules.explain(name, row)
    if damaged:
        raise changed()
    rules, records = validate.settled(rules, records, one_way)
    declared = vertex_checksum = 0
    if vertices is not None:
        vertices = workspace.adopt(vertices).select(F.col("id").alias("id"))
        kinds["id"] = kind = vertices.schema[0].dataType
        if not isinstance(kind, _IDS):
            raise arrow.wrong_type(name, "id", kind.simpleString(), "vertex ids")
        vertices = workspace.read_once(vertices).select("id", checksum_of("id"))
        tests = map(F.count_if, (validate.bad_id("id", kind), _is_wide("id", kind)))
        totals = vertices.agg(F.count("*"), *tests, total())
        declared, damaged, wide_vertices, vertex_checksum = totals.collect()[0]
        too_wide += wide_vertices
        if damaged:
            raise InputError(f"{name}: an id among the vertices is null, blank or not whole")
    if not records and not declared:
        raise empty(name)
    kinds = {role: kind for role, kind in kinds.items() if role in (*ENDS, "id")}
    whole = "DECIMAL(38, 0)" if too_wide else "BIGINT"
    numbers = all(isinstance(kind, T.NumericType) for kind in kinds.values())
    alike = numbers or len({kind.simpleString() for kind in kinds.values()}) == 1

    def ids(role: str) -> Column:
        column = try_cast(role, whole) if isinstance(kinds[role], T.NumericType) else F.col(role)
        as_text = not alike or isinstance(kinds[role], TEXT)
        return (column.cast("string") if as_text else column).alias(role)

    edges, reading = validate.edges_of(checked, ids, rules), rules.reading(reading)
    if vertices is not None:
        vertices = vertices.select(ids("id"), CHECKSUM)
        ends = edges.selectExpr("explode(array(src, dst)) AS id")
        for (stray,) in ends.join(vertices, "id", "left_anti").take(1):
            note = f"ends that are not among the vertices, such as {shown(stray)}, are added"
            reading = replace(reading, notes=(note,))
    graph = SparkEdges(edges, vertices, records, Names(), reading, edge_checksum, vertex_checksum)
    if sizes and plain:
        graph.files = ParquetFiles(sizes, [labels[column] for column in columns.read])
    return hashed(graph, workspace) if too_wide or not numbers else graph


def _are_records(kinds: dict[str, T.DataType], rules: Rules) -> bool:
    """Whether each row is one record, and needs no more than a cast."""
    binary = T.IntegralType | T.FloatType | T.DoubleType
    fits = (isinstance(kinds[role], T.IntegralType if role in ENDS else binary) for role in kinds)
    return all(fits) and not (rules.ways or rules.oriented or rules.options.missing_end)


def _is_wide(name: str, kind: T.DataType) -> Column:
    wide = F.col(name).isNotNull() & try_cast(name, "BIGINT").isNull()
    return wide if isinstance(kind, T.DecimalType) else F.lit(False)
