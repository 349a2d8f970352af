"""The learned controller against a tuned PI, in EnergyPlus. docs/evaluation.md has the method.

Usage: python benchmarks/buildings.py [--tune-only] [SECTION ...]

Tuning takes most of the time, so the PI's gains are kept in runs/baselines, by their settings.
Every cost is measured afresh, and gains that no longer give their recorded cost are tuned again.
"""

import argparse
import json
import math
import sys
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from bills import DAY, Bills, day_ahead
from common import ROOT, verdict

from netlqr_ros.building.load import load_room
from netlqr_ros.building.room import RoomSetup
from netlqr_ros.network.matrices import Array
from netlqr_ros.room.setpoints.comfort import Comfort
from netlqr_ros.room.settings.room import Conditions
from netlqr_ros.room.settings.spans import Span
from netlqr_ros.settings.plain import fingerprint
from netlqr_ros.studies.compare.policies import PI, LearnedPolicy, Thermostat
from netlqr_ros.studies.compare.trial import Policy, Trials
from netlqr_ros.studies.compare.tuning import EFFORT, measure_rise, tune

CACHE = ROOT / "runs" / "baselines"
HEATERS = {"instant": 0.0, "30-minute lag": 1800.0}
OTHERS = (
    *("Warehouse", "Stand-aloneRetail", "StripMall", "SuperMarket"),
    *("FullServiceRestaurant", "QuickServiceRestaurant", "MidriseApartment"),
)


@dataclass(frozen=True)
class Case:
    """A building, its rooms' rise, and the gains of its tuned PI."""

    trials: Trials
    rise: Array
    kp: Array
    ki: Array

    def pi(self) -> PI:
        """Return the tuned PI, ready for a run."""
        return PI(self.trials, self.kp, self.ki)

    def learned(self, **changes: Any) -> LearnedPolicy:
        """Return the learned controller, with some settings changed."""
        return LearnedPolicy(RoomSetup(replace(self.trials.setup.settings, **changes)))

    def run(self, policy: Policy, *windows: range) -> list[Comfort]:
        """Return the score of the second half, and of each window."""
        return self.trials.run(policy, "", windows)

    def cost(self, score: Comfort) -> float:
        """Return the mean of e² + 0.1·(b·Δu)²."""
        return float(score.costs(self.rise, EFFORT).mean())


def doe(name: str, **plant: Any) -> RoomSetup:
    """Return config/small_office.yaml with another reference building, and other changes."""
    settings = load_room(ROOT / "config" / "small_office.yaml").settings
    changed = replace(settings.plant, model=f"RefBldg{name}New2004", **plant)
    return RoomSetup(replace(settings, plant=changed))


def tuned(setup: RoomSetup) -> Case:
    """Return the case, from the cache if that still holds."""
    trials, path = Trials(setup), CACHE / f"{fingerprint(setup.settings.plant)}.json"
    rise = measure_rise(trials)
    if path.exists():
        kept = json.loads(path.read_text())
        case = Case(trials, rise, np.array(kept["kp"]), np.array(kept["ki"]))
        if math.isclose(case.cost(case.run(case.pi())[0]), kept["cost"], rel_tol=1e-6):
            return case
    best = tune(trials, rise)
    print(f"(tuned in {best.runs} runs to {best.cost:.4f})", file=sys.stderr, flush=True)
    CACHE.mkdir(parents=True, exist_ok=True)
    kept = {"format": 1, "kp": best.kp.tolist(), "ki": best.ki.tolist(), "cost": best.cost}
    path.write_text(json.dumps(kept))
    return Case(trials, rise, best.kp, best.ki)


def against_pi(label: str, case: Case, target: float) -> bool:
    """Print the ratio of costs, the same with no neighbours, and the first week's discomfort."""
    week = range(7 * DAY)
    pi, pi_week = case.run(case.pi(), week)
    learned, learned_week = case.run(case.learned(), week)
    ratio = case.cost(learned) / case.cost(pi)
    alone = case.cost(case.run(case.learned(kappa=1))[0]) / case.cost(pi)
    share = f"{(alone - ratio) / (1 - ratio):.1%}" if ratio < 0.9 else "-"
    first, first_pi = learned_week.total(), pi_week.total()
    print(
        f"{label}: {len(case.rise)} rooms, PI {case.cost(pi):.4f}, ratio {ratio:.3f} "
        f"(target {target:g}, {verdict(ratio <= target)}); kappa 1 {alone:.3f}, neighbours' share "
        f"of the gain {share}; first week {first['discomfort_kh']:.1f} K·h a room and at worst "
        f"{first['worst_error_k']:.1f} K, PI {first_pi['discomfort_kh']:.1f} K·h"
    )
    return ratio <= target


def setback(label: str, case: Case) -> bool:
    """Print every figure for each controller, and for the PI with its schedule started early."""
    trials = case.trials

    def early(hours: float) -> Policy:
        pi, setpoints = case.pi(), [trials.setup.setpoints(i) for i in range(len(case.rise))]

        def policy(plant: Any, heating: Array, cooling: Array) -> Array:
            coming = [each.at(plant.time + 3600 * hours)[0] for each in setpoints]
            return pi(plant, np.maximum(heating, coming), cooling)

        return policy

    policies = {"learned": case.learned(), "thermostat": Thermostat(trials), "tuned PI": case.pi()}
    policies |= {f"the PI, {hours} h early": early(hours) for hours in (1, 2)}
    for name, policy in policies.items():
        score = case.run(policy)[0]
        figures = ", ".join(f"{key} {value:.4g}" for key, value in score.total().items())
        print(f"{label}, {name}: {figures}, cost {case.cost(score):.4f}")
    return True


def year(label: str, january: Case) -> bool:
    """Print the ratio in each four weeks of a year, against the PI that was tuned on January."""
    settings = january.trials.setup.settings
    setup = RoomSetup(replace(settings, plant=replace(settings.plant, days=365)))
    case = replace(january, trials=Trials(setup))
    windows = [range(28 * DAY, 365 * DAY)]
    windows += [range(28 * DAY * k, 28 * DAY * (k + 1)) for k in range(13)]
    runs = zip(case.run(case.learned(), *windows), case.run(case.pi(), *windows), strict=True)
    _, rest, *months = (case.cost(learned) / case.cost(pi) for learned, pi in runs)
    print(f"{label}: {rest:.3f} after the first four weeks; by four weeks", np.round(months, 2))
    return True


def prices(label: str, setup: RoomSetup) -> bool:
    """Print the score with prices and a ceiling, over those told no prices and with no planner."""
    settings = setup.settings
    bills = Bills(setup, day_ahead(round(settings.plant.days) + 2, seed=1))
    plain = replace(settings.plant, zones=replace(settings.plant.zones, ceiling=None))
    unplanned = RoomSetup(replace(settings, plant=plain, planner=False))
    score = bills.score(bills.run())
    blind, alone = (score / bills.score(bills.run(each, told=False)) for each in (setup, unplanned))
    met = blind <= 1.01 and alone <= 1.02
    print(
        f"{label}: {blind:.3f} of one told no prices, {alone:.3f} of the gain alone", verdict(met)
    )
    return met


def sections() -> dict[str, list[tuple[Any, ...]]]:
    """Return each section's cases: a label, a setup, what reports on it, and a target if any."""
    hours = Span(days=("weekdays",), start="07:00", end="18:00", setpoint=21)
    heat_only = {"cooling": False, "zones": Conditions(setpoint=16, schedule=(hours,))}
    storing = {
        kind: heat_only | {"zones": replace(zones, ceiling=23)}
        for kind, zones in {"setback": heat_only["zones"], "21 °C": Conditions(setpoint=21)}.items()
    }
    irregular = {"weekly_occupancy": False, "visits": 3}
    return {
        "offices": [
            (f"{name}, {heaters}", doe(name, heater_lag=lag), against_pi, 0.6)
            for name in ("SmallOffice", "MediumOffice")
            for heaters, lag in HEATERS.items()
        ],
        "irregular": [
            (
                f"Irregular, {name}",
                doe("SmallOffice", heater_lag=lag, **irregular),
                against_pi,
                1.05,
            )
            for name, lag in HEATERS.items()
        ]
        + [("Weekly and irregular", doe("SmallOffice", visits=3), against_pi, 1.05)],
        "setback": [("Setback", doe("SmallOffice", heater_lag=1800.0, **heat_only), setback)],
        "prices": [
            (f"Prices, {kind}, {name}", doe("SmallOffice", heater_lag=lag, **zones), prices)
            for kind, zones in storing.items()
            for name, lag in HEATERS.items()
        ],
        "year": [("A year", doe("SmallOffice", heater_lag=1800.0), year)],
        "others": [(name, doe(name), against_pi, 0.8) for name in OTHERS],
    }


def main() -> int:
    """Run the chosen sections, and return 1 if a target is missed."""
    known = sections()
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(known))
    parser.add_argument("--tune-only", action="store_true", help="only fill the cache")
    arguments = parser.parse_args()
    if set(arguments.sections) - set(known):
        parser.error(f"the sections are {', '.join(known)}")
    met = True
    for name in arguments.sections or known:
        for label, setup, report, *target in known[name]:
            case = setup if report is prices else tuned(setup)
            met &= arguments.tune_only or report(label, case, *target)
            sys.stdout.flush()
    return int(not met)


if __name__ == "__main__":
    sys.exit(main())
