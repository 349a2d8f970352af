"""The files that each release wrote open whole."""

import csv
import json
import math
import shutil
import signal
from datetime import datetime

import numpy as np
import pytest
from scipy import sparse

from netlqr_ros import Controller, load_system, save_system
from netlqr_ros.building.file import read_building
from netlqr_ros.logs.history import PLAN_LOG, read_files
from netlqr_ros.report.folder import read_folder
from netlqr_ros.settings.plain import plain
from netlqr_ros.settings.reader import Document

from support import read_gain, read_summary
from surface import FIRST, LATEST, RELEASES, first_commands

SETTINGS = {each: json.loads((each / "settings.json").read_text()) for each in RELEASES}
RUNS = {each: [f.parent for f in sorted(each.glob("runs/**/summary.json"))] for each in RELEASES}
STATES = {"thermal": "thermal", "log": "thermal", "program": "thermal", "real": "real"}
"""Each run folder with saved state, and its building file."""


def of_releases(*releases):
    return pytest.mark.parametrize("release", releases, ids=lambda each: each.name)


@pytest.fixture
def runs(release, tmp_path):
    return shutil.copytree(release / "runs", tmp_path / "runs")


def holds(now, then):
    """Whether `now` has all that `then` has. A later release may have more settings."""
    if isinstance(then, dict):
        return all(key in now and holds(now[key], value) for key, value in then.items())
    if isinstance(then, list):
        return len(now) == len(then) and all(map(holds, now, then))
    return now == then


def settings_in(file):
    return plain(read_building(Document(file)), lambda path: path.name)


def arrays_in(file):
    with np.load(file) as arrays:
        return dict(arrays)


@of_releases(*RELEASES)
def test_a_building_file_means_what_it_meant(release):
    for name, then in SETTINGS[release].items():
        assert holds(settings_in(release / "inputs" / name), then), name


@of_releases(*RELEASES)
def test_the_building_file_that_a_report_wrote_means_what_it_meant(release):
    assert holds(settings_in(release / "runs/thermal.yaml"), SETTINGS[release]["thermal.yaml"])


def test_a_system_file_comes_back_array_for_array(tmp_path):
    system = load_system(FIRST / "inputs/system.npz")
    assert (system.sigma_w, system.network.input_sizes.tolist()) == (0.7, [1, 0, 1])
    assert system.R.toarray().tolist() == [[0.5, 0], [0, 6]]
    save_system(tmp_path / "again.npz", system)
    again = arrays_in(tmp_path / "again.npz")
    for key, array in arrays_in(FIRST / "inputs/system.npz").items():
        assert np.array_equal(again[key], array), key


@pytest.mark.parametrize("name", ["paper", "linear"])
def test_the_paper_s_algorithm_gives_the_gain_that_it_gave(name, processes, tmp_path):
    shutil.copy(FIRST / "inputs/system.npz", tmp_path)
    text = (FIRST / f"inputs/{name}.yaml").read_text()
    (tmp_path / "file.yaml").write_text(text.replace("{critic:", "{guard: false, critic:"))
    processes.call("learn", "file.yaml", "--out", "now")
    assert np.allclose(read_gain(tmp_path / "now"), read_gain(FIRST / "runs" / name), atol=1e-9)


@pytest.mark.parametrize(
    ("release", "name"),
    [(each, run.relative_to(each / "runs")) for each in RELEASES for run in RUNS[each]],
    ids=lambda path: path.name,
)
def test_a_run_folder_is_read_whole_and_reported(name, runs, processes, tmp_path):
    summary, results = read_summary(runs / name), read_folder(runs / name)
    assert (results.status, results.settings) == (summary["status"], summary["settings"])
    assert list(results.names) == summary["agents"]
    assert (results.gain != sparse.load_npz(runs / name / "gain.npz")).nnz == 0
    assert [s.cost for s in results.scores] == [s["cost"] for s in summary.get("history", ())]
    assert results.curve[:, 1].tolist() == [row["cost"] for row in summary.get("curve", ())]
    fits = {room: {"planner_only": False} | fit for room, fit in summary.get("fits", {}).items()}
    assert {room: vars(fit) for room, fit in results.fits.items()} == fits
    for room, stored in summary.get("rooms", {}).items():
        assert results.gain_records[room].gains == stored["gains"]
        assert results.figures[room].energy_kwh == stored.get("energy_kwh")
    processes.call("report", runs / name, "--out", "page.html")
    page = (tmp_path / "page.html").read_text("utf-8")
    assert summary["agents"][0] in page
    assert "damaged" not in page


@of_releases(*RELEASES)
@pytest.mark.parametrize("name", STATES)
def test_saved_state_comes_back_array_for_array(release, name, runs, tmp_path):
    controller = Controller.from_file(release / f"inputs/{STATES[name]}.yaml")
    controller.load(runs / name)
    controller.save(tmp_path / "again")
    for room in ("Kuche_2", "hall"):
        then, now = (arrays_in(f / f"state/{room}.npz") for f in (runs / name, tmp_path / "again"))
        learned = ("estimator.samples", "shelved.estimator.samples", "physical.age")
        assert any(then.get(key, 0) > 0 for key in learned)
        for key in then.keys() - {"header"}:
            assert np.array_equal(now[key], then[key], equal_nan=True), key
            assert now[key].dtype == then[key].dtype, key
        if release == LATEST:
            assert list(now) == list(then)
            keys, released = (list(json.loads(each["header"].tobytes())) for each in (now, then))
            assert keys[: len(released)] == released


@of_releases(LATEST)
@pytest.mark.parametrize("name", STATES)
def test_saved_state_means_what_it_meant(release, name, runs):
    """Arrays that changed places on reading, and again on writing, would pass the test above."""
    then = json.loads((release / "commands.json").read_text())[name]
    now = first_commands(release / f"inputs/{STATES[name]}.yaml", runs / name)
    # Under a power limit, the third step also rests on how neighbours trade, which is not saved.
    steps = slice(2 if STATES[name] == "thermal" else None)
    assert np.allclose(now[steps], then[steps], rtol=0, atol=1.0)


@of_releases(LATEST)
def test_a_program_that_left_the_building_finds_it_empty(release, runs):
    controller = Controller.from_file(release / "inputs/thermal.yaml")
    controller.load(runs / "program")
    for time, away in ((1.9e9 - 1800, True), (1.9e9, False)):
        controller.step(time, dict.fromkeys(controller.rooms, 18.0))
        assert controller.away == away


@of_releases(LATEST)
@pytest.mark.parametrize("name", ["thermal", "real"])
def test_a_log_of_plans_is_read_row_for_row(release, name):
    for file in (release / "runs" / name / "plans").iterdir():
        rows = list(csv.reader(file.read_text("utf-8").splitlines()[2:]))
        written = [[float(cell or math.nan) for cell in row[2:]] for row in rows]
        read = [numbers[1:] for _, numbers, _ in PLAN_LOG.read(file)]
        assert len(read) > 200
        assert np.array_equal(read, written, equal_nan=True)


@of_releases(*RELEASES)
@pytest.mark.parametrize("name", ["thermal", "real"])
def test_a_history_is_read_row_for_row(release, name):
    files = sorted((release / "runs" / name / "history").iterdir())
    histories = read_files(files)
    for file in files:
        rows = list(csv.reader(file.read_text("utf-8").splitlines()[2:]))
        times, rooms, *numbers, modes, faults = zip(*rows, strict=True)
        read = histories[rooms[0]]
        assert (read.mode, read.fault, read.damaged) == (modes, faults, 0)
        stamps = [datetime.fromisoformat(t.replace("Z", "+00:00")).timestamp() for t in times]
        assert read.time.tolist() == stamps
        columns = [read.temperature, read.setpoint, read.error, read.power, read.outdoor]
        written = [[float(cell or math.nan) for cell in column] for column in numbers]
        assert np.array_equal(columns, written, equal_nan=True)


@of_releases(*RELEASES)
def test_a_real_building_goes_on_where_the_release_left_it(release, runs, processes, observer):
    history = runs / "real/history/hall.000001.csv"
    before = history.read_bytes()
    run = processes.netlqr("run", release / "inputs/real.yaml", "--out", runs / "real")
    observer.wait(lambda: observer.get_remote("/room_hall", "setpoint") == 17.5)
    assert observer.get_remote("/room_hall", "mode") == "hold"
    assert observer.get_remote("/room_Kuche_2", "mode") == "learn"
    if release == LATEST:
        observer.wait(lambda: observer.get_remote("/building", "away_until") == "2150-01-24 18:00")
        observer.wait(lambda: observer.get_remote("/room_Kuche_2", "setpoint") == 16.5)
    run.send_signal(signal.SIGINT)
    assert "afresh" not in run.finish()
    assert np.array_equal(read_gain(runs / "real"), read_gain(release / "runs/real"))
    assert history.read_bytes().startswith(before)
    assert history.stat().st_size > len(before)


@of_releases(FIRST)
@pytest.mark.parametrize("name", STATES)
def test_a_room_plans_from_a_state_that_has_no_physical_model(release, name, runs):
    controller = Controller.from_file(release / f"inputs/{STATES[name]}.yaml")
    controller.load(runs / name)
    controller.set_mode("learn")
    watts = controller.step(1_800_000_000, dict.fromkeys(controller.rooms, 14.0))
    assert min(watts.values()) > 0
    assert all(agent.plan for agent in controller._agents)
