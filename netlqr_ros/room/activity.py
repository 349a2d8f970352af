"""What a room is doing and why, in the words of the dashboard, the report and Home Assistant.

It only reads the agent, so nothing here can change what the room does.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

from netlqr_ros.live.mode import Mode
from netlqr_ros.room.agent import RoomAgent
from netlqr_ros.room.equipment.source import HeatSource
from netlqr_ros.room.purpose import TO_BEGIN, TO_GO_ON, Purpose, Situation
from netlqr_ros.room.supervision.delivery import Mismatch

RUNNING, STOPPED, UNKNOWN = "running", "off", "not known to run"  # The states of a source.
_DWELL = 2.0  # Hours for which a reason that is still true is kept, though another fits better.
_SWING = 1.5  # K about its mean, by which a room that is heated in pulses may swing.


class Activity(NamedTuple):
    """A room at one moment."""

    power: float  # The W that it asks for, which in mode `shadow` is a proposal.
    delivered: float  # The W that can reach it, as far as is known. NaN in mode `shadow`.
    target: str  # Such as "at least 19.0 °C".
    reason: str
    sources: Mapping[str, str]  # The state of each source that it needs.


class Explainer:
    """Call `step` after each of the agent's steps, and `activity` at any time."""

    def __init__(self, agent: RoomAgent) -> None:
        self._agent = agent
        self._purpose, self._since = Purpose(""), -math.inf
        self._mean = math.nan  # The temperature, filtered over `_DWELL`, since the purpose began.
        self._made_for: object = None
        self._asked = self._starved = False

    def step(self, time: float, now: float) -> None:
        """Choose the purpose that is shown until the next step, or until somebody intervenes."""
        agent, y = self._agent, self._temperature(now)
        # A relay or an on-off thermostat is shut for a part of most periods, and that is no news.
        self._starved = self._asked and agent.heaters.mean == 0
        self._asked = bool(agent.power) and not agent.cascade.pulser.awaited
        purpose = Purpose("") if self._halt() else self._choose(time, now)
        if purpose != self._purpose:
            self._purpose, self._since, self._mean = purpose, now, y
        self._mean += (self._mean - y) * math.expm1(-agent.spec.period / (_DWELL * agent.spec.hour))
        self._made_for = self._facts(time)

    def activity(self, time: float, now: float) -> Activity:
        """Return what the room is doing. `time` is NaN until the room has a clock."""
        agent, heaters = self._agent, self._agent.heaters
        sources = {
            name: source_state(heaters.supply(name, now)) for name in heaters.equipment.sources
        }
        delivered = self._delivered(sources, now)
        if math.isnan(time):
            return Activity(agent.power, delivered, "", "waiting for the clock", sources)
        reason = self._halt() or self._reason(time, now, delivered, sources)
        return Activity(agent.power, delivered, _target(*agent.setpoints.at(time)), reason, sources)

    def _delivered(self, sources: Mapping[str, str], now: float) -> float:
        agent = self._agent
        if not agent.mode.commands:
            return math.nan
        if agent.supervisor.unpowered and not math.isnan(agent.sensors.meter.mean):
            return agent.sensors.meter.mean
        if not agent.heaters.named:
            return agent.power
        supplied = (
            heater.size * agent.heaters.levels.given(heater, now)
            for heater in agent.heaters.named.values()
            if all(sources[name] == RUNNING for name in heater.sources)
        )
        return sum(supplied, 0.0)

    def _halt(self) -> str:
        """Return why the controller is not in charge, or an empty text."""
        agent = self._agent
        if agent.spec.unheated:
            return "only measuring"
        if agent.mode is Mode.OFF:
            return "switched off"
        if not agent.fault:
            return agent.pause or "waiting for its first step" * (agent.last_step is None)
        if not agent.mode.commands:
            return "no usable reading"
        left = "left to its thermostat" if agent.heaters.thermostats else "at its safe power"
        return f"no usable reading, so {left}"

    def _reason(self, time: float, now: float, delivered: float, sources: Mapping[str, str]) -> str:
        """Return what keeps the room from its purpose, or else that purpose."""
        agent, supervisor = self._agent, self._agent.supervisor
        purpose, mismatch = self._purpose, supervisor.delivery.mismatch
        if not purpose.text or self._made_for != self._facts(time):
            purpose = self._choose(time, now)
        if not agent.mode.commands:
            return f"proposed: {purpose.text}"
        if purpose.active and not delivered and (awaited := self._awaited(sources, now)):
            return f"waiting for {awaited}"
        if mismatch is Mismatch.SURPLUS:
            return "getting more than it asks for"
        if purpose.active and (supervisor.unpowered or mismatch is Mismatch.SHORT):
            return "getting less than it asks for"
        return purpose.text + ", while away" * agent.setpoints.absence.holds(time)

    def _awaited(self, sources: Mapping[str, str], now: float) -> str:
        """Return what keeps power from the room. A source is not to blame for a shut valve."""
        agent = self._agent
        if source := agent.cascade.pulser.awaited:
            return f"the next run of {source}"
        for heater in agent.heaters.named.values():
            opens = not self._starved or now - heater.last_open <= agent.spec.period
            stopped = [name for name in heater.sources if sources[name] != RUNNING]
            if stopped and opens and heater.size * agent.power > 0:
                return stopped[0]
        return "its heater to open" * self._starved

    def _facts(self, time: float) -> object:
        """Return all that can outdate a purpose between two steps."""
        agent = self._agent
        return agent.power, agent.pause, agent.mode, agent.setpoints.at(time), agent.plan

    def _temperature(self, now: float) -> float:
        """Return the reading, or the last step's if it has timed out in this very moment."""
        y, step = self._agent.supervisor.temperature(now), self._agent.last_step
        return step.y if step and math.isnan(y) else y

    def _choose(self, time: float, now: float) -> Purpose:
        """Keep the purpose while it is true. After `_DWELL`, a more telling one may replace it."""
        agent, y = self._agent, self._temperature(now)
        best = next(Situation(agent, y, time, now, TO_BEGIN).purposes())
        if best == self._purpose:
            return best
        # An on-off thermostat, or a source that pulses, holds a room only in the mean.
        swings = agent.heaters.named and self._purpose.holds and abs(y - self._mean) < _SWING
        if (
            swings
            and next(Situation(agent, self._mean, time, now, TO_BEGIN).purposes()) == self._purpose
        ):
            return self._purpose
        true = list(Situation(agent, y, time, now, TO_GO_ON).purposes())
        if self._purpose not in true:
            return best
        old = now - self._since >= _DWELL * self._agent.spec.hour
        return best if old and best in true[: true.index(self._purpose)] else self._purpose


def _target(heating: float, cooling: float) -> str:
    """Return the temperatures at which a room has no error."""
    if math.isinf(heating):
        return "" if math.isinf(cooling) else f"at most {cooling:.1f} °C"
    if math.isinf(cooling):
        return f"at least {heating:.1f} °C"
    return f"{heating:.1f} to " * (heating < cooling) + f"{cooling:.1f} °C"


def source_state(supply: float) -> str:
    """Return what a source's `supply` means to its rooms."""
    return UNKNOWN if math.isnan(supply) else RUNNING if supply > 0 else STOPPED


def source_reason(source: HeatSource, now: float) -> str:
    """Return why a source is in its state."""
    if not source.live:
        return "in shadow, it is not commanded"
    if source.disobeys(now):
        return "it does not do as it is told"
    if source.on != (source.supply(now) > 0):
        return "it has been told to " + ("run" if source.on else "stop")
    if source.on:
        return "rooms ask for heat"
    return (
        "it rests, or the demand is too small to start it"
        if source.demand
        else "no open valve asks for heat"
    )
