"""Random graphs, saved as users save them, and read by a user who does what the messages advise.

Each file gives the graph that was saved, or one refusal. Nearly always, some of its flags give it.
"""

import csv
import random
import re
from collections import Counter

import igraph
import networkx as nx
import pandas as pd
import pytest

from vertexprog.errors import InputError

IDS = [
    list(range(12)),
    [3, 10, 11, 200, 2020, 7, 99, 1000, 41],
    ["Oak", "Elm", "Ash", "Fir", "Yew", "Box", "Bay"],
    ["from", "to", "at", "each", "start", "end", "source", "target", "weight"],
    ["New York", "San Jose", "Rome", "Route 1", "Route 66", "St. Paul, MN", "Le Mans"],
    ["Li,J", "Ng,K", "Wu,M", "Ho,A", "Oh,B", "Yu,C"],
    ["go:1", "go:2", "a;b", "x|y", 'the "A"', "C#", "é", "01", "1", "a-b", "50%"],
]
PROSE = [
    "road",
    "runs from north to south",
    "runs each day at noon",
    "from, to",
    "slow; source to target",
    'the "old" way',
    "start to end",
    "",
]
HEADERS = [
    ("source", "target", "weight", "note"),
    ("From", "To", "Length (km)", "Remarks"),
    ("Stop A", "Stop B", "Minutes", "Note"),
    ("p", "q", "n", "t"),
    (0, 1, 2, 3),
]


def random_graph(chance):
    ids = chance.choice(IDS)
    ids = chance.sample(ids, chance.randint(4, len(ids)))
    graph = nx.Graph((v, chance.choice(ids[:at])) for at, v in enumerate(ids) if at)
    graph.add_edges_from(chance.sample(ids, 2) for _ in range(chance.randrange(4)))
    weights = chance.choice([None, [2, 3, 5, 8], [0.5, 46.5, 1025.5, 7.0]])
    for _, _, values in graph.edges(data=True) if weights else ():
        values["weight"] = chance.choice(weights)
    return graph


def by_pandas(graph, chance, folder, sheet=False):
    weighted, header = nx.is_weighted(graph), chance.choice(HEADERS)
    rows = [(u, v, w, chance.choice(PROSE)) for u, v, w in graph.edges(data="weight")]
    chance.shuffle(rows)
    kept = [0, 1] + [2] * weighted + [3] * chance.randrange(2)
    frame = pd.DataFrame(rows, columns=header).iloc[:, kept]
    frame.columns = range(len(kept)) if header[0] == 0 else frame.columns
    headed = chance.random() < 0.7
    index = headed and chance.random() < 0.3
    separator = chance.choice(",,;\t| ")
    if sheet:
        engine = chance.choice(["openpyxl", "xlsxwriter"])
        frame.to_excel(folder / "g.xlsx", header=headed, index=index, engine=engine)
    else:
        frame.to_csv(
            folder / "g.csv",
            sep=separator,
            header=headed,
            index=index and separator != " ",
            decimal="," if separator == ";" else ".",
            float_format="{:,}".format if separator == "," and chance.randrange(2) else None,
            quoting=chance.choice([csv.QUOTE_MINIMAL] * 3 + [csv.QUOTE_ALL]),
        )
    # Column numbers above ids that include them are a first edge, by the letter.
    literal = headed and header[0] == 0 and not index and {0, 1} & set(graph)
    return None if literal else ("g.xlsx" if sheet else "g.csv", weighted)


def as_sheet(graph, chance, folder):
    return by_pandas(graph, chance, folder, sheet=True)


def as_matrix(graph, chance, folder):
    nx.to_pandas_adjacency(graph).to_csv(folder / "g.csv", sep=chance.choice(",;\t"))
    return "g.csv", nx.is_weighted(graph)


def by_networkx(graph, chance, folder):
    """It quotes nothing, so the delimiter is one that no id holds."""
    path, weighted = folder / "g.txt", nx.is_weighted(graph)
    marks = [mark for mark in " ,;\t|" if not any(mark in str(v) for v in graph)]
    mark, kind = (
        chance.choice(marks),
        chance.choice(["list", "list", "dict", "adjlist", "document"]),
    )
    if kind == "adjlist":
        nx.write_adjlist(graph, path, delimiter=mark)
        return "g.txt", False
    if kind == "document":
        write = chance.choice([nx.write_graphml, nx.write_gexf, nx.write_gml, nx.write_graph6])
        write(nx.relabel_nodes(graph, str), path)
        return "g.txt", weighted
    nx.write_edgelist(graph, path, delimiter=mark, data=kind == "dict" or ["weight"] * weighted)
    return "g.txt", weighted


def by_igraph(graph, chance, folder):
    weighted = nx.is_weighted(graph)
    other = igraph.Graph.TupleList(
        ((str(u), str(v), w) for u, v, w in graph.edges(data="weight")), weights=weighted
    )
    bare = not any(re.search(r'[\s"#]|[^ -~]', str(v)) for v in graph)
    kind = chance.choice(["gml", "dot", "leda"] + ["ncol", "ncol", "lgl", "lgl", "pajek"] * bare)
    more = {"weights": "weight" if weighted else None} if kind in ("ncol", "lgl", "leda") else {}
    other.write(str(folder / "g.txt"), kind, **more)
    return "g.txt", weighted


def outcome(load, path, graph, weighted):
    def is_right(found):
        wanted = {
            (frozenset(map(str, e[:2])), e[2] if weighted else 1)
            for e in graph.edges(data="weight")
        }
        return {(frozenset(map(str, e[:2])), e[2] or 1) for e in found.rows} == wanted

    try:
        assert is_right(load(path)), path.read_bytes()[:400]
    except InputError as error:
        readings = getattr(error, "readings", {}).values()
        return "asked" if any([is_right(load(path, **flags)) for flags in readings]) else "refused"
    return "right"


@pytest.mark.parametrize(
    ("write", "files", "right"),
    [
        (by_pandas, 100, 0.85),
        (as_sheet, 20, 0.85),
        (as_matrix, 20, 0.9),
        (by_networkx, 60, 0.8),
        (by_igraph, 100, 0.4),
    ],
    ids=lambda value: getattr(value, "__name__", ""),
)
def test_the_right_graph_or_a_refusal(load, tmp_path, write, files, right):
    ends = []
    for seed in range(files):
        graph = random_graph(chance := random.Random(seed))
        if saved := write(graph, chance, tmp_path):
            ends.append(outcome(load, tmp_path / saved[0], graph, saved[1]))
    assert ends.count("refused") < (1 - right) * files, Counter(ends)  # refusing all is no way out
    assert ends.count("right") > files / 4, Counter(ends)
