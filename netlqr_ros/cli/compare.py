"""`netlqr compare`."""

import json
import sys
from pathlib import Path

from netlqr_ros.building.load import open_building
from netlqr_ros.building.room import checked_room_setup
from netlqr_ros.formatting import columns, count
from netlqr_ros.interrupts import StopFlag
from netlqr_ros.progress import StatusLine
from netlqr_ros.room.setpoints.comfort import TOLERANCE
from netlqr_ros.studies.compare.comparison import Comparison, compare
from netlqr_ros.studies.compare.trial import Trials
from netlqr_ros.units import DAY

_CONTROLLERS = {"learned": "learned", "thermostat": "thermostat", "pi": "tuned PI"}
_ROWS = {
    "rms_error_k": ("error, rms (K)", ",.3f"),
    "worst_error_k": ("error, worst (K)", ",.2f"),
    "discomfort_kh": (f"discomfort beyond {TOLERANCE:g} K (K·h a room)", ",.1f"),
    "energy_kwh": ("energy (kWh)", ",.1f"),
    "bill": ("bill", ",.2f"),
    "peak_kw": ("peak power (kW)", ",.1f"),
    "travel_kw": ("actuator travel (kW)", ",.1f"),
    "cost": ("cost (K²)", ",.4f"),
}


class _StoppedError(Exception):
    """Unwinds a run at a signal, so that its plant is closed."""


def main(file: Path, seed: int | None, as_json: bool) -> int:
    """Print how the learned controller, a thermostat and a tuned PI do in the same weather."""
    line, stop = StatusLine(), StopFlag(impatient=True)

    def report(name: str, done: float) -> None:
        if stop.status:
            raise _StoppedError
        line.show(f"{name} | {done:.0%}", name.partition(",")[0])

    try:
        with open_building(file, seed) as settings:
            trials = Trials(checked_room_setup(settings), report)
        found = compare(trials)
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
        [label, *(format(each[key], spec) for each in figures)]
        for key, (label, spec) in _ROWS.items()
        if key in figures[0]
    ]
    lines = [
        f"{count(len(trials.setup.names), 'room')}, scored on the last "
        f"{len(trials.scored) * days:.4g} of {trials.steps * days:.4g} days.",
        "",
        *columns(rows, numbers=True),
        "",
        f"The PI is the best of {found.tuning.runs} runs of these same days.",
    ]
    if found.ratio is not None:
        lines[-1] += f" The learned controller has {found.ratio:.2f} of its cost."
    if figures[2].get("bill", 0) > 0:
        lines.append(f"Its bill is {figures[0]['bill'] / figures[2]['bill']:.2f} of the PI's.")
    if any(room.schedule for room in trials.setup.rooms.values()):
        lines.append(
            "Only the learned controller starts ahead of a schedule, which may be most of its lead."
        )
    return "\n".join(lines)
