"""Replays whose right times can be worked out on paper."""

import json

import pytest

from benchmarks import stages
from benchmarks.simulation import LATENCY, Replay


def stage(tasks, shuffled=0):
    return {"tasks": tasks, "python": True, "shuffled": shuffled, "collected": 0}


def test_a_core_pays_a_tasks_fixed_cost_once_and_a_stage_waits_for_the_slowest():
    replay = Replay([stage([100] * 4), stage([1100, 2100, 1100, 4100])], driver=3)
    assert replay.seconds(1) == pytest.approx(3 + 0.1 + 8.1)
    assert replay.seconds(2) == pytest.approx(3 + 0.1 + 6.1)
    assert replay.seconds(4) == pytest.approx(3 + 0.1 + 4.1)
    assert replay.seconds(4, larger=3) == pytest.approx(3 + 0.1 + 4.1 + 2 * 1.5)


def test_a_wider_stage_does_not_hide_the_fixed_cost_of_a_pass():
    replay = Replay([stage([100] * 4), stage([10] * 12) | {"python": False}], driver=0)
    assert replay.seconds(1) == pytest.approx(0.1 + 0.01)


def test_neither_a_lucky_stage_nor_noise_counts_as_work():
    replay = Replay([stage([60] * 5), *[stage([100, 80, 120, 80, 120])] * 7], driver=0)
    assert replay.seconds(1) == pytest.approx(0.06 + 7 * 0.1)
    assert replay.seconds(1, larger=64) == pytest.approx(replay.seconds(1))


def test_only_what_is_on_another_machine_crosses_the_network():
    replay = Replay([stage([0], shuffled=5e9)], driver=0)
    assert replay.seconds(4) == 0
    assert replay.seconds(8) == pytest.approx(1 + LATENCY)


def test_no_number_of_cores_beats_the_drivers_own_time():
    replay = Replay([stage([0] * 64), stage([1000] * 64)], driver=3)
    assert replay.cores_to_beat(7.5) == 16 and replay.cores_to_beat(3.5) is None


def test_the_driver_has_the_time_in_which_no_task_ran(tmp_path):
    def task(number, index, begin, end):
        info = {"Index": index, "Launch Time": begin, "Finish Time": end}
        info["Accumulables"] = [{"Name": "data sent to Python workers"}] * number
        read = {"Local Bytes Read": 3, "Remote Bytes Read": 4}
        metrics = {"Shuffle Read Metrics": read, "Result Size": 1}
        event = {"Event": "SparkListenerTaskEnd", "Stage ID": number}
        return json.dumps(event | {"Task Info": info, "Task Metrics": metrics}, separators=",:")

    lines = (
        task(0, 1, 1500, 2000),
        task(0, 0, 1000, 3000),
        '{"Event":"Other"}',
        task(1, 0, 4000, 5000),
    )
    (tmp_path / "log").write_text("\n".join(lines))
    found = stages.read(tmp_path, wall=10)
    assert found["driver"] == 7
    assert found["stages"] == [
        {"tasks": [2000, 500], "python": False, "shuffled": 14, "collected": 2},
        {"tasks": [1000], "python": True, "shuffled": 7, "collected": 1},
    ]
