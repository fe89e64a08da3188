"""Edges from a Spark DataFrame, by the rules of ``tables``, checked and counted in one scan.

The ``blocks`` engine can check Parquet files as it builds, also those behind a DataFrame or a
table, and then they are only counted here.

Columns are renamed by position first, so a user's column name is never part of an expression.
"""

from __future__ import annotations

from functools import reduce
from operator import or_

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F
from pyspark.sql import types as T

from vertexprog.errors import InputError
from vertexprog.graph.checksums import CHECKSUM, checksum_of, total
from vertexprog.graph.edges import ReadOptions, SparkEdges
from vertexprog.graph.names import Names
from vertexprog.io.columns import TWO_WAY, choose
from vertexprog.io.ids.hashed import hashed
from vertexprog.io.limits import EXACT_INTEGER, empty, shown
from vertexprog.io.objects import tables
from vertexprog.io.spark.uploading import upload
from vertexprog.spark.workspace import Workspace, reads_whole_parquet

_TEXT = (T.StringType, T.CharType, T.VarcharType)
_FLOAT = (T.FloatType, T.DoubleType)
_WEIGHTS = (T.NumericType, T.NullType, *_TEXT)
_IDS = (*_WEIGHTS, T.BinaryType, T.DateType)


def try_cast(name: str, kind: str) -> Column:
    """Null where the cast fails, whatever the ANSI mode."""
    return F.expr(f"try_cast({name} AS {kind})")


def unusable_weight(name: str, value: Column) -> Column:
    """Whether the text in column ``name``, which spells the number ``value``, is out of range."""
    inexact = F.col(name).rlike(r"^\+?[0-9]+\z") & F.coalesce(
        try_cast(name, "BIGINT") > EXACT_INTEGER, F.lit(True)
    )
    return (value < 0) | (value == float("inf")) | ((value >= EXACT_INTEGER) & inexact)


def read_frame(
    workspace: Workspace,
    frame: DataFrame,
    vertices: DataFrame | None,
    name: str,
    format: str,
    options: ReadOptions,
) -> SparkEdges:
    """The graph of ``frame``, and of the ``id`` column of ``vertices``."""
    if frame.isStreaming:
        raise InputError(f"{name} is a stream; give a static DataFrame")
    frame = workspace.adopt(frame)
    fields = frame.schema.fields
    frame = frame.toDF(*(f"c{index}" for index in range(len(fields))))
    labels = [field.name for field in fields]
    notes: list[str] = []
    if vertices is None and tables.may_be_matrix(labels, None, options):
        first = frame.take(tables.most_rows(labels))
        if tables.may_be_matrix(labels, len(first), options) and (
            matrix := tables.matrix_in(labels, first, name, format, options, notes)
        ):
            return upload(frame.sparkSession, matrix)

    def numeric(column: int) -> bool:
        if isinstance(fields[column].dataType, _TEXT):
            return tables.spell_numbers(row[0] for row in frame.select(f"c{column}").take(200))
        return isinstance(fields[column].dataType, T.NumericType | T.DayTimeIntervalType)

    def kinds_in(column: int) -> list[str]:
        kind = frame.selectExpr(f"lower(trim(CAST(c{column} AS string))) AS kind")
        kinds = kind.distinct().orderBy(F.col("kind").isin(*TWO_WAY).desc(), "kind")
        return [row[0] for row in kinds.take(20)]

    columns = choose(name, labels, numeric, options, kinds_in)
    roles = ["src", "dst", "weight"][: len(columns.used)]
    kinds = {role: fields[c].dataType for role, c in zip(roles, columns.used, strict=True)}
    for role, column in zip(roles, columns.used, strict=True):
        if not isinstance(kinds[role], _WEIGHTS if role == "weight" else _IDS):
            held = "weights" if role == "weight" else "vertex ids"
            raise tables.wrong_type(name, columns.names[column], kinds[role].simpleString(), held)
    # Parquet, in which the rows may be kept, has no type for a column of nothing but nulls.
    used = [F.col(f"c{column}") for column in columns.used]
    void = [isinstance(kind, T.NullType) for kind in kinds.values()]
    frame = frame.select(*(c.cast("double") if v else c for c, v in zip(used, void, strict=True)))
    frame = frame.toDF(*roles) if format == "parquet" else workspace.read_once(frame.toDF(*roles))
    frame = frame.select(*roles, checksum_of(*roles))
    checked, weight, faults = frame, F.lit(1.0), [_bad_id(r, kinds[r]) for r in roles[:2]]
    if "weight" in kinds:
        checked, weight, fault = _weight(frame, kinds["weight"])
        faults.append(fault)
    bad = F.coalesce(reduce(or_, faults), F.lit(True))
    wide = _is_wide("src", kinds["src"]) | _is_wide("dst", kinds["dst"])
    counts = F.count("*"), F.count_if(bad), F.count_if(wide), total()
    integers = all(isinstance(kinds[end], T.IntegralType) for end in ("src", "dst"))
    may_wait = workspace.checks_later and integers and vertices is None
    if may_wait and (format == "parquet" or reads_whole_parquet(frame)) and (size := frame.count()):
        keys = (F.coalesce(F.col(end).cast("long"), F.lit(0)).alias(end) for end in roles[:2])
        weight = F.when(bad, -1.0).otherwise(F.abs(weight)).alias("weight")
        edges, reading = checked.select(*keys, weight, CHECKSUM), columns.reading(format, notes)
        return SparkEdges(edges, None, size, Names(), reading, 0, unchecked=True)
    records, damaged, too_wide, edge_checksum = checked.agg(*counts).collect()[0]
    if damaged:
        rows = checked.where(bad).select(*roles).take(1)
        raise InputError(f"{name}: {tables.edge_fault(*rows[0]) if rows else 'a row is unusable'}")
    declared = vertex_checksum = 0
    if vertices is not None:
        vertices = workspace.adopt(vertices).select(F.col("id").alias("id"))
        kinds["id"] = kind = vertices.schema[0].dataType
        if not isinstance(kind, _IDS):
            raise tables.wrong_type(name, "id", kind.simpleString(), "vertex ids")
        vertices = workspace.read_once(vertices).select("id", checksum_of("id"))
        tests = map(F.count_if, (_bad_id("id", kind), _is_wide("id", kind)))
        totals = vertices.agg(F.count("*"), *tests, total())
        declared, damaged, wide_vertices, vertex_checksum = totals.collect()[0]
        too_wide += wide_vertices
        if damaged:
            raise InputError(f"{name}: an id among the vertices is null, blank or not whole")
    if not records and not declared:
        raise empty(name)
    kinds.pop("weight", None)
    whole = "DECIMAL(38, 0)" if too_wide else "BIGINT"
    numbers = all(isinstance(kind, T.NumericType) for kind in kinds.values())
    alike = numbers or len({kind.simpleString() for kind in kinds.values()}) == 1

    def ids(role: str) -> Column:
        column = try_cast(role, whole) if isinstance(kinds[role], T.NumericType) else F.col(role)
        as_text = not alike or isinstance(kinds[role], _TEXT)
        return (column.cast("string") if as_text else column).alias(role)

    edges = checked.select(ids("src"), ids("dst"), F.abs(weight).alias("weight"), CHECKSUM)
    if vertices is not None:
        vertices = vertices.select(ids("id"), CHECKSUM)
        ends = edges.selectExpr("explode(array(src, dst)) AS id")
        for (stray,) in ends.join(vertices, "id", "left_anti").take(1):
            notes.append(f"ends that are not among the vertices, such as {shown(stray)}, are added")
    reading = columns.reading(format, notes)
    graph = SparkEdges(edges, vertices, records, Names(), reading, edge_checksum, vertex_checksum)
    return hashed(graph, workspace) if too_wide or not numbers else graph


def _bad_id(name: str, kind: T.DataType) -> Column:
    column = F.col(name)
    if isinstance(kind, _TEXT):
        return column.isNull() | (column == "")
    if isinstance(kind, _FLOAT):  # NaN is greater than any number here
        return column.isNull() | (F.abs(column) > float(EXACT_INTEGER)) | (column != F.rint(column))
    if isinstance(kind, T.DecimalType) and kind.scale > 0:
        return column.isNull() | (column % 1 != 0)
    return column.isNull()


def _is_wide(name: str, kind: T.DataType) -> Column:
    return try_cast(name, "BIGINT").isNull() if isinstance(kind, T.DecimalType) else F.lit(False)


def _weight(frame: DataFrame, kind: T.DataType) -> tuple[DataFrame, Column, Column]:
    """The frame with any helper column, the weight as a double, and whether it is unusable."""
    column = F.col("weight")
    if isinstance(kind, T.IntegralType):
        return frame, column.cast("double"), (column < 0) | (column.cast("long") > EXACT_INTEGER)
    if isinstance(kind, _FLOAT):
        return frame, column.cast("double"), (column < 0) | (column >= float("inf"))
    frame = frame.withColumn("digits", F.trim(column.cast("string")))
    value = try_cast("digits", "DOUBLE")
    spelt = F.col("digits").rlike(tables.TEXT_WEIGHT.replace("$", r"\z"))
    return frame, value, ~spelt | unusable_weight("digits", value)
