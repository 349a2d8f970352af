"""Pulses: the rounding against every sequence, and rooms in a model of their own."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg

from netlqr_ros import Controller
from netlqr_ros.room.activity import Explainer
from netlqr_ros.room.equipment.outlook import HOURS, Duty, Outlook
from netlqr_ros.room.planning.pulses.rounding import choose
from netlqr_ros.room.planning.pulses.shape import Dwell, Shape, best_shape

from boiler_room import setup_of
from rooms import DAY, HOUR, MONDAY
from support import repeat

PERIOD, FULL, COP = 900, 2000.0, 4.0
DWELL = Dwell(0.25, 0.25, 0.5)


@pytest.mark.parametrize("seed", range(12))
def test_the_rounding_takes_the_first_step_of_the_cheapest_sequence(seed):
    random, hours, steps = np.random.default_rng(seed), 0.25, 9
    shape = Shape(height=random.uniform(0.6, 1), swing=2.5, ripple=0, owing=0.5, start=0.03)
    planned, regret = random.uniform(0, 1, steps), random.normal(0, 0.1, steps)
    owed, wait = random.uniform(-0.25, 0.25), seed % 3

    def cost(sequence, was_on):
        total, debt = 0.0, owed
        for k, on in enumerate(sequence):
            surplus = on * max(shape.height, planned[k]) - planned[k]
            path = debt - surplus * hours * (np.arange(20) + 0.5) / 20
            total += hours * (shape.owing * np.mean(path**2) + regret[k] * surplus)
            total += (math.inf if k < wait else shape.start) if on > was_on else 0.0
            debt, was_on = debt - surplus * hours, on
        return total

    choice, sequences = (
        choose(planned, regret, owed, shape, hours, wait),
        list(itertools.product([0, 1], repeat=steps)),
    )
    for was_on, chosen in enumerate([choice.starts, choice.goes_on]):
        costs = {each: cost(each, was_on) for each in sequences}
        best = min(value for each, value in costs.items() if each[0] == chosen)
        assert best < min(costs.values()) + 0.003  # The grid's own error.


@pytest.mark.parametrize("demand", [0.1, 0.3, 0.5, 0.8])
@pytest.mark.parametrize("rise", [0.6, 4.0])
def test_a_steady_demand_gets_its_heat_in_at_most_16_starts_a_day(demand, rise):
    shape, owed, states = best_shape(demand, 1.0, 0.43, rise, DWELL), 0.0, [False]
    for _ in range(192):
        choice = choose(np.full(24, demand), np.zeros(24), owed, shape, 0.25, 0)
        states.append(choice.goes_on if states[-1] else choice.starts)
        owed += 0.25 * (demand - states[-1] * max(shape.height, demand))
        assert abs(owed) <= shape.swing
    assert (np.diff(np.array(states, int)) > 0).sum() <= 2 * 16 + 1
    assert np.mean(states) == pytest.approx(min(demand / shape.height, 1), abs=0.03)


shares = st.floats(0.01, 1)


@given(shares, shares, st.floats(0, 5), st.floats(0.3, 50), st.floats(0.5, 12))
def test_no_shape_is_over_the_cap_or_has_no_weights(demand, most, running, rise, cycle):
    shape = best_shape(demand, most, running, rise, DWELL._replace(cycle=cycle))
    assert 0 < shape.height <= most and min(shape.swing, shape.owing, shape.start) > 0
    assert shape.ripple <= 0.5 + 1e-9 or shape.height <= 0.1


def test_a_file_that_allows_more_starts_gets_higher_pulses_from_a_radiator():
    usual, allowed = (best_shape(0.3, 1.0, 0.43, 6.0, DWELL._replace(stated=s)) for s in (0, 1))
    assert allowed.height > usual.height + 0.2


def test_a_small_pump_is_not_worth_a_radiators_ripple_and_a_heat_pump_is():
    assert best_shape(0.3, 1.0, 0.004, 4.0, DWELL).ripple == 0
    assert best_shape(0.3, 1.0, 0.43, 4.0, DWELL).height > 0.45


@given(st.lists(st.lists(st.floats(0, 1), min_size=HOURS, max_size=HOURS), min_size=1, max_size=4))
def test_each_room_reads_the_largest_duty_of_the_others_from_one_outlook(rows):
    times, outlook = MONDAY + HOUR * (7.5 + np.arange(HOURS)), Outlook()
    duties = [Duty(HOUR) for _ in rows]
    for k, (duty, row) in enumerate(zip(duties, rows, strict=True)):
        duty.plan(["pump"], times, np.array(row))
        outlook.hear(str(k), duty.row("pump"))
        assert duty.row("pump")[7] == row[0]
    outlook.hear("silent", np.ones(HOURS))
    for k, duty in enumerate(duties):
        duty.hear("pump", outlook.rows(["silent"]))
        others = np.max([np.zeros(HOURS), *rows[:k], *rows[k + 1 :]], axis=0)
        assert np.array_equal(duty.of_others("pump", times + DAY), others)


@pytest.mark.parametrize("wrong", [np.ones(23), np.full(24, math.nan), np.full(24, 1.5)])
def test_a_duty_that_is_no_shares_of_a_day_is_refused(wrong):
    with pytest.raises(ValueError, match="24 shares"):
        Outlook().hear("a", wrong)


class Slabs:
    """Rooms of air, walls and a slab on a heat pump. Its running power is 30% of its full draw."""

    def __init__(self, losses, source, room=None, side=1):
        self.names, self.side = list("abc"[: len(losses)]), side
        self.running = len(losses) * FULL / COP * 3 / 7
        room = {"power": sorted([0, side * FULL]), "setpoint": 21, "source": "pump"} | (room or {})
        source = {"running_power": self.running, "cop": COP} | source if source is not None else {}
        rooms = dict.fromkeys(self.names, room)
        self.controller = Controller(setup_of(rooms=rooms, sources={"pump": source}))
        self._steps = []
        for loss in losses:
            air, wall, h, slab, to_air = 4e5, 5e6, 250.0, 3.2e6, 220.0
            F = np.zeros((5, 5))  # Air, wall, slab; heat, outdoors.
            F[0] = np.array([-loss - h - to_air, h, to_air, 0, loss]) / air
            F[1, :2] = np.array([h, -h]) / wall
            F[2] = np.array([to_air, 0, -to_air, 1, 0]) / slab
            self._steps.append(linalg.expm(F * PERIOD)[:3])
        self.x = np.array([[21.0, 21.0, 21 + side * loss * 19 / 220] for loss in losses])
        self.time, self._random, self.said = MONDAY, np.random.default_rng(0), set()

    def run(self, days, **more):
        """Return whether the pump ran, and the rooms' temperatures and commands."""
        rows = []
        for _ in range(round(days * DAY / PERIOD)):
            outdoor = 21 - 19 * self.side - 4 * math.cos(2 * math.pi * self.time / DAY)
            readings = np.round(self.x[:, 0] + self._random.normal(0, 0.03, len(self.x)), 1)
            readings = dict(zip(self.names, readings, strict=True))
            watts = [*self.controller.step(self.time, readings, outdoor, **more).values()]
            on = self.controller.sources["pump"]
            self.said |= {*self.controller.warnings.values(), *self.controller.faults.values()}
            rows.append((on, self.x[:, 0].copy(), watts))
            for i, step in enumerate(self._steps):
                self.x[i] = step @ [*self.x[i], watts[i] * on, outdoor]
            self.time += PERIOD
        return [np.array(column) for column in zip(*rows, strict=True)]

    def score(self, days):
        """Return the mean W drawn, and for a day the K·h of a room's discomfort and the starts."""
        on, y, watts = self.run(days)
        drawn = on * (self.running + np.abs(watts).sum(axis=1) / COP)
        cold = 24 * np.maximum(self.side * (21 - y), 0).mean()
        return drawn.mean(), cold, (np.diff(on * 1) > 0).sum() / days


@pytest.mark.slow
@pytest.mark.parametrize(
    ("losses", "side"),
    [
        ((40, 34), 1),
        repeat((40,), 1),
        repeat((40, 34), -1),
    ],
)
def test_slabs_on_a_heat_pump_use_a_fifth_less_at_the_same_comfort(losses, side):
    scores = []
    for source in (None, {}):
        house = Slabs(losses, source, side=side)
        house.run(3)
        scores.append(house.score(2))
        assert not house.said
    (plain, plain_cold, _), (drawn, cold, starts) = scores
    assert drawn < 0.8 * plain
    assert cold < plain_cold + 0.25
    assert 3 <= starts <= 16


@pytest.mark.slow
@pytest.mark.parametrize(
    "more", [{"running_power": 10, "threshold": 1900, "min_on": 0}, repeat({})]
)
def test_rooms_plan_for_few_starts_and_stay_warm(more):
    house = Slabs((40,), {"max_starts": 4} | more)
    house.run(3)
    _, cold, starts = house.score(2)
    assert 0 < starts <= 4 and cold < 1


@pytest.mark.slow
def test_pulses_give_way_to_a_window_a_mode_and_a_lost_sensor():
    house = Slabs((40,), {}, {"safe_power": 500})
    house.run(1)
    explainer, (agent,), reasons = (
        Explainer(house.controller._agents[0]),
        house.controller._agents,
        set(),
    )
    house.controller.set_setpoint("a", 22)
    for _ in range(96):
        _, _, watts = house.run(1 / 96)
        explainer.step(house.time - PERIOD, agent.period.now)
        if agent.power and not watts.any():
            reasons.add(explainer.activity(house.time - PERIOD, agent.period.now).reason)
    assert reasons and not any("heater" in each for each in reasons)

    on, _, watts = house.run(1 / 48, open_windows=["a"])
    assert not (on.any() or watts.any())
    house.controller.set_mode("off")
    on, _, watts = house.run(1 / 24)
    assert not (on.any() or watts.any())
    house.controller.set_mode("learn")
    for k in range(8):
        watts = house.controller.step(house.time + k * PERIOD, {"a": math.nan})
    assert watts == {"a": 500} and house.controller.sources["pump"]


@pytest.mark.slow
def test_a_rate_limit_outranks_pulses():
    _, _, watts = Slabs((40,), {}, {"max_rate": 0.3}).run(1)
    assert np.abs(np.diff(watts[:, 0])).max() <= 0.3 * PERIOD + 1e-6


@pytest.mark.long
def test_with_a_table_of_cop_heat_is_made_in_the_warm_hours():
    shares = []
    for cop in (4, {-2: 2.5, 6: 5.5}):
        house = Slabs((40,), {"cop": cop, "running_power": 0}, {"ceiling": 23})
        house.run(5)
        on, _, watts = house.run(2)
        heat = (on * watts[:, 0]).reshape(2, 96)
        shares.append(heat[:, 24:72].sum() / heat.sum())
    assert shares[1] > shares[0] + 0.15
