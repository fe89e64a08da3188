"""Tasks read Parquet themselves only where that gives the rows that Spark checked."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import vertexprog
from tests.oracle import random_graph, rows
from vertexprog.engines.blocks import loading, row_groups
from vertexprog.graph.edges import ParquetFiles

EDGES = [(u % 997, v % 997, w) for u, v, w in random_graph(4, 60, "dense", "small")]


def write(folder, edges, kinds=("int64", "int64", "float64"), parts=3):
    folder.mkdir(exist_ok=True)
    columns = [pa.array(c).cast(k) for c, k in zip(zip(*edges, strict=True), kinds, strict=False)]
    table = pa.table(columns, ["src", "dst", "weight"][: len(kinds)])
    for part, chosen in enumerate(np.array_split(np.arange(len(edges)), parts)):
        pq.write_table(table.take(chosen), folder / f"part-{part}.parquet", 7 + 20 * part)
    return ParquetFiles({str(p): p.stat().st_size for p in folder.iterdir()}, table.column_names)


@pytest.mark.parametrize("tasks", [1, 2, 5, 64])
@pytest.mark.parametrize("parts", [1, 3, 400])
def test_the_tasks_read_each_row_once(tmp_path, tasks, parts):
    files, found = write(tmp_path, EDGES, parts=parts), []
    for task in range(tasks):
        for batch in row_groups.read(files, tasks, [pa.record_batch({"id": [task]})]):
            found += [row[:3] for row in rows(batch)]
    assert sorted(found) == sorted(EDGES)


@pytest.fixture
def scans(monkeypatch):
    """How often the records went through the JVM."""
    seen, records = [], loading.Input.records
    monkeypatch.setattr(loading.Input, "records", lambda self: seen.append(1) or records(self))
    return seen


def distances(graph, engine="blocks"):
    return rows(vertexprog.sssp(graph, source=EDGES[0][0], delta=99, engine=engine).distances)


@pytest.mark.smoke
@pytest.mark.parametrize(
    "kinds",
    [
        ("int32", "int16", "float32"),
        pytest.param(("int64", "uint32", "int8"), marks=pytest.mark.long),
        pytest.param(("int64", "int64"), marks=pytest.mark.long),
    ],
)
def test_whole_numbers_and_floats_skip_the_jvm(spark, tmp_path, scans, kinds):
    write(tmp_path / "g", [(u, v, w or -0.0) for u, v, w in EDGES], kinds)
    assert distances(tmp_path / "g") == distances(tmp_path / "g", "local") and not scans


@pytest.mark.long
@pytest.mark.parametrize("fault", ["stale", "absent", "damaged"])
def test_a_worker_with_other_files_leaves_them_to_spark(spark, tmp_path, scans, monkeypatch, fault):
    write(tmp_path / "g", EDGES)
    theirs = write(tmp_path / "other", [(u, v, w + (u == EDGES[0][0])) for u, v, w in EDGES])
    if fault != "stale":
        (tmp_path / "other/part-1.parquet").unlink()
    if fault == "damaged":
        (tmp_path / "other/part-1.parquet").write_text("PAR1")
    monkeypatch.setattr(loading.Input, "files", theirs)
    assert distances(tmp_path / "g") == distances(EDGES, "local") and scans


@pytest.mark.long
def test_a_graph_that_is_derived_from_the_files_is_not_read_from_them(spark, tmp_path):
    write(tmp_path / "g", EDGES)
    recipe = vertexprog.generators.uniform(tmp_path / "g")
    assert distances(recipe) == distances(recipe, "local") != distances(EDGES, "local")
