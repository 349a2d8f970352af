"""How often each kind of actuator is sent a command that does not change."""

from types import SimpleNamespace

import pytest

from netlqr_ros.buses import BUSES, jobs
from netlqr_ros.buses.actuation.actuator import Actuator
from netlqr_ros.buses.points.conversion import Conversion
from netlqr_ros.buses.points.roles import ROLES
from netlqr_ros.buses.points.wiring import Wire
from netlqr_ros.buses.session import Session

SPARING, EACH = [0, 1, 16, 76, 136], list(range(180))


@pytest.fixture
def minutes_of_writes(monkeypatch):
    """Returns when an actuator is written in three hours, if `command(minute)` is asked of it."""

    def run(role, bus, settings, command=lambda _: 1.0):
        conversion = Conversion(BUSES[bus](host="device", **settings), ROLES[role], (0.0, 100.0))
        writer = jobs.Writer(Wire(("a",), conversion), 600, Actuator(conversion, 0.0, 600))
        written, session, clock = [], Session(), SimpleNamespace(monotonic=lambda: 60.0 * minute)
        session.write = lambda *_: written.append(minute)
        monkeypatch.setattr(jobs, "time", clock)
        for minute in range(180):
            writer.actuator.command(command(minute), clock.monotonic())
            writer.run(session)
        return written

    return run


@pytest.mark.parametrize(
    ("role", "bus", "settings", "expected"),
    [
        ("valve", "mqtt", {"topic": "valve/set"}, SPARING),
        ("actuator", "mqtt", {"topic": "zigbee2mqtt/valve/set", "unit": "percent"}, SPARING),
        ("valve", "mqtt", {"topic": "valve/set", "refresh": 60}, EACH),
        ("valve", "modbus", {"register": 0}, EACH),
        ("actuator", "mqtt", {"topic": "dimmer/command", "unit": "percent"}, EACH),
        ("actuator", "mqtt", {"topic": "zigbee2mqtt/plug/set", "unit": "relay"}, EACH),
        ("source", "mqtt", {"topic": "zigbee2mqtt/boiler/set"}, EACH),
    ],
)
def test_only_a_valve_on_batteries_is_spared(minutes_of_writes, role, bus, settings, expected):
    assert minutes_of_writes(role, bus, settings) == expected


def test_each_new_opening_is_repeated_soon_in_case_it_was_lost(minutes_of_writes):
    written = minutes_of_writes("valve", "mqtt", {"topic": "set"}, lambda t: 50 * (t < 90))
    assert written == [0, 1, 16, 76, 90, 91, 106, 166]
