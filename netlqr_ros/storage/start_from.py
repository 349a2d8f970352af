"""What an agent starts from: its own state, the folder of `--start-from`, or nothing."""

from pathlib import Path
from typing import Any, NamedTuple

from netlqr_ros.errors import InputError
from netlqr_ros.storage.state import Saved, StateFolder


class Start(NamedTuple):
    """What an agent has started from."""

    source: str  # It completes "starts from", and says why a given folder was not used.
    notes: tuple[str, ...] = ()  # What was wrong with that folder.


class StartFrom:
    """Gives the learning in `folder` to the agents of `own` that have none.

    A folder that cannot be used is a mistake at a first start. It must not stop a building that
    has learned, though, whose command may name it long after it has gone.
    """

    def __init__(self, folder: Path | None, own: StateFolder[Any]) -> None:
        self._given = type(own)(folder, "program") if folder else None
        self._own = own
        self._optional: bool | None = None

    def check(self) -> None:
        """Raise `InputError` if the folder is needed and holds no state. Touch nothing."""
        try:
            if self._given:
                self._given.require_state()
        except InputError:
            if not self._is_optional():
                raise

    def start(self, name: str, agent: object, own: Saved | None) -> Start:
        """Restore the agent from the folder, unless it has resumed learning of its `own`."""
        given = self._given
        if own and own.has_learned():
            unused = f", not from {given.run_folder}: what it has learned is kept" if given else ""
            return Start(f"its own state in {self._own.run_folder}{unused}")
        if not given:
            return Start("nothing")
        try:
            if not (found := given.read_for(name, agent))[0]:
                given.require_state()
        except InputError as error:
            if not self._is_optional():
                raise
            return Start(f"nothing: {given.run_folder} cannot be used", (str(error),))
        saved, notes = found
        if not (saved and saved.has_learned()):
            return Start(f"nothing: {given.run_folder} holds no learning for it")
        saved.restore(agent)
        return Start(str(given.run_folder), tuple(notes))

    def _is_optional(self) -> bool:
        if self._optional is None:
            self._optional = self._own.has_learned()
        return self._optional
