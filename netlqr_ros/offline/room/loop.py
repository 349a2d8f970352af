"""Carries the messages between a building's agents, and to its simulated plant, in memory."""

from collections.abc import Sequence

from netlqr_ros.building.room import RoomSetup
from netlqr_ros.plants.room.installation import Installation
from netlqr_ros.room.agent import RoomAgent
from netlqr_ros.room.equipment.source import HeatSource


class RoomLoop:
    """Steps all rooms together, in the order that the nodes keep in a simulation."""

    def __init__(self, agents: list[RoomAgent]) -> None:
        self._agents = agents
        self._shared = [-1] * len(agents)

    def step(self, time: float, now: float) -> None:
        """Take one period. Each agent's command is then its `power`."""
        agents = self._agents
        states = {i: agent.observe(time, now) for i, agent in enumerate(agents)}
        for i, agent in enumerate(agents):
            if self._shared[i] != agent.model_round:
                self._shared[i], model = agent.model_round, agent.learner.model()
                for j in agent.spec.members.tolist():
                    agents[j].hear_model(i, model)
            if (message := agent.plan_message(now)) is not None:
                for j in agent.spec.adjacent.tolist():
                    agents[j].hear_plan(i, message)
        for agent in agents:
            agent.act(states)


def exchange(name: str, source: HeatSource, served: Sequence[RoomAgent], now: float) -> None:
    """Let a source hear its rooms, and the rooms their source."""
    for agent in served:
        source.hear(agent.spec.name, agent.heaters.demand(name, now), now)
        source.hear_needed_level(agent.spec.name, agent.heaters.needed_level(name), now)
        if source.outlook:
            source.outlook.hear(agent.spec.name, agent.duty.row(name))
    source.update(now)
    outlook = source.outlook.rows(source.silent(now)) if source.outlook else None
    for agent in served:
        if agent.hear_supply(name, source.supply(now), now):  # It has joined a run, or left one.
            source.hear(agent.spec.name, agent.heaters.demand(name, now), now)
        if source.reset:
            agent.heaters.hear_level(name, source.level, now)
            agent.supervise(now)  # Its valves follow the level in this very call.
        if outlook is not None:
            agent.duty.hear(name, outlook)


class ClosedLoop:
    """The rooms on a simulated plant. A tick is `decide` and then `advance`."""

    def __init__(self, setup: RoomSetup, agents: list[RoomAgent], house: Installation) -> None:
        self._house, self._rooms = house, RoomLoop(agents)
        self._links = [setup.link(agent) for agent in agents]

    def decide(self) -> bool:
        """Give the rooms their reports. Return whether that began a period, and so a step."""
        house, first = self._house, self._links[0]
        for link, report in zip(self._links, house.reports(), strict=True):
            stepping = link.take(house.tick, report)
        if stepping:
            self._rooms.step(first.time, first.now)
        return stepping

    def advance(self) -> None:
        """Apply the rooms' commands until the next tick."""
        self._house.advance([link.commands() for link in self._links])
