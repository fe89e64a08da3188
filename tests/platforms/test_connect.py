"""Spark Connect, plain and under serverless rules. Clients are processes of their own, since
PySpark cannot have a classic and a Connect session in one."""

import json
import lzma
import subprocess
import sys

import pyarrow.parquet as pq
import pyspark
import pytest

import vertexprog
from tests.io.places.tables import CASES, write_cases
from tests.oracle import rows
from tests.platforms import processes
from tests.platforms.runs import EDGES, QUOTIENT_SIZE, TRUTH, answer, write_edges


@pytest.fixture
def command(tmp_path):
    graph = write_edges(tmp_path / "graph.txt")

    def command(name, url, *flags):
        words = [sys.executable, "-m", "vertexprog", name, graph, "--json", "--master", url]
        return [*words, "--quotient-size", QUOTIENT_SIZE, *flags]

    return command


@pytest.mark.smoke
@pytest.mark.long
def test_graphframes_names_the_engine_that_runs(command, connect_port):
    words = command("cl-diam", f"sc://127.0.0.1:{connect_port}")
    output, errors = processes.finished(words, status=1)
    assert not output and "--engine blocks" in errors and "Traceback" not in errors


@pytest.mark.smoke
@pytest.mark.long
def test_serverless_asks_for_a_scratch_folder(command, serverless):
    url, refused = serverless
    _, errors = processes.finished(command("cl-diam", url, "--engine", "blocks"), status=1)
    assert "--checkpoint-dir" in errors and "Traceback" not in errors
    assert "checkpoint" in refused or pyspark.__version__ < "4"  # whose client has no such call


@pytest.mark.cluster
def test_with_no_folder_clusters_are_those_of_the_local_engine(command, connect_port, tmp_path):
    flags = ["--engine", "blocks", "--blocks", 3, "--output", tmp_path / "clusters"]
    output, _ = processes.finished(command("cluster", f"sc://127.0.0.1:{connect_port}", *flags))
    expected = vertexprog.cluster(EDGES, quotient_size=QUOTIENT_SIZE, engine="local")
    assert answer(output) == answer(expected)
    assert rows(pq.read_table(tmp_path / "clusters")) == rows(expected.assignment)


@pytest.mark.cluster
def test_a_killed_client_resumes_from_a_folder_that_only_the_server_sees(
    command, serverless, tmp_path, tmp_path_factory
):
    url, refused = serverless
    words = command("diameter", url, "--engine", "blocks", "--checkpoint-dir", "scratch")
    with processes.started(words, cwd=tmp_path, stderr=subprocess.PIPE) as first:
        assert any("stage 2" in line for line in first.stderr)
    output, log = processes.finished(words, cwd=tmp_path)
    assert "resuming" in log and "stage 1" not in log and "passing over" not in log
    result = json.loads(output)
    assert result["lower"] == result["upper"] == TRUTH.between(*result["endpoints"])
    assert result["upper"] == TRUTH.diameter
    assert "setting spark.sql.adaptive.enabled" in refused
    (scratch,) = tmp_path_factory.getbasetemp().glob("server[0-9]*/scratch")
    assert not any(part.stat().st_size for part in scratch.rglob("part-*"))


def client(name, url, folder):
    words = [sys.executable, "-m", "tests.io.places.on_serverless", name, url, folder]
    return json.loads(processes.finished(words, cwd=processes.PROJECT)[0])


@pytest.mark.cluster
def test_volumes_go_to_spark_as_they_are(serverless, tmp_path):
    url, refused = serverless
    volume = tmp_path / "Volumes/main"
    volume.mkdir(parents=True)
    (volume / "g.txt").write_text("1 2 3\n2 3 4\n")
    assert client("volumes", url, tmp_path) == 7
    assert sorted(pq.read_table(volume / "distances")["distance"].to_pylist()) == [0, 3, 7]
    assert json.loads((volume / "result.json").read_text())["upper"] == 7
    assert not list((volume / "scratch").iterdir()) and "file: path" not in refused


@pytest.mark.cluster
def test_a_file_that_spark_may_not_open_goes_through_the_driver(serverless, tmp_path):
    url, refused = serverless
    (tmp_path / "g.txt").write_text("1 2 3\n2 3 4\n")
    assert client("drivers_file", url, tmp_path) == 2
    assert "file: path" in refused


@pytest.mark.cluster
def test_files_that_only_the_server_sees(connect_port, tmp_path_factory):
    (folder,) = tmp_path_factory.getbasetemp().glob("server[0-9]*")
    write_cases(folder / "tables")
    (folder / "g.xz").write_bytes(lzma.compress(b"1 2 3\n2 3 4\n"))
    marked = "failed", "begun", "nameless", "replaced", "emptied"
    unreadable = dict.fromkeys((name for name in CASES if name.startswith(marked)), "cannot open")
    expected = json.loads(json.dumps(CASES | unreadable))
    assert client("servers_files", f"sc://127.0.0.1:{connect_port}", folder) == [expected, 7]


def on_connect(port, program, *arguments):
    """What a client prints that has ``spark``, ``vertexprog`` and its ``arguments``."""
    opening = (
        "import glob, os, sys, vertexprog; from pyspark.sql import SparkSession\n"
        "spark, arguments = SparkSession.builder.remote(sys.argv[1]).getOrCreate(), sys.argv[2:]\n"
    )
    words = [sys.executable, "-c", opening + program, f"sc://127.0.0.1:{port}", *arguments]
    return processes.finished(words)[0].split()


@pytest.mark.long
def test_a_stored_table_that_has_lost_a_part_cannot_be_read(connect_port, tmp_path):
    program = """
from vertexprog.spark.checkpoints import FolderStore
spark.conf.set("spark.connect.session.planCache.enabled", "false")  # a busy one soon forgets a plan
table = FolderStore(spark, arguments[0], "0" * 24).keep(spark.range(0, 1000, 1, 2)).frame
print(len(table.collect()))
os.unlink(max(glob.glob(arguments[0] + "/*/*/t1/part-*")))
try:
    print(len(table.collect()))
except Exception:
    print("error")
"""
    assert on_connect(connect_port, program, tmp_path) == ["1000", "error"]


@pytest.mark.long
@pytest.mark.skipif(pyspark.__version__ < "4", reason="its client keeps no tables on executors")
def test_releasing_a_result_tells_the_server_and_settings_are_as_before(connect_port):
    program = """
before = spark.conf.getAll
query = spark.range(4).selectExpr("string(id) AS src", "string(id + 1) AS dst")
result = vertexprog.sssp(query, "0", engine="blocks")
print(result.distances.count(), spark.conf.getAll == before)
result.release()
try:
    print(result.distances.where("distance > 0").count())
except Exception:
    print("freed")
"""
    assert on_connect(connect_port, program) == ["5", "True", "freed"]


@pytest.mark.long
@pytest.mark.smoke
def test_routes_and_components_are_whole(connect_port, tmp_path):
    program = """
from pyspark.sql import functions as F
arcs = spark.createDataFrame([("a", "b", 1), ("b", "c", 2), ("y", "x", 3)], ["u", "v", "n"])
options = {"engine": "blocks", "checkpoint_dir": arguments[0], "weight": 2 * F.col("n")}
routes = vertexprog.sssp(arcs, sources=["a", "x"], paths=True, directed=True, **options)
for table in (routes.distances, vertexprog.components(arcs, **options).table):
    print(*sorted(",".join(map(str, row)) for row in table.collect()))
"""
    routes = ["a,0.0,a,None", "b,2.0,a,a", "c,6.0,a,b", "x,0.0,x,None", "y,inf,None,None"]
    components = ["a,a", "b,a", "c,a", "x,x", "y,x"]
    assert on_connect(connect_port, program, tmp_path) == routes + components


@pytest.mark.long
def test_a_table_comes_to_the_driver_in_pieces_under_serverless_rules(serverless):
    program = (
        "import sys, vertexprog; from pyspark.sql import SparkSession;"
        "from vertexprog.spark.transfer import pieces; pieces.LARGEST_PIECE = 5000;"
        "spark = SparkSession.builder.remote(sys.argv[1]).getOrCreate();"
        "path = spark.range(500).selectExpr('concat(\"v\", id) src', 'concat(\"v\", id + 1) dst');"
        "found = vertexprog.diameter(path);"
        "print(found.engine, found.upper, *sorted(found.endpoints))"
    )
    output, _ = processes.finished([sys.executable, "-c", program, serverless[0]])
    assert output.split() == ["local", "500", "v0", "v500"]


@pytest.mark.cluster
def test_on_serverless_blocks_are_smaller_and_each_has_a_task(serverless, connect_port, tmp_path):
    program = """
import sys, vertexprog
from vertexprog.engines.blocks import engine
from vertexprog.engines.blocks.transport.jobs import Jobs
engine.FRUGAL_BLOCK_ARCS, close = 4, Jobs.close
Jobs.close = lambda jobs, *rest: (print(jobs._blocks, jobs.slots()), close(jobs, *rest))
options = {"engine": "blocks", "master": sys.argv[1], "checkpoint_dir": sys.argv[2]}
print(vertexprog.sssp([(0, v, v) for v in range(1, 7)], 0, **options).eccentricity)
"""
    for url, blocks in ((serverless[0], "3"), (f"sc://127.0.0.1:{connect_port}", "1")):
        output, _ = processes.finished([sys.executable, "-c", program, url, tmp_path])
        assert output.split() == [blocks, blocks, "6"]
