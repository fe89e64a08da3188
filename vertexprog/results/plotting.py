"""The picture of one run."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import Any

import numpy as np

from vertexprog.errors import InputError, SetupError
from vertexprog.runtime.progress import rough

try:
    from matplotlib.backend_bases import FigureCanvasBase
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator
except ImportError:
    raise SetupError("plots need matplotlib. Run: pip install matplotlib") from None

BLUE, ORANGE = "#0072B2", "#D55E00"
BARS = 60
SKEWED = 50  # times the median: a distribution that goes farther gets a logarithmic axis


class Picture(Figure):
    """A figure that a notebook shows even if pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        from io import BytesIO

        self.savefig(buffer := BytesIO(), format="png")
        return buffer.getvalue()


def picture_format(path: str | os.PathLike[str]) -> str:
    suffix = os.path.splitext(path)[1][1:].lower()
    if suffix not in FigureCanvasBase.get_supported_filetypes():
        raise InputError(f"--plot {os.fspath(path)}: end the name in .png, .svg or .pdf")
    return suffix


def plot_history(history: Sequence[dict[str, Any]], title: tuple[str, str]) -> Figure:
    """A panel for each thing that the run recorded, and for a ``distribution`` among its events."""
    growth = [event for event in history if "covered" in event]
    panels: list[tuple[Any, Sequence[dict[str, Any]]]]
    panels = [(_coverage, growth), (_delta, growth)] if growth else []
    for phase, panel in (
        ("bounds", _bounds),
        ("resolved", _resolved),
        ("distribution", _bars),
        ("distances", _distances),
        ("estimates", _estimates),
    ):
        events = [event for event in history if event["phase"] == phase]
        panels += [(panel, events)] if events else []
    figure = Picture(figsize=(max(4.2 * len(panels), 6), 3.6), layout="constrained")
    figure.suptitle(": ".join(title), parse_math=False)
    for at, (draw, shown) in enumerate(panels, 1):
        axes = figure.add_subplot(1, len(panels), at)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.grid(alpha=0.3)
        draw(axes, shown)
    if not panels:
        figure.text(0.5, 0.5, "This run needed no rounds.", ha="center")
    return figure


def _column(events: Sequence[dict[str, Any]], name: str) -> list[float]:
    return [event[name] for event in events]


def _coverage(axes: Any, events: Sequence[dict[str, Any]]) -> None:
    covered = [100 * share for share in _column(events, "covered")]
    axes.plot(_column(events, "round"), covered, ".-", color=BLUE)
    axes.set(xlabel="round", ylabel="vertices covered (%)", ylim=(0, 102))


def _delta(axes: Any, events: Sequence[dict[str, Any]]) -> None:
    deltas = _column(events, "delta")
    if max(deltas) > 1e300:
        axes.set_axis_off()
        axes.text(0.5, 0.5, f"Δ = {max(deltas):g}", ha="center")
        return
    axes.plot(_column(events, "round"), deltas, ".-", drawstyle="steps-pre", color=BLUE)
    wide = min(deltas) > 0 and max(deltas) > 32 * min(deltas)
    axes.set(xlabel="round", ylabel="Δ", yscale="log" if wide else "linear")
    if not wide:
        axes.set_ylim(0, 1.05 * max(deltas) or 1)


def _bounds(axes: Any, events: Sequence[dict[str, Any]]) -> None:
    # The first upper bound can be thousands of times too high, and would flatten the rest.
    events = [e for e in events if e["upper"] <= 3 * events[-1]["upper"]]
    by = "round" if events[-1]["round"] > events[0]["round"] else "sweeps"
    x, lower, upper = (_column(events, name) for name in (by, "lower", "upper"))
    axes.fill_between(x, lower, upper, step="post", color="0.9")
    axes.plot(x, upper, "v-", drawstyle="steps-post", color=ORANGE, label="upper bound")
    axes.plot(x, lower, "^-", drawstyle="steps-post", color=BLUE, label="lower bound")
    axes.set(xlabel=by, ylabel=events[-1].get("of", "diameter"))
    axes.legend(loc="best")


def _resolved(axes: Any, events: Sequence[dict[str, Any]]) -> None:
    shares = [100 * share for share in _column(events, "share")]
    axes.plot(_column(events, "sweeps"), shares, ".-", drawstyle="steps-post", color=BLUE)
    axes.set(xlabel="sweeps", ylabel="vertices done (%)", ylim=(0, 102))


def _bars(axes: Any, events: Sequence[dict[str, Any]]) -> None:
    (start, width, counts), label = events[0]["bins"], events[0]["label"]
    lefts = [start + width * number for number in counts]
    axes.bar(lefts, list(counts.values()), width, align="edge", color=BLUE)
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=width >= 1))
    axes.set(xlabel=label, ylabel="vertices")


def _distances(axes: Any, events: Sequence[dict[str, Any]]) -> None:
    """The share of the pairs at each distance, with the mean and the effective diameter marked."""
    (event,) = events
    distances, pairs = np.array(event["distance"]), np.array(event["pairs"])
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=event["label"] == "hops"))
    if len(pairs):
        positive, most = distances[distances > 0], distances[-1]
        median = distances[np.searchsorted(event["share"], 0.5)]
        if most > SKEWED * median > 0:
            edges = np.geomspace(positive[0], most, BARS + 1)
            distances = np.maximum(distances, positive[0])
            axes.set_xscale("log")
        elif (distances == np.floor(distances)).all():  # each bar gets equally many whole numbers
            width = most // BARS + 1
            edges = width * np.arange(most // width + 2) - 0.5
        else:
            edges = np.linspace(0, most, BARS + 1)
        shares = np.histogram(distances, edges, weights=100 * pairs / pairs.sum())[0]
        axes.stairs(shares, edges, fill=True, color="0.7")
    mean, effective, share = event["mean"], event["effective"], 100 * event["quantile"]
    axes.axvline(mean, color=BLUE, label=f"mean: {rough(mean)}")
    label = f"effective diameter ({share:g} %): {rough(effective)}"
    axes.axvline(effective, color=ORANGE, linestyle="--", label=label)
    axes.set(xlabel=event["label"], ylabel="pairs (%)", ylim=(0, 1.3 * axes.get_ylim()[1]))
    axes.legend(loc="upper right", fontsize="small", framealpha=1)


def _estimates(axes: Any, events: Sequence[dict[str, Any]]) -> None:
    """Both intervals, as the sources grow."""
    sweeps, top = _column(events, "sweeps"), 0.0
    for name, label, color in (("mean", "mean", BLUE), ("effective", "effective diameter", ORANGE)):
        value, lower, upper = np.array(_column(events, name)).T
        axes.fill_between(sweeps, lower, upper, color=color, alpha=0.2, linewidth=0)
        axes.plot(sweeps, value, ".-", markersize=3, color=color, label=label)
        top = max(top, 1.5 * value[-1])
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    axes.set(xlabel="sources", ylabel="estimate and interval", ylim=(0, top or 1))
    axes.legend(loc="lower right", fontsize="small")
