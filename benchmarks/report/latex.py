"""A table as LaTeX that fits the page of an article, which must use the package booktabs."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from itertools import zip_longest

from pylatexenc import latexencode

# The widths are in characters. An article's line holds about 88 in this small type.
SMALL = r"\footnotesize\setlength{\tabcolsep}{3pt}"
PAGE, BETWEEN_COLUMNS = 88, 2
HEADING, CELL = 10, 26

# The library leaves these marks alone. But LaTeX would print the first two as other signs, and
# take the last two, at the start of a line, as part of the line break before them.
_MARKS = {"|": r"\textbar", "`": r"\textasciigrave", "[": "{[}", "*": "{*}"}
_ENCODER = latexencode.UnicodeToLatexEncoder(
    conversion_rules=[
        latexencode.UnicodeToLatexConversionRule(
            latexencode.RULE_DICT, {ord(mark): spelt for mark, spelt in _MARKS.items()}
        ),
        "defaults",
    ],
    unknown_char_warning=False,
)
Column = list[list[str]]  # the lines of each cell, from the heading down


def tables(rows: Sequence[Sequence[str]]) -> str:
    """The first row is the heading, and the first column names the others.

    Columns that do not fit the page go on in another table, which repeats the names.
    """
    names, *columns = (
        [_wrapped(heading, HEADING), *map(_lines, cells)]
        for heading, *cells in zip(*rows, strict=True)
    )
    parts = [[names]]
    for column in columns:
        if len(parts[-1]) > 1 and sum(map(_width, [*parts[-1], column])) > PAGE:
            parts.append([names])
        parts[-1].append(column)
    return "{" + SMALL + "\n" + "\n\\bigskip\n".join(map(_tabular, parts)) + "\\par}\n"


def _lines(cell: str) -> list[str]:
    """A remark in brackets, such as the range over the seeds, goes below its value."""
    value, bracket, remark = cell.partition(" (")
    return _wrapped(value, CELL) + _wrapped(bracket.strip() + remark, CELL)


def _wrapped(text: str, width: int) -> list[str]:
    return textwrap.wrap(text, width, break_long_words=False, break_on_hyphens=False)


def _width(column: Column) -> int:
    return BETWEEN_COLUMNS + max(len(line) for cell in column for line in cell)


def _tabular(columns: list[Column]) -> str:
    head, *body = map(_row, zip(*columns, strict=True))
    opening = r"\noindent\begin{tabular}{l" + "r" * (len(columns) - 1) + "}"
    lines = [opening, r"\toprule", head, r"\midrule", *body, r"\bottomrule", r"\end{tabular}"]
    return "\n".join(lines) + "\n"


def _row(cells: Sequence[list[str]]) -> str:
    lines = zip_longest(*cells, fillvalue="")
    return "\n".join(" & ".join(map(_spelt, line)) + r" \\" for line in lines)


def _spelt(text: str) -> str:
    """Two hyphens, as in a flag, are kept from becoming a dash."""
    return _ENCODER.unicode_to_latex(text).replace("--", "-{}-{}")
