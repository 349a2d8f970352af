"""BOPTEST's test cases as the benchmark drives them, and the building file of each."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from boptest_controllers import SOURCE, THERMOSTAT
from boptest_scores import ZERO_CELSIUS

from netlqr_ros.network.matrices import Array

HIGHEST_SETPOINT = 35.0
"""°C. The most that a case's set-point inputs take."""


class Zone(NamedTuple):
    """A zone's room in the building file, and its output and its input in the FMU."""

    room: str
    thermometer: str
    input: str


@dataclass(frozen=True, kw_only=True)
class Case:
    """A test case. Its `room` and `source` are what an owner would write, with nothing tuned."""

    name: str
    year: int
    """One whose weekdays fall as the case's do."""
    bounds: str
    """The file that has its comfort bounds."""
    zones: Mapping[str, Zone]
    electricity: Sequence[str]
    gas: Sequence[str] = ()
    generator: str
    """The output whose starts are counted."""
    room: Mapping[str, Any]
    source: Mapping[str, Any] | None = None
    """Without one, the case is driven through the set-point of its own thermostat."""
    timers: Mapping[str, Sequence[float]]
    """The values of each setting that the timer is tuned over."""

    def building(self, period: int) -> dict[str, Any]:
        """Return the settings of its building file."""
        names = [zone.room for zone in self.zones.values()]
        heat = {"source": SOURCE} if self.source else {"heaters": _THERMOSTAT}
        rooms = {n: {**self.room, **heat, "neighbours": names[:i]} for i, n in enumerate(names)}
        sources = {"sources": {SOURCE: self.source}} if self.source else {}
        return {"format": 1, "period": period, "timezone": "UTC", **sources, "rooms": rooms}

    def inputs(self, signals: Array) -> dict[str, float]:
        """Return the FMU's inputs for a controller's signals."""
        names = [zone.input for zone in self.zones.values()]
        if self.source:
            return dict(zip(names, signals.tolist(), strict=True))
        # The pump starts under the heating set-point and stops over the cooling one, so with the
        # two crossed it would switch without end.
        setpoints = dict(zip(names, signals.tolist(), strict=True), oveTSetCoo=HIGHEST_SETPOINT)
        return {name: ZERO_CELSIUS + celsius for name, celsius in setpoints.items()}


class Row(NamedTuple):
    """A case's two weeks, and the most €/m² and the K·h that netlqr is to stay under."""

    case: Case
    season: str
    cost: float
    discomfort: float


_THERMOSTAT = {THERMOSTAT: {"type": "thermostat"}}
_OUT_AT_WORK = {
    "setpoint": 21,
    "ceiling": 24,
    # The occupants leave at 07:00, but the bound that is scored falls a quarter of an hour later.
    "schedule": [{"days": "weekdays", "start": "07:15", "end": "20:00", "setpoint": 15}],
}

HEAT_PUMP = Case(
    name="bestest_hydronic_heat_pump",
    year=2019,
    bounds="dataFromModel.csv",
    zones={"1": Zone("house", "reaTZon_y", "oveHeaPumY")},
    electricity=("reaPHeaPum_y", "reaPFan_y", "reaPPumEmi_y"),
    generator="reaPHeaPum_y",
    # In place of a data sheet: its output at 5 °C outdoors, and a line through its draw at four
    # speeds, each held for an hour. No valve has to open before it starts.
    room={**_OUT_AT_WORK, "power": [0, 12000]},
    source={
        "running_power": 1340,
        "cop": {-5: 4.1, 0: 4.6, 5: 5.2, 10: 5.6, 15: 6.0},
        "delay": 0,
    },
    timers={
        "early": (0, 2, 4, 6, 9),
        "offset": (0.0, 0.2, 0.4, 0.6),
        "setback": (15, 19, 20, 20.5, 21),
        "hysteresis": (0.1, 0.3, 0.6),
    },
)
RADIATOR = Case(
    name="bestest_hydronic",
    year=2019,
    bounds="dataFromModel.csv",
    zones={"1": Zone("house", "reaTRoo_y", "oveTSetHea")},
    electricity=("reaPPum_y",),
    gas=("reaQHea_y",),
    generator="reaQHea_y",
    room={**_OUT_AT_WORK, "power": [0, 5000]},
    timers={"early": (0.5, 1, 1.5, 2, 3), "offset": (0.0, 0.1, 0.2), "setback": (15, 17, 19)},
)

ROWS = {
    "heat-pump-peak": Row(HEAT_PUMP, "peak", 0.65, 5),
    "heat-pump-typical": Row(HEAT_PUMP, "typical", 0.27, 6),
    "radiator-typical": Row(RADIATOR, "typical", 0.638, 3),
}
