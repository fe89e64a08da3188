"""A task reads its own row groups of Parquet, several times quicker than the JVM hands over rows.

The files lie end to end on a line of bytes, of which each task takes an equal stretch. The rows get
the checksums that Spark gave them when it checked the input. So a worker that cannot open a file,
or has another by that name, only spoils the sum, and the driver then lets Spark scan the files.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import suppress

import numpy as np
import pyarrow as pa

from vertexprog.graph.checksums import BITS
from vertexprog.graph.edges import ParquetFiles
from vertexprog.kernels import hashing

TASK_BYTES = 256 << 20
BATCH_ROWS = 1 << 18


def tasks_for(files: ParquetFiles, cores: int) -> int:
    """In whole waves."""
    return cores * max(1, -(-sum(files.sizes.values()) // (TASK_BYTES * cores)))


def read(
    files: ParquetFiles, tasks: int, numbers: Iterable[pa.RecordBatch]
) -> Iterator[pa.RecordBatch]:
    """The records of the tasks with these ``numbers``, in the columns of ``Input.records``."""
    for task in [task for batch in numbers for task in batch.column(0).to_pylist()]:
        with suppress(OSError, KeyError, ValueError, pa.ArrowException):
            for batch in _share(files, task, tasks):
                yield _labelled([batch[name] for name in files.columns], task)


def _share(files: ParquetFiles, task: int, tasks: int) -> Iterator[pa.RecordBatch]:
    import pyarrow.parquet as pq

    total, at = sum(files.sizes.values()), 0
    begin, end = total * task // tasks, total * (task + 1) // tasks
    for path, size in files.sizes.items():
        if at < end and at + size > begin:
            with pa.OSFile(path) as stream:
                file, mine, rows = pq.ParquetFile(stream), [], 0
                for group in range(file.num_row_groups):
                    if begin <= at + size * rows // (file.metadata.num_rows + 1) < end:
                        mine.append(group)
                    rows += file.metadata.row_group(group).num_rows
                if mine:
                    yield from file.iter_batches(BATCH_ROWS, mine, files.columns, use_threads=False)
        at += size


def _labelled(columns: list[pa.Array], task: int) -> pa.RecordBatch:
    src, dst = (column.cast(pa.int64()).to_numpy() for column in columns[:2])
    # Adding zero clears a minus zero, as Spark's hash does.
    weights = [column.cast(pa.float64()).to_numpy() + 0.0 for column in columns[2:]]
    hashes = np.full(len(src), hashing.SPARK_SEED, np.uint64)
    for column in (src, dst, *weights):
        hashing.absorb_each(hashes, column.view(np.int64))
    label = (hashes >> np.uint64(64 - BITS)).view(np.int64) + (task << BITS)
    weight = weights[0] if weights else np.ones(len(src))
    return pa.record_batch([src, dst, weight, label], names=["src", "dst", "weight", "label"])
