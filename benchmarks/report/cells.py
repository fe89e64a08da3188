"""What a table's cell holds, as words for Markdown and as numbers for CSV."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import astuple, dataclass
from typing import Any

import numpy as np
import pandas as pd

from vertexprog.io.spelling import FORMULA

LARGE = 50_000
MARKUP = re.compile(r"[\\`*\[<&|~$]|\b_|_\b")  # an underscore inside a word is plain text


@dataclass(frozen=True)
class Spread:
    """A measure over several seeds."""

    median: float
    least: float
    most: float


def spread(values: pd.Series) -> Spread | None:
    values = values.dropna()
    return Spread(values.median(), values.min(), values.max()) if len(values) else None


def with_range(spreads: Iterable[Spread | None]) -> tuple[Any, Any]:
    """The medians, and the lengths of their error bars."""
    rows = [astuple(one) if one else (np.nan,) * 3 for one in spreads]
    median, least, most = np.array(rows, float).T
    return median, [median - least, most - median]


def text(cell: Any, roughly: bool = False) -> str:
    """``roughly`` gives even a large count in three digits."""
    if isinstance(cell, Spread):
        roughly = roughly and cell.least >= LARGE  # so that one cell has one notation
        median, least, most = (text(value, roughly) for value in astuple(cell))
        return median if least == most else f"{median} ({least} to {most})"
    if isinstance(cell, str):
        return " ".join(cell.split())
    if pd.isna(cell):
        return ""
    if roughly and cell >= LARGE:
        digits, power = f"{cell:.2e}".split("e")
        return f"{digits}e{int(power)}"
    if abs(cell) >= 1000 or cell == int(cell):
        return f"{cell:,.0f}"
    return f"{cell:.7g}" if 1 < cell < 1.005 else f"{cell:.3g}"


def in_markdown(row: Iterable[str]) -> str:
    return "| " + " | ".join(MARKUP.sub(r"\\\g<0>", cell) for cell in row) + " |"


def in_numbers(table: pd.DataFrame) -> pd.DataFrame:
    """With three columns for each column of spreads, and no text that would run as a formula."""
    columns = {}
    for name, column in table.items():
        if not any(isinstance(cell, Spread) for cell in column):
            columns[name] = list(column)
            continue
        columns[name] = [getattr(cell, "median", cell) for cell in column]
        for end in ("least", "most"):
            columns[f"{name}: {end}"] = [getattr(cell, end, None) for cell in column]
    return pd.DataFrame(columns).replace(rf"^(?![+-][\d.]+$)({FORMULA})", r"'\1", regex=True)
