"""When a room counts as hunting, and when that ends."""

import numpy as np

from netlqr_ros.room.supervision.hunting import HuntingDetector

from rooms import HOUR


def hunting_by_hour(peaks, hours):
    """The room goes 4 K over its set-point at full power, at each of the hours in `peaks`."""
    detector, found = HuntingDetector(), []
    for hour in np.arange(0, hours, 0.25).tolist():
        y = 21 + max(0, *(4 - 2 * abs(hour - peak) for peak in peaks))
        detector.watch(hour * HOUR, 0.25, y, 21, 1)
        found.append(detector.hunting(hour * HOUR))
    return np.array(found[::4])


def test_one_swing_a_day_is_the_sun():
    assert not hunting_by_hour([10, 34, 58, 82], 100).any()


def test_once_named_it_stays_so_while_a_swing_comes_each_day():
    found = hunting_by_hour([10, 20, 30, 55, 79, 104], 170)
    assert not found[:29].any()
    assert found[30:130].all()
    assert not found[140:].any()
