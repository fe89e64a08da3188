"""Checkpoints now and then, on real Spark. The simulated schedules lose executors at any point."""

import os

import pytest

import vertexprog
from tests.oracle import rows
from tests.platforms.runs import EDGES, QUOTIENT_SIZE, TRUTH, Crash, answer, watched
from vertexprog.engines.blocks.transport import rollback
from vertexprog.engines.blocks.transport.jobs import Jobs
from vertexprog.spark.internals import rdd_of

pytestmark = pytest.mark.long


@pytest.fixture
def jobs(spark, monkeypatch):
    """The ``Jobs`` of each run, in which no checkpoint falls due by the clock."""
    made, serve = [], Jobs.serve
    monkeypatch.setattr(rollback, "ALWAYS_BELOW", 0)
    monkeypatch.setattr(rollback, "SPACING", 10**6)
    monkeypatch.setattr(
        Jobs, "serve", lambda self, blocks: made.append(self) or serve(self, blocks)
    )
    return made


def test_lost_tables_are_made_again(jobs, tmp_path, monkeypatch):
    def lose(run):
        for table in jobs[-1]._quick._live.values() if run.rounds in (2, 4) else ():
            rdd_of(table.frame).unpersist(True)

    rolled, roll_back = [], rollback.RollingExchange._roll_back
    monkeypatch.setattr(
        rollback.RollingExchange, "_roll_back", lambda self: rolled.append(roll_back(self))
    )
    options = {"engine": "blocks", "blocks": 3, "checkpoint_dir": tmp_path, "delta": 100}
    with watched(lose), vertexprog.sssp(EDGES, EDGES[0][0], **options) as result:
        found = rows(result.distances)
    assert found == sorted((v, TRUTH.between(EDGES[0][0], v)) for v in TRUTH.ids)
    assert len(rolled) == 2 and not os.listdir(tmp_path)


def test_a_run_that_fails_saves_the_stage_that_it_had_put_off(jobs, tmp_path, monkeypatch):
    def crash(run):
        writes.append(len(list(tmp_path.glob("*/*/t*"))))
        return run.activity == "stage 3"

    writes, options = [], {"quotient_size": 20}
    with watched() as rounds:
        expected = vertexprog.cl_diam("mesh:10", engine="local", **options)
    options |= {"engine": "blocks", "checkpoint_dir": tmp_path}
    with watched(crash) as before, pytest.raises(Crash):
        vertexprog.cl_diam("mesh:10", **options)
    assert max(writes) == 2  # the graph, and the first stage
    with watched() as after:
        result = vertexprog.cl_diam("mesh:10", **options)
    assert before + after == rounds and answer(result) == answer(expected)
    assert not os.listdir(tmp_path)


def test_a_stopped_search_goes_on_from_its_last_batch(jobs, tmp_path):
    options = {"engine": "blocks", "quotient_size": QUOTIENT_SIZE, "checkpoint_dir": tmp_path}
    assert vertexprog.diameter(EDGES, max_sweeps=1, **options).stopped == "max_sweeps"
    with watched() as after:
        result = vertexprog.diameter(EDGES, **options)
    TRUTH.check(result)
    assert result.exact and after[0][0].startswith("batch 2") and not os.listdir(tmp_path)
