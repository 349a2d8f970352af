import json
import math
import warnings

import numpy as np
import pytest

from netlqr_ros import Controller, InputError
from netlqr_ros.cli.main import main
from netlqr_ros.room.spec import DY

from boiler_room import setup_of
from rooms import DAY, MONDAY
from support import read_history, read_summary, write_file

ROOMS = {"den": {"power": [0, 2000], "neighbours": ["hall"]}, "hall": {"power": [0, 0]}}


@pytest.mark.slow
def test_a_room_plans_on_what_its_unheated_neighbour_measures():
    """The hall's door is opened at random, and the den feels that."""
    errors = []
    for told in (True, False):
        controller, random = Controller(setup_of(rooms=ROOMS)), np.random.default_rng(1)
        den, wall, hall, rows = 21.0, 21.0, 15.0, []
        for k in range(96 * 7):
            hall += (15 - hall) / 8 + 5 * random.standard_normal() * (random.random() < 0.15)
            readings = {"den": den, "hall": hall if told else 15 + 0.01 * (k % 2)}
            watts = controller.step(MONDAY + 900 * k, readings, 0.0)
            assert watts["hall"] == 0
            flow = watts["den"] - 20 * den + 60 * (hall - den) + 200 * (wall - den)
            den, wall = den + flow / 900, wall + (den - wall) / 30
            rows.append(den)
        errors.append(np.std(rows[-3 * 96 :]))
    assert errors[0] < 0.85 * errors[1]


def test_it_shares_its_changes_and_names_a_sensor_that_fails_or_stands_still():
    controller = Controller(setup_of(rooms=ROOMS))
    hall = controller._agents[1]
    for k, y in enumerate([4.0, 4.5]):
        controller.step(MONDAY + 900 * k, {"hall": y})
    assert hall._lags.x[[0, DY]].tolist() == [0, 0.5]
    assert "hall" not in controller.warnings
    for k in range(2, 200):
        controller.step(MONDAY + 900 * k, {"hall": 4.5})
    assert "has not moved for two days" in controller.warnings["hall"]
    controller.step(MONDAY + 3 * DAY, {"hall": math.nan})
    assert "NaN" in controller.faults["hall"]
    with pytest.raises(InputError, match="no heater"):
        controller.set_setpoint("hall", 20)


def test_it_warns_under_a_minimum_that_the_file_gives():
    controller = Controller(setup_of(rooms=ROOMS | {"hall": {"power": [0, 0], "minimum": 5}}))
    controller.step(MONDAY, {"hall": 4.0})
    assert "under its minimum of 5" in controller.warnings["hall"]


def test_a_room_may_lose_its_heater_or_get_one(tmp_path):
    swapped = {"den": ROOMS["den"] | {"power": [0, 0]}, "hall": {"power": [0, 900]}}
    for rooms, heated in ((ROOMS, "den"), (swapped, "hall"), (ROOMS, "den")):
        controller = Controller(setup_of(rooms=rooms))
        if (tmp_path / "state").exists():
            controller.load(tmp_path)
        for k in range(40):
            watts = controller.step(MONDAY + 900 * k, dict.fromkeys(rooms, 17 + k / 10))
            assert 0 <= watts[heated] == sum(watts.values())
            assert k != 5 or watts[heated] > 0
        controller.save(tmp_path)


@pytest.mark.slow
def test_every_command_takes_it_and_leaves_it_out_of_the_errors(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plant = {"type": "thermal", "days": 1, "emitter": "radiator"}
    file = str(write_file(tmp_path, rooms=ROOMS, plant=plant, power_limit=1900))
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        for words in (
            ["check", file],
            ["learn", file, "--out", "run"],
            ["report", "run", "--out", "run.html"],
        ):
            assert main(words) == 0
        said = capsys.readouterr().out
        assert main(["compare", file, "--json"]) == 0
    page = (tmp_path / "run.html").read_text("utf-8")
    assert "has no heater" in page and "never had a reading" not in page
    rows = read_history(tmp_path / "run/history")["hall"]
    assert np.isnan(rows.error).all() and not rows.power.any() and 0 < rows.temperature[-1] < 18
    den = read_summary(tmp_path / "run")["rooms"]["den"]["rms_error_k"]
    assert f"1 simulated heated room had an RMS error of {den:#.3g} K" in said
    learned = json.loads(capsys.readouterr().out)["controllers"]["learned"]
    assert learned["total"]["rms_error_k"] == pytest.approx(learned["rooms"]["den"]["rms_error_k"])
