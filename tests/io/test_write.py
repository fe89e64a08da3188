"""Outputs on this machine: whole, never replaced unasked, and readable again."""

import csv
import os
from pathlib import Path

import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from vertexprog.errors import InputError
from vertexprog.io.write import check_output, whole_file, write_table, write_text

PART = "part-00000-0a1b2c3d-0000-4000-8000-0123456789ab-c000.snappy.parquet"
texts = st.text("a1é\n\r ,;\t\"'=-@#.", min_size=1)


@pytest.mark.parametrize("name", ["g.parquet", "g.csv", "g.TSV", "g.txt.gz"])
@settings(max_examples=40)
@given(data=st.data(), ids=st.sampled_from([texts, st.integers(-(2**63), 2**63 - 1)]))
def test_tables_read_back_bit_for_bit(load, saved, name, data, ids):
    weights = st.floats(0, allow_infinity=False).map(abs)
    rows = data.draw(st.lists(st.tuples(ids, ids, weights), min_size=1, max_size=6))
    rows += [("src", "dst", 2.0**53 + 2)] if ids is texts else []
    path = saved("old", name)
    write_table(pa.table(list(zip(*rows, strict=True)), ["src", "dst", "weight"]), path, True)
    as_spelt = (
        {"ids": "text", "missing_end": "id", "comments": "none"}
        if ids is texts and name != "g.parquet"
        else {}
    )
    assert load(path, **as_spelt).rows == [
        (*(e.replace("\r\n", "\n").replace("\r", "\n") if as_spelt else e for e in r[:2]), r[2])
        for r in rows
    ]
    assert os.listdir(path.parent) == [name]


def test_ids_in_csv_are_no_formulas(tmp_path):
    write_table(pa.table({"id": ["=1+1", "@x", "-5", "007"]}), tmp_path / "o.csv", False)
    with open(tmp_path / "o.csv") as stream:
        assert [row[0] for row in csv.reader(stream)] == ["id", "'=1+1", "'@x", "-5", "007"]


def test_replacing_needs_overwrite(tmp_path):
    path = tmp_path / "new" / "result.json"
    write_text("é", path, False)
    with pytest.raises(InputError, match="overwrite=True"):
        write_text("other", path, False)
    assert path.read_text("utf-8") == "é"
    write_text("other", path, True)
    assert path.read_text() == "other"


def test_a_failure_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "out"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), whole_file(path, True) as draft:
        Path(draft).write_text("half")
        raise KeyboardInterrupt
    assert path.read_text() == "old"
    assert os.listdir(tmp_path) == ["out"]


def test_a_file_that_appears_meanwhile_is_kept(tmp_path):
    path = tmp_path / "out"
    with pytest.raises(InputError, match="exists"), whole_file(path, False) as draft:
        Path(draft).write_text("ours")
        path.write_text("theirs")
    assert path.read_text() == "theirs"


def test_only_a_folder_of_output_is_replaced(tmp_path):
    folder = tmp_path / "out"
    folder.mkdir()
    for name in (PART, f".{PART}.crc", "_SUCCESS", "part-1-of-my-thesis.tex"):
        (folder / name).write_text("x")
    with pytest.raises(InputError, match="thesis"):
        write_text("new", folder, True)
    (folder / "part-1-of-my-thesis.tex").unlink()
    write_text("new", folder, True)
    assert folder.read_text() == "new"


def test_hopeless_paths_fail_early(tmp_path):
    (tmp_path / "file").write_text("")
    for path, message in [
        (tmp_path / "file" / "out", "cannot write"),
        (tmp_path / "out.csv.xz", "compressed outputs"),
        ("hdfs:///out", "through Spark"),
        ("", "names no file"),
    ]:
        with pytest.raises(InputError, match=message):
            check_output(path, True)
    assert os.listdir(tmp_path) == ["file"]
