"""A sensor that is only coarse or slow must not cost its room heat."""

import math

import numpy as np
import pytest

from netlqr_ros.room.settings.spans import Span

from rooms import DAY, HOUR, Bench, room_setup, settled
from support import repeat

pytestmark = pytest.mark.slow


def zigbee(step, change, longest):
    """A sensor with a `step`, that reports each `change` and at the `longest` gap."""
    last = [math.nan, -math.inf]

    def sense(time, y):
        y = step * round(y / step)
        if abs(y - last[0]) >= change or time - last[1] >= longest:
            last[:] = y, time
            return y
        return None

    return sense


@pytest.mark.parametrize("sensor", [(0.5, 1, HOUR), repeat((0.1, 9, 2 * HOUR))])
def test_no_test_of_a_live_sensor_takes_heat_away(sensor):
    bench, sense = Bench(room_setup()), zigbee(*sensor)
    bench.run(2, sense=sense)
    tested = []
    while sum(tested) < 4 and len(tested) < 2 * 96:  # It stands until an hour into its test.
        bench.run(1 / 96, sense=lambda time, _: None if time % sensor[2] else 21.0)
        tested.append(bool(bench.agent.pause))
    before, *during = (u[0] for u in bench.u[-5:])
    assert tested[-1] and not bench.controller.faults and min(during) > before > 0.25 * 2000


def test_a_room_with_an_hourly_sensor_is_warm_from_the_start_of_its_day_to_the_end():
    day = Span(start="07:00", end="22:00", setpoint=21)
    bench, sense = (
        Bench(room_setup(room={"setpoint": 17, "schedule": (day,)})),
        zigbee(0.1, 1, HOUR),
    )
    bench.run(3, sense=sense)
    time, y, _ = bench.run(3, sense=sense)
    assert y[(time % DAY >= 7 * HOUR) & (time % DAY < 22 * HOUR)].min() > 20


def test_a_sensor_that_is_replaced_by_one_with_no_heartbeat_is_a_fault_at_most_once():
    bench, sense, faults = settled(), zigbee(0.1, 1, math.inf), []
    bench.run(0.25, sense=lambda _, y: round(y, 1))
    for _ in range(2 * 96):
        bench.run(1 / 96, sense=sense)
        faults.append(bool(bench.controller.faults))
    assert (np.diff(np.array(faults, int)) > 0).sum() == 1
    assert np.min(bench.y[-96:]) > 19.7
