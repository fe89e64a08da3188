"""The folders that Databricks mounts on the driver, and what Spark calls them.

on the driver      to Spark
/Volumes/...       the same. Standard and serverless compute refuse it after ``file:``
/dbfs/...          dbfs:/...
/Workspace/...     file:/Workspace/..., which executors may read at most
"""

from __future__ import annotations

import os
import sys
from contextlib import suppress
from typing import TYPE_CHECKING

from vertexprog.errors import InputError

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

VOLUMES, DBFS, WORKSPACE = "/Volumes/", "/dbfs/", "/Workspace/"


def _on_driver() -> bool:
    return "DATABRICKS_RUNTIME_VERSION" in os.environ


def serves(spark: SparkSession) -> bool:
    """Whether the session is one of Databricks, perhaps from a client outside it."""
    with suppress(Exception):
        return _on_driver() or spark.catalog.functionExists("current_version")
    return False


def in_volume(path: str) -> bool:
    """macOS has its disks in a folder of the same name."""
    return path.startswith(VOLUMES) and not (sys.platform == "darwin" and is_mounted(path))


def is_mounted(path: str) -> bool:
    """Whether this machine has the catalog that a path in a volume is in."""
    return os.path.isdir(VOLUMES + path.removeprefix(VOLUMES).partition("/")[0])


def in_workspace(path: str) -> bool:
    return _on_driver() and path.startswith(WORKSPACE)


def shared_name(path: str) -> str | None:
    """Spark's name for a path in a volume or in DBFS; None for any other."""
    if _on_driver() and path.startswith(DBFS):
        return "dbfs:/" + path.removeprefix(DBFS)
    return path if in_volume(path) else None


def is_shared(path: str) -> bool:
    """Whether Databricks itself has mounted a path here, and so on all of its machines."""
    return _on_driver() and shared_name(path) is not None


def mounted_name(path: str) -> str:
    """The driver's name for a path of Spark's."""
    if not _on_driver() or not path.startswith("dbfs:/"):
        return path
    path = "/" + path.removeprefix("dbfs:").lstrip("/")
    return path if in_volume(path) else DBFS + path[1:]


def checkpoint_folder(path: str) -> str:
    if in_workspace(path.removeprefix("file:")):
        raise InputError(
            f"--checkpoint-dir {path}: executors cannot write workspace files; name a folder in a "
            "volume, such as /Volumes/main/default/scratch"
        )
    return shared_name(path) or path
