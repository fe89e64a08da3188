"""A profile: graphs by name, and runs. A list in a run stands for a run with each value."""

from __future__ import annotations

import itertools
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from benchmarks.methods import METHODS
from vertexprog import InputError

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

ROOT = Path(__file__).resolve().parents[1]
Run = dict[str, Any]


@dataclass(frozen=True)
class Profile:
    name: str
    graphs: dict[str, dict[str, Any]]
    runs: list[Run]


def load_profile(name: str) -> Profile:
    path = Path(name) if name.endswith(".toml") else ROOT / f"conf/profiles/{name}.toml"
    try:
        content = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read the profile {name}: {error}") from None
    graphs, runs = content.get("graphs", {}), []
    for number, entry in enumerate(content.get("runs", []), 1):
        choices = [value if isinstance(value, list) else [value] for value in entry.values()]
        for values in itertools.product(*choices):
            run = dict(zip(entry, values, strict=True))
            if "experiment" not in run or run.get("method") not in METHODS:
                raise InputError(
                    f"{path.name}, run {number}: it needs an experiment, and a method among "
                    f"{', '.join(METHODS)}"
                )
            if "graph" in run and run["graph"] not in graphs:
                raise InputError(f"{path.name}, run {number}: there is no graph {run['graph']!r}")
            runs.append(run)
    return Profile(path.stem, graphs, runs)
