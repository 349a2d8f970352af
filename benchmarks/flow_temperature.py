"""A heat pump whose flow temperature follows demand, against the same one at a fixed temperature.

Usage: python benchmarks/flow_temperature.py [CASE ...]

A CASE is any part of a name, such as "slab" or "April". The house is that of boiler_house.py. Each
run starts from nothing, and its second half is scored. Discomfort is the K·h under the set-point,
for a room in a day.
"""

import sys
from contextlib import closing
from typing import Any, NamedTuple

import numpy as np
from boiler_house import Case, plain_house
from common import tabulate
from homes import checked

from netlqr_ros.offline.room.loop import ClosedLoop
from netlqr_ros.units import HOUR

DAYS = 8
_LOWEST = 25
_RUNNING_POWER = 250  # W, which is a tenth of its draw at full output.
_SLAB, _STEADY = {"emitter": "slab"}, {"schedule": [], "setpoint": 20.5}
CASES: dict[str, tuple[str, float, dict[str, Any], dict[str, Any]]] = {
    "slabs": ("valve", 35, _SLAB, {}),
    "slabs, one set-point": ("valve", 35, _SLAB, _STEADY),
    "radiators with valves": ("valve", 55, {}, {}),
    "radiators with valves, April": ("valve", 55, {"start": "2018-04-02"}, {}),
    "radiators with valves, and a running power": ("valve", 55, {}, {}),
    "radiators with thermostats": ("thermostat", 55, {}, {}),
}
"""The type of the heaters, the highest °C, and settings for the plant and for the heated rooms."""


class Outcome(NamedTuple):
    """The means of a run's second half."""

    electricity: float  # W
    heat: float  # W
    flow: float  # °C, weighted by the heat.
    discomfort: float
    writes: float  # In a day.


def house(case: str, *, fixed: bool, days: int = DAYS) -> dict[str, Any]:
    """Return the file of a case."""
    heater, highest, plant, changes = CASES[case]
    settings = plain_house(Case(plant=plant), days)
    flow = {"range": [highest if fixed else _LOWEST, highest]}
    for room in settings["rooms"].values():
        if any(room["power"]):
            room |= changes | {"source": "pump", "heaters": {"emitter": {"type": heater}}}
    running = {"running_power": _RUNNING_POWER} if "running power" in case else {}
    return settings | {"sources": {"pump": {"cop": 3, "flow_temperature": flow} | running}}


def measure(settings: dict[str, Any]) -> Outcome:
    """Run a file."""
    setup, rows = checked(settings), []
    agents = [setup.agent(i, 0.0) for i in range(len(setup.names))]
    with closing(setup.install()) as home:
        loop, plant, reset = ClosedLoop(setup, agents, home), home.plant, home.sources["pump"].reset
        assert reset
        for _ in range(plant.steps):
            loop.decide()
            loop.advance()
            sums = home.drawn.sum(), home.heat.sum()
            rows.append([plant.time, *sums, reset.command, *plant.temperatures])
    times, drawn, heat, flow, *rooms = np.array(rows[len(rows) // 2 :]).T
    heated = [i for i, agent in enumerate(agents) if not agent.spec.unheated]
    short = [np.maximum(setup.setpoints(i).over(times)[0] - rooms[i], 0) for i in heated]
    writes = np.count_nonzero(np.diff(flow)) * 24 * HOUR / (times[-1] - times[0])
    return Outcome(drawn.mean(), heat.mean(), flow @ heat / heat.sum(), 24 * np.mean(short), writes)


def compare(name: str) -> tuple[str, bool]:
    """Return a case's row of the table, and whether it saves anything."""
    reset, fixed = (measure(house(name, fixed=each)) for each in (False, True))
    row = (
        f"| {name} | {reset.electricity / fixed.electricity:.3f} "
        f"| {reset.heat / fixed.heat:.3f} | {reset.flow:.1f} of {fixed.flow:.0f} "
        f"| {reset.discomfort:.2f}, {fixed.discomfort:.2f} | {reset.writes:.0f} |"
    )
    return row, reset.electricity < fixed.electricity


if __name__ == "__main__":
    heading = "| case | electricity | heat | mean °C | discomfort: reset, fixed | writes a day |"
    sys.exit(tabulate(compare, CASES, heading, __doc__))
