"""Each way in gives the same graph when nothing may be held."""

import io
import sys

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import vertexprog
from tests.oracle import Truth, random_graph, rows
from vertexprog.graph import spool
from vertexprog.io import files
from vertexprog.io.formats import parquet
from vertexprog.io.text import decoding
from vertexprog.kernels import threads

NUMBERED = random_graph(3, 150, "sparse", "wide")
NAMED = [(f"v{u}", f"v{v}", w) for u, v, w in NUMBERED]
both = pytest.mark.parametrize("edges", [NUMBERED, NAMED], ids=["integers", "text"])


@pytest.fixture(autouse=True)
def as_if_large(monkeypatch):
    monkeypatch.setattr(spool, "HELD_BYTES", 300)
    monkeypatch.setattr(files, "HELD_BYTES", 300)
    monkeypatch.setattr(decoding, "BLOCK_BYTES", 200)
    monkeypatch.setattr(parquet, "REREAD_FROM", 0)
    monkeypatch.setattr(parquet, "_BATCH_ROWS", 16)
    monkeypatch.setattr(threads, "WORTH_A_THREAD", 1)


def text_of(edges):
    return "".join(f"{u} {v} {w}\n" for u, v, w in edges).encode()


def parquet_of(edges, **options):
    table = pa.table(list(zip(*edges, strict=True)), names=["src", "dst", "weight"])
    pq.write_table(table, buffer := io.BytesIO(), row_group_size=20, **options)
    return buffer.getvalue()


def without_statistics(edges):
    return parquet_of(edges, write_statistics=False)


@both
@pytest.mark.parametrize("content", [text_of, parquet_of, without_statistics])
@pytest.mark.parametrize("piped", [False, True])
def test_files_and_pipes(tmp_path, monkeypatch, edges, content, piped):
    def given():
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content(edges))))
        return "-" if piped else tmp_path / "graph"

    (tmp_path / "graph").write_bytes(content(edges))
    Truth(edges).check(vertexprog.diameter(given()))
    assert rows(vertexprog.generate(given())) == sorted(edges)


def test_the_first_fault_is_named_whichever_thread_meets_one(tmp_path):
    edges = [(u, v, -1 if at in (47, 150) else w) for at, (u, v, w) in enumerate(NUMBERED)]
    edges[170] = (None, 1, 1)
    (tmp_path / "graph").write_bytes(parquet_of(edges))
    with pytest.raises(vertexprog.InputError, match=r"row 48: .* is negative"):
        vertexprog.diameter(tmp_path / "graph")


def with_a_false_range(edges):
    content = parquet_of(edges)
    footer = len(content) - 8 - int.from_bytes(content[-8:-4], "little")
    lie = content[footer:].replace(np.int64(77777).tobytes(), np.int64(5).tobytes())
    assert lie != content[footer:]
    return content[:footer] + lie


def test_parquet_statistics_are_not_trusted(tmp_path):
    edges = [(0, 1, 1), (1, 77777, 1)]
    (tmp_path / "graph").write_bytes(with_a_false_range(edges))
    Truth(edges).check(vertexprog.diameter(tmp_path / "graph"))
    (tmp_path / "graph").write_bytes(with_a_false_range(edges[:1] * 200 + edges))
    with pytest.raises(vertexprog.InputError, match="outside the range that it states"):
        vertexprog.diameter(tmp_path / "graph")


def test_a_temporary_folder_that_fails_is_named(tmp_path, monkeypatch):
    (tmp_path / "graph").write_bytes(text_of(NUMBERED))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "absent"))
    with pytest.raises(vertexprog.VertexprogError, match="TMPDIR"):
        vertexprog.diameter(tmp_path / "graph")


def test_reading_and_building_show_progress(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("vertexprog.runtime.progress.Log.every", 0)
    (tmp_path / "graph").write_bytes(text_of(NUMBERED))
    vertexprog.diameter(tmp_path / "graph", quiet=False)
    said = capsys.readouterr().err
    assert f"reading the graph, {len(NUMBERED)} edges" in said
    assert "placing the edges, 100%" in said


@both
@pytest.mark.parametrize("connect", [False, pytest.param(True, marks=pytest.mark.long)])
def test_a_dataframe_comes_in_pieces(spark, monkeypatch, edges, connect):
    from vertexprog.spark.transfer import pieces

    fetched, from_spark = [], pieces.from_spark
    monkeypatch.setattr(pieces, "from_spark", lambda frame: fetched.append(1) or from_spark(frame))
    monkeypatch.setattr(pieces, "LARGEST_PIECE", 3000)
    monkeypatch.setattr(pieces, "is_connect", lambda _: connect)
    frame = spark.createDataFrame(edges, ["src", "dst", "weight"])
    assert rows(vertexprog.generate(frame)) == sorted(edges)
    assert len(fetched) > 1 if connect else not fetched


@pytest.mark.long
def test_a_hidden_limit_splits_pieces_and_counts_copies(spark, monkeypatch):
    from vertexprog.spark.transfer import pieces

    def limited(frame, from_spark=pieces.from_spark):
        if len(table := from_spark(frame)) > 30:
            raise RuntimeError("bigger than spark.driver.maxResultSize")
        return table

    monkeypatch.setattr(pieces, "from_spark", limited)
    monkeypatch.setattr(pieces, "MOST_SPLITS", 1)
    edges = NUMBERED[:60] + NUMBERED[:1] * 50
    frame = spark.createDataFrame(edges, ["src", "dst", "weight"])
    assert rows(vertexprog.generate(frame)) == sorted(edges)
