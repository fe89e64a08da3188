"""Reading any graph on Spark, and moving one between Spark and memory.

Files with one edge a line, Parquet, tables and DataFrames are read in parallel. Whatever Spark
cannot split or decode is read on the driver, by the same rules, and uploaded.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame

from vertexprog.errors import InputError
from vertexprog.graph.checksums import checked_pieces
from vertexprog.graph.edges import ReadOptions, SparkEdges
from vertexprog.graph.numbering import KeyTable
from vertexprog.graph.spool import Spool
from vertexprog.graph.stream import UNWATCHED, Batch, EdgeStream, Size, Watch
from vertexprog.io import formats
from vertexprog.io.doubts import explored
from vertexprog.io.files import File
from vertexprog.io.formats import parquet
from vertexprog.io.from_files import FileInput
from vertexprog.io.ids.hashed import Hashed
from vertexprog.io.ids.labels import narrowed, numbers_of
from vertexprog.io.spark.files import DriverOnly, Parts, Unreadable, file_errors
from vertexprog.io.spark.lines import read_lines
from vertexprog.io.spark.tables import read_frame
from vertexprog.io.spark.uploading import upload
from vertexprog.io.text.decoding import encoding_of, read_head
from vertexprog.runtime.arrays import Array
from vertexprog.spark.workspace import Workspace


def read_path(workspace: Workspace, path: str, options: ReadOptions) -> SparkEdges:
    """The edges in a file, folder or glob, here or wherever Spark can read."""
    with file_errors(path):
        parts = Parts.at(workspace.spark, path)
    try:
        with file_errors(path):
            first = parts.first(options)
            stand_in, whole = FileInput([first]).stand_in()
            whole &= len(parts.files) == 1 and (parts.local or read_head(first, options).whole)
            read = partial(_in_parallel, workspace, parts, first, path)
            return explored(read, options, stand_in, whole)
    except DriverOnly:
        pass
    except Unreadable:
        if not parts.local:
            raise  # else the driver names the damage, or has a file that the executors lack
    except InputError:
        raise
    except Exception:
        if not parts.are_off_limits():
            raise

    def find(name: str) -> File | None:
        other = parts.beside(name)
        return other.fetch()[0] if other else None

    with file_errors(path):
        edges = FileInput(parts.fetch(), find).stream(options).collected()
    return upload(workspace.spark, edges)


def read_table(workspace: Workspace, name: str, options: ReadOptions) -> SparkEdges:
    try:
        frame = workspace.spark.read.table(name)
        frame.schema  # noqa: B018 (Spark Connect looks the name up only now)
    except Exception as error:
        if re.search("(TABLE_OR_VIEW|SCHEMA)_NOT_FOUND|PARSE_|IDENTIFIER|NAMESPACE", str(error)):
            raise InputError(f"there is no table {name!r} in Spark's catalog") from None
        raise
    return read_frame(workspace, frame, None, f"the table {name}", "table", options)


def _in_parallel(
    workspace: Workspace, parts: Parts, first: File, path: str, options: ReadOptions
) -> SparkEdges:
    head = read_head(first, options)
    format = formats.detect(head)
    if hasattr(format, "layout"):
        # In a file that only resembles Windows' code page, the scan finds the ids that are in it.
        decodes = encoding_of(first, options) in ("utf-8", "cp1252" * (not options.encoding))
        if not decodes or options.skip_footer or (options.skip_rows and parts.files[1:]):
            raise DriverOnly
        layout = format.layout(head)
        top = read_head(first, replace(options, skip_rows=None)).lines
        above = top[: max(layout.above, options.skip_rows or 0)]
        edges = read_lines(workspace, parts, head, layout, above)
        return edges or _in_parallel(workspace, parts, first, path, replace(options, header=False))
    if format is not parquet or any(re.search(r"\.(gz|bz2)$", f.name) for f in parts.files):
        raise DriverOnly
    if parts.local:
        parquet.count([first], head)  # its footer may show that it belongs to a table
    reader = parts.reader().option("mergeSchema", len(parts.files) > 1)
    if root := parquet.partition_root(parts.files):
        reader = reader.option("basePath", parts.uri(root))
    else:
        reader = reader.option("recursiveFileLookup", True)  # no folder name becomes a column
    return read_frame(workspace, reader.parquet(*parts.paths()), None, path, "parquet", options)


def size_of(edges: SparkEdges) -> Size:
    """What is known without bringing the graph here. Ids that are no integers cost a query."""
    count, size = edges.names.measure() if isinstance(edges.names, Hashed) else (0, 0)
    return Size(edges.records, count, 0, size)


def streamed(edges: SparkEdges, watch: Watch = UNWATCHED) -> EdgeStream:
    """A graph on Spark, spooled here, under the keys that a reader in memory would give it."""
    watch.expect(Size(edges.records))
    watch.expect(size := size_of(edges))
    names, slots = edges.names, None
    if isinstance(names, Hashed):
        watch.reserve(3 * size.id_bytes + 48 * size.vertices)
        hashes, names = names.fetched()
        slots = KeyTable(hashes)

    def keys(column: pa.Array) -> Array:
        values = numbers_of(column)
        return np.array(narrowed(values)) if slots is None else slots.of(values)

    def pieces(frame: DataFrame, checksum: int, rows: int) -> Iterator[pa.RecordBatch]:
        return checked_pieces(frame, checksum, rows, rows * (8 * len(frame.columns) + 1))

    weighted, spool = edges.reading.weighted, Spool(watch, edges.records)
    frame = edges.edges if weighted else edges.edges.drop("weight")
    for batch in pieces(frame, edges.edge_checksum, edges.records):
        weight = np.array(numbers_of(batch["weight"])) if weighted else None
        spool.add(Batch(keys(batch["src"]), keys(batch["dst"]), weight))
    vertices = None
    if edges.vertices is not None:
        watch.reserve(16 * (count := edges.vertices.count()))
        found = (keys(b["id"]) for b in pieces(edges.vertices, edges.vertex_checksum, count))
        vertices = np.concatenate([np.empty(0, np.int32), *found])
    return spool.stream(vertices, names, edges.reading)
