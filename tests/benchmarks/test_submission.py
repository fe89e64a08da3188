"""Time limits and checkpoints on a session that the runs share, as under spark-submit."""

import signal
import socket
import threading
import time

import pytest

import vertexprog
from benchmarks import methods
from benchmarks.attempts import Attempts
from benchmarks.cluster import ClusterSize
from benchmarks.contents import Contents
from benchmarks.profile import Profile
from benchmarks.records import Records
from benchmarks.runner import Runner
from benchmarks.submission import Submission
from benchmarks.time_limit import within
from tests.platforms.runs import EDGES, QUOTIENT_SIZE, watched, write_edges
from vertexprog.spark.filesystems import LocalFileSystem

RUN = {"experiment": "sizes", "method": "cl_diam", "graph": "g", "engine": "blocks"}
RUN |= {"quotient_size": QUOTIENT_SIZE, "limit": 300, "checkpoints": True}
SIXTEEN = ClusterSize(16, 64, 16)


@pytest.fixture
def submit(spark, tmp_path, monkeypatch):
    """Makes runs as a new submission would, and returns the last one's record."""
    monkeypatch.setattr(Submission, "_warm_up", lambda *_: None)
    write_edges(tmp_path / "g.txt")
    graphs = {"g": {"file": "g.txt"}, "long": {"spec": "mesh:200"}}

    def run_all(*runs):
        records = Records(tmp_path / "r.jsonl")
        submission = Submission(f"file:{tmp_path}/checkpoints", tmp_path / "unfinished")
        profile = Profile("p", graphs, list(runs))
        Runner(profile, records, tmp_path, tmp_path, Contents(tmp_path), submission).run_all(runs)
        return next(record for record in records.latest() if record["run"] == runs[-1])

    return run_all


def nothing_is_left(folder):
    return not list(folder.glob("checkpoints/*")) and not (folder / "unfinished").exists()


@pytest.mark.long
def test_a_stopped_run_resumes_and_has_the_time_of_both_attempts(submit, tmp_path):
    start = time.perf_counter()
    with watched(crash_at=lambda run: run.journal and run.saved and run.rounds):
        assert submit(RUN)["status"] == "failed"
    first, start = time.perf_counter() - start, time.perf_counter()
    with watched() as rounds:
        record = submit(RUN)
    second, result = time.perf_counter() - start, record["result"]
    expected = vertexprog.cl_diam(EDGES, quotient_size=QUOTIENT_SIZE, engine="local")
    assert (result["upper"], result["rounds"]) == (expected.upper, expected.rounds)
    assert len(rounds) < expected.rounds and result["attempts"] == 2
    assert second < result["seconds"] < first + second
    assert record["cluster"] == {"executors": 0, "cores": 2, "hosts": 1}
    assert nothing_is_left(tmp_path)


@pytest.mark.long
def test_a_run_ends_at_its_limit_and_the_session_serves_the_next(submit, spark, tmp_path):
    slow = {"experiment": "times", "method": "delta_stepping", "graph": "long", "engine": "blocks"}
    slow |= {"delta_in_means": 0.01, "limit": 8, "checkpoints": True}
    assert submit(slow)["status"] == "timeout" and nothing_is_left(tmp_path)
    assert submit({**RUN, "checkpoints": False})["status"] == "ok"


def test_a_scaling_run_needs_the_executors_that_it_names(submit, monkeypatch):
    monkeypatch.setattr(Submission, "asks_for", lambda *_: True)
    record = submit({**RUN, "executors": 16})
    assert record["result"] == {"reason": "it needs 16 executors, and 0 are running"}


def test_the_reason_of_a_failure_names_no_host(submit, tmp_path, monkeypatch):
    def broken(graph, checkpoint_dir, **options):
        raise OSError(f"lost {socket.gethostname()}.example.org and node7, in {checkpoint_dir}")

    monkeypatch.setitem(methods.METHODS, "cl_diam", broken)
    monkeypatch.setattr("benchmarks.cluster.executors_of", lambda _: [("node7", 4)] * 2)
    assert submit(RUN)["result"]["reason"].startswith(
        "OSError: lost HOST and HOST, in CHECKPOINTS/"
    )


@pytest.mark.parametrize(
    ("size", "can_resume", "count"),
    [(SIXTEEN, True, 2), (ClusterSize(8, 32, 8), True, 1), (SIXTEEN, False, 1)],
)
def test_only_the_same_size_of_cluster_goes_on_from_a_checkpoint(tmp_path, size, can_resume, count):
    place = tmp_path / "run.json", str(tmp_path), LocalFileSystem()
    first = Attempts(*place, SIXTEEN, can_resume)
    with first.timed():
        (checkpoint := tmp_path / first.folder / "checkpoint").mkdir(parents=True)
    second = Attempts(*place, size, can_resume)
    assert second.count == count
    assert checkpoint.exists() == (second.earlier_seconds > 0) == (count == 2)


def test_a_limit_interrupts_python_and_cancels_jobs():
    before, cancelled = signal.getsignal(signal.SIGINT), threading.Event()

    def job_that_ignores_the_signal():
        signal.signal(signal.SIGINT, lambda *_: None)
        cancelled.wait(60)
        raise RuntimeError("the job was cancelled")

    start = time.perf_counter()
    assert within(0.2, job_that_ignores_the_signal, cancelled.set) is None
    assert within(0.05, lambda: time.sleep(60) or "late", cancelled.set) is None
    assert time.perf_counter() - start < 30 and signal.getsignal(signal.SIGINT) is before


def test_within_its_limit_a_call_returns_fails_or_is_interrupted_as_usual():
    assert within(60, lambda: "done", pytest.fail) == "done"
    with pytest.raises(ZeroDivisionError):
        within(60, lambda: 1 / 0, pytest.fail)
    with pytest.raises(KeyboardInterrupt):
        within(60, lambda: signal.raise_signal(signal.SIGINT), pytest.fail)
