"""Restores one room agent from the run folder, and writes its state, history and figures."""

import math
import time
from collections import deque
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from netlqr_ros.building.room import RoomSetup
from netlqr_ros.errors import NetlqrError
from netlqr_ros.live.mode import Mode, is_edited
from netlqr_ros.logs.history import PLAN_LOG, HistoryRow
from netlqr_ros.network.matrices import Array
from netlqr_ros.room.activity import Activity, Explainer, source_state
from netlqr_ros.room.setpoints.comfort import Comfort
from netlqr_ros.storage.history import History
from netlqr_ros.storage.reasons import ReasonLog
from netlqr_ros.storage.room_snapshot import RoomStates, Snapshot
from netlqr_ros.storage.room_summary import RoomOutcome
from netlqr_ros.storage.start_from import StartFrom

_REQUESTS = 256
_SIMULATED_SAVES = 30.0


def state_folder(setup: RoomSetup, out: Path) -> RoomStates:
    """Return the state folder of a run of `setup`."""
    return RoomStates(out, "building" if setup.real else "simulation")


def resumed_mode(saved: Snapshot | None, setup: RoomSetup) -> Mode:
    """Return the mode that a real room starts in: the saved one, unless the file has changed."""
    first = setup.settings.initial_mode
    if not saved or saved.origin != "building":
        return first
    return first if is_edited(saved.file_mode, setup.settings.mode, first) else Mode(saved.mode)


class RoomRecorder:
    """The agent of room i, restored from the run folder, and the writing of its files.

    Nothing here raises once the room runs: a full or read-only disk shows in `trouble`, and control
    goes on.
    """

    def __init__(
        self, setup: RoomSetup, i: int, state: RoomStates, now: float, start_from: StartFrom
    ) -> None:
        self._setup, self._state = setup, state
        name = setup.names[i]
        self._draw = setup.settings.draws[name]
        self.agent = agent = setup.agent(i, now, alone=not setup.simulated, bridged=setup.real)
        self.requests: deque[str] = deque(maxlen=_REQUESTS)  # The keys of those it has obeyed.
        saved, self.notes = state.resume(name, agent)
        self.resumed = saved is not None
        if setup.real and not (saved or self.notes):
            self.notes += state.strays(setup.names)
        self._saved = (time.monotonic(), agent.model_round)  # What a folder gives is yet to save.
        self.source, notes = start_from.start(name, agent, saved)
        self.notes += notes
        if saved and saved.origin == "building":
            self._resume_operation(saved, now)
        self._history = History(state.run_folder / "history", name)
        self._plans = History(state.run_folder / "plans", name, PLAN_LOG)
        self._explainer, self._reasons = Explainer(agent), ReasonLog(state.run_folder, name)
        self._at_step: Activity | None = None
        if not setup.real:
            for log in (self._history, self._plans, self._reasons):
                log.clear()
        self._comfort = Comfort([name], setup.settings.period)
        self._row: HistoryRow | None = None
        self._troubles = {"state": state.trouble, "history": "", "plans": ""}
        self._time, self._wishes = math.nan, self._present_wishes()

    @property
    def trouble(self) -> str:
        """What is wrong with the files or with the clock, or an empty text."""
        files = next(filter(None, self._troubles.values()), self._reasons.trouble)
        clock = self.agent.setpoints.clock_warning if self._setup.real else ""
        return "; ".join(filter(None, [files, clock]))

    def keep_time(self, at: float) -> None:
        """Tell the set-points the time between two steps. Save a new wish, and the end of one."""
        self.agent.setpoints.advance(at)
        if self._setup.real and self._wishes != self._present_wishes():
            self.save()

    def outcome(self) -> RoomOutcome:
        """Return the room's part of the summary."""
        (figures,) = self._comfort.by_room().values()
        return RoomOutcome(self.agent.gain, self.agent.learner.learned.trial.events, figures)

    def record(self, at: float, now: float) -> None:
        """Note the step that the agent has just taken, and save if that is due."""
        y, heating, cooling, power = self.note(at, now)
        drawn, heat = self._used(power, now)
        self._comfort.add(y, heating, cooling, power, drawn, heat=heat)
        if self.agent.spec.plans:
            row = (at, *self.agent.planned()[1:], y, self.agent.setpoint(at), power)
            self._troubles["plans"] = self._plans.append(row)
        self._explainer.step(at, now)
        self._time, self._at_step = at, self._explain(at, now)
        waited, period = time.monotonic() - self._saved[0], self._setup.settings.period
        if not self._setup.real:
            due = waited > _SIMULATED_SAVES
        else:  # Every fourth step spares an SD card, and a new gain is never left unsaved.
            due = waited > max(3.5 * period, 0.5) or self._saved[1] != self.agent.model_round
        if due:
            self.save(at)

    def note_sources(self, at: float, now: float) -> None:
        """Log the sources between two steps of a simulation, if the bill depends on their runs."""
        agent, last = self.agent, self._at_step
        if last and self._draw.stated:
            states = {name: source_state(agent.heaters.supply(name, now)) for name in last.sources}
            y = agent.sensors.temperature.value(now)
            self._reasons.note(at, y, agent.mode.value, last._replace(sources=states))

    def drawing(self, activity: Activity, now: float) -> dict[str, float]:
        """Return the W `drawn` now, or those of a proposal, if they can be other than the heat."""
        agent = self.agent
        if not self._draw.stated:
            return {}
        heat = activity.delivered if agent.mode.commands else activity.power
        runs = {name: agent.heaters.supply(name, now) for name in activity.sources}
        return {"drawn": float(self._draw.watts(heat, agent.sensors.outdoor.value(now), runs))}

    def activity(self, at: float, now: float) -> Activity:
        """Return what the room is doing, and log a change. A plant of ours moves only in steps."""
        return self._at_step if self._at_step and self._setup.simulated else self._explain(at, now)

    def note(self, at: float, now: float) -> tuple[float, float, float, float]:
        """Add a row to the history. Return its temperature, both set-points and its power."""
        agent = self.agent
        y, (heating, cooling) = agent.sensors.temperature.value(now), agent.setpoints.at(at)
        power = agent.power if agent.mode.commands else math.nan
        if self._row:
            self._append(self._row._replace(power=agent.applied))
        self._row = HistoryRow(
            time=at,
            temperature=y,
            setpoint=agent.setpoint(at),
            error=agent.setpoints.error(y, at),
            power=power,
            outdoor=agent.sensors.outdoor.value(now),
            mode=agent.mode.value,
            fault=agent.pause or agent.period.pause,
        )
        if math.isnan(agent.applied):  # With a meter, the row waits for the mean of its period.
            self._append(self._row)
        return y, heating, cooling, power

    def save(self, at: float | None = None) -> None:
        """Write the state, as of the step `at` that time or else as of now."""
        state, self._saved = self._state, (time.monotonic(), self.agent.model_round)
        if at is None:
            at = time.time() if self._setup.real else self._time
        if self._setup.real:
            self.agent.setpoints.advance(at)
        self._wishes = self._present_wishes()
        try:
            state.save(Snapshot.of(self.agent, self._setup, state.origin, at, self.requests))
            self._troubles["state"] = ""
        except NetlqrError as error:
            self._troubles["state"] = str(error)

    def close(self) -> None:
        """Write all that is left."""
        if self._row:
            self._append(self._row)
        self._reasons.close()
        self.save()

    def _used(self, power: float, now: float) -> tuple[Array | None, Array | None]:
        """Return the W drawn, unless they are the `power`, and the heat, unless it is those."""
        agent, got = self.agent, self.agent.applied
        if not self._draw.stated:
            # Behind a thermostat or a source, a room gets other than it commands.
            return np.array([got]) if self._setup.simulated and not math.isnan(got) else None, None
        heat, runs = np.array([got]), agent.heaters.take_runs(now)
        return self._draw.watts(heat, agent.sensors.outdoor.value(now), runs), heat

    def _explain(self, at: float, now: float) -> Activity:
        agent, activity = self.agent, self._explainer.activity(at, now)
        if not math.isnan(at):
            self._reasons.note(at, agent.sensors.temperature.value(now), agent.mode.value, activity)
        return activity

    def _append(self, row: HistoryRow) -> None:
        self._troubles["history"] = self._history.append(row)
        self._row = None

    def _present_wishes(self) -> object:
        setpoints = self.agent.setpoints
        return setpoints.held, setpoints.absence.switch, setpoints.absence.ended

    def _resume_operation(self, saved: Snapshot, now: float) -> None:
        agent = self.agent
        agent.set_mode(resumed_mode(saved, self._setup), now)
        self.requests.extend(saved.requests)
        setpoints = agent.setpoints
        saved.restore_away(setpoints)
        saved.restore_override(agent, self._setup)
        setpoints.absence.position, setpoints.dial.position = saved.away_switch, saved.dial
        saved.restore_power(agent, time.time())


def room_recorders(
    setup: RoomSetup, rooms: Sequence[int], state: RoomStates, now: float, start_from: Path | None
) -> list[RoomRecorder]:
    """Claim and restore `rooms`. Those that have learned nothing start from `start_from`."""
    given = StartFrom(start_from, state)
    given.check()
    state.claim([setup.names[i] for i in rooms])
    return [RoomRecorder(setup, i, state, now, given) for i in rooms]
