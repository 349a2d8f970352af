from zoneinfo import ZoneInfo

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from netlqr_ros.report.chart import Line, chart, count_axis, time_axis, value_axis


@given(st.lists(st.just(0.0) | st.floats(1e-30, 1e30), min_size=1), st.booleans())
def test_a_value_axis_holds_its_values_with_few_ticks(values, log):
    axis = value_axis("y", values, log=log)
    places = axis.place([value for value in values if value])
    assert ((places > -1e-6) & (places < 100 + 1e-6)).all()
    assert 2 <= len({text for _, text in axis.ticks}) == len(axis.ticks) <= 7


@given(st.floats(0, 2e9), st.floats(-1, 9.3))
def test_a_time_axis_has_few_ticks(start, decades):
    axis = time_axis(np.array([start, start + 10**decades]), ZoneInfo("America/St_Johns"))
    assert 1 <= len(axis.ticks) <= 5


def test_a_long_line_is_thinned_and_keeps_its_spike():
    y = np.ones(100_000)
    y[31_415] = 10
    svg = chart(count_axis("x", len(y)), value_axis("y", y), [Line("", np.arange(len(y)), y)])
    assert len(svg) < 20_000 and "L31.41 0.00" in svg.replace("31.42", "31.41")
