"""The part of the page that says how to repeat the run."""

import json
import shlex
from typing import Any

import yaml

from netlqr_ros.formatting import duration
from netlqr_ros.report.markup import Html, aside, listing, section, tag
from netlqr_ros.report.results import Results
from netlqr_ros.version import __version__

_MAX_SETTINGS = 100_000  # The most characters of settings on the page.
_RUNNERS = {"offline": "offline", "ros": "as ROS 2 nodes", "log": "from a log"}


def building_file(results: Results) -> str:
    """Return the run's settings as a building file."""
    return yaml.safe_dump(
        _without_blanks(results.settings),
        sort_keys=False,
        allow_unicode=True,
        default_flow_style=None,
        width=80,
    )


def repeat(results: Results) -> Html:
    """Return the seed, the version, the command and the settings."""
    title = "Repeating the run"
    if not results.status:
        text = "The settings, the seed and the version are unknown, since there is no summary."
        return section(title, tag("p", text))
    real = "real rooms" if results.agents is None else "real"
    outside = "a simulator or a bag, on /clock" if results.sim_time else real
    facts = {
        "Version": f"netlqr_ros {results.version}",
        "Seed": str(results.seed),
        "Run": _RUNNERS.get(results.runner, results.runner),
        "Plant": "none" if results.fits or results.logs else results.plant or outside,
        "κ": str(results.kappa),
        "Period": f"{results.period:g} s",
        "Wall time": duration(results.seconds or 0.0),
    }
    verb = "run" if results.runner == "ros" else "learn"
    words = ["netlqr", verb, "building.yaml", "--out", "repeat", "--seed", str(results.seed)]
    words += ["--log", *results.logs] if results.logs else []
    words += ["--start-from", results.start_from] if results.start_from else []
    command = shlex.join(words + ["--use-sim-time"] * results.sim_time)
    if len(json.dumps(results.settings)) <= _MAX_SETTINGS:
        how = "Save the settings below as building.yaml, and run:"
        settings = tag("details", tag("summary", "Settings"), listing(building_file(results)))
    else:
        how = "The settings are too long for this page. These commands write them out and use them:"
        folder = shlex.quote(str(results.folder.absolute()))
        command = f"netlqr report {folder} --out report.html --settings building.yaml\n{command}"
        settings = Html()
    pairs = (tag("div", tag("dt", key), tag("dd", value)) for key, value in facts.items())
    return section(
        title,
        tag("dl", *pairs),
        tag("p", how),
        listing(command),
        aside(*_limits(results)),
        settings,
    )


def _limits(results: Results) -> list[str]:
    limits = ["Defaults are filled in. The files that are named must be as they were. "]
    if not (results.lq or results.simulated or results.sim_time or results.logs):
        real = "rooms, whose weather and use" if results.agents is None else "plant, whose upsets"
        limits.append(
            f"The command starts the same controller afresh on the real {real} "
            "do not repeat; give the first run’s folder as --out to go on from it. "
        )
    elif results.agents is not None and results.runner == "ros":
        limits.append("The agents’ timing differs from run to run, and so do the figures. ")
    if results.status == "interrupted":
        limits.append("The repeat goes on past the point where this run was interrupted. ")
    if results.version != __version__:
        limits.append(f"This page was made by {__version__}, whose results may differ.")
    return limits


def _without_blanks(value: Any) -> Any:
    """A file cannot give an empty text, so one in the settings is a default."""
    if isinstance(value, dict):
        return {key: _without_blanks(item) for key, item in value.items() if item != ""}
    return [_without_blanks(item) for item in value] if isinstance(value, list) else value
