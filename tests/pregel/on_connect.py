"""A client of Spark Connect that checks the sql engine: python -m tests.pregel.on_connect ..."""

import sys
from contextlib import suppress
from pathlib import Path

import pytest
from pyspark.sql import SparkSession
from pyspark.sql import functions as F

import vertexprog
from tests.platforms.runs import Crash, watched
from tests.pregel import cases, ldbc, plain
from vertexprog.programs import label_propagation


def programs(spark):
    for seed in (1, 4):
        case = plain.random_case(seed)
        assert plain.on_spark(spark, case, 5, engine="sql") == plain.in_python(case, 5)
    vertices, edges = spark.range(2), spark.sql("SELECT 0L AS src, 1L AS dst")
    program = vertexprog.VertexProgram(F.col("src.id"), F.min, {"x": F.col("mesage")})
    with pytest.raises(vertexprog.SetupError, match="engine='sql'"):
        vertexprog.run_program(program, vertices, edges)
    with vertexprog.Supersteps(vertices.withColumn("x", F.lit(5)), edges, engine="sql") as loop:
        with pytest.raises(vertexprog.InputError, match=r"update.*mesage"):
            loop.step(program)
        assert loop.aggregate(total=F.sum("x")) == {"total": 10}
    assert spark.conf.get("spark.sql.adaptive.enabled") == "true"


def resuming(spark, folder):
    vertices = spark.range(9)
    edges = spark.range(8).selectExpr("id AS src", "id + 1 AS dst")
    options = {"engine": "sql", "checkpoint_dir": folder, "directed": True}
    with watched(lambda run: run.rounds == 1), suppress(Crash):
        label_propagation(vertices, edges, max_rounds=2, **options)
    with watched() as rounds, label_propagation(vertices, edges, max_rounds=2, **options) as result:
        assert sorted(map(tuple, result.vertices.collect())) == [
            (v, v - 2 if v > 2 else [0, 1, 0][v]) for v in range(9)
        ]
    assert rounds == [("vertex program", 2)]


def along_a_path(spark):
    """It has enough rounds for the estimate of the vertices' size to be reset."""
    program = vertexprog.VertexProgram(F.col("src.x"), F.min, {"x": F.least("x", "message")})
    vertices = spark.range(9).selectExpr("id", "id AS x")
    edges = spark.range(8).selectExpr("id AS src", "id + 1 AS dst")
    with vertexprog.run_program(program, vertices, edges, engine="sql", max_rounds=5) as result:
        found = sorted(map(tuple, result.vertices.collect()))
    assert found == [(v, max(v - 5, 0)) for v in range(9)]


def every_case(spark, folder):
    for case in cases.CASES[::-1]:
        case(spark, "sql", f"{folder}/{case.__name__}")
    edges = cases.path(spark, 3)[1]
    assert vertexprog.sssp(edges, 0).distances.join(spark.range(2), "id").count() == 2


def reference_outputs(spark, folder):
    for name in ldbc.PROGRAMS:
        for directed in (True, False):
            ldbc.check(spark, Path(folder), name, directed, engine="sql")


if __name__ == "__main__":
    url, name, *arguments = sys.argv[1:]
    globals()[name](SparkSession.builder.remote(url).getOrCreate(), *arguments)
    print("passed")
