"""Over Spark Connect, a late round costs what an early one does, and old tables do not pile up."""

import json
import sys

import pyspark
import pytest

from tests.platforms import processes
from vertexprog.spark.collector import MOST_FORGOTTEN


@pytest.mark.skipif(pyspark.__version__ < "4", reason="its client keeps no tables on executors")
@pytest.mark.parametrize("engine", ["blocks", "sql"])
@pytest.mark.parametrize("hops", [pytest.param(300, marks=pytest.mark.cluster)])
def test_rounds_cost_the_same_and_storage_stays_flat(connect_port, engine, hops):
    command = [sys.executable, "-m", "tests.platforms.many_rounds"]
    command += [f"sc://127.0.0.1:{connect_port}", engine, hops]
    costs = json.loads(processes.finished(command, cwd=processes.PROJECT, timeout=900)[0])
    print(costs)
    early, late = costs[1:3], costs[3:]  # the first ten rounds include the loading
    assert len(costs) >= hops // 10
    for measure in ("stages", "tasks", "lineage"):
        assert max(ten[measure] for ten in late) <= 1.2 * max(ten[measure] for ten in early)
    assert max(ten["tables"] for ten in costs) <= 2 * MOST_FORGOTTEN, costs
