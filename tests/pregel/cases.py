"""Programs that once ended too soon, or misled. Each runs on both engines, and over Connect."""

from contextlib import suppress
from dataclasses import replace
from decimal import Decimal

import pytest
from pyspark.sql import functions as F

import vertexprog
from tests.oracle import rows
from tests.platforms.runs import Crash, watched
from vertexprog import InputError, Supersteps, VertexProgram, run_program
from vertexprog.spark.session import is_connect


def table(spark, values, columns):
    return spark.sql(f"SELECT * FROM VALUES {values} AS given({columns})")


def path(spark, vertices):
    return spark.range(vertices), spark.range(vertices - 1).selectExpr("id AS src", "id + 1 AS dst")


def labels(merge=F.min, better=F.least, name="label"):
    update = {name: better(name, "message")}
    return VertexProgram(F.col(f"src.{name}"), merge, update, initial={name: F.col("id")})


def a_sender_waits_for_its_round(spark, engine, folder):
    program = VertexProgram(
        initial={"d": F.expr("IF(id = 1, 0, 99)")},
        senders=F.expr("_active AND d <= _superstep"),
        message=F.expr("src.d + edge.w"),
        merge=F.min,
        update={"d": F.least("d", "message")},
    )
    graph = spark.range(1, 4), table(spark, "(1L, 2L, 5), (2L, 3L, 1)", "src, dst, w")
    with run_program(program, *graph, active=F.col("id") == 1, engine=engine) as run:
        assert (rows(run.vertices), run.converged) == ([(1, 0), (2, 5), (3, 6)], True)
    assert run.updates == (1, 0, 0, 0, 0, 1, 0)


def a_program_with_a_halt_outlasts_quiet_rounds(spark, engine, folder):
    """Each end of an edge takes a colour in a round of its own. With ``senders``, both rest."""
    colouring = VertexProgram(
        initial={"colour": F.lit(None).cast("long")},
        message=F.lit(1),
        merge=F.max,
        update={"colour": F.expr("IF(_superstep = id + 1, id, colour)")},
        aggregators={"blank": F.count_if(F.isnull("colour"))},
        halt=F.col("_aggregated.blank") == 0,
    )
    for parts in ({"always_active": True}, {"senders": F.lit(True)}):
        with run_program(replace(colouring, **parts), *path(spark, 2), engine=engine) as run:
            assert (rows(run.vertices), run.converged) == ([(0, 0), (1, 1)], True)
        assert [values["blank"] for values in run.aggregates] == [2, 2, 1, 0]
    hopeless = replace(colouring, senders=F.expr("id < 9 AND _active"))
    with run_program(hopeless, *path(spark, 2), engine=engine, max_rounds=3) as run:
        assert (run.rounds, run.converged) == (1, True)


def a_program_that_reads_the_round_is_not_ended_by_a_quiet_one(spark, engine, folder):
    late = {"label": F.expr("IF(_aggregated.round = 1, 7, label)")}
    program = replace(labels(), always_active=True, update=late)
    for aggregate, ends in ((F.max("_superstep"), False), (F.max("id") + 5, True)):
        timed = replace(program, aggregators={"round": aggregate})
        with run_program(timed, *path(spark, 2), engine=engine, max_rounds=3) as run:
            assert run.converged == ends and run.updates == ((0,) if ends else (0, 2, 0))


def sparks_rand_is_refused_and_ours_is_fresh_and_repeats(spark, engine, folder):
    graph = path(spark, 40)
    for part, value in (
        ("update", {"label": F.rand(5)}),
        ("update", {"label": F.expr("message + length(uuid())")}),
        ("senders", F.rand(5) < 2),
        ("when", F.expr("rand(5) < 2")),
        ("message", F.rand(5)),
        ("aggregators", {"any": F.sum(F.rand(5))}),
    ):
        with pytest.raises(InputError, match=rf"(?s)program's {part}.*vertexprog\.rand\(SEED"):
            run_program(replace(labels(), **{part: value}), *graph, engine=engine, max_rounds=1)
    drawing = VertexProgram(
        initial={"draws": F.array().cast("array<double>")},
        message=vertexprog.rand(6, "src.id", "dst.id"),
        merge=F.min,
        update={"draws": F.concat("draws", F.array(vertexprog.rand(5), "message"))},
    )
    tables = []
    for vertices in (graph[0], graph[0].repartition(3).sortWithinPartitions(F.desc("id"))):
        with run_program(drawing, vertices, graph[1], engine=engine, max_rounds=3) as run:
            tables.append(rows(run.vertices))
    own = [draw for _, draws in tables[0] for draw in draws[::2]]
    assert tables[0] == tables[1] and len({d for _, draws in tables[0] for d in draws}) == 240
    assert 0 <= min(own) < 0.1 and 0.9 < max(own) < 1 and 0.4 < sum(own) / 120 < 0.6


def a_graph_frames_edges_are_arcs(spark, engine, folder):
    class GraphFrame:
        vertices, edges = path(spark, 3)

    ones = VertexProgram(F.lit(1), F.sum, {"n": F.col("message")}, initial={"n": F.lit(0)})
    for options, expected in (({}, [0, 1, 1]), ({"directed": False}, [1, 2, 1])):
        with run_program(ones, GraphFrame(), engine=engine, max_rounds=1, **options) as run:
            assert rows(run.vertices) == list(enumerate(expected))
    with Supersteps(GraphFrame(), engine=engine) as loop:
        assert loop.edges.count() == 2


def a_new_program_starts_with_its_vertices_active(spark, engine, folder):
    with Supersteps(*path(spark, 3), engine=engine) as loop:
        assert [loop.step(labels()).messages for _ in range(3)] == [4, 3, 1]
        while loop.step(labels(F.max, F.greatest, "most")).active:
            pass
        assert rows(loop.vertices.drop("_active")) == [(v, 0, 2) for v in range(3)]
        loop.set_vertices(loop.vertices.withColumn("_active", F.col("id") == 0))
        assert loop.step(labels()).messages == 1


def a_first_round_that_fails_sets_nothing(spark, engine, folder):
    vertices, edges = path(spark, 2)
    halving = VertexProgram(F.lit(1), F.max, {"x": F.col("x")}, initial={"x": F.col("x") / 2})
    with Supersteps(vertices.withColumn("x", F.lit(8.0)), edges, engine=engine) as loop:
        for message in (F.raise_error("no luck").cast("long"), F.col("misspelt")):
            with pytest.raises(vertexprog.VertexprogError, match=r"no luck|misspelt"):
                loop.step(replace(halving, message=message))
        loop.step(halving)
        assert loop.aggregate(most=F.max("x")) == {"most": 4}


def rounds_after_a_crash(spark, engine, folder, first, second):
    """How many of its two rounds the second program runs, once the first has crashed after one."""
    vertices, edges = path(spark, 2)
    vertices = vertices.selectExpr("id", "id + 1 AS deg")

    def run(message):
        program = VertexProgram(
            initial={"r": F.array(F.lit(6.0))},
            message=F.expr(message),
            merge=F.first,
            update={"r": F.transform("message", lambda x: x + 1)},
        )
        options = {"engine": engine, "checkpoint_dir": folder, "max_rounds": 2}
        run_program(program, vertices, edges, **options).release()

    with watched(lambda run: run.rounds == 1), suppress(Crash):
        run(first)
    with watched() as rounds:
        run(second)
    return len(rounds)


def only_the_same_program_is_resumed(spark, engine, folder):
    divided = "transform(src.r, x -> x / {})".format
    assert rounds_after_a_crash(spark, engine, folder, *[divided("dst.deg")] * 2) == 1
    assert rounds_after_a_crash(spark, engine, folder, divided("dst.deg"), divided("src.deg")) == 2


def a_program_that_reads_the_outside_is_not_resumed(spark, engine, folder):
    spark.range(1, 3).createOrReplaceTempView("sizes")
    outside = ["(SELECT max(id) FROM sizes)", "year(current_date)"]
    if spark.version >= "4":
        spark.sql("CREATE OR REPLACE TEMPORARY FUNCTION twice(x INT) RETURNS INT RETURN 2 * x")
        outside.append("twice(1)")
    if is_connect(spark):  # a clone of a classic session has no variables
        spark.sql("DECLARE OR REPLACE VARIABLE scale = 2")
        outside.append("scale")
    for value in outside:
        message = f"array(src.r[0] + {value})"
        assert rounds_after_a_crash(spark, engine, folder, message, message) == 2, value


def aggregates_of_any_type_outlast_a_crash(spark, engine, folder):
    aggregators = {
        "total": F.sum(F.col("label").cast("decimal(9, 2)")),
        "last": F.max(F.struct("label", F.encode(F.lit("é"), "utf-8").alias("bytes"))),
        "day": F.min(F.expr("DATE'2020-02-29'")),
    }
    program = replace(labels(), aggregators=aggregators)
    options = {"engine": engine, "checkpoint_dir": folder}
    with watched(lambda run: run.rounds == 2), suppress(Crash):
        run_program(program, *path(spark, 3), **options)
    with watched() as rounds, run_program(program, *path(spark, 3), **options) as run:
        assert len(rounds) == 1
    assert [values["total"] for values in run.aggregates] == list(map(Decimal, "3100"))
    assert [values["last"].label for values in run.aggregates] == [2, 1, 0, 0]
    assert run.aggregates[0] == run.aggregates[3] | {"total": 3, "last": (2, "é".encode())}


def a_pandas_aggregate_is_told_what_to_write(spark, engine, folder):
    import pandas as pd

    @F.pandas_udf("long")
    def least(values: pd.Series) -> int:
        return values.min()

    with pytest.raises(InputError, match="collect_list"):
        run_program(labels(least), *path(spark, 2), engine=engine)
    advised = labels(lambda m: F.udf(min, "long")(F.collect_list(m)))
    with run_program(advised, *path(spark, 2), engine=engine) as run:
        assert rows(run.vertices) == [(0, 0), (1, 0)]


def a_released_table_says_so(spark, engine, folder):
    vertices, edges = path(spark, 2)
    for options in ({}, {"checkpoint_dir": folder}):
        with run_program(labels(), vertices, edges, engine=engine, max_rounds=1, **options) as run:
            kept = run.vertices
        with Supersteps(vertices, edges, engine=engine, **options) as loop:
            earlier = loop.vertices
            loop.step(labels())
            last = loop.vertices
        for use in (kept.collect, run.vertices.where("id = 1").count, earlier.count, last.show):
            with pytest.raises(Exception, match="was released"):
                use()
        with pytest.raises(InputError, match=r"^this table was released"):
            run_program(labels(), kept, edges, engine=engine)


CASES = [
    a_sender_waits_for_its_round,
    a_program_with_a_halt_outlasts_quiet_rounds,
    a_program_that_reads_the_round_is_not_ended_by_a_quiet_one,
    sparks_rand_is_refused_and_ours_is_fresh_and_repeats,
    a_graph_frames_edges_are_arcs,
    a_new_program_starts_with_its_vertices_active,
    a_first_round_that_fails_sets_nothing,
    only_the_same_program_is_resumed,
    a_program_that_reads_the_outside_is_not_resumed,
    aggregates_of_any_type_outlast_a_crash,
    a_pandas_aggregate_is_told_what_to_write,
    a_released_table_says_so,
]
