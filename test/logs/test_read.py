"""Exports of one known day, in many forms, must all give that day."""

import dataclasses
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given
from hypothesis import settings as hypothesis_settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from netlqr_ros.errors import InputError
from netlqr_ros.logs import read, sources
from netlqr_ros.logs.settings import ColumnLog, LogSettings, RoomLog
from netlqr_ros.settings.declare import SettingError

from known_day import AT, BERLIN, HEADER, ISO, OUT, START, UTC, N, P, T, check, gaps, noted, table

PLAIN = table(HEADER, ISO, T, P)


def test_rooms_keep_their_order_and_a_missing_one_is_nan(load):
    limits = {"hall": (0, 1), "kitchen": (0, 2000)}
    log = load(table(HEADER + ",outside,kitchen_co2", ISO, T, P, OUT, P), limits)
    assert log.rooms == ("hall", "kitchen")
    check(log, 1)
    assert_allclose(log.outdoor, OUT)
    assert np.isnan(log.temperature[:, 0]).all() and np.isnan(log.power[:, 0]).all()
    assert noted(log, 'no usable temperature for "hall"') and noted(log, 'used: "kitchen_co2"')
    with pytest.raises(dataclasses.FrozenInstanceError):
        log.rooms = ()


LINES = PLAIN.splitlines()
FORMS = {
    "semicolons": PLAIN.replace(",", ";").replace(".", ","),
    "tabs": PLAIN.replace(",", "\t"),
    "bars": PLAIN.replace(",", " | "),
    "spaces": PLAIN.replace(",", " "),
    "aligned": PLAIN.replace(",", "    "),
    "old mac": PLAIN.replace("\n", "\r"),
    "utf-16": PLAIN.encode("utf-16"),
    "utf-16 unmarked": PLAIN.encode("utf-16-be"),
    "hint": "sep=;\r\n" + PLAIN.replace(",", ";").replace("\n", ";\r\n"),
    "titles": "Trend report\nExported,2024-02-01 10:00\n2024-02-01,,\n\n" + PLAIN,
    "footer": PLAIN + "\nAverage,20.1,900\nEnd of report\n",
    "empty rows": PLAIN.replace("\n", "\n,,\n\n"),
    "unit row": table("time,kitchen,kitchen\n,°F,kW", ISO, T * 1.8 + 32, P / 1000),
    "two headers": table(",Kitchen,\nTime,Temperature,Power", ISO, T, P),
    "newest first": "\n".join(LINES[:1] + LINES[:0:-1]),
    "shuffled": "\n".join([LINES[0], *np.random.default_rng(1).permutation(LINES[1:])]),
    "twice": PLAIN + PLAIN,
    "index": table("," + HEADER, range(N), ISO, T, P),
    "time last": table("kitchen,kitchen.power,when", T, P, ISO),
    "date and time": table("Date,Time,kitchen,kitchen W", [t.replace(" ", ",") for t in ISO], T, P),
    "a time each": table("t1,kitchen temp,t2,kitchen power", ISO, T, ISO[::-1], P[::-1]),
    "date in parts": table(
        "year,month,day,hour,minute,kitchen,kitchen_u",
        [f"2024,1,15,{at.hour},{at.minute}" for at in AT],
        T,
        P,
    ),
    "range of the export": table("_start,_time,kitchen,Kitchen K W", ISO[:1] * N, ISO, T, P / 1e3),
    "misleading name": {"heating.csv": table("time,kitchen,kitchen_power", ISO, T, P)},
    "numbered rows": {
        "kitchen 2024-01-15.csv": table(
            '#,"Time, GMT+01:00","Temp (S/N: 12)",Power',
            range(N),
            [at.replace(tzinfo=None) + timedelta(hours=1) for at in AT],
            T,
            P,
        )
    },
    "text first": table(
        "entity_id,state,last_changed",
        ["person.a"] * 4 * N + ["kitchen"] * N + ["kitchen_power"] * N,
        ["outside"] * 4 * N + [*T, *P],
        ISO * 6,
    ),
    "kelvin": table(HEADER, ISO, T + 273.15, P),
    "fahrenheit": table(HEADER, ISO, T * 1.8 + 32, P),
    "units in cells": table(HEADER, ISO, [f"{t} °C" for t in T], [f"{p / 1e3}kW" for p in P]),
    "thousands": table(HEADER, ISO, T, [f'"{p:,.0f}"' for p in P]),
    "percent": table("time,kitchen,kitchen valve [%]", ISO, T, P / 20),
    "amounts": table("time,kitchen,kitchen energy (Wh)", ISO, T, P / 4),
    "heat and cool": table(
        "time,kitchen,kitchen heating,kitchen cooling", ISO, T, P + 200, P * 0 + 200
    ),
    "tidy": table(
        "time,room,temperature,power",
        ISO * 2,
        ["kitchen"] * N + ["attic"] * N,
        [*T, *T + 3],
        [*P, *P / 2],
    ),
    "long": table(
        "time,zone,variable,value,unit",
        ISO * 2,
        ["Kitchen"] * 2 * N,
        ["temp"] * N + ["heat"] * N,
        [*T, *P / 1e3],
        ["C"] * N + ["kW"] * N,
    ),
    "home assistant": table(
        "entity_id,state,last_changed",
        [f"sensor.kitchen_{q}" for q in ("humidity", "temperature", "power") for _ in AT],
        [*T + 20, *T, *P],
        [f"{at:%Y-%m-%dT%H:%M:%S}.000Z" for at in AT] * 3,
    ),
    "a file each": {
        "Kitchen Temp.csv": table("time,value", ISO, T),
        "kitchen_power.csv": table("", ISO, P),
    },
    "a file a quantity": {
        "temperatures.csv": table("time,kitchen", ISO, T),
        "power_kW.csv": table("time,kitchen", ISO, P / 1e3),
    },
    "a file a room": {
        "kitchen_2024.csv": table("time,temp,power,setpoint,hall temp", ISO, T, P, T * 0, T + 1)
    },
    "periods": {
        "b.csv": "\n".join(LINES[:1] + LINES[40:]),
        "a.csv": "\n".join(LINES[:50]).replace("_temperature", " T"),
    },
    "trend": {
        "1.csv": table(
            "Point:,Site/Kitchen/ZN-T\n\nTimestamp,Trend Flags,Status,Value (°F)",
            [f"{at:%d-%b-%y %I:%M:%S %p} UTC" for at in AT],
            ["{ }"] * N,
            ["{ok}"] * N,
            T * 1.8 + 32,
        ),
        "2.csv": table("Point:,Site/Kitchen/HTG-VLV\nUnits:,%\nTimestamp,Value", ISO, P / 20),
    },
}


@pytest.mark.parametrize("form", FORMS)
def test_forms(load, form):
    check(load(FORMS[form]))


@pytest.mark.parametrize(
    "spell",
    [
        *(
            lambda at, form=form: at.strftime(form)
            for form in (
                "%d.%m.%Y %H:%M", "%m/%d/%Y %I:%M %p", "%Y/%m/%d %H:%M:%S.%f", "%Y%m%dT%H%M%SZ",
                "%Y%m%d%H%M", '"%a, %d %b %Y %H:%M:%S GMT"', '"%B %dth, %Y at %I:%M%p"',
                "%a %b %d %H:%M:%S %Y", "%d. Januar %Y %H:%M Uhr", "%d.%m.%Y %H.%M.%S",
                "%H:%M %d/%m/%Y", "%Y年%m月%d日 %H:%M",
            )
        ),
        lambda at: at.astimezone(ZoneInfo("Asia/Kolkata")).isoformat(),
        lambda at: f"{at.astimezone(ZoneInfo('America/New_York')):%Y-%m-%d %H:%M %Z}",
        lambda at: f"{at:%Y-%m-%d %H:%M}".removesuffix(" 00:00"),
        lambda at: int(at.timestamp()),
        lambda at: at.timestamp() * 1000,
        lambda at: f"{at.timestamp() / 86400 + 25569:.8f}",
    ],
)  # fmt: skip
def test_spellings_of_time(load, spell):
    check(load(table(HEADER, map(spell, AT), T, P)))


@pytest.mark.parametrize(
    ("room", "encoding"), [("Küche 2", "cp1252"), ("Küche 2", "cp850"), ("Кухня", "cp1251")]
)
def test_code_page_is_the_one_that_spells_the_rooms(load, room, encoding):
    text = table(f"Zeit,{room} [°C],{room} [W]", ISO, T, P).encode(encoding)
    log = load(text, {room: (0, 2000)})
    check(log)
    assert noted(log, encoding)


SEMI = table("time;kitchen;kitchen power [W]", ISO, [21] * N, ["1.500"] * N, separator=";")
ONE_DAY = table(HEADER, [f"{at:01/02/2024 %H:%M}" for at in AT], T, P)
DOUBTS = [
    (ONE_DAY, r'a.csv:2: "01/02/2024 00:00".*date_order', {"date_order": "dmy"}),
    (SEMI, r'a.csv:2: "1.500".*1.5 or 1500.*decimal', {"decimal": "comma"}),
    (table(HEADER, ISO, T, P / 1000), r'kitchen_power.*"unit"', {"power_unit": "kW"}),
    (table(HEADER, ISO, T + 25, P), r'kitchen_temp.*"unit"', {"temperature_unit": "F"}),
    (table(HEADER, range(0, 900 * N, 900), T, P), 'a.csv:2: "0".*start', {"start": "2024-01-15"}),
    (table("time,kitchen valve", ISO, P / 30), "reaches 66.*full_scale", {"full_scale": 255}),
    (table("time,kitchen Wh", ISO, [5] * N), "running total.*energy", {"energy": "interval"}),
    (table(HEADER, [t + " CST" for t in ISO], T, P), "CST.*timezone", {"timezone": "US/Central"}),
    (
        table("time,kitchen north temp,kitchen south temp", ISO, T, T + 1),
        'south.*north.*"column"',
        {"rooms": {"kitchen": RoomLog(temperature=ColumnLog(column="*north*"))}},
    ),
    (
        table("time,kitchen temp,outdoor", ISO, T * 1.8 + 32, OUT + 30),
        'outdoor.*"unit".*log: outdoor',
        {"outdoor": ColumnLog(unit="F")},
    ),
    (
        table("time,AI7", ISO, T),
        "(?s)No column.*AI7",
        {"rooms": {"kitchen": RoomLog(names=("AI7",))}},
    ),
]


@pytest.mark.parametrize(("files", "message", "remedy"), DOUBTS, ids=range(len(DOUBTS)))
def test_a_doubt_is_refused_until_its_setting_is_given(load, files, message, remedy):
    with pytest.raises(InputError, match=message):
        load(files)
    log = load(files, **remedy)
    assert np.isfinite(log.temperature).any() or np.isfinite(log.power).any()


def test_settings_give_the_values_that_they_promise(load):
    assert load(ONE_DAY, date_order="mdy").times[0] == datetime(2024, 1, 2, tzinfo=UTC).timestamp()
    assert load(SEMI, decimal="comma").power[0, 0] == 1500
    assert load(SEMI, decimal="point").power[0, 0] == 1.5
    room = RoomLog(
        temperature=ColumnLog(column="A [x]"), power=ColumnLog(column="B", full_scale=255)
    )
    check(load(table("time,A [x],B,kitchen", ISO, T, P * 0.1275, T + 2), rooms={"kitchen": room}))
    assert load(PLAIN, timezone="+01:00").times[0] == START.timestamp() - 3600
    assert np.isnan(load(PLAIN, ignore=("*_power",)).power).all()
    assert_allclose(load(PLAIN, stamp="end").power[:-1, 0], P[1:])


def test_other_days_settle_the_order_of_a_date(load):
    log = load({"a.csv": ONE_DAY, "b.csv": ONE_DAY.replace("01/02", "02/02")})
    assert log.times[0] == datetime(2024, 2, 1, tzinfo=UTC).timestamp() and len(log.times) == 2 * N
    assert noted(log, "day first")


@pytest.mark.parametrize("day", [(3, 31), (10, 27)])
@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize("period", [900, 3600])
def test_daylight_saving(load, day, direction, period):
    unix = datetime(2024, *day, tzinfo=UTC).timestamp() + period * (np.arange(N) - 20)
    local = [f"{datetime.fromtimestamp(t, BERLIN):%Y-%m-%d %H:%M}" for t in unix]
    text = table(HEADER, *(column[::direction] for column in (local, T, P)))
    log = load(text, zone=BERLIN, period=period)
    assert_array_equal(log.times, unix)
    assert_allclose(log.temperature[:, 0], T)
    assert_allclose(log.power[:, 0], P)


def test_a_logger_that_ignores_daylight_saving(load):
    with pytest.raises(InputError, match=r"02:15:00.*does not exist.*timezone"):
        load(PLAIN.replace("01-15", "03-31"), zone=BERLIN)
    log = load(PLAIN.replace("01-15", "10-27"), zone=BERLIN)
    assert gaps(log.temperature) == list(range(8, 16)) and noted(log, "came twice")


def test_gaps_are_not_filled(load):
    log = load("\n".join(LINES[:11] + LINES[12:31] + LINES[41:]))
    assert gaps(log.temperature) == gaps(log.power) == [10, *range(30, 40)]


def test_bad_readings_are_gaps(load):
    t, p, status = list(T), list(P), ["ok"] * N
    t[3], t[9], t[20], t[30], p[5], p[7], status[50] = (
        85,
        0,
        "unavailable",
        "",
        -999,
        65535,
        "{down}",
    )
    log = load(table(HEADER + ",Status", ISO, t, p, status))
    assert gaps(log.temperature) == [3, 9, 20, 30, 50] and gaps(log.power) == [5, 7, 50]
    assert noted(log, "2 implausible values dropped, first 85")


def test_stuck_sensor(load):
    text = table(HEADER, ISO, np.where((np.arange(N) >= 20) & (np.arange(N) < 75), 23, T), P)
    assert gaps(load(text).temperature) == list(range(20, 75))
    assert gaps(load(text, stuck_after=86_400).temperature) == []


def test_power_is_the_mean_over_a_step(load):
    log = load(PLAIN, period=3600)
    assert_allclose(log.power[:, 0], P.reshape(-1, 4).mean(axis=1))
    assert_allclose(log.temperature[:, 0], T[::4])


def test_grid_meets_a_logger_that_is_off_the_quarter_hour(load):
    log = load(table(HEADER, [at.timestamp() + 420 for at in AT], T, P))
    assert log.times[0] == START.timestamp() + 420
    assert_allclose(log.power[:, 0], P)


def test_meter_with_a_reset(load):
    meter = 5000 + np.append(0, np.cumsum(P / 4000))[:-1]
    meter[60:] -= meter[60]
    log = load(table("time,kitchen,kitchen_energy_kWh", ISO, T, meter))
    assert gaps(log.power) == [59, N - 1]
    assert_allclose(np.delete(log.power[:, 0], [59, N - 1]), np.delete(P, [59, N - 1]), atol=1e-3)


def test_valve_of_a_room_that_only_cools(load):
    log = load(table("time,kitchen,kitchen valve %", ISO, T, P / 20), {"kitchen": (-2000, 0)})
    assert_allclose(log.power[:, 0], -P)


def test_on_change_sampling_against_the_full_record(load):
    seconds = np.arange(3 * 86_400)
    warmth = np.round(20 + np.sin(seconds / 9000), 1)
    switches = np.cumsum(np.random.default_rng(2).exponential(5000, 80)).astype(int)
    on = np.searchsorted(switches, seconds, "right") % 2
    rows = ["entity_id,state,last_changed"]
    for name, values, spell in (
        ("sensor.kitchen_temperature", warmth, str),
        ("switch.kitchen_heater", on, lambda value: "on" if value else "off"),
    ):
        for k in np.flatnonzero(np.diff(values, prepend=-1)):
            rows.append(f"{name},{spell(values[k])},{START + timedelta(seconds=int(k))}")
    log = load("\n".join(rows))
    steps = len(log.times) - 1
    assert steps > 280
    assert_allclose(log.temperature[:steps, 0], warmth[::900][:steps], atol=0.1001)
    assert_allclose(
        log.power[:steps, 0], 2000 * on.reshape(-1, 900).mean(axis=1)[:steps], atol=1e-3
    )


def test_uneven_sampling_keeps_an_outage(load):
    seconds = np.cumsum(np.random.default_rng(3).uniform(60, 600, 500)).round()
    seconds = seconds[(seconds < 45_000) | (seconds > 63_000)]
    noise = np.random.default_rng(4).uniform(0, 2000, len(seconds))
    log = load(table(HEADER, START.timestamp() + seconds, 20 + seconds / 1e5, noise))
    elapsed = log.times - START.timestamp()
    outage = (elapsed > 45_900) & (elapsed < 63_000)
    clear = (elapsed < 44_000) | (elapsed > 64_000)
    assert np.isnan(log.temperature[outage]).all() and np.isnan(log.power[outage]).all()
    assert_allclose(log.temperature[clear, 0], 20 + elapsed[clear] / 1e5)


def test_a_row_from_an_unset_clock_is_dropped(load):
    check(load(PLAIN + "1970-01-01 00:00:07,20,0\n"))


def test_folder(tmp_path):
    (tmp_path / "a.CSV").write_text(PLAIN)
    (tmp_path / "rooms.csv").write_text("room,area\nkitchen,12\n")
    (tmp_path / "._a.csv").write_bytes(b"PK\x03\x04")
    options = {"power_limits": {"kitchen": (0, 2000)}, "period": 900, "zone": UTC}
    log = read.read_logs([tmp_path, tmp_path / "a.CSV"], settings=LogSettings(), **options)
    check(log)
    assert noted(log, "rooms.csv: skipped")
    with pytest.raises(InputError, match=r"nothing\.csv: cannot be read"):
        read.read_logs([tmp_path / "nothing.csv"], settings=LogSettings(), **options)


REFUSALS = {
    "is empty": "",
    "no row with a time": HEADER,
    "workbook": b"PK\x03\x04....",
    ":2: has 5 cells": PLAIN.replace(".", ","),
    ":5: has a quotation mark": PLAIN.replace(ISO[3], '"' + ISO[3]),
    ":98: begins a table": PLAIN + table("time,kitchen_power,kitchen_temperature", ISO, P, T),
    "AM and PM": table(HEADER, [f"{at:%Y-%m-%d %I:%M}" for at in AT], T, P),
    "cannot be read as a time": PLAIN.replace("01-15 1", "02-31 1"),
    "1 MiB a line": "x" * 2**21,
}


@pytest.mark.parametrize("message", REFUSALS)
def test_refusals(load, message):
    with pytest.raises(InputError, match=message):
        load(REFUSALS[message])


def test_limits(load, monkeypatch):
    with pytest.raises(InputError, match="steps times rooms"):
        load(PLAIN, period=1e-3)
    monkeypatch.setattr(sources, "MAX_READINGS", 100)
    with pytest.raises(InputError, match="readings, which is the limit"):
        load(PLAIN)


def test_settings_that_name_nothing_are_refused(load):
    with pytest.raises(SettingError, match='Did you mean "kitchen"'):
        load(PLAIN, rooms={"kitchn": RoomLog()})
    with pytest.raises(InputError, match='no column "TT9"'):
        load(PLAIN, outdoor=ColumnLog(column="TT9"))


PIECES = [*'0159,;.:"\n -+eTZ%\0', "", "2024", "kitchen", "°F", "kWh", "on", "1e99", "room", "PM"]


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
@hypothesis_settings(max_examples=150, deadline=None, derandomize=True, database=None)
@given(
    st.sampled_from([text for text in FORMS.values() if isinstance(text, str)]),
    st.integers(30, 500),
    st.lists(
        st.tuples(st.integers(0, 300), st.integers(0, 6), st.sampled_from(PIECES)), max_size=5
    ),
)
def test_damage_gives_a_log_or_a_message(tmp_path_factory, text, length, edits):
    text = text[:length]
    for at, cut, piece in edits:
        text = text[:at] + piece + text[at + cut :]
    path = tmp_path_factory.getbasetemp() / "damaged.csv"
    path.write_bytes(text.encode())
    options = {"power_limits": {"kitchen": (0, 2000)}, "period": 900, "zone": BERLIN}
    try:
        log = read.read_logs([path], settings=LogSettings(), **options)
    except InputError as error:
        assert "damaged.csv" in str(error) or "logs" in str(error)
    else:
        assert log.temperature.shape == log.power.shape == (len(log.times), 1)
        assert not (np.abs(log.temperature) > 60).any() and not (np.abs(log.power) > 6000).any()
