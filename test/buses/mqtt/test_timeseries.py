"""Day-ahead prices and forecasts, in the shapes that their services give them."""

import json
import math
import time
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from netlqr_ros.buses.jobs import Level
from netlqr_ros.buses.mqtt.series_point import MqttSeries
from netlqr_ros.buses.mqtt.timeseries import read_series
from netlqr_ros.buses.session import PointError

from servers import Rig, load, until

T = 1_767_225_600
"""2026-01-01 00:00 UTC, which is 01:00 in Berlin."""
A, B, C = (f"2026-01-01T0{hour}:00:00+01:00" for hour in (1, 2, 3))
UTC = ("2026-01-01T00:00:00Z", "2026-01-01T01:00:00Z")
LOCAL = ("2026-01-01T01:00", "2026-01-01T02:00")
VALUES = (0.25, -0.5)


def each(times, record):
    return [record(t, v) for t, v in zip(times, VALUES, strict=True)]


def read(message, role="prices", **settings):
    point = MqttSeries(host="broker", topic="t", **settings)
    return read_series(json.dumps(message).encode(), point, role, ZoneInfo("Europe/Berlin"))


PRICES = {
    "Nord Pool in Home Assistant": {
        "today": [0.25],
        "raw_today": [{"start": A, "end": B, "value": 0.25}],
        "raw_tomorrow": [{"start": B, "end": C, "value": -0.5}],
    },
    "Tibber": {
        "data": {
            "viewer": {
                "homes": [
                    {
                        "priceInfo": {
                            "today": each(
                                (A, B), lambda t, v: {"energy": 9, "total": v, "startsAt": t}
                            ),
                            "tomorrow": [],
                        }
                    }
                ]
            }
        }
    },
    "aWATTar": {
        "data": each(
            (T, T + 3600),
            lambda t, v: {
                "start_timestamp": 1000 * t,
                "end_timestamp": 1000 * t + 3600_000,
                "marketprice": v,
                "unit": "Eur/MWh",
            },
        )
    },
    "Octopus": {
        "results": each(
            UTC, lambda t, v: {"value_exc_vat": 9, "value_inc_vat": v, "valid_from": t}
        )[::-1]
    },
    "elprisetjustnu": each(
        (A, B), lambda t, v: {"SEK_per_kWh": v, "EUR_per_kWh": v / 11, "time_start": t}
    ),
    "Energi Data Service": {
        "records": each(
            UTC, lambda t, v: {"HourUTC": t[:-1], "PriceArea": "DK1", "SpotPriceDKK": v}
        )
    },
    "Energy-Charts": {"unix_seconds": [T, T + 3600], "price": VALUES, "unit": "EUR/MWh"},
    "evcc": each((A, B), lambda t, v: {"start": t, "end": C, "value": v}),
    "pairs": each((T, T + 3600), lambda t, v: [t, v]),
    "a mapping from local times": dict(zip(LOCAL, VALUES, strict=True)),
    "texts with commas": each(LOCAL, lambda t, v: {"time": t, "price": str(v).replace(".", ",")}),
}
FORECASTS = {
    "Open-Meteo": {
        "utc_offset_seconds": 0,
        "hourly": {"time": [t[:-4] for t in UTC], "rain": [3, 3], "temperature_2m": VALUES},
    },
    "MET Norway": {
        "properties": {
            "timeseries": each(
                UTC,
                lambda t, v: {
                    "time": t,
                    "data": {"instant": {"details": {"air_temperature": v, "wind_speed": 4}}},
                },
            )
        }
    },
    "OpenWeather": {
        "list": each((T, T + 3600), lambda t, v: {"dt": t, "main": {"temp": v, "temp_min": -9}})
    },
    "Home Assistant": {
        "forecast": each(UTC, lambda t, v: {"datetime": t, "temperature": v, "templow": -9})
    },
}


@pytest.mark.parametrize("service", PRICES)
def test_prices_need_no_settings(service):
    assert read(PRICES[service]) == ([T, T + 3600], [*VALUES])


@pytest.mark.parametrize("service", FORECASTS)
def test_forecasts_need_no_settings(service):
    assert read(FORECASTS[service], "forecast") == ([T, T + 3600], [*VALUES])


def test_a_null_is_a_missing_price():
    assert math.isnan(read([{"start": A, "price": None}, {"start": B, "price": 1}]).values[0])


def test_unusual_keys_are_listed_and_can_be_given():
    message = each((A, B), lambda t, v: {"ab": t, "kosten": v})
    with pytest.raises(PointError, match=r"time_field and value_field.*ab.*kosten"):
        read(message)
    assert read(message, time_field="ab", value_field="kosten").values == [*VALUES]


def test_two_series_for_the_same_hours_are_not_mixed():
    message = {"buy": [[T, 3], [T + 3600, 4]], "sell": [[T, 1], [T + 3600, 2]]}
    with pytest.raises(PointError, match='Choose one with "field"'):
        read(message)
    assert read(message, field="buy").values == [3, 4]


def test_two_areas_in_one_list_are_not_mixed():
    message = [{"start": A, "area": area, "price": v} for area, v in (("DK1", 1), ("DK2", 2))]
    with pytest.raises(PointError, match="two values for one time"):
        read(message)


def test_the_hour_that_the_clocks_repeat_keeps_both_prices():
    times = [f"2026-10-25T0{hour}:00" for hour in (1, 2, 2, 3)]
    series = read([{"time": t, "price": k + 1} for k, t in enumerate(times)])
    assert series.values == [1, 2, 3, 4]
    assert series.times[-1] - series.times[0] == 3 * 3600


keys = st.sampled_from(["start", "price", "time", "value", A, ""])
leaves = st.sampled_from([None, True, A, B, T, -1, 1e308, "x", "1e999"])


@given(st.recursive(leaves, lambda inner: st.lists(inner) | st.dictionaries(keys, inner)))
def test_any_json_gives_a_series_in_order_or_a_reason(message):
    try:
        series = read(message)
    except PointError as error:
        assert "message" in str(error)
    else:
        assert series.times == sorted(set(series.times))
        assert any(map(math.isfinite, series.values))


def test_a_retained_series_counts_and_one_that_has_run_out_is_a_warning(broker, tmp_path):
    now = round(time.time())
    broker.publish("prices", json.dumps([[now - 90_000, 1], [now - 86_400, 2]]), retain=True)
    broker.publish("weather", json.dumps([[now, 50], [now + 7200, 32]]), retain=True)
    points = {"prices": broker.point("prices"), "forecast": broker.point("weather", unit="F")}
    settings = {"format": 1, "period": 60, "rooms": {"a": {"power": [0, 1]}}} | points
    bridge = Rig(load(tmp_path, json.dumps(settings)))
    try:
        assert until(lambda: bridge.heard["forecast"])[0].values == pytest.approx([10, 0])
        until(lambda: bridge.says("old"))
        assert max(each.level for each in bridge.health()) == Level.WARN
        broker.publish("prices", json.dumps([[now, 3], [now + 3600, 4]]))
        until(lambda: max(each.level for each in bridge.health()) == Level.OK)
        assert bridge.heard["prices"][-1].values == [3, 4]
    finally:
        bridge.stop(0.5)
