"""Adjacency matrices, as other programs write them, against the entries that went in."""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import vertexprog
from vertexprog.errors import InputError
from vertexprog.graph.edges import Direction


@st.composite
def squares(draw):
    """Directed or not, with an empty diagonal and a path through all the vertices."""
    size = draw(st.integers(4, 7))
    entries = st.lists(st.sampled_from([0, 0, 1, 2, 3, 0.5]), min_size=size**2, max_size=size**2)
    values = np.array(draw(entries), float).reshape(size, size) + np.eye(size, k=1)
    np.fill_diagonal(values, 0)
    return np.maximum(values, values.T) if draw(st.booleans()) else values


def arcs(values, ids):
    return {(ids[u], ids[v], values[u, v]) for u, v in zip(*np.nonzero(values), strict=True)}


def found_arcs(graph):
    return {(u, v, 1 if w is None else w) for u, v, w in graph.rows}


def saved_by_numpy(frame):
    np.savetxt(text := io.StringIO(), frame.to_numpy(), header="distances")
    return text.getvalue()


BARE = {"header": False, "index": False}
NUMBERED = {
    "numpy": saved_by_numpy,
    "bare": lambda frame: frame.to_csv(**BARE),
    "blanks": lambda frame: frame.replace(0, np.nan).to_csv(**BARE),
    "infinity": lambda frame: frame.replace(0, np.inf).to_csv(sep="\t", **BARE),
    "size first": lambda frame: f"{len(frame)}\n" + frame.to_csv(sep=" ", **BARE),
    "pandas": lambda frame: pd.DataFrame(frame.to_numpy()).to_csv(),
    "pandas, no index": lambda frame: pd.DataFrame(frame.to_numpy()).to_csv(index=False),
    "pandas, no header": lambda frame: pd.DataFrame(frame.to_numpy()).to_csv(header=False),
}
LABELLED = {
    "both": lambda frame: frame.to_csv(),
    "a corner": lambda frame: frame.to_csv(index_label="from/to"),
    "columns reversed": lambda frame: frame.iloc[:, ::-1].to_csv(),
    "above": lambda frame: frame.to_csv(index=False),
    "beside": lambda frame: frame.to_csv(header=False),
    "R": lambda frame: frame.to_csv(sep=" ", index_label=False, quoting=2),
    "printed": lambda frame: frame.to_string(),
    "a sheet": lambda frame: (
        "Distances in km\n\n" + frame.replace(0, np.nan).to_csv(sep=";", decimal=",") + ";;;\n"
    ),
}


@pytest.mark.parametrize("style", [*NUMBERED, *LABELLED])
@settings(max_examples=4)
@given(values=squares())
def test_a_matrix_is_read_however_it_was_saved(load, saved, style, values):
    ids = list("pqrstxy"[: len(values)])
    path = saved((NUMBERED | LABELLED)[style](pd.DataFrame(values, ids, ids)))
    ids = ids if style in LABELLED else list(range(len(values)))
    for options in ({}, {"format": "matrix"}, {"format": "csv"}):
        graph = load(path, **options)
        assert found_arcs(graph) == arcs(values, ids)
        assert graph.vertices == set(ids)
        assert graph.reading.direction is Direction.UNSTATED


@settings(max_examples=40)
@given(
    values=squares(),
    ids=st.permutations([0, 1, 2, 3, 4, 9, 30, 1001]),
    none=st.sampled_from([0, np.nan]),
    sides=st.sampled_from([{}, {"index": False}, {"header": False}, BARE]),
)
def test_labels_that_are_numbers_are_never_misread_in_silence(
    load, saved, values, ids, none, sides
):
    ids = list(range(len(values))) if sides == BARE else ids[: len(values)]
    path = saved(pd.DataFrame(values, ids, ids).replace(0, none).to_csv(float_format="%g", **sides))
    told = load(path, format="unlabelled-matrix" if sides == BARE else "labelled-matrix")
    assert (found_arcs(told), told.vertices) == (arcs(values, ids), set(ids))
    try:
        found = load(path)
    except InputError as error:
        assert "labelled-matrix" in str(error)
    else:
        assert found == told


@pytest.mark.parametrize(
    ("text", "nodes", "diameter", "doubted"),
    [
        (",9,5,30,2/9,,1,,/5,1,,2,/30,,2,,3/2,,,3,", 4, 6, True),
        (",9,5,30,2/0,,1,,/1,1,,2,/2,,2,,3/3,,,3,", 4, 6, False),
        ("9 5 30 2/9 - 1 - -/5 1 - 2 -/30 - 2 - 3/2 - - 3 -", 4, 6, True),
        ("9,5,30,2/0,1,0,0/1,0,2,0/0,2,0,3/0,0,3,0", 4, 6, False),
        ("9,0,1,0,0/5,1,0,2,0/30,0,2,0,3/2,0,0,3,0", 4, 6, False),
        ("0,9,5,30,2/9,0,1,0,0/5,1,0,2,0/30,0,2,0,3/2,0,0,3,0", 5, 6, True),
        (",1,1,2/1,,,/1,,,/2,,,", 4, 3, False),
        ("\t1\t\t/\t\t\t/\t2\t\t/\t\t3\t", 4, 6, False),
        ("4 4/0 1 0 0/1 0 1 0/0 1 0 1/0 0 1 0", 4, 3, False),
        ("_,1,_,_/1,_,2,_/_,2,_,3/_,_,3,_", 4, 6, False),
    ],
)
def test_the_border_of_a_square(saved, text, nodes, diameter, doubted):
    path, flags = saved(text.replace("/", "\n").replace("_", "#N/A") + "\n"), {}
    if doubted:
        with pytest.raises(InputError, match="labels or values"):
            vertexprog.diameter(path)
        flags = {"format": "labelled-matrix" if nodes == 4 else "unlabelled-matrix"}
    result = vertexprog.diameter(path, **flags)
    assert (result.nodes, result.upper) == (nodes, diameter)


@pytest.mark.parametrize(
    ("text", "as_matrix", "as_edges", "flags"),
    [
        ("0 5\n5 0\n", 5, 1, {"src": 1, "dst": 2}),
        ("0 1 0\n0 0 1\n0 0 0\n", 2, 0, {"src": 1, "dst": 2}),
        ("1 1 2 5\n2 2 3 5\n3 3 4 5\n4 4 5 5\n", 5, 20, {"src": 2, "dst": 3, "weight": 4}),
    ],
)
def test_a_table_that_could_be_either_is_refused(saved, text, as_matrix, as_edges, flags):
    path = saved(text)
    with pytest.raises(InputError, match="adjacency matrix or a list of edges"):
        vertexprog.diameter(path)
    assert vertexprog.diameter(path, format="matrix").upper == as_matrix
    assert vertexprog.diameter(path, **flags).upper == as_edges


@pytest.mark.parametrize(
    ("text", "diameter"),
    [
        ("0 .5 0\n.5 0 2\n0 2 0\n", 2.5),
        (",a,b\na,0,5\nb,5,0\n", 5),
        (",,,\n1,,,\n,2,,\n,,3,\n", 6),
        (',"V1","V2","V3","V4"\n1,0,1,0,0\n2,1,0,1,0\n3,0,1,0,1\n4,0,0,1,0\n', 3),
        ("1 2 3\n2 3 4\n3 4 5\n", 12),
        (",src,dst,weight\n0,0,1,2\n1,1,0,2\n2,2,1,0\n", 2),
    ],
)
def test_small_squares(saved, text, diameter):
    result = vertexprog.diameter(saved(text))
    assert result.upper == diameter


def test_a_matrix_longer_than_the_head_of_its_file(load, saved):
    values = np.eye(420, k=1) * np.arange(420)
    graph = load(saved(saved_by_numpy(pd.DataFrame(values))))
    assert found_arcs(graph) == arcs(values, range(420))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0 1 2\n1 0\n2 1 0\n", "line 2: expected 3 values, found 2"),
        ("0 1 2 3\n1 0 1 1\n", "2 rows of 4 values are no square"),
        ("# c\n0 1\n-1 0\n", "line 3, column 1: the weight -1 is negative"),
        (",a,b\na,0,far\nb,1,0\n", "line 2, column 3: the weight 'far' is not a number"),
        (f"0 {2**53 + 1}\n1 0\n", r"line 1, column 2: .* above 2\^53"),
        (",a,a\na,0,1\na,1,0\n", "the label 'a' twice"),
        (",a,b\nb,0,1\nc,1,0\n", "a column 'a', but no such row"),
        ("3\n0 1\n1 0\n", "line 1: '3' is not the matrix's size"),
        ('0,"1,234"\n1,0\n', "line 1: .*decimals or thousands"),
        ('0,"1\n1,0\n', "line 1: a quote is left open"),
        (",9,5,30\n9,,1,4\n5,1,,2\n30,4,2,\n", "labels or values"),
        (",,5,3,2\n9,,1,,\n5,1,,2,\n3,,2,,3\n2,,,3,\n", "labels or values"),
        ("7 8\n0 1\n1 0\n", "if the first row holds labels, pass format='labelled-matrix'"),
        (",a,b,All\na,0,1,1\nb,1,0,1\nAll,1,1,2\n", "'All', hold the sums"),
        ("# nothing\n", "is empty"),
    ],
)
def test_a_damaged_matrix_is_refused(load, saved, text, message):
    with pytest.raises(InputError, match=message):
        load(saved(text), format="matrix")
