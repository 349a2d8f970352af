"""One of a room's heaters: what it is told, and what it then draws."""

import math
from typing import NamedTuple

from netlqr_ros.live.held import HeldInput
from netlqr_ros.room.equipment.settings import HeaterSettings, ValveSettings

TRICKLE = 0.005
"""A valve stays shut for a smaller share than this."""


class Wish(NamedTuple):
    """How the room stands, for a heater that needs more than a power."""

    y: float
    """Its temperature, or NaN during a fault."""
    edge: float
    """The same, or the reading of one of several sensors that is outside the `safe_range`."""
    aim: float
    """The temperature that the controller wants soon."""
    setpoint: float
    safe_range: tuple[float, float]
    mode: str
    pause: str
    wishes: object
    """What changes when people step in."""


class Heater:
    """Takes a power in W. The other kinds take something else."""

    leaf = "command"
    """The topic of its `command`."""

    def __init__(self, settings: HeaterSettings, patience: float | None) -> None:
        """With a `patience`, it counts as shut once a bridge has confirmed nothing for so long."""
        assert settings.power
        self.size, self.sources = settings.power, settings.source
        self.command = math.nan
        self.sent = 0
        """Goes up whenever `command` is to be sent."""
        self.asked = 0.0
        """The share of its size that it was last asked for."""
        self.confirmed = None if patience is None else HeldInput(patience, (-math.inf, math.inf))

    def follow(self, share: float, wish: Wish, now: float, *, stepping: bool) -> None:
        """Ask for a share of its size, at a step or between two."""
        command, self.asked = self._command_for(share), share
        if stepping or command != self.command:
            self.command, self.sent = command, self.sent + 1

    def leave(self, share: float) -> None:
        """Command what it is to keep with nobody in control."""
        self.command, self.sent = self._command_for(share), self.sent + 1

    def share(self, now: float) -> float:
        """Return the share of its size that it draws, if its sources run."""
        value = self.confirmed.value(now) if self.confirmed else self.command
        if math.isnan(value + self.command) or self._share_at(self.command, now) <= 0:
            return 0.0
        return min(max(self._share_at(value, now), 0.0), 1.0)

    def warnings(self, now: float) -> list[str]:
        """Return what is wrong, to follow its name."""
        return []

    def _command_for(self, share: float) -> float:
        return share * self.size + 0.0  # Adding 0 turns -0 into 0.

    def _share_at(self, command: float, now: float) -> float:
        return command / self.size


class Valve(Heater):
    """Takes an opening in percent. Its range of power is spread over the openings that flow."""

    leaf = "opening"

    def __init__(self, settings: ValveSettings, patience: float | None) -> None:
        super().__init__(settings, patience)
        self._least = settings.min_opening

    def _command_for(self, share: float) -> float:
        return opening(share, self._least)

    def _share_at(self, command: float, now: float) -> float:
        return (command - self._least) / (100 - self._least)


def share_of(watts: float, limits: tuple[float, float], size: float) -> float:
    """Return a heater's share of its `size`, when a room with those `limits` has `watts`."""
    return min(max(watts / limits[size > 0], 0.0), 1.0)


def opening(share: float, least: float) -> float:
    """Return the percent for a share of a valve's power."""
    return least + (100 - least) * share if share >= TRICKLE else 0.0
