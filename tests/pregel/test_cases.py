"""The cases of cases.py on both engines, and what only a classic session can show."""

import shutil
from pathlib import Path

import pyarrow as pa
import pytest
from pyspark.sql import functions as F

import vertexprog
from tests.oracle import rows
from tests.platforms.runs import watched
from tests.pregel import cases


@pytest.mark.parametrize(
    "engine",
    [
        pytest.param("sql", marks=pytest.mark.long),
        pytest.param("graphframes", marks=pytest.mark.cluster),
    ],
)
@pytest.mark.parametrize("case", cases.CASES, ids=lambda case: case.__name__)
def test_a_case(spark, engine, tmp_path, case):
    case(spark, engine, tmp_path)


def test_a_table_made_from_a_released_one_blames_no_executor(spark, capfd):
    vertices, edges = cases.path(spark, 2)
    with vertexprog.run_program(cases.labels(), vertices, edges, max_rounds=1) as run:
        derived = run.vertices.selectExpr("id AS src", "label AS dst")
    with pytest.raises(vertexprog.InputError, match="was released"):
        vertexprog.diameter(derived)
    assert "starting again" not in capfd.readouterr().err


@pytest.mark.long
def test_a_released_checkpoint_of_a_program_resumes(spark, tmp_path):
    """It was made after two rounds, by a version that kept no aggregates."""
    shutil.unpack_archive(Path(__file__).with_name("format-3-program.zip"), tmp_path)
    program = vertexprog.VertexProgram(
        initial={"label": F.col("id")},
        message=F.transform(F.array("src.label"), lambda x: x)[0],
        merge=F.min,
        update={"label": F.least("label", "message")},
        aggregators={"total": F.sum("label")},
    )
    options = {"engine": "sql", "checkpoint_dir": tmp_path}
    with (
        watched() as rounds,
        vertexprog.run_program(program, *cases.path(spark, 4), **options) as run,
    ):
        assert rows(run.vertices) == [(v, 0) for v in range(4)]
    assert (len(rounds), run.updates) == (2, (3, 2, 1, 0))
    assert run.aggregates == (None, None, {"total": 1}, {"total": 0}, {"total": 0})


@pytest.mark.parametrize(
    "name", ["CAST({} AS int)", pytest.param("concat('v', {})", marks=pytest.mark.long)]
)
def test_a_dataframe_in_gives_dataframes_out_wherever_it_was_solved(spark, name):
    ends = (f"{name.format(v)} AS {end}" for v, end in (("id", "src"), ("id + 1", "dst")))
    edges, nodes = (
        spark.range(2).selectExpr(*ends),
        spark.range(3).selectExpr(f"{name.format('id')} id"),
    )
    ids = [row.id for row in nodes.collect()]
    found = vertexprog.sssp(edges, ids[0])
    assert found.engine == "local"
    assert rows(nodes.join(found.distances, "id")) == list(zip(ids, (0, 1, 2), strict=True))
    table = vertexprog.eccentricities(edges).table
    assert rows(nodes.join(table, "id")) == list(zip(ids, *[(2, 1, 2)] * 2, strict=True))
    assignment = vertexprog.cluster(edges, engine="auto").assignment
    assert rows(assignment) == [(v, v, 0) for v in ids]
    assert assignment.schema["center"].metadata == {"vertexprog.format": "1"}
    assert rows(vertexprog.generate(edges).exceptAll(edges)) == []
    assert isinstance(vertexprog.sssp(edges, ids[0], engine="local").distances, pa.Table)
