"""`netlqr compare`."""

import json
import math
import sys
import textwrap
from collections.abc import Iterator
from pathlib import Path

from netlqr_ros.building.load import open_building
from netlqr_ros.formatting import columns, count
from netlqr_ros.interrupts import StopFlag
from netlqr_ros.progress import StatusLine
from netlqr_ros.room.setpoints.comfort import TOLERANCE
from netlqr_ros.studies.compare.comparison import Comparison, compare
from netlqr_ros.studies.compare.subject import subject
from netlqr_ros.studies.compare.trial import Trials
from netlqr_ros.units import DAY, HOUR

_CONTROLLERS = {
    "learned": "learned",
    "timer": "timer",
    "thermostat": "thermostat",
    "pi": "tuned PI",
}
_ROWS = {
    "bill": ("bill (money)", ",.2f"),
    "energy_kwh": ("energy (kWh)", ",.1f"),
    "heat_kwh": ("heat given for it (kWh)", ",.1f"),
    "discomfort_kh": (f"discomfort beyond {TOLERANCE:g} K (K·h a room)", ",.1f"),
    "rms_error_k": ("error, rms (K)", ",.3f"),
    "worst_error_k": ("error, worst (K)", ",.2f"),
    "peak_kw": ("peak power (kW)", ",.1f"),
    "travel_kw": ("actuator travel (kW)", ",.1f"),
    "tracking_index": ("tracking index (K²)", ",.4f"),
}
_SOURCE_ROWS = {"starts_a_day": "starts a day", "running_h": "hours run"}
_WIDTH = 100  # Columns of text.


class _StoppedError(Exception):
    """Unwinds a run at a signal, so that its plant is closed."""


def main(
    file: Path,
    seed: int | None,
    as_json: bool,
    days: float | None = None,
    start_from: Path | None = None,
) -> int:
    """Print how the learned controller and conventional ones do in the same weather."""
    line, stop = StatusLine(), StopFlag(impatient=True)

    def report(name: str, done: float) -> None:
        if stop.status:
            raise _StoppedError
        line.show(f"{name} | {done:.0%}", name.partition(",")[0])

    try:
        with open_building(file, seed) as settings:
            building = subject(settings, days, start_from)
            trials = Trials(building.setup, report)
        found = compare(building, trials)
    except _StoppedError:
        line.clear()
        print("Stopped before there was a result.", file=sys.stderr)
        return stop.status
    finally:
        line.clear()
    print(json.dumps(found.as_plain_data(), indent=1, allow_nan=False) if as_json else _text(found))
    return 0


def _text(found: Comparison) -> str:
    trials = found.trials
    days = trials.period / DAY
    figures = [found.figures(controller) for controller in _CONTROLLERS]
    rows = [["", *_CONTROLLERS.values()]]
    rows += [
        [label, *(format(each[key], spec) if key in each else "-" for each in figures)]
        for key, (label, spec) in _ROWS.items()
        if key in figures[0] and (key != "heat_kwh" or any(map(_heat_differs, figures)))
    ]
    sources = [found.sources(controller) for controller in _CONTROLLERS]
    rows += [
        [f"{name}: {label}", *(f"{each[name][key]:,.1f}" for each in sources)]
        for name in sources[0]
        for key, label in _SOURCE_ROWS.items()
    ]
    lines = [
        f"{count(len(trials.setup.names), 'room')}, scored on the last "
        f"{len(trials.scored) * days:.4g} of {trials.steps * days:.4g} simulated days.",
        "The learned controller, against a thermostat with a timer that may start early:",
        "",
        *_headlines(*figures[:2]),
        "",
        *columns(rows, numbers=True),
        "",
        *(textwrap.fill(note, _WIDTH) for note in _notes(found)),
    ]
    if found.assumptions:
        lines += ["", "Assumed:"]
    lines += [
        textwrap.fill(text, _WIDTH, initial_indent="- ", subsequent_indent="  ")
        for text in found.assumptions
    ]
    return "\n".join(lines)


def _heat_differs(figures: dict[str, float]) -> bool:
    return not math.isclose(figures["heat_kwh"], figures["energy_kwh"])


def _headlines(learned: dict[str, float], timer: dict[str, float]) -> list[str]:
    def against(key: str, unit: str = "", *, share: bool = True) -> str:
        ours, theirs, spec = learned[key], timer[key], _ROWS[key][1]
        text = f"{ours:{spec}}{unit} against {theirs:{spec}}"
        if not (share and theirs > 0):
            return text
        percent = round(100 * (ours / theirs - 1))
        change = f"{abs(percent)}% {'more' if percent > 0 else 'less'}"
        return f"{text}: {change if percent else 'the same'}"

    unpriced = 'unknown with no "tariff". At one price for all hours, it goes as the energy'
    return [
        f"  money    {against('bill') if 'bill' in learned else unpriced}",
        f"  energy   {against('energy_kwh', ' kWh')}",
        f"  comfort  {against('discomfort_kh', ' K·h of discomfort a room', share=False)}",
    ]


def _notes(found: Comparison) -> Iterator[str]:
    lead = found.timer.leads.max() / HOUR
    if lead:
        yield (
            f"The timer starts each room up to {lead:g} h early, as suits these same days. "
            "The plain thermostat and the PI never start early."
        )
    else:
        yield "The timer does not start early here, since no room gains comfort by that."
    yield f"The PI is the best of {found.tuning.runs} runs of these same days."
    yield "The tracking index adds up squared errors and moves of the actuator. It is not money."
