"""What docs/architecture.md says of adding a kind of heater."""

from dataclasses import dataclass
from multiprocessing.reduction import ForkingPickler

import pytest

from netlqr_ros import Controller
from netlqr_ros.building.devices import HEATERS, wired
from netlqr_ros.room.equipment.heater import HeaterSettings
from netlqr_ros.settings.declare import setting

from boiler_room import setup_of
from rooms import MONDAY


@dataclass(frozen=True, kw_only=True)
class StagedSettings(HeaterSettings):
    """A fan with a few speeds."""

    role = "valve"
    stages: int = setting("The number of speeds.", 3, least=1)

    @property
    def commands(self):
        return 0.0, 100.0

    def command(self, share, setpoint):
        return 100 * round(share * self.stages) / self.stages

    def share(self, command):
        return command / 100


def test_one_class_and_one_line_make_a_kind_of_heater(monkeypatch):
    monkeypatch.setitem(HEATERS, "staged", wired(StagedSettings))
    point = {"type": "mqtt", "host": "127.0.0.1", "topic": "fan"}
    fan = {"type": "staged", "stages": 4, "actuator": point}
    setup = setup_of(rooms={"a": {"power": [0, 2000], "safe_power": 450, "heaters": {"fan": fan}}})
    (wire,) = setup.settings.wires()
    assert (wire.conversion.role.topic, wire.conversion.limits, wire.safe) == (
        "opening",
        (0, 100),
        25,
    )
    controller = Controller(setup)
    watts = controller.step(MONDAY, {"a": 14.0})["a"]
    assert controller.heaters["a"]["fan"] == pytest.approx(25 * round(watts / 500)) != 0


def test_a_controller_with_such_heaters_can_be_sent_to_another_process():
    heaters = {"v": {"type": "valve"}, "t": {"type": "thermostat"}}
    controller = Controller(setup_of(rooms={"a": {"power": [0, 2000], "heaters": heaters}}))
    copy = ForkingPickler.loads(ForkingPickler.dumps(controller))
    assert copy.step(MONDAY, {"a": 18.0}) == controller.step(MONDAY, {"a": 18.0})
