"""A header may name a column with a number, such as a year."""

import numpy as np
import pytest

import vertexprog


def diameter(folder, text, **options):
    (folder / "g.csv").write_text(text)
    return vertexprog.diameter(folder / "g.csv", **options).upper


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("src,dst,2020\n1,2,5\n2,3,6\n", {"weight": 3}),
        ("src,dst,2019,2020\n1,2,1,5\n2,3,1,6\n", {"src": 1, "dst": 2, "weight": np.int64(4)}),
        ("source,target,2020\na,b,5\nb,c,6\n", {"src": "source", "dst": "target", "weight": 3}),
        ("source,target,5\ntarget,c,6\n", {}),
        ("u,v,5\nx,y,11\n", {}),
        ("src,dst,weight\nsource,target,11\na,b,5\n", {}),
    ],
)
def test_the_first_row_is_taken_for_what_it_is(tmp_path, text, options):
    assert diameter(tmp_path, text, **options) == 11


def test_a_first_row_that_could_be_either_is_refused(tmp_path):
    with pytest.raises(vertexprog.InputError, match=r"line 1.*--src source --dst target"):
        diameter(tmp_path, "source,target,2020\na,b,5\nb,c,6\n")


def test_a_number_that_names_a_column_is_told_its_position(tmp_path):
    with pytest.raises(vertexprog.InputError, match="is a position, so give --weight 3"):
        diameter(tmp_path, "src,dst,2020\n1,2,5\n", weight=2020)
