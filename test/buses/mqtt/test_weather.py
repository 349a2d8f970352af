"""Forecasts in other units than °C, and forecasts that have a row for each day."""

import json
from zoneinfo import ZoneInfo

import pytest

from netlqr_ros.buses.mqtt.series_point import MqttSeries
from netlqr_ros.buses.mqtt.timeseries import read_series
from netlqr_ros.buses.session import PointError

MIDNIGHT = 1_767_243_600  # 2026-01-01 00:00 in New York.
DATES = ["2026-01-01", "2026-01-02"]


def read(message, **settings):
    """Return the hours from `MIDNIGHT`, and the °C."""
    point, zone = MqttSeries(host="broker", topic="t", **settings), ZoneInfo("America/New_York")
    times, values = read_series(json.dumps(message).encode(), point, "forecast", zone)
    return [(t - MIDNIGHT) / 3600 for t in times], [round(each, 2) for each in values]


def hourly(values, key="temperature", **more):
    return [{"dt": MIDNIGHT + 3600 * k, key: v} | more for k, v in enumerate(values)]


def daily(stamp="T00:00:00-05:00", **columns):
    rows = zip(DATES, *columns.values(), strict=True)
    return [{"datetime": day + stamp} | dict(zip(columns, row, strict=True)) for day, *row in rows]


def open_meteo(values, unit):
    hours = {"time": ["2026-01-01T00:00", "2026-01-01T01:00"], "temperature_2m": values}
    days = {"time": DATES, "temperature_2m_max": [59, 59], "temperature_2m_min": [5, 5]}
    return {"hourly_units": {"temperature_2m": unit}, "hourly": hours, "daily": days}


ONE_CALL_DAYS = [
    {"dt": MIDNIGHT + 3600 * hour, "temp": {"day": 280, "min": low, "max": low + 10}}
    for hour, low in ((12, 268.15), (36, 263.15))
]


@pytest.mark.parametrize(
    ("message", "settings"),
    [
        ({"hourly": hourly([278.15, 283.15], "temp"), "daily": ONE_CALL_DAYS}, {}),
        (open_meteo([41, 50], "°F"), {}),
        (open_meteo([41, 50], "°F"), {"field": "hourly"}),
        (open_meteo([41, 50], "°F"), {"unit": "F"}),
        ({"temperature_unit": "°F", "forecast": hourly([41, 50])}, {}),
        ({"units": "imperial", "list": hourly([41, 50])}, {}),
        (hourly([41, 50], temperatureUnit="F", dewpoint={"unitCode": "wmoUnit:degC"}), {}),
        (hourly([41, 50], "temp_f"), {}),
        (hourly([5, 10], "temp_c", temp_f=45), {}),
        (hourly([41, 50]), {"unit": "F"}),
        (hourly([278.15, 283.15]), {"offset": -273.15}),
        (hourly([50, 100]), {"scale": 0.1}),
    ],
)
def test_the_unit_comes_from_the_file_the_message_or_the_values(message, settings):
    assert read(message, **settings) == ([0, 1], [5, 10])


def test_values_over_60_are_fahrenheit_unless_they_are_a_code_for_missing():
    assert read(hourly([50, 59, 68]))[1] == [10, 15, 20]
    assert read(hourly([5, 99, 6]))[1] == [5, 99, 6]


@pytest.mark.parametrize(
    ("message", "settings", "reason"),
    [
        (open_meteo([5, 10], "°C"), {"unit": "F"}, "the message is in C, but the file"),
        (hourly([278, 283]), {"unit": "C"}, "278 °C is implausible"),
        (hourly([5, 10]), {"unit": "K"}, "-268.1 °C is implausible"),
        (daily(temperature=[5, 0]), {}, "may be the day's high"),
        ({"time": DATES, "temperature_2m_max": [5, 0]}, {}, "may be the day's high"),
    ],
)
def test_a_forecast_that_would_mislead_is_refused(message, settings, reason):
    with pytest.raises(PointError, match=reason):
        read(message, **settings)


@pytest.mark.parametrize(
    "message",
    [
        *(
            {"weather.home": {"forecast": daily(stamp, temperature=[5, 0], templow=[-5, -10])}}
            for stamp in ("T00:00:00-05:00", "T17:00:00+00:00", "T00:00:00+00:00")
        ),
        {"daily": {"time": DATES, "temperature_2m_max": [5, 0], "temperature_2m_min": [-5, -10]}},
        {"daily": ONE_CALL_DAYS},
        daily("", maxtemp_f=[41, 32], mintemp_f=[23, 14]),
    ],
)
def test_a_day_runs_from_its_low_in_the_morning_to_its_high_in_the_afternoon(message):
    assert read(message) == ([0, 6, 15, 24, 30, 39], [-1, -5, 5, -6, -10, 0])


def test_a_daily_mean_holds_all_day():
    assert read(daily(temperature_2m_mean=[3, 1]))[1] == [3, 3, 3, 1, 1, 1]
    assert read(daily(temperature=[3, 1]), value_field="temperature")[1] == [3, 3, 3, 1, 1, 1]


def test_a_day_and_a_night_give_a_high_and_a_low():
    halves = [
        {"datetime": MIDNIGHT + 3600 * hour, "is_daytime": hour != 18, "temperature": value}
        for hour, value in ((6, 4), (18, -6), (30, 2))
    ]
    assert read(halves) == ([15, 30, 39], [4, -6, 2])


def test_the_hours_within_days_are_preferred_to_the_days():
    day = {"date": DATES[0], "day": {"maxtemp_c": 9, "mintemp_c": 1}, "hour": hourly([2, 3])}
    assert read({"forecastday": [day]}) == ([0, 1], [2, 3])
