"""Where a path points, for this process and for Spark, and getting a remote file to the driver."""

import lzma
import random

import pytest

import vertexprog
from tests.reading import read_spark
from vertexprog.errors import InputError
from vertexprog.spark import databricks, filesystems, session
from vertexprog.spark.transfer import pieces


@pytest.fixture
def on_databricks(monkeypatch):
    monkeypatch.setenv("DATABRICKS_RUNTIME_VERSION", "16.4")


@pytest.mark.parametrize(
    ("here", "there"), [("/Volumes/a/b/c/g", "/Volumes/a/b/c/g"), ("/dbfs/mnt/g", "dbfs:/mnt/g")]
)
def test_sparks_names_for_the_mounts(on_databricks, here, there):
    assert databricks.shared_name(here) == databricks.checkpoint_folder(here) == there
    assert databricks.mounted_name(there) == here


def test_other_folders_keep_their_meaning(monkeypatch, tmp_path):
    assert databricks.shared_name("/dbfs/g") is databricks.shared_name("/VolumesX/g") is None
    assert databricks.checkpoint_folder("/Workspace/x") == "/Workspace/x"
    monkeypatch.setattr(databricks, "VOLUMES", f"{tmp_path}/")
    monkeypatch.setattr(databricks.sys, "platform", "darwin")
    (tmp_path / "disk").mkdir()
    assert not databricks.in_volume(f"{tmp_path}/disk/g")
    assert databricks.in_volume(f"{tmp_path}/main/default/files/g")


def test_the_workspace_is_no_checkpoint_folder(on_databricks):
    with pytest.raises(InputError, match="in a volume"):
        vertexprog.diameter("mesh:2", engine="blocks", checkpoint_dir="/Workspace/Users/me/x")


def test_a_missing_file_starts_no_spark(monkeypatch):
    monkeypatch.setattr(session, "active_session", lambda: None)
    monkeypatch.setattr(
        "vertexprog.runtime.call.Call.spark", lambda _: pytest.fail("started Spark")
    )
    for name in ("PYSPARK_GATEWAY_PORT", "HADOOP_CONF_DIR", "YARN_CONF_DIR", "SPARK_CONF_DIR"):
        monkeypatch.delenv(name, raising=False)
    with pytest.raises(InputError, match="no such file"):
        vertexprog.diameter("/no/such/graph.txt", master="local[2]")


@pytest.mark.long
def test_no_scheme_means_the_default_file_system(spark, mounted, tmp_path):
    (tmp_path / "g.txt").write_text("1 2 3\n2 3 4\n")
    conf = {"fs.defaultFS": mounted.removesuffix("data")}
    assert vertexprog.diameter("/data/g.txt", conf=conf).upper == 7
    with pytest.raises(InputError, match="no such file"):
        vertexprog.diameter("/data/h.txt", conf=conf)


@pytest.mark.long
def test_the_driver_writes_to_the_workspace(spark, load, on_databricks, monkeypatch, tmp_path):
    monkeypatch.setattr(databricks, "WORKSPACE", f"{tmp_path}/")
    vertexprog.generate([(1, 2, 3)], engine="blocks", output=tmp_path / "g.csv")
    assert (tmp_path / "g.csv").is_file() and load(tmp_path / "g.csv").rows == [(1, 2, 3.0)]


@pytest.mark.long
@pytest.mark.parametrize("straight", [True, False])
def test_a_remote_file_reaches_the_driver_whole(spark, mounted, tmp_path, monkeypatch, straight):
    from vertexprog.io.spark.files import Parts

    content = lzma.compress(random.Random(0).randbytes(2500))
    (tmp_path / "g.xz").write_bytes(content)
    monkeypatch.setattr(pieces, "LARGEST_PIECE", 2048)
    monkeypatch.setattr(filesystems, "_ROW_BYTES", 300)
    monkeypatch.setattr(filesystems, "_LARGEST_FILE", 0 if straight else len(content))
    monkeypatch.setattr(filesystems, "is_connect", lambda _: not straight)
    assert Parts.at(spark, f"{mounted}/g.xz").fetch()[0].content == content
    if not straight:
        (tmp_path / "g.xz").write_bytes(content + b"more")
        with pytest.raises(InputError, match="at most 2 GB"):
            read_spark(spark, f"{mounted}/g.xz")
