"""Outputs written by Spark, or to a file system that only Spark reaches."""

import errno
import os
import stat
import tempfile
from contextlib import contextmanager

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

pytest.importorskip("pyspark")

from pyspark.sql import DataFrameWriter
from pyspark.sql import functions as F

from tests.oracle import rows
from vertexprog.errors import InputError, VertexprogError
from vertexprog.io.write import check_output, on_spark, through_driver, write_table, write_text
from vertexprog.spark import databricks, scope
from vertexprog.spark.filesystems import HadoopFileSystem
from vertexprog.spark.transfer import pieces, to_spark

ROWS = [(' a,"b" ', "=1+1", 0.1 + 0.2), ("#c\\", "01", 5e-324), ("'@d", "-5", 2.0**53 + 2)]
TABLE = pa.table(list(zip(*ROWS, strict=True)), ["src", "dst", "weight"])


@pytest.mark.parametrize("name", ["g", "g.tsv.gz"])
def test_a_dataframe_reads_back_bit_for_bit(spark, load, tmp_path, name):
    write_table(to_spark(spark, TABLE), tmp_path / name, False)
    assert sorted(load(tmp_path / name, ids=None if name == "g" else "text").rows) == sorted(ROWS)
    assert os.listdir(tmp_path) == [name]


def test_a_failed_job_keeps_the_old_output(spark, load, place, tmp_path, request):
    path = f"{place}/g"
    write_table(spark.sql("SELECT 1 src, 2 dst"), path, False)
    with pytest.raises(InputError, match="overwrite=True"):
        check_output(path, False, spark)
    with pytest.raises(Exception, match="midway"):
        write_table(spark.range(1).select(F.raise_error("midway").cast("int")), path, True)
    assert load(tmp_path / "g").rows == [(1, 2, None)]
    write_table(spark.read.parquet(path).toDF("dst", "src"), path, True)  # over its own input
    assert load(tmp_path / "g").rows == [(2, 1, None)]
    drafts = list(tmp_path.glob(".*"))
    assert not drafts or "connect" in request.node.name  # where Spark can only empty a folder
    assert not any(part.stat().st_size for draft in drafts for part in draft.glob("part-*"))


def test_single_files_on_another_file_system(spark, load, mounted, tmp_path):
    write_text("{}", f"{mounted}/out/r.json", False, spark)
    write_table(TABLE, f"{mounted}/out/g.csv", False, spark)
    assert (tmp_path / "out" / "r.json").read_text() == "{}"
    assert load(tmp_path / "out" / "g.csv", ids="text").rows == ROWS
    with pytest.raises(InputError, match="other things"):
        write_text("{}", f"{mounted}/out", True, spark)
    with pytest.raises(InputError, match="cannot write"):
        check_output("nosuchscheme:///out", False, spark)


@pytest.fixture(params=["local", "hadoop", "connect"])
def place(request, spark, mounted, tmp_path, monkeypatch):
    """A name for ``tmp_path`` that leads to one of the three ways of writing a folder."""
    if request.param == "connect":  # that way calls nothing that a classic session lacks
        monkeypatch.setattr(on_spark, "is_connect", lambda _: True)
    return str(tmp_path) if request.param == "local" else mounted


def after_each_write(monkeypatch, root, harm):
    """Call ``harm`` with the parts that Spark has just written below ``root``."""

    def harmed(write):
        def run(writer, path):
            before = set(root.rglob("part-*"))
            write(writer, path)
            harm(sorted(set(root.rglob("part-*")) - before))

        return run

    for format in ("parquet", "csv", "text"):
        monkeypatch.setattr(DataFrameWriter, format, harmed(getattr(DataFrameWriter, format)))


def four_rows(spark):
    """Two parts of two rows, whose ids would mislead a count of lines."""
    ids = F.array(*map(F.lit, ['a\n"b\n', '",\t\\', "#\r\n\n", ""]))
    return spark.range(0, 4, 1, 2).select(ids[F.col("id").cast("int")].alias("src"), "id")


def contents(folder):
    return {file: file.read_bytes() for file in folder.rglob("*") if file.is_file()}


@pytest.mark.parametrize(
    "name", [".g[1]{a}*.csv", pytest.param("_g %20/g?", marks=pytest.mark.long)]
)
def test_a_lost_part_is_found(spark, place, tmp_path, monkeypatch, name):
    path = f"{place}/{name}"
    write_table(four_rows(spark), path, False)
    older = contents(tmp_path)
    after_each_write(monkeypatch, tmp_path, lambda parts: parts[0].unlink())
    with pytest.raises(VertexprogError, match=r"has 4 rows, but 2 arrived.*Most likely") as caught:
        write_table(four_rows(spark), path, True)
    assert path in str(caught.value) and caught.type is VertexprogError
    assert contents(tmp_path) == older


def test_an_empty_table_is_written(spark, place, tmp_path):
    write_table(four_rows(spark).limit(0), f"{place}/g.csv.gz", False)
    assert list((tmp_path / "g.csv.gz").glob("part-*"))


@pytest.mark.parametrize("name", ["g", "g.csv", "g.csv.gz"])
def test_a_part_that_is_cut_short_is_not_published(spark, tmp_path, monkeypatch, name):
    after_each_write(monkeypatch, tmp_path, lambda parts: os.truncate(parts[0], 15))
    with pytest.raises(VertexprogError, match="cannot write"):
        write_table(four_rows(spark), tmp_path / name, False)
    assert not os.listdir(tmp_path)


def test_a_text_over_connect_is_counted(spark, mounted, tmp_path, monkeypatch):
    monkeypatch.setattr(on_spark, "is_connect", lambda _: True)
    write_text("{\n}\n", f"{mounted}/r.json", False, spark)
    after_each_write(monkeypatch, tmp_path, lambda parts: parts[0].unlink())
    with pytest.raises(VertexprogError, match="but 0 arrived"):
        write_text("{\n}\n", f"{mounted}/r.json", True, spark)


@pytest.mark.long
@pytest.mark.parametrize("fault", ["a lost part", "a failed job"])
def test_with_no_renaming_the_draft_outlasts_a_failure(
    spark, mounted, tmp_path, monkeypatch, fault
):
    def harm(parts):
        if parts[0].parent.name == "g.csv":
            parts[0].unlink() if fault == "a lost part" else fail()

    monkeypatch.setattr(on_spark, "is_connect", lambda _: True)
    write_table(spark.range(1), f"{mounted}/g.csv", False)
    after_each_write(monkeypatch, tmp_path, harm)
    with pytest.raises(VertexprogError, match="The whole table is in") as caught:
        write_table(four_rows(spark), f"{mounted}/g.csv", True)
    (draft,) = tmp_path.glob(".vertexprog-*")
    assert draft.name in str(caught.value)
    assert rows(pq.read_table(draft)) == rows(four_rows(spark))


def test_with_no_renaming_a_short_output_is_taken_away(spark, mounted, tmp_path, monkeypatch):
    monkeypatch.setattr(on_spark, "is_connect", lambda _: True)
    after_each_write(monkeypatch, tmp_path, lambda parts: parts[0].unlink())
    with pytest.raises(VertexprogError, match="but 2 arrived"):
        write_table(four_rows(spark), f"{mounted}/g", False)
    assert not os.listdir(tmp_path)


def test_with_no_renaming_a_failed_job_can_be_repeated(spark, mounted, tmp_path, monkeypatch):
    monkeypatch.setattr(on_spark, "is_connect", lambda _: True)
    with pytest.raises(Exception, match="midway"):
        write_table(
            spark.range(1).select(F.raise_error("midway").cast("int")), f"{mounted}/g", False
        )
    write_table(four_rows(spark), f"{mounted}/g", False)
    assert rows(pq.read_table(tmp_path / "g")) == rows(four_rows(spark))


@pytest.mark.long
@pytest.mark.parametrize("kind", ["a volume", "an external location"])
def test_a_place_that_hadoop_may_not_open(spark, load, mounted, tmp_path, monkeypatch, kind):
    """Unity Catalog gives its credentials to Spark's readers and writers alone."""
    (folder := tmp_path / "main").mkdir()
    place = f"{mounted}/main"
    if kind == "a volume":
        monkeypatch.setattr(databricks, "VOLUMES", f"{tmp_path}/")
        place = str(folder)
    break_hadoop(monkeypatch, **dict.fromkeys(("exists", "create", "rename"), fail))
    for overwrite in (False, True):
        check_output(f"{place}/g", overwrite, spark)
        write_table(to_spark(spark, TABLE), f"{place}/g", overwrite)
    with pytest.raises(InputError, match="overwrite=True"):
        check_output(f"{place}/g", False, spark)
    write_text("{}\n", f"{place}/r.json", False, spark)
    assert sorted(load(folder / "g").rows) == sorted(ROWS)
    (text,) = [folder / "r.json"] if kind == "a volume" else folder.glob("r.json/part-*")
    assert text.read_text() == "{}\n"
    assert not any(part.stat().st_size for part in folder.glob(".*/part-*"))  # the draft is emptied
    assert kind != "a volume" or sorted(os.listdir(folder)) == ["g", "r.json"]


@pytest.fixture
def on_a_cluster(monkeypatch):
    monkeypatch.setattr(scope, "is_local", lambda _: False)


@pytest.mark.parametrize("name", ["g", "g.tsv.gz"])
def test_the_driver_writes_what_executors_cannot(
    spark, load, on_a_cluster, tmp_path, monkeypatch, name
):
    monkeypatch.setattr(on_spark, "shares_folder", lambda *_: False)
    monkeypatch.setattr(pieces, "LARGEST_PIECE", 2000)
    monkeypatch.setattr(through_driver, "PART_BYTES", 1000)
    edges = ROWS + [(f"u{n}", f"v{n}", n / 7) for n in range(100)]
    frame = to_spark(spark, pa.table(list(zip(*edges, strict=True)), TABLE.column_names))
    write_table(frame.limit(0), tmp_path / name, False)
    assert len(list(tmp_path.glob("*/part-*"))) == 1
    write_table(frame, tmp_path / name, True)
    assert sorted(load(tmp_path / name, ids=None if name == "g" else "text").rows) == sorted(edges)
    assert len(list(tmp_path.glob("*/part-*"))) > 1 and os.listdir(tmp_path) == [name]


def test_a_part_lost_on_a_cluster_costs_no_result(spark, on_a_cluster, tmp_path, monkeypatch):
    after_each_write(monkeypatch, tmp_path, lambda parts: parts[0].unlink())
    write_table(four_rows(spark), tmp_path / "g", False)
    assert rows(pq.read_table(tmp_path / "g")) == rows(four_rows(spark))
    assert os.listdir(tmp_path) == ["g"]


def test_a_draft_is_as_open_as_its_folder_and_the_output_is_not(spark, tmp_path, monkeypatch):
    def note(parts):
        modes.append(stat.S_IMODE(parts[0].parent.stat().st_mode))

    modes = []
    tmp_path.chmod(0o777)
    (tmp_path / "usual").mkdir()
    after_each_write(monkeypatch, tmp_path, note)
    write_table(four_rows(spark), tmp_path / "g", False)
    assert modes == [0o777]
    assert (tmp_path / "g").stat().st_mode == (tmp_path / "usual").stat().st_mode


def break_hadoop(monkeypatch, **faults):
    """Replace methods of Hadoop's file system. Each fault is given the real one first."""
    open_path = HadoopFileSystem._open

    class Faulty:
        def __init__(self, system):
            self.system = system

        def __getattr__(self, name):
            real = getattr(self.system, name)
            return (lambda *args: faults[name](real, *args)) if name in faults else real

    @contextmanager
    def opened(files, path):
        with open_path(files, path) as (system, place):
            yield Faulty(system), place

    monkeypatch.setattr(HadoopFileSystem, "_open", opened)


def fail(*_):
    raise OSError("the disk is on fire")


def test_a_copy_that_is_cut_short_is_not_published(spark, mounted, tmp_path, monkeypatch):
    def copy_part(copy, source, draft):
        copy(source, draft)
        os.truncate(tmp_path / draft.getName(), 2)

    (tmp_path / "r.json").write_text("old")
    break_hadoop(monkeypatch, copyFromLocalFile=copy_part)
    with pytest.raises(VertexprogError, match="has 5 bytes, but 2 arrived"):
        write_text("[1,2]", f"{mounted}/r.json", True, spark)
    assert contents(tmp_path) == {tmp_path / "r.json": b"old"}


@pytest.mark.parametrize("method", ["copyFromLocalFile", "rename"])
def test_a_fault_while_writing_is_no_input_error(spark, mounted, tmp_path, monkeypatch, method):
    (tmp_path / "r.json").write_text("old")
    break_hadoop(monkeypatch, **{method: fail})
    with pytest.raises(VertexprogError, match="on fire") as caught:
        write_text("{}", f"{mounted}/r.json", True, spark)
    assert caught.type is VertexprogError
    assert contents(tmp_path) == {tmp_path / "r.json": b"old"}


def test_a_full_disk_is_no_input_error(tmp_path, monkeypatch):
    def full(**_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(tempfile, "mkdtemp", full)
    with pytest.raises(VertexprogError, match="No space") as caught:
        write_text("{}", tmp_path / "r.json", False)
    assert caught.type is VertexprogError


def test_cleaning_up_does_not_hide_the_first_error(spark, mounted, tmp_path, monkeypatch):
    def rename(real, old, new):
        return real(old, new) if old.getName() == "r.json" else fail()

    def delete(real, path, recursive):
        if recursive:
            raise OSError("a later error")
        return real(path, recursive)

    (tmp_path / "r.json").write_text("old")
    break_hadoop(monkeypatch, rename=rename, delete=delete)
    with pytest.raises(VertexprogError, match=r"on fire\. The older output is now at") as caught:
        write_text("{}", f"{mounted}/r.json", True, spark)
    assert (tmp_path / str(caught.value).rpartition("/")[2]).read_text() == "old"


def test_an_older_folder_that_cannot_be_put_back_is_kept(tmp_path, monkeypatch):
    target, rename = tmp_path / "g", os.replace
    target.mkdir()
    (target / "_SUCCESS").write_text("old")
    monkeypatch.setattr(
        os, "replace", lambda old, new: fail() if new == str(target) else rename(old, new)
    )
    with pytest.raises(VertexprogError, match=r"on fire\. The older output is now at"):
        write_table(TABLE, target, True)
    assert list(contents(tmp_path).values()) == [b"old"]
