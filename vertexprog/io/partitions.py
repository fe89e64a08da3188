"""Folders named ``column=value``, which hold a column that their files then lack."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any
from urllib.parse import unquote

from vertexprog.graph.edges import ReadOptions
from vertexprog.io.column_names import bare_name, has_ends, is_weight
from vertexprog.io.direction_column import direction_column, may_hold_directions
from vertexprog.io.files import File
from vertexprog.io.refusals import Doubt
from vertexprog.io.spelling import INTEGER, is_number
from vertexprog.io.text.decoding import Head
from vertexprog.io.text.headers import find_table

_NULL = "__HIVE_DEFAULT_PARTITION__"
# These names only say when or in which lot the rows were written.
_LOTS = (
    r"(\w*_(?<!per_))?(year|month|week|day|date|hour)|dt|ds"
    r"|(part|partition|bucket|shard|batch|chunk)(_?id)?"
)


def root_of(files: Sequence[File]) -> str | None:
    """The folder whose ``column=value`` subfolders hold these files, if there are such."""
    shared = files[0].name.rpartition("/")[0]
    while shared and not all(file.name.startswith(shared + "/") for file in files):
        shared = shared.rpartition("/")[0]
    root = (files[0].folder or shared).rstrip("/")
    below = any("=" in file.name[len(root) :].rpartition("/")[0] for file in files)
    return (root or ".") if below else None


def columns_of(files: Sequence[File]) -> dict[str, list[str | None]]:
    """For each column that folders name, its value in each file."""
    root = root_of(files)
    below = [file.name.removeprefix(root) for file in files] if root else []
    steps = [dict(re.findall("([^/=]+)=([^/]*)/", path)) for path in below]
    columns = {}
    for key in dict.fromkeys(key for named in steps for key in named):
        texts = [unquote(named.get(key, _NULL)) for named in steps]
        columns[key] = [None if text == _NULL else text for text in texts]
    return columns


def are_integers(texts: Sequence[str | None]) -> bool:
    """An id such as 01 is none, since it would lose its spelling."""
    return all(text is None or (len(text) < 19 and re.fullmatch(INTEGER, text)) for text in texts)


def check_text(files: Sequence[File], head: Head) -> None:
    """Refuse an edge list whose folders may hold an end, the weight or the direction."""
    if not (columns := columns_of(files)):
        return
    table, options = find_table(head), head.options
    names = table.names or ()
    for key, values in columns.items():
        if key in names:
            continue
        cause = (
            f"{root_of(files)}: the names of its folders hold the column {key!r}, which is read "
            "only beside Parquet. If the edges need it, pass the DataFrame from spark.read.csv"
        )
        chosen = (options.src, options.dst, options.weight)
        if key in chosen:
            raise Doubt(cause, {})
        if flags := _ruling_out(key, values, names, table.dialect.width, options):
            raise Doubt(cause, {"that column is no part of an edge": flags})


def _ruling_out(
    key: str, values: list[str | None], names: Sequence[str], width: int, options: ReadOptions
) -> dict[str, Any]:
    """The flags that are still needed to show that the files alone hold the edges."""
    bare, flags = bare_name(key), dict[str, Any]()
    if re.fullmatch(_LOTS, key.casefold()):
        return flags
    if not has_ends(names) and None in (options.src, options.dst):
        flags |= {"src": options.src or 1, "dst": options.dst or 2}
    if options.weight is None and not options.unweighted and not any(map(is_weight, names)):
        if not names and width > 2:
            flags |= {"weight": 3} if is_weight(key) else {}
        elif any(value is not None and is_number(value) for value in values):
            flags |= {"unweighted": True}
    directs = may_hold_directions(bare) and direction_column(0, key, bare, values)
    return flags | {"directed": False} if directs and options.directed is not False else flags
