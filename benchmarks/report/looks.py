"""What the figures share. No series is told from another by its colour alone."""

from __future__ import annotations

from typing import Any

from matplotlib.ticker import FuncFormatter, LogFormatter, LogLocator, NullFormatter

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999"]
MARKERS = "osD^vPX*"


def style(index: int) -> dict[str, str]:
    return {"color": COLOURS[index % len(COLOURS)], "marker": MARKERS[index % len(MARKERS)]}


def plain_ticks(axes: Any) -> None:
    """Label each log axis 1, 2, 5, 10 and so on, unless it was given labels.

    Over many decades, or in a narrow panel, only the powers of ten are labelled.
    """
    panels = len(axes.figure.axes)
    for axis, room in ((axes.xaxis, 500 if panels < 3 else 20), (axes.yaxis, 500)):
        if not isinstance(axis.get_major_formatter(), LogFormatter):
            continue
        low, high = sorted(axis.get_view_interval())
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < room * low else (1,)))
        axis.set_major_formatter(FuncFormatter(lambda value, _: short(value)))
        axis.set_minor_formatter(NullFormatter())


def short(value: float) -> str:
    for size, letter in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if value >= size:
            return f"{value / size:g}{letter}"
    return f"{value:g}"
