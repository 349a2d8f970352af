"""The search for another reading, with a judge that learns a room only from the known day."""

import numpy as np
import pytest
import yaml

from netlqr_ros.logs import retry
from netlqr_ros.logs.read import Refusal
from netlqr_ros.logs.retry import Retry, Verdict

from known_day import AT, BERLIN, HEADER, ISO, UTC, N, P, T, table

ROOMS = {"kitchen": (0, 2000), "hall": (0, 2000)}
LATE = np.roll(P, 1)


def judge(log):
    errors = {}
    for i, room in enumerate(log.rooms):
        y, u = log.temperature[: N - 1, i], log.power[: N - 1, i]
        if len(y) == N - 1 and np.allclose(y, T[:-1]) and np.allclose(u, P[:-1]):
            errors[room] = 0.1
    return Verdict(
        dict.fromkeys(errors, True),
        errors,
        {room: False for room in log.rooms if room not in errors},
    )


def advice(load, files, limits=None, zone=UTC):
    search = Retry(lambda section: load(files, limits, zone, section=section), judge)
    try:
        log = load(files, limits, zone)
    except Refusal as refusal:
        return search.after_refusal(refusal)
    return search.after_decline(log.survey, judge(log))


def section(text):
    assert "was tried, and learns" in text
    return yaml.safe_load(text[text.index("\nlog:") :])["log"]


def test_a_reading_is_kept_only_for_the_rooms_that_it_helps(load):
    text = table("time,kitchen,kitchen W,hall,hall W", ISO, T, LATE, T, P[::-1])
    assert section(advice(load, text, ROOMS)) == {"rooms": {"kitchen": {"power": {"stamp": "end"}}}}


def test_doubts_that_hide_each_other_are_settled_in_one_section(load):
    found = section(advice(load, table("t,Ti,Ph", np.arange(N) / 4, T, P / 1000)))
    assert (found["time_unit"], found["rooms"]) == ("h", {"kitchen": {"power": {"unit": "kW"}}})


def test_the_next_column_is_tried(load):
    found = section(advice(load, table("time,AI1,AI2,kitchen W", ISO, T + 2, T, P)))
    assert found == {"rooms": {"kitchen": {"temperature": {"column": "AI2"}}}}


def test_a_file_in_utc_beside_one_in_local_time(load):
    local = [f"{at.astimezone(BERLIN):%Y-%m-%d %H:%M}" for at in AT]
    files = {"a.csv": table("time,kitchen", local, T), "b.csv": table("time,kitchen W", ISO, P)}
    assert section(advice(load, files, zone=BERLIN)) == {"files": {"b.csv": {"timezone": "UTC"}}}


@pytest.mark.parametrize(("power", "patience"), [(P[::-1], 60), (LATE, -1)])
def test_nothing_is_promised_if_no_reading_works_in_time(load, monkeypatch, power, patience):
    monkeypatch.setattr(retry, "PATIENCE", patience)
    assert advice(load, table(HEADER, ISO, T, power)) == ""


@pytest.mark.parametrize(
    ("in_full", "error", "gains"), [(True, 0.5, ["a"]), (True, 0.95, []), (False, 0.5, [])]
)
def test_a_moved_power_must_give_a_gain_and_a_smaller_error(in_full, error, gains):
    declined = Verdict({}, {"a": 1.0}, {"a": False})
    assert Verdict({"a": in_full}, {"a": error}, {}).gains(declined, moved=True) == gains
