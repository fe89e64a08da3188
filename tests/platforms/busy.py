"""A driver on two executor processes that meets one kind of trouble, and compares whole tables.

    python -m tests.platforms.busy TROUBLE ENGINE MASTER

It prints, as JSON, how many rows of each table are wrong and how often the trouble struck.
"""

import json
import os
import random
import sys
import threading
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

import psutil
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

import vertexprog
from tests.oracle import rows
from tests.platforms.processes import QUICK_JVM, executors_among, kill
from vertexprog.engines.blocks.transport import exchange
from vertexprog.graph.spool import Spool
from vertexprog.spark.session import get_session
from vertexprog.spark.transfer import pieces

SPECULATION = {"": "true", ".quantile": "0.3", ".multiplier": "1", ".interval": "10ms"}
SPECULATION |= {".minTaskRuntime": "1ms", ".efficiency.enabled": "false"}
struck = Counter()


def short_edges(nodes):
    """A connected graph in which most vertices are reached several times, by ever shorter paths."""
    r = random.Random(1)
    pairs = {(r.randrange(v), v) for v in range(1, nodes) for _ in range(3)}
    return [(u, v, r.randint(1, 9)) for u, v in sorted(pairs)]


def differences(table, expected):
    return len(set(rows(table)) ^ set(expected)) + abs(len(rows(table)) - len(expected))


def measure(engine):
    nodes = 1500 if engine == "blocks" else 100
    edges = short_edges(nodes)
    src, dst, weight = zip(*edges, strict=True)
    truth = dijkstra(coo_array((weight, (src, dst)), (nodes, nodes)).tocsr(), directed=False)
    options, size = {"engine": engine, "blocks": 4}, nodes // 10
    wrong = {}
    with vertexprog.sssp(edges, 0, delta=6, **options) as found:
        wrong["distances"] = differences(found.distances, list(enumerate(truth[0])))
    with vertexprog.cluster(edges, quotient_size=size, **options) as found:
        local = vertexprog.cluster(edges, quotient_size=size, engine="local")
        wrong["clusters"] = differences(found.assignment, rows(local.assignment))
    with vertexprog.eccentricities(edges, quotient_size=size, max_sweeps=12, **options) as found:
        table, farthest = rows(found.table), truth.max(axis=1)
        outside = sum(not lower <= farthest[v] <= upper for v, lower, upper in table)
        wrong["eccentricities"] = outside + abs(len(table) - nodes) + (found.resolved < 12)
    return wrong


def again_and_again(action):
    def loop(r):
        while True:
            with suppress(OSError):
                action(r)
            time.sleep(r.uniform(0, 0.4))

    threading.Thread(target=loop, args=(random.Random(2),), daemon=True).start()


def another_job(spark, r):
    sleep = f"reflect('java.lang.Thread', 'sleep', {r.randint(100, 600)}L)"
    spark.range(0, 1, 1, 1).selectExpr(sleep).collect()
    struck["another job"] += 1


def delete_copies(r):
    for path in Path(os.environ["SPARK_LOCAL_DIRS"]).rglob("vertexprog-*/*"):
        if r.random() < 0.2:
            path.unlink()
            struck["copies deleted"] += 1


def speculated(spark):
    """How many speculative attempts Spark has started."""
    store = spark.sparkContext._jsc.sc().statusStore()
    newest = store.jobsList(None).head().stageIds().mkString(" ").split()
    summaries = (store.speculationSummary(stage, 0) for stage in range(max(map(int, newest))))
    return sum(summary.get().numTasks() for summary in summaries if summary.isDefined())


def transfer(spark):
    """Fetch a plain scan and a query in many pieces, and kill an executor after the first few."""
    pieces.LARGEST_PIECE, add, batches = 400_000, Spool.add, Counter()
    edges = [(v, v + 1, 1 + v % 9) for v in range(100_000)]
    path = spark.range(0, len(edges), 1, 6).selectExpr("id src", "id + 1 dst", "1 + id % 9 weight")

    def adding(spool, batch):
        batches[name] += 1
        if batches[name] == 3:
            family = psutil.Process().children(recursive=True)
            executor = executors_among(family)[struck["killed"] % 2 - 1]
            kill([executor, *executor.children(recursive=True)])
            struck["killed"] += 1
        add(spool, batch)

    Spool.add, wrong = adding, {}
    for name, frame in {"query": path.repartition(4, "dst").distinct(), "scan": path}.items():
        wrong[name] = differences(vertexprog.generate(frame), edges)
    return wrong


def main(trouble, engine, master):
    conf = {"spark.executor.instances": "2", "spark.sql.shuffle.partitions": "2"}
    conf |= {f"spark.{side}.extraJavaOptions": QUICK_JVM for side in ("driver", "executor")}
    conf |= {"spark.locality.wait": "200ms", "spark.ui.enabled": "false"}
    conf |= {"spark.driver.host": "127.0.0.1", "spark.driver.bindAddress": "127.0.0.1"}
    conf |= {"spark.shuffle.io.maxRetries": "0", "spark.ui.retainedStages": "10000"}
    if trouble == "speculation":
        conf |= {f"spark.speculation{key}": value for key, value in SPECULATION.items()}
    spark = get_session(master, conf, engine == "graphframes")
    exchange.WORTH_A_COPY, exchange.WORTH_A_TASK, exchange.REST = 0, 1, 2
    if trouble == "another-job":
        again_and_again(lambda r: another_job(spark, r))
    if trouble == "deleted-copies":
        again_and_again(delete_copies)
    wrong = transfer(spark) if trouble == "killed-executor" else measure(engine)
    if trouble == "speculation":
        struck["speculated"] = speculated(spark)
    print(json.dumps({"wrong": wrong, "struck": struck.total()}))


if __name__ == "__main__":
    main(*sys.argv[1:])
