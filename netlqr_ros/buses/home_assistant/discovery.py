"""Home Assistant's MQTT discovery: its settings, and the entities that a building becomes."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import partial
from typing import Any, NamedTuple

from netlqr_ros.buses.mqtt.point import Mqtt, MqttSession
from netlqr_ros.buses.points.roles import Role
from netlqr_ros.live.limits import Bounds
from netlqr_ros.live.mode import MODES
from netlqr_ros.network.names import topic_name
from netlqr_ros.settings.declare import SettingError, setting
from netlqr_ros.version import __version__

ONLINE, OFFLINE = "online", "offline"
SCHEDULE = "schedule"  # In place of a set-point, it returns a room to its schedule.
_OBEYED = {"host", "port", "topic", "prefix", "reply_timeout", "tls", "username"}
_OBEYED |= {"username_env", "password_env", "ca_file", "cert_file", "key_file"}
_WATTS = {"device_class": "power", "state_class": "measurement", "unit_of_measurement": "W"}
_REASON = {"name": "Reason", "icon": "mdi:comment-question-outline"}
OUTPUTS = {
    "flow_temperature": {
        "name": "Flow set-point",
        "device_class": "temperature",
        "unit_of_measurement": "°C",
    },
    "modulation": {"name": "Modulation", "unit_of_measurement": "%"},
}
"""The sensor for the number that a source is sent, by its key in the diagnostics."""


class ShownRoom(NamedTuple):
    """What Home Assistant is told of a room once."""

    name: str
    power: Bounds
    setpoints: Bounds  # The lowest and the highest that it may set.
    draws: bool = False  # Whether it reports what it draws, beside its heat.

    @property
    def live_mode(self) -> str:
        """Home Assistant's word for the room under control. An unheated one is always off."""
        least, most = self.power
        return "auto" if least < 0 < most else "heat" if most > 0 else "cool" if least else "off"


@dataclass(frozen=True, kw_only=True)
class HomeAssistant(Mqtt):
    """Home Assistant's broker. Of the shared settings, only those of the connection apply here."""

    topic: str = setting(
        "The prefix of netlqr's own MQTT topics. Two buildings on one broker need different "
        "prefixes.",
        "netlqr",
    )
    prefix: str = setting("Home Assistant's discovery prefix.", "homeassistant")

    def check_role(self, role: Role) -> None:
        """Refuse what is for single values."""
        unused = tuple(field.name for field in fields(self) if field.name not in _OBEYED)
        self.refuse(unused, "is for a point, and has no use here")
        for key in ("topic", "prefix"):
            if not re.fullmatch(r"[\w-]{1,60}(/[\w-]{1,60}){0,5}", getattr(self, key), re.ASCII):
                raise SettingError(f"{key} must be letters, digits, _ and -, with / between", key)
        if f"{self.topic}/".startswith(f"{self.prefix}/"):
            raise SettingError(f'topic must lie outside the prefix "{self.prefix}"', "topic")

    def open(self, will: tuple[float, bool] | None = None) -> MqttSession:
        """Connect. With any `will`, the broker marks the building as offline when this ends."""
        return MqttSession(self, will and (f"{self.topic}/status", OFFLINE, True))

    @property
    def node(self) -> str:
        """What tells this building's entities from another's."""
        return self.topic.replace("/", "-")

    def room_topic(self, room: str) -> str:
        """Return the topic of a room's state. Its commands are under it."""
        return f"{self.topic}/rooms/{topic_name(room)}"

    def source_topic(self, source: str) -> str:
        """Return the topic of a shared source's state."""
        return f"{self.topic}/sources/{topic_name(source)}"

    def entities(
        self, rooms: Sequence[ShownRoom], sources: Mapping[str, str]
    ) -> dict[str, dict[str, Any]]:
        """Return each discovery message, by its topic. A source has one of `OUTPUTS`, or ""."""
        away = {
            "name": "Away",
            "icon": "mdi:bag-suitcase",
            "state_topic": f"{self.topic}/away",
            "command_topic": f"{self.topic}/away/set",
            "availability": [{"topic": f"{self.topic}/status"}],
            "device": {"identifiers": [self.node], "name": self.topic, "model": "building"},
        }
        found = [("switch", "away", away), *(e for room in rooms for e in self._of_room(room))]
        found += [entity for each in sources.items() for entity in self._of_source(*each)]
        origin = {"name": "netlqr_ros", "sw_version": __version__}
        return {
            f"{self.prefix}/{kind}/{self.node}/{name}/config": entity
            | {"unique_id": f"{self.node}-{name}", "origin": origin}
            for kind, name, entity in found
        }

    def _device(self, state: str, key: str, **device: str) -> dict[str, Any]:
        """Return what all entities of a room or a source have."""
        return {
            "availability": [{"topic": f"{self.topic}/status"}, _shows(state, "status", "topic")],
            "availability_mode": "all",
            "device": {"identifiers": [f"{self.node}-{key}"], **device},
        }

    def _of_source(self, source: str, output: str) -> Iterator[tuple[str, str, dict[str, Any]]]:
        state, name = self.source_topic(source), f"source-{topic_name(source)}"
        common, shows = (
            self._device(state, name, name=source, model="source"),
            partial(_shows, state),
        )
        running = {"name": "Running", "device_class": "running", **shows("running")}
        yield "binary_sensor", f"{name}-running", common | running
        yield "sensor", f"{name}-demand", common | _WATTS | shows("demand") | {"name": "Demand"}
        yield "sensor", f"{name}-reason", common | _REASON | shows("reason")
        if output:
            yield "sensor", f"{name}-{output}", common | OUTPUTS[output] | shows(output)

    def _of_room(self, room: ShownRoom) -> Iterator[tuple[str, str, dict[str, Any]]]:
        state, name = self.room_topic(room.name), topic_name(room.name)
        common = self._device(state, name, name=room.name, model="room", suggested_area=room.name)
        shows = partial(_shows, state)
        climate = {
            "name": None,
            "modes": list(dict.fromkeys(["off", room.live_mode])),
            "temperature_unit": "C",
            "precision": 0.1,
            **shows("temperature", "current_temperature_topic", "current_temperature_template"),
            **shows("hvac_mode", "mode_state_topic", "mode_state_template"),
            **shows("action", "action_topic", "action_template"),
            **shows("details | tojson", "json_attributes_topic", "json_attributes_template"),
        }
        if any(room.power):
            climate |= {
                **shows("setpoint", "temperature_state_topic", "temperature_state_template"),
                "temperature_command_topic": f"{state}/setpoint/set",
                "mode_command_topic": f"{state}/mode/set",
                "min_temp": room.setpoints[0],
                "max_temp": room.setpoints[1],
                "temp_step": 0.5,
            }
            button = {"command_topic": f"{state}/setpoint/set", "payload_press": SCHEDULE}
            yield "button", f"{name}-schedule", common | button | {"name": "Follow schedule"}
            powers = [("power", "Power"), ("requested", "Requested power")]
            for key, title in powers + [("drawn", "Power drawn")] * room.draws:
                yield "sensor", f"{name}-{key}", common | _WATTS | shows(key) | {"name": title}
        yield "climate", f"{name}-climate", common | climate
        yield "sensor", f"{name}-reason", common | _REASON | shows("reason")
        common["entity_category"] = "diagnostic"
        fault = {"name": "Fault", "device_class": "problem", **shows("problem")}
        yield "binary_sensor", f"{name}-fault", common | fault
        mode = {"name": "Mode", "device_class": "enum", "options": list(MODES)}
        yield "sensor", f"{name}-mode", common | mode | shows("details.mode")


def _shows(
    state: str, key: str, topic: str = "state_topic", template: str = "value_template"
) -> dict[str, Any]:
    """Return the settings that show one value of the JSON on the topic `state`."""
    return {topic: state, template: f"{{{{ value_json.{key} }}}}"}
