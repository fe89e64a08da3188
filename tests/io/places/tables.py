"""Folders as table formats and commit protocols leave them, and what each path must give."""

import json
import re

import pyarrow as pa
import pyarrow.parquet as pq

from vertexprog.errors import InputError

LIVE, DEAD = [(1, 2), (2, 3)], (3, 4)


def part(job, suffix="parquet"):
    return f"part-00000-tid-{job}-0f8fad5b-d9cb-469f-a165-70867728950e-1-1-c000.{suffix}"


CASES = {
    "delta": "Delta",
    "delta/day=mon": "Delta",
    "delta/day=mon/a.parquet": "Delta",
    "delta/*/*.parquet": "Delta",
    "delta/notes.txt": LIVE,
    "delta/day=tue/000000_0": "Delta",
    "lake": "Hudi",
    "lake/hudi/2020/01": "Hudi",
    "iceberg": "Iceberg",
    "iceberg/data/day=mon": "Iceberg",
    "plain/data": LIVE,
    "sink": LIVE,
    "sink/day=mon": LIVE,
    "sink/*/*.parquet": LIVE,
    "sink/day=mon/part-2.parquet": "no committed data",
    "compacted": LIVE,
    "failed": LIVE,
    "failed/*": LIVE,
    "begun": "no committed data",
    "nameless": "cannot be told",
    "replaced": LIVE,
    "emptied": LIVE,
    "aborted/*": LIVE,
}


def write_cases(root):
    def put(name, content=""):
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        if isinstance(content, str):
            (root / name).write_text(content)
        else:
            pq.write_table(pa.table(list(zip(*content, strict=True)), ["src", "dst"]), root / name)

    def batch(name, *files):
        entry = dict.fromkeys(["size", "modificationTime", "blockReplication", "blockSize"], 1)
        entry |= {"isDir": False, "action": "add"}
        lines = (json.dumps({"path": f"file:///moved/{file}", **entry}) for file in files)
        put(name, "\n".join(["v1", *lines]))

    def job(folder, number, rows, removed=None):
        put(f"{folder}/_started_{number}")
        if rows:
            put(f"{folder}/{part(number)}", rows)
        if removed is not None:
            changes = {"added": [part(number)] * bool(rows), "removed": [*map(part, removed)]}
            put(f"{folder}/_committed_{number}", json.dumps(changes))

    for table in ("delta/day=mon", "lake/hudi/2020/01", "iceberg/data/day=mon"):
        put(f"{table}/a.parquet", [*LIVE, DEAD])
    put("delta/_delta_log/00000000000000000000.json", "{}")
    put("delta/day=tue/000000_0", [DEAD])
    put("delta/notes.txt", "1 2\n2 3\n")
    put("lake/hudi/.hoodie/hoodie.properties", "hoodie.table.name=roads")
    put("iceberg/metadata/v1.metadata.json", "{}")
    put("plain/data/a.parquet", LIVE)
    put("plain/metadata/about.json", "{}")
    for number, edge in enumerate([*LIVE, DEAD]):
        put(f"sink/day=mon/part-{number}.parquet", [edge])
        put(f"compacted/part-{number}.parquet", [edge])
    batch("sink/_spark_metadata/0", "day=mon/part-0.parquet")
    batch("sink/_spark_metadata/1", "day=mon/part-1.parquet")
    batch("compacted/_spark_metadata/8", "part-2.parquet")
    batch("compacted/_spark_metadata/9.compact", "part-0.parquet")
    batch("compacted/_spark_metadata/10", "part-1.parquet")
    job("failed", 1, LIVE, [])
    job("failed", 12, [DEAD])
    job("begun", 1, [DEAD])
    put("nameless/part-0.parquet", [DEAD])
    put("nameless/_started_1")
    job("replaced", 1, [DEAD], [])
    job("replaced", 2, LIVE, [1])
    job("emptied/day=mon", 1, [DEAD], [])
    job("emptied/day=mon", 2, [], [1])
    job("emptied/day=tue", 2, LIVE, [])
    put("aborted/part-0.parquet", LIVE)
    put("aborted/_temporary/0/part-1.parquet", [DEAD])
    return root


def outcome(read, path):
    """The sorted pairs in what ``read`` gives, one graph or several; or the words of a refusal."""
    try:
        found = read(path)
    except InputError as error:
        words = "Delta|Hudi|Iceberg|no committed data|cannot be told|cannot open|$"
        return re.search(words, str(error))[0] or str(error)
    graphs = found if isinstance(found, list) else [found]
    return sorted(p for g in graphs for p in zip(g.src.tolist(), g.dst.tolist(), strict=True))
