"""An agent with its files: restored at the start, and saved off the control path."""

from collections import deque
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

from netlqr_ros.building.agents.setup import AgentSetup
from netlqr_ros.errors import NetlqrError
from netlqr_ros.storage.agents.record import Recorder
from netlqr_ros.storage.agents.snapshot import AgentSnapshot, AgentStates
from netlqr_ros.storage.start_from import StartFrom

_REQUESTS = 200  # The keys of as many requests for a mode as their topic can hold, twice over.
_SAVE_EVERY = (5.0, 600.0)  # Seconds: while exploring, which a kill is not to repeat, and else.


def agent_states(setup: AgentSetup, out: Path) -> AgentStates:
    """Return the state folder of a run of `setup`."""
    return AgentStates(out, "building" if setup.real else "simulation")


class Keeper:
    """Agent i of a run, and the record of its steps."""

    def __init__(
        self,
        setup: AgentSetup,
        i: int,
        states: AgentStates,
        given: StartFrom,
        writer: ThreadPoolExecutor,
    ) -> None:
        self._setup, self._states, self._writer = setup, states, writer
        self.member = member = setup.member(i)
        self.recorder, self.requests = Recorder(member), deque[str](maxlen=_REQUESTS)
        saved, self.notes = states.resume(member.name, member)
        if not saved:
            self.notes += states.strays(setup.names)
        if saved and saved.origin == states.origin:
            saved.resume(member, setup)
            self.requests.extend(saved.values["requests"])
            self.recorder.k0_cost = saved.values["k0_cost"]
        start = given.start(member.name, member, saved)
        self.source = start.source
        self.notes += start.notes
        self.trouble = states.trouble  # Why the last save failed.
        self._saving: Future[None] | None = None
        self._saved: object = None

    def save_if_changed(self) -> None:
        """Save if there is a verdict, a fault, a new mode or some more exploration."""
        agents, k = self.member.agents, self.member.k
        news = agents.trials[k].events[-1:].tolist(), agents.mode, agents.supervisor.faults[k]
        seconds = agents.clock * self.member.period
        if (state := (*news, seconds // _SAVE_EVERY[not agents.mode.learns])) != self._saved:
            self._saved = state
            self.save()

    def save(self) -> None:
        """Have the state written by another thread, as a disk may take longer than a period."""
        member, origin = self.member, self._states.origin
        snapshot = AgentSnapshot.of(
            member, self._setup, origin, self.requests, self.recorder.k0_cost
        )
        if self._saving:
            self._saving.cancel()  # If it has not begun, this one replaces it.
        self._saving = self._writer.submit(self._write, snapshot)

    def close(self) -> None:
        """Save, and wait for that."""
        self.save()
        assert self._saving
        self._saving.result()

    def _write(self, snapshot: AgentSnapshot) -> None:
        try:
            self._states.save(snapshot)
            self.trouble = ""
        except NetlqrError as error:
            self.trouble = str(error)


def keepers(
    setup: AgentSetup, chosen: Sequence[int], states: AgentStates, start_from: Path | None
) -> list[Keeper]:
    """Claim and restore some agents. Those that have learned nothing start from `start_from`."""
    given, writer = StartFrom(start_from, states), ThreadPoolExecutor(1)
    given.check()
    states.claim([setup.names[i] for i in chosen])
    return [Keeper(setup, i, states, given, writer) for i in chosen]
