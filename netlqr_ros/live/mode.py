"""The modes of an agent on a real plant."""

import enum


class Mode(str, enum.Enum):
    """Each is equal to its name in files and on topics."""

    SHADOW = "shadow"
    LEARN = "learn"
    HOLD = "hold"
    OFF = "off"

    __str__ = str.__str__

    @property
    def commands(self) -> bool:
        """Whether the agent's output reaches the plant."""
        return self is not Mode.SHADOW

    @property
    def controls(self) -> bool:
        """Whether the agent closes the loop."""
        return self in (Mode.LEARN, Mode.HOLD)

    @property
    def learns(self) -> bool:
        """Whether the agent explores, and changes its gain."""
        return self is Mode.LEARN


MODES = tuple(mode.value for mode in Mode)


def is_edited(saved: str, written: str | None, default: Mode) -> bool:
    """Return whether a file's `mode` has changed from the one `saved`, which is "" for none.

    Writing the default into a file that had none counts, as it is how to stop a live plant.
    """
    return saved != written if written else saved not in ("", default)
