"""Prices and forecasts as they come: late, in pieces, negative and absurd."""

import math
from datetime import timezone
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from netlqr_ros import Controller, InputError
from netlqr_ros.room.planning.forecasts import Forecasts, checked_series
from netlqr_ros.room.settings.spans import PriceSpan, Tariff

from rooms import DAY, HOUR, MONDAY, room_setup

PEAK = PriceSpan(days=("weekdays",), start="16:00", end="20:00", price=0.45)


def hours(*values):
    return MONDAY + HOUR * np.array(values, dtype=float)


def told(*series, tariff=None, zone=timezone.utc):
    forecasts = Forecasts(tariff, zone)
    for times, prices in series:
        forecasts.prices.update(*checked_series(hours(*times), prices))
    return forecasts


def test_a_later_call_replaces_what_it_overlaps_and_no_more():
    forecasts = told(([0, 1, 2, 3, 4], [1, 2, 3, 4, 5]), ([2, 1.5], [8, 7]))
    found = forecasts.price(hours(-1, 0, 1.2, 1.7, 2.2, 2.7, 3, 4.9, 5))
    assert np.array_equal(found, [math.nan, 1, 2, 7, 8, 3, 4, 5, math.nan], equal_nan=True)


def test_the_same_prices_again_are_no_news():
    assert told(([0, 1], [1, 2]), ([0, 1], [1, 2])).prices.version == 1


def test_the_tariff_fills_the_gaps_by_the_local_clock():
    tariff = Tariff(price=0.12, schedule=(PEAK,))
    forecasts = told(([15, 16, 17], [9, None, 9]), tariff=tariff, zone=ZoneInfo("Europe/Berlin"))
    assert forecasts.price(hours(14, 15, 16, 18, 19, 5 * 24 + 16)).tolist() == [
        0.12,
        9,
        0.45,
        0.45,
        0.12,
        0.12,
    ]


def test_a_missing_day_is_like_the_last_until_that_is_stale():
    day = 1 + np.arange(24) / 10
    forecasts, times = told((range(24), day)), hours(*range(24))
    assert forecasts.relative_prices(times + 3 * DAY) == pytest.approx(day / day.mean())
    assert forecasts.relative_prices(times + 4 * DAY).tolist() == [1] * 24


def test_the_currency_does_not_matter():
    prices, times = np.array([3, -1, 5, 9]), hours(0, 1, 2, 3)
    small, large = (
        told((range(4), scale * prices)).relative_prices(times) for scale in (1e-4, 1e7)
    )
    assert small == pytest.approx(large)


@given(st.lists(st.none() | st.floats(), min_size=1, max_size=30))
def test_any_prices_become_bounded_and_positive(prices):
    relative = told((range(len(prices)), prices)).relative_prices(hours(*range(36)))
    assert 0.05 <= relative.min() <= relative.max() <= 5


def test_a_forecast_is_corrected_by_the_sensor_and_an_absurd_one_is_left_out():
    forecasts, times = told(), hours(*range(30))
    forecasts.weather.update(*checked_series(times[:24], np.full(24, -10)))
    expected = forecasts.outdoor(times, np.zeros(30), measured=0.0)
    assert expected[[0, 12]] == pytest.approx([0, -10 * (1 - 1 / math.e)])
    forecasts.weather.update(*checked_series(times[:24], np.full(24, 270)))
    assert not forecasts.outdoor(times, np.zeros(30), measured=0.0).any()


def test_tomorrow_stands_in_for_a_today_that_was_lost_in_a_restart():
    day = 1 + np.arange(24) / 10
    relative = told((range(24, 48), day)).relative_prices(hours(*range(24)))
    assert relative == pytest.approx(day / day.mean())


@pytest.mark.parametrize(
    ("forecast", "measured", "indoors", "warning", "used"),
    [
        (-2, 0, 21, "", True),
        (-2, 11, 21, "", True),  # The sensor is in the sun.
        (28, math.nan, 25, "", True),
        (38, math.nan, math.nan, "", True),
        (32, 0, 21, "far from the outdoor sensor", False),
        (-4, -20, 21, "far from the outdoor sensor", False),
        (-17.8, 0, 21, "far from the outdoor sensor", False),
        (273, 0, 21, "kelvin or °F", False),
        (68, math.nan, 21, "kelvin or °F", False),
        (36, math.nan, 21, "may be in °F", True),
    ],
)
def test_a_forecast_in_another_unit_is_named(forecast, measured, indoors, warning, used):
    forecasts, times = told(), hours(*range(24))
    forecasts.weather.update(*checked_series(times + 2 * HOUR, np.full(24, forecast)))
    found = forecasts.warnings(MONDAY, measured, indoors)
    assert len(found) == bool(warning) and warning in "".join(found)
    assert forecasts.outdoor(times, np.zeros(24), measured).any() == used


@pytest.mark.parametrize(
    ("times", "prices", "message"),
    [
        ([MONDAY], [1, 2], "one value for each time"),
        ([MONDAY], ["dear"], "lists of numbers"),
        ([1000 * MONDAY], [1], "seconds since 1970"),
        ([math.nan], [1], "seconds since 1970"),
        (range(100_001), range(100_001), "limit of 100,000"),
    ],
)
def test_a_mistake_of_the_caller_is_named(times, prices, message):
    with pytest.raises(InputError, match=message):
        Controller(room_setup()).set_prices(times, prices)


def test_prices_are_refused_where_nothing_would_use_them():
    with pytest.raises(InputError, match="planner: false"):
        Controller(room_setup(planner=False)).set_prices([MONDAY], [1])
