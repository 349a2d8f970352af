"""`netlqr learn`."""

import sys
from pathlib import Path

from netlqr_ros.building.agents.setup import AgentSetup
from netlqr_ros.building.load import has_agents, load
from netlqr_ros.building.lq import LqSetup
from netlqr_ros.building.room import RoomSetup
from netlqr_ros.cli import agents
from netlqr_ros.errors import InputError, LearningError
from netlqr_ros.interrupts import StopFlag
from netlqr_ros.offline.lq.loop import LqLoop
from netlqr_ros.offline.room.simulate import simulate
from netlqr_ros.progress import Progress, StatusLine, lq_stage, room_stage
from netlqr_ros.storage.folder import RunFolder
from netlqr_ros.storage.lq_recorder import LqRecorder, check_lq_folder


def main(
    file: Path, out: Path, seed: int | None, logs: list[Path] | None, start_from: Path | None
) -> int:
    """Learn offline, from a simulated plant or from logs, and write the run folder."""
    if logs:
        # The readers of logs take a tenth of a second to load.
        from netlqr_ros.cli.learn_log import main as from_logs

        if start_from:
            raise InputError("give --log or --start-from, not both")
        if has_agents(file):
            return agents.learn_from_logs(file, out, seed, logs)
        return from_logs(file, out, seed, logs)
    setup = load(file, seed)
    if isinstance(setup, AgentSetup):
        return agents.learn(file, setup, out, start_from)
    if isinstance(setup, RoomSetup):
        if not setup.simulated:
            raise InputError(
                f'{file}: has no "plant" to learn on. Give recorded data with --log, add '
                '"plant: {type: thermal}", or control the real rooms with "netlqr run".'
            )
        return _learn_room(setup, out, start_from)
    if start_from:
        raise InputError("--start-from is for rooms in °C and W; a linear plant starts from K0")
    return _learn_lq(setup, out)


def _learn_lq(setup: LqSetup, out: Path) -> int:
    check_lq_folder(out)
    folder, recorder = RunFolder(out, "offline"), LqRecorder(setup)
    loop, progress, line = LqLoop(recorder), Progress(), StatusLine()
    stop = StopFlag(impatient=True)

    def go_on() -> bool:
        stage = lq_stage(recorder, loop.step)
        line.show(progress.line(stage), stage.change)
        return not stop.status

    try:
        loop.run(go_on)
    except LearningError as error:
        line.clear()
        print(recorder.write(folder, error), file=sys.stderr)
        raise
    line.clear()
    print(recorder.write(folder))
    return stop.status


def _learn_room(setup: RoomSetup, out: Path, start_from: Path | None) -> int:
    progress, line, stop = Progress(), StatusLine(), StopFlag(impatient=True)

    def go_on(phase: str, step: int, steps: int) -> bool:
        line.show(progress.line(room_stage(phase, step, steps, setup.settings.period)), phase)
        return not stop.status

    try:
        sentence = simulate(setup, out, start_from, go_on, print)
    finally:
        line.clear()
    print(sentence)
    return stop.status
