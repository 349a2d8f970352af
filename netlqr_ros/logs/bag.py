"""Reads the rooms' topics from a rosbag2 recording, in MCAP or SQLite."""

import array
import dataclasses
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from netlqr_ros.errors import InputError, missing_extra
from netlqr_ros.formatting import count
from netlqr_ros.live.mode import Mode
from netlqr_ros.logs.cure import Seen, Survey
from netlqr_ros.logs.matcher import Matcher
from netlqr_ros.logs.profile import Profile
from netlqr_ros.logs.scoring import EXACT, LOOSE, STATED, Meaning
from netlqr_ros.logs.series import Series
from netlqr_ros.logs.settings import fits, fits_file
from netlqr_ros.logs.table import shown
from netlqr_ros.network.matrices import Array
from netlqr_ros.network.names import topic_name

SUFFIXES = (".mcap", ".db3")
_TEMPERATURE, _NUMBER = "sensor_msgs/msg/Temperature", "std_msgs/msg/Float64"
_TYPES = {"temperature": _TEMPERATURE, "applied_power": _NUMBER, "command": _NUMBER}
_TYPES |= {"proposed": _NUMBER, "window": "std_msgs/msg/Bool", "mode": "std_msgs/msg/String"}
_OF_ROOM = re.compile(r"(.*/rooms/([^/]+))/([^/]+)")


@dataclass
class _Topic:
    """For each message: when it was recorded, its stamp or 0, and its value."""

    meanings: list[Meaning]
    cells: array.array = field(default_factory=lambda: array.array("d"))  # type: ignore[type-arg]

    @property
    def rows(self) -> Array:
        """The messages, in the order in which they were recorded."""
        rows = np.array(self.cells).reshape(-1, 3)
        return rows[np.argsort(rows[:, 0], kind="stable")]


def is_bag(path: Path) -> bool:
    """Say whether a path is a bag's folder, or one of its files."""
    if not path.is_dir():
        return path.suffix in SUFFIXES
    suffixes = {Path(file.name.removesuffix(".zstd")).suffix.lower() for file in path.iterdir()}
    alone = (path / "metadata.yaml").exists() or not suffixes & {".csv", ".tsv"}
    return alone and bool(suffixes.intersection(SUFFIXES))


def read_bag(path: Path, survey: Survey, budget: int, notes: list[str]) -> list[Series]:
    """Return the series of the rooms and of outdoors, from at most `budget` messages."""
    topics = _read_topics(path, survey.matcher, budget)
    rows = {name: topic.rows for name, topic in topics.items() if topic.cells}
    if clock := _simulated_clock(rows):
        notes.append(f"{path}: is of a simulation, so its times are the stamps of its readings.")
    for table in rows.values():
        table[:, 0] = _on_clock(table, clock) if clock else table[:, 0]
    until = max((table[-1, 0] for table in rows.values()), default=0.0)
    found = []
    for name, topic in topics.items():
        if name not in rows:
            survey.columns.append(Seen(str(path), shown(name), []))
            continue
        times, values = _believed(name, rows)
        survey.columns.append(Seen(str(path), shown(name), topic.meanings, Profile.of(values)))
        found += [
            Series(shown(name), meaning, (str(path),), times, values, until)
            for meaning in topic.meanings
            if np.isfinite(values).any()
        ]
    return [dataclasses.replace(s, own=s.name.endswith("/command")) for s in found]


def read_messages(
    path: Path, wants: Callable[[str, str], bool], budget: int
) -> Iterator[tuple[str, float, Any]]:
    """Yield the topic, the time of recording and the message, for at most `budget` messages.

    `wants` is asked about every topic, with its name and its type.
    """
    try:
        from rosbags.rosbag2 import Reader
        from rosbags.typesys import Stores, get_typestore
    except ImportError:
        raise missing_extra("reading a bag", "bag") from None

    types, parts = get_typestore(Stores.ROS2_JAZZY), [path]
    if path.is_dir() and not (path / "metadata.yaml").exists():  # Its recorder was killed.
        parts = sorted(file for file in path.iterdir() if file.suffix in SUFFIXES) or parts
    for part in parts:
        try:
            with Reader(part) as reader:
                wanted = [each for each in reader.connections if wants(each.topic, each.msgtype)]
                if (budget := budget - sum(each.msgcount for each in wanted)) < 0:
                    raise InputError(
                        f"{part}: takes the logs past the limit of their readings, "
                        f"by {count(-budget, 'message')}"
                    )
                for each, nanoseconds, raw in reader.messages(wanted) if wanted else ():
                    yield each.topic, nanoseconds / 1e9, types.deserialize_cdr(raw, each.msgtype)
        except InputError:
            raise
        except Exception as error:  # It lets those of SQLite, zstd and YAML through.
            raise InputError(
                f"{part}: cannot be read as a bag: {shown(str(error))}. If its recorder was "
                'killed, "ros2 bag reindex" or "mcap recover" may mend a copy of it.'
            ) from None


def _read_topics(path: Path, matcher: Matcher, budget: int) -> dict[str, _Topic]:
    topics: dict[str, _Topic] = {}

    def wants(topic: str, kind: str) -> bool:
        meanings, needed = _meanings(topic, kind, path, matcher)
        topics.setdefault(topic, _Topic(meanings))
        return needed

    for topic, time, message in read_messages(path, wants, budget):
        topics[topic].cells.extend((time, *_stamp_and_value(message)))
    return topics


def _meanings(topic: str, kind: str, path: Path, matcher: Matcher) -> tuple[list[Meaning], bool]:
    """Return what a topic holds, and whether it is needed, if only to tell when to believe one."""
    unit = {_TEMPERATURE: "C"}.get(kind)
    if kind not in _TYPES.values() or matcher.ignores(topic):
        return [], False
    found = _OF_ROOM.fullmatch(topic)
    rooms = {topic_name(name): room for name, room in reversed(matcher.names)}
    room = rooms.get(found[2]) if found and _TYPES.get(found[3]) == kind else None
    usual = None
    if room and found:
        usual = {
            "temperature": Meaning(room, "temperature", EXACT, "C"),
            "applied_power": Meaning(room, "power", EXACT, "W"),
            "command": Meaning(room, "power", LOOSE, "W"),
        }.get(found[3])
    elif topic.endswith("/outdoor/temperature") and unit:
        usual = Meaning(None, "outdoor", EXACT, unit)
    stated = [
        Meaning(*slot, STATED, usual.unit if usual else unit)
        for slot, column in matcher.stated.items()
        if kind in (_TEMPERATURE, _NUMBER)
        and (not column.file or fits_file(column.file, str(path)))
        and (fits(column.column, topic) if column.column else usual and usual.slot == slot)
    ]
    meanings = stated or ([usual] if usual and usual.slot not in matcher.stated else [])
    return meanings, bool(meanings or room)


def _stamp_and_value(message: Any) -> tuple[float, float]:
    if hasattr(message, "header"):
        return message.header.stamp.sec + message.header.stamp.nanosec / 1e9, message.temperature
    return 0.0, float(
        message.data == Mode.SHADOW if isinstance(message.data, str) else message.data
    )


def _simulated_clock(rows: dict[str, Array]) -> tuple[Array, Array] | None:
    """Return when each stamp was first recorded, and the stamps, if they run at another pace."""
    stamped = np.vstack([np.zeros((0, 3)), *(table[table[:, 1] > 0] for table in rows.values())])
    stamped = stamped[np.argsort(stamped[:, 0], kind="stable")]
    # A sensor's clock may count from anything, but it keeps the recorder's pace.
    paces = [
        np.median(np.diff(t[:, 1])) / (np.median(np.diff(t[:, 0])) + 1e-9)
        for t in (table[np.diff(table[:, 1], prepend=0) > 0] for table in rows.values())
        if len(t) > 2
    ]
    if not paces or np.median(paces) < 1.5:
        return None
    return stamped[:, 0], np.maximum.accumulate(stamped[:, 1])


def _on_clock(table: Array, clock: tuple[Array, Array]) -> Array:
    latest = clock[1][np.maximum(np.searchsorted(clock[0], table[:, 0], "right") - 1, 0)]
    return np.where(table[:, 1] > 0, table[:, 1], latest)


def _believed(name: str, rows: dict[str, Array]) -> tuple[Array, Array]:
    """Return a topic's times and values, with NaN where they say nothing about the room."""
    times, values = rows[name][:, 0], rows[name][:, 2]
    room, _, leaf = name.rpartition("/")
    if leaf == "temperature" and (window := rows.get(f"{room}/window")) is not None:
        state = np.append(0.0, window[:, 2])[np.searchsorted(window[:, 0], times, "right")]
        return times, np.where(state > 0, np.nan, values)
    if leaf == "command":  # In shadow, the last command is not what the heater does.
        ends = np.concatenate([[], *_shadow_times(room, rows)])
        order = np.argsort(np.append(times, ends + 1e-3), kind="stable")
        return np.append(times, ends + 1e-3)[order], np.append(values, ends * np.nan)[order]
    return times, values


def _shadow_times(room: str, rows: dict[str, Array]) -> Iterator[Array]:
    if (proposed := rows.get(f"{room}/proposed")) is not None:
        yield proposed[:, 0]
    if (mode := rows.get(f"{room}/mode")) is not None:
        yield mode[mode[:, 2] > 0, 0]
