"""The one door in: decide what the user's graph is, where it lives and how large it is."""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from vertexprog.errors import InputError
from vertexprog.graph.derived import Derived, Roads, Uniform
from vertexprog.graph.edges import ReadOptions, SparkEdges
from vertexprog.graph.stream import EdgeStream, Watch
from vertexprog.graph.synthetic import Generator, Mesh, Recipe, Rmat, TwoWeightMesh
from vertexprog.io import formats, sources
from vertexprog.io.files import local_path
from vertexprog.io.flags import OF_TABLES, check_applicable, valid_flags
from vertexprog.io.sources import Source
from vertexprog.spark.session import first_cause, is_spark_frame

if TYPE_CHECKING:
    from vertexprog.spark.workspace import Workspace

SPECS = "mesh:S, two-weight-mesh:S, rmat:S, roads:S:GRAPH or uniform:GRAPH"
MOST_READS = 3
SIZED = {kind.name: kind for kind in (Mesh, TwoWeightMesh, Rmat)}


class GraphInput:
    """The user's graph, which can be had here or on Spark, wherever it is stored."""

    def __init__(self, source: Source, remote: bool, workspace: Callable[[], Workspace]) -> None:
        """A ``remote`` source is read through Spark, in the ``workspace``."""
        self._source, self._remote, self._workspace = source, remote, workspace
        self._edges: SparkEdges | None = None  # once it has been read on Spark

    def on_spark(self) -> SparkEdges:
        """Check the graph, and keep it if it is a query, under the user's own settings."""
        from vertexprog.spark.scope import untuned

        if self._edges is None:
            workspace = self._workspace()
            with untuned(workspace.spark):
                self._edges = self._source.on_spark(workspace)
        return self._edges

    def stream(self, watch: Watch) -> EdgeStream:
        """The graph in this process. If an executor is lost meanwhile, it is read anew."""
        if not self._remote:
            watch.expect(self._source.size())
            return self._source.stream(watch)
        from vertexprog.io.spark.moving import download
        from vertexprog.spark.failures import loss_in

        reads = 0
        while True:
            reads += 1
            try:
                edges = self.on_spark()
                watch.begin("bringing the graph to the driver")
                return download(edges, watch)
            except Exception as error:
                if reads == MOST_READS or not loss_in(error):
                    raise
                self._edges = None
                self._workspace().close()


def source_of(given: Any, options: ReadOptions | None = None, seed: int = 0) -> Source:
    """Anything that a user may give as a graph. ``seed`` is for a spec. Nothing is read yet."""
    options = options or ReadOptions()
    if isinstance(given, str) and not os.path.lexists(given):
        given, seed = _recipe(given, seed) or (given, seed)
    if not isinstance(given, Derived):
        given, vertices, options = _with_expressions(given, options)
    if isinstance(given, Generator):
        return sources.Generated(given, options)
    if isinstance(given, Derived):
        seed = given.seed if isinstance(given, Uniform) else seed
        base = source_of(given.graph, given.options_for(options), seed)
        return sources.Built(given, base, options.directed)

    options = valid_flags(options)
    if options.format not in (None, "table"):
        formats.named(str(options.format))
    if not isinstance(given, str | os.PathLike):
        check_applicable("the graph", options, OF_TABLES)
        if is_spark_frame(given):
            return sources.Remote(given, options, vertices=vertices)
        return sources.Object(given, options)
    path = os.fsdecode(given)
    prefixed = path.startswith("table:") and not os.path.lexists(path)
    if isinstance(given, str) and (prefixed or options.format == "table"):
        check_applicable(path, options, OF_TABLES)
        return sources.Remote(path.removeprefix("table:"), options, in_catalog=True)
    here = local_path(path)
    return sources.Remote(path, options) if here is None else sources.Files(path, here, options)


def _recipe(spec: str, seed: int) -> tuple[Recipe, int] | None:
    """What a spec stands for, and its seed, which a final ``@N`` fixes. None if it is no spec."""
    name, colon, rest = spec.partition(":")
    if not colon or name not in (*SIZED, "roads", "uniform"):
        return None
    if (pinned := re.fullmatch(r"(.*)@(-?[0-9]{1,19})", rest)) and not os.path.lexists(rest):
        rest, seed = pinned[1], int(pinned[2])
    if name == "uniform" and rest:
        return Uniform(rest, seed), seed
    size, colon, network = rest.partition(":")
    if re.fullmatch(r"-?[0-9]{1,19}", size):
        if name == "roads" and network:
            return Roads(network, int(size)), seed
        if name == "rmat" and re.fullmatch(r"-?[0-9]{1,19}", network):
            return Rmat(int(size), seed, int(network)), seed
        if name in SIZED and not colon:
            return SIZED[name](int(size), seed), seed
    raise InputError(f"{spec!r} is no file, and no spec: the specs are {SPECS}")


def _with_expressions(given: Any, options: ReadOptions) -> tuple[Any, Any, ReadOptions]:
    """The edges with a column for each expression, any vertices, and options that name those."""
    given, vertices = (given.edges, given.vertices) if _is_graph_frame(given) else (given, None)
    for flag in ("src", "dst", "weight"):
        choice, name = getattr(options, flag), f"the expression for {flag}"
        if not (
            type(choice).__name__ == "Column" and type(choice).__module__.startswith("pyspark")
        ):
            continue
        if not is_spark_frame(given):
            raise InputError(f"--{flag} may be a column expression only for a Spark DataFrame")
        from pyspark.errors import AnalysisException

        try:
            given = given.withColumn(name, choice)
            given.schema  # noqa: B018 (Spark Connect analyses it only now)
        except AnalysisException as error:
            raise InputError(f"{name} does not fit the DataFrame: {first_cause(error)}") from None
        options = replace(options, **{flag: name})  # type: ignore[arg-type]
    return given, vertices, options


def _is_graph_frame(source: Any) -> bool:
    if "pyspark" not in sys.modules or is_spark_frame(source):
        return False
    return all(is_spark_frame(getattr(source, part, None)) for part in ("vertices", "edges"))
