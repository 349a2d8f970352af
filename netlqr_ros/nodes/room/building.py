"""The node `building`, whose parameters switch away, and the mode of all rooms or of any one."""

from functools import partial

from std_msgs.msg import String

from netlqr_ros.building.room import RoomSetup
from netlqr_ros.network.names import topic_name
from netlqr_ros.nodes.base import NetworkNode
from netlqr_ros.nodes.live.modes import ModeRequests
from netlqr_ros.nodes.messages import latched
from netlqr_ros.nodes.overrides import MODE, as_meant, check, start_key
from netlqr_ros.nodes.parameters import DynamicParameter, DynamicParameters
from netlqr_ros.nodes.room.away import AwayParameters
from netlqr_ros.nodes.topics import room_topic


class BuildingNode(NetworkNode):
    """Passes requests on to the rooms, and shows the modes that they report."""

    def __init__(self, setup: RoomSetup, namespace: str) -> None:
        super().__init__("building", setup, namespace)
        first = setup.settings.initial_mode.value
        self._modes = {f"rooms.{topic_name(name)}.mode": first for name in setup.names}
        self._requests = ModeRequests(self)
        away = AwayParameters(self, setup, lambda name, value: self._dynamic.show(name, value))
        names = ["mode", *self._modes]
        modes = {n: DynamicParameter(first, MODE, partial(self._request, n)) for n in names}
        self._dynamic: DynamicParameters = DynamicParameters(self, modes | away.parameters)
        for name, parameter in zip(setup.names, self._modes, strict=True):
            show = partial(self._on_mode, parameter)
            self.subscribe(String, room_topic(name, "mode"), show, latched())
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
