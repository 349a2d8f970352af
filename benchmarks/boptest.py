"""Scores netlqr on BOPTEST's buildings, beside their own controller and a timer tuned in hindsight.

    python benchmarks/boptest.py CHECKOUT [--fmus FOLDER]
    python benchmarks/boptest.py CHECKOUT --rows heat-pump-peak --controllers netlqr --trace run.csv

CHECKOUT is a copy of ibpsa/project1-boptest, for each case's prices, comfort bounds, weather, test
days and floor area. A case's FMU is its `models/wrapped.fmu` there, or FOLDER/CASE.fmu, as in
`bestest_hydronic.fmu`. Running an FMU needs fmpy.

The built-in controller warms the building up for 7 days. Then the one under test takes over,
untrained, and is scored for 14 days at highly dynamic prices. The timer is the cheapest found that
keeps to the row's limit of discomfort. It acts once a period, as netlqr does, and runs a heat pump
at full output with the same `min_on` and `min_off`. The exit status is 1 if a target is missed.
"""

import argparse
import csv
import os
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import datetime, timezone
from pathlib import Path
from typing import Any, TextIO

import numpy as np
import yaml
from boptest_cases import ROWS, Case, Row
from boptest_controllers import SOURCE, Control, Netlqr, Pulses, Timer, tune
from boptest_fmu import emulate
from boptest_scores import SAMPLE, TEST_DAYS, WARM_UP_DAYS, ZERO_CELSIUS, Run, Scenario, Scores
from common import verdict, write

from netlqr_ros.building.load import load_room
from netlqr_ros.building.room import RoomSetup
from netlqr_ros.errors import InputError, NetlqrError
from netlqr_ros.units import DAY, HOUR

CONTROLLERS = ("built-in", "timer", "netlqr")
HEADING = ("row", "controller", "€/m²", "K·h", "kWh/m²", "starts a day", "seconds", "")
TRACE = (
    *("row", "controller", "day", "outdoor", "price", "electricity", "gas"),
    *("zone", "temperature", "low", "high", "signal"),
)
MOST_WARNINGS = 5
"""Of netlqr's, to print for a run."""


@dataclass(frozen=True)
class Trial:
    """A row of the table, with all that it takes to run."""

    row: Row
    fmu: Path
    scenario: Scenario
    setup: RoomSetup

    @classmethod
    def prepare(cls, row: Row, args: argparse.Namespace) -> "Trial":
        """Read and check a row's files."""
        case = row.case
        models = args.checkout / "testcases" / case.name / "models"
        scenario = Scenario.read(models, row.season, [*case.zones], case.bounds, gas=bool(case.gas))
        fmu = args.fmus / f"{case.name}.fmu" if args.fmus else models / "wrapped.fmu"
        if not fmu.is_file():
            raise InputError(f"there is no {fmu}. --fmus names a folder that has {case.name}.fmu.")
        return cls(row, fmu, scenario, building(case, args.period, args.set, args.seed))

    def run(self, control: Control | None = None) -> Run:
        """Simulate the warm-up and the test. With no `control`, the built-in one stays on."""
        case, start, period = self.row.case, self.scenario.start, self.setup.settings.period
        thermometers = [zone.thermometer for zone in case.zones.values()]
        meters = case.electricity, case.gas, [case.generator]
        signals, samples = np.full(len(thermometers), np.nan), []
        with emulate(self.fmu, start - WARM_UP_DAYS * DAY) as emulator:
            while emulator.time < start:
                emulator.advance(emulator.time + HOUR)
            for now in np.arange(start, start + TEST_DAYS * DAY, period).tolist():
                if control:
                    emulator.advance(now)
                    signals = control(now, np.array(emulator.read(thermometers)) - ZERO_CELSIUS)
                    emulator.overwrite(case.inputs(signals))
                for middle in np.arange(now + SAMPLE / 2, now + period, SAMPLE).tolist():
                    emulator.advance(middle)
                    watts = [sum(emulator.read(outputs)) for outputs in meters]
                    celsius = np.array(emulator.read(thermometers)) - ZERO_CELSIUS
                    samples.append((middle, *watts, celsius, signals))
        return Run(*map(np.array, zip(*samples, strict=True)))

    def run_timer(self, timer: Timer) -> Run:
        """Run a timer that drives the building as netlqr does: by pulses, or by its thermostat."""
        if source := self.setup.sources.get(SOURCE):
            return self.run(Pulses(timer, self.scenario, source.min_on, source.min_off))
        return self.run(lambda now, _: timer.setpoints(self.scenario, now))

    def run_netlqr(self) -> Run:
        """Run the product, and tell what it warned of."""
        new_year = datetime(self.row.case.year, 1, 1, tzinfo=timezone.utc).timestamp()
        product = Netlqr(self.setup, self.scenario, new_year)
        run = self.run(product)
        for text, when in [*product.warnings.items()][:MOST_WARNINGS]:
            print(f"day {(when - self.scenario.start) / DAY:.2f}: {text}", file=sys.stderr)
        return run

    def tuned_timer(self) -> Timer:
        """Return the best timer for these very weeks."""

        def score(timer: Timer) -> Scores:
            scores = self.scenario.score(isolated(self.run_timer, timer))
            print(f"{timer}: {scores.cost:.3f} €/m², {scores.discomfort:.1f} K·h", file=sys.stderr)
            return scores

        return tune(self.row.case.timers, score, self.row.discomfort)

    def trace(self, run: Run) -> Iterator[list[Any]]:
        """Yield the columns of `TRACE` from `day` on, for each sample and zone."""
        scenario, times = self.scenario, run.times
        days, low, high = (times - scenario.start) / DAY, *scenario.band(times)
        shared = days, scenario.outdoor(times), scenario.heating_price(times)
        whole = np.column_stack([*shared, run.electricity, run.gas]).round(5).tolist()
        by_zone = np.stack([run.temperatures, low, high, run.signals], axis=2).round(3).tolist()
        for first, zones in zip(whole, by_zone, strict=True):
            for zone, values in zip(scenario.zones, zones, strict=True):
                yield [*first, zone, *values]


def isolated(simulate: Callable[..., Run], *arguments: Any) -> Run:
    """Simulate in a new process, since an FMU's binary may crash when it is loaded again."""
    with ProcessPoolExecutor(max_workers=1) as pool:
        try:
            return pool.submit(simulate, *arguments).result()
        except BrokenExecutor:
            raise NetlqrError("the process that ran the FMU has crashed") from None


def building(case: Case, period: int, changes: Sequence[str], seed: int) -> RoomSetup:
    """Return the setup of a case's building file, after some `changes` of the form KEY=VALUE."""
    settings = case.building(period)
    for change in changes:
        key, equals, text = change.partition("=")
        if not equals:
            raise InputError(f'--set takes KEY=VALUE, as in "rooms.*.ceiling=23", not "{change}"')
        try:
            settings = changed(settings, key.split("."), yaml.safe_load(text))
        except yaml.YAMLError:
            raise InputError(f'--set {key}: "{text}" is not YAML') from None
    if settings.get("period") != period:
        raise InputError("the period is set with --period")
    with tempfile.TemporaryDirectory() as folder:
        return load_room(write(folder, settings), seed)


def changed(settings: Any, path: Sequence[str], value: Any) -> Any:
    """Return settings with a `value` at a `path`, in which `*` is every key. None removes it."""
    if not path:
        return value
    settings = settings if isinstance(settings, dict) else {}
    keys = settings if path[0] == "*" else path[:1]
    merged = settings | {key: changed(settings.get(key), path[1:], value) for key in keys}
    return {key: each for key, each in merged.items() if each is not None} or None


def measure(trial: Trial, controller: str, timer: Timer | None) -> tuple[Run, list[str], bool]:
    """Return a controller's run, its cells of the table, and whether it meets its target."""
    began, note, met = time.perf_counter(), "", True
    if controller == "timer":
        timer = timer or trial.tuned_timer()
        run, note = isolated(trial.run_timer, timer), str(timer)
    else:
        run = isolated(trial.run_netlqr if controller == "netlqr" else trial.run)
    scores, row = trial.scenario.score(run), trial.row
    if controller == "netlqr":
        met = scores.cost <= row.cost and scores.discomfort < row.discomfort
        note = f"at most {row.cost:g} €/m², under {row.discomfort:g} K·h: {verdict(met)}"
    figures = f"{scores.cost:.3f} {scores.discomfort:.1f} {scores.energy:.2f} {scores.starts:.1f}"
    return run, [*figures.split(), f"{time.perf_counter() - began:.0f}", note], met


def report(args: argparse.Namespace, table: TextIO) -> bool:
    """Write the table and the trace. Return whether the targets are met."""
    trials = {name: Trial.prepare(ROWS[name], args) for name in args.rows}
    timer, all_met = Timer(*args.timer) if args.timer else None, True
    with ExitStack() as stack:
        if args.trace:
            trace = csv.writer(stack.enter_context(args.trace.open("w", newline="")))
            trace.writerow(TRACE)
        print(f"| {' | '.join(HEADING)} |\n{'|---' * len(HEADING)}|", file=table, flush=True)
        for name, trial in trials.items():
            for controller in args.controllers:
                run, cells, met = measure(trial, controller, timer)
                print(f"| {' | '.join([name, controller, *cells])} |", file=table, flush=True)
                all_met &= met
                if args.trace:
                    trace.writerows([name, controller, *values] for values in trial.trace(run))
    return all_met


def arguments() -> argparse.Namespace:
    """Return the command line."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("checkout", type=Path, metavar="CHECKOUT")
    add("--fmus", type=Path, metavar="FOLDER", help="FMUs to run in place of the checkout's")
    add("--rows", nargs="+", choices=ROWS, default=[*ROWS])
    add("--controllers", nargs="+", choices=CONTROLLERS, default=CONTROLLERS)
    add("--period", type=int, choices=(300, 900), default=900, help="seconds between steps")
    add("--seed", type=int, default=0)
    add(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="a setting for the building file, as in 'sources.*.min_on=1800'; null removes one",
    )
    add(
        "--timer",
        nargs=4,
        type=float,
        metavar=("HOURS", "OFFSET", "SETBACK", "HYSTERESIS"),
        help="run this timer, and tune none",
    )
    add("--trace", type=Path, metavar="FILE", help="write the runs as CSV, in days, °C, € and W")
    return parser.parse_args()


def main() -> int:
    """Print the table, and return 1 if a target is missed."""
    args = arguments()
    # An FMU may print from C, which must not break up the table.
    with os.fdopen(os.dup(sys.stdout.fileno()), "w", encoding="utf-8") as table:
        os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
        try:
            return int(not report(args, table))
        except (NetlqrError, OSError) as error:
            print(f"error: {error}", file=sys.stderr)
            return InputError.exit_code


if __name__ == "__main__":
    sys.exit(main())
