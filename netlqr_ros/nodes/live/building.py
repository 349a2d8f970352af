"""The node `building`, whose parameters switch the mode of all rooms or agents, or of any one."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from std_msgs.msg import String

from netlqr_ros.building.load import Setup
from netlqr_ros.network.names import topic_name
from netlqr_ros.nodes.base import NetworkNode
from netlqr_ros.nodes.live.modes import ModeRequests
from netlqr_ros.nodes.messages import latched
from netlqr_ros.nodes.overrides import MODE, as_meant, check, start_key
from netlqr_ros.nodes.parameters import DynamicParameter, DynamicParameters
from netlqr_ros.nodes.topics import room_topic

Show = Callable[[str, Any], None]  # Makes a parameter show a value.
More = Callable[[NetworkNode, Show], Mapping[str, DynamicParameter]]


class BuildingNode(NetworkNode):
    """Passes requests on to the rooms, and shows the modes that they report."""

    def __init__(self, setup: Setup, namespace: str, more: More = lambda *_: {}) -> None:
        """`more` gives the node further parameters, such as the rooms' for away."""
        super().__init__("building", setup, namespace)
        first = setup.settings.initial_mode.value
        self._modes = {f"{setup.noun}s.{topic_name(n)}.mode": first for n in setup.network.names}
        self._requests = ModeRequests(self)
        others = more(self, lambda name, value: self._dynamic.show(name, value))
        names = ["mode", *self._modes]
        modes = {n: DynamicParameter(first, MODE, partial(self._request, n)) for n in names}
        self._dynamic: DynamicParameters = DynamicParameters(self, {**modes, **others})
        for name, parameter in zip(setup.network.names, self._modes, strict=True):
            show = partial(self._on_mode, parameter)
            self.subscribe(String, room_topic(name, "mode", setup.noun), show, latched())
        given = {n: self.overrides[n] for n in names if n in self.overrides}
        check(setup, given)
        for name, mode in given.items():
            self._request(name, str(as_meant(mode, MODE)), start_key(name))

    def _request(self, parameter: str, mode: str, key: str = "") -> None:
        self._requests.send("" if parameter == "mode" else parameter.split(".")[1], mode, key)

    def _on_mode(self, parameter: str, message: String) -> None:
        self._modes[parameter] = message.data
        self._dynamic.show(parameter, message.data)
        same = len(set(self._modes.values())) == 1
        self._dynamic.show("mode", message.data if same else "mixed")
