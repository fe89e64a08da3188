"""The user's data is read under the user's settings, and once or with every read checked."""

import os
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import vertexprog
from tests.oracle import Truth, rows
from vertexprog.engines.blocks.transport import jobs
from vertexprog.runtime.run import Run
from vertexprog.spark import scope
from vertexprog.spark.transfer import pieces
from vertexprog.spark.workspace import Workspace

PATH = [(v, v + 1, 5) for v in range(7)]


@pytest.fixture
def settings(spark):
    """Sets some of the session's settings for one test."""
    before = {}

    def change(values):
        for key, value in values.items():
            before.setdefault(key, spark.conf.get(key, None))
            spark.conf.set(key, value)

    yield change
    for key, value in before.items():
        spark.conf.unset(key) if value is None else spark.conf.set(key, value)


def on(activity, action, monkeypatch):
    """Call ``action`` when a run begins this activity."""
    begin = Run.begin

    def beginning(run, name):
        if name.startswith(activity):
            action()
        begin(run, name)

    monkeypatch.setattr(Run, "begin", beginning)


def random_join(spark):
    """A star whose weights depend on how the join is planned."""
    ends = spark.range(0, 40, 1, 4).join(spark.range(0, 40, 1, 1), "id")
    return ends.selectExpr("-1L AS src", "id AS dst", "floor(rand(7) * 1000) AS weight")


@pytest.mark.long_on_spark
def test_a_query_has_the_rows_that_the_user_sees(spark, engine):
    truth = Truth(rows(random_join(spark)))
    with vertexprog.sssp(random_join(spark), -1, engine=engine) as result:
        assert rows(result.distances) == sorted((v, truth.between(-1, v)) for v in truth.ids)


@pytest.mark.long
def test_a_program_gets_the_rows_that_the_user_sees(spark):
    from pyspark.sql import functions as F

    vertices = spark.range(-1, 40).selectExpr("id", "0L AS heard")
    program = vertexprog.VertexProgram(F.col("edge.weight"), F.max, {"heard": F.col("message")})
    with vertexprog.run_program(program, vertices, random_join(spark), directed=True) as run:
        assert rows(run.vertices)[1:] == [row[1:] for row in rows(random_join(spark))]
        assert run.vertices.sparkSession is spark


def test_a_dataframe_is_read_under_the_settings_of_its_own_session(spark):
    other = spark.newSession()
    other.conf.set("spark.sql.session.timeZone", "Asia/Tokyo")
    other.conf.set("spark.sql.legacy.timeParserPolicy", "LEGACY")
    hours = "hour(to_timestamp(concat('2020-01-01 0', id, ' and more'), 'yyyy-MM-dd HH'))"
    path = other.range(4).selectExpr("id AS src", "id + 1 AS dst", f"{hours} AS weight")
    with vertexprog.sssp(path, 0, engine="blocks") as result:
        assert result.eccentricity == 6 and result.distances.sparkSession is other


def test_the_sessions_settings_reach_a_transfer_in_pieces(spark, settings, monkeypatch):
    monkeypatch.setattr(pieces, "LARGEST_PIECE", 3000)
    settings({"spark.sql.legacy.timeParserPolicy": "LEGACY", "spark.sql.ansi.enabled": "false"})
    text = "concat('2020-01-01 03', IF(id % 2 = 0, '', ' and more'))"
    weight = f"coalesce(hour(to_timestamp({text}, IF(id < 0, 'yyyy', 'yyyy-MM-dd HH'))), 0)"
    path = spark.range(400).selectExpr("id AS src", "id + 1 AS dst", f"{weight} AS weight")
    assert rows(vertexprog.generate(path)) == rows(path) == [(v, v + 1, 3) for v in range(400)]


@pytest.mark.long_on_spark
def test_a_query_runs_once(spark, engine, tmp_path):
    """Each evaluation of this one gives other ids and weights."""
    from pyspark.sql import functions as F

    def evaluation(_, folder=str(tmp_path)):
        open(os.path.join(folder, str(len(os.listdir(folder)))), "w").close()
        return len(os.listdir(folder))

    numbered = spark.range(0, 1, 1, 1).select(F.udf(evaluation, "int")("id").alias("n"))
    path = numbered.selectExpr("n", "explode(sequence(0, 6)) AS v").selectExpr(
        "concat(n, '-', v) AS src", "concat(n, '-', v + 1) AS dst", "n + 4 AS weight"
    )
    with vertexprog.sssp(path, "1-0", engine=engine) as result:
        assert rows(result.distances) == [(f"1-{v}", 5 * v) for v in range(8)]
    assert result.farthest == "1-7" and len(os.listdir(tmp_path)) == 1


def test_a_query_that_reads_the_clock_reads_it_once(spark):
    star = spark.range(1, 4).selectExpr(
        "0 src", "id dst", "unix_micros(now()) % 1000000 + id weight"
    )
    (_, _, first), *others = rows(vertexprog.generate(star))
    assert [weight - first for _, _, weight in others] == [1, 2]


def test_a_plain_scan_is_not_copied(spark, tmp_path):
    as_parquet(PATH, file := tmp_path / "graph")
    workspace = Workspace(spark)
    scan = workspace.adopt(spark.read.parquet(str(file)).where("weight > 0"))
    assert workspace.spark is not spark and workspace.read_once(scan) is scan


def test_the_users_session_stays_the_active_one(spark):
    before = spark._jvm.SparkSession.getActiveSession().get()
    vertexprog.generate([(1, 2, 3)], engine="blocks")
    assert spark._jvm.SparkSession.getActiveSession().get().equals(before)


def test_rdds_still_become_dataframes_of_the_users_session(spark):
    def session_of_rdds():
        return spark.sparkContext.parallelize([(1,)], 1).toDF("id long").sparkSession

    before = session_of_rdds()
    vertexprog.diameter(spark.range(2).selectExpr("id AS src", "9 AS dst"))
    assert session_of_rdds() is before


@pytest.mark.long
def test_declared_vertices_are_all_there_or_read_again(spark, tmp_path, monkeypatch):
    """The part that is lost holds no edge. Spark computes tables this small on the driver."""
    from pyspark.sql import DataFrameWriter

    def losing(writer, path, write=DataFrameWriter.parquet):
        write(writer, path)
        if path.endswith("/t1"):
            max(Path(path).glob("part-*")).unlink()

    edges = spark.sql("SELECT * FROM VALUES (1, 2) t(src, dst) WHERE src > 1")
    graph = SimpleNamespace(edges=edges, vertices=spark.sql("FROM VALUES 1, 2, 3 t(id) SELECT id"))
    assert vertexprog.diameter(graph, engine="blocks").nodes == 3
    (tmp_path / "g.gr").write_text("p sp 40 1\na 1 2 3\n")
    monkeypatch.setattr(DataFrameWriter, "parquet", losing)
    monkeypatch.setattr(jobs, "executor_store", lambda *_: None)  # every pass writes to the folder
    options = {"engine": "blocks", "checkpoint_dir": tmp_path / "checkpoints"}
    with vertexprog.sssp(tmp_path / "g.gr", 1, directed=False, **options) as result:
        assert result.nodes == 40


def as_text(edges, path):
    path.write_text("".join(f"{u} {v} {w}\n" for u, v, w in edges))


def as_parquet(edges, path):
    table = pa.table(list(zip(*edges, strict=True)), names=["src", "dst", "weight"])
    pq.write_table(table, path, use_dictionary=False, compression="none")


@pytest.mark.long
@pytest.mark.parametrize("write", [as_text, as_parquet])
@pytest.mark.parametrize("spec", ["{}", "roads:2:{}", "uniform:{}"])
def test_a_file_that_changes_between_scans_is_refused(
    spark_engine, tmp_path, monkeypatch, write, spec
):
    """The new file has the old one's size and number of rows."""
    write(PATH, file := tmp_path / "graph")
    new = [*PATH[:3], (3, 5, 5), *PATH[4:]]
    on("building", lambda: write(new, file), monkeypatch)
    with pytest.raises(vertexprog.InputError, match="changed while it was being read"):
        vertexprog.sssp(spec.format(file), 0, engine=spark_engine)


@pytest.mark.parametrize("limit", [3000, 1 << 28])
def test_a_file_that_changes_before_its_transfer_is_refused(spark, tmp_path, monkeypatch, limit):
    monkeypatch.setattr(pieces, "LARGEST_PIECE", limit)
    edges = [(v, v + 1, 5) for v in range(300)]
    as_parquet(edges, file := tmp_path / "graph")
    on("bringing", lambda: as_parquet([*edges[:9], (9, 10, 1), *edges[10:]], file), monkeypatch)
    with pytest.raises(vertexprog.InputError, match="changed while it was being read"):
        vertexprog.diameter(spark.read.parquet(str(file)))


@pytest.mark.long
@pytest.mark.parametrize("folder", [None, "checkpoints"])
def test_ids_are_restored_without_the_input(spark, tmp_path, monkeypatch, folder):
    as_text([(f"v{u}", f"v{v}", w) for u, v, w in PATH], file := tmp_path / "graph")
    on(
        "Δ-stepping",
        lambda: as_text([(f"w{u}", f"w{v}", w) for u, v, w in PATH], file),
        monkeypatch,
    )
    options = {"engine": "blocks", "checkpoint_dir": folder and tmp_path / folder}
    with vertexprog.sssp(file, "v0", **options) as result:
        assert rows(result.distances) == [(f"v{v}", 5 * v) for v in range(8)]
    assert result.farthest == "v7" and not list(tmp_path.glob("*/*"))


@pytest.mark.long
def test_other_threads_never_see_our_settings(spark, spark_engine, monkeypatch):
    def state():
        return sorted(map(tuple, spark.sql("SET").collect()))

    before, seen, pool = state(), [], ThreadPoolExecutor(1)
    on("Δ-stepping", lambda: seen.append(pool.submit(state).result()), monkeypatch)
    conf = {"spark.sql.session.timeZone": "Asia/Tokyo"}
    vertexprog.sssp(PATH[:1], 0, engine=spark_engine, conf=conf).release()
    assert seen == [before]


def test_loans_that_overlap_leave_the_settings_as_they_were(spark):
    """This is how calls share a session that cannot be cloned."""
    key = "spark.sql.adaptive.enabled"
    before = spark.conf.get(key, None)
    first, second = (scope.borrowed(spark, {key: value}) for value in ("false", "FALSE"))
    first.__enter__(), second.__enter__()
    first.__exit__(None, None, None)
    during = spark.conf.get(key)
    second.__exit__(None, None, None)
    assert (during, spark.conf.get(key, None)) == ("FALSE", before)


def test_tuning_is_lifted_for_a_users_query_and_yields_to_a_users_change(spark, settings):
    key = "spark.sql.autoBroadcastJoinThreshold"
    settings({key: "1"})
    with scope.borrowed(spark, {key: "-1"}):
        with scope.untuned(spark):
            assert spark.conf.get(key) == "1"
        assert spark.conf.get(key) == "-1"
        (other := threading.Thread(target=spark.conf.set, args=(key, "2"))).start()
        other.join()
    assert spark.conf.get(key) == "2"


@pytest.mark.long
def test_reserved_words_and_strict_names_change_nothing(spark, spark_engine, settings, tmp_path):
    strict = "ansi.enabled", "ansi.enforceReservedKeywords", "ansi.doubleQuotedIdentifiers"
    settings({f"spark.sql.{name}": "true" for name in (*strict, "caseSensitive")})
    edges = [(f"v{u}", f"v{v}", 1 + v % 3) for u in range(6) for v in range(u)] + [("x", "y", 1)]
    as_text(edges, file := tmp_path / "graph")
    options = {"engine": spark_engine, "quotient_size": 2, "blocks": 2}
    assert (
        vertexprog.diameter(file, largest_component=True, **options).upper == Truth(edges).diameter
    )
    with vertexprog.eccentricities(file, **options) as result:
        assert rows(result.table) == rows(vertexprog.eccentricities(file).table)
