"""A heater that takes a power. Each other kind has a file that subclasses these two classes."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from netlqr_ros.live.held import HeldInput
from netlqr_ros.live.limits import Bounds, clip
from netlqr_ros.live.mode import Mode
from netlqr_ros.room.spec import RoomSpec
from netlqr_ros.settings.declare import SettingError, Settings, setting

TRICKLE = 0.005  # A valve stays shut for a smaller share of its power than this.


@dataclass(frozen=True, kw_only=True)
class HeaterSettings(Settings):
    """A heater or a cooler that takes a power, or a relay."""

    role: ClassVar[str] = "actuator"  # Of its actuator. It decides the unit and the topic.
    reports: ClassVar[Mapping[str, str]] = {}
    """The role of each point on which it may report, with the description of that setting."""

    power: float | None = setting(
        "This heater's part of the room's `power` in W, negative for a cooler. Heaters that state "
        "none share what is left.",
        None,
    )
    source: tuple[str, ...] = setting(
        "The `sources` that must run for this heater to give heat.", ()
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.power == 0:
            raise SettingError("power cannot be 0", "power")

    @property
    def commands(self) -> Bounds:
        """The lowest and the highest command."""
        assert self.power
        return min(self.power, 0.0), max(self.power, 0.0)

    def command(self, share: float, setpoint: float) -> float:
        """Return the command that gives a `share` of its power, in a room with that set-point."""
        assert self.power
        return share * self.power + 0.0  # Adding 0 turns -0 into 0.

    def share(self, command: float) -> float:
        """Return the share of its power that a command gives."""
        assert self.power
        return command / self.power

    def check_room(self, highest: float, *, cools: bool) -> None:
        """Raise `SettingError` unless it suits a room with that `highest` set-point."""

    def heater(self, spec: RoomSpec, timeout: float | None) -> "Heater":
        """Return what commands it."""
        return Heater(self, timeout)


class RoomStatus(NamedTuple):
    """How the room stands, for a heater that needs more than a power."""

    y: float  # Its temperature, or NaN during a fault.
    edge: float  # The same, or the reading of one of several sensors that is out of `safe_range`.
    aim: float  # The temperature that the controller wants soon, or NaN if it has not said.
    setpoint: float
    coming: float  # The highest set-point of the next hours.
    safe_range: Bounds
    mode: Mode
    pause: str
    user_inputs: object
    away: bool
    heater_fails: bool  # The room does not get the heat that it asks for.


class Heater:
    """What a heater is told, and what it then draws."""

    def __init__(self, settings: HeaterSettings, timeout: float | None) -> None:
        """With a `timeout`, it counts as shut once a bridge has confirmed nothing for so long."""
        assert settings.power
        self.settings, self.size, self.sources = settings, settings.power, settings.source
        self.command = math.nan
        self.sent = 0  # Goes up whenever `command` is to be sent.
        self.asked = 0.0  # The share of its size that it was last asked for.
        self.last_open = -math.inf  # When it last asked a source for anything.
        self.confirmed = None if timeout is None else HeldInput(timeout, (-math.inf, math.inf))

    def follow(self, share: float, room: RoomStatus, now: float, *, stepping: bool) -> None:
        """Ask for a share of its size, at a step or between two."""
        command, self.asked = self.settings.command(share, room.setpoint), share
        if stepping or command != self.command:
            self.command, self.sent = command, self.sent + 1

    def leave(self, share: float, setpoint: float) -> None:
        """Command what it is to keep with nobody in control."""
        self.command, self.sent = self.settings.command(share, setpoint), self.sent + 1

    def read(self, role: str, value: float, y: float, now: float) -> float:
        """Take one of its `reports`, in a room at `y`. Return the K that a person has turned it."""
        return 0.0

    def share(self, now: float) -> float:
        """Return the share of its size that it draws, if its sources run."""
        value = self.confirmed.value(now) if self.confirmed else self.command
        if math.isnan(value + self.command) or self._share_at(self.command, now) <= 0:
            return 0.0
        return clip(self._share_at(value, now), 0.0, 1.0)

    def demand(self, now: float, run: float) -> float:
        """Return the share to ask of a source. A `run` that began then has yet to last `min_on`."""
        return self.share(now)

    def warnings(self, now: float) -> list[str]:
        """Return what is wrong, to follow its name."""
        return []

    def _share_at(self, command: float, now: float) -> float:
        return self.settings.share(command)


def share_of(watts: float, low: float, high: float, size: float) -> float:
    """Return a heater's share of its `size`, when a room with those limits has `watts`."""
    return clip(watts / (high if size > 0 else low), 0.0, 1.0)
