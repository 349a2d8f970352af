"""The dashboard's side of the public topics and parameters.

It has no thread. The widget calls `poll`, which works for a few milliseconds at a time.
"""

import itertools
import math
import os
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from rcl_interfaces.srv import SetParameters
from rclpy.event_handler import SubscriptionEventCallbacks
from rclpy.exceptions import NameValidationException
from rclpy.executors import ExternalShutdownException, SingleThreadedExecutor
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.qos import QoSProfile, ReliabilityPolicy
from std_msgs.msg import Float64, Float64MultiArray, String

from netlqr_ros.errors import InputError
from netlqr_ros.gui.messages import MAX_ROOMS, BuildingInfo, ProgressInfo
from netlqr_ros.gui.model import DashboardModel
from netlqr_ros.nodes.messages import RECENT_STEPS, decode, latched
from netlqr_ros.nodes.topics import room_topic
from netlqr_ros.plants.lq.paper import WATTS_PER_INPUT

_SLICE = 0.015
_GAINS_EVERY = 0.5
_FEW_AGENTS = 20  # Of more, tables are taken less often, and only the selected one's last steps.
_REPLY_TIMEOUT = 5.0
_EVERY_STEP = QoSProfile(depth=RECENT_STEPS, reliability=ReliabilityPolicy.BEST_EFFORT)
"""Best effort, so that a slow dashboard costs a room nothing."""
_serial = itertools.count()


class _Listener(Node):  # type: ignore[misc]
    """A hidden node with an executor of its own."""

    def __init__(self, context: Any, namespace: str, model: DashboardModel) -> None:
        super().__init__(
            f"_netlqr_dashboard_{os.getpid()}_{next(_serial)}",
            context=context,
            namespace=namespace,
            use_global_arguments=False,
            enable_rosout=False,
            start_parameter_services=False,
            parameter_overrides=[Parameter("start_type_description_service", value=False)],
        )
        self._model, self._taken = model, 0
        self._spinner = SingleThreadedExecutor(context=context)
        self._spinner.add_node(self)

    def listen(self, kind: type, topic: str, take: Callable[[Any], None], qos: QoSProfile) -> Any:
        def on_message(message: Any) -> None:
            self._taken += 1
            try:
                take(message)
                self._model.complaints.pop(topic, None)
            except ValueError as error:
                self._model.complaints[topic] = f'ignored a message on "{topic}": {error}'

        events = SubscriptionEventCallbacks(use_default_callbacks=False)
        return self.create_subscription(kind, topic, on_message, qos, event_callbacks=events)

    def drain(self) -> bool:
        """Take messages for one slice of time. Return whether more may be waiting."""
        deadline, idle = time.monotonic() + _SLICE, 0
        while idle < 2:  # One idle turn may only be the end of the executor's last batch.
            before = self._taken
            self._spinner.spin_once(timeout_sec=0)
            idle = idle + 1 if self._taken == before else 0
            if not idle and time.monotonic() > deadline:
                return True
        return False

    def close(self) -> None:
        self._spinner.shutdown()
        self.destroy_node()


class Connection:
    """Fills `model` from one namespace, and sends requests, whose outcome is in `notice`."""

    def __init__(self, context: Any, namespace: str) -> None:
        self.model = DashboardModel()
        self.notice = ""
        try:
            self._node = _Listener(context, namespace, self.model)
        except NameValidationException as error:
            cause = str(error).splitlines()[0].rstrip(":")
            raise InputError(f'"{namespace}" cannot be used. {cause}') from None
        self.namespace: str = self._node.get_namespace()
        # Every gain is heard, since a simulation's rooms are gone by the time it is looked at.
        # An executor's turn costs time for each subscription, so these have a slower one.
        self._gains = _Listener(context, namespace, self.model)
        self._gains_due = 0.0
        self._building: BuildingInfo | None = None
        self._unheard: list[int] = []
        self._followed: int | None = None
        self._following: list[Any] = []
        self._halves: dict[int, dict[str, float]] = {}
        self._setpoints: dict[str, tuple[Any, float]] = {}
        self._request: tuple[Any, float, str] | None = None
        self._client = self._node.create_client(SetParameters, "building/set_parameters")
        take, listen = self.model, self._node.listen
        listen(
            String, "building", lambda m: take.take_building(BuildingInfo.read(m.data)), latched()
        )
        listen(
            String, "progress", lambda m: take.take_progress(ProgressInfo.read(m.data)), latched()
        )
        listen(DiagnosticArray, "diagnostics", self._on_diagnostics, latched(MAX_ROOMS))

    def close(self) -> None:
        """Leave the graph. The rooms go on as they are."""
        self._gains.close()
        self._node.close()

    def poll(self) -> bool:
        """Take what has come. Return whether to call again at once."""
        try:
            return self._node.context.ok() and self._poll()
        except (ExternalShutdownException, RuntimeError):
            if self._node.context.ok():
                raise
            return False  # In rqt, Ctrl-C ends ROS from another thread.

    def namespaces(self) -> list[str]:
        """Return the namespaces in which a building is published."""
        node = self._node
        topics = node.get_topic_names_and_types() if node.context.ok() else []
        found = [name for name, _ in topics if name.endswith("/building")]
        return [t.removesuffix("/building") or "/" for t in found if node.count_publishers(t)]

    def follow(self, i: int | None) -> None:
        """Hear every step of room i, and of no other."""
        while self._following:
            self._node.destroy_subscription(self._following.pop())
        if self._followed is not None:
            self.model.forget_steps(self._followed)
        self._followed, building = i, self._building
        self._halves.clear()
        if i is None or building is None:
            return
        profiles = {
            "recent": latched(RECENT_STEPS),
            "planned": latched(RECENT_STEPS),
            "plan": latched(),
        }
        if building.lq:
            profiles = {"state": _EVERY_STEP, "action": _EVERY_STEP}
        elif building.noun == "agent":
            profiles = {"recent": latched()} if building.network.size > _FEW_AGENTS else {}
        for leaf, qos in profiles.items():
            topic = room_topic(building.topics[i], leaf, building.noun)
            take = partial(self._on_step, i, leaf)
            self._following.append(self._node.listen(Float64MultiArray, topic, take, qos))

    def send_setpoint(self, i: int, celsius: float) -> None:
        """Override room i's set-point. NaN returns it to its schedule."""
        assert self._building
        topic = room_topic(self._building.topics[i], "setpoint")
        if topic in self._setpoints:
            publisher, _ = self._setpoints[topic]
        else:
            publisher = self._node.create_publisher(Float64, topic, latched())
        publisher.publish(Float64(data=celsius))
        self._setpoints[topic] = (publisher, time.monotonic() + _REPLY_TIMEOUT)
        wish = f"keep {celsius:g} °C until its schedule next changes"
        wish = "follow its schedule" if math.isnan(celsius) else wish
        self.notice = f"Asked {self._building.network.names[i]} to {wish}."

    def send_mode(self, i: int | None, mode: str) -> None:
        """Switch room i, or all rooms."""
        assert self._building
        noun = self._building.noun
        name = "mode" if i is None else f"{noun}s.{self._building.topics[i]}.mode"
        who = f"all {noun}s" if i is None else self._building.network.names[i]
        self._set_parameter(name, mode, f"{who} to switch to {mode}")

    def send_away(self, away: bool, until: str = "") -> None:
        """Leave the building, if need be `until` a date in its own time zone, or come back."""
        if until:
            self._set_parameter("away_until", until, f"the rooms to be warm again at {until}")
        else:
            self._set_parameter(
                "away", away, f"the rooms to count as {'empty' if away else 'lived in'}"
            )

    def _set_parameter(self, name: str, value: object, what: str) -> None:
        if not self._client.service_is_ready():
            self.notice = 'Nothing was switched: the node "building" is not running.'
            return
        parameters = [Parameter(name, value=value).to_parameter_msg()]
        answer = self._client.call_async(SetParameters.Request(parameters=parameters))
        self._request = (answer, time.monotonic() + _REPLY_TIMEOUT, what)
        self.notice = f"Asking {what}…"

    def _poll(self) -> bool:
        busy = self._node.drain()
        if self.model.building is not self._building:
            self._begin_run()
        self._settle_requests()
        deadline = time.monotonic() + _SLICE
        while self._building and self._unheard and time.monotonic() < deadline:
            self._hear_results(self._building, self._unheard.pop())
        if time.monotonic() > self._gains_due:
            if self._gains.drain():
                return True
            crowd = len(self.model.reports) / _FEW_AGENTS if self.model.tables else 1
            self._gains_due = time.monotonic() + _GAINS_EVERY * max(crowd, 1)
        return busy

    def _hear_results(self, building: BuildingInfo, i: int) -> None:
        takers = {"gain": partial(self._on_gain, i)}
        if building.noun == "agent":
            leaves = ["trace", "trials", "gain"] + ["recent"] * (
                len(building.topics) <= _FEW_AGENTS
            )
            takers = {leaf: partial(self._on_step, i, leaf) for leaf in leaves}
        for leaf, take in takers.items():
            topic = room_topic(building.topics[i], leaf, building.noun)
            self._gains.listen(Float64MultiArray, topic, take, latched())

    def _begin_run(self) -> None:
        self.follow(None)
        for subscription in list(self._gains.subscriptions):
            self._gains.destroy_subscription(subscription)
        while self._setpoints:
            self._node.destroy_publisher(self._setpoints.popitem()[1][0])
        self._building, self.notice = self.model.building, ""
        self._unheard = list(range(self._building.network.size if self._building else 0))

    def _settle_requests(self) -> None:
        now = time.monotonic()
        # A set-point is latched only until it has arrived. Left there, it would come back to a
        # room that restarts, and undo whatever was set in the meantime.
        for topic, (publisher, deadline) in list(self._setpoints.items()):
            if now > deadline:
                if not publisher.get_subscription_count():
                    self.notice = f"The set-point did not arrive: nothing listens on {topic}."
                self._node.destroy_publisher(self._setpoints.pop(topic)[0])
        if self._request:
            future, deadline, what = self._request
            if future.done():
                result, self._request = future.result().results[0], None
                self.notice = f"Asked {what}." if result.successful else f"Refused: {result.reason}"
            elif now > deadline:
                self._client.remove_pending_request(future)
                self._request, self.notice = None, f"No answer came after asking {what}."

    def _on_diagnostics(self, message: DiagnosticArray) -> None:
        for status in message.status:
            values = {item.key: item.value for item in status.values}
            self.model.take_status(status.name, ord(status.level), status.message, values)

    def _on_gain(self, i: int, message: Float64MultiArray) -> None:
        self.model.take_gain(i, decode(message)[1])

    def _on_step(self, i: int, leaf: str, message: Float64MultiArray) -> None:
        building, (step, values) = self._building, decode(message)
        if building is None or building is not self.model.building:
            return
        if self.model.tables:
            self.model.tables.take(i, leaf, values)
            return
        if not building.lq:
            model = self.model
            {"recent": model.take_step, "planned": model.take_planned, "plan": model.take_plan}[
                leaf
            ](i, values)
            return
        # An agent of a linear plant tells its state and its input apart.
        halves = self._halves.setdefault(step, {})
        halves[leaf] = float(values.flat[0]) if values.size else math.nan
        if len(self._halves) > RECENT_STEPS:
            del self._halves[next(iter(self._halves))]
        report = self.model.reports.get(i)
        if len(halves) == 2 and report:
            x, u = halves["state"], halves["action"]
            if report.thermal:
                x, u = report.setpoint + x, WATTS_PER_INPUT * u
            self.model.take_step(i, np.array([step * building.period, x, report.setpoint, u]))
