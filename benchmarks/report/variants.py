"""Telling apart the runs of a graph that differ in more than their seed, so none are pooled."""

from __future__ import annotations

import json
from collections.abc import Collection, Sequence
from typing import Any

import pandas as pd

# These change nothing that a finished run has measured.
NEUTRAL = {
    "experiment",
    "graph",
    "label",
    "seed",
    "limit",
    "targets",
    "unit",
    "timed_in",
    "recheck",
}


def told_apart(runs: pd.DataFrame, axes: Collection[str]) -> pd.DataFrame:
    """The runs, with their ``variant`` also in their ``graph`` and ``title``.

    The section itself tells them apart by its ``axes``. Δ-stepping is compared only with itself.
    """
    variant = pd.Series("", runs.index, dtype=object)
    for _, family in runs.groupby([runs.graph, runs.method == "delta_stepping"]):
        variant[family.index] = _named(list(family.run), {*NEUTRAL, *axes})
    named = {name: runs[name] + variant for name in ("graph", "title")}
    return runs.assign(**named, variant=variant, plain_title=runs.title)


def _named(runs: Sequence[dict[str, Any]], ignored: set[str]) -> list[str]:
    keys = sorted({key for run in runs for key in run} - ignored)
    varying = [key for key in keys if any(run.get(key) != runs[0].get(key) for run in runs)]

    def name(run: dict[str, Any]) -> str:
        values = ", ".join(f"{key} = {_shown(run[key])}" for key in varying if key in run)
        return (f", {run['label']}" if "label" in run else "") + f": {values}" * bool(values)

    return list(map(name, runs))


def _shown(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value)
