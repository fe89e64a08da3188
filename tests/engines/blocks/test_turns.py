"""A task says nothing while its input arrives, and does not wait for ever."""

import sys
from functools import partial
from operator import methodcaller

import numpy as np
import pyarrow as pa
import pytest

import vertexprog
from tests.platforms import processes
from vertexprog.engines.blocks import building
from vertexprog.engines.blocks.transport import buffers, jobs, task, turns, worker
from vertexprog.engines.blocks.transport.exchange import Exchange


@pytest.mark.parametrize("in_memory", [1, 1 << 25])
def test_scatter_writes_the_same_rows_but_only_after_its_input(monkeypatch, tmp_path, in_memory):
    monkeypatch.setenv("SPARK_LOCAL_DIRS", str(tmp_path))
    monkeypatch.setattr(worker, "prepare", lambda: None)  # this process is no worker
    monkeypatch.setattr(building, "CHUNK", 100)
    monkeypatch.setattr(turns, "IN_MEMORY", in_memory)
    events = []

    def batches():
        for first in range(0, 500, 100):
            ids = np.arange(first, first + 100)
            yield pa.record_batch([ids, ids + 1, ids / 2, ids * 0], names=list("abcd"))
        events.append("end of the input")

    def arcs(made):
        return [(*row[:5], bytes(row[5])) for row in buffers.rows_of(made) if row[1] == "arcs"]

    scatter = partial(building.scatter, 3, np.empty(0, np.int64), False, task.Pass("run", 1, 0))
    made = [events.append("output") or batch for batch in jobs._shipped(scatter)(batches())]
    assert events == ["end of the input", *["output"] * 6]
    assert arcs(made) == arcs(scatter(batches())) and not list(tmp_path.iterdir())


@pytest.mark.parametrize(("stalled", "status"), [("input", 1), ("output", 1), ("nothing", 0)])
def test_a_worker_ends_if_it_waits_too_long_but_may_work_for_longer(stalled, status):
    program = f"""
import time, pyarrow as pa
from vertexprog.engines.blocks.transport import turns
turns.PATIENCE, turns.worker.attempt = 0.5, lambda: 1
made = pa.record_batch([[1]], names=["a"])

def batches():
    time.sleep(300 * {stalled == "input"})
    yield made

def slow(batches):
    time.sleep(1.5 * {not status})
    yield from batches

for batch in turns.taking_turns(slow, batches()):
    time.sleep(300 * {stalled == "output"})
"""
    _, errors = processes.finished([sys.executable, "-c", program], status, timeout=120)
    assert ("Timeout (0:00:01)" in errors) == bool(status)


@pytest.mark.long
@pytest.mark.smoke
def test_a_table_reaches_python_in_batches_of_bounded_size(spark, monkeypatch):
    def sizes(batches):
        for batch in batches:
            yield pa.record_batch([[batch.nbytes]], names=["bytes"])

    def measuring(exchange, *arguments):
        send = methodcaller("send", "large", [np.random.default_rng(0).random(5_000_000)])
        exchange.run(send, ["graph"])
        with monkeypatch.context() as patch:
            patch.setattr(jobs, "_shipped", lambda _: sizes)
            found.extend(row[0] for row in table(exchange, "large", "bytes long").collect())
        return table(exchange, *arguments)

    found, table = [], Exchange.table
    monkeypatch.setattr(Exchange, "table", measuring)
    vertexprog.sssp([(0, 1)], 0, engine="blocks").release()
    assert sum(found) > 34e6 and max(found) < 17 << 20
