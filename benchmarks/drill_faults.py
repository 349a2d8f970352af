"""Draws single faults over every input, and counts the rooms that they harm without a word.

It also counts the alarms of healthy homes. It exits with 1 if a target is missed.
"""

import argparse
import copy
import itertools
import sys
from collections import Counter
from dataclasses import dataclass
from multiprocessing import Pool

import numpy as np
from faulty_home import HEATERS, INPUTS, KINDS, ROOMS, SENSORS, WEATHERS, Fault, Home

COLD, HOT = 9.0, 28.0
"""°C: 1 K under the default `minimum`, and 2 K over the safe warmth."""
STEPS_A_DAY, DAYS_OF_FAULT = 96, 4


@dataclass(frozen=True)
class Outcome:
    """What one fault did to the two rooms."""

    label: str
    fault: Fault
    named: bool
    """Whether the room with the fault had a fault or a warning on the last day."""
    left_range: bool
    ended_unsaid: bool
    hours_unsaid: float
    """The longest time for which a room was out of range with no fault or warning."""


def suffer(home: Home, fault: Fault) -> Outcome:
    """Return what `fault` does to a copy of `home`."""
    home = copy.deepcopy(home)
    home.fault, home.began = fault, home.steps
    named, left, unsaid, longest = False, False, np.zeros(2), 0.0
    for step in range(DAYS_OF_FAULT * STEPS_A_DAY):
        out = (home.temperatures < COLD) | (home.temperatures > HOT)
        home.step()
        last_day = step >= (DAYS_OF_FAULT - 1) * STEPS_A_DAY
        said = np.array([bool((out.any() or last_day) and home.said(room)) for room in ROOMS])
        named, left = named or (last_day and said[0]), left or (out.any() and not home.aired)
        unsaid = (unsaid + 0.25) * (out & ~said)
        longest = max(longest, unsaid.max())
    return Outcome(home.label, fault, named, left, bool(unsaid.any()), longest)


def faults_in_a_home(seed: int, count: int) -> list[Outcome]:
    """Draw a home, and strike it at `count` moments from its first day to its third week."""
    random = np.random.default_rng([seed, 1])
    heater, weather = list(itertools.product(HEATERS, ("mild", "cold")))[seed % 6]
    home, outcomes = Home(heater, weather, list(SENSORS)[seed % len(SENSORS)], seed), []
    for step in sorted(random.integers(30, 21 * STEPS_A_DAY, count)):
        while home.steps < step:
            home.step()
        # The thermometer has the most ways to do harm, so it gets half of the faults.
        where = str(random.choice(INPUTS, p=[0.5, 0.15, 0.15, 0.1, 0.1]))
        fault = Fault(
            where, str(random.choice(KINDS)), random.random(), int(random.choice([-1, 1]))
        )
        outcomes.append(suffer(home, fault))
    return outcomes


def is_true(alarm: str, celsius: float) -> bool:
    """In bitter weather full power does leave a room cold, and an airing takes it under 10 °C."""
    too_small = "at full power" in alarm and celsius < 21 - 1.25
    return too_small or ("minimum" in alarm and celsius < 10.5)


def false_alarms(heater: str, weather: str, sensor: str, seed: int, days: int) -> list[str]:
    """Return each fault or warning that begins in a healthy home."""
    home, before, alarms = Home(heater, weather, sensor, seed), ["", ""], []
    for _ in range(days * STEPS_A_DAY):
        temperatures = home.temperatures
        home.step()
        said = [home.said(room) for room in ROOMS]
        rooms = zip(said, before, temperatures, strict=True)
        began = [text for text, last, y in rooms if text and not last and not is_true(text, y)]
        alarms += [f"{home.label}, day {home.steps / STEPS_A_DAY:.1f}: {text}" for text in began]
        before = said
    return alarms


def main() -> int:
    """Run the drill on every core."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=1000)
    parser.add_argument("--days", type=int, default=60, help="of each healthy home")
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    seeds = itertools.count(1000 * given.seed)
    kinds = itertools.product(HEATERS, WEATHERS, SENSORS)
    healthy = [(*kind, next(seeds), given.days) for kind in kinds]
    with Pool() as pool:
        homes = [(next(seeds), 20) for _ in range(given.faults // 20)]
        outcomes = [*itertools.chain(*pool.starmap(faults_in_a_home, homes, chunksize=1))]
        alarms = [*itertools.chain(*pool.starmap(false_alarms, healthy, chunksize=1))]

    print("faults named on their last day, of those drawn")
    drawn = Counter((each.fault.input, each.fault.kind) for each in outcomes)
    named = Counter((each.fault.input, each.fault.kind) for each in outcomes if each.named)
    print(" " * 12 + "".join(f"{kind:>12}" for kind in KINDS))
    for name in INPUTS:
        cells = (f"{named[name, kind]} of {drawn[name, kind]}" for kind in KINDS)
        print(f"{name:12}" + "".join(f"{cell:>12}" for cell in cells))
    counts = {
        "ended cold or hot with no fault or warning (target 0)": [
            each for each in outcomes if each.ended_unsaid
        ],
        "left the range with a sound thermometer (target 0)": [
            each for each in outcomes if each.left_range and each.fault.input != "thermometer"
        ],
        "were out of range for over an hour with no word": [
            each for each in outcomes if each.hours_unsaid > 1
        ],
    }
    for title, found in counts.items():
        print(f"{len(found)} of {len(outcomes):,} {title}")
        for each in found:
            print(f"  {each.label}: {each.fault}, {each.hours_unsaid:g} h")
    years = len(healthy) * len(ROOMS) * given.days / 365
    print(f"{len(alarms)} false alarms in {years:.1f} room-years (target: at most one in each)")
    print(*(f"  {alarm}" for alarm in alarms), sep="\n")
    return int(any(list(counts.values())[:2]) or len(alarms) > years)


if __name__ == "__main__":
    sys.exit(main())
