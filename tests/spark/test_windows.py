"""What differs on Windows, imitated by its module for paths and by taking away what it lacks."""

import ntpath
from types import SimpleNamespace

import pytest

from vertexprog.spark import folders

PATH = r"C:\road maps\100%\g.txt"


@pytest.fixture
def windows(monkeypatch):
    monkeypatch.setattr(folders, "os", SimpleNamespace(path=ntpath, sep=ntpath.sep))


def test_hadoop_takes_a_path_with_a_drive(spark, windows):
    uri = spark._jvm.org.apache.hadoop.fs.Path(folders.file_uri(PATH)).toUri()
    assert (uri.getScheme(), uri.getPath()) == ("file", "/C:/road maps/100%/g.txt")


@pytest.mark.parametrize("uri", ["file:/C:/maps", "file:///C:/maps", "C:/maps"])
def test_a_uri_leads_back_to_the_drive(windows, uri):
    assert folders._mounted(uri) == "C:/maps"
