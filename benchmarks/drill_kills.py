"""Drill: `kill -9` a building that learns, again and again, and look at what it has saved.

    python benchmarks/drill_kills.py [--kills 100] [--seed 0]

Every other kill comes as soon as a save is seen to be under way. The rest come at random times,
some of them during the start. The rooms' history is the witness of the steps that they took.
"""

import argparse
import contextlib
import random
import subprocess
import sys
import time
from collections import Counter
from datetime import datetime
from pathlib import Path

import psutil
from common import write
from drills import HOUSE, Drill, free_port, history, terrace

from netlqr_ros.errors import NetlqrError
from netlqr_ros.storage.room_snapshot import Snapshot

PERIOD = 0.05
MOST_LOST = 12
"""Steps. A save is due after 0.5 s, and a step can lie at either end of that."""


class Victim:
    """One building on one run folder, through all of its lives."""

    def __init__(self, drill: Drill, seed: int) -> None:
        self._drill, self._random = drill, random.Random(seed)
        settings = terrace(3, PERIOD, "127.0.0.1", free_port())
        self._file, self._out = write(drill.folder, settings), drill.folder / "out"
        self.ages = dict.fromkeys(settings["rooms"], 0)
        """Each room's saved steps of learning."""
        self.moments: Counter[str] = Counter()
        self.problems: list[str] = []
        self.most_lost = 0
        self._start_takes = 0.0
        drill.start("house", sys.executable, HOUSE, self._file)
        drill.require("the house is up", drill.wait(lambda: "Now run" in drill.log("house"), 60))

    def live_and_die(self, aim_at_save: bool) -> None:
        """Start the building, kill it, and judge each room's files."""
        born, rooms, draw = time.time(), list(self.ages), self._random
        run = self._drill.netlqr("run", self._file, "--out", self._out)
        moment = "while running"
        if self._start_takes and not aim_at_save and draw.random() < 0.3:
            moment = "during the start"
            time.sleep(self._start_takes * draw.uniform(0.3, 0.9))
        else:
            if not self._drill.wait(lambda: self._written(f"{rooms[-1]}.copy.npz", born), 60):
                self._drill.require("the building starts again, and saves", False)
            self._start_takes = time.time() - born - 0.5
            time.sleep(draw.uniform(0, 1))
        leftovers = shared_memory(run)
        if aim_at_save:
            partial = f".{draw.choice(rooms)}.{draw.choice(['npz', 'copy.npz'])}.partial"
            since = time.time()
            self._drill.wait(lambda: self._written(partial, since), 3, poll=0.0001)
        if run.poll() is not None:
            self._drill.require("the building runs until it is killed", False)
        self._drill.kill(run)
        for path in leftovers:
            path.unlink(missing_ok=True)
        if any(self._written(path.name, born) for path in self._out.glob("state/.*.partial")):
            moment = "with a state file half saved"
        self.moments[moment] += 1
        for room in rooms:
            self.problems += [f"kill {self.moments.total()}: {p}" for p in self._judge(room, born)]

    def _written(self, name: str, since: float) -> bool:
        try:
            return (self._out / "state" / name).stat().st_mtime > since
        except FileNotFoundError:
            return False

    def _judge(self, room: str, born: float) -> list[str]:
        try:  # A room falls back on the copy, which would hide a file that was left damaged.
            saved, _ = (
                Snapshot.from_file(self._out / "state" / f"{room}.{ending}")
                for ending in ("npz", "copy.npz")
            )
        except NetlqrError as error:
            return [str(error)]
        rows = [row for row in history(self._out, room) if not row["fault"]]
        times = [datetime.fromisoformat(row["time"]).timestamp() for row in rows]
        taken = sum(at > born for at in times)
        before_save = sum(born < at <= saved.time for at in times)
        # A room also saves as its first step begins, with the time of that step.
        before_save -= saved.time - min((at for at in times if at > born), default=0.0) == 0
        kept, self.ages[room] = saved.learned.age - self.ages[room], saved.learned.age
        self.most_lost = max(self.most_lost, taken - kept)
        if not (before_save <= kept <= taken and saved.mode == "learn"):
            return [f"{room} took {before_save} steps before its last save, and kept {kept}"]
        return []


def shared_memory(run: subprocess.Popen) -> list[Path]:
    """Return the segments of Fast DDS that a process holds, which a kill would leave behind."""
    with contextlib.suppress(psutil.Error):
        files = [Path(file.path) for file in psutil.Process(run.pid).open_files()]
        locks = [f for f in files if f.match("/dev/shm/fastrtps_*_el") and "port" not in f.name]
        return locks + [lock.with_name(lock.name.removesuffix("_el")) for lock in locks]
    return []


def main() -> int:
    """Run the drill."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--kills", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    with Drill() as drill:
        victim = Victim(drill, arguments.seed)
        for kill in range(arguments.kills):
            victim.live_and_die(aim_at_save=kill % 2 == 1)
        for moment, count in victim.moments.most_common():
            print(f"{count:6} kills {moment}")
        torn = victim.moments["with a state file half saved"]
        drill.check("at least a fifth of the kills cut a save short", torn >= arguments.kills / 5)
        claim = "after each kill, both files of each room opened, with every step up to their save"
        drill.check("\n       ".join([claim, *victim.problems]), not victim.problems)
        lost = victim.most_lost
        drill.check(f"a kill cost at most {lost} steps, of {MOST_LOST}", lost <= MOST_LOST)
        age = min(victim.ages.values())
        drill.check(f"each room has added up at least {age:,} steps", age >= arguments.kills)
        drill.check("no room started afresh", "afresh" not in drill.log("netlqr"))
    return drill.status


if __name__ == "__main__":
    sys.exit(main())
