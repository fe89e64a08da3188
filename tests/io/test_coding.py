"""The codes of ids, against a dictionary of Python's."""

import datetime
import random

import pyarrow as pa
import pytest

from vertexprog.graph.stream import UNWATCHED
from vertexprog.io.ids.coding import Codes
from vertexprog.kernels import interning

KINDS = {
    pa.large_string(): lambda v: "é" * (v % 7) + str(v // 7),
    pa.binary(): lambda v: bytes([v % 2]) * (v // 2),
    pa.uint64(): lambda v: 2**64 - 1 - v,
    pa.decimal128(38, 0): lambda v: v - 10**30,
    pa.date32(): lambda v: datetime.date.fromordinal(700_000 + v),
}


@pytest.mark.parametrize("collide", [False, True])
@pytest.mark.parametrize("kind", KINDS, ids=str)
def test_codes_follow_the_first_appearance(monkeypatch, kind, collide):
    if collide:
        hashes_of = interning.hashes_of
        monkeypatch.setattr(interning, "hashes_of", lambda *given: hashes_of(*given) % 3)
    chance, codes, known = random.Random(0), Codes(UNWATCHED), {}
    for size in (1, 1, 2, 3, 30, 1, 700, 5, 2000):
        ids = [KINDS[kind](chance.randrange(900)) for _ in range(size + 1)]
        expected = [known.setdefault(vertex, len(known)) for vertex in ids[1:]]
        assert codes.of(pa.array(ids, kind)[1:]).tolist() == expected
    assert codes.ids().equals(pa.array(list(known), kind))
