"""Text that is not quite a plain edge list, and plain edge lists that resemble it."""

import random
import re

import networkx as nx
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import vertexprog
from tests.reading import read_local, read_spark
from vertexprog.cli import main
from vertexprog.errors import InputError
from vertexprog.graph.edges import Direction, ReadOptions

HOPS = {"unweighted": True}
HEADED = {"format": "headed"}
TNTP = (
    "<NUMBER OF NODES> 4\t\n<FIRST THRU NODE> 1\n<NUMBER OF LINKS> 2\n<END OF METADATA>\n\n"
    "~ \tInit node \tTerm node \tCapacity \tLength (ft)\tFree Flow Time \t;\n"
    "\t1\t2\t900\t6\t1\t;\n~ closed in winter\n\t2\t3\t900\t4\t1.5\t;\n"
)


def path(first, last, form="{} {}\n"):
    return "".join(form.format(v, v + 1) for v in range(first, last))


def lines(text):
    return text if "\n" in text else text.replace("/", "\n") + "\n"


# The text, the flags, the diameter, and words from the note; None if there must be no note.
ANSWERS = [
    ("5 4/1 2/2 3/3 5/1 4", {}, 2, "may count.*--format headed.*--format edgelist"),
    ("5 4/1 2/2 3/3 5/1 4", HEADED, 4, None),
    ("5 4/1 2/2 3/3 5/1 4", {"format": "edgelist"}, 2, None),
    ("4 3 9/0 1 1/1 2 1/2 3 1", {}, 12, "--format headed"),
    ("4 3 9/0 1 1/1 2 1/2 3 1", HEADED, 3, None),
    ("40 39\n" + path(0, 39), {}, 39, "line 1: '40 39' counts.*--format edgelist"),
    ("40 39\n" + path(0, 39), {"format": "edgelist"}, 40, "--format headed"),
    ("# c\n39,40,99\n" + path(1, 40, "{},{},1\n"), {"weight": 3}, 39, "line 2.*skipped"),
    ("40 40 39\n" + path(1, 40, "{} {} 2\n"), {}, 78, "skipped"),
    ("40 78 99\n" + path(0, 39, "{0} {1} 1\n{1} {0} 1\n"), {}, 39, "skipped"),
    ("40 39 99\n" + path(0, 39, "v{} v{} 1\n"), {}, 39, "skipped"),
    ("40 70 99\n" + path(0, 39, "{} {} 1\n"), {}, 99, "looks like counts, but 39 rows"),
    ("".join(f"{v} {v - 1}\n" for v in range(40, 0, -1)), {}, 40, "read as an edge"),
    ("50 39\n" + path(1000, 1039), {}, 39, "'50 39' is read as an edge, but may count.*skip it$"),
    ("45 30\n" + path(0, 30) + "0 0\n", {}, 31, "looks like counts, but 31 rows"),
    ("3/2/0 1 0.5/1 2 0.5", {}, 1, "'3 2' is taken for a count"),
    ("3 2/0,1,0.5/1,2,0.5", {}, 1, "skipped"),
    ("3/1 2/2 3", {}, 2, "skipped"),
    ("3 7/0 1 2/1 2 2", HEADED, 4, None),
    ("1 -> 2/2 -> 3/3 -> 4", {}, 3, "directed"),
    ("a -- b/b -- c/c <-> d", HOPS, 3, None),
    ("a,→,b,2/b,→,c,3", {}, 5, "--format adjlist"),
    ("a - b : 2/b - c : 3", {}, 5, None),
    ("1 -> 2 3/2 -> 4 5", {"format": "adjlist"}, 3, "directed"),
    ("p binds q/q binds r/r binds s", {}, 3, "relation.*--src 1 --dst 2 --unweighted"),
    ("p binds q/q binds r/r binds s", HOPS, 3, "relation"),
    ("p binds q/q binds r/r binds s", {"src": 1, "dst": 2, **HOPS}, 2, None),
    ("p binds q/q cuts r/r moves s", HOPS, 1, "--src 1 --dst 3 --unweighted"),
    ("1 pp 2/2 pp 3/3 pp 4", {}, 7, "--src 1 --dst 3 --unweighted"),
    ("1 pp 2/2 pp 3/3 pp 4", {"src": 1, "dst": 3, **HOPS}, 3, None),
    ("p q binds/q r binds/r s binds", HOPS, 3, None),
    ("a x w/w y is/c x is/d y has", HOPS, 2, "--src 1 --dst 3"),
    ("0,p,q/1,q,r/2,r,s", {}, 3, "row number"),
    ("0,7,8/1,8,9/2,9,10/3,10,11", {}, 11, "--src 2 --dst 3 --unweighted"),
    ("0,1/0,5/5,6/6,1", {}, 2, "column numbers"),
    ("0\t1\t2/0\t5\t1/5\t6\t1/6\t1\t1", HOPS, 2, "--format headed"),
    ("0,1/0,5/5,6/6,1", HEADED, 3, None),
    ("0,1/0,5/5,6/6,1", {"format": "edgelist"}, 2, None),
    ("0,1,2/a,b,0.5/b,c,0.5", {}, 1, "skipped"),
    ("0 1/0 2/2 3", {}, 3, None),
    ("V1 V2/a b/b c", {}, 2, "'V1 V2', is read as an edge; pass --format headed"),
    ("1,2/a,b/b,c", {}, 2, "column numbers"),
    ("v1 v2/v2 v3", {}, 2, None),
    ("0,1,weight/0,5,1/5,6,1/6,1,1", {}, 3, None),
    (",0,1,weight/0,5,6,2/1,6,7,3", {}, 5, None),
    (",0,1/0,5,6/0,6,7/1,7,8/1,8,9", {}, 4, None),
    (",a,b/0,b,q/0,q,r", {}, 2, None),
    (",,a,b/0,0,b,q/0,1,q,r", {}, 2, None),
    (",0,1/0,5,6/1,6,7/2,7,8", {}, 3, None),
    (",0,1,2/0,5,6,2/1,6,7,3", {}, 5, None),
    (",a,b/0,p,q/1,q,r", {}, 2, None),
    ("Unnamed: 0,a,b/0,5,6/1,6,7", {}, 2, None),
    (",a,b,cost/7,p,q,2/3,q,r,3", {}, 5, None),
    ('"from" "to"/"1" 1 2/"2" 2 3/"3" 3 4', {}, 3, None),
    ('"V1" "V2"/"1" 1 2/"2" 2 3/"3" 3 4', {}, 3, None),
    ('"from","to","weight"/"4","a","b",2/"9","b","c",3', {}, 5, None),
    ("  from to/1    a  b/2    b  c", {}, 2, None),
    ("from to/1 5 6/2 6 7/3 7 8", {"src": 2, "dst": 3, **HOPS}, 3, None),
    ("from to/1 2 5/2 3 7", {"src": 1, "dst": 2, "weight": 3}, 12, None),
    ("0 1 2/1 3/2/3", {"format": "adjlist"}, 3, None),
    ("0: 1, 2/1: 3/2:", {"format": "adjlist"}, 3, None),
    ("1 -- 2 3/2 -- 4/3 -- 5", {"format": "adjlist"}, 4, None),
    ("% note/a:b,c/b:d", {"format": "adjlist"}, 3, None),
    ("go:1 go:2/go:2 go:3/go:3", {"format": "adjlist"}, 2, None),
    ("3 2/0 1/1 2/2", {"format": "adjlist"}, 3, "line 1: '3 2' .*if it is a header"),
    ("node links/0 1/1 2", {"format": "adjlist"}, 2, "line 1: .*if it is a header"),
    ("0 1 -1/1 2 -1/2 -1", {"format": "adjlist"}, 2, "-1 is read as a vertex"),
    ("a b,c/b d", {"format": "adjlist"}, 1, "'a b' is read as one id.*colon"),
    ("% mirror/% bip unweighted/% 2 2 1/1 1/2 1", {}, 2, "bipartite"),
    ("% sym positive (cleaned)/1 2 5/2 3 7", {}, 2, "repeats"),
    ("%%MatrixMarket matrix coordinate real symmetric/% sym positive/3 3 1/2 1 5", {}, 5, None),
    ("% note/% sym unweighted/3 2/2/1 3/2", {}, 2, None),
    ("% sym/1,2/2,3", {}, 2, None),
    ("% sym links by size/1 2 5/2 3 7", {}, 12, None),
    ("% sym positive/1 2 5/2 3 7", {}, 2, "repeats.*--weight 3"),
    ("% sym positive/1 2 5/2 3 7", {"weight": 3}, 12, None),
    ("% sym dynamic/1 2 +1 10/2 3 +1 11", HOPS, 2, None),
    ("4 3/2/3/4/", {}, 3, "directed"),
    ("3 7 100/2 2 1/1 1 3/2", {}, 2, None),
    ("3 3 100/2 2/1 1 3/2", {}, 2, None),
    (TNTP, {}, 10, "directed"),
    (TNTP, {"weight": "free flow time"}, 2.5, "directed"),
    (re.sub("~.*\n", "", TNTP).replace("\t;", ";"), {}, 10, "directed"),
    (TNTP.replace("NODE> 1", "NODE> 2"), HOPS, 2, "zones"),
]
REFUSALS = [
    ("3 7/0 1 2/1 2 2", {}, "line 1: .*promises 7 rows, but there are 2.*--format headed"),
    (path(0, 300, "{} -> {}\n") + "7 8 9\n", {}, "line 301: expected an arrow"),
    ("1 2 3/2 -> 3", {}, "line 1: expected an arrow"),
    ("1 -> 2;/2 -> 3;", {}, "'2;', after an arrow"),
    ("a ->b/b ->c", {}, "line 1: '->b' has an arrow inside"),
    ("a-> b/b-> c", {}, "line 1: 'a->' has an arrow inside"),
    ("1 -5-> 2/2 -7-> 3", {}, "line 1: '-5->' has an arrow inside"),
    ("weight,to,from,/1.5,a,b,0/2,b,c,1", HOPS, "line 1: .*3 names for 4 columns"),
    ("a b:2 c:3/b c:1/c", {"format": "adjlist"}, "line 1: 'b:2' may not be one id"),
    ("1 -> 2 -> 3", {"format": "adjlist"}, "line 1: '->' is no vertex id"),
    ("% mirror/% sym unweighted/% 3 3 3/1 2", {}, "line 3: the header promises 3"),
    ("1->2 5/2->3 7", {}, "line 1: '1->2' has an arrow inside"),
    ("p binds q/q cuts r/r moves s", {}, "line 1: .*--src 1 --dst 3 --unweighted"),
    ("from to/1 5 6/2 6 7/3 7 8", {}, "line 1: .*2 names for 3 columns.*--src 2 --dst 3"),
    ("0 1 2/1 3/2/3", {}, "line 2: .*--format adjlist"),
    ("0 1 2 3/1 3/2/3", {}, "--format adjlist"),
    ("0: 1/1: 2", {}, "line 1: .*--format adjlist"),
    ("0 1 0 0 0/1 0 1 0 0/0 1 0 1 0", {}, "--format matrix"),
    ("0 2/1 {}/2 {}", {"format": "adjlist"}, "line 2: '{}' is no vertex id"),
    ("0 1,5 2,7/1 2,3", {"format": "adjlist"}, "line 1: '1,5' is no vertex id"),
    ("0 1/1 2\0", {"format": "adjlist"}, "line 2: there is a NUL"),
    ("0 1", {"format": "adjlist", "weight": 3}, "--weight 3 matches no column"),
    ("% sym dynamic/1 2 1 10/2 3 1 11/1 2 -1 12", {}, "line 4: .*removes an edge"),
    ("% sym dynamic/1 2 1 10/2 3 1 11/1 2 -1 12", HOPS, "line 4: .*removes an edge"),
    (TNTP.replace("LINKS> 2", "LINKS> 3"), {}, "line 3: the header promises 3"),
    (TNTP.replace("LINKS> 2", "LINKS> two"), {}, "line 3: .*not a count"),
    (TNTP.replace("\t6\t", "\t-6\t"), {}, "line 7: the weight -6 is negative"),
    (TNTP.replace("\t2\t3\t", "\t2\t5\t"), {}, "line 9: the vertex '5'"),
    ("<NUMBER OF ZONES> 2/<END OF METADATA>/Origin 1/2 : 5.0;", {}, "line 1: .*_net.tntp"),
]


def short(value):
    return value[:24] if isinstance(value, str) else ""


@pytest.mark.parametrize(("text", "options", "diameter", "note"), ANSWERS, ids=short)
def test_answers(saved, text, options, diameter, note):
    result = vertexprog.diameter(saved(lines(text)), **options)
    assert result.upper == diameter
    assert re.search(note, "\n".join(result.notes)) if note else not result.notes


@pytest.mark.parametrize(("text", "options", "message"), REFUSALS, ids=short)
def test_refusals(saved, capsys, text, options, message):
    flags = [f"--{flag}" + f"={value}" * (value is not True) for flag, value in options.items()]
    assert main(["diameter", str(saved(lines(text))), *flags]) == 2
    assert re.search(message, capsys.readouterr().err)


def test_counts_above_more_rows_than_the_head_holds(load, saved):
    body = path(0, 30_000)
    assert len(load(saved("30001 30000\n" + body)).rows) == 30_000
    assert len(load(saved("30001 29999\n" + body)).rows) == 30_001


@pytest.mark.parametrize(
    ("text", "direction"),
    [
        ("1 2", Direction.UNSTATED),
        ("1 <- 2", Direction.DIRECTED),
        ("1 -- 2", Direction.UNDIRECTED),
        ("Source,Target,Type/1,2,Directed", Direction.DIRECTED),
        ("# Directed graph: web.txt/1 2", Direction.ARCS),
        ("# Undirected graph: web.txt/1 2", Direction.UNDIRECTED),
        ("% asym unweighted/1 2", Direction.DIRECTED),
        ("% sym unweighted/1 2", Direction.UNDIRECTED),
        ("p sp 2 1/a 1 2 3", Direction.ARCS),
        ("p edge 2 1/e 1 2", Direction.UNDIRECTED),
        ("%%MatrixMarket matrix coordinate pattern general/2 2 1/2 1", Direction.ARCS),
        ("%%MatrixMarket matrix coordinate pattern symmetric/2 2 1/2 1", Direction.UNDIRECTED),
        ("2 1/2/1", Direction.UNDIRECTED),
        ("4 3/2/3/4/", Direction.ARCS),
        ("p tw 2 1/1 2", Direction.UNDIRECTED),
        (TNTP, Direction.ARCS),
    ],
)
def test_each_format_says_whether_it_is_directed(load, saved, text, direction):
    assert load(saved(lines(text))).reading.direction is direction


@pytest.mark.parametrize(
    ("text", "direction", "pairs"),
    [
        ("1 2/2 3", Direction.UNSTATED, [(1, 2), (2, 3)]),
        ("1 -- 2/2 <-> 3", Direction.UNDIRECTED, [(1, 2), (2, 3)]),
        ("1 => 2/2 <- 3/3 -- 4", Direction.DIRECTED, [(1, 2), (3, 2), (3, 4), (4, 3)]),
    ],
)
def test_arrows_direct_a_list_of_neighbours(load, saved, text, direction, pairs):
    found = load(saved(lines(text), "g.adjlist"))
    assert (found.reading.direction, [row[:2] for row in found.rows]) == (direction, pairs)


@pytest.mark.parametrize("seed", range(8))
def test_lists_of_neighbours_against_networkx(load, saved, seed):
    graph = nx.gnm_random_graph(9, 3 + 3 * seed, seed, directed=seed % 2 == 1)
    graph = nx.relabel_nodes(graph, {v: v + 1 for v in graph})
    stamped = saved("", "g.txt")
    nx.write_adjlist(graph, stamped, delimiter=" ,\t"[seed % 3])
    listed = [line.partition(" ")[2] for line in nx.generate_adjlist(graph)]
    multigraph = nx.MultiGraph([*graph.edges, *graph.edges, (1, 1)])
    multigraph.add_nodes_from(graph)
    repeated = [[str(v) for _, v in multigraph.edges(u)] for u in graph]
    entries = f"9 {sum(map(len, repeated))} 100\n" + "".join(" ".join(r) + "\n" for r in repeated)
    for source, wanted in [
        (stamped, graph),
        (saved("\n".join(nx.generate_adjlist(graph)), "g.adjlist"), graph),
        (saved("\n".join([f"9 {len(graph.edges)}", *listed, ""]), "g.graph"), graph),
        (saved(entries, "g.graph"), multigraph),
    ]:
        found = load(source)
        assert {frozenset(row[:2]) for row in found.rows} == set(map(frozenset, wanted.edges()))
        assert found.vertices == set(graph)


@st.composite
def ordinary(draw):
    """Edges whose ids and weights are as small as the counts, column numbers and row numbers."""
    size = draw(st.sampled_from([1, 2, 3, 4, 5, 8, 30]))
    small = st.integers(0, size + 1)
    weight = draw(st.sampled_from([st.none(), small]))
    rows = draw(st.lists(st.tuples(small, small, weight), min_size=size, max_size=size))
    if draw(st.booleans()):
        rows = [(at, v, w) for at, (_, v, w) in enumerate(rows)]
    name = draw(st.sampled_from([int, int, "n{}".format]))
    return [(name(u), name(v), w) for u, v, w in rows]


@settings(max_examples=250)
@given(rows=ordinary(), separator=st.sampled_from(" ,\t;"), unweighted=st.booleans())
@example(rows=[(v, v - 1, None) for v in range(50, 0, -1)], separator=" ", unweighted=False)
@example(rows=[(v - 1, v, 1) for v in range(50, 0, -1)], separator=",", unweighted=False)
def test_ordinary_edge_lists_keep_the_plain_reading(load, saved, rows, separator, unweighted):
    text = "".join(separator.join(str(c) for c in row if c is not None) + "\n" for row in rows)
    file = saved(text, "g.edges")
    plain = [(u, v, None if unweighted else w) for u, v, w in rows]
    assert load(file, format="edgelist", unweighted=unweighted).rows == plain
    try:
        found = load(file, unweighted=unweighted)
    except InputError as error:  # only three rows of three, with zeros down the diagonal
        assert "--format matrix" in str(error)
        assert len(rows) == 3 and not any(row[at] for at, row in enumerate(rows))
        return
    if found.rows != plain:  # only a first row that counts dozens of others
        assert found.rows == plain[1:] and len(rows) > 24 and "counts" in found.reading.notes[-1]
        assert {len(rows) - 1, (len(rows) - 1) / 2} & set(rows[0])


def test_shuffled_graphs_keep_every_row(load, saved):
    for seed in range(60):
        edges = list(nx.gnm_random_graph(30 + seed, 29 + seed, seed).edges)
        random.Random(seed).shuffle(edges)
        assert len(load(saved("".join(f"{u} {v}\n" for u, v in edges))).rows) == len(edges)


ON_SPARK = [
    ("40 39\n" + path(0, 39), {}),
    ("4 3 9/0 1 1/1 2 1/2 3 1", {}),
    ("3/2/0 1 0.5/1 2 0.5", {}),
    ("p binds q/q binds r/r binds s", HOPS),
    (",a,b/0,p,q/1,q,r", {}),
    ("0 1 2/1 3/2/3", {"format": "adjlist"}),
    ("% sym positive/1 2 5/2 3 7", {}),
    ("4 3/2/3/4/", {}),
    ("1 -> 2/2 → 3/3  ->  4", {}),
    ("1 2 3/2 -> 3", {}),
    ("0,1/0,1/1,2", HEADED),
    ('"from" "to"/"1" 1 2/"2" 2 3/"3" 3 4', {}),
    (",a,b/a,0,5/b,,0", {}),
    ("% sym dynamic/1 2 1 10/1 2 -1 12", HOPS),
    (TNTP, {}),
]


@pytest.mark.long
@pytest.mark.parametrize(("text", "options"), ON_SPARK, ids=short)
def test_spark_reads_the_same_from_a_remote_path(spark, view, tmp_path, mounted, text, options):
    from vertexprog.io.spark.read import streamed

    def outcome(read):
        try:
            graph = view(read())
        except InputError as error:
            return re.sub(r"\S*g\.txt", "", str(error))
        return graph, re.sub(r"[\w:/.-]*g\.txt", "", repr(graph.reading))

    (tmp_path / "g.txt").write_text(lines(text))
    options = ReadOptions(**options)
    there = outcome(lambda: streamed(read_spark(spark, f"{mounted}/g.txt", options)).collected())
    assert there == outcome(lambda: read_local(tmp_path / "g.txt", options))


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("1 2 5\n2 3 7\nend of file\n", "line 3: .* the ends are unlike the others"),
        (
            "src,dst,weight\n1,2,5\n2,3,4\nTotal,rows,\n",
            "line 4: .* the ends are unlike the others",
        ),
        ("a b c\nb c d\nc d a\n", "line 1: the weight 'c' is not a number, but a vertex"),
        ("Rome Paris 4\nLe Mans Rome\n", "line 2: the weight 'Rome' is not a number, but a vertex"),
    ],
)
def test_unweighted_is_not_advised_where_it_would_make_an_edge_of_no_edge(
    load, saved, content, said
):
    with pytest.raises(InputError, match=said) as refusal:
        load(saved(content))
    assert "--unweighted" not in str(refusal.value)


@pytest.mark.parametrize("content", ["1,2,5\n2,3,-1\n", "A,B,5\nB,C,n/a\n", "1,2,5\n2,3,\n"])
def test_unweighted_is_advised_where_only_the_weight_is_wrong(load, saved, content):
    with pytest.raises(InputError, match=r"line 2: .*--unweighted"):
        load(saved(content))
    assert len(load(saved(content), unweighted=True).rows) == 2
