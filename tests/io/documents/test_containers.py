"""Archives, and the two formats that are zip files: .npz and .xlsx."""

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import vertexprog
from tests.reading import estimate_records, read_local, read_spark
from vertexprog.errors import InputError
from vertexprog.io import archives, files

PATH = [(1, 2, 0.5), (2, 3, 4.0)]
LINES = "1 2 0.5\n2 3 4\n"
MTX = "%%MatrixMarket matrix coordinate real symmetric\n3 3 2\n" + LINES
KONECT = {
    "n/README.n": "x",
    "n/meta.n": "x",
    "n/out.n": "% sym posweighted\n" + LINES,
    "n/ent.n.name": "x",
}
SHEET = [["src", "dst", "weight"], *PATH]


def tarred(members):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w") as archive:
        for name, content in members.items():
            content = content.encode() if isinstance(content, str) else content
            entry = tarfile.TarInfo(name)
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content))
    return buffer.getvalue()


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


PACKERS = {
    "zip": zipped,
    "tar": tarred,
    "tar.gz": lambda members: gzip.compress(tarred(members)),
    "tar.bz2": lambda members: bz2.compress(tarred(members)),
    "tar.xz": lambda members: lzma.compress(tarred(members), preset=0),
}


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def edited(content, old, new):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert any(old in part for part in parts.values())
    return zipped({name: part.replace(old, new) for name, part in parts.items()})


def npz(**changes):
    parts = {
        "format": b"csr",
        "shape": [4, 4],
        "data": [0.5, 4],
        "indices": [2, 3],
        "indptr": [0, 0, 1, 2, 2],
    }
    np.savez(buffer := io.BytesIO(), **parts | changes)
    return buffer.getvalue()


@pytest.mark.parametrize("kind", ["zip", "tar.gz"])
@pytest.mark.parametrize(
    ("members", "vertices"),
    [
        (KONECT, 3),
        ({"m/m_b.mtx": "x", "m/m_nodename.txt": "x" * 70_000, "m/m.mtx": MTX}, 3),
        ({"./g.txt.gz": gzip.compress(LINES.encode()), "./._g": "x", "about.html": "x"}, 3),
        ({"g.v": "1\n2\n3\n9\n", "g.e": LINES}, 4),
        ({"g.xlsx": workbook(one=SHEET)}, 3),
    ],
)
def test_the_data_file_is_found_among_its_notes(load, saved, kind, members, vertices):
    path = saved(PACKERS[kind](members), f"download.{kind}")
    found = load(path)
    assert (found.rows, len(found.vertices)) == (PATH, vertices)
    assert estimate_records(path) < 1000


def test_an_archive_is_unpacked_once_however_large(saved, monkeypatch):
    members = {"m/m_b.mtx": "x" * 9000, "m/m.mtx": "%%MatrixMarket\n3 3 2000\n" + LINES * 1000}
    passes, unpack = [], archives._tar_members
    monkeypatch.setattr(archives, "_tar_members", lambda file: passes.append(1) or unpack(file))
    monkeypatch.setattr(files, "HELD_BYTES", 100)
    assert vertexprog.diameter(saved(PACKERS["tar.gz"](members), "g.tar.gz")).diameter == 4.5
    assert passes == [1]


@pytest.mark.parametrize("kept", [4, files.HELD_BYTES])
@pytest.mark.parametrize("kind", PACKERS)
def test_bad_archives(saved, monkeypatch, kind, kept):
    pack = PACKERS[kind]
    monkeypatch.setattr(files, "HELD_BYTES", kept)
    monkeypatch.setattr(archives, "ENTRIES", 5)
    whole = pack({"g.txt": LINES * 200})
    for content, message in [
        (pack({"a.mtx": MTX, "b.mtx": MTX}), r"several files \(a.mtx, b.mtx\)"),
        (pack({"out.a": LINES, "out.b": LINES}), "several files"),
        (pack({"README": LINES}), "empty"),
        (pack({"d/g.txt": "1 2 3\n2 3 -1\n"}), r"d/g.txt, line 2: .*negative"),
        (pack(dict.fromkeys("abcdef", "")), "over 5 files"),
        (whole[:1500] if kind == "tar" else whole[:-3], "truncated"),
    ]:
        with pytest.raises(InputError, match=message):
            read_local(saved(content))
    if kind != "tar":
        monkeypatch.setattr(archives, "FREE_BYTES", 1 << 16)
        with pytest.raises(InputError, match="expand"):
            read_local(saved(pack({"g.txt": LINES, "README": bytes(1 << 19)})))


@pytest.mark.filterwarnings("ignore::scipy.sparse.SparseEfficiencyWarning")
@pytest.mark.parametrize("kind", ["coo", "csr", "csc", "bsr", "dia"])
@settings(max_examples=5)
@given(
    arrays(st.sampled_from(["f4", "u1", "?"]), (6, 6), elements=st.sampled_from([0, 0, 1])),
    st.booleans(),
)
def test_what_scipy_saves_reads_back(load, saved, kind, dense, compressed):
    matrix = scipy.sparse.coo_array(dense)
    matrix = matrix.tobsr((2, 3)) if kind == "bsr" else matrix.asformat(kind)
    scipy.sparse.save_npz(path := saved("", "m.npz"), matrix, compressed)
    found = load(path)
    weight = None if dense.dtype == bool else 1.0
    assert sorted(found.rows) == [(u, v, weight) for u, v in np.argwhere(dense).tolist()]
    assert found.vertices == set(range(6))
    assert found == load(matrix)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (npz(data=np.array([{}, {}])), "'data' cannot be loaded.*allow_pickle=False"),
        (npz(data=["a", "b"]), "'data' holds no numbers"),
        (npz(data=[1, -1]), "from 2 to 3: the weight -1 is negative"),
        (npz(data=[1]), "one value for each index"),
        (npz(indices=[2, 4]), "entry 2: the index 4 is outside"),
        (npz(indptr=[0, 2, 1, 2, 2]), "'indptr' does not divide"),
        (npz(shape=[4, 5]), "square"),
        (npz(shape=[10**12] * 2), "limit"),
        (npz(format=b"coo"), "'row' is missing among"),
        (
            edited(npz(), b"(5,), }" + b" " * 12, b"(5000000000000,), }"),
            "'indptr' cannot be loaded",
        ),
        (npz()[:-30], "truncated"),
        (workbook(one=[*SHEET, [], [3, 4, -1]]), "sheet 'one', line 5: .*negative"),
        (workbook(one=[*SHEET, [3, None, 1]]), "sheet 'one', line 4: .*blank"),
        (workbook(one=[*SHEET, [3, 4, "=1+1"]]), "cell C4: the formula has no stored result"),
        (workbook(one=[["src", "dst", "n"], [1, 2, 3]]), "numbers in 'n'"),
        (workbook(), "empty"),
        (
            edited(workbook(one=SHEET), b"<worksheet", b'<!DOCTYPE w [<!ENTITY a "b">]><worksheet'),
            "entities",
        ),
        (edited(workbook(one=SHEET), b"</sheetData>", b""), "damaged"),
        (zipped({"[Content_Types].xml": "", "word/document.xml": ""}), "no .xlsx workbook"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_matrices_and_workbooks(saved, content, message):
    with pytest.raises(InputError, match=f"given.*{message}"):
        read_local(saved(content, "given"))


def test_a_sheet_may_not_span_without_limit(saved, monkeypatch):
    monkeypatch.setattr("vertexprog.io.formats.xlsx.ROWS", 1000)
    content = edited(workbook(one=SHEET), b'<row r="3"', b'<row r="99999999999"')
    with pytest.raises(InputError, match="more than 1,000 rows"):
        read_local(saved(content))


@pytest.mark.parametrize(
    "content",
    [
        workbook(one=PATH),
        workbook(one=[["Roads"], [], *SHEET]),
        workbook(one=[[], *([None, *row] for row in SHEET)]),
        workbook(one=[["From", "To", "Length\n(km)"], ["1", 2.0, "0.5"], [2, " 3 ", 4]]),
        workbook(nodes=[["id"], [1]], roads=SHEET),
        workbook(old=[*SHEET, (7, 8, 9)], Edges=SHEET),
        edited(workbook(one=SHEET), b'ref="A1:C3"', b'ref="A1:B2"'),
        edited(workbook(one=SHEET), b"<v>4</v>", b"<f>2+2</f><v>4</v>"),
    ],
    ids=lambda _: "",
)
def test_sheets_as_people_keep_them(load, saved, content):
    found = load(saved(content))
    assert (found.rows, found.reading.format) == (PATH, "xlsx")


def test_what_pandas_saves_as_a_workbook_reads_back(load, tmp_path):
    rows = [('a "b", c', "#é", 0.1), ("01", "1;b", 1e-9)]
    pd.DataFrame(rows, columns=SHEET[0]).to_excel(path := tmp_path / "g.xlsx")
    assert load(path).rows == load(path, format="xlsx").rows == rows
    pd.DataFrame([[0, 4, 0], [4, 0, 7], [0, 7, 0]], list("abc"), list("abc")).to_excel(path)
    for options in ({}, {"format": "matrix"}):
        found = vertexprog.diameter(path, **options)
        assert (found.lower, set(found.endpoints)) == (11, {"a", "c"})


@pytest.mark.long
def test_spark_reads_them_through_the_driver(spark, mounted, tmp_path, view, load):
    from vertexprog.io.spark.moving import download

    contents = {
        "k.tar.bz2": PACKERS["tar.bz2"](KONECT),
        "hidden.gz": PACKERS["tar.gz"](KONECT),
        "m.npz": npz(),
        "g.xlsx": workbook(one=SHEET),
        "g.net": b"*Vertices 4\n*Arcs\n" + LINES.encode(),
    }
    for name, content in contents.items():
        (path := tmp_path / name).write_bytes(content)
        for source in (path, f"{mounted}/{name}"):
            found = view(download(read_spark(spark, source)).collected())
            assert (found.records, found.vertices) == (PATH, load(path).vertices), source
            assert found.reading == load(path).reading
