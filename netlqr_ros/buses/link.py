"""One connection with a thread of its own, so that a slow device holds up nothing else."""

import contextlib
import math
import threading
import time
from collections.abc import Sequence
from typing import Any, NamedTuple

from netlqr_ros.buses.jobs import FIRST_RETRY, Backoff, Job, Level, Writer
from netlqr_ros.buses.points.point import Point
from netlqr_ros.buses.session import LinkError, PointError, Session
from netlqr_ros.errors import InputError

CONNECTING = "connecting"
_GRACE = 0.5  # The seconds that a connection which owes nothing is given to close.


class Health(NamedTuple):
    """How a connection is, with a line for each of its points."""

    name: str
    level: Level
    message: str
    points: dict[str, str]


class Link:
    """Serves `jobs` over the connection of `point`, and opens it again whenever it is lost.

    With `last_will`, the connection carries that actuator's last will, and exists only while the
    actuator is engaged: a bridge that dies in shadow must write nothing.
    """

    def __init__(
        self,
        point: Point,
        jobs: Sequence[Job],
        period: float,
        last_will: Writer | None = None,
        *,
        leaves_will: bool = False,
    ) -> None:
        """If it `leaves_will`, the far end sends the point's off however the connection ends."""
        self._leaves_will = leaves_will
        self.name = point.connection + (f" for {last_will.wire.label}" if last_will else "")
        self.fault = ""
        self.unreachable = False  # Whether the latest attempt to connect failed.
        self._point, self._last_will = point, last_will
        self._readers = [job for job in jobs if not isinstance(job, Writer)]
        self._writers = [job for job in jobs if isinstance(job, Writer)]
        self._silent: set[Job] = set()
        self._tick = min(max(period / 10, 0.005), 0.1)
        self._backoff = Backoff(period)
        self._session: Session[Any] | None = None
        self._will: tuple[float, bool] | None = None
        self._told = self._deadline = math.inf
        self._thread = threading.Thread(target=self._run, name=self.name, daemon=True)

    @property
    def connected(self) -> bool:
        """Whether the connection is open."""
        return self._session is not None

    def start(self) -> None:
        """Start the thread."""
        self._thread.start()

    def finish(self, deadline: float) -> None:
        """Stop reading, and end once the final commands are delivered or `deadline` has passed."""
        self._told, self._deadline = time.monotonic(), deadline
        for backoff in (self._backoff, *(job.backoff for job in self._writers)):
            backoff.reset()

    def join(self) -> None:
        """Wait for the end, but not past the deadline, nor long for a read that nobody needs."""
        while self._engaged() and time.monotonic() < self._deadline:
            time.sleep(0.005)
        self._thread.join(max(0.0, min(self._deadline, self._told + _GRACE) - time.monotonic()))

    def health(self) -> Health:
        """Return the state of the connection and its points."""
        states = {job.wire.label: job.health() for job in (*self._readers, *self._writers)}
        points = {label: text for label, (_, text) in states.items()}
        if not self._needed():
            return Health(self.name, Level.OK, "idle", points)
        if fault := self.fault:
            return Health(self.name, Level.ERROR, fault, points)
        level = max((level for level, _ in states.values()), default=Level.OK)
        if level:
            worst = [f"{label}: {text}" for label, (at, text) in states.items() if at == level]
            more = f" (and {len(worst) - 1} more)" if len(worst) > 1 else ""
            return Health(self.name, level, worst[0] + more, points)
        if not self.connected:
            return Health(self.name, Level.WARN, CONNECTING, points)
        return Health(self.name, Level.OK, "connected", points)

    @property
    def _finishing(self) -> bool:
        return self._deadline < math.inf

    def _engaged(self) -> bool:
        return any(job.actuator.engaged for job in self._writers)

    def _needed(self) -> bool:
        return self._last_will is None or self._last_will.actuator.engaged

    def _run(self) -> None:
        while not self._finishing or (self._engaged() and time.monotonic() < self._deadline):
            try:
                self._turn()
            except Exception as error:  # Whatever a library throws, the safe command is still due.
                self.fault = _explain(error)
                self.unreachable = not self.connected
                self._close(orderly=False)
                for writer in self._writers:
                    writer.reached = math.nan
                self._fail(self._backoff)
        self._close(orderly=not (self._engaged() or self._leaves_will))

    def _turn(self) -> None:
        for writer in self._writers:
            if writer.changed():  # An off must not wait because the on before it had no answer.
                writer.backoff.reset()
                self._backoff.reset()
        if not self._needed():
            self._close(orderly=True)
        elif not self._session and time.monotonic() >= self._backoff.due:
            self._open()
        elif self._session and self._will != self._wanted_will():
            self._close(orderly=True)  # Only a new connection can have a new will.
            self._will = self._wanted_will()
            self._session = self._point.open(self._will)
        if not (session := self._session):
            time.sleep(self._tick)
            return
        self._write(session)
        for reader in self._readers:
            if reader not in self._silent and self._attempt(reader, session):
                self._write(session)  # A command waits for one read at most.
        for job in sorted(self._silent, key=lambda job: job.backoff.due):
            if self._attempt(job, session):
                self._silent.discard(job)
        session.wait(self._tick)

    def _open(self) -> None:
        self._will = self._wanted_will()
        self._session = self._point.open(self._will)
        if self._last_will:  # The broker may have sent the will of the connection before this one.
            actuator = self._last_will.actuator
            actuator.attempted(actuator.final_command, time.monotonic())
        for job in (*self._writers, *self._readers):
            job.start(self._session)
        if not self._point.polled:
            self._backoff.reset()
        self.fault, self.unreachable = "", False

    def _wanted_will(self) -> tuple[float, bool] | None:
        if writer := self._last_will:
            return writer.actuator.final_command.raw, writer.conversion.switch
        return (0.0, True) if self._leaves_will else None

    def _write(self, session: Session[Any]) -> None:
        for writer in self._writers:
            if writer not in self._silent:
                self._attempt(writer, session)

    def _attempt(self, job: Job, session: Session[Any]) -> bool:
        """Run a job, and return whether it used the connection. One that fails waits its turn."""
        if time.monotonic() < job.backoff.due or (self._finishing and job in self._readers):
            return False
        try:
            if not job.run(session):
                return False
            job.backoff.reset()
        except PointError as error:
            job.fault = str(error)
            self._fail(job.backoff)
        except Exception as error:
            job.fault = _explain(error)
            self._fail(job.backoff)
            # The others go first on the next connection, or a silent point would shut them out.
            self._silent.add(job)
            raise
        self._backoff.reset()
        return True

    def _fail(self, backoff: Backoff) -> None:
        backoff.failed()
        if self._finishing:
            backoff.due = time.monotonic() + FIRST_RETRY

    def _close(self, *, orderly: bool) -> None:
        session, self._session = self._session, None
        if session:
            with contextlib.suppress(Exception):
                session.close(orderly=orderly)


def _explain(error: Exception) -> str:
    if isinstance(error, LinkError | InputError):
        return str(error)
    if isinstance(error, OSError):
        return f"no connection: {error.strerror or error}"
    return f"{type(error).__name__}: {error}"
