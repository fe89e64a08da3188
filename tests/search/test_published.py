"""The rows of measures.tsv, whose answers a separate program computed."""

import csv

import pyarrow.compute as pc
import pytest

import vertexprog
from tests.conftest import DATA

LISTED = DATA / "measures.tsv"
ROWS = (
    list(csv.reader(LISTED.read_text().splitlines(), delimiter="\t"))[1:] if LISTED.exists() else []
)


def case(row):
    marks = [pytest.mark.long] * (int(row[5]) > 100_000)
    return pytest.param(*row[:2], list(map(float, row[2:])), id=" ".join(row[:2]), marks=marks)


@pytest.mark.parametrize(("name", "flags", "expected"), list(map(case, ROWS)))
def test_measures_of_real_graphs(data, name, flags, expected):
    path, words = data / name, flags.split()
    options = {"directed": "--directed" in words}
    options |= {"weight": words[1]} if "--weight" in words else {}
    diameter, radius = vertexprog.diameter(path, **options), vertexprog.radius(path, **options)
    each = vertexprog.eccentricities(path, **options)
    largest = vertexprog.diameter(path, largest_component=True, **options)
    assert diameter.exact and radius.exact and each.exact and largest.exact
    total = pc.sum(each.table["upper"]).as_py()
    found = [diameter.upper, radius.upper, total, largest.nodes, largest.upper]
    assert found == pytest.approx(expected, rel=0, abs=0.002)
    assert radius.center in each.center and diameter.endpoints[0] in each.periphery
