"""A table of a few rows may be a matrix, and must be judged alike wherever it is held."""

import random

import pyarrow as pa
import pytest

pytest.importorskip("pyspark")

from tests.reading import read_local, read_spark
from vertexprog.errors import InputError
from vertexprog.io.spark.moving import download
from vertexprog.spark.transfer import to_spark

CELLS = {
    pa.string(): ["a", "b", "c", "d", "e"],
    pa.int64(): [0, 0, 1, 2, 3, 7],
    pa.float64(): [0.0, 1.0, 2.5, 4.0],
    pa.bool_(): [True, False],
}
NAMES = ["a b c d e", "id a b c d", "_1 _2 _3 _4 _5", "one other weight km z", "0 1 2 3 4"]


def table_of(rows, names):
    return pa.table(list(map(list, zip(*rows, strict=True))), names.split())


def random_table(seed):
    draw = random.Random(seed)
    width, height = draw.randint(2, 5), draw.randint(1, 6)
    ends, others = draw.choice(list(CELLS)[:3]), draw.choice(list(CELLS))
    kinds = [ends, draw.choice([ends, ends, others]), others, others, others][:width]
    columns = [pa.array(draw.choices(CELLS[kind], k=height), kind) for kind in kinds]
    return pa.table(columns, draw.choice(NAMES).split()[:width])


def outcome(view, read):
    try:
        return view(read())
    except InputError:
        return "refused"


@pytest.mark.parametrize(
    ("rows", "names"),
    [
        ([("a", "b", 3), ("b", "c", 4), ("c", "d", 5)], "one other weight"),
        ([("a", 0, 3, 0), ("b", 3, 0, 4), ("c", 0, 4, 0)], "id a b c"),
    ],
    ids=["edges", "matrix"],
)
def test_a_few_rows_with_text_ids(spark, view, load, rows, names):
    table = table_of(rows, names)
    frame = to_spark(spark, table)
    assert view(download(read_spark(spark, frame)).collected()) == load(table)
    assert load(frame.collect()) == load(table)


@pytest.mark.long
@pytest.mark.parametrize("seed", range(40))
def test_spark_reads_a_small_table_as_arrow_does(spark, view, seed):
    table = random_table(seed)
    frame = to_spark(spark, table)
    found = outcome(view, lambda: download(read_spark(spark, frame)).collected())
    assert found == outcome(view, lambda: read_local(table))
    outcome(view, lambda: read_local(frame.collect()))  # a list has rules of its own, but no crash


def test_a_table_with_no_columns(spark):
    with pytest.raises(InputError, match="two ends"):
        read_spark(spark, spark.range(3).select())
