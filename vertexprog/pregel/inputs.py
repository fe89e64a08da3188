"""The tables that a user hands to a vertex program: reading them once, and checking them.

A join would silently drop, repeat or merge the rows that these checks find.
"""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from vertexprog.errors import InputError
from vertexprog.pregel.columns import OWN, TEXT, Spelling, most_bytes, quoted
from vertexprog.pregel.program import (
    ACTIVE,
    AGGREGATED,
    DEGREE,
    MESSAGE,
    SUPERSTEP,
    check_expression,
)
from vertexprog.pregel.reads import blaming, resolved
from vertexprog.pregel.tables import is_small
from vertexprog.pregel.trees import names
from vertexprog.runtime import checks
from vertexprog.spark.scope import untuned
from vertexprog.spark.session import is_spark_frame
from vertexprog.spark.workspace import Workspace

if TYPE_CHECKING:
    from pyspark.sql import Column, DataFrame

ENGINES = ("graphframes", "sql")
WITHOUT_JAR = "engine='sql'"
UNKNOWN_ENDS = ("error", "drop", "add")
INTEGERS = ("tinyint", "smallint", "int", "bigint")  # each holds all values of those before it


def check_choices(engine: str, unknown_ends: str) -> None:
    choices = (("engine", engine, ENGINES), ("unknown_ends", unknown_ends, UNKNOWN_ENDS))
    for name, value, known in choices:
        if value not in known:
            raise InputError(f"{name} must be one of {', '.join(known)}, not {value!r}")


def tables_of(vertices: Any, edges: Any, directed: Any) -> tuple[DataFrame, DataFrame, bool]:
    """The two tables, and whether the edges are arcs. Those of a GraphFrame are by default."""
    if is_graph_frame := edges is None and not is_spark_frame(vertices):
        vertices, edges = (getattr(vertices, name, vertices) for name in ("vertices", "edges"))
    for name, table in (("vertices", vertices), ("edges", edges)):
        if not is_spark_frame(table):
            kind = type(table)
            shown = f"{kind.__module__.partition('.')[0]}.{kind.__name__}".removeprefix("builtins.")
            raise InputError(
                f"the {name} must be a Spark DataFrame, not {shown}. Give two Spark DataFrames, "
                "or one GraphFrame"
            )
    directed = is_graph_frame if directed is None else checks.switch("directed", directed)
    return vertices, edges, directed


def check_columns(name: str, table: DataFrame, also_allowed: str = "") -> None:
    """``name`` says whether these are the vertices or the edges."""
    spelling, columns = Spelling(table.sparkSession), table.columns
    for wanted in ["id"] if name == "vertices" else ["src", "dst"]:
        if spelling.find(wanted, columns) is None:
            raise InputError(f"the {name} have no column {wanted!r}, only {columns}")
    reserved = {ACTIVE, AGGREGATED, MESSAGE, SUPERSTEP} - {also_allowed}
    for at, column in enumerate(columns):
        if (twin := spelling.find(column, columns[:at])) is not None:
            raise InputError(f"the {name} have two columns of one name: {twin!r} and {column!r}")
        clash = spelling.find(column, reserved) if name == "vertices" else None
        if clash or column.startswith(OWN):
            raise InputError(
                f"the {name} have a column {column!r}, which clashes with the reserved name "
                f"{clash or OWN!r}. Rename it"
            )


def _needs_degrees(vertices: DataFrame, initial: Mapping[str, Column]) -> bool:
    spark = vertices.sparkSession
    named = any(names(spark, value, DEGREE) for value in initial.values())
    return named and Spelling(spark).find(DEGREE, vertices.columns) is None


def with_initial(
    vertices: DataFrame, initial: Mapping[str, Column], superstep: int, arcs: DataFrame
) -> DataFrame:
    """The vertices with a program's first values."""
    from pyspark.sql import functions as F

    if not initial:
        return vertices
    spelling = Spelling(vertices.sparkSession)
    if name := spelling.find("id", initial) or spelling.find(ACTIVE, initial):
        raise InputError(f"a program's initial cannot set {name!r}")
    named = {spelling.find(name, vertices.columns) or name: v for name, v in initial.items()}
    first, added = vertices.selectExpr("*", f"{superstep} AS {SUPERSTEP}"), [SUPERSTEP]
    if _needs_degrees(vertices, initial):
        degrees = arcs.groupBy("src").count().toDF(OWN, DEGREE)
        first = first.join(degrees, F.col("id") == F.col(OWN), "left").drop(OWN)
        first = first.withColumn(DEGREE, F.coalesce(DEGREE, F.lit(0)))
        added += [DEGREE] * (spelling.find(DEGREE, initial) is None)
    with blaming("initial"):
        first = resolved(first.withColumns(named)).drop(*added)
    check_columns("vertices", first, also_allowed=ACTIVE)
    return first


def read_graph(
    workspace: Workspace,
    vertices: DataFrame,
    edges: DataFrame,
    initial: Mapping[str, Column],
    active: Column | None,
    directed: bool,
    unknown_ends: str,
    read_again: bool,
) -> tuple[DataFrame, DataFrame, int]:
    """The vertices, the arcs, and the greater count of vertices or of pairs of arcs.

    The tables can be read until ``workspace.loaded``.

    The user's queries run once, under the user's settings. A plain scan of files is not copied
    for that, unless the caller will ``read_again`` what it gets.
    """
    from pyspark.sql import functions as F

    def started(table: DataFrame, edges: DataFrame) -> DataFrame:
        table = with_initial(table, initial, 0, edges if directed else _both_ways(edges))
        with blaming("active"):
            first = F.lit(True) if active is None else F.when(active, True).otherwise(False)
            table = table.selectExpr("*", f"0 AS {SUPERSTEP}").withColumn(ACTIVE, first)
            return resolved(table).drop(SUPERSTEP)

    if active is not None:
        active = F.col(active) if isinstance(active, str) else active
        check_expression("active", active)
    check_columns("vertices", vertices)
    check_columns("edges", edges)
    later = unknown_ends == "add" or _needs_degrees(vertices, initial)  # the edges come first
    plain = not (read_again or later or _other_types(vertices, edges)) and unknown_ends == "error"
    read = workspace.read_once if plain else workspace.keep
    with untuned(workspace.spark):
        vertices = read(workspace.adopt(vertices if later else started(vertices, edges)))
        edges = with_ends_as_ids(vertices, read(workspace.adopt(edges)))
        if unknown_ends == "add":
            more = _ends(edges).distinct().where("id IS NOT NULL").join(vertices, "id", "anti")
            vertices = vertices.unionByName(more, allowMissingColumns=True)
        elif unknown_ends == "drop":
            ids = vertices.selectExpr(f"id AS {OWN}")
            for end in ("src", "dst"):
                edges = edges.join(ids, F.col(end) == F.col(OWN), "semi")
            edges = read(edges)
        vertices = read(started(vertices, edges)) if later else vertices
        rows = max(vertices.count(), edges.count() // (2 if directed else 1))
    return vertices, edges if directed else _both_ways(edges), rows


def _both_ways(edges: DataFrame) -> DataFrame:
    """Both arcs of an edge come from one read of it. A loop is one arc."""
    key = Spelling(edges.sparkSession).key
    turned = {"src": f"IF({OWN}, dst, src)", "dst": f"IF({OWN}, src, dst)"}
    columns = (f"{turned.get(key(name), quoted(name))} AS {quoted(name)}" for name in edges.columns)
    ways = f"explode(IF(src <=> dst, array(false), array(false, true))) AS {OWN}"
    return edges.selectExpr("*", ways).selectExpr(*columns)


def _type_of(table: DataFrame, column: str) -> str:
    return table.select(column).schema[0].dataType.simpleString()


def _other_types(vertices: DataFrame, edges: DataFrame) -> dict[str, str]:
    """Each end whose type is not that of the ids, and its type."""
    kind, ends = _type_of(vertices, "id"), {end: _type_of(edges, end) for end in ("src", "dst")}
    return {end: other for end, other in ends.items() if other != kind}


def with_ends_as_ids(vertices: DataFrame, edges: DataFrame) -> DataFrame:
    """The edges, with ends of the ids' type, if no two ids or ends become one by that."""
    from pyspark.sql import functions as F

    kind, spelling = _type_of(vertices, "id"), Spelling(edges.sparkSession)
    for end, other in _other_types(vertices, edges).items():
        if fault := _conversion_fault(vertices, edges, end, kind, other):
            raise InputError(
                f"the vertices' id is of type {kind}, and the edges' {end} of type {other}, "
                f"{fault}. Cast them to one type"
            )
        name = spelling.find(end, edges.columns) or end
        edges = edges.withColumn(name, F.col(end).cast(vertices.select("id").schema[0].dataType))
    return edges


def _conversion_fault(
    vertices: DataFrame, edges: DataFrame, end: str, kind: str, other: str
) -> str | None:
    from pyspark.errors import AnalysisException, ParseException

    if kind in INTEGERS and other in INTEGERS[: INTEGERS.index(kind)]:
        return None
    # An id that the other type cannot hold at all does no harm, since no end can name it.
    changed = f"NOT try_cast(try_cast(id AS {other}) AS {kind}) <=> id"
    with suppress(AnalysisException, ParseException):
        ids = vertices.where(f"try_cast(id AS {other}) IS NOT NULL AND {changed}")
        if found := ids.select("id").head(1):
            return f"which cannot tell the id {found[0][0]!r} from others"
        ends = edges.where(f"NOT try_cast(try_cast({end} AS {kind}) AS {other}) <=> {end}")
        if found := ends.select(end).head(1):
            return f"and the end {found[0][0]!r} is no {kind}"
        return None
    return "which cannot be compared"


def _ends(edges: DataFrame) -> DataFrame:
    return edges.selectExpr("explode(array(src, dst)) AS id")


def check_ids(vertices: DataFrame, arcs: DataFrame, symmetric: bool = False) -> None:
    """Each id must be there once, and each end must be an id."""
    ids = vertices.selectExpr("id AS id")
    kind = ids.schema[0].dataType
    longest = "coalesce(max(octet_length(id)), 0)" if kind.typeName() in TEXT else "0"
    fault = "max(IF(count > 1 OR id IS NULL, struct(count, id), NULL))"
    repeats = ids.groupBy("id").count().selectExpr(fault, "count(*)", longest)
    repeated, rows, text = repeats.collect()[0]
    if repeated:
        count, vertex = repeated
        how = "is null" if vertex is None else f"{vertex!r} is in {count} rows"
        raise InputError(f"a vertex id {how}")
    ends = arcs.selectExpr("src AS id") if symmetric else _ends(arcs)
    if is_small(rows, most_bytes(kind, text)):
        strays = ends.join(ids.hint("broadcast"), "id", "anti")
    else:
        strays = ends.distinct().join(ids, "id", "anti")
    if stray := strays.selectExpr("max(struct(id))").collect()[0][0]:
        if stray.id is None:
            raise InputError("an edge has a null end. unknown_ends='drop' leaves such edges out")
        raise InputError(
            f"an edge ends at {stray.id!r}, which is not among the vertices. unknown_ends='drop' "
            "leaves such edges out, and unknown_ends='add' adds the vertices"
        )
