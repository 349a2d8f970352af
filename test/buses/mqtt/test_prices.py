"""Whole answers of price services: what is beside the prices, where each ends, and several days."""

import json
import math
import time
from datetime import datetime, timezone
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from netlqr_ros.buses.jobs import Level, reader_of
from netlqr_ros.buses.mqtt.series_point import MqttSeries
from netlqr_ros.buses.points.conversion import Conversion
from netlqr_ros.buses.points.roles import ROLES
from netlqr_ros.buses.points.wiring import Wire
from netlqr_ros.buses.session import Sample
from netlqr_ros.room.planning.forecasts import Series, checked_series

TODAY = time.time() // 3600 * 3600


def at(hours):
    return datetime.fromtimestamp(TODAY + 3600 * hours, timezone.utc).isoformat()


class Topic:
    """A point's reader, and the series that it has passed on."""

    def __init__(self, *messages, **settings):
        point, self.sent = MqttSeries(host="broker", topic="t", **settings), []
        wire = Wire(("prices",), Conversion(point, ROLES["prices"]), zone=ZoneInfo("Europe/Oslo"))
        self.reader = reader_of(wire, 60, lambda _, series: self.sent.append(series))
        for message in messages:
            self.reader.take(Sample(math.nan, payload=json.dumps(message).encode()))

    def prices(self, *hours, start=0):
        """Return what a room makes of the series from the one at `start` on. None is no price."""
        room = Series()
        for series in self.sent[start:]:
            room.update(*checked_series(*series))
        return [None if math.isnan(p) else p for p in room.at(TODAY + 3600 * np.array(hours))]


def nord_pool(day, areas=("SE3",)):
    entries = [
        {
            "deliveryStart": at(hour),
            "deliveryEnd": at(hour + 1),
            "entryPerArea": {area: hour + 100 * k for k, area in enumerate(areas)},
        }
        for hour in range(24 * day, 24 * day + 24)
    ]
    average = {area: {"average": 7, "min": 1, "max": 9} for area in areas}
    block = {"deliveryStart": at(24 * day), "deliveryEnd": at(24 * day + 8)}
    return {
        "multiAreaEntries": entries,
        "blockPriceAggregates": [block | {"averagePricePerArea": average}],
        "areaAverages": [{"areaCode": areas[0], "price": 7}],
    }


def rates(*rows, start="valid_from", end="valid_to"):
    """Return Octopus's answer, which has the newest first."""
    records = [{"value_inc_vat": v, start: at(a), end: b and at(b)} for a, b, v in rows]
    return {"count": len(rows), "next": None, "results": records[::-1]}


@pytest.mark.parametrize("homes", [lambda home: [home], lambda home: home])
def test_tibber_gives_all_of_its_prices_beside_the_current_one_and_daily_means(homes):
    days = [{"total": k + 1, "energy": 0.1, "startsAt": at(k / 4)} for k in range(192)]
    info = {"current": {"total": 2.5, "startsAt": at(0)}, "today": days[:96], "tomorrow": days[96:]}
    rating = {"daily": {"entries": [{"time": at(24 * k), "total": 7} for k in (-1, 0)]}}
    home = {"currentSubscription": {"priceInfo": info, "priceRating": rating}}
    (series,) = Topic({"data": {"viewer": {"homes": homes(home)}}}).sent
    assert series == ([TODAY + 900 * k for k in range(192)], list(range(1, 193)))


@pytest.mark.parametrize("days", [(0, 1), (1, 0), (1, *[0] * 9)])
def test_one_day_a_message_adds_up_even_for_a_room_that_hears_only_the_last(days):
    topic = Topic(*map(nord_pool, days))
    for start in (0, -1):
        assert topic.prices(2, 23.5, 24, 47.5, 48, start=start) == [2, 23, 24, 47, None]


def test_a_day_that_is_left_out_has_no_prices_and_a_correction_replaces():
    topic = Topic(nord_pool(0), nord_pool(2), rates((3, 3.5, 99)))
    assert topic.prices(2, 3, 3.5, 30, 48) == [2, 99, 3, None, 48]


def test_an_empty_answer_for_tomorrow_is_no_warning():
    topic = Topic({"SE3": [{"start": at(0), "end": at(24), "price": 5}]}, {"SE3": []})
    assert topic.reader.health()[0] == Level.OK
    assert Topic({"SE3": []}).reader.health() == (Level.WARN, "the message has no values")


def test_one_of_two_areas_must_be_chosen():
    message = nord_pool(0, ("SE3", "SE4"))
    assert 'SE4. Choose one with "value_field"' in Topic(message).reader.fault
    assert Topic(message, value_field="SE4").prices(1) == [101]


@pytest.mark.parametrize(
    ("start", "end"),
    [
        ("valid_from", "valid_to"),
        ("start", "end"),
        ("from", "till"),
        ("startsAt", "endsAt"),
        ("time_start", "time_end"),
        ("start_timestamp", "end_timestamp"),
        ("deliveryStart", "deliveryEnd"),
    ],
)
def test_an_end_leaves_a_gap_and_decides_how_long_the_last_price_holds(start, end):
    topic = Topic(rates((0, 0.5, 1), (4, 5, 2), (5, 24, 3), start=start, end=end))
    assert topic.prices(0.4, 0.5, 3.9, 4, 23.9, 24) == [1, None, None, 2, 3, None]


def test_an_end_at_the_last_second_leaves_no_gap():
    second = 1 / 3600
    assert Topic(rates((0, 1 - second, 1), (1, 2 - second, 2))).sent[0].values == [1, 2]


def test_a_price_with_a_null_end_holds_until_further_notice():
    standing = rates((-9000, -2000, 20), (-2000, None, 25))
    topic = Topic(standing)
    assert topic.prices(0, 5000) == [25, 25]
    assert topic.reader.health() == (Level.OK, "known until further notice")
    assert Topic([{"from": at(0), "to": "9999-12-31", "price": 25}]).prices(5000) == [25]
    assert Topic(standing, rates((2, 3, 9))).prices(1, 2, 3, 5000) == [25, 9, None, None]


def test_a_price_that_has_ended_is_a_warning():
    assert Topic(rates((-30, -0.01, 1))).reader.health()[0] == Level.WARN


def test_local_times_may_come_newest_first_across_the_repeated_hour():
    hours = enumerate((1, 2, 2, 3))
    (series,) = Topic([{"time": f"2026-10-25T0{h}:00", "price": k} for k, h in hours][::-1]).sent
    assert series.values == [0, 1, 2, 3] and set(np.diff(series.times)) == {3600}


def test_of_two_currencies_the_one_with_every_hour_is_taken():
    records = [
        {"TimeUTC": at(k)[:19], "DayAheadPriceDKK": dkk, "DayAheadPriceEUR": k + 1}
        for k, dkk in enumerate((7.5, None))
    ]
    assert Topic({"total": 2, "records": records[::-1]}).prices(0, 1) == [1, 2]
