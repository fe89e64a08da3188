"""The Spark readers give what the readers in memory give, refusals included."""

import bz2
import gzip
import lzma
import random
from contextlib import contextmanager
from dataclasses import replace
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

pytest.importorskip("pyspark")


from tests.reading import needs_spark, read_local, read_spark
from vertexprog.errors import InputError
from vertexprog.graph.edges import ReadOptions
from vertexprog.io.columns import Columns
from vertexprog.io.ids import hashed as spark_names
from vertexprog.io.row_rules import Again
from vertexprog.io.spark import from_files as spark_read
from vertexprog.io.spark.files import Parts
from vertexprog.io.spark.lines import _Scan
from vertexprog.io.spark.moving import download, upload
from vertexprog.io.text.dialect import Dialect
from vertexprog.io.text.layout import TextLayout
from vertexprog.io.text.lines import TextBlock, parsed
from vertexprog.spark.transfer import to_spark

SAVED_BY_EXCEL = '\ufeffRoads\n\nTo;From;Cost\n"é;x";07;1,5\n1; e\u0301x ;2\n;;\n'


@contextmanager
def setting(spark, key, value):
    before = spark.conf.get(key)
    spark.conf.set(key, value)
    try:
        yield
    finally:
        spark.conf.set(key, before)


@pytest.fixture
def parallel(monkeypatch):
    monkeypatch.setattr(spark_read, "upload", lambda *_: pytest.fail("went through the driver"))


@pytest.fixture
def agree(spark, view, load):
    def check(source, local=None, **options):
        edges = read_spark(spark, source, ReadOptions(**options))
        assert edges.edges.dtypes[:3] == [
            ("src", "bigint"),
            ("dst", "bigint"),
            ("weight", "double"),
        ]
        found, wanted = (
            view(download(edges).collected()),
            load(source if local is None else local, **options),
        )
        assert found == wanted
        assert edges.records == len(wanted.rows)
        assert found.reading.columns == wanted.reading.columns

    return check


@pytest.mark.long
@pytest.mark.parametrize(
    ("separator", "vertices", "ansi", "words"),
    [
        (" ", None, "true", True),
        (";", None, "true", False),
        ("\t", 1203, "false", False),
    ],
)
def test_both_parsers_judge_every_line_alike(spark, separator, vertices, ansi, words):
    columns = Columns(0, 1, 2, ("u", "v", "w"))
    layout = TextLayout("test", Dialect(separator, width=3), columns, vertices=vertices)
    usual = ["1", "7", "99", "1203", "1199", "1204", "1300"]
    odd = '0 01 -0 -4 +4 7.0 7. .5 0,5 1,234 1e3 1e999 1e 1d nan 0x1 é # #a % " "" "7" "7.0" a"b'
    odd = [
        *odd.split(),
        *("1e+05", ";", ",", "#N/A"),
        "",
        " ",
        "\t",
        '"a b;""c"',
        '" 2"',
        '"a"b',
        *(str(2**k + 1) for k in (53, 63)),
    ]
    chance = random.Random(0)
    texts = [
        separator.join(
            "".join(chance.choices(odd, k=chance.choice([1, 1, 2])))
            if chance.random() < 0.3
            else chance.choice(usual)
            for _ in range(chance.choice([2, 3, 3, 3, 3, 4]))
        )
        for _ in range(1000)
    ]
    rules = replace(layout.rules(ReadOptions()), id_type=pa.large_string() if words else None)
    scan = _Scan(Parts(spark, [], True), layout, rules, [], {"decimal point": str})
    lines = to_spark(spark, pa.table({"value": texts}))
    kinds = [test.alias(kind) for kind, test in scan._kinds().items()]
    with setting(spark, "spark.sql.ansi.enabled", ansi):
        rows = scan._rows(lines, None).select("line", "src", "src_key", "value", *kinds).collect()
        plain = {
            row.line
            for row in scan._rows(lines, scan._plain()).where("plain").select("line").collect()
        }
    assert len(plain) > 40
    for row in rows:
        block, text_ids = TextBlock("", 1, row.line.encode() + b"\n"), False
        try:
            piece = parsed(layout, rules, {}, block)
        except Again as again:
            piece, text_ids = parsed(layout, again.rules, {}, block), True
        if isinstance(piece.edges, InputError):
            assert row.fault and row.line not in plain, row
        elif row.fault:
            assert '"' in row.line, row  # the driver has the last word on odd quotes
        elif not piece.rows:
            assert not row.row and row.lookalike == ("lookalike" in piece.seen), row
        else:
            assert (row.text and not words, row.value) == (text_ids, piece.edges.weight[0]), row
            assert not (text_ids and row.line in plain), row
            text_ids |= words
            source = piece.edges.src[0].as_py() if text_ids else piece.edges.src[0]
            assert (row.src if text_ids else row.src_key) == source, row
            assert row.line not in plain or row.line.lstrip('"').startswith(str(source)), row


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a [1] {x} 5%.txt", b"# c\n1 2 0.1\r2\t3 4e2\r\n\n#9 9 9\n-7 1 3"),
        ("g.gr.bz2", bz2.compress(b"c x\np sp 5 2\na 1 2 3\nc y\nA  2 3 0\n")),
        pytest.param("g.csv.gz", gzip.compress(SAVED_BY_EXCEL.encode()), marks=pytest.mark.long),
        pytest.param("out.g", b"% bip unweighted\n1 1\n2 1\n", marks=pytest.mark.long),
    ],
    ids=["edge list", "dimacs", "csv", "konect"],
)
def test_text_is_read_in_parallel(agree, parallel, saved, name, content):
    agree(saved(content, name))


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("g.txt", "1 2\n".encode("utf-16")),
        ("g.txt", gzip.compress(b"1 2\n")),
        ("_g.txt", b"1 2\n"),
        pytest.param("g.csv", "Zoë,Zoé,1\n".encode("cp1252"), marks=pytest.mark.long),
        pytest.param("g.mtx", b"%%MatrixMarket\n2 2 2\n2 2 2\n1 2 1\n", marks=pytest.mark.long),
    ],
    ids=["utf-16", "misnamed", "hidden", "code page", "size twice"],
)
def test_the_driver_reads_what_spark_cannot(agree, saved, name, content):
    agree(saved(content, name))


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("g.txt", b"1 2 3\n\n# c\n" * 300 + b"2 3 -1\n" + b"1 2\n" * 500),
        ("g.gr", b"p sp 3 2\na 1 2 1\n"),
        ("g.csv", b"src,dst\n"),
        ("g.txt.gz", gzip.compress(b"1 2\n" * 100_000)[:-12]),
        ("g.txt.bz2", bz2.compress(b"1 2\n" * 100_000)[:-5]),
        ("g.parquet", b"PAR1\x15 and no more"),
    ],
    ids=["weight", "count", "empty", "gzip", "bzip2", "parquet"],
)
def test_refusals_are_worded_alike(spark, saved, name, content):
    path = saved(content, name)
    with pytest.raises(InputError) as local:
        read_local(path)
    small_splits = setting(spark, "spark.sql.files.maxPartitionBytes", "2000")
    with small_splits, pytest.raises(InputError) as remote:
        read_spark(spark, path)
    assert str(remote.value) == str(local.value)


@pytest.mark.long
def test_parts_with_another_header_are_refused(spark, tmp_path):
    (tmp_path / "a.csv").write_text("src,dst\na,b\n")
    (tmp_path / "b.csv").write_text("dst,src\nb,c\n")
    with pytest.raises(InputError, match=r"b\.csv, line 1: the header"):
        read_spark(spark, tmp_path)


def test_parquet_folders(agree, parallel, tmp_path):
    table = pa.table({"From": pa.array([1, 2], pa.int32()), "to": [2, 2**60], "cost": [5, 6]})
    pq.write_to_dataset(table, tmp_path / "year=1", partition_cols=["cost"])
    agree(tmp_path / "year=1")
    agree(f"{tmp_path}/year=1/cost=5/*.parquet")


@pytest.mark.long
def test_another_file_system(spark, agree, mounted, tmp_path, monkeypatch):
    (tmp_path / "g.xz").write_bytes(lzma.compress(b"a b 1\n"))
    agree(f"{mounted}/g.xz", tmp_path / "g.xz")
    monkeypatch.setattr(spark_read, "upload", lambda *_: pytest.fail("went through the driver"))
    (tmp_path / "my g.e").write_text("1 2 3\n")
    (tmp_path / "my g.v").write_text("1\n2\n9\n")
    agree(f"{mounted}/my*.e", tmp_path / "my g.e")
    (tmp_path / "cut.txt.gz").write_bytes(gzip.compress(b"1 2\n" * 100_000)[:-12])
    numbers = "".join(f"{n} {n * n % 9973}\n" for n in range(40_000)).encode()
    (tmp_path / "cut.txt.bz2").write_bytes(bz2.compress(numbers, 1)[:-3000])
    for name in ("cut.txt.gz", "cut.txt.bz2"):
        with pytest.raises(InputError, match="truncated"):
            read_spark(spark, f"{mounted}/{name}")
    with pytest.raises(InputError, match="no such file"):
        read_spark(spark, f"{mounted}/absent")


@pytest.mark.parametrize("ansi", ["true", pytest.param("false", marks=pytest.mark.long)])
@pytest.mark.parametrize(
    "columns",
    [
        {"src": pa.array([1], pa.int8()), "dst": [2.0], "w.`x": pa.array([2 * 10**9], pa.int32())},
        {"src": ["01", "x"], "dst": [1, 2], "w.`x": [" 2.5", "-0"]},
        {"src": [Decimal(2**64)], "dst": [Decimal("3.00")], "w.`x": [Decimal("0.1")]},
    ],
)
def test_dataframes(spark, agree, columns, ansi):
    table = pa.table(columns)
    with setting(spark, "spark.sql.ansi.enabled", ansi):
        agree(to_spark(spark, table), table, weight="w.`x")


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("1, 2, -1", "from 1 to 2: the weight -1 is negative"),
        ("1, 2, double('nan')", "not finite"),
        ("1, 2, null", "missing"),
        ("1, 2, '1d'", "not a number"),
        (f"1, 2, {2**53 + 1}", r"2\^53"),
        ("string(null), 'a', 1", "null"),
        ("1.5D, 2, 1", "whole"),
        ("array(1), 2, 1", "cannot hold"),
    ],
)
def test_bad_rows_are_named(spark, row, message):
    with pytest.raises(InputError, match=message):
        read_spark(spark, spark.sql(f"SELECT {row}").toDF("src", "dst", "weight"))


def test_catalog_tables(spark):
    edges = spark.sql("SELECT 1 src, 2 dst")
    edges.createOrReplaceTempView("some_roads")
    assert read_spark(spark, "table:some_roads").records == 1
    assert read_spark(spark, "some_roads", ReadOptions(format="table")).records == 1
    spark.catalog.dropTempView("some_roads")
    with pytest.raises(InputError, match="no table"):
        read_spark(spark, "table:some_roads")


def test_a_graph_frame_keeps_its_isolated_vertices(spark, view):
    edges = spark.sql("SELECT 1 src, 2 dst")
    graph = pytest.importorskip("graphframes").GraphFrame(spark.range(4), edges)
    assert needs_spark(graph) and needs_spark(edges)
    assert view(download(read_spark(spark, graph)).collected()).vertices == {0, 1, 2, 3}


def test_colliding_hashes_are_salted_again(spark, monkeypatch):
    sound = spark_names.hash_of
    monkeypatch.setattr(spark_names, "hash_of", lambda v, s: sound(v, s) * int(s > 0))
    edges = read_spark(spark, spark.sql("SELECT '01' src, '1' dst"))
    src, dst, *_ = edges.edges.first()
    assert edges.names.ids([dst, src, dst]) == ["1", "01", "1"]
    assert edges.names.keys(["01"]) == [src]
    assert edges.names.column(np.full(2000, dst)).unique().to_pylist() == ["1"]
    assert tuple(edges.names.restore(edges.edges, ["src", "dst"]).first())[:3] == ("01", "1", 1.0)


def test_upload_keeps_the_keys_and_the_ids(spark, view):
    edges = upload(spark, read_local([((0, 1), "x", 2)]))
    assert view(download(edges).collected()).rows == [((0, 1), "x", 2.0)]
    assert tuple(edges.names.restore(edges.edges, ["src", "dst"]).first())[:3] == (
        "(0, 1)",
        "x",
        2.0,
    )
    many = read_local(np.random.default_rng(0).integers(0, 99, (40_000, 3)))
    assert view(download(upload(spark, many)).collected()) == view(many)
