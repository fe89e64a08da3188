"""A driver loop of one's own, and resuming a long program."""

import ast
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pytest
from pyspark.sql import functions as F

import vertexprog
from tests.oracle import rows
from tests.platforms.runs import Crash, watched
from vertexprog import InputError, Supersteps, VertexProgram
from vertexprog.pregel import sending
from vertexprog.pregel.identity import why_unknown
from vertexprog.pregel.trees import trees_of
from vertexprog.spark.store import Store


def smallest():
    update = {"label": F.least("label", "message")}
    return VertexProgram(F.col("src.label"), F.min, update, initial={"label": F.col("id")})


def path(spark, vertices):
    return spark.range(vertices), spark.range(vertices - 1).selectExpr("id AS src", "id + 1 AS dst")


def cached(spark):
    return set(spark.sparkContext._jsc.getPersistentRDDs())


def test_a_loop_steps_replaces_and_leaves_nothing(spark, program_engine):
    before, settings = cached(spark), spark.sql("SET").collect()
    with Supersteps(*path(spark, 5), engine=program_engine) as loop:
        assert loop.step(smallest(), total=F.sum("label")) == (8, 4, {"total": 6}, False, 4, {})
        assert loop.vertices.sparkSession is spark and spark.sql("SET").collect() == settings
        loop.set_edges(loop.edges.where("greatest(src, dst) != 3").selectExpr("int(src)", "dst"))
        found = loop.set_vertices(loop.vertices.drop("_active"), n=F.count("*"))
        assert found == {"n": 5} and loop.step(smallest()).messages == 6
        assert rows(loop.vertices.select("id", "label")) == [(0, 0), (1, 0), (2, 0), (3, 2), (4, 2)]
        halting = replace(smallest(), halt=F.col("_superstep") == 2)
        assert loop.step(halting, top=F.max("label"))[:4] == (0, 0, {"top": 2}, True)
        assert loop.superstep == 2
    assert cached(spark) <= before
    with pytest.raises(InputError, match="closed"):
        loop.step(smallest())


def test_a_failed_round_or_a_bad_replacement_loses_nothing(spark):
    before = cached(spark)
    with Supersteps(*path(spark, 3), directed=True, engine="sql") as loop:
        loop.step(smallest())
        with pytest.raises(vertexprog.VertexprogError, match="no luck"):
            loop.step(replace(smallest(), message=F.raise_error("no luck").cast("long")))
        loop.set_vertices(loop.vertices.where("id < 2"))
        with pytest.raises(InputError, match="ends at 2"):
            loop.step(smallest())
        assert rows(loop.vertices.select("id", "label")) == [(0, 0), (1, 0)]
    with pytest.raises(InputError, match="ends at 2"):
        Supersteps(spark.range(2), path(spark, 3)[1])
    assert cached(spark) <= before


def test_the_papers_engine_calls_only_public_methods():
    used = set()
    for file in Path(vertexprog.__file__).parent.glob("engines/graphframes/*.py"):
        for node in ast.walk(ast.parse(file.read_bytes())):
            loops = ("self._loop", "self._bounds", "loop", "aside")
            if isinstance(node, ast.Attribute) and ast.unparse(node.value) in loops:
                used.add(node.attr)
    assert used == {"vertices", "edges", "set_vertices", "set_edges", "step", "close"}


@pytest.mark.long
def test_a_program_resumes_from_its_own_checkpoint_alone(spark, tmp_path, capfd):
    def run(program, graph, crash_after=None, engine="sql"):
        options = {"checkpoint_dir": tmp_path, "quiet": False, "max_rounds": 3, "engine": engine}
        with (
            watched(lambda run: run.rounds == crash_after) as rounds,
            suppress(Crash),
            vertexprog.run_program(program, *graph, **options) as result,
        ):
            return len(rounds), rows(result.vertices), result.messages, result.work

    def timed(lag):
        update = {"label": F.least("label", "message"), "at": F.col("_superstep") + lag}
        return replace(smallest(), update=update, initial={"label": F.col("id"), "at": F.lit(-1)})

    vertices, edges = path(spark, 5)
    whole = run(timed(0), (vertices, edges))
    assert run(timed(0), (vertices, edges), crash_after=2) is None
    assert run(timed(1), (vertices, edges))[0] == 3
    assert run(timed(0), (vertices, edges.where("src > 0")))[0] == 3
    assert "resuming" not in capfd.readouterr().err
    assert run(timed(0), (vertices, edges), engine="graphframes") == (1, *whole[1:])
    assert "resuming from a checkpoint, after round 2" in capfd.readouterr().err
    assert not list(tmp_path.iterdir())


def test_what_identifies_a_program(spark):
    def identity(message):
        trees = trees_of(spark, replace(smallest(), message=message), ["x_1", "x_2"])
        return None if why_unknown(spark, trees) else trees

    def folded(step):
        message = F.aggregate("src.all", F.lit(0), step).alias("named")
        return trees_of(spark, replace(smallest(), message=message), [])

    assert folded(lambda a, b: a - b) == folded(lambda a, b: a - b) != folded(lambda a, b: b - a)
    different = [F.lit(1), F.lit("1"), F.lit(1.0), F.col("1"), F.expr("x_1 + 1"), F.expr("x_2 + 1")]
    different += [
        F.expr(f"transform(a, v -> v + {name})") for name in ("x_1", "x_2", "src.x", "dst.x")
    ]
    assert len({str(identity(message)) for message in different}) == len(different)
    assert identity(F.udf(abs)("src.id")) is None
    assert identity(F.expr("db.f(src.id)")) is identity(F.current_timestamp()) is None
    spark.udf.register("a_users_own", abs)
    assert identity(F.expr("A_USERS_OWN(src.id)")) is None


def test_shuffles_are_freed_while_the_tables_behind_them_stop_sparks_search(spark, monkeypatch):
    """Past a dropped table, Spark would search every path through all the earlier rounds."""
    late, remove, uncache = [], Store._remove, sending.uncache
    vertices = spark.range(6).selectExpr("id", "id AS label")
    edges = spark.range(5).selectExpr("id AS src", "id + 1 AS dst")
    program = vertexprog.VertexProgram(
        F.col("src.label"), F.min, {"label": F.least("label", "message")}
    )

    def removing(store, table):
        late.extend(name for name, (rdd, _) in store._lineages.items() if rdd.isCheckpointed())
        remove(store, table)

    def uncaching(frame):
        late.extend({before.name} - loop._host.store._live.keys())
        uncache(frame)

    with vertexprog.Supersteps(vertices, edges) as loop:
        monkeypatch.setattr(Store, "_remove", removing)
        monkeypatch.setattr(sending, "uncache", uncaching)
        before = loop._vertices.kept
        assert loop.step(program).updates == 5
    assert not late
