from dataclasses import replace
from datetime import datetime, timezone
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from netlqr_ros import InputError
from netlqr_ros.building.load import load_room
from netlqr_ros.plants.room.thermal import RoomPhysics, Thermal
from netlqr_ros.room.settings.room import Room

from support import ROOT, write_file

UTC = timezone.utc
ROOMS = {"a": Room(power=(0, 2000), neighbours=("b",)), "b": Room(power=(-900, 1500))}
SEALED = RoomPhysics(loss=0, wall_conductance=0, coupling=0, window_area=0, air_capacity=1e6)


def history(plant, watts, rooms=ROOMS, period=900, zone=UTC, seed=0):
    run = plant.simulate(rooms, period, zone, seed)
    rows = []
    for _ in range(run.steps):
        rows.append((run.time, run.outdoor, run.temperatures, run.readings))
        run.step(np.array(watts, dtype=float))
    return [np.array(column) for column in zip(*rows, strict=True)]


def heat(plant, watts=(0, 0), period=900, **options):
    """The times, and the W that reached the air of sealed rooms."""
    sealed = replace(plant, overrides=dict.fromkeys(ROOMS, SEALED))
    times, _, temperatures, _ = history(sealed, watts, period=period, **options)
    return times[:-1], np.diff(temperatures, axis=0) * 1e6 / period


@pytest.mark.parametrize("period", [20, 900, 3600])
def test_it_follows_its_equations(period):
    dark = RoomPhysics(window_area=0)
    plant = Thermal(days=0.5, weekly_occupancy=False, overrides={"a": dark, "b": dark})
    a, b = (plant.physics(name, room) for name, room in ROOMS.items())
    fine, outdoor, *_ = history(plant, (0, 0), period=20)
    times, _, temperatures, _ = history(plant, (1500, -400), period=period)

    def slope(t, x):
        air, mass = [], []
        for i, (room, watts) in enumerate([(a, 1500), (b, -400)]):
            stored = room.wall_conductance * (x[i] - x[2 + i])
            lost = room.loss * (x[i] - np.interp(t, fine, outdoor))
            passed = min(a.coupling, b.coupling) * (x[i] - x[1 - i])
            air.append((watts + room.steady_gain - stored - lost - passed) / room.air_capacity)
            mass.append(stored / room.wall_capacity)
        return air + mass

    exact = solve_ivp(slope, times[[0, -1]], [21.0] * 4, t_eval=times, rtol=1e-7, atol=1e-8)
    assert np.ptp(temperatures) > 5
    np.testing.assert_allclose(temperatures, exact.y[:2].T, atol=0.005)


def test_commands_are_held_to_the_limits():
    plant = Thermal(days=0.05, weekly_occupancy=False)
    np.testing.assert_allclose(heat(plant, (1e9, -np.inf))[1][0], (2000, -900))
    np.testing.assert_allclose(heat(plant, (-5, np.nan))[1][0], (0, 0), atol=1e-6)


@pytest.mark.parametrize("period", [60, 900, 3600])
def test_a_lagging_heater_delivers_the_energy_of_a_first_order_lag(period):
    plant = Thermal(days=0.2, weekly_occupancy=False, heater_lag=1800)
    joules = np.cumsum(heat(plant, (1000, 0), period)[1][:, 0]) * period
    t = period * np.arange(1, len(joules) + 1)
    np.testing.assert_allclose(joules, 1000 * (t - 1800 * (1 - np.exp(-t / 1800))), rtol=1e-6)


def test_readings_are_noisy_and_rounded():
    *_, true, read = history(Thermal(days=10, sensor_noise=0.2, sensor_resolution=0.5), (800, 500))
    np.testing.assert_array_equal(read * 2, np.round(read * 2))
    assert np.std(read - true) == pytest.approx(np.sqrt(0.2**2 + 0.5**2 / 12), rel=0.07)


def test_weather_people_and_noise_depend_on_the_seed_and_on_no_command():
    plant = Thermal(days=2, visits=3, sensor_resolution=0)
    runs = [history(plant, (watts, 0)) for watts in (0, 1000, 2000)]
    (_, outdoor, cold, read), (_, _, mild, _), (_, outdoor_2, warm, read_2) = runs
    np.testing.assert_array_equal(outdoor, outdoor_2)
    np.testing.assert_allclose(read - cold, read_2 - warm, atol=1e-12)
    np.testing.assert_allclose(cold + warm, 2 * mild)
    assert np.abs(history(plant, (0, 0), seed=1)[1] - outdoor).max() > 0.5


@pytest.mark.slow
def test_visits_are_irregular_and_the_same_at_any_period():
    plant, zone = Thermal(days=30, weekly_occupancy=False, visits=3), ZoneInfo("Asia/Tokyo")
    times, hourly = heat(plant, period=3600, zone=zone)
    finer = heat(plant, period=600, zone=zone)[1][: 6 * len(hourly)]
    np.testing.assert_allclose(finer.reshape(-1, 6, 2).mean(axis=1), hourly, atol=1e-3)
    hours = {datetime.fromtimestamp(t, zone).hour for t in times[hourly[:, 0] > 1]}
    assert set(range(8, 20)) <= hours <= set(range(7, 23))
    assert hourly[:, 0].mean() == pytest.approx(3 * 1.75 / 24 * 0.125 * 2000, rel=0.3)
    assert np.abs(hourly[:168] - hourly[168:336]).max() > 100


@pytest.mark.slow
@pytest.mark.parametrize("name", ["Europe/Dublin", "America/Los_Angeles", "Australia/Sydney"])
def test_people_keep_the_local_clock_when_it_changes(name):
    zone = ZoneInfo(name)
    times, watts = heat(Thermal(start="2018-03-08", days=28), period=3600, zone=zone)
    clocks = [datetime.fromtimestamp(t, zone) for t in times]
    assert len({clock.utcoffset() for clock in clocks}) == 2
    expected = [clock.weekday() < 5 and 8 <= clock.hour < 17 for clock in clocks]
    np.testing.assert_array_equal(watts[:, 0] > 1, expected)


@pytest.mark.slow
@pytest.mark.parametrize("latitude", [50, -35])
def test_the_weather_has_seasons_and_days(latitude):
    zone = ZoneInfo("America/Denver")
    means = []
    for start in ("2018-01-05", "2018-07-05"):
        plant = Thermal(start=start, days=30, latitude=latitude)
        times, outdoor, *_ = history(plant, (0, 0), period=3600, zone=zone)
        warmest = times[outdoor.reshape(-1, 24).mean(axis=0).argmax()]
        assert datetime.fromtimestamp(warmest, zone).hour in (14, 15, 16, 17)
        means.append(outdoor.mean())
    assert means == pytest.approx([0, 20] if latitude > 0 else [20, 0], abs=3)


def test_the_sun_rises_in_the_east():
    windows = {n: replace(SEALED, window_area=1, facing=f) for n, f in (("a", 90), ("b", 270))}
    plant = Thermal(start="2018-06-01", days=1, weekly_occupancy=False, overrides=windows)
    gains = np.diff(history(plant, (0, 0), period=3600)[2], axis=0)
    assert gains[:, 0].argmax() < 11 < 13 <= gains[:, 1].argmax()
    assert gains[:3] == pytest.approx(0, abs=1e-9)


@pytest.mark.slow
@given(
    scale=st.sampled_from([1, 500, 50_000, 1e7]),
    shape=st.sampled_from([(0, 1), (-1, 0), (-1, 1), (-1, 0.1), (0.2, 1), (-1, -0.3)]),
    setpoint=st.sampled_from([15, 21, 30]),
)
def test_any_limits_can_hold_their_room_with_power_to_spare(scale, shape, setpoint):
    limits = (scale * shape[0], scale * shape[1])
    rooms = {"a": Room(power=limits, setpoint=setpoint)}
    for watts, sign in zip(limits, (-1, 1), strict=True):
        last_day = history(Thermal(days=3), [watts], rooms, period=3600)[2][-24:]
        assert 2 < sign * (last_day.mean() - setpoint) < 80


def test_a_corridor_with_thousands_of_rooms_stays_sparse():
    rooms = {f"r{k}": Room(power=(0, 1000), neighbours=("corridor",)) for k in range(3000)}
    rooms["corridor"] = Room(power=(0, 1000))
    temperatures = history(Thermal(days=0.2), [500] * len(rooms), rooms, period=3600)[2]
    assert 19 < temperatures.min() < temperatures.max() < 24


@pytest.mark.parametrize(
    ("plant", "message"),
    [
        ({"overrides": {"hal": {"loss": 3}}}, r'yaml:\d+: .*"hal".*Did you mean "hall"'),
        ({"overrides": {"hall": {"loss": -3}}}, r"yaml:\d+: .*loss must be at least 0"),
        ({"start": "01/02/2018"}, r"yaml:\d+: .*start must be a date as in"),
        ({"start": "1900-01-01"}, "must be in the years"),
        ({"days": 0}, "days must be above 0"),
    ],
)
def test_a_mistake_is_named(tmp_path, plant, message):
    rooms = {"hall": {"power": [0, 900]}}
    with pytest.raises(InputError, match=message):
        load_room(write_file(tmp_path, rooms=rooms, plant={"type": "thermal"} | plant))


@pytest.mark.parametrize("name", ["house", "office"])
def test_the_shipped_buildings_run(name):
    setup = load_room(ROOT / "config" / f"{name}.yaml")
    heated, left = setup.simulate(), setup.simulate()
    heated.step(np.full(len(setup.names), 1e6))
    left.step(np.zeros(len(setup.names)))
    assert heated.steps == 28 * 96
    assert (heated.temperatures > left.temperatures + 0.1).all()
    assert len({room.position for room in setup.rooms.values()}) == len(setup.names)


def drawn_and_warmed(emitter, watts, hours=12, period=900):
    """The W that room a draws, and its temperatures, with no weather to speak of."""
    still = RoomPhysics(window_area=0, loss=0, coupling=0, air_capacity=4e5, wall_capacity=4e6)
    plant = Thermal(emitter=emitter, weekly_occupancy=False, overrides=dict.fromkeys(ROOMS, still))
    run, rows = (
        plant.simulate({"a": Room(power=(0, 2000)), "b": Room(power=(0, 900))}, period, UTC, 0),
        [],
    )
    for k in range(round(hours * 3600 / period)):
        command = np.array([watts(k * period / 3600), 0.0])
        rows.append((run.draw(command)[0], run.temperatures[0]))
        run.step(command)
    return np.array(rows).T


@pytest.mark.parametrize("emitter", ["air", "radiator", "slab"])
def test_an_emitter_passes_on_all_the_heat_that_it_draws(emitter):
    drawn, warm = drawn_and_warmed(emitter, lambda hour: 1000 * (hour < 3), hours=120)
    _, idle = drawn_and_warmed(emitter, lambda hour: 0, hours=120)
    own = {"air": 0, "radiator": 1800 * 2000 / 25, "slab": 14400 * 2000 / 9}[emitter]
    assert (warm - idle)[-1] * (4.4e6 + own) == pytest.approx(900 * drawn.sum(), rel=0.01)


def test_a_slab_takes_hours():
    air, slab = (
        drawn_and_warmed(emitter, lambda _: 1000)[1] - drawn_and_warmed(emitter, lambda _: 0)[1]
        for emitter in ("air", "slab")
    )
    assert slab[4] < 0.15 * air[4] and slab[-1] > 10 * slab[4]


def test_a_valve_is_shut_at_first_gives_most_of_its_heat_early_and_ignores_the_period():
    def heat(stroke, period=900):
        return drawn_and_warmed("radiator", lambda _: 2000 * stroke, 3, period)[0].mean()

    assert heat(0.04) == 0
    assert heat(0.35) > 0.65 * heat(1.0)
    assert heat(0.35, period=60) == pytest.approx(heat(0.35), rel=0.03)
