"""The progress line in the terminal."""

import shutil
import sys
import time
from collections.abc import Callable

from netlqr_ros.analysis.score import Score
from netlqr_ros.runs.record import Record


def duration(seconds: float) -> str:
    """Return a time as people say it."""
    if seconds < 100:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"


def standing(score: Score) -> str:
    """Return how good a gain is, in a few words."""
    if score.cost_gap is None:
        return f"cost {score.cost:.5g}"
    return f"cost {max(score.cost_gap, 0):.2%} above optimal"


class StatusLine:
    """One line that is rewritten in a terminal. Anywhere else, a line to `log` now and then."""

    def __init__(self, log: Callable[[str], object] | None = None) -> None:
        self._log = log or (lambda line: print(line, file=sys.stderr, flush=True))
        self._in_terminal = sys.stderr.isatty()
        self._due = 0.0
        self._topic = ""

    def show(self, line: str, topic: str = "") -> None:
        """Show `line` if one is due, as it is whenever `topic` changes."""
        now = time.monotonic()
        if now < self._due and topic == self._topic:
            return
        self._due, self._topic = now + (0.1 if self._in_terminal else 3.0), topic
        if self._in_terminal:
            width = shutil.get_terminal_size().columns - 1
            print(f"\r\033[K{line[:width]}", end="\r", file=sys.stderr, flush=True)
        else:
            self._log(line)

    def clear(self) -> None:
        """Leave the terminal ready for other output."""
        if self._in_terminal:
            print("\r\033[K", end="", file=sys.stderr, flush=True)


class Progress:
    """Words for where a run stands: phase, step, time left and cost."""

    def __init__(self, record: Record) -> None:
        self._record = record
        self._phase = ""
        self._since = (0.0, 0.0)

    def describe(self, phase: str, step: int) -> str:
        """Return the line. The time left is that of the phase, at its pace so far."""
        learning, latest = self._record.experiment.settings.learning, self._record.latest
        if phase == "exploring":
            place = f"step {min(step, learning.samples):,} of {learning.samples:,}"
            done = step / max(learning.exploring_steps, 1)
        else:
            place = f"iteration {latest.iteration} of {learning.updates}, step {step:,}"
            done = latest.iteration / max(learning.updates, 1)
        now = time.monotonic()
        if phase != self._phase or not done:
            self._phase, self._since = phase, (now, done)
        parts = [phase, place, standing(latest)]
        start, done_then = self._since
        if done_then < done < 1:
            parts.insert(2, f"{duration((now - start) * (1 - done) / (done - done_then))} left")
        return " | ".join(parts)
