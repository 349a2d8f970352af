"""The progress line in the terminal."""

import shutil
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass

from netlqr_ros.formatting import duration
from netlqr_ros.storage.lq_recorder import LqRecorder
from netlqr_ros.units import DAY


class StatusLine:
    """One line that is rewritten in a terminal. Anywhere else, a line to `log` now and then."""

    def __init__(self, log: Callable[[str], object] | None = None, every: float = 3.0) -> None:
        self._log = log or (lambda line: print(line, file=sys.stderr, flush=True))
        self._in_terminal = sys.stderr.isatty()
        self._every = 0.1 if self._in_terminal else every
        self._due = 0.0
        self._topic = ""

    def show(self, line: str, topic: str = "") -> None:
        """Show `line` if one is due, as it is whenever `topic` changes."""
        now = time.monotonic()
        if now < self._due and topic == self._topic:
            return
        self._due, self._topic = now + self._every, topic
        if self._in_terminal:
            width = shutil.get_terminal_size().columns - 1
            print(f"\r\033[K{line[:width]}", end="\r", file=sys.stderr, flush=True)
        else:
            self._log(line)

    def clear(self) -> None:
        """Leave the terminal ready for other output."""
        if self._in_terminal:
            print("\r\033[K", end="", file=sys.stderr, flush=True)


@dataclass(frozen=True)
class Stage:
    """Where a run stands."""

    phase: str
    place: str
    done: float | None  # The share of the phase that is done, if it has an end.
    cost_text: str = ""
    whole: bool = False  # Whether `done` is of the whole run, and not of the phase.
    change: str = ""  # Changes when there is something that is worth a line of its own in a log.


def lq_stage(recorder: LqRecorder, step: int) -> Stage:
    """Return the stage of a run of the lq agent, whose plant has taken `step` steps or more."""
    schedule, latest = recorder.setup.schedule, recorder.latest
    learning, step = schedule.learning, max(step, latest.step)
    phase = schedule.phase(latest.iteration, step)
    cost = "; ".join(filter(None, [latest.in_words, latest.guard_in_words]))
    if learning.rounds > 1 or phase == "holding":
        number = schedule.round_of(latest.iteration + 1) + 1
        place = f"step {min(step, learning.steps):,} of {learning.steps:,}"
        if phase != "holding":
            place = f"round {number} of {learning.rounds}, {place}"
        done = min(step / learning.steps, 1.0)
        return Stage(phase, place, done, cost, whole=True, change=f"{number} {phase == 'holding'}")
    if phase == "exploring":
        place = f"step {min(step, learning.samples):,} of {learning.samples:,}"
        return Stage(phase, place, step / max(learning.exploring_steps, 1), cost, change=phase)
    place = f"iteration {latest.iteration} of {learning.updates}, step {step:,}"
    return Stage(phase, place, latest.iteration / max(learning.updates, 1), cost, change=phase)


def room_stage(phase: str, step: int, steps: int, period: float, cost_text: str = "") -> Stage:
    """Return the stage of a simulation of the room agent."""
    days = period / DAY
    place = f"day {step * days:.1f} of {steps * days:.3g}, step {step:,}"
    return Stage(phase, place, step / max(steps, 1), cost_text, whole=True)


class Progress:
    """Puts stages into words, with the time that is left at the pace so far."""

    def __init__(self) -> None:
        self._phase: str | None = None
        self._since = (0.0, 0.0)

    def line(self, stage: Stage) -> str:
        """Return phase, place, time left and cost."""
        now, done, phase = time.monotonic(), stage.done or 0.0, "" if stage.whole else stage.phase
        if phase != self._phase or not done:
            self._phase, self._since = phase, (now, done)
        start, done_then = self._since
        left = ""
        if done_then < done < 1:
            seconds = (now - start) * (1 - done) / (done - done_then)
            left = f"{duration(seconds, rough=True)} left"
        return " | ".join(filter(None, [stage.phase, stage.place, left, stage.cost_text]))
