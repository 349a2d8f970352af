"""Drill: four rooms live a year in the nodes, and the process must not grow.

python benchmarks/drill_year.py [--days 365]
"""

import argparse
import json
import sys
import time
from pathlib import Path

import numpy as np
import psutil
from common import shipped, write
from drills import Drill, history

ROOMS = ("living room", "kitchen", "hall", "bedroom")
GROWTH = 2.0
"""MB. Keeping one Python float for each room and step would take 3.4 in three quarters."""


def house(days: float) -> dict:
    """Return four rooms of the shipped house, with their schedules."""
    settings = shipped("house")
    rooms = {name: settings["rooms"][name] for name in ROOMS}
    for room in rooms.values():
        room["neighbours"] = [name for name in room.get("neighbours", []) if name in ROOMS]
    return settings | {"rooms": rooms, "plant": settings["plant"] | {"days": days, "overrides": {}}}


def main() -> int:
    """Run the year, sampling the process against the steps that its history shows."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--days", type=float, default=365)
    days = parser.parse_args().days
    with Drill() as drill:
        settings, out = house(days), drill.folder / "out"
        steps = round(days * 86_400 / settings["period"])
        run = drill.netlqr("run", write(drill.folder, settings), "--out", out)
        process, samples, moved = psutil.Process(run.pid), [(0.0, 0.0, 0, 0)], time.monotonic()
        while run.poll() is None and time.monotonic() < moved + 120:
            try:
                use = process.memory_info().rss / 1e6, process.num_fds(), process.num_threads()
            except psutil.Error:
                break
            done = len(history(out, "hall")) / steps
            moved = time.monotonic() if done > samples[-1][0] else moved
            samples.append((done, *use))
            time.sleep(2)
        drill.require("the run ended by itself", drill.wait(lambda: run.poll() == 0, 10))
        summary = json.loads(Path(out, "summary.json").read_text())
        rows = [len(history(out, name)) for name in ROOMS]
        whole = summary["status"] == "finished" and set(rows) == {steps}
        drill.check(f"each of {len(ROOMS)} rooms took {steps:,} steps", whole)

        table = np.array([sample for sample in samples if 0 < sample[0] < 1])
        print("day   resident MB   open files   threads")
        for share in (0.02, 0.25, 0.5, 0.75, 1.0):
            done, megabytes, files, threads = table[np.abs(table[:, 0] - share).argmin()]
            print(f"{done * days:3.0f}   {megabytes:11.1f}   {files:10.0f}   {threads:7.0f}")
        settled = table[table[:, 0] >= 0.25]
        drill.require(f"{len(settled)} samples after the first quarter", len(settled) >= 5)
        _, megabytes, files, threads = settled.max(axis=0) - settled[0]
        drill.check(f"memory grew by {megabytes:.2f} MB since, of {GROWTH:g}", megabytes < GROWTH)
        # A sample may catch a file that is being written.
        drill.check("open files and threads did not grow", files <= 2 and threads <= 0)
    return drill.status


if __name__ == "__main__":
    sys.exit(main())
