"""Outputs on one of Hadoop's file systems: drafted beside their target, and renamed into place."""

from __future__ import annotations

import os
import tempfile
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from vertexprog.errors import InputError, VertexprogError
from vertexprog.io.write.counting import UNPUBLISHED
from vertexprog.io.write.local import check_replaceable
from vertexprog.spark import databricks
from vertexprog.spark.folders import file_uri


class HadoopPath:
    """A path on one of Hadoop's file systems, through the driver's JVM.

    An error of the file system is raised as a ``failure``.
    """

    def __init__(
        self, spark: Any, path: str, failure: type[VertexprogError] = VertexprogError
    ) -> None:
        self._failure = failure
        self.name, path = path, databricks.shared_name(path) or path
        self.path = spark._jvm.org.apache.hadoop.fs.Path
        with self._errors():
            settings = spark._jsparkSession.sessionState().newHadoopConf()
            self.system = self.path(path).getFileSystem(settings)
            self.target = self.system.makeQualified(self.path(path))

    @contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except VertexprogError:
            raise
        except Exception as error:
            cause = str(getattr(error, "java_exception", error)).strip().partition("\n")[0]
            raise self._failure(f"cannot write {self.name}: {cause}") from None

    def exists(self) -> bool:
        with self._errors():
            return bool(self.system.exists(self.target))

    def _beside(self) -> Any:
        return self.path(self.target.getParent(), f".vertexprog-{uuid.uuid4().hex}")

    def check(self, overwrite: bool) -> None:
        with self._errors():
            if self.target.getParent() is None:
                raise InputError(f"cannot write {self.name}: it is the root of a file system")
            if self.system.exists(self.target):
                is_folder = self.system.getFileStatus(self.target).isDirectory()
                entries = self.system.listStatus(self.target) if is_folder else []
                names = (e.getPath().getName() + "/" * e.isDirectory() for e in entries)
                check_replaceable(self.name, overwrite, names)
            probe = self._beside()
            self.system.create(probe).close()
            self.system.delete(probe, False)

    def place_file(self, overwrite: bool, save: Callable[[str], None]) -> None:
        """Have ``save`` write a file on this machine, and publish a copy if it is as long."""
        with self.whole(overwrite) as draft, self._errors(), tempfile.TemporaryDirectory() as here:
            file = os.path.join(here, "draft")
            save(file)
            self.system.copyFromLocalFile(self.path(file_uri(file)), draft)
            due, arrived = os.path.getsize(file), self.system.getFileStatus(draft).getLen()
            if arrived != due:
                raise VertexprogError(
                    f"cannot write {self.name}: the file has {due:,} bytes, but {arrived:,} "
                    f"arrived. {UNPUBLISHED}. Most likely the file system is full or failing"
                )

    @contextmanager
    def whole(self, overwrite: bool) -> Iterator[Any]:
        """Yield a hidden path, which becomes the target if all goes well."""
        self.check(overwrite)
        draft = self._beside()
        try:
            yield draft
            self.check(overwrite)  # something may have appeared meanwhile
            self._publish(draft)
        finally:
            self._discard(draft)

    def _publish(self, draft: Any) -> None:
        if not self.exists():
            self._rename(draft, self.target)
            return
        aside = self._beside()
        self._rename(self.target, aside)
        try:
            self._rename(draft, self.target)
        except BaseException as error:
            try:
                self._rename(aside, self.target)
            except VertexprogError:
                first = str(error) or f"the write to {self.name} was interrupted"
                raise VertexprogError(
                    f"{first}. The older output is now at {aside.toString()}"
                ) from error
            raise
        self._discard(aside)

    def _rename(self, old: Any, new: Any) -> None:
        with self._errors():
            if not self.system.rename(old, new):
                raise VertexprogError(f"cannot write {self.name}: {old.getName()} cannot be moved")

    def _discard(self, hidden: Any) -> None:
        """A failure to clean up must neither hide an earlier error nor fail a finished write."""
        with suppress(Exception):
            self.system.delete(hidden, True)
