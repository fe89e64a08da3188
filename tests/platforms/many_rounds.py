"""A client of Spark Connect that runs along a path, a hop a round, with no folder.

    python -m tests.platforms.many_rounds URL ENGINE HOPS

It checks the whole table, and prints what the server's own pages showed at every tenth round.
"""

import json
import sys
from urllib.request import ProxyHandler, build_opener

from pyspark.sql import SparkSession
from pyspark.sql import functions as F

import vertexprog
from tests.oracle import rows
from tests.platforms.runs import watched


def on_blocks(spark, edges, hops):
    return vertexprog.sssp(edges, 0, engine="blocks", blocks=2, delta=1e9).distances


def on_sql(spark, edges, hops):
    update = {"distance": F.least("distance", "message")}
    program = vertexprog.VertexProgram(F.col("src.distance") + 1, F.min, update)
    vertices = spark.range(hops + 1).selectExpr("id", "IF(id = 0, 0, 1000000) AS distance")
    options = {"active": F.col("id") == 0, "engine": "sql"}
    return vertexprog.run_program(program, vertices, edges, **options).vertices


class Pages:
    """The REST interface of the server's Spark."""

    def __init__(self, spark):
        self._open = build_opener(ProxyHandler({})).open
        self._root = f"http://127.0.0.1:{spark.conf.get('spark.ui.port')}/api/v1/applications"
        self._root += "/" + self._get("")[0]["id"]
        self._seen = max((stage["stageId"] for stage in self._get("/stages")), default=-1)
        self._others = {table["id"] for table in self._get("/storage/rdd")}

    def _get(self, page):
        with self._open(self._root + page, timeout=60) as reply:
            return json.load(reply)

    def costs(self):
        """The stages since the last look, their tasks and longest lineage, and the tables now."""
        stages = [stage for stage in self._get("/stages") if stage["stageId"] > self._seen]
        self._seen = max(stage["stageId"] for stage in stages)
        return {
            "stages": len(stages),
            "tasks": sum(stage["numTasks"] for stage in stages),
            "lineage": max(len(stage["rddIds"]) for stage in stages),
            "tables": len({table["id"] for table in self._get("/storage/rdd")} - self._others),
        }


if __name__ == "__main__":
    url, engine, hops = sys.argv[1], sys.argv[2], int(sys.argv[3])
    spark = SparkSession.builder.remote(url).getOrCreate()
    edges = spark.range(hops).selectExpr("id AS src", "id + 1 AS dst")
    pages, costs = Pages(spark), []
    with watched(lambda run: run.rounds % 10 == 9 and costs.append(pages.costs())):
        table = {"blocks": on_blocks, "sql": on_sql}[engine](spark, edges, hops)
    assert rows(table) == [(v, v) for v in range(hops + 1)]
    print(json.dumps(costs))
