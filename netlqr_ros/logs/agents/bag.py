"""Reads the signals in a rosbag2 recording."""

import array
from pathlib import Path

import numpy as np

from netlqr_ros.errors import InputError
from netlqr_ros.logs.agents.names import Wanted
from netlqr_ros.logs.agents.signals import DRIFT, Signal
from netlqr_ros.logs.bag import read_messages
from netlqr_ros.logs.export import MAX_READINGS
from netlqr_ros.network.matrices import Array

MAX_MESSAGES = 4_000_000  # Over an hour at 1 kHz, and a few minutes to read.
_JOINTS, _ARRAY = "sensor_msgs/msg/JointState", "std_msgs/msg/Float64MultiArray"
_PARTS = ("position", "velocity", "effort")


def read_bag(path: Path, wanted: Wanted, notes: list[str]) -> tuple[list[Signal], list[str]]:
    """Return the signals, and the names of all that the bag holds.

    Their times are the recorder's, as that is the only clock that commands and readings share.
    """
    there: list[str] = []
    cells: dict[str, array.array[float]] = {}  # By name: a time and a value, in turn.
    stamps: dict[str, array.array[float]] = {}  # By topic: a time and a stamp, in turn.

    def wants(topic: str, kind: str) -> bool:
        joints = kind == _JOINTS and topic.rpartition("/")[2] == "joint_states"
        needed = joints or (kind == _ARRAY and f"{topic}/data[0]" in wanted)
        there.extend([] if needed else [f"{topic} ({kind.rpartition('/')[2]})"])
        return needed

    size = 0
    for topic, time, message in read_messages(path, wants, MAX_MESSAGES):
        if hasattr(message, "header"):
            stamp = message.header.stamp.sec + message.header.stamp.nanosec / 1e9
            stamps.setdefault(topic, array.array("d")).extend((time, stamp))
            values = [
                (f"{topic}/{joint}/{part}", value)
                for part in _PARTS
                for joint, value in zip(message.name, getattr(message, part).tolist(), strict=False)
            ]
        else:
            values = [(f"{topic}/data[{i}]", v) for i, v in enumerate(message.data.tolist())]
        for name, value in values:
            cells.setdefault(name, array.array("d")).extend((time, value))
        if (size := size + len(values)) > MAX_READINGS:
            raise InputError(f"{path}: holds over {MAX_READINGS:,} values, which is the limit")
    signals = [Signal(name, *_in_order(pairs)) for name, pairs in cells.items()]
    signals = [s for s in signals if s.name in wanted and not np.isnan(s.values).all()]
    recorded, stamped = _in_order(max(stamps.values(), key=len, default=array.array("d")))
    if abs((pace := _pace(recorded, stamped)) - 1) > DRIFT / 2:
        notes.append(f"{path}: is of a simulation at {pace:.3g} times real time, so stamps count.")
        latest = np.maximum.accumulate(np.append(stamped[0], stamped))
        signals = [
            s._replace(times=latest[np.searchsorted(recorded, s.times, "right")]) for s in signals
        ]
    return signals, [*cells, *there]


def _in_order(pairs: "array.array[float]") -> tuple[Array, Array]:
    times, values = np.array(pairs).reshape(-1, 2).T
    order = np.argsort(times, kind="stable")
    return times[order], np.where(np.isfinite(values), values, np.nan)[order]


def _pace(recorded: Array, stamps: Array) -> float:
    """Return how fast the stamps run against the recorder's clock, or 1 if they are not set."""
    recorded, stamps = recorded[stamps > 0], stamps[stamps > 0]
    stride = len(stamps) // 10  # Long enough to even out jitter, and a pause spoils only one.
    if stride < 10:
        return 1.0
    paces = np.diff(stamps[::stride]) / (np.diff(recorded[::stride]) + 1e-9)
    return float(np.median(paces)) or 1.0
