"""What differs on Windows, imitated by its module for paths and by taking away what it lacks."""

import ntpath
import signal
from types import SimpleNamespace
from unittest import mock

import pytest

from vertexprog.spark import failures, filesystems

PATH = r"C:\road maps\100%\g.txt"


@pytest.fixture
def windows(monkeypatch):
    monkeypatch.setattr(filesystems, "os", SimpleNamespace(path=ntpath, sep=ntpath.sep))


def test_hadoop_takes_a_path_with_a_drive(spark, windows):
    uri = spark._jvm.org.apache.hadoop.fs.Path(filesystems.file_uri(PATH)).toUri()
    assert (uri.getScheme(), uri.getPath()) == ("file", "/C:/road maps/100%/g.txt")


@pytest.mark.parametrize("uri", ["file:/C:/maps", "file:///C:/maps", "C:/maps"])
def test_a_uri_leads_back_to_the_drive(windows, uri):
    assert filesystems._mounted(uri) == "C:/maps"


def test_a_dead_jvm_is_named_where_there_is_no_sigkill(monkeypatch):
    gateway = mock.Mock()
    gateway.jvm.System.nanoTime.side_effect = ConnectionRefusedError
    gateway.proc.poll.return_value = 1
    monkeypatch.setattr("pyspark.SparkContext._gateway", gateway)
    monkeypatch.delattr(signal, "SIGKILL", raising=False)
    assert "has ended with status 1" in str(failures.dead_jvm(ConnectionRefusedError()))
