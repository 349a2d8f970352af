"""The folder `state` of a run: what each room has learned, in a file of its own."""

import contextlib
import os
import sys
import time
from collections.abc import Iterable
from pathlib import Path

from netlqr_ros.building.room import RoomSetup
from netlqr_ros.errors import InputError, PassingError, file_error
from netlqr_ros.network.names import topic_name
from netlqr_ros.room.agent import RoomAgent
from netlqr_ros.room.spec import RoomSpec
from netlqr_ros.storage.archive import DamagedError
from netlqr_ros.storage.files import file_names, make_folder, rename, write_atomically
from netlqr_ros.storage.locks import is_locked, lock_name
from netlqr_ros.storage.room_snapshot import Snapshot

MONITOR = "the monitor of the building"
"""What the writer of the summary claims, beside the rooms."""

_COPIES = ("npz", "copy.npz")
_UNUSED = ".unused-"
_IRREPLACEABLE = ("building", "program")
"""Origins whose learning cannot be repeated."""


def folder_in_use(run_folder: Path) -> InputError:
    """Return the error for a folder that another run writes to."""
    return InputError(
        f"{run_folder} is in use by another instance of netlqr. "
        "Stop that one, or give this one a folder of its own."
    )


class StateFolder:
    """Saves and restores rooms. `origin` says what the learning comes from.

    That is a real `building`, a user's `program`, a `simulation` or a `log`. Each room is written
    twice, each time atomically, so that a damaged file costs nothing.
    """

    def __init__(self, run_folder: Path, origin: str) -> None:
        self.run_folder = run_folder
        self._folder = run_folder / "state"
        self._origin = origin
        self._lock: int | None = None

    def __enter__(self) -> "StateFolder":
        return self

    def __exit__(self, *_: object) -> None:
        self.release()

    def check_free(self, rooms: Iterable[str]) -> None:
        """Raise `InputError` if another process has claimed one of these rooms. Touch nothing."""
        with contextlib.suppress(OSError), (self._folder / "lock").open("rb") as lock:
            if any(is_locked(lock.fileno(), topic_name(room)) for room in rooms):
                raise folder_in_use(self.run_folder)

    def in_use(self) -> bool | None:
        """Return whether a running process has claimed any of the folder. Only Linux can tell."""
        if sys.platform != "linux":
            return None
        with contextlib.suppress(OSError), (self._folder / "lock").open("rb") as lock:
            return is_locked(lock.fileno(), None)
        return False

    def claim(self, rooms: Iterable[str]) -> None:
        """Become the only writer of these rooms, until this process ends in any way."""
        if self._lock is None:
            self.check_origin()
            make_folder(self._folder)
            try:
                self._lock = os.open(self._folder / "lock", os.O_RDWR | os.O_CREAT, 0o666)
            except OSError as error:
                raise file_error(self._folder / "lock", "cannot be opened", error) from None
        if not all(lock_name(self._lock, topic_name(room)) for room in rooms):
            raise folder_in_use(self.run_folder)

    def release(self) -> None:
        """Give up the claim."""
        if self._lock is not None:
            os.close(self._lock)
            self._lock = None

    def save(
        self, agent: RoomAgent, setup: RoomSetup, now: float, requests: Iterable[str] = ()
    ) -> None:
        """Write a room. Raise `NetlqrError` if that fails, which leaves the last save whole."""
        data = Snapshot.of(agent, setup, self._origin, now, list(requests)).to_bytes()
        for path in self._paths(agent.spec.name):
            write_atomically(path, data)

    def stems(self) -> list[str]:
        """Return the topic names of the rooms that have a file here."""
        names = (name for name in file_names(self._folder) if name.endswith(".npz"))
        return sorted({name.split(".")[0] for name in names} - {""})

    def read(self, room: str) -> tuple[Snapshot | None, list[str]]:
        """Return a room's last save, if there is one, and a note for each file that failed.

        Raise `PassingError` if the last save may be in a file that cannot be read now.
        """
        notes: list[str] = []
        unread: list[Path] = []
        for path in self._paths(room):
            try:
                saved = Snapshot.from_file(path)
            except (DamagedError, PassingError) as error:
                notes.append(str(error))
                unread += [path] * isinstance(error, PassingError)
                continue
            if saved and all(_written_before(other, path) for other in unread):
                return saved, [f"{note}; its copy is used" for note in notes]
        if unread:
            raise PassingError(
                f"{'; '.join(notes)}. Nothing was changed, so try again. If the error stays, move "
                "away what cannot be read."
            )
        return None, notes

    def resume(self, agent: RoomAgent) -> tuple[Snapshot | None, list[str]]:
        """Restore a room that this process has claimed, and return the save with notes on it.

        Files that cannot be used are renamed, so that the next save does not replace them.
        """
        saved, notes = self.read(agent.spec.name)
        if saved and saved.origin == "simulation":
            return None, notes  # A simulation repeats from its seed.
        if saved and (objection := saved.objection(agent.spec)):
            saved, notes = None, [*notes, objection]
        if saved:
            saved.restore(agent)
        elif notes:
            self._set_aside(agent.spec.name)
            notes.append(f"the old files are kept in {self._folder}")
        return saved, notes

    def require_state(self) -> None:
        """Raise `InputError` unless some room has been saved here."""
        if not self.stems():
            raise InputError(f"{self.run_folder} holds no learned state")

    def read_for(self, spec: RoomSpec) -> tuple[Snapshot | None, list[str]]:
        """As `read`, but raise `InputError` for a save that is damaged or does not fit the room."""
        saved, notes = self.read(spec.name)
        if problem := saved.objection(spec) if saved else "; ".join(notes):
            raise InputError(f'{self.run_folder}: room "{spec.name}": {problem}')
        return saved, notes

    def warm_start(self, agents: Iterable[RoomAgent]) -> list[Snapshot]:
        """Start all of `agents` from this folder, or else none, and return the saves."""
        self.require_state()
        saves = [(agent, self.read_for(agent.spec)[0]) for agent in agents]
        for agent, saved in saves:
            if saved:
                saved.restore(agent)
        return [saved for _, saved in saves if saved]

    def has_learned(self) -> bool:
        """Return whether a room here has ever learned, other than in a simulation."""
        saves = (self.read(stem)[0] for stem in self.stems())
        return any(_UNUSED in name for name in file_names(self._folder)) or any(
            saved and saved.origin != "simulation" and saved.has_learned for saved in saves
        )

    def check_origin(self) -> None:
        """Raise `InputError` if the folder is that of a run which this one must not replace.

        Raise `PassingError` if that depends on a file that cannot be read now.
        """
        origins, unread = set(), None
        for stem in self.stems():
            try:
                if saved := self.read(stem)[0]:
                    origins.add(saved.origin)
            except PassingError as error:
                unread = error
        folder = self.run_folder
        if origins.intersection(_IRREPLACEABLE) and self._origin not in _IRREPLACEABLE:
            raise InputError(
                f"{folder} holds what a real building has learned, which this would replace. "
                "Choose another folder."
            )
        if "simulation" in origins and self._origin == "building":
            raise InputError(
                f"{folder} holds a simulation. Choose another folder for the real building, and "
                "name this one with --start-from if the rooms are to start from it."
            )
        # One room's file need not hold up the others in a folder that is plainly their own.
        if unread and not (self._origin == "building" and "building" in origins):
            raise unread

    def _set_aside(self, room: str) -> None:
        for path in self._paths(room):
            try:
                rename(path, path.with_name(f"{path.name}{_UNUSED}{time.time_ns()}"))
            except FileNotFoundError:
                pass
            except OSError as error:
                raise file_error(path, "cannot be set aside", error) from None

    def _paths(self, room: str) -> list[Path]:
        return [self._folder / f"{topic_name(room)}.{ending}" for ending in _COPIES]


def _written_before(first: Path, copy: Path) -> bool:
    """Return whether the last save got as far as the copy, which is written second."""
    try:
        return first.stat().st_mtime_ns <= copy.stat().st_mtime_ns
    except OSError:
        return False
