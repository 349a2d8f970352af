"""Where a name has several meanings, the values decide."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from netlqr_ros.logs.settings import ColumnLog, RoomLog

from known_day import AT, BERLIN, HEADER, ISO, OUT, N, P, T, check, gaps, noted, table

HOURS = 50 + np.arange(N) / 4  # As a room's °F would be.


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("t,yTi,Ta,Ph", (HOURS, T, OUT, P)),
        ("T_e,T_i,P_h [kW]", (OUT, T, P / 1000)),
        ("Ti,Te,Ta,Qi", (T, (T + OUT) / 2, OUT, P)),
        ("Ti,Te,Ta,Qi", (T, OUT, (T + OUT) / 2, P)),
        ("Ta,To,Q", (T, OUT, P)),
        ("ambient,outside,heater", (T, OUT, P)),
        ("T,temperature,p,power", (OUT, T, 1013 + OUT, P)),
    ],
)
def test_indoors_and_outdoors(load, header, columns):
    log = load({"log.csv": table(f"date,{header}", ISO, *columns)})
    check(log)
    assert_allclose(log.outdoor, OUT)


def test_an_envelope_is_not_outdoors(load):
    log = load(table("date,Ti,Te,Ph", ISO, T, T - 2, P))
    check(log)
    assert np.isnan(log.outdoor).all() and noted(log, '"Te" is not used')


def test_a_counter_is_no_temperature(load):
    log = load(table("date,t,power", ISO, HOURS, P))
    assert np.isnan(log.temperature).all() and noted(log, '"t" is not used: its values rise')


def test_a_setting_tells_two_columns_apart_by_their_case(load):
    room = RoomLog(temperature=ColumnLog(column="T"))
    check(load(table("date,t,T,P", ISO, HOURS, T, P), rooms={"kitchen": room}))


@pytest.mark.parametrize("name", ["kitchen", "temp"])
def test_a_cold_room_is_still_a_room(load, name):
    log = load(table(f"time,{name},power", ISO, T - 15, P))
    assert_allclose(log.temperature[:, 0], T - 15)
    assert np.isnan(log.outdoor).all()


def test_a_room_that_the_building_lacks_is_not_outdoors(load):
    log = load({"a.csv": table(HEADER, ISO, T, P), "garage.csv": table("time,temp", ISO, OUT)})
    assert np.isnan(log.outdoor).all()


def test_a_rooms_name_over_watts_is_proposed_as_its_power(load):
    log = load({"a.csv": table("time,kitchen", ISO, T), "b.csv": table("time,kitchen", ISO, P)})
    assert_allclose(log.temperature[:, 0], T)
    assert "power: column: kitchen file: b.csv" in " ".join(log.survey.cure({}).split())


def test_open_meteo_keeps_the_offset_in_its_title(load):
    title = "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation\n"
    title += "52.52,13.42,38.0,0,GMT,GMT\n\ntime,temperature_2m (°C),apparent_temperature (°C)"
    weather = table(title, [f"{at:%Y-%m-%dT%H:%M}" for at in AT], OUT, OUT - 3)
    log = load({"a.csv": table(HEADER, AT, T, P), "b.csv": weather}, zone=BERLIN)
    assert_allclose(log.outdoor, OUT)


@pytest.mark.parametrize("column", [None, "heat_runtime_stg1"])
def test_other_stages_and_cooling_are_gaps_whatever_their_unit(load, column):
    aux, cool = np.eye(N)[[7, 30]]
    header = "time,temp_in,cool_runtime_stg1,emergency_heat_runtime,heat_runtime_stg1,fan_runtime"
    text = table(header, ISO, T, cool, 40 + np.cumsum(aux) - aux, P * 0.0075, P)
    log = load(text, rooms={"kitchen": RoomLog(power=ColumnLog(column=column, unit="min"))})
    assert gaps(log.power) == [7, 30]
    assert_allclose(np.delete(log.power[:, 0], [7, 30]), np.delete(P, [7, 30]), atol=1e-3)
