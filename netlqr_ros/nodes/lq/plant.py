"""The plant node of the lq agents."""

from typing import Any

from std_msgs.msg import Float64MultiArray

from netlqr_ros.analysis.lqr import ClosedLoop
from netlqr_ros.building.lq import LqSetup
from netlqr_ros.network.mailbox import Mailbox
from netlqr_ros.network.matrices import Array
from netlqr_ros.nodes.messages import channel_qos, encode, stamp
from netlqr_ros.nodes.plant import PlantNode
from netlqr_ros.nodes.topics import room_topic
from netlqr_ros.plants.lq.simulation import LqSimulation


class LqPlantNode(PlantNode):
    """Runs for as long as the rooms answer. Its clock starts at zero."""

    setup: LqSetup

    def __init__(self, setup: LqSetup, namespace: str, speed: float) -> None:
        self._simulation = LqSimulation(setup.system, setup.settings.seed)
        super().__init__(setup, namespace, speed)
        if setup.settings.learning.critic == "exact":
            self._gains = Mailbox[Array](range(setup.network.size))
            qos = channel_qos("true_q")
            topics = [room_topic(name, "true_q") for name in setup.network.names]
            self._true_q = [self.publisher(Float64MultiArray, t, qos) for t in topics]
            for i in self._gains.senders:
                self.hear(i, "gain", self._on_gain)

    def _rooms_are_busy(self) -> bool:
        """They answer nothing while they learn."""
        schedule, learning = self.setup.schedule, self.setup.settings.learning
        ends = {schedule.step_of(k) for k in range(1, learning.all_updates + 1)}
        return bool(ends & {self.step, self.step + learning.steps_an_update})

    def _advance(self, u: Array) -> None:
        self._simulation.step(u)

    def _sense(self) -> tuple[Any, Array]:
        return stamp(self.step * self.setup.settings.period), self._simulation.x

    def _on_gain(self, _: str, sender: int, iteration: int, rows: Array) -> None:
        """For the `exact` critic, answer each gain with every agent's true, truncated H_i."""
        self._gains.put(sender, iteration, rows)
        heard = self._gains.take()
        system, settings = self.setup.system, self.setup.settings
        if heard is None or iteration == settings.learning.all_updates:
            return
        loop = ClosedLoop(system, system.network.stack_gain(heard, settings.radius))
        if loop.stable:  # Otherwise there is no Q-function, and the monitor ends the run.
            for answer, H_i in zip(self._true_q, loop.truncated_qs(settings.radius), strict=True):
                answer.publish(encode(iteration, H_i))
