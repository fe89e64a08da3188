"""Parquet: one file, part files, or folders partitioned as ``column=value``.

Only the chosen columns are read, a batch at a time. Large files with integer ids are read anew for
each pass, their row groups side by side. Others are read once, and spooled. Each part is read with
its own types, so one may have integer weights and another doubles.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from itertools import islice, permutations
from typing import TYPE_CHECKING, Any, NamedTuple

from vertexprog.errors import InputError
from vertexprog.graph import spool
from vertexprog.graph.edges import Reading
from vertexprog.graph.names import Names
from vertexprog.graph.stream import BATCH, Batch, EdgeStream, Watch, changed, joined_spans, span_of
from vertexprog.io import formats, matrices, partitions
from vertexprog.io.archives import seekable
from vertexprog.io.columns import SAMPLE_ROWS
from vertexprog.io.files import File, damage_named
from vertexprog.io.flags import OF_TABLES
from vertexprog.io.live import table_files
from vertexprog.io.row_rules import Rules
from vertexprog.io.text.decoding import Head
from vertexprog.runtime.arrays import Array, to_arrow

if TYPE_CHECKING:
    import pyarrow as pa

NAMES = ("parquet",)
TAKES = OF_TABLES
_BATCH_ROWS = 1 << 18
REREAD_FROM = 1 << 20  # rows


def claim(head: Head) -> int:
    if head.signature.startswith(b"PAR1") and not head.lines:
        return formats.BY_CONTENT
    return formats.BY_NAME if head.suffix in ("parquet", "pq") and head.lines else formats.NO


def count(files: Sequence[File], head: Head) -> int:
    """The number of rows, from the footers."""
    return sum(_footer(file)[1] for file in files)


def read(files: Sequence[File], head: Head, watch: Watch) -> EdgeStream:
    import pyarrow as pa

    from vertexprog.io.objects import arrow
    from vertexprog.io.validate import Checked, spooled

    options = head.options
    name = files[0].name
    footers = [_footer(file) for file in files]
    schema = footers[0][0]
    for file, (other, _) in zip(files, footers, strict=True):
        if sorted(other.names) != sorted(schema.names):
            own = ", ".join(other.names)
            raise InputError(f"{file.name}: its columns ({own}) are not those of {name}")
    rows = sum(rows for _, rows in footers)
    named = partitions.columns_of(files).items()
    folders = {key: _typed(texts) for key, texts in named if key not in schema.names}
    schema = pa.schema([*schema, *((key, values.type) for key, values in folders.items())])

    def batches(at: int, names: Sequence[str], size: int) -> Iterator[pa.RecordBatch]:
        stored, done = [name for name in names if name not in folders], 0
        with _opened(files[at]) as reader:
            for batch in reader.iter_batches(size, columns=stored):
                own = {n: pa.repeat(folders[n][at], len(batch)) for n in {*names} - {*stored}}
                own.update(zip(batch.schema.names, batch.columns, strict=True))
                done += len(batch)
                yield pa.record_batch([own[name] for name in names], names=list(names))
        if done != footers[at][1]:
            cause = f"{footers[at][1]:,} rows are declared, but there are {done:,}"
            raise InputError(f"{files[at].name}: {cause}")

    def first_rows(names: Sequence[str], most: int) -> list[tuple[Any, ...]]:
        found = (batch for at in range(len(files)) for batch in batches(at, names, most))
        return list(islice((row for batch in found for row in arrow.rows_of(batch)), most))

    top = partial(first_rows, schema.names)
    if not folders and (
        matrix := matrices.in_table(schema.names, rows, top, name, "parquet", options)
    ):
        return matrix

    def first(column: int) -> list[Any]:
        return [row[0] for row in first_rows([schema.names[column]], SAMPLE_ROWS)]

    columns = arrow.choose_in(name, schema, options, first)
    reading, rules = columns.reading("parquet"), Rules.of(columns, options)
    for end, other in permutations(reading.columns[:2]):
        kind = schema.field(other).type
        if end in folders and str(kind).startswith(("float", "double", "decimal", "date")):
            with suppress(pa.ArrowException):  # a name has no type, so it takes the other end's
                folders[end] = folders[end].cast(kind)
    plain = folders.keys().isdisjoint(reading.columns) and not (rules.ways or options.missing_end)
    if plain and rows >= REREAD_FROM and (groups := _row_groups(files, reading)):
        anew = [partial(_reread, groups, at, reading, rules) for at in range(len(groups))]
        span = joined_spans(group.span for group in groups)
        edges = EdgeStream(anew, rows, span, None, Names(), reading)
        # The first groups are decoded anyway. If they belie the statistics, the spool is used.
        held = max(1, sum(group.held is not None for group in groups))
        with suppress(InputError):
            replace(edges, parts=anew[:held]).scan(lambda lane, batch: None)
            return edges
    names = [schema.names[column] for column in columns.read]

    def once(rules: Rules) -> Iterator[Checked]:
        for at, file in enumerate(files):
            found = batches(at, names, _BATCH_ROWS)
            yield from arrow.checked_batches(file.name, found, reading, rules)

    return spooled(once, rules, reading, watch, rows)


def _typed(texts: list[str | None]) -> pa.Array:
    import pyarrow as pa

    values = pa.array(texts, pa.string())
    return values.cast("int64") if partitions.are_integers(texts) else values


class _Group(NamedTuple):
    file: File
    metadata: Any
    number: int
    before: int  # rows of its file
    span: tuple[int, int]
    held: list[tuple[Array, Array]] | None  # the first groups keep their ends, once decoded


def _row_groups(files: Sequence[File], reading: Reading) -> list[_Group]:
    """The row groups, if all lie in plain files and state a range of signed integer ids."""
    import pyarrow as pa

    groups, ends, bytes_left = [], reading.columns[:2], spool.HELD_BYTES
    for file in files:
        if _path_of(file) is None:
            return []
        with _opened(file) as reader:
            schema, metadata, before = reader.schema_arrow, reader.metadata, 0
            signed = all(pa.types.is_signed_integer(schema.field(end).type) for end in ends)
            if not signed or "fastparquet" in (metadata.created_by or ""):  # it errs on categories
                return []
            paths = [metadata.schema.column(at).path for at in range(metadata.num_columns)]
            for number in range(metadata.num_row_groups):
                group = metadata.row_group(number)
                if not group.num_rows:
                    continue
                stated = [group.column(paths.index(end)).statistics for end in ends]
                if not all(column is not None and column.has_min_max for column in stated):
                    return []
                span = joined_spans((column.min, column.max) for column in stated)
                bytes_left -= group.num_rows * (8 if max(-span[0], span[1]) < 2**31 else 16)
                held: Any = [] if bytes_left >= 0 else None
                groups.append(_Group(file, metadata, number, before, span, held))
                before += group.num_rows
    return groups


def _reread(
    groups: list[_Group], number: int, reading: Reading, rules: Rules, weighted: bool
) -> Iterator[Batch]:
    try:
        yield from _batches(
            groups[number], reading, rules if weighted else replace(rules, weighted=False)
        )
    except InputError:
        for group in groups[: number + 1]:  # whichever thread is first, name the first fault
            for _ in _batches(group, reading, rules):
                pass
        raise


def _batches(group: _Group, reading: Reading, rules: Rules) -> Iterator[Batch]:
    import pyarrow as pa

    from vertexprog.io.objects.arrow import checked_batches

    name, held, ends = group.file.name, group.held, []
    if held and not rules.weighted:
        yield from (Batch(src, dst, None) for src, dst in held)
        return
    reading = replace(reading, columns=reading.columns[: 2 + rules.weighted])

    def decoded(reader: Any) -> Iterator[pa.RecordBatch]:
        columns = list(reading.columns[2:] if held else reading.columns)
        read = reader.iter_batches(2 * BATCH, [group.number], columns, use_threads=False)
        for at, rows in enumerate(read):
            if held and (at >= len(held) or len(rows) != len(held[at][0])):
                raise changed()
            arrays = [*map(to_arrow, held[at] if held else ()), *map(rows.column, columns)]
            yield pa.RecordBatch.from_arrays(arrays, list(reading.columns))

    with _opened(group.file, group.metadata) as reader:
        for edges in checked_batches(name, decoded(reader), reading, rules, group.before):
            if joined_spans([group.span, span_of(edges.src, edges.dst)]) != group.span:
                raise InputError(
                    f"{name}: row group {group.number + 1} has ids outside the range that it "
                    "states; the file has changed, or must be written again with true statistics"
                )
            if held == []:
                ends.append((edges.src, edges.dst))
            yield Batch(*edges)
    if held is not None:
        held += ends


def with_checksums(keyword: str) -> dict[str, bool]:
    """The option that turns page checksums on, if this pyarrow has them."""
    import pyarrow as pa

    return {keyword: True} if int(pa.__version__.partition(".")[0]) >= 15 else {}


def _footer(file: File) -> tuple[pa.Schema, int]:
    with _opened(file) as reader:
        if b"iceberg.schema" in (reader.metadata.metadata or {}):
            raise table_files(file.name, "Iceberg")
        return reader.schema_arrow, reader.metadata.num_rows


def _path_of(file: File) -> str | None:
    """Where it can be read in place."""
    with file.raw() as stream:
        return file.path if stream.read(4) == b"PAR1" else None


@contextmanager
def _opened(file: File, metadata: Any = None) -> Iterator[Any]:
    import pyarrow as pa
    import pyarrow.parquet as pq

    path, verify = _path_of(file), with_checksums("page_checksum_verification")
    with damage_named(file.name), pa.OSFile(path) if path else seekable(file) as stream:
        yield pq.ParquetFile(
            stream, metadata=metadata, buffer_size=1 << 20, pre_buffer=False, **verify
        )
