import pytest

from netlqr_ros.buses.modbus import Modbus
from netlqr_ros.buses.points.conversion import Conversion
from netlqr_ros.buses.points.roles import ROLES


def conversion(role, limits=(0, 2000), **settings):
    return Conversion(Modbus(host="plc", register=0, **settings), ROLES[role], limits)


@pytest.mark.parametrize(
    ("role", "settings", "raw", "value"),
    [
        ("sensor", {"unit": "°F"}, 212, 100),
        ("sensor", {"unit": "F", "scale": 0.1}, -400, -40),
        ("outdoor", {"unit": "K"}, 273.15, 0),
        ("sensor", {"scale": 0.5, "offset": -50}, 142, 21),
        ("window", {}, 1, 1),
        ("window", {"invert": True}, 1, 0),
        ("applied_power", {"unit": "kW"}, 1.5, 1500),
        ("applied_power", {"unit": "%"}, 25, 500),
        ("applied_power", {"kind": "discrete"}, 1, 2000),
    ],
)
def test_readings(role, settings, raw, value):
    assert conversion(role, **settings).from_device(raw) == pytest.approx(value)


@pytest.mark.parametrize(
    ("limits", "settings", "watts", "raw"),
    [
        ((0, 2000), {"unit": "percent", "scale": 0.01}, 500, 2500),
        ((400, 2000), {"unit": "percent"}, 400, 20),
        ((-3000, 0), {"unit": "percent"}, -1500, 50),
        ((0, 2000), {"unit": "percent", "scale": -1, "offset": 100}, 500, 75),
        ((-900, 2000), {"unit": "kW", "data_type": "float32"}, -250, -0.25),
        ((12, 1008), {"scale": 10}, 1008, 100),
        ((12, 1008), {"scale": 10}, 12, 2),
    ],
)
def test_commands_and_their_rounding_stay_in_the_limits(limits, settings, watts, raw):
    assert conversion("actuator", limits, **settings).to_device(watts) == pytest.approx(raw)
