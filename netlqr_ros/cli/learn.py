"""`netlqr learn`."""

import sys
from pathlib import Path

from netlqr_ros.errors import LearningError
from netlqr_ros.interrupts import StopFlag
from netlqr_ros.offline.loop import OfflineLoop
from netlqr_ros.runs.folder import RunFolder
from netlqr_ros.runs.preflight import load_experiment
from netlqr_ros.runs.progress import Progress, StatusLine
from netlqr_ros.runs.record import Record


def main(file: Path, out: Path, seed: int | None) -> int:
    """Learn offline, and write the run folder."""
    experiment = load_experiment(file, seed)
    folder = RunFolder(out, "offline")
    record = Record(experiment)
    loop, progress, line = OfflineLoop(record), Progress(record), StatusLine()
    stop = StopFlag(impatient=True)

    def go_on() -> bool:
        line.show(progress.describe(loop.phase, loop.step), loop.phase)
        return not stop.status

    try:
        loop.run(go_on)
    except LearningError as error:
        line.clear()
        print(folder.write(record, error), file=sys.stderr)
        raise
    line.clear()
    print(folder.write(record))
    return stop.status
