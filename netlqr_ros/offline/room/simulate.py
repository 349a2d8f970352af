"""Runs the room agents against a `thermal` or `energyplus` plant."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from netlqr_ros.building.room import RoomSetup
from netlqr_ros.building.simulated import offline_notice
from netlqr_ros.offline.room.loop import ClosedLoop
from netlqr_ros.storage.folder import RunFolder
from netlqr_ros.storage.room_recorder import RoomRecorder, room_recorders, state_folder
from netlqr_ros.storage.room_summary import write_room_summary


def simulate(
    setup: RoomSetup,
    out: Path,
    start_from: Path | None,
    go_on: Callable[[str, int, int], bool],
    say: Callable[[str], object] = lambda _: None,
) -> str:
    """Run to the end, or until `go_on(phase, step, steps)` is false, and fill the run folder.

    First `say` what the rooms start from.
    """
    period = setup.settings.period
    with contextlib.closing(setup.install()) as house, state_folder(setup, out) as state:
        kept = room_recorders(setup, range(len(setup.names)), state, 0.0, start_from)
        folder = RunFolder(out, "offline", start_from)
        for line in filter(None, [offline_notice(setup.settings), *_starts(kept)]):
            say(line)
        agents = [recorder.agent for recorder in kept]
        loop, step = ClosedLoop(setup, agents, house), 0
        first = next(agent for agent in agents if not agent.spec.unheated)
        while step < house.steps and go_on(first.phase, step, house.steps):
            for part in range(house.ticks):
                stepped, now = loop.decide(), (step + part / house.ticks) * period
                for recorder in kept:
                    (recorder.record if stepped else recorder.note_sources)(house.plant.time, now)
                loop.advance()
            step += 1
        for recorder in kept:
            recorder.close()
        outcomes = {i: recorder.outcome() for i, recorder in enumerate(kept)}
        sentence = write_room_summary(
            folder, setup, outcomes, "interrupted" if step < house.steps else "finished"
        )
        return " ".join([sentence, *{recorder.trouble for recorder in kept} - {""}])


def _starts(kept: Sequence[RoomRecorder]) -> Iterator[str]:
    """Yield the rooms' notes, and a sentence for all the rooms that start alike."""
    rooms: dict[str, list[str]] = {}
    for recorder in kept:
        name = recorder.agent.spec.name
        rooms.setdefault(recorder.source, []).append(name)
        yield from (f"{name}: {note}" for note in recorder.notes)
    for source, names in rooms.items():
        yield f"{', '.join(names) if len(rooms) > 1 else 'every room'}: starts from {source}"
