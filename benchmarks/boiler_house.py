"""A house with a boiler and radiator thermostats, against the same one with direct valves.

Usage: python benchmarks/boiler_house.py [CASE ...]

A CASE is any part of a name, such as "on-off" or "April". docs/evaluation.md has the figures.
"""

import sys
from contextlib import closing
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from bills import DAY, Bills, Run
from common import tabulate, verdict
from homes import checked

from netlqr_ros.offline.room.loop import ClosedLoop

SEED = 1
DAYS, TICKS, PERIOD = 28, 9, 900
"""The devices and the source live in ticks, of which a period has so many."""
WORSE, WRITES, STARTS = 1.10, 24, 3
_SEATED = 20
"""The percent under which a valve lets nothing through."""
_SIZES = {"living": 3000, "kitchen": 1500, "bedroom": 1500, "bath": 800}
_LIGHT = {"overrides": {name: {"air_capacity": 100 * watts} for name, watts in _SIZES.items()}}
"""Half of the usual."""


@dataclass(frozen=True)
class Case:
    """The rooms that have a thermostat, how that behaves, and the weather."""

    rooms: tuple[str, ...] = tuple(_SIZES)
    device: dict[str, Any] = field(default_factory=dict)
    step: float = 0.5
    plant: dict[str, Any] = field(default_factory=dict)


CASES = {
    "valves only": Case(()),
    "one thermostat": Case(("bedroom",)),
    "proportional": Case(),
    "integrating": Case(device={"law": "integrating"}),
    "on-off": Case(device={"law": "on-off"}),
    "wide band, warm sensor": Case(device={"band": 4.0, "offset": 1.5, "warmth": 0.15}),
    "narrow band, whole degrees": Case(device={"band": 1.0, "offset": -1.0}, step=1.0),
    "integrating, April": Case(device={"law": "integrating"}, plant={"start": "2018-04-02"}),
    "proportional, light rooms": Case(plant=_LIGHT),
    "integrating, light rooms": Case(device={"law": "integrating"}, plant=_LIGHT),
    "proportional, April": Case(plant={"start": "2018-04-02"}),
}


def plain_house(case: Case, days: int = DAYS) -> dict[str, Any]:
    """Return the house with a direct valve in each heated room, and heat that is always there."""

    def daily(*hours: tuple[int, int], setpoint: float) -> list[dict[str, Any]]:
        return [{"start": f"{a}:00", "end": f"{b}:00", "setpoint": setpoint} for a, b in hours]

    rooms = {
        "living": {"setpoint": 18, "schedule": daily((7, 22), setpoint=21)},
        "kitchen": {
            "setpoint": 18,
            "schedule": daily((6, 9), (16, 21), setpoint=20.5),
            "neighbours": ["living"],
        },
        "bedroom": {"setpoint": 19, "neighbours": ["bath"]},
        "bath": {"setpoint": 20, "schedule": daily((6, 8), setpoint=22)},
        "hall": {"neighbours": ["living", "kitchen", "bedroom", "bath"]},
    }
    rooms = {name: room | {"power": [0, _SIZES.get(name, 0)]} for name, room in rooms.items()}
    plant = {"type": "thermal", "days": days, "use": "home", "emitter": "radiator", "visits": 2}
    plant |= case.plant
    return {"format": 1, "period": PERIOD, "seed": SEED, "rooms": rooms, "plant": plant}


def real_house(case: Case, days: int = DAYS) -> dict[str, Any]:
    """Return the file of the same house on a boiler. Only the plant knows the devices' laws."""
    settings = plain_house(case, days) | {"sources": {"boiler": {}}}
    if case.device:
        settings["plant"]["thermostats"] = case.device
    settings["rooms"]["living"]["sensors"] = ["sofa", "door"]
    for name, room in settings["rooms"].items():
        heater = {"type": "valve", "min_opening": _SEATED}
        heater = {"type": "thermostat", "step": case.step} if name in case.rooms else heater
        if any(room["power"]):
            room |= {"source": "boiler", "heaters": {"radiator": heater}}
    return settings


@dataclass
class Outcome:
    """A run, and the ticks at which each thermostat was written and the boiler started."""

    run: Run
    writes: dict[tuple[int, str], list[int]]
    starts: list[int]
    dry: float
    """The share of the boiler's running time in which every valve was shut."""


def live(case: Case, *, direct: bool, days: int = DAYS) -> Outcome:
    """Run the controller from nothing, in the house with `direct` valves or in the real one."""
    setup = checked(plain_house(case, days) if direct else real_house(case, days))
    agents = [setup.agent(i, 0.0) for i in range(len(setup.names))]
    rows, starts, running, dry, on = [], [], 0, 0, False
    with closing(setup.install()) as house:
        loop, devices = ClosedLoop(setup, agents, house), house.thermostats
        writes: dict[tuple[int, str], list[int]] = {key: [] for key in devices}
        for k in range(house.plant.steps):
            setpoints = {key: device.setpoint for key, device in devices.items()}
            temperatures = house.plant.temperatures.copy()
            loop.decide()
            loop.advance()
            for key, device in devices.items():
                writes[key] += [k] * (device.setpoint != setpoints[key])
            was, on = on, direct or house.sources["boiler"].on
            starts += [k] * (on and not was)
            running, dry = running + on, dry + (on and not house.opened.any())
            rows.append((temperatures, house.opened, house.drawn))
    by_step = np.array(rows).reshape(-1, house.ticks, 3, len(agents)).transpose(2, 0, 1, 3)
    run = Run(by_step[0, :, 0], by_step[1].mean(axis=1), by_step[2].mean(axis=1))
    return Outcome(run, writes, starts, dry / max(running, 1))


def most_within(ticks: list[int], span: int) -> int:
    """Return the most of some rising `ticks` that any `span` of them holds."""
    return int(max(np.searchsorted(ticks, np.add(ticks, span)) - np.arange(len(ticks)), default=0))


def measure(name: str, days: int = DAYS) -> tuple[str, bool]:
    """Return a case's row of the table, and whether it meets the targets."""
    case = CASES[name]
    bills = Bills(checked(plain_house(case, days)), np.ones((days + 2) * DAY))
    real = live(case, direct=False, days=days)
    ratio = bills.score(real.run) / bills.score(live(case, direct=True, days=days).run)
    writes = max((most_within(each, DAY * TICKS) for each in real.writes.values()), default=0)
    usual = np.mean([len(each) for each in real.writes.values()] or 0) / days
    starts = most_within(real.starts, 4 * TICKS)
    met = ratio <= WORSE and writes <= WRITES and starts <= STARTS
    cells = [name, f"{ratio:.3f}", f"{usual:.0f}, {writes}", f"{len(real.starts) / days:.1f}"]
    return f"| {' | '.join(cells)} | {starts} | {real.dry:.1%} | {verdict(met)} |", met


if __name__ == "__main__":
    heading = "| case | score | writes a day: mean, most | starts a day | most an hour | dry | |"
    sys.exit(tabulate(measure, CASES, heading, __doc__))
