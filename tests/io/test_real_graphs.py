"""Published graphs, against answers that another program computed."""

import csv

import numpy as np
import pytest

import vertexprog
from tests.reading import read_local
from vertexprog.errors import InputError
from vertexprog.graph.edges import ReadOptions


def test_answers_and_refusals(expected):
    assert expected
    for row in expected:
        if row["diameter"] == "refuse":
            with pytest.raises(InputError, match=r"line \d+: .*(negative|size line)"):
                vertexprog.diameter(row["path"], engine="local", **row["options"])
            continue
        found = vertexprog.diameter(row["path"], directed=False, **row["options"])
        counts = [int(row[key]) for key in ("nodes", "edges", "components")]
        assert [found.nodes, found.edges, found.components] == counts, row["file"]
        assert found.exact, row["file"]
        assert found.lower == pytest.approx(float(row["diameter"]), rel=1e-9), row["file"]


@pytest.mark.long
def test_spark_reads_the_same_graphs(spark, expected):
    from tests.reading import read_spark
    from vertexprog.io.spark.moving import download

    for row in {row["path"].parent: row for row in expected}.values():  # one of each kind
        options = ReadOptions(**row["options"])
        if row["diameter"] == "refuse":
            with pytest.raises(InputError, match=r"line \d+: .*(negative|size line)"):
                read_spark(spark, row["path"], options)
            continue
        here = read_local(row["path"], options)
        there = download(read_spark(spark, row["path"], options)).collected()
        assert there.reading == here.reading, row["file"]
        for part in ("src", "dst", "weight"):
            assert np.array_equal(getattr(there, part), getattr(here, part)), (row["file"], part)
        if here.vertices is not None:
            assert np.array_equal(np.sort(there.vertices), np.sort(here.vertices)), row["file"]
        assert there.names.ids(there.src[:50]) == here.names.ids(here.src[:50]), row["file"]


def test_other_formats_need_no_flags(data):
    with open(data / "more.tsv") as table:
        rows = list(csv.DictReader(table, delimiter="\t"))
    assert rows
    for row in rows:
        found = vertexprog.diameter(data / row["file"])
        assert found.exact and found.nodes == int(row["nodes"]), row["file"]
        assert found.lower == pytest.approx(float(row["diameter"]), rel=1e-9), row["file"]


def test_arcs_are_followed_where_the_file_declares_them(data):
    with open(data / "measures.tsv") as table:
        rows = [
            row for row in csv.DictReader(table, delimiter="\t") if "--directed" in row["flags"]
        ]
    rows = [row for row in rows if row["file"].startswith("road/")]
    assert rows
    for row in rows:
        found = vertexprog.diameter(data / row["file"])
        assert found.diameter == pytest.approx(float(row["diameter"]), rel=1e-9), row["file"]
