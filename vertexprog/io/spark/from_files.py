"""Reading files on Spark, in whichever format they turn out to have.

Files with one edge a line and Parquet are read in parallel. Whatever Spark cannot split or decode
is read on the driver, by the same rules, and uploaded.
"""

from __future__ import annotations

import os
import re
from dataclasses import replace
from functools import partial

from vertexprog.errors import InputError
from vertexprog.graph.edges import ReadOptions, SparkEdges
from vertexprog.io import formats, partitions
from vertexprog.io.files import File
from vertexprog.io.formats import parquet
from vertexprog.io.from_files import FileInput
from vertexprog.io.refusals import explored
from vertexprog.io.spark.files import DriverOnly, Parts, Unreadable, file_errors
from vertexprog.io.spark.lines import read_lines
from vertexprog.io.spark.moving import upload
from vertexprog.io.spark.tables import read_frame
from vertexprog.io.text.decoding import encoding_of, read_head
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
        if "edgelist" in format.NAMES:
            partitions.check_text(parts.files, head)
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
    if root := partitions.root_of(parts.files):
        reader = reader.option("basePath", parts.uri(root))
    else:
        reader = reader.option("recursiveFileLookup", True)  # no folder name becomes a column
    frame = reader.parquet(*parts.paths())
    sizes = {os.path.abspath(file.name): file.size for file in parts.files} if parts.local else None
    edges = read_frame(workspace, frame, None, path, "parquet", options, sizes)
    for key, texts in partitions.columns_of(parts.files).items():
        is_guessed = dict(frame.dtypes).get(key) != "string" and not partitions.are_integers(texts)
        if is_guessed and key in edges.reading.columns[:2]:
            raise DriverOnly  # Spark takes an id such as 01 in a folder's name for a number
    return edges
