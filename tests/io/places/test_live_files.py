"""Table folders with dead files: the live rows, or a refusal, on every kind of file system."""

import bz2
import json
import os
import shutil
from contextlib import nullcontext

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.io.cases import parquet
from tests.io.places.tables import CASES, LIVE, outcome, part, write_cases
from tests.reading import read_local, read_spark
from vertexprog.errors import InputError


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return write_cases(tmp_path_factory.mktemp("tables"))


@pytest.mark.parametrize("path", CASES)
def test_on_this_machine(folder, path):
    assert outcome(read_local, f"{folder}/{path}") == CASES[path]


def test_from_inside_a_table_and_through_a_link(folder, tmp_path, monkeypatch):
    (tmp_path / "link").symlink_to(folder / "delta/day=mon")
    monkeypatch.chdir(folder / "delta/day=mon")
    assert {outcome(read_local, p) for p in (".", "a.parquet", tmp_path / "link")} == {"Delta"}


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("sink/_spark_metadata/0", "v1\n{", "_spark_metadata/0 is damaged"),
        ("sink/_spark_metadata/0", "v2\n", "_spark_metadata/0 is damaged"),
        ("sink/_spark_metadata/3", "v1\n", "no batch 2"),
        ("replaced/_committed_2", '{"added": [', "_committed_2, which says what is left"),
    ],
)
def test_a_damaged_log_is_named(folder, tmp_path, name, content, message):
    table = name.partition("/")[0]
    shutil.copytree(folder / table, tmp_path / table)
    (tmp_path / name).write_text(content)
    with pytest.raises(InputError, match=message):
        read_local(tmp_path / table)


@given(st.lists(st.sampled_from(["append", "overwrite", "fail"]), max_size=6))
def test_any_history_of_jobs(tmp_path_factory, history):
    folder, live = tmp_path_factory.mktemp("jobs"), []
    for job, what in enumerate(["append", *history]):
        (folder / part(job, "csv")).write_text(f"{job},100\n")
        (folder / f"_started_{job}").touch()
        if what != "fail":
            gone, live = (live, [job]) if what == "overwrite" else ([], [*live, job])
            changes = {"added": [part(job, "csv")], "removed": [part(j, "csv") for j in gone]}
            (folder / f"_committed_{job}").write_text(json.dumps(changes))
    assert sorted(read_local(folder).src.tolist()) == live


@pytest.mark.parametrize(
    ("folder_name", "error", "outcome"),
    [
        ("day=1", PermissionError, "cannot look for"),
        ("table", PermissionError, "cannot look for"),
        ("above", OSError, "cannot look for"),
        ("above", PermissionError, None),
    ],
)
def test_a_folder_that_cannot_be_searched_may_hide_a_log(
    tmp_path, monkeypatch, folder_name, error, outcome
):
    (data := tmp_path / "above/table/day=1").mkdir(parents=True)
    (data / "a.parquet").write_bytes(parquet(*LIVE))
    look = os.lstat

    def failing(path, **options):
        if str(path).endswith(f"{folder_name}/_delta_log"):
            raise error("the listing failed")
        return look(path, **options)

    monkeypatch.setattr(os, "lstat", failing)
    with pytest.raises(InputError, match=outcome) if outcome else nullcontext():
        assert len(read_local(data).src) == 2


@pytest.mark.long
def test_spark_refuses_what_it_cannot_see(spark, mounted, tmp_path, monkeypatch):
    from vertexprog.spark import filesystems

    (tmp_path / part(1)).write_bytes(parquet(*LIVE))
    with monkeypatch.context() as patch:
        text = type(spark.read).text

        def failing(reader, paths):
            if "_delta_log" in str(paths):
                raise RuntimeError("503 Slow Down")
            return text(reader, paths)

        patch.setattr(type(spark.read), "text", failing)
        with pytest.raises(InputError, match=r"cannot look for a table's log.*Slow Down"):
            read_spark(spark, mounted)
    (tmp_path / "_started_1").touch()
    (tmp_path / "_committed_1").touch()
    monkeypatch.setattr(filesystems, "is_connect", lambda _: True)
    with pytest.raises(InputError, match="cannot open the _started_ and _committed_ files"):
        read_spark(spark, mounted)


@pytest.mark.long
@pytest.mark.parametrize("connect", [False, True])
def test_a_remote_bzip2_file_that_is_cut_between_blocks(
    spark, mounted, tmp_path, monkeypatch, connect
):
    from vertexprog.spark import filesystems

    whole = bz2.compress("".join(f"{n} {n + 1}\n" for n in range(100_000, 116_000)).encode(), 1)
    bits = f"{int.from_bytes(whole, 'big'):0{8 * len(whole)}b}"
    last_block = bits.rindex(f"{0x314159265359:048b}")
    (tmp_path / "whole.txt.bz2").write_bytes(whole)
    (tmp_path / "cut.txt.bz2").write_bytes(whole[: -(-last_block // 8)])
    monkeypatch.setattr(filesystems, "is_connect", lambda _: connect)
    assert read_spark(spark, f"{mounted}/whole.txt.bz2").records == 16_000
    with pytest.raises(InputError, match="truncated"):
        read_spark(spark, f"{mounted}/cut.txt.bz2")


@pytest.mark.long
def test_on_another_file_system(spark, mounted, tmp_path):
    from vertexprog.io.spark.files import Parts

    write_cases(tmp_path)

    def read(path):
        names = (file.name.removeprefix(mounted) for file in Parts.at(spark, path).files)
        return [read_local(f"{tmp_path}{name}") for name in names]

    assert {path: outcome(read, f"{mounted}/{path}") for path in CASES} == CASES


@pytest.mark.long
def test_a_sink_that_spark_wrote(spark, mounted, tmp_path):
    (tmp_path / "in").mkdir()
    for src, dst in LIVE:
        (tmp_path / f"in/{src}.csv").write_text(f"{src},{dst},a b\n")
    rows = spark.readStream.schema("src long, dst long, day string").option("maxFilesPerTrigger", 1)
    writer = rows.csv(str(tmp_path / "in")).writeStream.partitionBy("day")
    writer = writer.trigger(availableNow=True).option("checkpointLocation", str(tmp_path / "state"))
    writer.start(str(tmp_path / "sink")).awaitTermination()
    first = next(tmp_path.glob("sink/day=*/part-*"))
    shutil.copy(first, first.with_name("part-9-orphan.parquet"))
    assert outcome(read_local, tmp_path / "sink") == LIVE
    assert sorted(row[:2] for row in read_spark(spark, f"{mounted}/sink").edges.collect()) == LIVE
