"""What a vertex program means, on both engines."""

from dataclasses import replace

import pytest
from pyspark.sql import functions as F

import vertexprog
from tests.oracle import rows
from tests.pregel import plain
from vertexprog.pregel import rounds, supersteps, tables
from vertexprog.spark import internals, scope, store


def hops():
    return vertexprog.VertexProgram(
        message=F.when(F.col("dst.hops").isNull(), F.col("src.hops") + 1),
        merge=F.min,
        update={"hops": F.col("message")},
    )


def path(spark, vertices):
    return spark.range(vertices - 1).selectExpr("id AS src", "id + 1 AS dst")


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(seed, marks=pytest.mark.long) for seed in range(1, 12))]
)
def test_random_programs_agree_with_plain_python(spark, program_engine, monkeypatch, seed):
    monkeypatch.setattr(scope, "partitions_for", lambda *_: 2)
    monkeypatch.setattr(tables, "BROADCAST_BYTES", seed % 2 << 20)
    case = plain.random_case(seed)
    assert plain.on_spark(spark, case, 4, engine=program_engine) == plain.in_python(case, 4)


@pytest.mark.long
def test_plans_and_estimates_do_not_grow_and_a_cut_run_says_so(spark, program_engine, monkeypatch):
    sizes, stored = [], tables.stored_vertices

    def spy(*arguments):
        plan = arguments[2]._jdf.queryExecution().analyzed().toJSON()
        found = stored(*arguments)
        sizes.append((plan.count("plans.logical"), internals.estimate_digits(found[0].frame)))
        return found

    monkeypatch.setattr(supersteps, "stored_vertices", spy)
    monkeypatch.setattr(store, "ESTIMATE_DIGITS", 30)
    table = spark.range(20).selectExpr("id", "IF(id = 3, 0, NULL) AS hops", "-id AS `a.b c`")
    options = {"active": F.col("id") == 3, "directed": True, "max_rounds": 10}
    with vertexprog.run_program(
        hops(), table, path(spark, 20), engine=program_engine, **options
    ) as result:
        assert rows(result.vertices) == [
            (v, v - 3 if 3 <= v <= 13 else None, -v) for v in range(20)
        ]
    assert (result.converged, result.rounds, result.work) == (False, 10, 20)
    assert len({lines for lines, _ in sizes[2:]}) == 1 and max(digits for _, digits in sizes) <= 30


def test_a_random_condition_and_resting_senders(spark, program_engine):
    table = spark.range(6).selectExpr("id", "IF(id = 0, 0, NULL) AS hops")
    program = replace(
        hops(), when=vertexprog.rand(1, "src.id") < 2, senders=F.col("hops").isNotNull()
    )
    options = {"active": F.lit(False), "max_rounds": 2, "engine": program_engine}
    with vertexprog.run_program(program, table, path(spark, 6), **options) as result:
        assert rows(result.vertices) == [(v, v if v < 3 else None) for v in range(6)]


def ring(spark, vertices=100):
    edges = spark.range(vertices).selectExpr("id AS src", f"(id + 1) % {vertices} AS dst")
    return spark.range(vertices).selectExpr("id", "0 AS x"), edges


def test_a_random_update_is_drawn_once(spark):
    program = vertexprog.VertexProgram(
        F.lit(1), F.max, {"x": (vertexprog.rand(3) < 0.5).cast("int")}
    )
    with vertexprog.run_program(program, *ring(spark), max_rounds=1) as result:
        assert 20 < result.vertices.where("x = 1").count() == result.updates[0] < 80


def test_random_senders_and_messages_are_drawn_once(spark, program_engine):
    """A vertex stays active if and only if it did not send."""
    coin = vertexprog.rand(1) < 0.5
    program = vertexprog.VertexProgram(
        F.when(vertexprog.rand(2, "src.id") < 0.5, 1).otherwise(2),
        F.max,
        {"x": F.col("message")},
        senders=coin,
    )
    with vertexprog.Supersteps(*ring(spark), directed=True, engine=program_engine) as loop:
        counts = loop.step(program)
        after = {row.id: row for row in loop.vertices.collect()}
    assert 20 < counts.messages == sum(row.x > 0 for row in after.values()) < 80
    assert all(row._active == (row.x > 0 or not after[(v + 1) % 100].x) for v, row in after.items())


def test_a_message_is_evaluated_only_on_arcs_and_a_null_is_none(spark, program_engine):
    vertices = spark.range(3).selectExpr("id", "ARRAY(1, NULL, 0)[id] AS degree", "-1L AS heard")
    share = F.when(F.col("src.degree") == 0, F.raise_error("no arc")).otherwise(F.col("src.degree"))
    program = vertexprog.VertexProgram(
        share, F.count, {"heard": F.col("message")}, always_active=True
    )
    options = {"engine": program_engine, "directed": True, "max_rounds": 1}
    with vertexprog.run_program(program, vertices, path(spark, 3), **options) as result:
        assert rows(result.vertices) == [(0, 1, None), (1, None, 1), (2, 0, None)]


def test_the_update_is_not_evaluated_where_it_is_not_accepted(spark):
    failing = F.when(F.col("id") % 2 == 0, F.raise_error("evaluated")).otherwise(1)
    program = vertexprog.VertexProgram(F.lit(1), F.max, {"x": failing}, accept=F.col("id") % 2 == 1)
    with vertexprog.run_program(program, *ring(spark, 4), max_rounds=1, engine="sql") as result:
        assert rows(result.vertices) == [(0, 0), (1, 1), (2, 0), (3, 1)]


@pytest.mark.parametrize(
    ("message", "read"),
    [
        ("src.a + edge.w", {"src": ["a"], "edge": ["w"]}),
        ("dst.b * _superstep", {"dst": ["b"], "": ["_superstep"]}),
        ("hash(edge)", {"edge": ["src", "dst", "w", "unused"]}),
        ("array(edge.*)[2]", {"edge": ["src", "dst", "w", "unused"]}),
        ("1", {}),
    ],
)
def test_only_what_is_read_is_shipped(spark, message, read):
    vertices = spark.range(1).selectExpr("id", "1 AS a", "2 AS b", "true AS _active")
    edges = spark.range(1).selectExpr("id AS src", "id AS dst", "1 AS w", "0 AS unused")
    program = vertexprog.VertexProgram(F.expr(message), F.min, {"a": F.col("message")})
    found = rounds.PreparedRound(program, vertices, edges).sending.reads
    assert {k: [name for name in names if name != "_active"] for k, names in found.items()} == read


def test_a_round_is_one_call_of_aggregate_messages(spark, program_engine, monkeypatch):
    from graphframes import GraphFrame

    calls, original = [], GraphFrame.aggregateMessages

    def spy(graph, *arguments, **options):
        if "sendToDst" in options:  # it calls itself, with its arguments in lists
            calls.append((graph.vertices.columns, graph.edges.columns))
        return original(graph, *arguments, **options)

    monkeypatch.setattr(GraphFrame, "aggregateMessages", spy)
    table = spark.range(3).selectExpr("id", "IF(id = 0, 0, NULL) AS hops", "'x' AS name")
    graph = GraphFrame(table, path(spark, 3).withColumn("unused", F.lit(0)))
    with vertexprog.run_program(hops(), graph, engine=program_engine) as result:
        assert rows(result.vertices) == [(v, v, "x") for v in range(3)]
    expected = [(["id", "hops"], ["src", "dst"])] * result.rounds
    assert calls == (expected if program_engine == "graphframes" else [])


@pytest.mark.parametrize(
    ("state", "most", "broadcast"),
    [("0", 1 << 20, True), ("0", 1000, False), ("repeat('x', 20000)", 1 << 20, False),
     ("'x'", 1 << 20, True), ("array(1)", 1 << 20, False)],
)  # fmt: skip
def test_only_small_vertices_are_broadcast(spark, monkeypatch, state, most, broadcast):
    plans, stored = [], tables.stored_vertices

    def spy(*arguments):
        plans.append(arguments[2]._jdf.queryExecution().sparkPlan().toJSON())
        return stored(*arguments)

    monkeypatch.setattr(supersteps, "stored_vertices", spy)
    monkeypatch.setattr(tables, "BROADCAST_BYTES", most)
    vertices, edges = ring(spark)
    program = vertexprog.VertexProgram(
        F.hash("src.y", "dst.y"), F.min, {"x": F.col("message")}, initial={"y": F.expr(state)}
    )
    vertexprog.run_program(program, vertices, edges, engine="sql", max_rounds=1).release()
    assert ("BroadcastHashJoin" in plans[-1]) == broadcast
