"""The real protocol and task code under seeded schedules, with no JVM. See scheduler.py."""

from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest

from tests.engines.blocks.simulated import schedules
from tests.engines.blocks.simulated.jobs import Input, Jobs
from tests.engines.blocks.simulated.scheduler import FAULTS, LOSSES, Scheduler
from tests.engines.blocks.simulated.schedules import SAMPLING, graph, run_schedules
from vertexprog.engines.blocks.engine import BlocksEngine
from vertexprog.engines.blocks.transport import exchange, rollback, task
from vertexprog.runtime.run import Run
from vertexprog.spark import recovery
from vertexprog.spark.failures import LostData

SCHEDULES = 400


@pytest.mark.parametrize("half", [0, 1])
def test_every_schedule_ends_right_or_says_what_was_lost(tmp_path, half):
    totals = run_schedules(range(half, SCHEDULES, 2), tmp_path)
    assert all(totals[fault] > 10 for fault in (*FAULTS, *LOSSES))
    assert totals["rollback"] > 3 and totals["hub"] > 10 and totals["meeting"] > 3
    assert totals["leap"] > 5 and totals["recovered with no folder"] > 10
    assert totals["right"] > 3 * totals["lost"] > 0


def test_losses_in_each_read_of_the_input_are_not_taken_for_a_change(tmp_path):
    assert run_schedules([1754], tmp_path, schedules.QUESTIONS + SAMPLING)["right"] == 1


@pytest.fixture
def calm(tmp_path, monkeypatch):
    """A scheduler that has a checkpoint folder, and no faults as yet."""
    monkeypatch.setenv("SPARK_LOCAL_DIRS", str(tmp_path))  # the scheduler will change it
    scheduler = Scheduler(0, tmp_path).calmed()
    scheduler.durable, scheduler.rolls_back = False, True
    return scheduler


def test_after_a_loss_while_loading_the_input_is_read_into_the_folder(calm):
    edges, truth = graph(0)
    calm.rates["executor"] = 1
    del calm.executors[1:]  # so that each loss takes all that is not in the folder
    assert BlocksEngine(Input(edges, calm), Jobs(calm), 2, 2, Run()).stats.nodes == len(truth.ids)


def send_a_number(kind, block):
    block.send(kind, [np.array([block.number])])


def read_both(block):
    return [block.get(kind)[0].tolist() for kind in ("second", "third")]


def test_a_loss_during_a_rollback_lets_no_two_passes_share_a_number(calm, monkeypatch):
    """Their buffers would then share numbers too, and a reader would take one for a repeat."""
    monkeypatch.setattr(rollback.RollingExchange, "_is_due", lambda *_: False)
    passes = BlocksEngine(Input(graph(0)[0], calm), Jobs(calm), 2, 2, Run())._exchange
    for kind in ("first", "second"):
        passes.run(partial(send_a_number, kind), ["graph"])
    read, losses = calm.read, ["while saving", "while the first pass is repeated"]

    def losing(table):
        if losses:
            raise LostData(losses.pop(0))
        return read(table)

    monkeypatch.setattr(calm, "read", losing)
    passes.secure()
    passes.run(partial(send_a_number, "third"), ["graph"])
    found = passes.run(read_both, reads=["second", "third"]).reports
    assert not losses and found == [(0, [[0], [0]]), (1, [[1], [1]])]


def test_so_does_every_schedule_that_samples_distances(tmp_path):
    totals = run_schedules(range(60), tmp_path, SAMPLING)
    assert all(totals[fault] > 10 for fault in FAULTS)
    assert totals["right"] > 3 * totals["lost"] > 0


@pytest.mark.parametrize("folder", [False, True])
def test_twins_that_both_count_as_first_attempts_cost_one_recovery(tmp_path, monkeypatch, folder):
    def restaging(seed, disks):
        scheduler = Scheduler(seed, disks).calmed()
        scheduler.rates |= {"twin": 1, "restaged": 1, "move": 0.5}
        scheduler.durable, scheduler.rolls_back, scheduler.has_folder = False, folder, folder
        return scheduler

    monkeypatch.setattr(schedules, "Scheduler", restaging)
    ends = [run_schedules([seed], tmp_path) for seed in range(6)]
    assert all(end["right"] for end in ends)
    assert max(end["rollback"] + end["recovered with no folder"] for end in ends) == 1


def committing_each_attempt(monkeypatch):
    """The second attempt of a pass uses up the messages that the first has sent."""
    commit = exchange.Exchange._commit

    def early(self, turns, takes):
        whole = commit(exchange.Exchange(None), turns, takes)  # for its reports and replies
        for table in sorted({turn.table for turn in turns.values()}, key=lambda t: int(t[1:])):
            commit(self, {b: turn for b, turn in turns.items() if turn.table == table}, takes)
        return whole

    monkeypatch.setattr(exchange.Exchange, "_commit", early)


def taking_absence_for_no_messages(monkeypatch):
    def unchecked(block, arrived, due):
        by_kind = {}
        for buffer in sorted(arrived, key=lambda buffer: buffer.number):
            by_kind.setdefault(buffer.kind, []).append(buffer.data)
        return by_kind

    monkeypatch.setattr(task, "_checked", unchecked)


def believing_any_attempt(monkeypatch):
    """No stage runs again here, since that would excuse the new start which this fault causes."""
    close, happens = task.Outbox.close, Scheduler.happens
    monkeypatch.setattr(Scheduler, "happens", lambda s, f: f != "restaged" and happens(s, f))
    monkeypatch.setattr(task.Outbox, "close", lambda self, doubtful=False: close(self))


def never_starting_again(monkeypatch):
    monkeypatch.setattr(recovery, "RESTARTS", 0)


@pytest.mark.parametrize(
    "fault",
    [
        committing_each_attempt,
        taking_absence_for_no_messages,
        believing_any_attempt,
        never_starting_again,
    ],
)
def test_the_schedules_find_a_fault_in_the_protocol(tmp_path, monkeypatch, fault):
    fault(monkeypatch)
    with pytest.raises(AssertionError, match="went wrong"):
        run_schedules(range(SCHEDULES), tmp_path)


@pytest.mark.parametrize("cost, spacing", [(0.1, 60), (20, 200)])
def test_checkpoints_are_spaced_by_their_cost(calm, monkeypatch, cost, spacing):
    clock, saved = SimpleNamespace(now=0.0), []
    monkeypatch.setattr(rollback, "time", SimpleNamespace(monotonic=lambda: clock.now))
    monkeypatch.setattr(rollback, "ALWAYS_BELOW", 0)
    passes = BlocksEngine(Input(graph(0)[0], calm), Jobs(calm), 2, 2, Run())._exchange

    def save(*_):
        saved.append(clock.now)
        clock.now += cost

    for wait in (0, spacing - 1, 2):
        clock.now += wait
        passes.offer(save)
    assert saved == pytest.approx([0, cost + spacing + 1])
