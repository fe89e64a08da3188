"""``blocks`` checks Parquet while it builds, and names a fault as the checking scan does."""

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import vertexprog
from tests.platforms.runs import EDGES, TRUTH, Crash
from vertexprog.graph.edges import SparkEdges
from vertexprog.runtime import on_spark


def written(path, edges):
    src, dst, weight = zip(*edges, strict=True)
    pq.write_table(pa.table({"src": src, "dst": dst, "weight": pa.array(weight, "double")}), path)
    return path


@pytest.mark.parametrize("given", ["path", "frame", "filtered frame"])
def test_the_scan_that_builds_is_the_one_that_checks(spark, tmp_path, monkeypatch, given):
    """A filter hides the number of rows, which the layout needs first, so it has its own scan."""
    checks, check_by = [], SparkEdges.check_by
    monkeypatch.setattr(SparkEdges, "check_by", lambda *all: checks.append(check_by(*all)))
    graph = written(tmp_path / "g.parquet", EDGES)
    if given != "path":
        graph = spark.read.parquet(str(graph)).selectExpr("dst AS src", "src AS dst", "weight")
        graph = graph.where("weight < 1e99") if given == "filtered frame" else graph
    result = vertexprog.diameter(graph, engine="blocks")
    TRUTH.check(result)
    assert result.exact and len(checks) == (given != "filtered frame")


def test_an_unusable_edge_of_a_frame_is_named(spark, tmp_path):
    frame = spark.read.parquet(str(written(tmp_path / "g.parquet", [*EDGES, (3, 4, -1.0)])))
    with pytest.raises(vertexprog.InputError, match=r"3.*4.*-1"):
        vertexprog.diameter(frame, engine="blocks")


@pytest.mark.parametrize(
    ("edge", "folder"),
    [
        ((3, 4, -1.0), False),
        ((3, 3, -1.0), False),
        ((3, 4, float("nan")), True),
        ((3, 4, float("inf")), False),
        ((3, 4, None), False),
        ((None, 4, 1.0), False),
    ],
)
def test_an_unusable_edge_is_named(spark, tmp_path, edge, folder):
    path = written(tmp_path / "g.parquet", [*EDGES, edge])
    with pytest.raises(vertexprog.InputError) as scanned:
        vertexprog.generate(path, engine="blocks")
    with pytest.raises(vertexprog.InputError) as built:
        vertexprog.diameter(
            path, engine="blocks", checkpoint_dir=tmp_path / "c" if folder else None
        )
    assert str(built.value) == str(scanned.value) and "g.parquet" in str(built.value)


def test_a_damaged_page_is_named(spark, tmp_path):
    path = written(tmp_path / "g.parquet", EDGES)
    path.write_bytes(b"PAR1" + b"\xff" * 60 + path.read_bytes()[64:])
    with pytest.raises(vertexprog.InputError, match=r"g\.parquet"):
        vertexprog.diameter(path, engine="blocks")


def test_the_fingerprint_is_that_of_the_same_edges_from_elsewhere(spark, tmp_path, monkeypatch):
    def stop(_, folder, mark):
        raise Crash(mark)

    monkeypatch.setattr(on_spark, "FolderStore", stop)
    marks = []
    for graph in (EDGES, written(tmp_path / "g.parquet", EDGES)):
        with pytest.raises(Crash) as crash:
            vertexprog.diameter(graph, engine="blocks", checkpoint_dir="unused")
        marks.append(crash.value.args)
    assert marks[0] == marks[1]
