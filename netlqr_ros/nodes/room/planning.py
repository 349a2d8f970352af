"""The topics of a room's planner: its message for the neighbours, its plan, prices and weather."""

from functools import partial

import numpy as np
from std_msgs.msg import Float64MultiArray

from netlqr_ros.errors import InputError
from netlqr_ros.network.matrices import Array
from netlqr_ros.nodes.live.node import LiveNode
from netlqr_ros.nodes.messages import (
    RECENT_STEPS,
    SENSOR_QOS,
    SERIES_DEPTH,
    decode_series,
    encode,
    latched,
)
from netlqr_ros.nodes.topics import FORECAST, PRICES, room_topic
from netlqr_ros.room.agent import RoomAgent
from netlqr_ros.room.planning.forecasts import Series, checked_series
from netlqr_ros.room.planning.plan import Plan, PlannedStep

_DEPTHS = {"bulletin": 4, "plan": 1, "planned": RECENT_STEPS}
_BULLETIN = "temperature in degC; the states' deviation from the plan; loans; the plan in brief"
_PLANNED = "time in s, temperature in degC, power in W, price, share of the limit in W"


class PlanningTopics:
    """A part of a room's node. The node decides when the neighbours' plans are heard."""

    def __init__(self, node: LiveNode, agent: RoomAgent) -> None:
        self._node, self._agent, spec = node, agent, agent.spec
        self.senders: list[int] = spec.adjacent.tolist() if spec.plans else []
        self._shown: Plan | None = None
        self._channels = {
            leaf: node.publisher(Float64MultiArray, room_topic(spec.name, leaf), latched(depth))
            for leaf, depth in _DEPTHS.items()
            if spec.plans
        }
        for topic, series in (
            (PRICES, agent.forecasts.prices),
            (FORECAST, agent.forecasts.weather),
        ):
            for qos in (SENSOR_QOS, latched(SERIES_DEPTH)):
                node.take_input(Float64MultiArray, topic, partial(self._take, topic, series), qos)

    def send(self, index: int) -> None:
        """Tell the neighbours, at the start of a step."""
        if (values := self._agent.plan_message(self._node.now)) is not None:
            self._channels["bulletin"].publish(encode(index, values, _BULLETIN))

    def hear(self, sender: int, values: Array) -> None:
        """Give a neighbour's plan to the agent."""
        try:
            self._agent.hear_plan(sender, values)
        except ValueError as error:
            self._node.warn(f"ignored the bulletin of {self._node.names([sender])}: {error}")

    def show(self, index: int) -> None:
        """Publish what was planned for this step, and the plan if it is new."""
        agent = self._agent
        if not agent.spec.plans:
            return
        self._channels["planned"].publish(encode(index, np.array(agent.planned()), _PLANNED))
        if agent.plan is not self._shown:
            self._shown = agent.plan
            rows = agent.plan.matrix() if agent.plan else np.zeros((0, len(PlannedStep._fields)))
            self._channels["plan"].publish(encode(index, rows))

    def _take(self, topic: str, series: Series, message: Float64MultiArray) -> None:
        try:
            if not self._agent.spec.plans:
                raise InputError('the file has "planner: false"')
            series.update(*checked_series(*decode_series(message)))
        except (ValueError, InputError) as error:
            self._node.warn(f"ignored a message on {topic}: {error}")
