"""The folder `state` of a run: what each agent has learned, in a file of its own."""

import contextlib
import os
import sys
import time
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Generic, Protocol, TypeVar

from netlqr_ros.errors import InputError, PassingError, file_error
from netlqr_ros.network.names import topic_name
from netlqr_ros.storage.archive import DamagedError
from netlqr_ros.storage.files import file_names, make_folder, rename, write_atomically
from netlqr_ros.storage.locks import is_locked, lock_name

MONITOR = "the monitor of the building"  # What the writer of the summary claims, beside the agents.

_COPIES = ("npz", "copy.npz")
_UNUSED = ".unused-"
_IRREPLACEABLE = ("building", "program")  # Origins whose learning cannot be repeated.


class Saved(Protocol):
    """The state of one agent at one time."""

    name: str
    origin: str

    @classmethod
    def from_file(cls, path: Path) -> Any:
        """Return what a file holds, or None if there is none."""

    def to_bytes(self) -> bytes:
        """Return the file."""

    def has_learned(self) -> bool:
        """Return whether it holds more than a new agent has."""

    def objection(self, agent: Any) -> str:
        """Return why an agent cannot go on from here, or an empty text."""

    def restore(self, agent: Any) -> None:
        """Give an agent what was learned."""


S = TypeVar("S", bound=Saved)
_Folder = TypeVar("_Folder")


def folder_in_use(run_folder: Path) -> InputError:
    """Return the error for a folder that another run writes to."""
    return InputError(
        f"{run_folder} is in use by another instance of netlqr. "
        "Stop that one, or give this one a folder of its own."
    )


class StateFolder(Generic[S]):
    """Saves and restores one `kind` of agent. `origin` says what the learning comes from.

    That is a real `building`, a user's `program`, a `simulation` or a `log`. Each agent is written
    twice, each time atomically, so that a damaged file costs nothing.
    """

    kind: type[S]
    noun: str

    def __init__(self, run_folder: Path, origin: str) -> None:
        self.run_folder = run_folder
        self._folder = run_folder / "state"
        self.origin = origin
        self._lock: int | None = None

    def __enter__(self: _Folder) -> _Folder:
        return self

    def __exit__(self, *_: object) -> None:
        self.release()

    def check_free(self, names: Iterable[str]) -> None:
        """Raise `InputError` if another process has claimed one of these agents. Touch nothing."""
        with contextlib.suppress(OSError), (self._folder / "lock").open("rb") as lock:
            if any(is_locked(lock.fileno(), topic_name(name)) for name in names):
                raise folder_in_use(self.run_folder)

    def in_use(self) -> bool | None:
        """Return whether a running process has claimed any of the folder. Only Linux can tell."""
        if sys.platform != "linux":
            return None
        with contextlib.suppress(OSError), (self._folder / "lock").open("rb") as lock:
            return is_locked(lock.fileno(), None)
        return False

    def claim(self, names: Iterable[str]) -> None:
        """Become the only writer of these agents, until this process ends in any way."""
        if self._lock is None:
            self.check_origin()
            make_folder(self._folder)
            try:
                self._lock = os.open(self._folder / "lock", os.O_RDWR | os.O_CREAT, 0o666)
            except OSError as error:
                raise file_error(self._folder / "lock", "cannot be opened", error) from None
        if not all(lock_name(self._lock, topic_name(name)) for name in names):
            raise folder_in_use(self.run_folder)

    def release(self) -> None:
        """Give up the claim."""
        if self._lock is not None:
            os.close(self._lock)
            self._lock = None

    def save(self, saved: S) -> None:
        """Write an agent. Raise `NetlqrError` if that fails, which leaves the last save whole."""
        data = saved.to_bytes()
        for path in self._paths(saved.name):
            write_atomically(path, data)

    def stems(self) -> list[str]:
        """Return the topic names of the agents that have a file here."""
        names = (name for name in file_names(self._folder) if name.endswith(".npz"))
        return sorted({name.split(".")[0] for name in names} - {""})

    def read(self, name: str) -> tuple[S | None, list[str]]:
        """Return an agent's last save, if there is one, and a note for each file that failed.

        Raise `PassingError` if the last save may be in a file that cannot be read now.
        """
        notes: list[str] = []
        unread: list[Path] = []
        for path in self._paths(name):
            try:
                saved = self.kind.from_file(path)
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

    def resume(self, name: str, agent: object) -> tuple[S | None, list[str]]:
        """Restore an agent that this process has claimed, and return the save with notes on it.

        Files that cannot be used are renamed, so that the next save does not replace them.
        """
        saved, notes = self.read(name)
        if saved and saved.origin == "simulation":
            return None, notes  # A simulation repeats from its seed.
        if saved and (objection := saved.objection(agent)):
            saved, notes = None, [*notes, objection]
        if saved:
            saved.restore(agent)
        elif notes:
            self._set_aside(name)
            notes.append(f"the old files are kept in {self._folder}")
        return saved, notes

    def require_state(self) -> None:
        """Raise `InputError` unless some agent has been saved here."""
        if not self.stems():
            raise InputError(f"{self.run_folder} holds no learned state")

    def read_for(self, name: str, agent: object) -> tuple[S | None, list[str]]:
        """As `read`, but raise `InputError` for a save that is damaged or does not fit."""
        saved, notes = self.read(name)
        if problem := saved.objection(agent) if saved else "; ".join(notes):
            raise InputError(f'{self.run_folder}: {self.noun} "{name}": {problem}')
        return saved, notes

    def warm_start(self, agents: Mapping[str, object]) -> list[S]:
        """Start all of `agents` from this folder, or else none, and return the saves."""
        self.require_state()
        saves = [(agent, self.read_for(name, agent)[0]) for name, agent in agents.items()]
        for agent, saved in saves:
            if saved:
                saved.restore(agent)
        return [saved for _, saved in saves if saved]

    def has_learned(self) -> bool:
        """Return whether an agent here has learned, other than in a simulation."""
        saves = (self.read(stem)[0] for stem in self.stems())
        return any(_UNUSED in name for name in file_names(self._folder)) or any(
            saved and saved.origin != "simulation" and saved.has_learned() for saved in saves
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
        if origins.intersection(_IRREPLACEABLE) and self.origin not in _IRREPLACEABLE:
            raise InputError(
                f"{folder} holds what a real building has learned, which this would replace. "
                "Choose another folder."
            )
        if "simulation" in origins and self.origin == "building":
            raise InputError(
                f"{folder} holds a simulation. Choose another folder for the real building, and "
                "name this one with --start-from if the rooms are to start from it."
            )
        # One agent's file need not hold up the others in a folder that is plainly their own.
        if unread and not (self.origin == "building" and "building" in origins):
            raise unread

    def _set_aside(self, name: str) -> None:
        for path in self._paths(name):
            try:
                rename(path, path.with_name(f"{path.name}{_UNUSED}{time.time_ns()}"))
            except FileNotFoundError:
                pass
            except OSError as error:
                raise file_error(path, "cannot be set aside", error) from None

    def _paths(self, name: str) -> list[Path]:
        return [self._folder / f"{topic_name(name)}.{ending}" for ending in _COPIES]


def _written_before(first: Path, copy: Path) -> bool:
    """Return whether the last save got as far as the copy, which is written second."""
    try:
        return first.stat().st_mtime_ns <= copy.stat().st_mtime_ns
    except OSError:
        return False
