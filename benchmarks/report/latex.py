"""A table as LaTeX, for a document that uses the package booktabs."""

from __future__ import annotations

from collections.abc import Sequence

_SPELT = str.maketrans(
    {
        **{mark: "\\" + mark for mark in "&%$#_{}"},
        **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
        **{"<": r"\textless{}", ">": r"\textgreater{}", "[": "{[}", "*": "{*}"},
        **{"Δ": r"$\Delta$", "τ": r"$\tau$"},
    }
)


def tabular(rows: Sequence[Sequence[str]]) -> str:
    """The first row is the heading, and the first column names the others."""
    head, *body = (" & ".join(cell.translate(_SPELT) for cell in row) + r" \\" for row in rows)
    opening = r"\begin{tabular}{l" + "r" * (len(rows[0]) - 1) + "}"
    lines = [opening, r"\toprule", head, r"\midrule", *body, r"\bottomrule", r"\end{tabular}"]
    return "\n".join(lines) + "\n"
