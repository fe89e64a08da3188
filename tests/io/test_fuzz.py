"""Damaged files of every format give sound edges or our own error, and nothing else.

Set VERTEXPROG_FUZZ to a number of files for a longer run, under a cap such as ``ulimit -v``.
"""

import gzip
import io
import json
import os
import random
import tarfile
import time
import zipfile

import networkx as nx
import numpy as np
import pytest
import scipy.sparse

from tests.io.cases import CASES
from tests.reading import read_local
from vertexprog.errors import InputError
from vertexprog.graph.edges import ReadOptions

FILES = int(os.environ.get("VERTEXPROG_FUZZ", 250))
PIECES = [
    *(bytes([byte]) for byte in b"\n\n\r\t ,;|:\"'#%*-.0019e<>[]{}=~\\\0\xff"),
    *(b"9" * 30, b"9" * 5000, b"1e999", b"nan", b"-1", b"1,025.5", b"->", b" from ", b" to "),
    *(b"\xef\xbb\xbf", "²".encode(), "٣".encode(), "\u2028".encode(), b"\x0c", b'""', b"\n#\n"),
]
FLAGS = [
    *[{}] * 12,
    *({"format": name} for name in ("csv", "spaces", "headed", "edgelist", "matrix", "adjlist")),
    *({"format": name} for name in ("labelled-matrix", "metis", "tntp", "pajek", "konect", "mtx")),
    *(
        {"header": True},
        {"header": False},
        {"skip_rows": 1},
        {"skip_footer": 1},
        {"ids": "numbers"},
    ),
    *({"missing_end": "no-edge"}, {"thousands": " "}, {"comments": "none"}, {"encoding": "utf-16"}),
    *({"separator": "|"}, {"ids": "text"}, {"format": "sif"}, {"directed": False}),
    *({"unweighted": True}, {"directed": True}, {"weight": "label"}, {"src": 2, "dst": 1}),
]


def written(write):
    write(buffer := io.BytesIO())
    return buffer.getvalue()


def tarred(buffer):
    with tarfile.open(fileobj=buffer, mode="w") as archive:
        entry = tarfile.TarInfo("g.txt")
        entry.size = 4
        archive.addfile(entry, io.BytesIO(b"1 2\n"))


def samples():
    graph = nx.Graph([(1, 2, {"weight": 0.5}), (2, 3, {"weight": 4})])
    matrix = scipy.sparse.csr_array(np.eye(4, k=1))
    writers = [nx.write_gml, nx.write_gexf, nx.write_graphml, nx.write_pajek, nx.write_edgelist]
    contents = [
        *(written(lambda buffer, write=write: write(graph, buffer)) for write in writers),
        *(
            written(lambda b, k=k: scipy.sparse.save_npz(b, matrix.asformat(k)))
            for k in ("csr", "bsr")
        ),
        json.dumps(nx.node_link_data(graph)),
        written(tarred)[:1100],
        gzip.compress(b"1 2\n2 3\n", mtime=0),
        "%%MatrixMarket matrix coordinate real general|3 3 2|1 2 0.5|2 3 4",
        "% sym positive|% 2 3 3|1 2 5|2 3 7",
        "p sp 3 2|a 1 2 5|a 2 3 7",
        "3 2 1|2 5|1 5 3 7|2 7",
        "3|2|0 -> 1 0.5|1 -- 2 0.5",
        '"from" "to"|"1" 1 2|"2" 2 3',
        ",0,1|0,5,6|1,6,7",
        "*Vertices 3 1|*Matrix|0 4",
    ]
    for content, *_ in CASES.values():
        contents += content.values() if isinstance(content, dict) else [content]
    return [c if isinstance(c, bytes) else c.replace("|", "\n").encode()[-3000:] for c in contents]


def damaged(content, chance):
    if content.startswith(b"PK") and chance.randrange(4):  # past the checksums
        with (
            zipfile.ZipFile(io.BytesIO(content)) as old,
            zipfile.ZipFile(out := io.BytesIO(), "w") as new,
        ):
            victim = chance.choice(old.namelist())
            for name in old.namelist():
                new.writestr(
                    name, damaged(old.read(name), chance) if name == victim else old.read(name)
                )
        return out.getvalue()
    for _ in range(chance.randint(1, 4)):
        at, other = (chance.randint(0, len(content)) for _ in range(2))
        added = chance.choice([b"", content[other : other + 20], *chance.choices(PIECES, k=4)])
        content = content[:at] + added + content[at + chance.choice([0, 0, 1, 1, 3, 12]) :]
    return content


def test_damage_ends_in_edges_or_our_error(tmp_path):
    contents, failures, read = samples(), [], 0
    for seed in range(FILES):
        chance = random.Random(seed)
        path = tmp_path / chance.choice(["g.txt"] * 6 + ["g.adjlist", "g.graph", "g.lgl"])
        path.write_bytes(content := damaged(chance.choice(contents), chance))
        flags, start = chance.choice(FLAGS), time.process_time()
        try:
            edges = read_local(path, ReadOptions(**flags))
            assert edges.weight is None or ((edges.weight >= 0) & (edges.weight < np.inf)).all()
            read += 1
        except InputError:
            pass
        except Exception as error:
            failures.append((seed, repr(error)[:100], flags, content[:150]))
        assert time.process_time() - start < 30, seed  # the first files may compile kernels
    assert not failures, "\n".join(map(str, failures))
    assert read > FILES / 20


@pytest.mark.parametrize(
    ("content", "flags"),
    [
        ('"', {"format": "headed"}),
        ("# a\nb 5\n\u2028\nc 5\n# c\nd 5", {}),
        ("3 7 100\n2 2 1\n1 1 \ufeff\n2", {"format": "metis"}),
    ],
)
def test_a_line_with_no_values_ends_in_our_error(saved, content, flags):
    with pytest.raises(InputError):
        read_local(saved(content), ReadOptions(**flags))
