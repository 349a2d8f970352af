from dataclasses import asdict

import numpy as np
import pytest

from netlqr_ros.report.history import digest_history
from netlqr_ros.report.results import Results
from netlqr_ros.report.timeline import Timeline, main_stretch
from netlqr_ros.room.setpoints.comfort import Comfort
from netlqr_ros.storage.history import History

from support import history_row

T0 = 1_700_000_000.0


def history(folder, times, errors=1.0, powers=1000.0, period=900.0):
    history = History(folder / "history", "hall")
    for time, error, power in np.broadcast(times, errors, powers):
        history.append(history_row(time, temperature=error, error=error, power=power))
    return digest_history(Results(folder=folder, period=period))


def test_figures_are_those_of_comfort(tmp_path):
    random = np.random.default_rng(0)
    errors, powers = random.normal(0, [[1], [900]], (2, 200))
    errors[::7] = powers[::11] = np.nan
    comfort = Comfort(["hall"], 900)
    for error, power in zip(errors, powers, strict=True):
        comfort.add(error, 0, 0, power)
    found = history(tmp_path, T0 + 900 * np.arange(200), errors, powers).rooms["hall"].figures
    for key, value in asdict(found).items():
        assert value == pytest.approx(comfort.by_room()["hall"].get(key), rel=1e-6)


@pytest.mark.parametrize("period", [900.0, None])
def test_gaps_and_jumps_of_the_clock_add_no_energy(tmp_path, period):
    steps = 900 * np.arange(20)
    found = history(tmp_path, np.r_[steps, T0 + steps, T0 + 3600 + steps], period=period)
    assert found.rooms["hall"].figures.energy_kwh == pytest.approx(15)
    assert found.setbacks == 1
    times, _ = found.timeline.means()
    assert times[main_stretch(times)].min() > T0 - 3600


@pytest.mark.parametrize("before", [300, 3600])
def test_an_edit_of_the_period_is_followed(tmp_path, before):
    times = T0 + np.r_[np.arange(0, 36_000, before), 36_000 + 900 * np.arange(20)]
    assert history(tmp_path, times).rooms["hall"].figures.energy_kwh == pytest.approx(15)


def test_a_pause_between_two_steps_cuts_the_step_short(tmp_path):
    starts = T0 + 900 * np.arange(12)
    times = np.column_stack([starts, starts + 225]).ravel()
    found = history(tmp_path, times, powers=np.tile([4000.0, 0.0], 12))
    assert found.rooms["hall"].figures.energy_kwh == pytest.approx(3)


def test_torn_lines_are_skipped_and_counted(tmp_path):
    history(tmp_path, T0 + 900 * np.arange(4))
    with (tmp_path / "history" / "hall.000001.csv").open("ab") as file:
        file.write(b"\0\0\0\n2023-11-15T00:00:00.000Z,hall,2")
    found = digest_history(Results(folder=tmp_path, period=900.0))
    assert (found.damaged_lines, found.rooms["hall"].seconds) == (1, 3600)


def test_rooms_out_of_step_weigh_the_same():
    timeline = Timeline(900, 1)
    for offset, level in ((10.0, 0.0), (500.0, 1.0)):
        values = np.full(100, level)
        timeline.add(T0 + offset + 900 * np.arange(100), values[None])
    assert np.allclose(timeline.means()[1][:, 1:-1], 0.5)


def test_a_year_keeps_its_means_in_few_points():
    times = T0 + 900 * np.arange(365 * 96)
    timeline = Timeline(900, 3)
    for level in (1.0, 3.0):
        values = np.full(len(times), level)
        timeline.add(times, np.array([values, values * np.nan, values > 2]))
    at, (squares, power, faulty) = timeline.means()
    assert 100 < len(at) <= 300 and times[0] <= at[0] < at[-1] <= times[-1]
    assert np.isnan(power).all()
    assert np.allclose(squares[1:-1], 2) and np.allclose(faulty[1:-1], 0.5)
