"""The kinds of source. ``read.source_of`` picks one, and each knows how to be read."""

from __future__ import annotations

import os
import sys
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

from vertexprog.errors import InputError
from vertexprog.graph.derived import Derived
from vertexprog.graph.edges import EdgeList, ReadOptions, SparkEdges
from vertexprog.graph.stream import UNWATCHED, EdgeStream, Size, Watch
from vertexprog.graph.synthetic import Generator
from vertexprog.io.files import find_files, matches
from vertexprog.io.from_files import FileInput
from vertexprog.io.refusals import check_not_empty, explored
from vertexprog.spark.session import is_submitted

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession

    from vertexprog.spark.workspace import Workspace

COPIED_RECORD_BYTES = 16  # an object's edges are copied as keys and weights


class Source(ABC):
    """A graph that has not been read. Its edges come checked, with loops and duplicates in."""

    remote = False  # only Spark can get at it
    session: SparkSession | None = None  # a DataFrame's own, whose settings it must be read under
    repeatable = True  # it can be read again, by another engine
    absent = False  # it is a path with nothing at it here, and Spark may look elsewhere

    def records(self) -> int | None:
        """Roughly how many edges it has; None if there is no cheap way to tell."""
        return None

    def size(self) -> Size:
        """What can be told before it is read, erring on the small side."""
        return Size(self.records() or 0)

    def check_exists(self) -> None:  # noqa: B027
        """Raise if it is plainly not there, before the seconds that Spark takes to start."""

    @abstractmethod
    def stream(self, watch: Watch) -> EdgeStream: ...

    def in_memory(self) -> EdgeList:
        return self.stream(UNWATCHED).collected()

    @abstractmethod
    def on_spark(self, workspace: Workspace) -> SparkEdges: ...


@dataclass
class Generated(Source):
    generator: Generator
    options: ReadOptions

    def records(self) -> int:
        return self.generator.records()

    def size(self) -> Size:
        return self.generator.measure(self.options)

    def stream(self, watch: Watch) -> EdgeStream:
        return self.generator.stream(self.options)

    def on_spark(self, workspace: Workspace) -> SparkEdges:
        return self.generator.on_spark(workspace.spark, self.options)


@dataclass
class Built(Source):
    """A recipe over another source."""

    recipe: Derived
    base: Source
    directed: bool | None

    def __post_init__(self) -> None:
        self.remote, self.session = self.base.remote, self.base.session
        self.repeatable, self.absent = self.base.repeatable, self.base.absent

    def size(self) -> Size:
        return self.recipe.size(self.base.size())

    def check_exists(self) -> None:
        self.base.check_exists()

    def stream(self, watch: Watch) -> EdgeStream:
        return self.recipe.stream(self.base.stream(watch), watch, self.directed)

    def on_spark(self, workspace: Workspace) -> SparkEdges:
        return self.recipe.on_spark(self.base.on_spark(workspace), self.directed)


@dataclass
class Object(Source):
    """A graph in this process."""

    graph: Any
    options: ReadOptions

    def records(self) -> int | None:
        from vertexprog.io.objects.kinds import count_edges

        return count_edges(self.graph)

    def __post_init__(self) -> None:
        self.repeatable = self.records() is not None

    def stream(self, watch: Watch) -> EdgeStream:
        from vertexprog.io.objects.kinds import read_object

        watch.reserve(COPIED_RECORD_BYTES * (self.records() or 0))
        graph = list(self.graph) if isinstance(self.graph, Iterator) else self.graph
        edges = explored(partial(read_object, graph), self.options)
        check_not_empty("the graph", edges.records, edges.vertices)
        return edges

    def on_spark(self, workspace: Workspace) -> SparkEdges:
        from vertexprog.io.spark.moving import upload

        return upload(workspace.spark, self.in_memory())


@dataclass
class Files(Source):
    """A file, folder or glob on this machine, or standard input."""

    path: str  # as it was given
    here: str
    options: ReadOptions

    def __post_init__(self) -> None:
        self._input: FileInput | None = None
        found, piped = matches(self.here), self.here == "-"
        self.absent = not piped and not found
        self.repeatable = not piped and all(os.path.isfile(m) or os.path.isdir(m) for m in found)

    def records(self) -> int | None:
        if not self.repeatable:
            return None
        try:
            return self._opened(UNWATCHED).estimate_records(self.options)
        except InputError:  # the reader will say it in full
            return None

    def check_exists(self) -> None:
        if self.absent and "pyspark" not in sys.modules and not is_submitted():
            find_files(self.here)

    def stream(self, watch: Watch) -> EdgeStream:
        opened, self._input = self._opened(watch), None
        return opened.stream(self.options, watch)

    def _opened(self, watch: Watch) -> FileInput:
        """A call sizes the input and then reads it, and an archive is unpacked once for both."""
        self._input = self._input or FileInput(find_files(self.here, watch), watch=watch)
        return self._input

    def on_spark(self, workspace: Workspace) -> SparkEdges:
        from vertexprog.io.spark.from_files import read_path

        return read_path(workspace, self.path, self.options)


@dataclass
class Remote(Source):
    """A path elsewhere, the name of a table in Spark's catalog, or a DataFrame of edges."""

    given: str | DataFrame
    options: ReadOptions
    in_catalog: bool = False
    vertices: DataFrame | None = None  # of a GraphFrame

    def __post_init__(self) -> None:
        self.remote = True
        self.session = None if isinstance(self.given, str) else self.given.sparkSession

    def stream(self, watch: Watch) -> EdgeStream:
        raise InputError("this graph can only be read through Spark")

    def on_spark(self, workspace: Workspace) -> SparkEdges:
        from vertexprog.io.spark.from_files import read_path
        from vertexprog.io.spark.tables import read_catalog_table, read_frame

        given, options = self.given, self.options
        if isinstance(given, str):
            return (read_catalog_table if self.in_catalog else read_path)(workspace, given, options)
        kind = "DataFrame" if self.vertices is None else "GraphFrame"
        return read_frame(workspace, given, self.vertices, f"the {kind}", kind.lower(), options)
