"""Points on an MQTT broker."""

import hashlib
import os
import re
import secrets
import ssl
from collections.abc import Hashable
from dataclasses import dataclass
from pathlib import Path

from netlqr_ros.buses.mqtt import payloads
from netlqr_ros.buses.points.point import Point, endpoint
from netlqr_ros.buses.points.roles import Role
from netlqr_ros.buses.session import Listener, PointError, Sample, Session
from netlqr_ros.errors import InputError
from netlqr_ros.settings.declare import SettingError, setting


@dataclass(frozen=True, kw_only=True)
class Mqtt(Point):
    """A topic, or a field of the JSON on a topic."""

    bus, library, polled = "MQTT", "paho.mqtt.client", False

    port: int | None = setting("By default 1883, or 8883 with TLS.", None, least=1, most=65_535)
    topic: str = setting("The topic to read, or to send commands to.")
    field: str | None = setting("The path to the value in JSON, as in `ENERGY.Power`.", None)
    stamp_field: str | None = setting(
        "The JSON field with the time of the reading, such as `last_seen`, or with a counter. A "
        "message does not count as a new reading if this value is old, repeated or goes backwards.",
        None,
    )
    payload_on: str = setting("The text for on, or for an open window.", "ON")
    payload_off: str = setting("The text for off, or for a closed window.", "OFF")
    decimals: int = setting("The decimal places of a command.", 2, least=0, most=9)
    last_will: bool = setting("Have the broker send the safe command if the bridge dies.", True)
    username: str | None = setting("The account on the broker.", None)
    username_env: str | None = setting("The environment variable that holds the account.", None)
    password_env: str | None = setting("The environment variable that holds the password.", None)
    tls: bool = setting("Encrypt, and verify the broker's certificate and name.", False)
    ca_file: Path | None = setting(
        "The certificate authority to trust, in place of the system's.", None
    )
    cert_file: Path | None = setting("The bridge's own certificate.", None)
    key_file: Path | None = setting(
        "The unencrypted private key of that certificate, unless `cert_file` holds the key too.",
        None,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if {"+", "#"} & set(self.topic):
            raise SettingError("topic must name one topic, with no + or #", "topic")
        if not (self.topic.isprintable() and 0 < len(self.topic) <= 1000):
            raise SettingError("topic must be 1 to 1,000 printable characters", "topic")
        for name in ("field", "stamp_field"):
            if (path := getattr(self, name)) is not None and not all(path.split(".")):
                raise SettingError(f'{name} must be keys with dots between, not "{path}"', name)
        if self.payload_on.lower() == self.payload_off.lower():
            raise SettingError("payload_on and payload_off must differ", "payload_on")
        for name in ("username_env", "password_env"):
            if not re.fullmatch(r"[A-Za-z_]\w*", getattr(self, name) or "_", re.ASCII):
                raise SettingError(
                    f"{name} must be the name of an environment variable, such as MQTT_PASSWORD, "
                    "with no $, and not the secret itself",
                    name,
                )
        if self.username and self.username_env:
            raise SettingError("give username or username_env, not both", "username_env")
        if not (self.username or self.username_env):
            self.refuse(("password_env",), "needs username or username_env")
        if not self.tls:
            self.refuse(("ca_file", "cert_file", "key_file"), 'needs "tls: true"')
        if not self.cert_file:
            self.refuse(("key_file",), "needs cert_file")
        if not self.field:
            self.refuse(("stamp_field",), "needs field")

    @property
    def broker_port(self) -> int:
        """The port, with the default filled in."""
        return self.port or (8883 if self.tls else 1883)

    @property
    def connection(self) -> str:
        """The broker."""
        return f"mqtt {endpoint(self.host, self.broker_port)}"

    @property
    def address(self) -> Hashable:
        """The broker, and how the bridge signs in to it."""
        account = self.username, self.username_env, self.password_env
        return self.connection, account, self.tls, self.ca_file, self.cert_file, self.key_file

    @property
    def place(self) -> str:
        """The topic and the field."""
        return f"{self.topic} [{self.field}]" if self.field else self.topic

    @property
    def resolution(self) -> float:
        """One unit of the last decimal place."""
        return 10.0**-self.decimals

    @property
    def has_will(self) -> bool:
        """As `last_will` says."""
        return self.last_will

    def on_batteries(self, role: Role) -> bool:
        """Return whether it is a valve. Whatever takes a percentage through Zigbee2MQTT is one."""
        zigbee = self.topic.startswith("zigbee2mqtt/")
        return role.name == "valve" or (zigbee and self.unit_as(role) == "percent")

    def check_role(self, role: Role) -> None:
        """Also refuse the settings of a payload that the point does not have."""
        super().check_role(role)
        if self.unit_as(role) != "relay":
            self.refuse(("payload_on", "payload_off"), 'is for a window, or for "unit: relay"')
        if role.watchdog:
            self.refuse(("stamp_field",), "is for points that are read")

    def require(self) -> None:
        """Check for paho-mqtt, the credentials and the certificates."""
        super().require()
        self.credentials()
        self.tls_context()

    def open(self, will: tuple[float, bool] | None = None) -> Session["Mqtt"]:
        """Connect to the broker."""
        return MqttSession(self, will and (self.topic, self.encode(*will), False))

    def credentials(self) -> tuple[str | None, str | None]:
        """Return the account and the password, which are kept nowhere else."""
        return self.username or self._secret("username_env"), self._secret("password_env")

    def tls_context(self) -> ssl.SSLContext | None:
        """Return the context that verifies the broker, or None without TLS."""
        if not self.tls:
            return None
        file = self.ca_file
        try:
            context = ssl.create_default_context(cafile=file)
            if file := self.cert_file:
                # With no password given, OpenSSL would ask for one at the terminal.
                context.load_cert_chain(file, self.key_file, password="")
        except OSError as error:
            files = (
                f"{file} with {self.key_file}" if file == self.cert_file and self.key_file else file
            )
            cause = (
                "not valid, unencrypted PEM" if isinstance(error, ssl.SSLError) else error.strerror
            )
            raise InputError(f"{files} cannot be used for TLS: {cause}") from None
        return context

    def decode(self, payload: bytes, switch: bool, retained: bool) -> Sample:
        """Return the point's value in a message, or raise `PointError`."""
        text = payloads.extract(payload, self.field)
        stamp = payloads.extract(payload, self.stamp_field) if self.stamp_field else None
        if switch:
            return Sample(payloads.state(text, self.payload_on, self.payload_off), retained, stamp)
        return Sample(payloads.number(text), retained, stamp)

    def encode(self, raw: float, switch: bool) -> str:
        """Return the payload of a command."""
        if switch:
            return payloads.compose(self.payload_on if raw else self.payload_off, self.field)
        text = f"{raw:.{self.decimals}f}"
        return payloads.compose(text.rstrip("0").rstrip(".") if "." in text else text, self.field)

    def _secret(self, key: str) -> str | None:
        name = getattr(self, key)
        if name is None:
            return None
        if not os.environ.get(name):
            # What does not look like a variable's name may be the secret, typed in its place.
            shown = f" {name}" if re.fullmatch("[A-Z_]+[0-9]?[A-Z_]*", name) else ""
            raise InputError(f"the environment variable{shown} that {key} names is not set")
        return os.environ[name]


class MqttSession(Session[Mqtt]):
    """A connection to a broker. A `will` is a topic, a payload, and whether it is retained."""

    def __init__(self, point: Mqtt, will: tuple[str, str, bool] | None) -> None:
        from netlqr_ros.buses.mqtt.client import MqttClient

        # An actuator keeps its name, so the broker ends its old connection, and sends that will,
        # before the new one commands anything.
        name = hashlib.sha256(point.place.encode()).hexdigest() if will else secrets.token_hex(8)
        self.client = MqttClient(
            f"netlqr{name[:16]}",
            (point.host, point.broker_port),
            point.reply_timeout,
            point.credentials(),
            point.tls_context(),
            will,
        )

    def listen(self, point: Mqtt, switch: bool, listener: Listener) -> None:
        """Subscribe to the point's topic."""
        understood = False

        def on_message(_: str, payload: bytes, retained: bool) -> None:
            nonlocal understood
            try:
                sample = point.decode(payload, switch, retained)
            except PointError as error:
                if not (isinstance(error, payloads.AbsentError) and understood):
                    listener(error)
            else:
                understood = True
                listener(sample)

        if not self.client.subscribe(point.topic, on_message):
            listener(PointError("the broker refuses the subscription"))

    def write(self, point: Mqtt, raw: float, switch: bool) -> None:
        """Publish a command."""
        self.client.publish(point.topic, point.encode(raw, switch))

    def wait(self, seconds: float) -> None:
        """Serve the listeners."""
        self.client.wait(seconds)

    def close(self, *, orderly: bool) -> None:
        """Disconnect."""
        self.client.close(orderly=orderly)
