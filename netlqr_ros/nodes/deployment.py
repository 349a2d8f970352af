"""Which nodes run in which process."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from netlqr_ros.errors import InputError, suggest
from netlqr_ros.network.names import topic_name

_N = TypeVar("_N", int, float)

DEFAULT_OUT = Path("runs/latest")
NO_BRIDGE = "With use_sim_time no bridge runs: the file's points are real devices, on real time."


@dataclass(frozen=True)
class Roles:
    """What one process runs."""

    rooms: Sequence[int]
    bridged: Sequence[int]  # Those whose buses it serves. The first room has the building's.
    plant: bool
    monitor: bool
    out: Path
    start_from: Path | None
    speed: float


def parameter_text(value: object) -> str:
    """Return a parameter's value as a launch argument spells it."""
    return ",".join(map(str, value)) if isinstance(value, list) else str(value)


def parse_number(name: str, text: str, kind: type[_N]) -> _N | None:
    """Return a launch argument or a parameter as a number, or None if it is empty."""
    if not text.strip():
        return None
    try:
        number = kind(text)
    except ValueError:
        number = kind(-1)
    if not 0 <= number < float("inf"):
        wanted = "a whole number" if kind is int else "a number"
        raise InputError(f'{name} must be {wanted} that is not negative, not "{text}"')
    return number


def parse_switch(name: str, text: str) -> bool | None:
    """Return a launch argument or a parameter as true or false, or None if it is empty."""
    known = {"": None, "true": True, "1": True, "false": False, "0": False}
    if text.strip().lower() not in known:
        raise InputError(f'{name} must be true or false, not "{text}"')
    return known[text.strip().lower()]


def select_rooms(names: Sequence[str], text: str) -> list[int]:
    """Return the rooms in a comma-separated list of names or topic names; all, if it is empty."""
    index = {topic_name(name): i for i, name in enumerate(names)}
    index |= {name: i for i, name in enumerate(names)}
    chosen = set()
    for word in filter(None, (word.strip(" '\"") for word in text.strip(" []").split(","))):
        if word not in index:
            raise InputError(f'rooms names "{word}", which is not a room. {suggest(word, names)}')
        chosen.add(index[word])
    return sorted(chosen) or list(range(len(names)))


def spread(rooms: Sequence[int], processes: int) -> list[Sequence[int]]:
    """Split `rooms` into at most `processes` runs of neighbours in the file, as even as can be."""
    if processes < 1:
        raise InputError(f"processes must be at least 1, not {processes}")
    count = min(processes, len(rooms))
    return [rooms[k * len(rooms) // count : (k + 1) * len(rooms) // count] for k in range(count)]
