import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from netlqr_ros.logs.numbers import read_cell, read_cells, settle


@settings(derandomize=True, database=None, deadline=None)
@given(
    st.floats(-1e8, 1e8),
    st.integers(0, 5),
    st.sampled_from([",.", ".,", " ,", "'.", "\u202f,", "_.", "_,"]),
)
def test_grouped_numbers_come_back(value, places, marks):
    cell = f"{value:,.{places}f}".translate(str.maketrans(",.", marks)).replace("_", "")
    values, kinds, _ = read_cells([cell])
    settle(values, kinds, "point" if marks[1] == "." else "comma")
    assert values[0] == float(f"{value:.{places}f}")


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("−3,5", -3.5),
        ("(2.5)", -2.5),
        ("1.2E+03", 1200),
        (".5", 0.5),
        ("On", 1),
        ("２０．５", 20.5),
    ],
)
def test_spellings(cell, value):
    assert read_cell(cell)[0] == value


@pytest.mark.parametrize("cell", ["inf", "1e999", "1_0", "1.2.3", "12 apples", "10:30", "#DIV/0!"])
def test_what_is_no_number(cell):
    assert math.isnan(read_cell(cell)[0])
