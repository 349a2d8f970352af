import math

import pytest

from netlqr_ros.buses.actuation.actuator import Actuator, Command, SetpointActuator
from netlqr_ros.buses.modbus import Modbus
from netlqr_ros.buses.points.conversion import Conversion
from netlqr_ros.buses.points.roles import ROLES

SAFE, LAST = Command(200), Command(200, last=True)


def actuator(safe=200, **point):
    conversion = Conversion(Modbus(host="plc", register=0, **point), ROLES["actuator"], (0, 2000))
    return Actuator(conversion, safe, period=10)


def test_it_is_silent_until_armed_even_on_stopping():
    heater = actuator()
    assert heater.due(1e9) is None
    heater.disarm(for_good=True)
    assert heater.due(1e9) is None
    assert not heater.engaged


@pytest.mark.parametrize(("watts", "raw"), [(500, 500), (1e300, 2000), (-5, 0)])
def test_commands_are_clipped(watts, raw):
    heater = actuator()
    assert heater.command(watts, 0)
    assert heater.due(0) == Command(raw)


@pytest.mark.parametrize("watts", [math.nan, math.inf, -math.inf])
def test_what_is_no_number_neither_arms_nor_feeds_the_watchdog(watts):
    heater = actuator()
    assert not heater.command(watts, 0)
    assert not heater.engaged
    heater.command(900, 0)
    heater.command(watts, 20)
    assert [heater.due(t) for t in (24, 26)] == [Command(900), SAFE]


def test_the_watchdog_counts_from_the_first_arming_and_yields_to_a_command():
    heater = actuator()
    heater.arm(100)
    heater.arm(120)
    assert [heater.due(t) for t in (124, 126)] == [None, SAFE]
    heater.command(700, 130)
    assert heater.due(130) == Command(700)


def test_shadow_owes_one_final_command_and_a_late_command_does_not_rearm():
    heater = actuator()
    heater.command(900, 0)
    heater.disarm()
    heater.command(200, 1)
    assert heater.due(1000) == LAST
    heater.delivered(LAST, 1000)
    heater.disarm()
    assert heater.due(2000) is None


@pytest.mark.parametrize(("armed_at", "order"), [(50.1, Command(900)), (60, None)])
def test_a_command_that_just_overtook_its_mode_counts(armed_at, order):
    heater = actuator()
    heater.disarm()
    heater.command(900, 50)
    heater.arm(armed_at)
    assert heater.due(armed_at) == order


def test_nothing_rearms_a_stopped_output():
    heater = actuator()
    heater.arm(0)
    heater.disarm(for_good=True)
    heater.arm(1)
    heater.command(900, 1)
    assert heater.due(1) == LAST


def test_a_relay_cycles_at_the_safe_power_without_its_room():
    heater, history = actuator(safe=500, kind="coil"), []
    heater.arm(-100)
    for tick in range(2000):
        order = heater.due(tick / 10)
        heater.delivered(order, tick / 10)
        history.append(order.raw)
    assert sum(history) / 2000 == pytest.approx(0.25, abs=0.01)


@pytest.mark.parametrize("invert", [False, True])
def test_a_relay_is_left_off_whatever_the_safe_power_and_the_minimum_time(invert):
    heater = actuator(safe=2000, kind="coil", min_on=600, invert=invert)
    heater.command(2000, 0)
    assert heater.due(0) == Command(not invert)
    heater.delivered(heater.due(0), 0)
    heater.disarm()
    assert heater.due(1) == Command(invert, last=True)


def test_minimum_times_count_from_delivery_and_last_through_shadow():
    heater = actuator(kind="coil", min_on=5, min_off=5)
    heater.command(2000, 0)
    heater.delivered(heater.due(0), 3)
    heater.command(0, 4)
    assert [heater.due(t).raw for t in (7, 8.1)] == [1, 0]
    heater.disarm()
    heater.delivered(heater.due(9), 9)
    heater.arm(10)
    heater.command(2000, 10)
    assert [heater.due(t).raw for t in (13, 14.1)] == [0, 1]


@pytest.mark.parametrize("armed_first", [False, True])
def test_a_latched_command_lasts_as_long_as_it_would_have(armed_first):
    heater = actuator()
    if armed_first:
        heater.arm(100)
    heater.recall(900, sent=80)
    assert heater.engaged == armed_first
    heater.arm(100)
    assert [heater.due(t) for t in (104, 106)] == [Command(900), SAFE]


def test_a_latched_command_yields_to_a_newer_one_and_to_shadow():
    heater = actuator()
    heater.command(500, 10)
    heater.recall(900, sent=9)
    heater.recall(math.nan, sent=11)
    assert heater.due(11) == Command(500)
    heater.disarm()
    heater.delivered(LAST, 12)
    heater.recall(900, sent=13)
    heater.arm(13)
    assert heater.due(13) is None


def test_a_set_point_is_written_once_whichever_of_its_two_subscriptions_gets_it():
    conversion = Conversion(Modbus(host="plc", register=0), ROLES["thermostat"], (5, 30))
    thermostat = SetpointActuator(conversion, 21, period=10)
    thermostat.command(24, 100.1)
    first = thermostat.due(100.1)
    thermostat.recall(24, 100)
    assert thermostat.due(101) == first
    thermostat.fall_back_to(20, 111)
    thermostat.recall(26, 110)  # A room that has restarted is at first heard only so.
    second = thermostat.due(110.1)
    thermostat.command(26, 110.2)
    assert thermostat.due(111) == second and second.raw == 26
    thermostat.command(26, 120)
    assert thermostat.due(120) != second


def test_a_thermostat_and_a_source_become_safe_when_their_nodes_fall_silent():
    point = Modbus(host="plc", register=0)
    thermostat = SetpointActuator(Conversion(point, ROLES["thermostat"], (5, 30)), 21, period=900)
    thermostat.command(26, 0)
    thermostat.fall_back_to(19, 9000)
    assert [thermostat.due(now).raw for now in (11_000, 11_300)] == [26, 19]
    boiler = Actuator(Conversion(point, ROLES["source"], (0, 1)), 0, period=900)
    boiler.command(1.0, 0)
    assert [boiler.due(now).raw for now in (59, 61)] == [1, 0]
