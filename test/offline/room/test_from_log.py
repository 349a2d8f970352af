import dataclasses
from datetime import datetime, timezone

import numpy as np
import pytest

from netlqr_ros import Controller
from netlqr_ros.cli import learn_log
from netlqr_ros.errors import LearningError
from netlqr_ros.logs.read import Log
from netlqr_ros.offline.room.from_log import WRONG_UNIT, learn_from_log
from netlqr_ros.room.settings.spans import Span
from netlqr_ros.storage.room_snapshot import RoomStates, Snapshot
from netlqr_ros.storage.start_from import StartFrom

from rooms import DAY, HOUR, MONDAY, Bench, rms, room_setup
from support import read_summary, write_file


class Recorded:
    """Stands where the controller does, and follows `law(time, temperature, last power)`."""

    def __init__(self, law):
        self._law, self._power, self.readings = law, 800.0, []

    def step(self, time, temperatures, outdoor):
        self.readings.append(temperatures["a"])
        self._power = float(np.clip(self._law(time, temperatures["a"], self._power), 0, 2000))
        return {"a": self._power}


def thermostat(time, y, u):
    return 2000 if y < 20.5 else 0 if y > 21.5 else u


def setback(time, y, u):
    return u + 150 * ((21 if 7 * HOUR <= time % DAY < 18 * HOUR else 19) - y)


def record(law, days=14, spacing=900.0, load=lambda t: 0.0, **room):
    bench = Bench(room_setup(), **room)
    bench.controller = Recorded(law)
    t, _, u = bench.run(days, load=load)
    y = np.array(bench.controller.readings)
    return Log(("a",), t.astype(float), y[:, None], u[:, None], 0.0 * t, (), (spacing,))


@pytest.mark.slow
@pytest.mark.parametrize("law", [thermostat, setback])
def test_a_log_gives_the_heaters_effect_and_a_better_start(law):
    log = record(law)
    log.temperature[300:320] = log.power[700:705] = np.nan
    (agent,), (fit,) = learn_from_log(room_setup(), log)
    assert not fit.declined
    assert fit.error_k < 0.7 * fit.change_k
    heated, idle = Bench(room_setup(), noise=0), Bench(room_setup(), noise=0)
    heated.controller, idle.controller = Recorded(lambda *_: 1000), Recorded(lambda *_: 0)
    step = heated.run(3 / 96)[1] - idle.run(3 / 96)[1]
    assert fit.rise_k_per_kw == pytest.approx(max(step[1], step[2] / 2), rel=0.2)
    warm, cold = Bench(room_setup()), Bench(room_setup())
    warm.agent.restore(agent.learner.learned)
    warm.agent.planner.restore(agent.planner.filter.model)
    assert rms(warm.run(0.5)[1] - 21) < 0.5 * rms(cold.run(0.5)[1] - 21)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda: record(thermostat, days=1), "only 94 steps"),
        (lambda: record(lambda t, y, u: 900), "never changes"),
        (
            lambda: record(lambda t, y, u: u + 100 * (21 - y), load=lambda t: t % 7919 / 20),
            "only ever answers",
        ),
        (
            lambda: record(lambda t, y, u: thermostat(t, y, u) * (t < MONDAY + DAY), days=4),
            "steps lie on days with heating",
        ),
        (lambda: record(thermostat, spacing=3600), "set period to that"),
    ],
)
def test_a_log_that_cannot_support_a_controller_is_declined(make, reason):
    (agent,), (fit,) = learn_from_log(room_setup(), make())
    assert reason in fit.declined
    assert np.array_equal(agent.gain, room_setup().agent(0, 0.0).gain)


@pytest.mark.slow
def test_the_power_of_another_room_is_declined():
    log = record(thermostat)
    np.random.default_rng(0).shuffle(log.power)
    assert "not clearly followed" in learn_from_log(room_setup(), log)[1][0].declined


SLAB = {"lag": 6 * HOUR, "noise": 0.08}


@pytest.mark.slow
def test_a_slab_gives_its_planner_a_model_and_a_better_start(tmp_path):
    day = Span(start="07:00", end="18:00", setpoint=21)
    setup = room_setup(room={"setpoint": 19, "schedule": (day,)})
    (agent,), (fit,) = learn_from_log(setup, record(setback, **SLAB))
    assert fit.result == "learned, for the planner alone"
    with RoomStates(tmp_path / "log", "log") as state:
        state.claim(["a"])
        state.save(Snapshot.of(agent, setup, state.origin, 0.0))
    warm, cold = Bench(setup, **SLAB), Bench(setup, **SLAB)
    given = StartFrom(tmp_path / "log", RoomStates(tmp_path / "run", "building"))
    assert given.start(warm.agent.spec.name, warm.agent, None).source == str(tmp_path / "log")
    shortfalls = []
    for bench in (warm, cold):
        t, y, _ = bench.run(2)
        shortfalls.append(rms(np.maximum(bench.agent.setpoints.over(t)[0] - y, 0)))
    assert shortfalls[0] < 0.7 * shortfalls[1]


@pytest.mark.slow
def test_a_slab_with_the_power_of_other_days_is_declined():
    log = record(thermostat, **SLAB)
    log.power[:] = log.power[::-1]
    (agent,), (fit,) = learn_from_log(room_setup(), log)
    assert fit.declined
    assert not agent.planner.filter.days


@pytest.mark.parametrize("room", [{}, SLAB], ids=["panel", "slab"])
@pytest.mark.parametrize(("limit", "unstated"), [(2, {"a"}), (2000, set())])
def test_kilowatts_that_pass_for_watts_give_no_model(room, limit, unstated):
    log = record(thermostat, **room)
    log = dataclasses.replace(log, power=log.power / 1000, unstated=unstated)
    (fit,) = learn_from_log(room_setup(room={"power": (0, limit)}), log)[1]
    assert fit.declined == WRONG_UNIT or (room and fit.declined)


@pytest.mark.slow
def test_a_small_rig_is_believed_once_its_unit_is_stated():
    log = record(thermostat)
    log = dataclasses.replace(log, power=log.power / 1000)
    assert not learn_from_log(room_setup(room={"power": (0, 2)}), log)[1][0].declined


@pytest.mark.slow
def test_the_command_finds_that_a_meter_stamps_the_end_of_its_interval(tmp_path, capsys):
    log = record(thermostat, days=3)
    rows = zip(log.times[1:], log.temperature[1:, 0], log.power[:-1, 0] / 4, strict=True)
    lines = ["time,a temperature,a energy [Wh]", *(f"{t:.0f},{y:.2f},{e:.0f}" for t, y, e in rows)]
    (tmp_path / "export.csv").write_text("\n".join(lines))
    file = write_file(tmp_path, period=900, planner=False, rooms={"a": {"power": [0, 2000]}})
    with pytest.raises(LearningError):
        learn_log.main(file, tmp_path / "out", None, [tmp_path / "export.csv"])
    output = capsys.readouterr().out
    assert 'was tried, and learns "a"' in output
    assert output.split("\nlog:")[1].split()[:5] == ["rooms:", "a:", "power:", "stamp:", "end"]


def test_the_command_reads_an_export_and_a_run_starts_from_it(processes, tmp_path):
    log = record(thermostat)
    lines = ["Trend export", "Time;Küche temperature [°F];Küche heater [kW];hall temperature [°F]"]
    for t, y, u in zip(log.times, log.temperature[:, 0], log.power[:, 0], strict=True):
        cells = f"{1.8 * y + 32:.2f};{u / 1000:.3f};{66 + t % 7 / 10:.1f}".replace(".", ",")
        lines.append(f"{datetime.fromtimestamp(t, timezone.utc):%d.%m.%Y %H:%M};{cells}")
    (tmp_path / "export.csv").write_text("\r\n".join(lines), encoding="utf-16")
    rooms = {"Küche": {"power": [0, 2000], "neighbours": ["hall"]}, "hall": {"power": [0, 900]}}
    file = write_file(tmp_path, period=900, timezone="UTC", rooms=rooms)
    output = processes.call("learn", file, "--log", "export.csv", "--out", "log")
    fits = read_summary(tmp_path / "log")["fits"]
    assert not fits["Küche"]["declined"]
    assert fits["hall"]["declined"] == "the log has no power for it"
    assert fits["hall"]["declined"] in output and 'looks like the power of "hall"' in output
    controller = Controller.from_file(file)
    controller.load(tmp_path / "log")
    assert controller._agents[0].learner.learned.policy.rise > 0

    assert "--log" in processes.call("learn", file, "--out", "x", status=2)
    plant = {"type": "thermal", "days": 0.1}
    file = write_file(tmp_path, period=900, rooms=rooms, plant=plant)
    processes.call("learn", file, "--out", "run", "--start-from", "log")
    assert (tmp_path / "run/gain.npz").read_bytes() == (tmp_path / "log/gain.npz").read_bytes()
