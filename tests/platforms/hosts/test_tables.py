"""Whole tables from separate hosts that are calm, cut off or lost. See driver.py for the calls."""

import json
import select
import subprocess
import sys
import threading
from contextlib import ExitStack

import pytest

import vertexprog
from tests.oracle import rows
from tests.platforms import processes
from tests.platforms.hosts.driver import SOURCE, SWEEPS
from tests.platforms.runs import EDGES, QUOTIENT_SIZE, TRUTH

pytestmark = pytest.mark.cluster
TABLES = {"loading": "distances", "clustering": "clusters", "sweeping": "eccentricities"}
CALLS = [(engine, moment) for engine in ("blocks", "graphframes") for moment in TABLES]
CALLS += [("program", "loading"), ("program", "sweeping")]
PATIENCE = 600  # seconds for one reply
CUTS = {"short": 6, "long": 35}  # seconds; after 20, Spark gives a silent host up


class Driver:
    """Starts the driver's process on first use, and again after a call that has failed."""

    def __init__(self, cluster, log):
        self._cluster, self._log, self._stack, self._process = cluster, log, ExitStack(), None

    def call(self, engine, table, folder=None, moment=None, harm=None):
        """Returns the hosts that took part, once the table has proved right."""
        if self._process is None:
            words = sys.executable, "-m", "tests.platforms.hosts.driver"
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
            pipes["stderr"] = self._stack.enter_context(self._log.open("a"))
            command = self._cluster.command(self._cluster.driver, *words)
            self._process = self._stack.enter_context(processes.started(command, **pipes))
        try:
            reply = self._ask(engine=engine, table=table, folder=folder, moment=moment)
            if moment:
                harm(self._cluster.hosts[reply["holder"]])
                reply = self._ask()
        except BaseException:
            self.close()
            raise
        check("distances" if engine == "program" else table, list(map(tuple, reply["rows"])))
        return reply["worked"]

    def _ask(self, **request):
        print(json.dumps(request), file=self._process.stdin, flush=True)
        ready, _, _ = select.select([self._process.stdout], [], [], PATIENCE)
        line = ready and self._process.stdout.readline()
        assert line, self._log.read_text()[-4000:]
        return json.loads(line)

    def close(self):
        self._stack.close()
        self._process = None


def check(table, found):
    if table == "distances":
        assert found == sorted((v, TRUTH.between(SOURCE, v)) for v in TRUTH.ids)
    elif table == "clusters":
        local = vertexprog.cluster(EDGES, quotient_size=QUOTIENT_SIZE, engine="local")
        assert found == rows(local.assignment)
        assert all(TRUTH.between(v, center) <= distance for v, center, distance in found)
    else:
        farthest = dict(zip(TRUTH.ids, TRUTH.dist.max(axis=1), strict=True))
        assert [v for v, _, _ in found] == sorted(TRUTH.ids)
        assert all(lower <= farthest[v] <= upper for v, lower, upper in found)
        assert sum(lower == upper for _, lower, upper in found) >= SWEEPS


@pytest.fixture(scope="module")
def lasting_driver(standalone, tmp_path_factory):
    driver = Driver(standalone, tmp_path_factory.mktemp("driver") / "log")
    yield driver
    driver.close()


@pytest.fixture
def driver(cluster, lasting_driver):
    return lasting_driver


@pytest.mark.parametrize(("engine", "moment"), CALLS[:-1])
def test_calm(driver, engine, moment):
    assert driver.call(engine, TABLES[moment]) == ["w1", "w2"]


@pytest.mark.parametrize("length", CUTS)
@pytest.mark.parametrize("engine", ["blocks", "graphframes", "program"])
def test_through_a_partition(driver, engine, length):
    """After a long one, the host comes back with tables and tasks that Spark has written off."""
    timers = []

    def cut_off(host):
        host.cut_off()
        timers.append(threading.Timer(CUTS[length], host.reconnect))
        timers[0].start()

    try:
        driver.call(engine, "eccentricities", moment="sweeping", harm=cut_off)
    finally:
        for timer in timers:
            timer.join()


@pytest.mark.parametrize(("engine", "moment"), CALLS)
@pytest.mark.parametrize("saves", [True, False], ids=["with_a_folder", "with_none"])
def test_with_a_host_lost(cluster, driver, engine, moment, saves):
    folder = f"/mnt/checkpoints-{engine}-{moment}" if saves else None
    worked = driver.call(engine, TABLES[moment], folder, moment, lambda host: host.power_off())
    assert worked == [host.name for host in cluster.workers if host.is_on]
    if saves:  # only a search that has spent its sweeps keeps its checkpoint
        is_stopped = moment == "sweeping" and engine != "program"
        assert is_stopped == any(cluster.driver.path(folder).rglob("manifest-*"))
