"""The library against the reference outputs of LDBC Graphalytics."""

import pytest

from vertexprog import programs

TWO_ROUNDS = {"max_rounds": 2}
PROGRAMS = {  # the function, the column of its answer, and its options
    "BFS": (programs.bfs, "hops", None),
    "SSSP": (programs.shortest_paths, "distance", None),
    "WCC": (programs.components, "component", {}),
    "PR": (programs.pagerank, "rank", TWO_ROUNDS),
    "CDLP": (programs.label_propagation, "label", TWO_ROUNDS),
}


def check(spark, folder, name, directed, **options):
    stem = f"example-{'directed' if directed else 'undirected'}"

    def table(suffix):
        return [line.split() for line in (folder / (stem + suffix)).read_text().splitlines()]

    def frame(rows, columns):
        return spark.sql(f"SELECT * FROM VALUES {', '.join(rows)} AS given({columns})")

    vertices = frame((f"({v}L)" for (v,) in table(".v")), "id")
    edges = frame((f"({u}L, {v}L, {w}D)" for u, v, w in table(".e")), "src, dst, weight")
    function, column, arguments = PROGRAMS[name]
    options |= {"sources": 1 if directed else 2} if arguments is None else arguments
    with function(vertices, edges, directed=directed, **options) as result:
        found = {row.id: row[column] for row in result.vertices.collect()}
    expected = {int(v): float(value) for v, value in table(f"-{name}")}
    if name == "WCC":  # only the partition matters
        expected = {v: min(u for u in expected if expected[u] == expected[v]) for v in expected}
    found = {v: 2**63 - 1 if value is None else value for v, value in found.items()}
    assert found == pytest.approx(expected, rel=1e-12), (name, directed)
