"""What a table's cell holds, as words for Markdown and as numbers for CSV."""

from __future__ import annotations

from dataclasses import astuple, dataclass
from typing import Any

import pandas as pd


@dataclass(frozen=True)
class Spread:
    """A measure over several seeds."""

    median: float
    least: float
    most: float


def spread(values: pd.Series) -> Spread | None:
    values = values.dropna()
    return Spread(values.median(), values.min(), values.max()) if len(values) else None


def text(cell: Any, roughly: bool = False) -> str:
    """``roughly`` gives even a large count in three digits."""
    if isinstance(cell, Spread):
        median, least, most = (text(value, roughly) for value in astuple(cell))
        return median if least == most else f"{median} ({least} to {most})"
    if isinstance(cell, str):
        return " ".join(cell.replace("|", "/").split())
    if pd.isna(cell):
        return ""
    if roughly and cell >= 50_000:
        digits, power = f"{cell:.2e}".split("e")
        return f"{digits}e{int(power)}"
    if abs(cell) >= 1000 or cell == int(cell):
        return f"{cell:,.0f}"
    return f"{cell:.7g}" if 1 < cell < 1.005 else f"{cell:.3g}"


def in_numbers(table: pd.DataFrame) -> pd.DataFrame:
    """With three columns for each column of spreads."""
    columns = {}
    for name, column in table.items():
        if not any(isinstance(cell, Spread) for cell in column):
            columns[name] = list(column)
            continue
        columns[name] = [getattr(cell, "median", cell) for cell in column]
        for end in ("least", "most"):
            columns[f"{name}: {end}"] = [getattr(cell, end, None) for cell in column]
    return pd.DataFrame(columns)
