"""Runs EnergyPlus a time step at a time.

EnergyPlus keeps control of its loop, writes where it stands, and may abort. In a process of its
own it can be stepped from any thread, and leaves the caller's console, folder and signals alone.
"""

import contextlib
import json
import re
import shutil
import subprocess
import sys
import tempfile
import weakref
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from netlqr_ros.errors import InputError, NetlqrError
from netlqr_ros.network.matrices import Array
from netlqr_ros.plants.room.energyplus.files import engine_folder
from netlqr_ros.plants.room.energyplus.rewrite import from_engine, heater_name, to_engine

_SHOWN = 8  # The most lines of EnergyPlus's own that an error repeats.


class Engine:
    """One run. `values` holds each zone's temperature and then the outdoor one."""

    def __init__(
        self, source: Path, idf: str, epw: str, zones: Sequence[str], holds: Array, seconds: float
    ) -> None:
        """Start and warm up. A row of `holds` is a zone's set-point, limits and size."""
        self._source, self._bytes = source, 8 * (len(zones) + 1)
        job = {
            "engine": str(engine_folder().parent),
            "zones": [to_engine(name) for name in zones],
            "heaters": [heater_name(k) for k in range(len(zones))],
            "holds": holds.tolist(),
            "hours": seconds / 3600,
        }
        self._folder = folder = Path(tempfile.mkdtemp(prefix="netlqr-energyplus-")).absolute()
        try:
            for name, text in (("in.idf", idf), ("in.epw", epw), ("job.json", json.dumps(job))):
                (folder / name).write_text(text, encoding="utf-8")
            with (folder / "log").open("wb") as log:
                self._process = subprocess.Popen(
                    [sys.executable, Path(__file__).with_name("worker.py"), folder],
                    cwd=folder,
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=log,
                    start_new_session=True,  # Ctrl-C is for the caller to act on.
                )
        except OSError as error:
            shutil.rmtree(folder, ignore_errors=True)
            raise NetlqrError(f"EnergyPlus cannot start in {folder}: {error.strerror}") from None
        self._end = weakref.finalize(self, _end, self._process, folder)
        self.values = self._receive(InputError, "cannot run this model")

    def step(self, heat: Array) -> None:
        """Put these watts into the zones' air for one time step."""
        if not self._end.alive:
            raise NetlqrError("the EnergyPlus simulation is closed")
        assert self._process.stdin
        with contextlib.suppress(BrokenPipeError):  # The lack of an answer reports it.
            self._process.stdin.write(heat.astype(float).tobytes())
            self._process.stdin.flush()
        self.values = self._receive(NetlqrError, "stopped")

    def close(self) -> None:
        """End the process and remove its files."""
        self._end()

    def _receive(self, kind: type[NetlqrError], what: str) -> Array:
        assert self._process.stdout
        data = self._process.stdout.read(self._bytes)
        if len(data) == self._bytes:
            return np.frombuffer(data).copy()
        finished = any("Completed Successfully" in line for line in self._lines("eplusout.err"))
        lines = ["The last day of the run is over."] if finished else self._complaints()
        self.close()
        lines = lines or [f"It gave no cause. Its exit status was {self._process.returncode}."]
        heading = f"{self._source}: EnergyPlus {what}:"
        raise kind("\n  ".join([heading, *map(from_engine, lines)]))

    def _complaints(self) -> list[str]:
        """Return the severe and fatal errors, or else the last line that the process printed."""
        lines, severe = [], False
        for line in self._lines("eplusout.err"):
            match = re.match(r"\s*\*\*\s*(Warning|Severe|Fatal|~~~)\s*\*\*\s*(.*)", line)
            severe = bool(match) and (severe if "~~~" in line else "** Warning" not in line)
            if match and severe and not match[2].startswith("..."):
                lines.append(match[2].strip()[:300])
        if len(lines) > _SHOWN:
            lines[_SHOWN - 2 : -1] = [f"... and {len(lines) - _SHOWN + 1} more lines"]
        return lines or self._lines("log")[-1:]

    def _lines(self, name: str) -> list[str]:
        path = self._folder / name
        return path.read_text("utf-8", "replace").strip().splitlines() if path.exists() else []


def _end(process: "subprocess.Popen[bytes]", folder: Path) -> None:
    process.kill()
    process.wait()
    for pipe in filter(None, (process.stdin, process.stdout)):
        with contextlib.suppress(BrokenPipeError):
            pipe.close()
    shutil.rmtree(folder, ignore_errors=True)
