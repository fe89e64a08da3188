"""What the user docs of release 0.2.0 show still works, but for the upgrade steps in the changelog.

The names and the examples are copied from those docs. Add to them with each release.
"""

import hashlib
import json
import shlex
from operator import attrgetter

import pytest

import vertexprog
from tests.oracle import rows
from vertexprog import cli, generators

EDGES = [(1, 2, 3), (2, 3, 4)]
SPARK = "--master local --conf k=v --checkpoint-dir d --blocks 2"
SHARED = "--engine local --seed 1 --quiet --format csv --src 1 --dst 2 --weight 3 --overwrite"
SEARCH = (
    "--largest-component --directed --tolerance 0 --timeout 60 --max-sweeps 9 --quotient-size 9"
)
CLUSTER = "--largest-component --tau 1 --initial-delta min --cluster2 --max-steps 9"
SWEEP = "--largest-component --directed --source 1 --delta 2"
KEYS = "nodes edges weighted directed engine seed rounds work seconds format columns loops"
KEYS += " duplicates notes"

# For each command, its own flags and the keys of its own result.
COMMANDS = {
    "diameter": (
        f"{SEARCH} --path",
        "lower upper exact endpoints sweeps components stopped path",
    ),
    "radius": (SEARCH, "lower upper exact center sweeps components stopped"),
    "eccentricities": (SEARCH, "exact resolved least greatest sweeps components stopped"),
    "distances": (
        f"{SEARCH} --quantile 0.5",
        "mean mean_bounds effective_diameter effective_bounds interpolated pairs exact confidence"
        " sweeps quantile components stopped",
    ),
    "cl-diam": (CLUSTER, "upper paper_estimate clusters radius final_delta components"),
    "cluster": (f"{CLUSTER} --quotient-output q.csv", "clusters radius final_delta components"),
    "sssp": (SWEEP, "source delta eccentricity farthest reached diameter_estimate"),
    "lower-bound": (f"{SWEEP} --max-sweeps 2", "lower endpoints sweeps source"),
}
TABLES = {
    "eccentricities": {"table": "id lower upper"},
    "distances": {"table": "distance pairs share"},
    "cluster": {
        "assignment": "id center distance",
        "quotient.vertices": "id radius size",
        "quotient.edges": "src dst weight",
    },
    "sssp": {"distances": "id distance"},
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "g.csv").write_text("src,dst,weight\n1,2,3\n2,3,4\n")


@pytest.mark.parametrize("command", [*COMMANDS, "generate"])
def test_the_commands_take_their_flags_and_print_their_keys(command, capfd):
    flags, keys = COMMANDS.get(command, ("", ""))
    words = shlex.split(f"{command} g.csv {SHARED} {flags} --json --output out")
    assert cli.main(words) == 0
    wanted = f"{KEYS} {keys}" if keys else "output records seed"
    assert set(wanted.split()) <= set(json.loads(capfd.readouterr().out))
    rest = f"{SPARK} -o out --unweighted --sheet 1" + " --plot p.png" * bool(keys)
    cli.parser().parse_args(words + rest.split())


@pytest.mark.parametrize("command", COMMANDS)
def test_the_functions_take_those_keywords_and_give_those_attributes(command):
    flags, keys = COMMANDS[command]
    keywords = {"master": None, "conf": {}, "checkpoint_dir": None, "blocks": None}
    keywords |= {"output": "out", "unweighted": False, "sheet": None}
    for name, *values in map(str.split, f"{SHARED} {flags}".split("--")[1:]):
        value = values[0] if values else "true"
        numeric = value == "true" or value[0].isdigit()
        keywords[name.replace("-", "_")] = json.loads(value) if numeric else value
    result = getattr(vertexprog, command.replace("-", "_"))("g.csv", **keywords)
    more = " center periphery" * (command == "eccentricities")
    attrgetter(*f"{KEYS} {keys} history plot to_dict{more}".split())(result)
    for table, columns in TABLES.get(command, {}).items():
        assert attrgetter(table)(result).column_names == columns.split()
    if command in ("eccentricities", "cluster", "sssp"):
        with result:
            result.release()


def test_the_names_of_errors_and_formats():
    for error in (vertexprog.InputError, vertexprog.SetupError):
        assert issubclass(error, vertexprog.VertexprogError)
    with pytest.raises(vertexprog.InputError) as refusal:
        vertexprog.diameter("g.csv", format="unknown")
    formats = "edgelist csv tsv spaces headed konect tntp dimacs mtx parquet metis adjlist matrix"
    formats += " labelled-matrix unlabelled-matrix graphml gml pajek gexf json npz xlsx networkx"
    assert {*formats.split(), "table"} <= set(str(refusal.value).replace(",", "").split())


@pytest.mark.parametrize(
    ("spec", "recipe", "digest"),
    [
        ("mesh:7", generators.mesh(7, seed=0), "59bf16e91fc922a1"),
        ("two-weight-mesh:9", generators.two_weight_mesh(9, seed=0), "a5a49f60ef4ac766"),
        ("rmat:7", generators.rmat(7, seed=0), "a01b710a74e7bf57"),
        ("roads:3:mesh:4", generators.roads(3, "mesh:4"), "091cb7596a63df36"),
        ("uniform:rmat:4", generators.uniform("rmat:4", seed=0), "2c832b3012ce6615"),
    ],
)
def test_a_spec_and_a_seed_give_the_same_graph(spec, recipe, digest):
    for graph in (spec, recipe):
        edges = rows(vertexprog.generate(graph, seed=0, engine="local"))
        assert hashlib.sha256(repr(edges).encode()).hexdigest()[:16] == digest


def test_the_examples_of_the_readme_and_the_tutorial():
    result = vertexprog.diameter(EDGES, tolerance=0.02, path=True)
    assert (result.lower, result.upper, sorted(result.endpoints)) == (7, 7, [1, 3])
    assert sorted(result.path) == [1, 2, 3]
    estimate = vertexprog.cl_diam(EDGES, tau=10, engine="local")
    assert estimate.upper >= result.upper and estimate.clusters <= 3


@pytest.mark.long
def test_the_examples_of_vertex_programs(spark):
    from pyspark.sql import functions as F

    from vertexprog import Supersteps, VertexProgram, run_program

    edges = spark.createDataFrame([(1, 2), (2, 3), (3, 1), (3, 4), (7, 8)], "src long, dst long")
    vertices = edges.selectExpr("explode(array(src, dst)) AS id").distinct()
    smallest_id = VertexProgram(
        initial={"component": F.col("id")},
        message=F.col("src.component"),
        merge=F.min,
        update={"component": F.least("component", "message")},
    )
    usual = {"active": F.lit(True), "unknown_ends": "error", "checkpoint_dir": None}
    with run_program(smallest_id, vertices, edges, engine="sql", quiet=True, **usual) as result:
        components = {row.id: row.component for row in result.vertices.collect()}
    assert components == {1: 1, 2: 1, 3: 1, 4: 1, 7: 7, 8: 7}
    attrgetter("rounds", "work", "messages", "updates", "release")(result)

    n = vertices.count()
    degrees = edges.groupBy(F.col("src").alias("id")).agg(F.count("*").alias("degree"))
    received = F.coalesce("message", F.lit(0.0)) + F.col("_aggregated.stranded") / n
    rank = 0.15 / n + 0.85 * received
    pagerank = VertexProgram(
        initial={"rank": F.lit(1 / n), "moved": F.lit(0.0)},
        always_active=True,
        aggregators={
            "stranded": F.sum(F.when(F.isnull("degree"), F.col("rank")).otherwise(0.0)),
            "moved": F.sum("moved"),
        },
        halt=F.col("_aggregated.moved") < 0.02,
        message=F.col("src.rank") / F.col("src.degree"),
        merge=F.sum,
        update={"rank": rank, "moved": F.abs(rank - F.col("rank"))},
    )
    start = vertices.join(degrees, "id", "left")
    with run_program(pagerank, start, edges, directed=True, engine="sql", max_rounds=99) as result:
        ranks = {row.id: row.rank for row in result.vertices.collect()}
    assert result.converged and max(ranks, key=ranks.get) == 3

    spread = VertexProgram(
        message=F.col("src.hops") + 1,
        merge=F.min,
        update={"hops": F.coalesce("hops", "message")},
        **dict.fromkeys(("message_to_source", "when", "accept", "senders")),
    )
    with Supersteps(vertices, edges, engine="sql", directed=False, **usual) as loop:
        farthest = 3
        for _ in range(2):
            is_source = F.col("id") == farthest
            start = {"hops": F.when(is_source, 0), "_active": is_source}
            loop.set_vertices(loop.vertices.withColumns(start))
            while (step := loop.step(spread)).updates:
                pass
            hops, farthest = loop.aggregate(end=F.max(F.struct("hops", "id")))["end"]
        attrgetter("edges", "set_edges", "superstep", "close")(loop)
        attrgetter("messages", "halted", "totals")(step)
    assert hops == 2
