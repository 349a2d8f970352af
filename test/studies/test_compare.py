import itertools
import json
import signal
from types import SimpleNamespace

import numpy as np
import pytest

from netlqr_ros.building.load import load_room
from netlqr_ros.studies.compare.policies import PI, LearnedPolicy, Thermostat
from netlqr_ros.studies.compare.timer import Timer, tune_timer
from netlqr_ros.studies.compare.trial import Trials
from netlqr_ros.studies.compare.tuning import EFFORT, measure_rise, tune

from support import repeat, write_file

ROOMS = {"a": {"power": [-1500, 2000], "neighbours": ["b"]}, "b": {"power": [-800, 800]}}
DAY = {"start": "07:00", "end": "18:00", "setpoint": 21, "cooling_setpoint": 23}


def building(folder, rooms=ROOMS, period=1800, **plant):
    return write_file(folder, period=period, rooms=rooms, plant={"type": "thermal"} | plant)


def trials(folder, *arguments, **plant):
    return Trials(load_room(building(folder, *arguments, **plant)))


def commands(policy, readings, heating, cooling):
    bands = np.array([[heating], [cooling]], dtype=float)
    return [policy(SimpleNamespace(readings=np.array([y])), *bands)[0] for y in readings]


@pytest.mark.long
def test_the_learned_controller_beats_the_tuned_pi(tmp_path, processes):
    file = building(tmp_path, days=16)
    file.write_text(file.read_text() + 'mode: "off"\n')
    output = processes.call("compare", file, "--json", "--seed", 3)
    found = json.loads(output[output.index("{") :])
    learned, thermostat, pi = (each["total"]["cost"] for each in found["controllers"].values())
    assert learned < 0.8 * pi < 0.1 * thermostat
    assert found["cost_ratio"] == found["tracking_index_ratio"] == pytest.approx(learned / pi)
    assert (found["seed"], found["steps"], found["scored_steps"]) == (3, 768, 384)
    assert list(found["controllers"]["pi"]["rooms"]) == list(found["tuning"]["rooms"]) == ["a", "b"]


def test_the_command_prints_a_table_and_its_progress(tmp_path, processes):
    output = processes.call("compare", building(tmp_path, days=1))
    assert "tuning the PI" in output
    assert "2 rooms, scored on the last 0.5 of 1 simulated days" in output
    assert "cost" not in output and "Assumed" not in output
    for label in ("error, rms", "discomfort", "energy", "peak power", "actuator travel"):
        (row,) = [line for line in output.splitlines() if line.startswith(label)]
        assert all(float(word.replace(",", "")) >= 0 for word in row.split()[-3:])


def test_the_command_stops_at_a_signal(tmp_path, processes):
    process = processes.netlqr("compare", building(tmp_path, days=3000))
    process.wait_for("tuning the PI")
    process.send_signal(signal.SIGINT)
    assert "Stopped" in process.finish(130)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"plant": {"type": "paper"}}, '"thermal" or "energyplus"'),
        ({"plant": {"type": "thermal", "days": 0.01}}, 'Change "days" or "period"'),
        ({"plant": {"type": "thermal"}, "period": 0.01}, 'Change "days" or "period"'),
    ],
)
def test_the_command_refuses_what_it_cannot_compare(tmp_path, processes, settings, message):
    output = processes.call("compare", write_file(tmp_path, rooms=ROOMS, **settings), status=2)
    assert "building.yaml:" in output
    assert message in output


@pytest.mark.slow
def test_every_controller_keeps_to_limits_rates_and_the_schedule(tmp_path):
    common = {"setpoint": 17, "cooling_setpoint": 27, "schedule": [DAY], "max_rate": 0.5}
    limits = {"both": [-2000, 2000], "heats": [0, 2000], "cools": [-2000, 0], "min": [100, 2000]}
    rooms = {name: common | {"power": power} for name, power in limits.items()}
    runs = trials(tmp_path, rooms, 900, days=3)
    gains = np.full(4, 400.0), np.full(4, 150.0)
    for policy in (PI(runs, *gains), Thermostat(runs), LearnedPolicy(runs.setup)):
        rows = [(p.temperatures, h, c, u) for p, h, c, u in runs.follow(policy, "")]
        true, heating, cooling, watts = map(np.array, zip(*rows, strict=True))
        assert ((runs.least <= watts) & (watts <= runs.most)).all()
        assert np.abs(np.diff(watts, axis=0)).max() <= 450 + 1e-6
        assert list(heating[[27, 28, 71, 72], 0]) == [17, 21, 21, 17]
        assert list(cooling[28]) == [23, np.inf, 23, np.inf]
        afternoon = true[2 * 96 + 52 : 2 * 96 + 72].mean(axis=0)
        assert afternoon == pytest.approx([21, 21, 23, 21], abs=1)


def test_a_thermostat_has_hysteresis_and_a_dead_band(tmp_path):
    runs = trials(tmp_path, {"a": {"power": [-500, 900]}}, days=1)
    readings = [20.6, 20.4, 21.4, 21.6, 20.6, 24.4, 24.6, 23.6, 23.4]
    assert commands(Thermostat(runs), readings, 21, 24) == [0, 900, 900, 0, 0, 0, -500, -500, 0]
    assert commands(Thermostat(runs), [20, 20.9, 21.1, 21.6], 21, 21) == [900, 900, 0, -500]


def test_a_timer_starts_each_room_early_by_its_own_lead_and_ends_on_time(tmp_path):
    short = {"power": [0, 900], "setpoint": 17, "schedule": [DAY | {"end": "08:00"}]}
    runs = trials(tmp_path, {"a": short, "b": short}, days=1)
    timer, plant = Timer(runs, np.array([0.0, 7200.0])), SimpleNamespace(readings=np.full(2, 19.0))
    heating = [21.0 if 14 <= k < 16 else 17.0 for k in range(48)]
    watts = np.array([timer(plant, np.full(2, each), np.full(2, np.inf)) for each in heating])
    assert [np.flatnonzero(room).tolist() for room in watts.T] == [[14, 15], [*range(10, 16)]]


@pytest.mark.slow
def test_a_timer_starts_earlier_on_a_slab_and_not_early_with_no_schedule(tmp_path):
    room = {"power": [0, 2000], "setpoint": 17, "schedule": [DAY | {"start": "09:00"}]}
    rooms = {"air": room, "slab": room, "steady": {"power": [0, 2000]}}
    runs = trials(tmp_path, rooms, 100, days=0.5, overrides={"slab": {"emitter": "slab"}})
    air, slab, steady = tune_timer(runs).leads
    assert steady == 0 < air < slab


def test_a_pi_is_the_textbook_one_and_does_not_wind_up(tmp_path):
    runs = trials(tmp_path, {"a": {"power": [-500, 900]}}, days=1)

    def pi():
        return PI(runs, np.array([100.0]), np.array([10.0]))

    errors = np.random.default_rng(0).normal(size=30)
    expected = 100 * errors + 10 * np.cumsum(errors)
    assert commands(pi(), 21 - errors, 21, 21) == pytest.approx(expected)
    assert commands(pi(), [15] * 500 + [21], 21, 21)[-2:] == [900, 300]
    through_the_band = commands(pi(), [20] * 20 + [22] * 30 + [25] * 3, 21, 24)
    assert through_the_band[19:21] == [300, 90]
    assert through_the_band[-5:] == [0, 0, -110, -120, -130]


@pytest.mark.parametrize("lag", [0, 1800])
def test_the_rise_is_that_of_the_physics(tmp_path, lag):
    sealed = {"loss": 0, "wall_conductance": 0, "coupling": 0}
    overrides = {"a": sealed | {"air_capacity": 4e5}, "b": sealed | {"air_capacity": 9e5}}
    rise = measure_rise(trials(tmp_path, days=2, heater_lag=lag, overrides=overrides))
    seconds = 1800 - lag * (1 - np.exp(-1))
    assert rise == pytest.approx([seconds / 4e5, seconds / 9e5])


@pytest.mark.parametrize(("period", "days", "lag"), [repeat(1800, 3, 0), (120, 0.4, 1800)])
@pytest.mark.slow
def test_the_search_is_as_good_as_a_wide_grid(tmp_path, period, days, lag):
    runs = trials(tmp_path, {"a": {"power": [-2000, 2000]}}, period, days=days, heater_lag=lag)
    rise = measure_rise(runs)

    def cost(kp, ki):
        return runs.run(PI(runs, np.array(kp), np.array(ki)), "")[0].costs(rise, EFFORT)[0]

    best = tune(runs, rise)
    assert cost(best.kp, best.ki) == best.cost
    grid = itertools.product([0, *np.geomspace(30, 5000, 5)], np.geomspace(5, 1500, 7))
    assert best.cost <= 1.02 * min(cost([kp], [ki]) for kp, ki in grid)


@pytest.mark.slow
def test_the_bill_is_the_tariff_times_the_heat_drawn_and_all_keep_the_limit(tmp_path):
    tariff = {"price": 0.1, "schedule": [{"start": "12:00", "end": "24:00", "price": 0.5}]}
    rooms, plant = {n: {"power": [0, 2000]} for n in "ab"}, {"type": "thermal", "days": 2}
    file = write_file(
        tmp_path, period=1800, rooms=rooms, plant=plant, tariff=tariff, power_limit=1500
    )
    runs = Trials(load_room(file))
    (score,) = runs.run(lambda *_: np.array([1000.0, 500.0]), "")
    assert score.total()["bill"] == pytest.approx(1.5 * 12 * (0.1 + 0.5))
    for policy in (
        Thermostat(runs),
        PI(runs, np.full(2, 900.0), np.full(2, 90.0)),
        LearnedPolicy(runs.setup),
    ):
        assert 1.2 < runs.run(policy, "")[0].total()["peak_kw"] <= 1.5 + 1e-9


def test_a_baseline_pays_for_what_is_drawn_and_keeps_the_limit_in_that(tmp_path):
    rooms = {"a": {"power": [0, 4000], "source": ["pump"]}, "b": {"power": [0, 1000]}}
    sources, plant = {"pump": {"running_power": 200, "cop": 4}}, {"type": "thermal", "days": 1}
    more = {"sources": sources, "plant": plant, "tariff": {"price": 2}, "power_limit": 1200}
    runs = Trials(load_room(write_file(tmp_path, period=3600, rooms=rooms, **more)))
    hours = itertools.cycle([[0.0, 100.0], [2000.0, 100.0], [2000.0, 100.0]])
    (score,) = runs.run(lambda *_: np.array(next(hours)), "")
    figures = [score.total()[key] for key in ("energy_kwh", "heat_kwh", "bill", "peak_kw")]
    assert figures == pytest.approx([8 * 0.7 + 1.2, 8 * 2 + 1.2, 13.6, 0.8])
    assert score.by_source() == {"pump": pytest.approx({"starts_a_day": 8, "running_h": 8})}
    cold = SimpleNamespace(readings=np.full(2, 10.0), outdoor=0.0)
    watts = Thermostat(runs)(cold, np.full(2, 21.0), np.full(2, np.inf))
    assert watts == pytest.approx([2000, 500])
