"""The names of topics, relative to the namespace."""

from netlqr_ros.buses.points.roles import ROLES
from netlqr_ros.network.names import topic_name

OUTDOOR, PRICES, FORECAST = (ROLES[name].topic for name in ("outdoor", "prices", "forecast"))
JOINT_STATES = "joint_states"
DEVICE_REPORTS, DEVICE_COMMANDS = "device_reports", "device_commands"  # Of a simulated room.
AWAY, AWAY_SWITCH = "away", ROLES["switch"].topic


def room_topic(room: str, leaf: str, noun: str = "room") -> str:
    """Return the relative name of one of a room's topics, or of what a setup's `noun` is."""
    return f"{noun}s/{topic_name(room)}/{leaf}"


def agent_topic(agent: str, leaf: str) -> str:
    """Return the relative name of a topic of one of a file's `agents`."""
    return room_topic(agent, leaf, "agent")


def part_topic(room: str, kind: str, part: str, leaf: str) -> str:
    """Return a topic of a room's sensor, window or heater. An only one has no name."""
    return room_topic(room, f"{kind}/{topic_name(part)}/{leaf}" if part else leaf)


def source_topic(source: str, leaf: str) -> str:
    """Return the relative name of one of a source's topics."""
    return f"sources/{topic_name(source)}/{leaf}"


def demand_topic(room: str, source: str, kind: str = "demand") -> str:
    """Return the topic on which a room tells a source its `demand`, `duty` or `level`."""
    return room_topic(room, f"{kind}/{topic_name(source)}")
