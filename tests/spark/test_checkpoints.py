"""Resuming, and what must never be resumed from. Real kills are in platforms/test_faults.py."""

import hashlib
import json
import os
import shutil
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from unittest import mock

import psutil
import pytest

import vertexprog
from tests.oracle import Truth, random_graph, rows
from tests.platforms.runs import EDGES, QUOTIENT_SIZE, TRUTH, Crash, answer, watched
from tests.spark.checkpoints.make import CALLS
from vertexprog import InputError
from vertexprog.spark import filesystems, owners
from vertexprog.spark.checkpoints import FolderStore
from vertexprog.spark.migrations import FORMAT

STORED = Path(__file__).with_name("checkpoints")
MARK = "0" * 24
VALUES = [(n * n,) for n in range(500)]


def local_estimate(**options):
    with watched() as rounds:
        result = vertexprog.cl_diam(EDGES, quotient_size=QUOTIENT_SIZE, engine="local", **options)
    return result, rounds


@pytest.mark.long
def test_cl_diam_goes_on_from_the_last_stage(spark_engine, tmp_path):
    options = {"engine": spark_engine, "quotient_size": QUOTIENT_SIZE, "checkpoint_dir": tmp_path}
    with watched("stage 2") as before, pytest.raises(Crash):
        vertexprog.cl_diam(EDGES, **options)
    with watched() as after:
        result = vertexprog.cl_diam(EDGES[::-1], **options)  # the order of edges is no part of it
    expected, rounds = local_estimate()
    assert answer(result) == answer(expected)
    assert before and after and before + after == rounds
    assert [event["covered"] for event in result.history] == [
        event["covered"] for event in expected.history
    ]
    assert not os.listdir(tmp_path)


@pytest.mark.cluster
def test_diameter_goes_on_from_the_last_batch(spark_engine, tmp_path):
    options = {"engine": spark_engine, "quotient_size": QUOTIENT_SIZE}
    with watched() as rounds:
        expected = vertexprog.diameter(EDGES, **options)
    with watched("batch 2") as before, pytest.raises(Crash):
        vertexprog.diameter(EDGES, checkpoint_dir=tmp_path, **options)
    with watched() as after:
        result = vertexprog.diameter(EDGES, checkpoint_dir=tmp_path, **options)
    TRUTH.check(result)
    assert answer(result) == answer(expected) and result.exact
    assert before + after == rounds and after[0][0].startswith("batch 2")
    assert not os.listdir(tmp_path)


@pytest.mark.cluster
def test_cluster2_survives_a_crash_after_every_checkpoint(spark_engine, tmp_path):
    edges = [(f"v{u}", f"v{v}", w) for u, v, w in random_graph(1, 16, "dense", "small")]
    options = {"quotient_size": 6, "cluster2": True, "seed": 7}
    with watched() as expected_rounds:
        expected = vertexprog.cluster(edges, engine="local", **options)
    options |= {"engine": spark_engine, "blocks": 3, "checkpoint_dir": tmp_path}
    done, result = [], None
    while result is None:
        with watched(lambda run: rounds and run.activity != rounds[0][0]) as rounds:
            try:
                result = vertexprog.cluster(edges, **options)
            except Crash:
                assert len(runs(tmp_path)) == 1  # each checkpoint replaces the one before
        done.append(rounds)
    with result:
        assert rows(result.assignment) == rows(expected.assignment)
    assert answer(result) == answer(expected)
    assert len(done) > 2 and [one for some in done for one in some] == expected_rounds
    assert not os.listdir(tmp_path)


@pytest.mark.long
def test_ctrl_c_gives_bounds_and_leaves_a_checkpoint(spark, tmp_path, capsys):
    def interrupt(run):
        if run.activity == "stage 2":
            raise KeyboardInterrupt

    options = {"engine": "blocks", "quotient_size": QUOTIENT_SIZE, "checkpoint_dir": tmp_path}
    with watched(interrupt):
        result = vertexprog.diameter(EDGES, quiet=False, **options)
    TRUTH.check(result)
    assert result.stopped == "interrupt" and "run again" in capsys.readouterr().err
    (run,) = runs(tmp_path)
    assert manifest_of(run)["checkpoint"]["state"]["loops"]["cluster"]["stage"] == 1


@pytest.mark.parametrize(
    "engine",
    [
        pytest.param("blocks", marks=pytest.mark.long),
        pytest.param("graphframes", marks=pytest.mark.cluster),
    ],
)
def test_a_spent_budget_leaves_a_checkpoint_for_a_larger_one(spark, engine, tmp_path, capsys):
    options = {"engine": engine, "quotient_size": QUOTIENT_SIZE, "checkpoint_dir": tmp_path}
    first = vertexprog.diameter(EDGES, max_sweeps=1, quiet=False, **options)
    TRUTH.check(first)
    assert first.stopped == "max_sweeps" and "a larger `max_sweeps`" in capsys.readouterr().err
    with watched() as after:
        result = vertexprog.diameter(EDGES, **options)
    TRUTH.check(result)
    assert result.exact and after[0][0].startswith("batch 2") and not os.listdir(tmp_path)


@pytest.mark.long
def test_going_on_spares_the_table_of_the_first_result(spark, tmp_path):
    options = {"engine": "blocks", "quotient_size": QUOTIENT_SIZE, "checkpoint_dir": tmp_path}
    first = vertexprog.eccentricities(EDGES, max_sweeps=1, **options)
    table = rows(first.table)
    with vertexprog.eccentricities(EDGES, **options) as second:
        assert second.exact and not first.exact
    assert rows(first.table) == table
    first.release()
    assert not os.listdir(tmp_path)


@pytest.mark.long
def test_a_failure_to_write_the_output_leaves_the_checkpoint(spark, tmp_path, monkeypatch):
    def refuse(*_):
        raise InputError("cannot write there")

    options = {"quotient_size": QUOTIENT_SIZE, "checkpoint_dir": tmp_path / "checkpoints"}
    options |= {"engine": "blocks", "output": tmp_path / "estimate.json"}
    with monkeypatch.context() as patch, pytest.raises(InputError, match="cannot write"):
        patch.setattr("vertexprog.io.write.write_text", refuse)
        vertexprog.cl_diam(EDGES, **options)
    with watched() as after:
        result = vertexprog.cl_diam(EDGES, **options)
    assert not after and answer(result) == answer(local_estimate()[0])


@pytest.mark.parametrize(
    ("version", "name"),
    [
        pytest.param(version, name, marks=[pytest.mark.smoke] * ("-" not in name))
        for version in range(1, FORMAT + 1)
        for name in CALLS
        if version >= 3 or name == "graphframes"
    ],
)
@pytest.mark.long
def test_a_stored_checkpoint_resumes(spark, version, name, tmp_path):
    """If this fails, keep the format readable and raise FORMAT. See checkpoints/make.py."""
    shutil.unpack_archive(STORED / f"format-{version}-{name}.zip", tmp_path)
    with watched() as after:
        result = vertexprog.diameter(**CALLS[name], max_sweeps=12, checkpoint_dir=tmp_path)
    Truth(CALLS[name]["graph"]).check(result)
    assert after[0][0].startswith("batch 2") and result.rounds == after[-1][1] > len(after)
    assert len(os.listdir(tmp_path)) == len(runs(tmp_path)) == (result.stopped == "max_sweeps")


@pytest.mark.parametrize(
    ("version", "name"),
    [
        pytest.param(version, name, marks=pytest.mark.cluster if "-" in name else pytest.mark.long)
        for version in (1, 2)
        for name in ("blocks", "blocks-small-world", "blocks-grid")
    ],
)
def test_the_work_of_an_unchecked_format_is_done_again(spark, version, name, tmp_path, capsys):
    shutil.unpack_archive(STORED / f"format-{version}-{name}.zip", tmp_path)
    with watched() as after:
        result = vertexprog.diameter(**CALLS[name], checkpoint_dir=tmp_path, quiet=False)
    Truth(CALLS[name]["graph"]).check(result)
    said = capsys.readouterr().err
    assert f"format {version}, in which blocks may have lost messages" in said
    assert "resuming" not in said and after[0][1] == 1 and result.exact


def test_the_fingerprint_covers_the_graph_and_the_parameters(spark, monkeypatch):
    def stop(_, folder, mark):
        raise Crash(mark)

    def mark(function=vertexprog.cl_diam, edges=EDGES, **options):
        with pytest.raises(Crash) as crash:
            function(edges, **{"engine": "blocks", "checkpoint_dir": "unused", **options})
        return crash.value.args[0]

    monkeypatch.setattr("vertexprog.spark.calling.FolderStore", stop)
    (u, v, w), *rest = EDGES
    marks = [
        mark(),
        mark(edges=[(u, v, w + 1), *rest]),
        mark(edges=[(u, v + 1, w), *rest]),
        mark(unweighted=True),
        mark(engine="graphframes"),
        mark(seed=1),
        mark(blocks=2),
        mark(quotient_size=5),
        mark(tau=1),
        mark(initial_delta="min"),
        mark(cluster2=True),
        mark(max_steps=1),
        mark(vertexprog.diameter),
        mark(vertexprog.diameter, tolerance=0.1),
    ]
    assert len(set(marks)) == len(marks)
    assert mark(vertexprog.diameter, timeout=99, max_sweeps=3) == marks[-2]


def runs(folder):
    return sorted(folder.glob("vertexprog-*/*"))


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def manifest_file(run):
    (path,) = run.glob("manifest-*/part-*")
    return path


def manifest_of(run):
    return json.loads(manifest_file(run).read_text().partition(" ")[2])


def table_file(run):
    return max(run.glob("t*/part-*"))


def rewrite(run, **fields):
    """Leave the manifest whole, with other fields."""
    text = json.dumps({**manifest_of(run), **fields})
    manifest_file(run).write_text(f"{hashlib.sha256(text.encode()).hexdigest()} {text}\n")


def saved(spark, folder, state="first"):
    store = FolderStore(spark, str(folder), MARK)
    table = store.keep(spark.range(0, len(VALUES), 1, 2).selectExpr("id * id AS square"))
    store.save({"table": table.name, "state": state})
    return store


@pytest.fixture(scope="module")
def original(spark, tmp_path_factory):
    folder = tmp_path_factory.mktemp("original")
    saved(spark, folder).close(unfinished=True)
    for checksum in list(folder.rglob("*.crc")):  # most file systems have none
        checksum.unlink()
    return folder


@pytest.fixture
def left(original, tmp_path):
    """The folder of a run that left a checkpoint in ``tmp_path``."""
    shutil.copytree(original, tmp_path, dirs_exist_ok=True)
    return runs(tmp_path)[0]


def resume(spark, folder):
    """A whole run: the state that it found, its table's rows, and what it told the user."""
    store, told = FolderStore(spark, str(folder), MARK), []
    state = store.resume(told.append)
    found = state and rows(store.open(state["table"]).frame)
    store.close()
    return state and state["state"], found, told


def cut(path):
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])


def flip(path):
    data = bytearray(path.read_bytes())
    data[len(data) // 3] ^= 1
    path.write_bytes(data)


DAMAGE = {
    "half a manifest": lambda run: cut(manifest_file(run)),
    "an uncommitted manifest": lambda run: manifest_file(run).unlink(),
    "a flipped bit in the manifest": lambda run: flip(manifest_file(run)),
    "a lost table": lambda run: shutil.rmtree(table_file(run).parent),
    "a lost part": lambda run: table_file(run).unlink(),
    "half a part": lambda run: cut(table_file(run)),
    "a flipped bit in a part": lambda run: flip(table_file(run)),
    "another version": lambda run: rewrite(run, format=FORMAT + 1),
    "another graph": lambda run: rewrite(run, fingerprint="1" * 24),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_bad_checkpoint_is_passed_over(spark, left, tmp_path, damage):
    DAMAGE[damage](left)
    before = contents(left)
    state, _, told = resume(spark, tmp_path)
    assert state is None and len(told) == 1 and "passing over" in told[0]
    if damage.startswith("another"):
        assert contents(tmp_path) == before


def test_a_half_written_checkpoint_gives_way_to_the_one_before(spark, left, tmp_path):
    rewrite(left, owner=owners.this_process())  # it did not end in good order
    newer = shutil.copytree(manifest_file(left).parent, left / "manifest-10")
    cut(next(newer.glob("part-*")))
    (left / "t2" / "_temporary").mkdir(parents=True)
    assert resume(spark, tmp_path)[:2] == ("first", VALUES)
    assert not os.listdir(tmp_path)


def test_the_furthest_whole_checkpoint_is_taken(spark, left, tmp_path):
    checkpoint = manifest_of(left)["checkpoint"]
    for serial in (2, 3):
        copy = shutil.copytree(left, left.with_name(f"{9 - serial:012}"))
        state = {**checkpoint["state"], "state": serial}
        rewrite(copy, checkpoint={**checkpoint, "serial": serial, "state": state})
    table_file(copy).unlink()
    assert resume(spark, tmp_path)[:2] == (2, VALUES)


def test_a_copy_that_fails_on_our_side_costs_no_checkpoint(spark, left, tmp_path, monkeypatch):
    def full(*_, **__):
        raise OSError("No space left on device")

    before, store = contents(left), FolderStore(spark, str(tmp_path), MARK)
    monkeypatch.setattr(store, "_write", full)
    with pytest.raises(OSError, match="No space"):
        store.resume(print)
    store.close(unfinished=True)
    assert contents(tmp_path) == before


def test_a_part_that_does_not_arrive_is_an_error(spark, tmp_path, monkeypatch):
    from pyspark.sql import DataFrameWriter

    def losing(writer, path, write=DataFrameWriter.parquet):
        write(writer, path)
        max(Path(path).glob("part-*")).unlink()

    store = FolderStore(spark, str(tmp_path), MARK)
    monkeypatch.setattr(DataFrameWriter, "parquet", losing)
    with pytest.raises(vertexprog.VertexprogError, match="500 of its 1,000 rows"):
        store.keep(spark.range(0, 1000, 1, 2))
    store.close()


def test_a_failed_run_leaves_a_checkpoint_that_it_passed_over(spark, left, tmp_path):
    part = table_file(left)
    part.rename(tmp_path / "away")
    store = FolderStore(spark, str(tmp_path), MARK)
    assert store.resume(print) is None
    store.save({"state": "less far"})
    store.close(unfinished=True)
    assert manifest_of(left)["checkpoint"]["state"]["state"] == "first"


def test_only_what_we_wrote_is_deleted(spark, left, tmp_path):
    others = tmp_path / "vertexprog-other" / left.name, left.with_name("backup"), left / "notes"
    for folder in (tmp_path, *others):
        (folder / "t1").mkdir(parents=True)
        (folder / "t1" / "mine.txt").write_text("mine")
    theirs = {path: data for path, data in contents(tmp_path).items() if data == b"mine"}
    assert resume(spark, tmp_path) == ("first", VALUES, [])
    assert contents(tmp_path) == theirs and len(theirs) == 4


@pytest.fixture
def other_driver():
    """A living process, and how it would name itself as the owner of a run."""
    program = "import json, sys; from vertexprog.spark.owners import this_process as me;"
    program += "print(json.dumps(me()), flush=True); sys.stdin.read()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", program], **pipes) as process:
        yield process, json.loads(process.stdout.readline())


def test_a_run_is_left_alone_until_its_process_has_ended(spark, left, tmp_path, other_driver):
    process, owner = other_driver
    rewrite(left, owner=owner)
    before = contents(left)
    assert resume(spark, tmp_path) == (None, None, [])
    assert contents(tmp_path) == before
    process.kill(), process.wait()
    assert resume(spark, tmp_path) == ("first", VALUES, [])
    assert not os.listdir(tmp_path)


NO_PROCESS = 2**22 + 1  # above the largest process id of Linux
OUT_OF_SIGHT = {
    "another machine": ["elsewhere", 1, 0.0],
    "a container of this name": [socket.gethostname(), NO_PROCESS, 0.0, "other processes"],
    "a container with our process id": [socket.gethostname(), os.getpid(), 0.0, "other processes"],
    "a release that does not say where": [socket.gethostname(), NO_PROCESS, 0.0],
}


@pytest.mark.parametrize("place", OUT_OF_SIGHT)
def test_a_run_that_may_be_alive_is_copied_and_left(spark, left, tmp_path, place):
    rewrite(left, owner=OUT_OF_SIGHT[place])
    before = contents(left)
    state, found, told = resume(spark, tmp_path)
    assert contents(tmp_path) == before
    assert (state, found) == ("first", VALUES) and len(told) == 1 and str(left) in told[0]
    store = FolderStore(spark, str(tmp_path), MARK)
    store.clear_after_the_dead()
    store.close()
    assert contents(tmp_path) == before


@pytest.mark.parametrize("doubt", ["a clock that was set", "hidden", "denied"])
def test_a_process_that_cannot_be_examined_has_not_ended(other_driver, monkeypatch, doubt):
    _, owner = other_driver
    assert owners.is_running(owner)
    if doubt == "a clock that was set":
        owner[2] -= 3600
    else:
        error = psutil.NoSuchProcess if doubt == "hidden" else psutil.AccessDenied
        monkeypatch.setattr(psutil, "Process", mock.Mock(side_effect=error(owner[1])))
    assert owners.is_running(owner) is None


@pytest.mark.parametrize("mounted_here", [True, False])
def test_a_folder_that_hadoop_may_not_open(spark, left, tmp_path, monkeypatch, mounted_here):
    """Unity Catalog gives its credentials to Spark's readers and writers alone."""
    refusal = mock.Mock(side_effect=PermissionError("INSUFFICIENT_PERMISSIONS"))
    monkeypatch.setattr(filesystems.HadoopFileSystem, "_open", refusal)
    if not mounted_here:
        monkeypatch.setattr(filesystems, "_mounted", lambda _: os.devnull)
    assert resume(spark, tmp_path) == ("first", VALUES, [])
    assert not any(part.stat().st_size for part in tmp_path.rglob("part-*"))
    assert not (mounted_here and os.listdir(tmp_path))


def test_a_run_that_is_starting_is_not_taken_for_dead(spark, tmp_path, monkeypatch):
    other, probe = FolderStore(spark, str(tmp_path), MARK), FolderStore._is_shared
    monkeypatch.setattr(
        FolderStore, "_is_shared", lambda s: other.clear_after_the_dead() or probe(s)
    )
    store = FolderStore(spark, str(tmp_path), MARK)
    assert len(list(tmp_path.glob("*/*/manifest-0"))) == 2
    store.close(), other.close()


@pytest.mark.long
def test_two_runs_at_once_share_a_folder(spark, tmp_path):
    folder = tmp_path / "odd [name] {a,b} 100%"

    def run(_):
        options = {"quotient_size": QUOTIENT_SIZE, "checkpoint_dir": folder}
        return answer(vertexprog.cl_diam(EDGES, engine="blocks", **options))

    expected = answer(local_estimate()[0])
    with ThreadPoolExecutor(2) as pool:
        answers = list(pool.map(run, range(2)))
    assert answers == [expected] * 2
    assert not os.listdir(folder)


def test_a_folder_that_cannot_be_written_is_named(spark, tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match=r"`checkpoint_dir` .*file: cannot write there"):
        vertexprog.cl_diam(EDGES, engine="blocks", checkpoint_dir=tmp_path / "file")
