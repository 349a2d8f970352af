"""The one table of what a point can be for."""

from collections.abc import Callable
from dataclasses import dataclass

from netlqr_ros.live.heartbeat import WATCHDOG_PERIODS, silence_timeout
from netlqr_ros.units import HOUR

DEGREES, POWERS, RELAY = ("C", "F", "K"), ("W", "kW", "percent", "relay"), ("relay",)
_SELDOM = 6 * HOUR  # Many heat pumps keep a set-point in a memory that lasts 100,000 writes.


@dataclass(frozen=True)
class Role:
    """What a point's value means, and how it travels on ROS."""

    name: str
    topic: str  # The last part of it. A point of the whole building has no other.
    message: str
    units: tuple[str, ...]  # Those that a device may have. The first is the default.
    words: tuple[str, str] | None = None  # For off and on, if the value is one of the two.
    held: bool = False  # The value holds until it changes, so an old report is still true.
    by_hand: bool = False  # A change of it is a person's wish.
    watchdog: Callable[[float], float] | None = None
    """For a point that is written: from the period, the seconds for which a command is good."""
    refresh: float | None = None  # The seconds between repeats, if those must be rare.


def _periods(period: float) -> float:
    return WATCHDOG_PERIODS * period


def _heartbeat(period: float) -> float:
    """A source must not outlast valves that nobody commands."""
    return silence_timeout(period, real=True)


def _either(period: float) -> float:
    """Each alarm costs a thermostat two writes."""
    return max(_periods(period), _heartbeat(period))


_ROLES = (
    Role("sensor", "temperature", "Temperature", DEGREES),
    Role("window", "window", "Bool", RELAY, ("closed", "open"), held=True),
    Role("applied_power", "applied_power", "Float64", POWERS),
    Role("dial", "dial", "Float64", DEGREES, held=True, by_hand=True),
    Role("position", "position", "Float64", ("percent", "relay"), held=True),
    Role("running", "running", "Bool", RELAY, ("off", "on"), held=True),
    Role("switch", "away_switch", "Bool", RELAY, ("at home", "away"), held=True, by_hand=True),
    Role("outdoor", "outdoor/temperature", "Temperature", DEGREES),
    Role("prices", "prices", "Float64MultiArray", POWERS),
    Role("forecast", "forecast", "Float64MultiArray", DEGREES),
    Role("actuator", "command", "Float64", POWERS, watchdog=_periods),
    Role("valve", "opening", "Float64", ("percent",), watchdog=_periods),
    Role("thermostat", "setpoint", "Float64", DEGREES, watchdog=_either),
    Role("source", "command", "Bool", RELAY, ("off", "on"), watchdog=_heartbeat),
    Role(
        "flow_temperature",
        "flow_temperature",
        "Float64",
        DEGREES,
        watchdog=_heartbeat,
        refresh=_SELDOM,
    ),
    Role("modulation", "modulation", "Float64", ("percent",), watchdog=_heartbeat, refresh=_SELDOM),
    Role("home_assistant", "", "", POWERS),
)
ROLES = {role.name: role for role in _ROLES}
