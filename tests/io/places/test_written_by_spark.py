"""Folders as Spark writes them give the graph that was written, or a refusal that says why not."""

import datetime
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import vertexprog
from tests.reading import read_local, read_spark
from vertexprog.errors import InputError
from vertexprog.graph.edges import ReadOptions
from vertexprog.io.spark.moving import download

DAYS = [datetime.date(2024, 1, day) for day in (1, 2, 3)]


def folder_of(root, parts):
    for folder, text in parts.items():
        (root / folder).mkdir(parents=True)
        (root / folder / "part-0.csv").write_text(text)
    return root


@pytest.fixture(params=["local", pytest.param("spark", marks=pytest.mark.long)])
def read(request, view):
    def on_spark(path, options):
        return download(read_spark(request.getfixturevalue("spark"), path, options)).collected()

    reader = read_local if request.param == "local" else on_spark
    return lambda path, **options: view(reader(path, ReadOptions(**options)))


@pytest.mark.parametrize(
    ("key", "header", "options"),
    [
        ("weight", "src,dst\n", {}),
        ("km", "src,dst\n", {}),
        ("km", "src,dst\n", {"weight": "km"}),
        ("weight", "", {}),
        ("src", "", {}),
        ("src", "dst,weight\n", {}),
        ("town", "other,km\n", {}),
        ("candidate", "", {}),
        ("cost_per_hour", "src,dst\n", {}),
    ],
)
def test_text_whose_folders_may_hold_a_part_of_each_edge(read, tmp_path, key, header, options):
    folder_of(tmp_path, {f"{key}=1": f"{header}2,3\n", f"{key}=2": f"{header}3,4\n"})
    with pytest.raises(InputError, match=f"folders.*'{key}'.*spark.read.csv"):
        read(tmp_path, **options)


def test_text_whose_folders_hold_the_directions(read, tmp_path):
    folder_of(tmp_path, {"oneway=no": "src,dst\n1,2\n", "oneway=yes": "src,dst\n2,3\n"})
    with pytest.raises(InputError, match=r"folders.*'oneway'"):
        read(tmp_path, directed=True)


@pytest.mark.parametrize(
    ("key", "header", "options"),
    [
        ("year", "", {}),
        ("event_date", "", {}),
        ("zone", "src,dst,weight\n", {}),
        ("source", "src,dst,weight\n", {}),
        ("weight", "src,dst,weight\n", {}),
        ("zone", "", {"src": 1, "dst": 2}),
    ],
)
def test_text_whose_folders_only_divide_the_edges(read, tmp_path, key, header, options):
    folder_of(tmp_path, {f"{key}=5": f"{header}1,2,5\n", f"{key}=6": f"{header}2,3,6\n"})
    assert read(tmp_path, **options).records == [(1, 2, 5), (2, 3, 6)]


@pytest.mark.parametrize(
    "ids",
    [
        ["01", "02", "03"],
        ["1", "2", "x"],
        ["1.0", "1e3", "+4"],
        [1.0, 2.0, 3.0],
        [Decimal("1.00"), Decimal("2.00"), Decimal("3.00")],
        DAYS,
    ],
    ids=lambda ids: repr(ids[0]),
)
def test_an_end_in_the_names_of_folders_is_the_same_vertex(read, load, tmp_path, ids):
    table = pa.table({"src": ids[:2], "dst": ids[1:], "weight": [3, 4]})
    for at, vertex in enumerate(ids[:2]):
        (tmp_path / f"src={vertex}").mkdir()
        pq.write_table(table.drop(["src"]).slice(at, 1), tmp_path / f"src={vertex}/part-0.parquet")
    assert read(tmp_path).records == load(table).records


@pytest.mark.parametrize("spelt", [r'"12\" pipe"', r'"a \"x\""'])
def test_a_quote_behind_a_backslash_changes_no_id_unseen(read, tmp_path, spelt):
    folder_of(tmp_path, {"g": f"src,dst\nb,c\n{spelt},b\n"})
    with pytest.raises(InputError, match="backslash"):
        read(tmp_path / "g")


def test_json_lines_are_not_called_damaged(saved):
    with pytest.raises(InputError, match="JSON Lines"):
        read_local(saved('{"src":1,"dst":2}\n{"src":2,"dst":3}\n', "part-0.json"))


@pytest.mark.smoke
def test_a_date_of_numpy_names_a_vertex():
    table = pa.table({"src": DAYS[:2], "dst": DAYS[1:]})
    assert vertexprog.sssp(table, sources=[np.datetime64("2024-01-01")]).eccentricity == 2
