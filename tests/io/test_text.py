"""Small text files: what each means, or why it is refused."""

import bz2
import gzip
import io
import lzma
import os
import subprocess
import sys

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.reading import estimate_records, needs_spark
from vertexprog.errors import InputError, on_the_command_line
from vertexprog.io import limits
from vertexprog.io.text import decoding

PATH = [(1, 2, 0.5), (2, 3, 4.0)]
HOPS = [(1, 2, None), (2, 3, None)]
BANNER = "%%MatrixMarket matrix coordinate real general\n"


def graphml(body, prolog=""):
    key = '<key id="w" for="edge" attr.name="weight"><default>4</default></key>'
    return f"{prolog}<graphml>{key}<graph>\n{body}</graph></graphml>"


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ("1 2 .5\n2 3 4", PATH),
        ("  1 \t 2   5e-1 \r\r\n2\t3 +4.\n\n", PATH),
        ("1\t\t2\t0.5\n2\t\t3\t4\n", PATH),
        ("1 2 0,5\n2 3 4,0\n", PATH),
        ("1, 2, 0.5\n2, 3, 4\n", PATH),
        ("sep=;\nFrom;To;Cost\n1;2;0,5\n2;3;4\n", PATH),
        ('"Length (km)"|TARGET|Source\n"0.5"|"2"|"1"\n4|3|2\n', PATH),
        ("Roads, 2024\n\nu,v,kind,dist\n1,2,a;b,0.5\n2,3,,4\n", PATH),
        ("Road network\nsrc dst weight\n1 2 0.5\nsrc dst weight\n2 3 4\n", PATH),
        (",src,dst,weight\n0,1,2,0.5\n1,2,3,4\n", PATH),
        ('src,dst,note,cost\n1,2,"two\r\n\n# ""lines"", 3",0.5\n2,3,5" pipe,4\n', PATH),
        ("tail,head,cost\n1,2,0.5\n2,3,4\n", PATH),
        ("# src dst time weight\n1 2 99 0.5\n#7 8 9 1\n% note\n2 3 99 4\n", PATH),
        ("1 2 {'weight': 0.5}\n2 3 {'weight': np.float64(4.0), 'kind': 'x y'}\n", PATH),
        ("c x\nP SP 3 2\nA 1 2 0.5\ncomment\na 2 3 4\n", PATH),
        (BANNER + "3 3 2\n1 2 0.5\n2 3 4\n", PATH),
        (
            graphml(
                '<edge source="1" target="2"><data key="w"> 0.5\n</data></edge>'
                '<edge source="2" target="3"/>'
            ),
            PATH,
        ),
        ("p edge 3 2\ne 1 2\ne 2 3\n", HOPS),
        ("p tw 3 2\n1 2\n2 3\n", HOPS),
        ("1 2 {}\n2 3 {}\n", HOPS),
        (BANNER + "2 2 2\n2 2 2\n1 2 1\n", [(2, 2, 2.0), (1, 2, 1.0)]),
        ("01 02 2\nx y 3\n", [("01", "02", 2.0), ("x", "y", 3.0)]),
        ("a b\nu v\n", [("a", "b", None), ("u", "v", None)]),
        ("New York\tSt. Paul, MN\t3\n", [("New York", "St. Paul, MN", 3.0)]),
        ('"a ""b""" "#c" 1\n', [('a "b"', "#c", 1.0)]),
        (f"{-(2**63)} {2**63 - 1}\n", [(-(2**63), 2**63 - 1, None)]),
        (f"1 {2**63}\n", [("1", str(2**63), None)]),
        (f"1 2 {2**53}\n1 2 1e300\n1 2 -0\n", [(1, 2, 2.0**53), (1, 2, 1e300), (1, 2, 0.0)]),
    ],
)
def test_the_content_tells_the_reading(load, saved, text, rows):
    assert repr(load(saved(text, "graph")).rows) == repr(rows)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("# nothing\n\n", "is empty"),
        ("src,dst,weight\n", "is empty"),
        ("p sp 0 0\n", "is empty"),
        ("1 2 3\r\n\r\n2 3 NaN\r\n", "line 3: the weight nan is not finite"),
        ("1 2 3\r2 3 1e999\r", "line 2: the weight inf is not finite"),
        ("src,dst,weight\n1,2,\n", "line 2: the weight is missing"),
        ("1 2 3\n2 3\n", "line 2: expected 3 fields, found 2"),
        ("1 2\n2 3 4\n", "line 2: expected 2 fields, found 3"),
        (f"1 2 {2**53 + 1}\n", r"line 1: .* above 2\^53"),
        ("a,b,oops\nb,c,3\n", "line 1: .*header or an edge"),
        ('a,b,1\n"b,c,2\n', "line 2: a quote is left open"),
        ('u,v,cost\n"a\nb",c,1\nc,d,-1\n', "line 4: the weight -1"),
        ("1 2\n2 3\0\n", "line 2: there is a NUL"),
        ("src,dst,time\n1,2,3 min\n", "'time'.*--unweighted"),
        ("src,kind,cost\n1,a,3\n", "which columns hold the two ends"),
        ("u v\nv w\n", "may be a header or an edge"),
        ('a,b,"1,234"\n', "decimals or thousands"),
        ("1,2 0.5\n2,3 4\n", "two kinds of separator"),
        pytest.param("(" * 500_000 + ",b\n1,2,3\n", "line", id="a huge name"),
        ("(1, 2)\n(2, 3)\n", "bracket"),
        ('{"src": 1, "dst": 2}\n', "JSON"),
        ("# Nodes: 3 Edges: 2\n1 2\n", "line 1: the header promises 2 entries"),
        ("% sym unweighted\n% 2 3 3\n1 2\n", "line 2: the header promises 2 entries"),
        ("p sp 3 2\na 1 2 1\n", "line 1: the header promises 2 entries, but the file has 1"),
        ("p sp 3 1\na 1 2 1\na 2 3 1\n", "promises 1 entries, but the file has 2"),
        ("p sp 3 1\na 1 4 1\n", "line 2: the vertex '4' is not an integer from 1 to 3"),
        ("p sp 3 1\nv 1 2 1\n", "line 2: expected a line that opens with 'a'"),
        ("p sp 99999999999 1\na 1 2 1\n", "line 1: .* the limit"),
        ("p sp 99999999999 99999999999\na 1 2 1\n", "line 1: the header promises"),
        (BANNER + "1 2 .5\n", "line 2: the size line .* is missing"),
        (BANNER + "2 3 1\n1 2 1\n", "2 by 3"),
        (BANNER.replace("coordinate", "array") + "1 1\n1\n", "dense"),
        (BANNER.replace("real", "complex") + "2 2 1\n1 2 1 1\n", "complex"),
        (graphml('<edge source="a"/>'), "line 2: <edge> has no target"),
        (graphml('<edge source="a" target="b" weight="-1"/>'), "line 2: .* is negative"),
        (graphml('<node id="a"/>')[:-5], "truncated"),
        (graphml("&a;", '<!DOCTYPE g [<!ENTITY a "aaaa">]>'), "entities"),
    ],
)
def test_doubt_and_damage_are_refused(load, saved, text, message):
    with on_the_command_line(), pytest.raises(InputError, match=f"(?s){message}"):
        load(saved(text))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2\n1\n", "line 1: the size line"),
        ("3 2\n2\n1 3\n", "line 1: the header promises 2 edges"),
        ("4 2\n2\n1\n", "line 1: the header promises 2 edges"),
        ("2 1\n2\n3\n", "line 3: the vertex '3' is not an integer from 1 to 2"),
        ("2 1\n2\n1\n1\n", "line 4: there are more lines"),
        ("2 1 1\n2 5\n1\n", "line 3: the weight of the last neighbour is missing"),
        ("2 1 1\n% x\n2 -5\n1 5\n", "line 3: the weight -5 is negative"),
    ],
)
def test_damaged_metis_is_refused(load, saved, text, message):
    with pytest.raises(InputError, match=message):
        load(saved(text, "mesh.graph"))


def test_flags_settle_the_reading(load, saved):
    four = saved("7 1 2 0.5\n8 2 3 4\n")
    assert load(four, src=2, dst="3", weight=4).rows == PATH
    assert load(four, src=2, dst=3, unweighted=True).rows == HOPS
    named = saved("A,B,Count\n1,2,0.5\n2,3,4\n")
    assert load(named, src="a", dst="B", weight="count").reading.columns == ("A", "B", "Count")
    assert load(saved("u v\nv w\n"), header=False).vertices == {"u", "v", "w"}
    assert len(load(saved("u v\nu v\nv w\n"), src="u", dst="v").rows) == 2
    assert len(load(saved("3 3\n2 3\n1 3\n1 2\n"), format="edgelist").rows) == 4
    for options, message in [
        ({"weight": "cuont"}, "The columns are: A, B, Count"),
        ({"weight": 4}, "matches no column"),
        ({"src": 1, "dst": 1, "weight": 3}, "different columns"),
        ({"weight": 3, "unweighted": True}, "contradict"),
        ({"format": "dot"}, "the formats are"),
        ({"format": ".CSV"}, "the formats are"),
        ({"format": "dimacs"}, "size line"),
    ]:
        with pytest.raises(InputError, match=message):
            load(named, **options)


def test_compressed_streams_may_be_joined_but_not_cut(load, saved):
    first, second = b"1 2 0.5\n", b"2 3 4\n"
    for pack in (gzip.compress, bz2.compress, lzma.compress, pa.Codec("zstd").compress):
        assert load(saved(bytes(pack(first)) + bytes(pack(second)))).rows == PATH
        with pytest.raises(InputError, match="truncated"):
            load(saved(bytes(pack(first + second))[:-3]))


def test_folders_and_globs(load, tmp_path):
    (tmp_path / "_SUCCESS").write_text("")
    (tmp_path / "part-0.csv").write_text("")
    (tmp_path / "part-1.csv").write_text("src,dst,weight\n1,2,0.5\n")
    (tmp_path / "part-2.csv.gz").write_bytes(gzip.compress(b"src,dst,weight\n2,3,4\n"))
    for source in (tmp_path, f"{tmp_path}/part-{{1,2}}*", tmp_path.as_uri()):
        assert load(source).rows == PATH
    (tmp_path / "part-3.csv").write_text("weight,src,dst\n")
    with pytest.raises(InputError, match=r"part-3\.csv, line 1: the header"):
        load(tmp_path)
    (tmp_path / "notes.md").write_text("a b\n")
    with pytest.raises(InputError, match="several kinds"):
        load(tmp_path)
    with pytest.raises(InputError, match="no such file"):
        load(tmp_path / "absent")


def test_ldbc_vertices_count(load, saved):
    path = saved("1 2\n", "g.e")
    path.with_suffix(".v").write_text("1\n2\n9\n")
    assert load(path).vertices == load(path.parent).vertices == {1, 2, 9}


@pytest.mark.parametrize(
    "ids", [("Zoë", "Zoé"), ("é", "è"), ("São Paulo", "Besançon"), ("a€", "ÿþ")]
)
@pytest.mark.parametrize(
    "encoding", ["cp1252", "utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"]
)
def test_the_usual_encodings_need_no_flag(load, saved, ids, encoding):
    assert load(saved("{},{},1\n".format(*ids).encode(encoding))).rows == [(*ids, 1.0)]


def test_an_accent_stored_two_ways_is_one_vertex(load, saved):
    assert load(saved("e\u0301 a\u0301 1\n\xe9 b 1\n")).vertices == {"\xe9", "a\u0301", "b"}


def test_graphml_in_a_declared_code_page(load, saved):
    text = graphml('<node id="東京"/>', '<?xml version="1.0" encoding="Shift_JIS"?>')
    assert load(saved(text.encode("shift_jis"))).vertices == {"東京"}


def test_what_comes_late_in_a_file_counts(load, saved):
    body = "1 2 3\n" * 400_000
    assert load(saved(body + "07 1 3\n")).vertices == {"1", "2", "07"}
    with pytest.raises(InputError, match="line 400001: the weight -3"):
        load(saved(body + "1 2 -3\n"))


def test_an_endless_line_is_refused(load, saved, monkeypatch):
    monkeypatch.setattr(limits, "LINE_BYTES", decoding.BLOCK_BYTES)
    with pytest.raises(InputError, match="longer than the limit"):
        load(saved(gzip.compress(b"1" * (3 * decoding.BLOCK_BYTES))))


def test_standard_input_is_read_once(load, monkeypatch):
    stream = io.BytesIO(gzip.compress(b"1 2\n2 3\n"))
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(stream))
    assert estimate_records("-") is None
    assert load("-").rows == HOPS


@pytest.mark.skipif(not os.path.isdir("/dev/fd"), reason="no /dev/fd")
def test_a_pipe_is_read_once(load):
    out, into = os.pipe()
    os.write(into, b"1 2\n2 3\n")
    os.close(into)
    assert estimate_records(f"/dev/fd/{out}") is None
    assert load(f"/dev/fd/{out}").rows == HOPS
    os.close(out)


def test_judging_a_source_beforehand(saved):
    assert estimate_records(saved("p sp 9 12345\na 1 2 3\n")) == 12345
    assert estimate_records(saved("10 20 30\n" * 50_000)) == pytest.approx(50_000, rel=0.05)
    assert estimate_records([(1, 2)] * 7) == 7
    assert all(map(needs_spark, ["hdfs:///g", "s3a://b/g", "dbfs:/g", "table:db.g"]))
    assert not any(map(needs_spark, ["g.txt", "file:///g", "-", "C:/g", [(1, 2)]]))


def test_files_are_solved_without_heavy_imports(saved, tmp_path):
    pq.write_table(pa.table({"src": [1], "dst": [2], "weight": [0.5]}), tmp_path / "g.parquet")
    paths = [tmp_path / "g.parquet", saved(gzip.compress(b"p edge 2 1\ne 1 2\n")), saved("a b 1\n")]
    heavy = {"pandas", "pyspark", "matplotlib", "openpyxl", "networkx", "scipy.sparse"}
    script = (
        "import sys, vertexprog\n"
        "for path in sys.argv[1:]: vertexprog.diameter(path)\n"
        f"print(*{heavy} & set(sys.modules))"
    )
    assert not subprocess.check_output([sys.executable, "-c", script, *paths]).split()
