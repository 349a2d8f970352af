"""The folder `state` of a run: what each agent has learned, in a file of its own."""

import contextlib
import os
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Generic, Protocol, TypeVar

from netlqr_ros.errors import InputError, NetlqrError, PassingError
from netlqr_ros.network.names import topic_name
from netlqr_ros.storage.archive import DamagedError
from netlqr_ros.storage.files import file_names, make_folder, unwritable
from netlqr_ros.storage.ledger import UNUSED, Ledger, set_aside
from netlqr_ros.storage.locks import is_locked, lock_name

MONITOR = "the monitor of the building"  # What the writer of the summary claims, beside the agents.

_COPIES = ("npz", "copy.npz")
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
    twice, each time atomically, so that a damaged file costs nothing. A building or a program
    replaces only the learning that its `ledger` knows, and sets any other aside.
    """

    kind: type[S]
    noun: str

    def __init__(self, run_folder: Path, origin: str, ledger: Ledger | None = None) -> None:
        self.run_folder = run_folder
        self._folder = run_folder / "state"
        self.origin = origin
        self.trouble = ""  # Why a real building has not been able to claim the folder.
        self._lock: int | None = None
        self._unclaimed: list[str] = []
        self._ledger = ledger or Ledger()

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
        """Become the only writer of these agents, until this process ends in any way.

        A real building goes on with a folder that is read-only or full. Each save then tries again.
        """
        self._unclaimed = list(dict.fromkeys([*self._unclaimed, *names]))
        if self._lock is None:
            self.check_origin()
            self.trouble = self._open_lock()
        if self._lock is None:
            self.check_free(self._unclaimed)
        elif all(lock_name(self._lock, topic_name(name)) for name in self._unclaimed):
            self._unclaimed = []
        else:
            raise folder_in_use(self.run_folder)

    def release(self) -> None:
        """Give up the claim."""
        if self._lock is not None:
            os.close(self._lock)
            self._lock = None

    def save(self, saved: S) -> list[Path]:
        """Write an agent, and return the files that were set aside for that.

        Raise `NetlqrError` if it fails, which leaves the last save whole.
        """
        if self._unclaimed:
            self._claim_again()
        data, paths = saved.to_bytes(), self._paths(saved.name)
        foreign = self._ledger.foreign(paths) if self.origin in _IRREPLACEABLE else []
        kept = [set_aside(path) for path in foreign if self._may_hold_learning(path)]
        for path in paths:
            self._ledger.write(path, data)
        return kept

    def strays(self, names: Iterable[str]) -> list[str]:
        """Return a note if files here belong to none of `names`, as after a change of name."""
        others = sorted({*self.stems()} - {topic_name(name) for name in names})
        note = (
            f"it has no saved state, and {self._folder} has that of {', '.join(others)}, which the "
            f"file does not name. If the {self.noun} was renamed, rename its two files there too."
        )
        return [note] if others else []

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
            self._ledger.loaded(self._paths(name))
        elif notes:
            try:
                for path in self._ledger.foreign(self._paths(name)):
                    set_aside(path)
            except NetlqrError:
                if not self.trouble:  # Else the first save that can be written sets them aside.
                    raise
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

    def warm_start(self, agents: Mapping[str, object]) -> dict[str, S]:
        """Restore those of `agents` that are saved here, and return their saves.

        Raise `InputError`, and restore none, if one does not fit or none is here.
        """
        self.require_state()
        saves = {n: saved for n, agent in agents.items() if (saved := self.read_for(n, agent)[0])}
        if not saves:
            raise InputError(
                f"{self.run_folder} holds no {self.noun} of this file, only "
                f"{', '.join(self.stems())}. After a change of name, rename the two files of each "
                f"in {self._folder}."
            )
        for name, saved in saves.items():
            saved.restore(agents[name])
            self._ledger.loaded(self._paths(name))
        return saves

    def has_learned(self) -> bool:
        """Return whether an agent here has learned, other than in a simulation."""
        saves = (self.read(stem)[0] for stem in self.stems())
        return any(UNUSED in name for name in file_names(self._folder)) or any(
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

    def _open_lock(self) -> str:
        """Open the lock, or return why a real building must do without."""
        needed, path = self.origin != "building", self._folder / "lock"
        if trouble := make_folder(self._folder, needed=needed):
            return trouble
        try:
            self._lock = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
        except OSError as error:
            return unwritable(path, "cannot be opened", error, needed=needed)
        return ""

    def _claim_again(self) -> None:
        if self._lock is None and (trouble := self._open_lock()):
            raise NetlqrError(trouble)
        self.claim(())
        self.trouble = ""

    def _may_hold_learning(self, path: Path) -> bool:
        try:
            saved = self.kind.from_file(path)
        except NetlqrError:
            return True
        return bool(saved and saved.has_learned())

    def _paths(self, name: str) -> list[Path]:
        return [self._folder / f"{topic_name(name)}.{ending}" for ending in _COPIES]


def _written_before(first: Path, copy: Path) -> bool:
    """Return whether the last save got as far as the copy, which is written second."""
    try:
        return first.stat().st_mtime_ns <= copy.stat().st_mtime_ns
    except OSError:
        return False
