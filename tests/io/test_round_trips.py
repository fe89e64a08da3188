"""Random graphs, written by other code in every format and variation, read back equal."""

import bz2
import csv
import gzip
import io
import lzma
import zipfile
from unittest import mock

import networkx as nx
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import scipy.io
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st

from vertexprog.errors import InputError
from vertexprog.io.text import decoding

weights = st.integers(0, 2**53).map(float) | st.floats(0, 1e300).map(abs)


@st.composite
def graphs(draw):
    """A vertex count and distinct edges ``u < v`` among 1..n."""
    n = draw(st.integers(2, 12))
    pairs = [(u, v) for v in range(1, n + 1) for u in range(1, v)]
    chosen = draw(st.lists(st.sampled_from(pairs), min_size=1, max_size=15, unique=True))
    return n, [(u, v, draw(weights)) for u, v in chosen]


def edge_list(n, edges):
    return "# a comment\n" + "".join(f"{u} {v} {w!r}\n" for u, v, w in edges)


def spreadsheet(n, edges):
    rows = "".join(f"{v};x y;{u};{repr(w).replace('.', ',')}\n" for u, v, w in edges)
    return "My roads\n\nTO;Name;From;Distance\n" + rows


def konect(n, edges):
    rows = "".join(f"{u}\t{v} {w!r} 99\n" for u, v, w in edges)
    return f"% sym posweighted\n% {len(edges)} {n} {n}\n" + rows


def dimacs(n, edges):
    return f"p sp {n} {len(edges)}\n" + "".join(f"a {u} {v} {w!r}\n" for u, v, w in edges)


def matrix_market(n, edges):
    u, v, w = map(np.array, zip(*edges, strict=True))
    buffer = io.BytesIO()
    matrix = scipy.sparse.coo_matrix((w, (u - 1, v - 1)), (n, n))
    scipy.io.mmwrite(buffer, matrix, precision=17, symmetry="general")
    return buffer.getvalue().decode()


def as_networkx(n, edges):
    graph = nx.Graph()
    graph.add_nodes_from(range(1, n + 1))
    graph.add_weighted_edges_from(edges)
    return graph


def graphml(n, edges):
    return "\n".join(nx.generate_graphml(as_networkx(n, edges)))


def networkx_text(n, edges):
    return "\n".join(nx.generate_edgelist(as_networkx(n, edges)))


def metis(n, edges, code="001", ncon=0):
    graph = as_networkx(n, edges)
    size, vertex_weights, edge_weights = map(int, code.zfill(3))
    lines = [f"{n} {len(edges)} {code} {ncon or ''}", "% a comment"]
    for vertex in graph:
        words = [7] * (size + vertex_weights * max(ncon, 1))
        for other, values in graph[vertex].items():
            words += [other, values["weight"]][: 1 + edge_weights]
        lines.append(" ".join(map(repr, words)))
    return "\n".join(lines) + "\n"


def in_zip(content):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("graph", content)
    return buffer.getvalue()


DECLARING = [dimacs, matrix_market, graphml, metis]
WRITERS = [edge_list, spreadsheet, konect, networkx_text, *DECLARING]
PACKERS = [gzip.compress, bz2.compress, lzma.compress, in_zip]


def undirected(graph):
    return {(min(u, v), max(u, v), w) for u, v, w in graph.rows}


@pytest.mark.parametrize("write", WRITERS)
@settings(max_examples=15)
@given(
    graph=graphs(),
    newline=st.sampled_from(["\n", "\r\n", "\r", " \n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"]),
    pack=st.sampled_from([bytes, *PACKERS]),
    block=st.sampled_from([7, 64, 1 << 20]),
)
def test_every_format_and_variation(load, saved, write, graph, newline, encoding, pack, block):
    n, edges = graph
    path = saved(pack(write(n, edges).replace("\n", newline).encode(encoding)), "graph")
    with mock.patch.object(decoding, "BLOCK_BYTES", block):
        found = load(path)
    assert undirected(found) == set(edges)
    if write in DECLARING:
        assert found.vertices == set(range(1, n + 1))


@pytest.mark.parametrize("code", ["", "0", "1", "10", "11", "100", "101", "110", "111", "011"])
@settings(max_examples=5)
@given(graph=graphs(), ncon=st.integers(0, 3))
def test_every_metis_code(load, saved, code, graph, ncon):
    n, edges = graph
    found = load(saved(metis(n, edges, code, ncon if code.zfill(3)[1] == "1" else 0), "g.graph"))
    assert undirected(found) == {(u, v, w if code.endswith("1") else None) for u, v, w in edges}
    assert found.vertices == set(range(1, n + 1))


@settings(max_examples=40)
@given(
    edges=st.lists(st.tuples(*[st.text('ab é字,;|\t"#01', min_size=1)] * 2, weights), max_size=8),
    separator=st.sampled_from(",;\t| "),
)
def test_quoted_ids_are_kept_to_the_letter(load, saved, edges, separator):
    edges = [("x", "y", 1.0), *(edge for edge in edges if "\t" not in edge[0][0] + edge[1][0])]
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerows([("source", "target", "cost"), *edges])
    assert load(saved(text.getvalue()), ids="text", header=True, separator=separator).rows == edges


def test_weights_are_rounded_as_python_rounds_them(load, saved):
    random = np.random.default_rng(1)
    values = random.random(6000) * 10.0 ** random.integers(-30, 30, 6000)
    texts = [f"{v:.{random.integers(1, 25)}{random.choice(['e', 'f'])}}" for v in values]
    for mark in ".,":
        content = "".join(f"1;2;{text.replace('.', mark)}\n" for text in texts)
        assert [row[2] for row in load(saved(content)).rows] == list(map(float, texts))


@settings(max_examples=40)
@given(graph=graphs(), pack=st.sampled_from([*PACKERS, "parquet"]), data=st.data())
def test_a_cut_archive_is_refused(load, saved, graph, pack, data):
    if pack == "parquet":
        buffer = io.BytesIO()
        pq.write_table(pa.table(list(zip(*graph[1], strict=True)), ["u", "v", "cost"]), buffer)
        content = buffer.getvalue()
    else:
        content = pack(edge_list(*graph).encode())
    with pytest.raises(InputError):
        load(saved(content[: data.draw(st.integers(0, len(content) - 1))]))


@settings(max_examples=40)
@given(graph=graphs(), write=st.sampled_from([konect, *DECLARING]), data=st.data())
def test_lost_lines_give_the_graph_or_an_error(load, saved, graph, write, data):
    lines = write(*graph).splitlines(keepends=True)
    kept = lines[: data.draw(st.integers(0, len(lines) - 1))]
    try:
        found = load(saved("".join(kept), "g.graph" if write is metis else "g"))
    except InputError:
        return
    assert undirected(found) == set(graph[1])
