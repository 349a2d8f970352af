"""A house on a heat pump, whose file states its running power, against the same file without.

Usage: python benchmarks/heat_pump.py [CASE ...]

A CASE is any part of a name, such as "April". docs/evaluation.md explains the figures.
"""

import sys
from contextlib import closing
from typing import Any, NamedTuple

import numpy as np
from common import shipped, tabulate, verdict
from homes import checked

from netlqr_ros.offline.room.loop import ClosedLoop
from netlqr_ros.units import DAY, HOUR

DAYS, COP = 14, 4.0
RUNNING = 0.3
"""The part of the heat pump's draw at full output that is its running power."""
MOST_ELECTRICITY, MOST_STARTS = 0.8, 16
SAME_COMFORT = 0.25
"""The K·h a day by which a room may be colder: a hundredth of a kelvin, on average."""


class Case(NamedTuple):
    """The first rooms of `slab_house`, and how they differ from that file."""

    rooms: int = 5
    emitter: str | None = "slab"
    """None keeps the file's own: four slabs and a radiator."""
    start: str = "2018-01-08"
    prices: bool = False
    max_starts: int | None = None


CASES = {
    "one slab, January": Case(1),
    "one slab, April": Case(1, start="2018-04-02"),
    "five slabs, January": Case(),
    "five slabs, April": Case(start="2018-04-02"),
    "five slabs, January, prices": Case(prices=True),
    "four slabs and a radiator, January": Case(emitter=None),
    "five radiators, January": Case(emitter="radiator"),
    "five radiators, January, max_starts: 36": Case(emitter="radiator", max_starts=36),
}


class Outcome(NamedTuple):
    """The second half of a run. The cold is that of the mean room, under its set-point."""

    kwh: float
    bill: float
    cold_kh_a_day: float
    starts_a_day: float


def house(case: Case) -> dict[str, Any]:
    """Return the file of the house, whose heat pump states only its COP."""
    settings = shipped("slab_house")
    names = list(settings["rooms"])[: case.rooms]
    rooms = {name: settings["rooms"][name] | {"source": "pump"} for name in names}
    for room in rooms.values():
        room["neighbours"] = [name for name in room.get("neighbours", ()) if name in names]
    plant = settings["plant"] | {"days": DAYS, "start": case.start}
    if case.emitter:
        plant |= {"emitter": case.emitter, "overrides": None}
    tariff = {"tariff": settings["tariff"]} if case.prices else {}
    kept = {key: settings[key] for key in ("format", "period", "timezone")}
    return kept | tariff | {"rooms": rooms, "plant": plant, "sources": {"pump": {"cop": COP}}}


def live(settings: dict[str, Any], running_power: float) -> Outcome:
    """Run the rooms from nothing. The machine draws its `running_power` whatever the file says."""
    setup = checked(settings)
    agents, rows = [setup.agent(i, 0.0) for i in range(len(setup.names))], []
    with closing(setup.install()) as built:
        loop, plant = ClosedLoop(setup, agents, built), built.plant
        for _ in range(plant.steps):
            loop.decide()
            setpoints = np.array([agent.setpoints.at(plant.time)[0] for agent in agents])
            cold, time = np.maximum(setpoints - plant.temperatures, 0).mean(), plant.time
            loop.advance()
            rows.append((time, built.sources["pump"].on, built.heat.sum(), cold))
    times, on, heat, cold = np.array(rows[len(rows) // 2 :]).T
    kwh = (on * running_power + heat / COP) * plant.period / HOUR / 1000
    starts = (np.diff(on) > 0).sum() * DAY / (len(on) * plant.period)
    return Outcome(kwh.sum(), kwh @ agents[0].forecasts.price(times), 24 * cold.mean(), starts)


def measure(name: str) -> tuple[str, bool]:
    """Return a case's row of the table, and whether it meets the targets that it has."""
    case, settings = CASES[name], house(CASES[name])
    full = sum(room["power"][1] for room in settings["rooms"].values()) / COP
    running_power = full * RUNNING / (1 - RUNNING)
    before = live(settings, running_power)
    settings["sources"]["pump"] |= {"running_power": running_power, "max_starts": case.max_starts}
    after = live(settings, running_power)
    ratio, judged = after.kwh / before.kwh, case.emitter == "slab" and not case.prices
    met = ratio <= MOST_ELECTRICITY and after.starts_a_day <= MOST_STARTS
    met &= after.cold_kh_a_day <= before.cold_kh_a_day + SAME_COMFORT
    cells = [
        name,
        f"{ratio:.3f}",
        f"{after.bill / before.bill:.3f}" if case.prices else "",
        f"{before.cold_kh_a_day:.2f}, {after.cold_kh_a_day:.2f}",
        f"{before.starts_a_day:.1f}, {after.starts_a_day:.1f}",
        verdict(met) * judged,
    ]
    return f"| {' | '.join(cells)} |", met or not judged


if __name__ == "__main__":
    heading = "| case | electricity | bill | K·h a day: without, with | starts a day: the same | |"
    sys.exit(tabulate(measure, CASES, heading, __doc__))
