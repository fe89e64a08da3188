"""A block's copy on its node is only a cache: whatever becomes of it, the answer is the same."""

import os
import shutil
import stat
from collections import namedtuple
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import vertexprog
from tests.oracle import Truth, random_graph
from vertexprog.engines.blocks import building
from vertexprog.engines.blocks.transport import buffers, cache, exchange, task
from vertexprog.engines.blocks.transport.accounts import ACCOUNT
from vertexprog.spark.checkpoints import FolderStore

ARRAYS = [np.arange(5000), np.linspace(0, 1, 7)]


@pytest.fixture
def node(tmp_path, monkeypatch):
    monkeypatch.setenv("SPARK_LOCAL_DIRS", f"{tmp_path},/elsewhere")
    monkeypatch.setattr(cache, "LEAVE_FREE", 0)
    return tmp_path


def same(found):
    return found is not None and all(map(np.array_equal, found, ARRAYS))


@pytest.mark.parametrize("map_from", [0, 1 << 30])
def test_a_copy_is_private_and_never_changes(node, monkeypatch, map_from):
    monkeypatch.setattr(cache, "MAP_FROM", map_from)
    copies = cache.Cache("run", 1)
    name = copies.write(ARRAYS)
    copies.read(name)[0][:] = -1  # as a task that is then retried would
    assert same(copies.read(name))
    modes = [stat.S_IMODE(path.stat().st_mode) for path in sorted(node.rglob("*"))]
    assert modes == [0o700, 0o600]


def test_runs_and_attempts_keep_out_of_each_others_way(node):
    ours, theirs = cache.Cache("ours", 1), cache.Cache("theirs", 1)
    first, speculated, other = ours.write(ARRAYS), ours.write(ARRAYS), theirs.write(ARRAYS)
    newer = cache.Cache("ours", 3).write(ARRAYS)
    cache.Cache("ours", 2).keep_only([first])  # a straggler from pass 2
    assert same(ours.read(first)) and same(ours.read(newer)) and same(theirs.read(other))
    assert ours.read(speculated) is None and ours.read(other) is None


def test_a_short_copy_is_a_miss(node):
    copies = cache.Cache("run", 1)
    name = copies.write(ARRAYS)
    os.truncate(Path(copies.folder, name), 100)
    assert copies.read(name) is None


@pytest.mark.parametrize("fault", ["absent", "full", "unwritable", "public"])
def test_no_copy_is_made_without_a_private_disk_with_room(node, monkeypatch, fault):
    if fault == "absent":
        monkeypatch.delenv("SPARK_LOCAL_DIRS")
    elif fault == "full":
        monkeypatch.setattr(shutil, "disk_usage", lambda _: namedtuple("Usage", "free")(10))
    elif fault == "unwritable":
        monkeypatch.setenv("SPARK_LOCAL_DIRS", str(node / "gone"))
    else:
        (node / "vertexprog-run").mkdir()
        (node / "vertexprog-run").chmod(0o777)
    assert cache.Cache("run", 1).write(ARRAYS) is None
    assert not [path for path in node.rglob("*") if path.is_file()]


def test_copies_go_when_their_driver_is_silent(node, monkeypatch):
    copies = cache.Cache("run", 1)
    copies.write(ARRAYS)
    os.utime(copies.folder, (0, 0))
    cache._remove_when_idle(copies.folder)
    assert not os.listdir(node)


def test_a_task_holds_one_block_at_a_time(node, monkeypatch):
    monkeypatch.setattr(task.worker, "attempt", lambda: 0)
    events, pieces = [], buffers.pack(ARRAYS)

    def batches():
        yield from buffers.to_batches([buffers.Buffer(-1, task.SLOT, 0, buffers.pack([]))])
        for block in range(3):
            events.append(f"read {block}")
            yield from buffers.to_batches([buffers.Buffer(block, "messages", 1 + block, pieces)])

    def work(block):
        events.append(f"ran {block.number}" if same(block.get("messages")) else "wrong messages")

    due = {block: {"messages": buffers.Digest.of(1 + block, pieces)} for block in range(3)}
    orders = task.Orders(task.Delivery({0: [0, 1, 2]}, due), [], {}, {})
    list(task.serve(work, orders, task.Pass("run", 1, 0), batches()))
    assert events == ["read 0", "ran 0", "read 1", "ran 1", "read 2", "ran 2"]


def test_a_task_that_has_no_context_makes_no_copy(node):
    block = task.Block(0, {}, task.Outbox(task.Pass("run", 1, 0)))
    block.keep("state", ARRAYS)
    assert not os.listdir(node)


def test_spark_partitions_that_have_no_context_keep_their_buffers_apart():
    """Some platforms hide the TaskContext, as this process does."""

    def scattered(partition):
        columns = [[1, 2], [2, 3], [1.0, 1.0], [partition << 28] * 2]
        batch = pa.record_batch(columns, names=["src", "dst", "weight", "label"])
        made = building.scatter(1, np.empty(0, np.int64), False, task.Pass("run", 1, 0), [batch])
        return {row[2] for row in buffers.rows_of(made)}

    assert not scattered(0) & scattered(1)


@pytest.mark.long
@pytest.mark.smoke
@pytest.mark.parametrize(("shape", "lose_every"), [("grid", 3), ("dense", 1)])
def test_lost_copies_cost_only_time(spark, monkeypatch, shape, lose_every):
    """Losing them is what a task sees on another node. Rows are sorted, as on a large graph."""
    for name, value in (("WORTH_A_COPY", 0), ("WORTH_A_TASK", 1), ("MOST_OUT_OF_ORDER", 0)):
        monkeypatch.setattr(exchange, name, value)
    run, folders, missed = exchange.Exchange.run, set(), []

    def forgetful(self, *arguments, **named):
        folders.update(self._folders)
        for folder in folders if len(missed) % lose_every == 0 else ():
            for path in sorted(Path(folder).glob("*"))[::2]:
                path.unlink()
        result = run(self, *arguments, **named)
        missed.append(bool(result.missed))
        return result

    monkeypatch.setattr(exchange.Exchange, "run", forgetful)
    edges = random_graph(5, 100, shape, "real")
    result = vertexprog.diameter(edges, engine="blocks", blocks=4, quotient_size=40)
    Truth(edges).check(result)
    assert result.exact and 0 < sum(missed) < len(missed) / 2
    assert folders and not any(map(os.path.exists, folders))


@pytest.mark.long
def test_a_tiny_first_row_does_not_make_a_huge_row_group(spark, tmp_path):
    store = FolderStore(spark, str(tmp_path), "0" * 24)
    long_rows = "CAST(repeat(uuid(), IF(id = 0, 0, 7000)) AS binary) AS data"
    spark.conf.set("spark.sql.parquet.compression.codec", "none")
    try:
        store.keep(spark.range(0, 400, 1, 1).selectExpr(long_rows))
    finally:
        spark.conf.unset("spark.sql.parquet.compression.codec")
    (part,) = tmp_path.rglob("t*/part-*")
    groups = pq.read_metadata(part).to_dict()["row_groups"]
    store.close()
    assert len(groups) > 2 and max(group["total_byte_size"] for group in groups) < 36 << 20


@given(
    st.integers(0, 10**6), st.sampled_from(buffers.TYPES), st.integers(0, 64), st.integers(0, 63)
)
@settings(max_examples=400)
def test_bit_packing_loses_no_bit(seed, kind, width, shift):
    random = np.random.default_rng(seed)

    def values():
        bits = random.integers(0, 2**width, random.integers(200, 400), np.uint64)
        bits <<= np.uint64(shift)
        base = random.choice([0, 2**31 - 9, 2**62, 2**63 - 9])
        return (bits + np.uint64(base)).astype(f"u{kind.itemsize}")

    sent = [values().view(kind) for _ in range(3)]
    (found,) = buffers.unpack([np.concatenate(buffers.pack([array])) for array in sent])
    assert found.dtype == kind and found.tobytes() == np.concatenate(sent).tobytes()


def test_an_arc_of_a_road_network_takes_under_eight_bytes():
    random = np.random.default_rng(0)
    arcs = [
        *random.integers(10**12, 10**12 + 2**20, (2, 9999)),
        random.integers(1, 9999, 9999) * 1.0,
    ]
    assert sum(map(len, buffers.pack(arcs))) < 8 * 9999


def test_the_driver_hears_of_each_block_once_a_task(node):
    """Every block writes to every other, and yet the accounts grow only with the blocks."""

    def heard(blocks):
        outbox = task.Outbox(task.Pass("run", 1, 0))
        for number in range(blocks):
            block = task.Block(number, {}, outbox)
            block.route("messages", [np.arange(blocks)], np.arange(blocks), blocks)
            block.end(None)
        return sum(len(row[5]) for row in buffers.rows_of(outbox.close()) if row[1] == ACCOUNT)

    assert heard(80) < 2.2 * heard(40)
