"""What the benchmarks share: running a command and reading what it took."""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

ROOT = Path(__file__).resolve().parents[1]
# A child's `ru_maxrss` starts from its parent's, so the child tells its own peak.
_MEASURED = (
    "import sys; from netlqr_ros.cli.main import main; status = main(); "
    "print(open('/proc/self/status').read()); sys.exit(status)"
)


@dataclass(frozen=True)
class Usage:
    """One whole command, from the start of Python to its exit."""

    seconds: float
    megabytes: float
    summary: dict[str, Any]


def shipped(name: str, **learning: Any) -> dict[str, Any]:
    """Return a shipped building file, with some settings of `learning` changed."""
    settings = yaml.safe_load((ROOT / "config" / f"{name}.yaml").read_text())
    return settings | {"learning": settings.get("learning", {}) | learning}


def floor(rows: int, columns: int, **learning: Any) -> dict[str, Any]:
    """Return the paper's model on a grid, with the `model` critic and two weeks of samples."""
    grid = {"rows": rows, "columns": columns}
    return shipped("demo") | {"grid": grid, "learning": {"samples": 1344} | learning}


def write(folder: Path | str, settings: dict[str, Any]) -> Path:
    """Write a building file into `folder`."""
    path = Path(folder, "building.yaml")
    path.write_text(yaml.safe_dump(settings, sort_keys=False))
    return path


def learn(settings: dict[str, Any], *flags: str) -> Usage:
    """Run `netlqr learn`, and return its time and its peak memory."""
    with tempfile.TemporaryDirectory() as folder:
        file = write(folder, settings)
        command = [sys.executable, "-c", _MEASURED, "learn", file, "--out", folder, *flags]
        started = time.perf_counter()
        output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
        seconds = time.perf_counter() - started
        summary = json.loads(Path(folder, "summary.json").read_text())
        return Usage(seconds, int(output.split("VmHWM:")[1].split()[0]) / 1000, summary)


def tabulate(
    measure: Callable[[str], tuple[str, bool]],
    cases: Iterable[str],
    heading: str,
    usage: str | None,
) -> int:
    """Print the rows of the cases that the command line names. Return 1 if a target is missed.

    A word of the command line is any part of a name, and no word is every case.
    """
    if not (names := [name for name in cases if any(w in name for w in sys.argv[1:] or [""])]):
        sys.exit(usage)
    print(heading)
    met = True
    with ProcessPoolExecutor() as pool:
        for row, meets in pool.map(measure, names):
            print(row, flush=True)
            met &= meets
    return int(not met)


def verdict(met: bool) -> str:
    """Return the word for a target."""
    return "met" if met else "MISSED"
