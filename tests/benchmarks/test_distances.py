"""The harness's runs of ``distances``, on a graph that takes no time."""

import pandas as pd
import pytest

from benchmarks.cli import main
from vertexprog.search.distances import estimator

PROFILE = """
[graphs]
tail = { shape = "long-tail", vertices = 800 }

[[runs]]
experiment = "coverage"
method = "coverage"
graph = "tail"
seeds = 10

[[runs]]
experiment = "distances"
label = "reference"
job = "reference"
method = "distances"
graph = "tail"
engine = "local"
tolerance = 0
unweighted = true

[[runs]]
experiment = "distances"
label = "igraph"
method = "igraph_mean"
graph = "tail"
"""


def tables(folder):
    (folder / "p.toml").write_text(PROFILE)
    assert main([str(folder / "p.toml"), "--records", str(folder / "r.jsonl")]) == 0
    return [pd.read_csv(folder / f"r-plots/{name}.csv") for name in ("coverage", "distances")]


def test_the_tables_have_the_coverage_and_each_rivals_error(tmp_path):
    coverage, rivals = tables(tmp_path)
    assert coverage.iloc[-1][["tolerance", "seeds", "mean held (%)"]].tolist() == [0.05, 10, 100]
    assert rivals["mean: error (%)"].iloc[-1] == pytest.approx(0)


def test_the_coverage_shows_intervals_that_are_too_narrow(tmp_path, monkeypatch):
    monkeypatch.setattr(estimator, "WEALTH", 0.9)
    assert tables(tmp_path)[0]["mean held (%)"].max() < 50
