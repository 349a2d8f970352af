"""Carries the messages between the agents of a building's rooms, in memory."""

from netlqr_ros.room.agent import RoomAgent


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
