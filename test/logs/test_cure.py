"""Nothing is guessed in silence, and the section that a refusal prints is its cure."""

import numpy as np
import pytest

from netlqr_ros.building.load import open_building
from netlqr_ros.errors import InputError
from netlqr_ros.logs.settings import ColumnLog, RoomLog
from netlqr_ros.settings.declare import SettingError

from known_day import AT, HEADER, ISO, N, P, T, check, table

UNIX = np.array([int(at.timestamp()) for at in AT])
POWER = {"kitchen power.csv": table("time,value", ISO, P)}
REFUSED = {
    "kilowatts": (table(HEADER, ISO, T, P / 1000), "reaches only 1.99"),
    "joules": (table(HEADER, ISO, T, P * 900), "reaches 1.791e"),
    "percent": (table(HEADER, ISO, T, P / 20), "reaches only 99.5"),
    "energy": (table("time,kitchen,kitchen energy", ISO, T, P / 4), "energy with no unit"),
    "run time": (table("time,kitchen,kitchen runtime", ISO, T, P * 0.45), "run time with no unit"),
    "no names": (table("time,AI7,AO3", ISO, T, P / 1000), "No column of the logs belongs"),
    "no start": (table(HEADER, UNIX - UNIX[0], T, P), "neither a date nor"),
    **{
        f"elapsed {unit}": (table("t,kitchen,kitchen W", (UNIX - UNIX[0]) / s, T, P), '"time_unit"')
        for unit, s in {"ms": 1e-3, "min": 60, "h": 3600, "d": 86_400}.items()
    },
    "a stopwatch": (table(HEADER, [str(at - AT[0]) for at in AT], T, P), "neither a date nor"),
    "a time after its temperature": (table("T,t [h],P", T, np.arange(N) / 4, P), "In h, the log"),
    "stages": (
        table(
            "time,cool_runtime_stg1,heat_runtime_stg1,aux_runtime,temp_in",
            ISO,
            0 * P,
            P * 0.0075,
            0 * P,
            T,
        ),
        '"heat_runtime_stg1" is a run time',
    ),
    "two columns": (
        table("time,kitchen east temp,kitchen west temp,kitchen W", ISO, T, T + 1, P),
        "both look like",
    ),
    "two files that take turns": (
        {
            "kitchen temp a.csv": table("time,value", UNIX, T),
            "kitchen temp b.csv": table("time,value", UNIX + 400, T + 1),
        }
        | POWER,
        "both look like",
    ),
    "two devices in one column": (
        {
            "kitchen.csv": table(
                "time,device id,temperature",
                np.column_stack([UNIX, UNIX + 400]).ravel(),
                [17, 18] * N,
                np.column_stack([T, T + 1]).ravel(),
            )
        }
        | POWER,
        "both look like",
    ),
}


def pasted(message, folder):
    """Return the settings that result from pasting the end of a message into a building file."""
    section = message[message.index("\nlog:\n") :].replace("08:00", "00:00")
    path = folder / "pasted.yaml"
    path.write_text("format: 1\nrooms: {kitchen: {power: [0, 2000]}}" + section, encoding="utf-8")
    with open_building(path) as building:
        return building.log


@pytest.mark.parametrize("case", REFUSED)
def test_a_refusal_lists_the_columns_and_its_section_reads_the_log(load, tmp_path, case):
    files, cause = REFUSED[case]
    with pytest.raises(InputError, match=f"(?s){cause}.*The columns.*csv: ") as refusal:
        load(files)
    check(load(files, section=pasted(str(refusal.value), tmp_path)))


def test_the_section_keeps_what_was_set_and_settles_every_doubt_at_once(load, tmp_path):
    text = table("time,X,kitchen power,kitchen co2", ISO, T + 25, P / 1000, P)
    room = RoomLog(temperature=ColumnLog(column="X"))
    with pytest.raises(InputError, match=r'(?s)"X".*"kitchen power".*co2.*not used') as refusal:
        load(text, rooms={"kitchen": room}, ignore=("old*",))
    section = pasted(str(refusal.value), tmp_path)
    assert section.ignore == ("old*",)
    assert section.rooms["kitchen"].temperature.column == "X"
    assert np.allclose(load(text, section=section).power[:, 0], P)


@pytest.mark.parametrize(
    ("header", "values", "limit", "cause"),
    [
        ("kitchen power", P / 10, 200_000, "reaches only 199"),
        ("kitchen heater", np.where(P > 900, 900, 0), 12_000, "reaches only 900"),
        ("kitchen heater [A]", P / 2, 2000, "a unit that is no power"),
    ],
)
def test_a_number_that_cannot_be_watts_is_not_read_as_watts(load, header, values, limit, cause):
    with pytest.raises(InputError, match=cause):
        load(table(f"time,kitchen,{header}", ISO, T, values), {"kitchen": (0, limit)})


def test_a_column_of_few_whole_numbers_splits_no_series(load):
    signal = -60 - np.arange(N) % 4
    check(load({"kitchen.csv": table("time,temp,power,signal", ISO, T, P, signal)}))


def test_a_letter_beside_an_unknown_word_is_no_temperature(load):
    log = load({"kitchen_XY-T.csv": table("time,value", ISO, T)} | POWER)
    assert np.isnan(log.temperature).all()
    assert "file: kitchen_XY-T.csv" in log.survey.cure({})


def test_a_start_does_not_make_seconds_of_hours(load):
    with pytest.raises(InputError, match=r'(?s)"t" states no unit.*time_unit: h'):
        load(table("t,kitchen,kitchen W", np.arange(N) / 4, T, P), start="2024-01-15")


def test_weeks_of_milliseconds_are_no_unix_time(load):
    text = table("millis,kitchen,kitchen W", np.arange(N) * 14_400_000, T, P)
    log = load(text, period=14_400, start="2024-01-15")
    assert np.array_equal(log.times, UNIX[0] + 14_400 * np.arange(N))


def test_a_time_unit_for_dates_is_refused(load):
    with pytest.raises(SettingError, match="time_unit is for times that count"):
        load(table(HEADER, ISO, T, P), time_unit="h")


def test_cooling_and_fans_are_never_proposed_as_heat(load):
    seldom = 60 * np.eye(N)[3]
    header = "time,kitchen,ahu_cool_runtime,ahu_fan_runtime,ahu_aux_runtime,ahu_heat_runtime"
    log = load(table(header, ISO, T, P / 4, P / 3, seldom, P * 0.45))
    assert "column: ahu_heat_runtime" in log.survey.cure({})


def test_a_power_that_only_rises_is_a_meter(load):
    with pytest.raises(InputError, match=r"(?s)an energy with no unit.*unit: Wh"):
        load(table("time,kitchen,kitchen heat", ISO, T, np.cumsum(P / 4)))


def test_elapsed_hours_with_exponents_and_a_first_row_without_a_time(load):
    text = table("t,Ti,Ph\n,20.5,0", [f"{k / 4:E}" for k in range(N)], T, P)
    check(load(text, start="2024-01-15", time_unit="h"))
