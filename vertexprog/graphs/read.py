"""Reading any graph into memory, and judging beforehand where it should be read."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Sequence, Sized
from dataclasses import replace
from numbers import Integral
from typing import Any

from vertexprog.errors import InputError
from vertexprog.graphs import formats
from vertexprog.graphs.decoding import Head, read_head
from vertexprog.graphs.edges import EdgeList, ReadOptions
from vertexprog.graphs.files import File, find_files, local_path, matches
from vertexprog.graphs.limits import empty


def read_local(source: Any, options: ReadOptions | None = None) -> EdgeList:
    """The edges of a path or of a Python object, checked, with loops and duplicates still in."""
    options = checked(options)
    if needs_spark(source, options):
        raise InputError(f"{path_of(source) or 'a Spark DataFrame'} can only be read through Spark")
    path = path_of(source)
    if path is not None:
        return read_files(find_files(local_path(path) or path), options)
    from vertexprog.graphs.objects import read_object

    return _not_empty(read_object(source, options), "the graph")


def _on_disk(name: str) -> File | None:
    return File(name) if os.path.isfile(name) else None


def read_files(
    files: Sequence[File], options: ReadOptions, find: Callable[[str], File | None] = _on_disk
) -> EdgeList:
    """The graph whose parts are ``files``. ``find`` fetches a file that goes with them."""
    files, head = first_head(files)
    format = formats.detect(head, options.format)
    if not hasattr(format, "layout"):
        return _not_empty(format.read(files, options), head.name)
    layout = format.layout(head, options)
    listed = find(layout.vertex_file) if layout.vertex_file else None
    from vertexprog.graphs.lines import read_lines

    return _not_empty(read_lines(files, layout, listed), head.name)


def first_head(files: Sequence[File]) -> tuple[Sequence[File], Head]:
    """The parts from the first that is not empty, and its head."""
    for index, file in enumerate(files):
        head = read_head(file)
        if head.start or not head.whole:
            return files[index:], head
    raise empty(files[0].name)


def _not_empty(edges: EdgeList, name: str) -> EdgeList:
    if not len(edges.src) and (edges.vertices is None or not len(edges.vertices)):
        raise empty(name)
    return edges


def checked(options: ReadOptions | None) -> ReadOptions:
    options = options or ReadOptions()
    for flag in ("src", "dst", "weight"):
        choice = getattr(options, flag)
        if isinstance(choice, bool) or not isinstance(choice, str | Integral | None):
            raise InputError(f"--{flag} takes a name or a position from 1, not {choice!r}")
        if isinstance(choice, Integral):
            options = replace(options, **{flag: int(choice)})  # type: ignore[arg-type]
    if options.unweighted and options.weight is not None:
        raise InputError("--weight and --unweighted contradict each other; drop one")
    if options.format not in (None, "table"):
        formats.named(str(options.format))
    return options


def path_of(source: Any) -> str | None:
    return os.fsdecode(source) if isinstance(source, str | os.PathLike) else None


def table_name(source: Any, options: ReadOptions | None = None) -> str | None:
    """The catalog table that ``source`` names, if it names one."""
    if not isinstance(source, str):
        return None
    if source.startswith("table:") and not os.path.lexists(source):
        return source.removeprefix("table:")
    return source if options is not None and options.format == "table" else None


def is_spark_frame(source: Any) -> bool:
    kinds = type(source).__mro__
    return any(k.__name__ == "DataFrame" and k.__module__.startswith("pyspark.") for k in kinds)


def is_graph_frame(source: Any) -> bool:
    if "pyspark" not in sys.modules or is_spark_frame(source):
        return False
    return all(is_spark_frame(getattr(source, part, None)) for part in ("vertices", "edges"))


def needs_spark(source: Any, options: ReadOptions | None = None) -> bool:
    """Whether only Spark can get at ``source``. The options matter for ``format="table"``."""
    path = path_of(source)
    if path is None:
        return is_spark_frame(source) or is_graph_frame(source)
    return table_name(source, options) is not None or local_path(path) is None


def estimate_records(source: Any, options: ReadOptions | None = None) -> int | None:
    """Roughly how many edge records ``source`` has; None if there is no cheap way to tell."""
    if needs_spark(source, options):
        return None
    path = path_of(source)
    if path is None:
        if hasattr(type(source), "number_of_edges"):
            return int(source.number_of_edges())
        if hasattr(type(source), "nnz"):
            return int(source.nnz)
        return len(source) if isinstance(source, Sized) else None
    path = local_path(path) or path
    if path == "-" or not all(os.path.isfile(m) or os.path.isdir(m) for m in matches(path)):
        return None
    try:
        return _estimate(find_files(path), checked(options))
    except InputError:  # the reader will say it in full
        return None


def _estimate(files: Sequence[File], options: ReadOptions) -> int:
    files, head = first_head(files)
    format = formats.detect(head, options.format)
    if hasattr(format, "count"):
        return int(format.count(files))
    if hasattr(format, "layout") and (promised := format.layout(head, options).records):
        return int(promised)
    if head.whole and len(files) == 1:
        return len(head.lines)
    stored = sum(os.path.getsize(file.name) for file in files)
    expansion = 4 if files[0].compression() else 1  # usual for text that is mostly digits
    return stored * expansion * len(head.lines) // sum(len(line) + 1 for line in head.lines)
