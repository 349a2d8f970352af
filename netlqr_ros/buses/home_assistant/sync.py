"""Keeps Home Assistant up to date with the rooms, and passes on what it asks of them."""

import json
import math
import time
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

from netlqr_ros.buses.home_assistant import discovery
from netlqr_ros.buses.home_assistant.discovery import OFFLINE, ONLINE, SCHEDULE, ShownRoom
from netlqr_ros.buses.jobs import Job, Level
from netlqr_ros.buses.mqtt import payloads
from netlqr_ros.buses.mqtt.point import MqttSession
from netlqr_ros.buses.points.wiring import Wire
from netlqr_ros.buses.session import PointError, Session
from netlqr_ros.live.mode import Mode
from netlqr_ros.room.activity import RUNNING, STOPPED

_SILENT = 15.0  # Seconds after which a room that does not report is shown as unavailable.
_REMEMBERED = 60.0  # Seconds for which a refused command is a warning.
_LONGEST_STATE = 255  # Characters. Home Assistant refuses more.
_CONTROLLING = [mode for mode in Mode if mode.controls]


class Requests(NamedTuple):
    """What to call when Home Assistant asks for something."""

    setpoint: Callable[[str, float], object]
    mode: Callable[[str, str], object]
    away: Callable[[bool], object]


class EntitySync(Job):
    """Shows only what the rooms report, and never reads it back. So there is no echo."""

    def __init__(
        self,
        wire: Wire,
        period: float,
        rooms: Sequence[ShownRoom],
        sources: Mapping[str, str],
        requests: Requests,
    ) -> None:
        super().__init__(wire, period)
        assert isinstance(self.point, discovery.HomeAssistant)
        self._settings, self._rooms, self._requests = self.point, rooms, requests
        self._sources, entities = sources, self._settings.entities(rooms, sources)
        self._entities = {topic: json.dumps(entity) for topic, entity in entities.items()}
        self._reports: dict[tuple[str, str], tuple[float, Mapping[str, str]]] = {}
        self._resumes: dict[str, str] = {}
        self._sent: dict[str, str] = {}
        self._stale: dict[str, str] = {}
        self._refused, self._due = ("", -math.inf), -math.inf

    def take(self, name: str, values: Mapping[str, str], kind: str = "room") -> None:
        """Take the diagnostics of a `room` or a `source`. Any thread may call it."""
        self._reports[kind, name] = time.monotonic(), values
        if values.get("mode") in _CONTROLLING:
            self._resumes[name] = values["mode"]

    def start(self, session: Session[Any]) -> None:
        """Listen for commands, for Home Assistant's own start, and for entities of former rooms."""
        assert isinstance(session, MqttSession)
        settings, self.fault = self._settings, ""
        self._sent.clear()
        listeners: dict[str, Callable[[str, bytes, bool], None]] = {
            f"{settings.prefix}/status": self._on_birth,
            f"{settings.prefix}/+/{settings.node}/+/config": self._on_entity,
            f"{settings.topic}/away/set": partial(self._obey, self._set_away),
        }
        for room in (room for room in self._rooms if any(room.power)):
            for leaf, action in (("setpoint", self._set_setpoint), ("mode", self._set_mode)):
                topic = f"{settings.room_topic(room.name)}/{leaf}/set"
                listeners[topic] = partial(self._obey, partial(action, room))
        for topic, listener in listeners.items():
            if not session.client.subscribe(topic, listener):
                self.fault = f"the broker refuses the subscription to {topic}"

    def run(self, session: Session[Any]) -> bool:
        """Publish what has changed."""
        assert isinstance(session, MqttSession)
        if time.monotonic() < self._due:
            return False
        self._due = time.monotonic() + 0.2
        wanted = self._stale | self._entities | self._states()
        changed = {topic: text for topic, text in wanted.items() if self._sent.get(topic) != text}
        for topic, text in changed.items():
            self._sent[topic] = text
            session.client.publish(topic, text, retain=True)
        return bool(changed)

    def health(self) -> tuple[Level, str]:
        """Return how the connection is, or the last command that was refused."""
        if self.fault:
            return Level.ERROR, self.fault
        text, at = self._refused
        recent = time.monotonic() - at < _REMEMBERED
        return (Level.WARN, text) if recent else (Level.OK, f"{len(self._entities)} entities")

    def _current(self, name: str, kind: str = "room") -> Mapping[str, str]:
        at, values = self._reports.get((kind, name), (-math.inf, {}))
        return values if time.monotonic() - at < _SILENT else {}

    def _states(self) -> dict[str, str]:
        settings, reports = self._settings, [self._current(room.name) for room in self._rooms]
        states = {
            settings.room_topic(room.name): json.dumps(_state(room, values))
            for room, values in zip(self._rooms, reports, strict=True)
        }
        for source, output in self._sources.items():
            state = _source_state(self._current(source, "source"), output)
            states[settings.source_topic(source)] = json.dumps(state)
        if any(reports):
            away = any(values.get("away") == "True" for values in reports)
            states[f"{settings.topic}/away"] = "ON" if away else "OFF"
        return states | {f"{settings.topic}/status": ONLINE}

    def _on_birth(self, topic: str, payload: bytes, retained: bool) -> None:
        if payload == ONLINE.encode() and not retained:
            self._sent.clear()

    def _on_entity(self, topic: str, payload: bytes, retained: bool) -> None:
        if payload and retained and topic not in self._entities:
            self._stale[topic] = ""  # An empty message removes it.

    def _obey(
        self, action: Callable[[str], None], topic: str, payload: bytes, retained: bool
    ) -> None:
        try:
            if retained:
                raise PointError("it is retained, and so may be of any age")
            action(payloads.extract(payload, None))
        except payloads.AbsentError:
            pass
        except PointError as error:
            self._refused = f"ignored a command on {topic}: {error}", time.monotonic()

    def _set_away(self, text: str) -> None:
        self._requests.away(bool(payloads.state(text, "ON", "OFF")))

    def _set_setpoint(self, room: ShownRoom, text: str) -> None:
        celsius, (least, most) = math.nan, room.setpoints
        if text != SCHEDULE and not least <= (celsius := payloads.number(text)) <= most:
            raise PointError(f"the set-point must be from {least:g} to {most:g} °C")
        self._requests.setpoint(room.name, celsius)

    def _set_mode(self, room: ShownRoom, text: str) -> None:
        if text not in ("off", room.live_mode):
            raise PointError(f'the mode must be "off" or "{room.live_mode}"')
        if self._current(room.name).get("mode", Mode.SHADOW) == Mode.SHADOW:
            raise PointError("the room is in shadow or is not running. See docs/how-to/go-live.md.")
        mode = text if text == "off" else self._resumes.get(room.name, Mode.LEARN)
        self._requests.mode(room.name, mode)


def _number(values: Mapping[str, str], key: str, digits: int = 0) -> float | None:
    try:
        value = float(values.get(key, "nan"))
    except ValueError:
        return None
    return round(value, digits) + 0.0 if math.isfinite(value) else None  # Adding 0 turns -0 into 0.


def _common(values: Mapping[str, str]) -> dict[str, Any]:
    reason = values.get("reason", "")[:_LONGEST_STATE]
    return {"status": ONLINE if values else OFFLINE, "reason": reason or None}


def _source_state(values: Mapping[str, str], output: str) -> dict[str, Any]:
    running = {RUNNING: "ON", STOPPED: "OFF"}.get(values.get("state", ""))
    number = {output: _number(values, output, 2)} if output else {}
    return _common(values) | {"running": running, "demand": _number(values, "demand")} | number


def _state(room: ShownRoom, values: Mapping[str, str]) -> dict[str, Any]:
    live = values.get("mode") in _CONTROLLING and any(room.power)
    # A room of an earlier release reports only its command.
    watts = _number(values, "delivered" if "delivered" in values or not live else "power")
    commands = values.get("mode") != Mode.SHADOW  # A proposal draws nothing.
    action = "idle" if not watts else "heating" if watts > 0 else "cooling"
    return _common(values) | {
        "temperature": _number(values, "temperature", 1),
        "setpoint": _number(values, "setpoint", 1),
        "hvac_mode": room.live_mode if live else "off",
        "action": action if live else "off",
        "power": watts,
        "requested": _number(values, "power"),
        **({"drawn": _number(values, "drawn") if commands else None} if room.draws else {}),
        "problem": "ON" if values.get("fault") else "OFF",
        "details": {key: values.get(key) for key in ("mode", "fault", "warning", "target")},
    }
