"""A driver that stays up for many tests. It reads a call from each line, and prints whole tables.

At the moment that a call names, it prints the host that holds its newest table, and waits for a
line. The test uses that pause to harm the host.
"""

import json
import sys
import time
from contextlib import ExitStack
from unittest import mock

import vertexprog
from tests.oracle import rows
from tests.platforms.hosts.network import ADDRESSES
from tests.platforms.hosts.standalone import MASTER, SETTINGS
from tests.platforms.runs import EDGES, QUOTIENT_SIZE, TRUTH, watched
from vertexprog.programs import shortest_paths
from vertexprog.spark.session import get_session
from vertexprog.spark.workspace import Workspace

SOURCE, SWEEPS = EDGES[0][0], 12
ACTIVITIES = {"clustering": "stage 1", "sweeping": ("sweeping", "vertex program")}


def each(sequence):
    return [sequence.apply(index) for index in range(sequence.size())]


def executors(spark):
    """For each host, the newest table that its executor holds and the tasks that it has run."""
    status = spark.sparkContext._jsc.sc().statusStore()
    newest = {
        holder: table.id()
        for table in sorted(each(status.rddList(True)), key=lambda table: table.id())
        for part in each(table.partitions().get())
        for holder in each(part.executors())
    }
    names = {address: name for name, address in ADDRESSES.items()}
    found = [one for one in each(status.executorList(True)) if one.id() != "driver"]
    by_host = {one.hostPort().partition(":")[0]: one for one in found}
    return {
        names.get(host, host): (newest.get(one.id(), -1), one.totalTasks())
        for host, one in by_host.items()
    }


def await_executors(spark):
    while len(found := executors(spark)) < 2:
        time.sleep(0.2)
    return found


def table_of(spark, table, engine, folder):
    """The input is a query, which has to be kept somewhere while the graph is built."""
    edges = spark.createDataFrame(EDGES, "src long, dst long, weight long").repartition(2)
    if engine == "program":
        vertices = spark.createDataFrame([(v,) for v in TRUTH.ids], "id long")
        options = {"checkpoint_dir": folder, "quiet": False, "engine": "graphframes"}
        with shortest_paths(vertices, edges, sources=SOURCE, **options) as found:
            return rows(found.vertices.select("id", "distance"))
    options = {"engine": engine, "blocks": 4, "checkpoint_dir": folder, "quiet": False}
    options["conf"] = {"spark.sql.shuffle.partitions": "2"}
    if table == "distances":
        with vertexprog.sssp(edges, SOURCE, delta=6, **options) as found:
            return rows(found.distances)
    options["quotient_size"] = QUOTIENT_SIZE
    if table == "clusters":
        with vertexprog.cluster(edges, **options) as found:
            return rows(found.assignment)
    with vertexprog.eccentricities(edges, max_sweeps=SWEEPS, **options) as found:
        return rows(found.table)


def serve(spark, table, engine, folder, moment):
    pending, keep = [moment], Workspace.keep

    def pause():
        if pending:
            pending.clear()
            found = executors(spark)
            print(json.dumps({"holder": max(found, key=found.get)}), flush=True)
            sys.stdin.readline()

    def keep_and_pause(*arguments, **options):
        kept = keep(*arguments, **options)
        pause()
        return kept

    def pause_after_a_round(run):
        if rounds and rounds[-1][0].startswith(ACTIVITIES[moment]):
            pause()

    before = await_executors(spark)
    with ExitStack() as stack:
        if moment == "loading":
            stack.enter_context(mock.patch.object(Workspace, "keep", keep_and_pause))
        elif moment:
            rounds = stack.enter_context(watched(pause_after_a_round))
        found = table_of(spark, table, engine, folder)
    worked = [host for host, (_, tasks) in executors(spark).items() if tasks > before[host][1]]
    print(json.dumps({"rows": found, "worked": sorted(worked)}), flush=True)


if __name__ == "__main__":
    session = get_session(MASTER, SETTINGS | {"spark.ui.liveUpdate.period": "0"}, graphframes=True)
    while line := sys.stdin.readline():
        serve(session, **json.loads(line))
