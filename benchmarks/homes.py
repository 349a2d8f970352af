"""The planner against perfect foresight, in `thermal` homes. See docs/evaluation.md.

Usage: python benchmarks/homes.py [HOME ...]

A HOME is any part of a name, such as "slab" or "prices". "large" is a floor of 100 rooms.
"""

import itertools
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing
from typing import Any
from unittest import mock

import numpy as np
import yaml
from bills import DAY, Bills, day_ahead
from common import ROOT, verdict, write

from netlqr_ros import Controller
from netlqr_ros.building.load import load_room
from netlqr_ros.building.room import RoomSetup
from netlqr_ros.room.planning.cascade import Cascade

DAYS, STROKES, TIMES_SLOWER = 28, 6, 4
TERMS = {"flat": 1.05, "prices": 1.15, "prices and a limit": 1.15}
"""Each with its target."""


def checked(settings: dict[str, Any]) -> RoomSetup:
    """Return the setup of a building file with these settings."""
    with tempfile.TemporaryDirectory() as folder:
        return load_room(write(folder, settings))


def home(kind: str, terms: str) -> dict[str, Any]:
    """Return config/slab_house.yaml with other emitters, and with day-ahead prices or none."""
    settings = yaml.safe_load((ROOT / "config" / "slab_house.yaml").read_text())
    rooms, plant = settings["rooms"], settings["plant"]
    del settings["tariff"], rooms["bedroom"]["min_move"], plant["overrides"]
    if "limit" not in terms:
        del settings["power_limit"]
    rooms["bedroom"]["ceiling"] = 20
    if kind == "panels":  # Electric: they draw what they are told.
        plant["overrides"] = {name: {"emitter_lag": 600} for name in rooms}
    elif kind == "radiators":
        plant["emitter"] = "radiator"
    elif kind == "slab on the ground":
        plant["overrides"] = {name: {"ground_loss": rooms[name]["power"][1] / 40} for name in rooms}
    elif kind == "cooling":
        plant |= {"emitter": "air", "start": "2018-07-02", "latitude": 35, "summer": 28}
        for room in rooms.values():
            room |= {"power": [-room["power"][1], 0], "setpoint": 25, "precool": 22, "schedule": []}
            del room["ceiling"]
    if terms == "flat":
        for room in rooms.values():
            room.pop("ceiling", None)
            room.pop("precool", None)
    return settings


def measure(kind: str, terms: str) -> tuple[str, bool]:
    """Return a home's row of the table, and whether it meets the targets."""
    settings, priced = home(kind, terms), terms != "flat"
    prices = day_ahead(DAYS + 2, seed=1) if priced else np.ones((DAYS + 2) * DAY)
    bills = Bills(checked(settings), prices)
    runs = [bills.run(told=priced), bills.run(checked(settings | {"kappa": 1}), told=priced)]
    with mock.patch.object(Cascade, "quick", False):  # The gain acts only on a quick emitter.
        runs.append(bills.run(told=priced))
    limit = {"power_limit": settings["power_limit"]} if "limit" in terms else {}
    runs.append(bills.run(checked(home(kind, "flat") | limit | {"planner": False}), told=False))
    best = bills.score(bills.foresight())
    ratios = [bills.score(run) / best for run in runs]
    strokes, slower = bills.strokes(runs[0]), runs[0].seconds / runs[-1].seconds
    kept = np.abs(runs[0].commands).sum(axis=1).max() <= settings.get("power_limit", np.inf)
    met = 1 <= ratios[0] <= TERMS[terms] and strokes <= STROKES and kept
    quick = slower <= TIMES_SLOWER
    cells = [f"{kind}, {terms}", *(f"{r:.3f}" for r in ratios), f"{strokes:.1f}", verdict(met)]
    return f"| {' | '.join(cells)} | {slower:.1f}, {verdict(quick)} |", met and quick


def large() -> bool:
    """Print the longest step of 100 rooms in one process, in the days of their frequent fits."""
    grid = {"rows": 10, "columns": 10, "power": [0, 1500], "ceiling": 23}
    settings = home("slab", "flat") | {"grid": grid, "power_limit": 100_000, "period": 60}
    del settings["rooms"]
    setup, spent = checked(settings), []
    controller = Controller(setup)
    with closing(setup.simulate()) as plant:
        controller.set_prices(plant.time + 900 * np.arange(3 * DAY), day_ahead(3, seed=1))
        for _ in range(36 * 60):
            readings = dict(zip(controller.rooms, plant.readings.tolist(), strict=True))
            began = time.perf_counter()
            watts = controller.step(plant.time, readings, plant.outdoor)
            spent.append(time.perf_counter() - began)
            plant.step(np.array([*watts.values()]))
    longest, usual = max(spent) / 60, np.median(spent) / 60
    print(
        f"100 rooms: {usual:.2%} of a period of 60 s, at most {longest:.1%}", verdict(longest < 1)
    )
    return longest < 1


def main(wanted: list[str]) -> int:
    """Measure the homes whose names hold a word of `wanted`, and return 1 if a target is missed."""
    cases = [*itertools.product(("panels", "radiators", "slab"), TERMS)]
    cases += itertools.product(("slab on the ground", "cooling"), ("flat", "prices"))
    cases = [case for case in cases if any(word in ", ".join(case) for word in wanted or [""])]
    with_large = not wanted or "large" in wanted
    if not (cases or with_large):
        sys.exit(__doc__)
    met = True
    print("| home | default | no exchange | no gain | no planner | strokes a day | | time |")
    with ProcessPoolExecutor() as pool:
        for job in [pool.submit(measure, *case) for case in cases]:
            row, meets = job.result()
            print(row, flush=True)
            met &= meets
    return int(not ((large() if with_large else True) and met))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
