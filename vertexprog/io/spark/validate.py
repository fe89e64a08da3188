"""From the columns of a DataFrame to sound edges, by the ``Rules`` that ``io.validate`` follows.

The columns are ``src``, ``dst`` and, where the rules have them, ``weight`` and ``stated_way``.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F
from pyspark.sql import types as T

from vertexprog.graph.checksums import CHECKSUM
from vertexprog.io import spelling
from vertexprog.io.direction_column import BACKWARD, BOTH, FORWARD, UNKNOWN
from vertexprog.io.limits import EXACT_INTEGER
from vertexprog.io.row_rules import Rules

ENDS = ("src", "dst")
TEXT = (T.StringType, T.CharType, T.VarcharType)
_FLOAT = (T.FloatType, T.DoubleType)


def roles_of(rules: Rules) -> list[str]:
    return [*ENDS, *["weight"] * rules.weighted, *["stated_way"] * bool(rules.ways)]


def try_cast(name: str, kind: str) -> Column:
    """Null where the cast fails, whatever the ANSI mode."""
    return F.expr(f"try_cast({name} AS {kind})")


def matching(text: Column, pattern: str) -> Column:
    """As in Arrow, $ is the very end of the text."""
    return text.rlike("(?d)" + pattern.replace("$", r"\z"))


def trimmed(text: Column) -> Column:
    return F.btrim(text, F.lit(spelling.PADDING))


def checked(frame: DataFrame, kinds: Mapping[str, T.DataType], rules: Rules) -> DataFrame:
    """The frame with each weight's ``value``, each row's ``way``, and whether it is ``bad``.

    ``no_src`` and ``no_dst`` say that an end is missing, where the user allows that.
    """
    allowed = rules.options.missing_end == "no-edge"
    gaps = {f"no_{end}": _is_missing(end, kinds[end]) if allowed else F.lit(False) for end in ENDS}
    frame, value, bad = frame.withColumns(gaps), F.lit(1.0), F.lit(False)
    if rules.weighted:
        frame, value, bad = _weight(frame, kinds["weight"], rules)
        lone = F.col("no_src") | F.col("no_dst")
        value, bad = F.when(lone, 1.0).otherwise(F.abs(value)), ~lone & bad
    for end in ENDS:
        bad |= ~F.col(f"no_{end}") & bad_id(end, kinds[end])
    way = F.lit(BOTH)
    if rules.ways:
        word, way = (
            F.coalesce(F.lower(F.trim(F.col("stated_way").cast("string"))), F.lit("")),
            F.lit(UNKNOWN),
        )
        for known_way in set(rules.ways.vocabulary.values()):
            words = [known for known, own in rules.ways.vocabulary.items() if own == known_way]
            way = F.when(word.isin(words), known_way).otherwise(way)
        doubted = [FORWARD, BACKWARD] if rules.ways.name and rules.awaits_arcs else []
        bad |= way.isin(UNKNOWN, *doubted)
    return frame.withColumns({"value": value, "way": way, "bad": F.coalesce(bad, F.lit(True))})


def is_kept() -> Column:
    return ~(F.col("no_src") & F.col("no_dst"))


def is_one_way() -> Column:
    return is_kept() & F.col("way").isin(FORWARD, BACKWARD)


def settled(rules: Rules, kept: int, one_way: int) -> tuple[Rules, int]:
    """The rules once the rows have been counted, and the number of records that they give."""
    rules = rules.orienting() if one_way and rules.awaits_arcs else rules
    return rules, 2 * kept - one_way if rules.oriented else kept


def edges_of(frame: DataFrame, ids: Callable[[str], Column], rules: Rules) -> DataFrame:
    """``src, dst, weight, checksum`` of a ``checked`` frame. ``ids`` gives an end its type."""
    src, dst = (F.when(F.col(f"no_{a}"), ids(b)).otherwise(ids(a)) for a, b in (ENDS, ENDS[::-1]))
    frame = frame.where(is_kept()).select(
        src.alias("src"), dst.alias("dst"), "value", "way", CHECKSUM
    )
    if not rules.oriented:
        return frame.selectExpr("src", "dst", "value AS weight", CHECKSUM)
    turns = f"explode(IF(way = {BOTH}, array(false, true), array(way = {BACKWARD}))) AS turned"
    return frame.selectExpr("*", turns).selectExpr(
        "IF(turned, dst, src) AS src",
        "IF(turned, src, dst) AS dst",
        "value AS weight",
        f"IF(turned AND way = {BOTH}, 0L, {CHECKSUM}) AS {CHECKSUM}",
    )


def _is_missing(name: str, kind: T.DataType) -> Column:
    column = F.col(name)
    if isinstance(kind, TEXT):
        return column.isNull() | matching(trimmed(column), f"^$|{spelling.MISSING}")
    return column.isNull() | F.isnan(column) if isinstance(kind, _FLOAT) else column.isNull()


def bad_id(name: str, kind: T.DataType) -> Column:
    column = F.col(name)
    if isinstance(kind, TEXT):
        return column.isNull() | (column == "")
    if isinstance(kind, _FLOAT):  # NaN is greater than any number here
        return column.isNull() | (F.abs(column) > float(EXACT_INTEGER)) | (column != F.rint(column))
    if isinstance(kind, T.DecimalType) and kind.scale > 0:
        return column.isNull() | (column % 1 != 0)
    return column.isNull()


def spelt_integer(name: str, rules: Rules) -> Column:
    """The integer that an id in a text file spells, or null."""
    text, value = F.col(name), try_cast(name, "DOUBLE")
    whole = matching(text, "(?i)" * (rules.options.ids == "numbers") + spelling.WHOLE)
    exact = (F.abs(value) < float(EXACT_INTEGER)) & (value == F.rint(value))
    plain = F.when(matching(text, f"^{spelling.INTEGER}$"), try_cast(name, "BIGINT"))
    return plain.when(whole, F.when(exact, value.cast("long")))


def _weight(frame: DataFrame, kind: T.DataType, rules: Rules) -> tuple[DataFrame, Column, Column]:
    """The frame with any helper column, the weight as a double, and whether it is unusable."""
    column = F.col("weight")
    if isinstance(kind, T.IntegralType):
        return frame, column.cast("double"), (column < 0) | (column.cast("long") > EXACT_INTEGER)
    if isinstance(kind, _FLOAT):
        return frame, column.cast("double"), (column < 0) | (column >= float("inf"))
    decimal, thousands = (rules.decimal, rules.thousands) if isinstance(kind, TEXT) else (".", "")
    digits = text = trimmed(column.cast("string"))
    if thousands:
        digits = F.regexp_replace(digits, spelling.gap_pattern(thousands), "")
    frame = frame.withColumn("digits", F.translate(digits, ",", ".") if decimal == "," else digits)
    value = try_cast("digits", "DOUBLE")
    inexact = matching(F.col("digits"), r"^\+?[0-9]+$") & F.coalesce(
        try_cast("digits", "BIGINT") > EXACT_INTEGER, F.lit(True)
    )
    out_of_range = (value < 0) | (value == float("inf")) | ((value >= EXACT_INTEGER) & inexact)
    return frame, value, ~matching(text, spelling.number_pattern(decimal, thousands)) | out_of_range
