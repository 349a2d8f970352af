"""The two vectors that pass between a simulated room's devices and its agent, once a tick.

The offline loop hands them over in memory and the nodes send them, so both runs are the same.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from netlqr_ros.network.matrices import Array
from netlqr_ros.room.agent import RoomAgent
from netlqr_ros.room.equipment.heater import HeaterSettings
from netlqr_ros.room.equipment.outlook import HOURS, ROWS


@dataclass(frozen=True)
class Devices:
    """What a room has. An only sensor, window or heater has the name ""."""

    heaters: Mapping[str, HeaterSettings] = field(default_factory=dict)
    sensors: tuple[str, ...] = ("",)
    windows: tuple[str, ...] = ()
    reports: tuple[tuple[str, str], ...] = ()  # A heater, and a role on which it reports.
    metered: bool = False
    levels: tuple[str, ...] = ()  # Those of its sources that have a level.
    outlooks: tuple[str, ...] = ()  # Those of its sources that have a running power.

    @cached_property
    def sources(self) -> tuple[str, ...]:
        """The sources that its heaters need."""
        return tuple(dict.fromkeys(s for heater in self.heaters.values() for s in heater.source))

    @property
    def report_size(self) -> int:
        """A report has the time, the outdoor °C, the metered W, and then a value for each part."""
        parts = self.sources, self.levels, self.sensors, self.reports, self.windows
        return 3 + sum(map(len, parts)) + ROWS * HOURS * len(self.outlooks)

    @property
    def command_size(self) -> int:
        """Commands have the room's W, each heater's command, and what each source is told."""
        told = 2 * len(self.sources) + len(self.levels) + HOURS * len(self.outlooks)
        return 1 + len(self.heaters) + told


class AgentLink:
    """The agent's end. NaN is a report that is not due, or a command that is not given."""

    def __init__(self, agent: RoomAgent, devices: Devices, ticks: int) -> None:
        """A period has so many `ticks`."""
        self._agent, self._devices, self._ticks = agent, devices, ticks
        self.time, self.now = math.nan, 0.0

    def take(self, tick: int, report: Array) -> bool:
        """Give the agent a report. Return whether a step is due. If none is, the agent reacts."""
        agent, devices, before = self._agent, self._devices, self.now
        step, part = divmod(tick, self._ticks)
        self.now = now = (step + part / self._ticks) * agent.spec.period
        self.time, outdoor, metered, *rest = report.tolist()
        values = iter(rest)  # Each loop takes its own part.
        for name, supply in zip(devices.sources, values, strict=False):
            agent.heaters.hear_supply(name, supply, before)
        for name, level in zip(devices.levels, values, strict=False):
            agent.heaters.hear_level(name, level, before)
        for name, celsius in zip(devices.sensors, values, strict=False):
            if not (part and math.isnan(celsius)):
                agent.sensors.temperature.read(now, celsius, name)
        for (name, role), value in zip(devices.reports, values, strict=False):
            if not math.isnan(value):
                agent.heaters.read(name, role, value, now)
        for name, is_open in zip(devices.windows, values, strict=False):
            agent.sensors.window.read(now, bool(is_open), name)
        for name in devices.outlooks:
            agent.duty.hear(name, np.fromiter(values, float, ROWS * HOURS))
        if not math.isnan(metered):
            agent.sensors.meter.read(before, metered)
        agent.sensors.outdoor.read(now, outdoor)
        if part:
            agent.setpoints.advance(self.time)
            agent.react(now)
        return not part

    def commands(self) -> Array:
        """Return what the agent wants until the next tick."""
        agent, heaters = self._agent, self._agent.heaters
        given = [agent.power, *(heater.command for heater in heaters.named.values())]
        demands = [value for s in self._devices.sources for value in heaters.demand(s, self.now)]
        demands += [heaters.needed_level(name) for name in self._devices.levels]
        demands += [hour for s in self._devices.outlooks for hour in agent.duty.row(s).tolist()]
        return np.array([*(given if agent.mode.commands else [math.nan] * len(given)), *demands])
