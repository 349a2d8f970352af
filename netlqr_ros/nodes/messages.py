"""Qualities of service, and the layouts of the stock messages that carry matrices."""

import array
import functools
import struct
from collections.abc import Sequence

import numpy as np
from builtin_interfaces.msg import Time
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message, serialize_message
from std_msgs.msg import Float64MultiArray, MultiArrayDimension

from netlqr_ros.network.matrices import Array

SERIES_DEPTH = 8  # Today and tomorrow may come apart, and a room that restarts needs both.
LIVE = "live"  # The mode of a source that has a room out of shadow.
RECENT_STEPS = 192  # How many steps a room's topic `recent` keeps for a dashboard that joins late.
_VECTOR = bytes([0, 1, 0, 0, 1, 0, 0, 0])  # How little-endian CDR begins, for one dimension.
_INDEX = struct.Struct("<d")


def latched(depth: int = 1) -> QoSProfile:
    """Return a reliable profile that gives its last `depth` messages to a late subscriber."""
    return QoSProfile(depth=depth, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def channel_qos(channel: str) -> QoSProfile:
    """Return the profile of a topic between neighbours.

    An agent sends round k + 2 only after every neighbour has used round k, so a depth of two
    already loses nothing. The monitor is no such neighbour, and gets longer queues.
    """
    return latched(400 if channel in ("gain", "verdict") else 4)


SENSOR_QOS = QoSProfile(depth=10, reliability=ReliabilityPolicy.BEST_EFFORT)
"""For subscriptions that must match reliable and best-effort publishers alike."""
COMMAND_QOS = QoSProfile(depth=1)
"""Of an agent's commands: reliable, and not latched, so that nobody gets an old one."""


def encode(index: int, values: Array, label: str = "") -> Float64MultiArray:
    """Return `index` and then `values`, row by row. The `label` says what a vector holds."""
    message = Float64MultiArray()
    data = array.array("d", [index])
    data.frombytes(np.asarray(values, dtype=float).tobytes())
    message.data = data
    message.layout.data_offset = 1
    if values.ndim == 2:
        rows, columns = values.shape
        message.layout.dim = [
            MultiArrayDimension(label="rows", size=rows, stride=rows * columns),
            MultiArrayDimension(label="columns", size=columns, stride=columns),
        ]
    else:
        size = len(values)
        message.layout.dim = [MultiArrayDimension(label=label, size=size, stride=size)]
    return message


def encode_table(index: int, rows: Array, label: str) -> Float64MultiArray:
    """`encode` a matrix, with a `label` that names its columns."""
    message = encode(index, rows)
    message.layout.dim[1].label = label
    return message


def decode(message: Float64MultiArray) -> tuple[int, Array]:
    """Return what `encode` was given. Raise `ValueError` for any other layout."""
    data, dimensions = message.data, message.layout.dim
    if not (data and data[0].is_integer()):
        raise ValueError("its first value is not the number of a step or a round")
    values = np.frombuffer(data, offset=8)
    return int(data[0]), values.reshape([d.size for d in dimensions]) if dimensions else values


def encode_raw(index: int, values: Array, label: str) -> bytes | Float64MultiArray:
    """`encode` for a publisher, which takes a vector faster as it will be on the wire."""
    if values.ndim == 2:
        return encode(index, values)
    start = _vector_start(label, len(values))
    return start + _INDEX.pack(index) + values.astype("<f8", copy=False).tobytes()


def plain_raw(values: Array, label: str) -> bytes:
    """Return an array with the values alone, as it will be on the wire. The `label` names them."""
    return _plain_start(label, len(values)) + values.astype("<f8", copy=False).tobytes()


class RawDecoder:
    """`decode`s one topic's messages as they are on the wire.

    A vector that begins as the last one did is read in place, at half of the cost.
    """

    def __init__(self) -> None:
        self._start, self._size = b"unknown", 0

    def decode(self, raw: bytes) -> tuple[int, Array]:
        """Return the step or the round, and the values."""
        if raw.startswith(self._start):
            data = np.frombuffer(raw, "<f8", 1 + self._size, len(self._start))
            if (index := data.item(0)).is_integer():
                return int(index), data[1:]
        message = deserialize_message(raw, Float64MultiArray)
        found = decode(message)
        if raw.startswith(_VECTOR):
            self._start, self._size = raw[: _data_at(message.layout.dim[0].label)], len(found[1])
        return found


def _data_at(label: str) -> int:
    """Return where a vector's data begin. CDR aligns from its fifth byte."""
    label_end = 12 + (len(label.encode()) + 4) // 4 * 4
    return 4 + (label_end + 12 + 7) // 8 * 8


@functools.lru_cache(maxsize=1024)
def _vector_start(label: str, size: int) -> bytes:
    raw = bytes(serialize_message(encode(0, np.zeros(size), label)))
    return raw[: _data_at(label)]


@functools.lru_cache(maxsize=1024)
def _plain_start(label: str, size: int) -> bytes:
    message = encode(0, np.zeros(size), label)
    message.data, message.layout.data_offset = message.data[1:], 0
    return bytes(serialize_message(message))[: _data_at(label)]


def encode_series(times: Sequence[float], values: Sequence[float]) -> Float64MultiArray:
    """Return a time in Unix seconds and a value, in turns."""
    message = encode(0, np.column_stack([times, values]))
    message.data, message.layout.data_offset = message.data[1:], 0
    return message


def decode_series(message: Float64MultiArray) -> tuple[Array, Array]:
    """Return the times and the values, or raise `ValueError`."""
    data = np.array(message.data[message.layout.data_offset :])
    if len(data) % 2:
        raise ValueError("it must hold a time and a value in turns")
    return data[::2], data[1::2]


def stamp(time: float) -> Time:
    """Return a ROS time. It wraps after 68 years, which the paper's own settings exceed."""
    whole, fraction = divmod(time, 1)
    nanoseconds = min(round(fraction * 1e9), 10**9 - 1)
    return Time(sec=int(whole) % 2**31, nanosec=nanoseconds)


def seconds(time: Time) -> float:
    """Return a ROS time in seconds."""
    return float(time.sec + time.nanosec / 1e9)
