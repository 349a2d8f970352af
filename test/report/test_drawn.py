"""A run's energy and bill count what was drawn, and not the heat."""

import math
import re

import numpy as np
import pytest
from report.pages import Page, edit

from netlqr_ros.building.load import load_room
from netlqr_ros.logs.history import PLAN_LOG
from netlqr_ros.offline.room.simulate import simulate
from netlqr_ros.room.activity import Activity
from netlqr_ros.storage.folder import RunFolder
from netlqr_ros.storage.history import History
from netlqr_ros.storage.reasons import ReasonLog
from netlqr_ros.storage.room_summary import write_room_summary
from netlqr_ros.studies.compare.subject import Subject
from netlqr_ros.studies.compare.trial import Trials

from rooms import HOUR, MONDAY
from support import history_row, read_summary, write_file

SOURCES = {"pump": {"running_power": 400, "cop": {-10: 2, 10: 4}}}
ROOMS = {
    "a": {"power": [0, 6000], "source": ["pump"]},
    "b": {
        "power": [0, 4000],
        "heaters": {"floor": {"type": "power", "source": ["pump"]}, "panel": {"type": "power"}},
    },
}
HOURS = [  # The outdoor °C, whether the pump runs, each room's W of heat, and the price.
    (0, False, 0, 1000, 1.0),  # b draws its panel's 1000 W.
    (0, True, 3000, 3000, 2.0),  # a draws 300 + 1000 W, and b 100 + 500 + 1500 W.
    (math.nan, True, 3000, 0, 1.0),  # a draws 300 + 1500 W, and b 100 W.
    (0, False, 0, 0, 1.0),
]


@pytest.fixture
def run(tmp_path):
    """Four hours of a real building."""
    setup = load_room(write_file(tmp_path, period=3600, rooms=ROOMS, sources=SOURCES))
    folder = tmp_path / "run"
    write_room_summary(RunFolder(folder, "ros"), setup, {}, "stopped")
    for i, name in enumerate(ROOMS):
        log = ReasonLog(folder, name)
        for k, (outdoor, runs, *heat, price) in enumerate(HOURS):
            time = MONDAY + k * HOUR
            row = history_row(time, temperature=21, error=0, power=heat[i], outdoor=outdoor)
            History(folder / "history", name).append(row)
            plan = (time, 21, heat[i], price, math.inf, 21, 21, heat[i])
            History(folder / "plans", name, PLAN_LOG).append(plan)
            state = {"pump": "running" if runs else "off"}
            log.note(time, 21, "learn", Activity(heat[i], heat[i], "", "holding", state))
        log.close()
    return folder


def test_a_real_run_is_billed_by_its_histories_and_the_states_of_its_sources(run, tmp_path):
    page = Page(run, tmp_path / "page.html")
    assert re.search(r"used 6\.30? kWh for 10(\.0)? kWh of heat.* The bill is 9\.70? ", page.text)
    rows = [[float(cell) for cell in page.row(name)[-3:]] for name in ("a", "b", "pump")]
    assert rows == [[3.1, 1.8, 6], [3.2, 2.1, 4], [8, 2, 3]]
    assert "Drawn for all rooms together" in page.text


def test_with_no_log_of_a_source_it_runs_for_each_room_that_takes_heat(run, tmp_path):
    for path in (run / "reasons").glob("a.*"):
        path.unlink()
    assert float(Page(run, tmp_path / "page.html").row("a")[-3]) == 3.1


def test_sources_that_make_no_sense_leave_a_page_that_says_so(run, tmp_path):
    edit(run, settings=read_summary(run)["settings"] | {"sources": {"pump": {"cop": "high"}}})
    text = Page(run, tmp_path / "page.html").text
    assert "sources cannot be read" in text and "of heat" not in text


@pytest.mark.long
def test_the_summary_and_the_page_of_a_simulation_agree_with_the_plant(tmp_path):
    plant = {"type": "thermal", "days": 1, "winter": 12}
    more = {"sources": SOURCES, "plant": plant, "tariff": {"price": 2}}
    setup = load_room(write_file(tmp_path, period=900, rooms=ROOMS, **more))
    simulate(setup, tmp_path / "run", None, lambda *_: True)
    trials = Trials(setup)
    trials.scored = range(trials.steps)
    score = trials.run_agents(Subject(setup).agents(), "")
    true, rooms = score.total(), read_summary(tmp_path / "run")["rooms"].values()
    told = [sum(room[key] for room in rooms) for key in ("energy_kwh", "heat_kwh")]
    assert told == pytest.approx([true["energy_kwh"], true["heat_kwh"]], rel=0.04)
    page = Page(tmp_path / "run", tmp_path / "page.html")
    assert float(re.search(r"bill is ([\d.]+)", page.text)[1]) == pytest.approx(true["bill"], 0.03)
    shown = np.array(page.row("pump")[:2], float)
    assert shown == pytest.approx([*score.by_source()["pump"].values()], rel=0.03, abs=0.1)
