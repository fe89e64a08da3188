"""The probes of a shared file, as far as one machine shows them. See also platforms/hosts."""

import os
from unittest import mock

import pytest

from vertexprog.spark import databricks, sharing


@pytest.fixture
def files(tmp_path, monkeypatch):
    """Two files in a session that is taken for one on a cluster."""
    monkeypatch.setattr(sharing, "is_local", lambda _: False)
    paths = [tmp_path / "odd [name] 100%" / f"day={day}" / "g.txt" for day in (1, 2)]
    for path in paths:
        path.parent.mkdir(parents=True)
        path.write_text("1 2 50\n2 3 50\n")
    return list(map(str, paths))


def test_a_local_master_needs_no_probe(spark):
    assert sharing.shares_files(spark, ["/no/such/file"])


def test_only_on_databricks_does_a_volume_need_no_probe(spark, files, monkeypatch):
    paths = [databricks.VOLUMES + "main/no/such/file"]
    assert not sharing.shares_files(spark, paths)
    monkeypatch.setenv("DATABRICKS_RUNTIME_VERSION", "16.4")
    assert sharing.shares_files(spark, paths)


def test_a_shared_folder_is_shown_with_no_look_at_its_files(spark, files, tmp_path, monkeypatch):
    before = set(tmp_path.rglob("*"))
    monkeypatch.setattr(sharing, "_have_equal_contents", mock.Mock(return_value=False))
    assert sharing.shares_files(spark, files)
    assert set(tmp_path.rglob("*")) == before


def test_one_byte_of_a_large_read_only_input_tells(spark, files, monkeypatch):
    """The byte changes after the executors have read it, and before the driver does."""

    collect = type(spark.range(1)).collect

    def then_changed(frame):
        found = collect(frame)
        if len(frame.columns) == 2:
            status = os.stat(files[1])
            with open(files[1], "w") as file:
                file.write("1 2 50\n2 3 51\n")
            os.utime(files[1], ns=(status.st_atime_ns, status.st_mtime_ns))
        return found

    monkeypatch.setattr(sharing, "shares_folder", mock.Mock(side_effect=PermissionError))
    monkeypatch.setattr(sharing, "BYTES_A_TASK", 10)
    monkeypatch.setattr(sharing, "CHUNK_BYTES", 4)
    assert sharing.shares_files(spark, files)
    monkeypatch.setattr(type(spark.range(1)), "collect", then_changed)
    assert not sharing.shares_files(spark, files)
