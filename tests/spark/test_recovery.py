"""With no folder, lost tables are made again from the input. Real kills are in platforms/."""

from inspect import isfunction, unwrap

import pytest
from pyspark.sql import functions as F

import vertexprog
from tests.oracle import Truth, random_graph, rows
from tests.platforms.runs import watched
from vertexprog.runtime.call import Call
from vertexprog.spark.failures import setback_in

PATH = [(v, v + 1, 1 + v % 3) for v in range(3)]
DISTANCES = [(v, Truth(PATH).between(0, v)) for v in range(4)]
LABELS = [(0, 0), (1, 0), (2, 0), (3, 0)]


@pytest.fixture
def lose(spark):
    """Deletes every table that has been stored since the test began, as a lost executor would."""
    stored = spark.sparkContext._jsc.getPersistentRDDs
    before = set(stored())

    def lose():
        for number, rdd in stored().items():
            if number not in before:
                rdd.unpersist(True)

    yield lose
    assert set(stored()) <= before


def in_second_round(*events):
    """For ``watched``: each attempt meets the next of these events."""
    waiting = list(events)
    return lambda run: run.rounds == 1 and waiting and waiting.pop(0)()


def smallest():
    update = {"label": F.least("label", "message")}
    return vertexprog.VertexProgram(
        F.col("src.label"), F.min, update, initial={"label": F.col("id")}
    )


def path(spark):
    return spark.range(4), spark.range(3).selectExpr("id AS src", "id + 1 AS dst")


def test_a_call_starts_again_and_reads_no_iterator_twice(spark_engine, lose, capsys):
    with (
        watched(in_second_round(lose)),
        vertexprog.sssp(iter(PATH), 0, engine=spark_engine) as result,
    ):
        assert rows(result.distances) == DISTANCES
    assert result.rounds == vertexprog.sssp(PATH, 0).rounds
    assert capsys.readouterr().err.count("kept there: starting again (1 of 3)\n") == 1


@pytest.mark.long
def test_a_query_with_text_ids_is_read_again(spark, lose):
    edges = [(f"v{u}", f"v{v}", w) for u, v, w in random_graph(1, 9, "cycle", "small")]
    query = spark.createDataFrame(edges, "src string, dst string, weight long").distinct()
    options = {"quotient_size": 3}
    with (
        watched(in_second_round(lose)) as rounds,
        vertexprog.eccentricities(query, engine="blocks", **options) as result,
    ):
        found = rows(result.table)
    truth = Truth(edges)
    assert found == sorted(zip(truth.ids, *[truth.dist.max(axis=1)] * 2, strict=True))
    assert [number for _, number in rounds].count(1) == 2


@pytest.mark.long
def test_the_fourth_loss_is_an_error_that_names_the_folder(lose, capsys):
    with (
        watched(in_second_round(*[lose] * 5)) as rounds,
        pytest.raises(vertexprog.VertexprogError, match=r"executor was lost.*`checkpoint_dir`"),
    ):
        vertexprog.sssp(PATH, 0, engine="blocks", quiet=True)
    assert [number for _, number in rounds] == [1, 2] * 4 and not capsys.readouterr().err


@pytest.mark.long
def test_an_input_that_has_changed_since_the_loss_is_refused(lose, tmp_path):
    (file := tmp_path / "graph.txt").write_text("0 1 5\n1 2 5\n2 3 5\n")

    def change():
        file.write_text("0 1 5\n1 2 7\n2 3 5\n")
        lose()

    with watched(in_second_round(change)), pytest.raises(vertexprog.InputError, match="other rows"):
        vertexprog.sssp(file, 0, engine="blocks")


@pytest.mark.long
def test_an_output_of_the_attempt_before_is_no_obstacle(spark, tmp_path, monkeypatch):
    write, losses = Call.write, ["LostData: a table"]

    def losing(job, content, path):
        write(job, content, path)
        if losses:
            raise RuntimeError(losses.pop())

    monkeypatch.setattr(Call, "write", losing)
    vertexprog.sssp(PATH, 0, engine="blocks", output=tmp_path / "out").release()
    assert rows(spark.read.parquet(str(tmp_path / "out"))) == DISTANCES and not losses


@pytest.mark.parametrize("engine", ["sql", pytest.param("graphframes", marks=pytest.mark.long)])
def test_a_program_starts_again(spark, lose, engine, capsys):
    with (
        watched(in_second_round(lose)),
        vertexprog.run_program(smallest(), *path(spark), engine=engine) as result,
    ):
        assert rows(result.vertices) == LABELS and result.updates == (3, 2, 1, 0)
    assert "starting again" in capsys.readouterr().err


@pytest.mark.long
def test_a_loop_of_ones_own_repeats_its_rounds(spark, lose, capsys):
    with vertexprog.Supersteps(*path(spark), engine="sql") as loop:
        assert loop.step(smallest()).updates == 3
        lose()
        assert loop.step(smallest(), total=F.sum("label"))[:4] == (5, 2, {"total": 1}, False)
        lose()
        assert loop.aggregate(total=F.sum("label")) == {"total": 1} and loop.superstep == 2
        assert rows(loop.vertices.drop("_active")) == [*LABELS[:3], (3, 1)]
        loop.set_vertices(loop.vertices.withColumn("label", F.lit(7)))
        lose()
        with pytest.raises(vertexprog.VertexprogError, match="checkpoint_dir"):
            loop.step(smallest())
    assert capsys.readouterr().err.count("starting again") == 2


@pytest.mark.long
def test_a_loop_whose_input_has_changed_is_closed(spark, lose, tmp_path):
    (file := tmp_path / "edges.csv").write_text("0,1\n1,2\n")
    edges = spark.read.csv(str(file), "src long, dst long")
    with vertexprog.Supersteps(spark.range(4), edges, engine="sql") as loop:
        file.write_text("0,1\n1,3\n")
        lose()
        with pytest.raises(vertexprog.InputError, match="other rows"):
            loop.step(smallest())
        with pytest.raises(vertexprog.InputError, match="closed"):
            loop.aggregate(total=F.count("*"))


@pytest.mark.parametrize(
    ("said", "with_folder", "without"),
    [
        ("failed 4 times: ExecutorLostFailure (executor 3 exited)", True, True),
        ("has failed the maximum allowable number of times: FetchFailedException", True, True),
        ("Python worker exited unexpectedly (crashed)", True, True),
        ("LostData: block 1 was sent 8 bytes of messages, and got 0", False, True),
        ("ExecutorLostFailure after java.lang.OutOfMemoryError", False, False),
        ("[DIVIDE_BY_ZERO] Division by zero", False, False),
    ],
)
def test_only_what_may_pass_is_tried_again(said, with_folder, without):
    found = [setback_in(RuntimeError(said), folder) is not None for folder in ("folder", None)]
    assert found == [with_folder, without]


def test_every_public_function_that_runs_a_job_recovers():
    functions = [getattr(vertexprog, name) for name in vertexprog.__all__]
    running = [f for f in functions if isfunction(f) and "running" in unwrap(f).__code__.co_names]
    assert len(running) >= 10 and all(hasattr(f, "__wrapped__") for f in running)
