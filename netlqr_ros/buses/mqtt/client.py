"""One connection to a broker, on paho-mqtt 1.6 or 2.

Every connection gets a new client and a clean session, so that paho has nothing to send again.
"""

import selectors
import socket
import ssl
import time
from collections import defaultdict
from collections.abc import Callable
from typing import Any

import paho.mqtt.client as paho

from netlqr_ros.buses.session import LinkError, discard_on_close

KEEPALIVE = 10  # s. A broker gives a silent client up, and sends its will, after 1.5 times this.

_REFUSED = 0x80
_Callback = Callable[[str, bytes, bool], None]


class MqttClient:
    """Runs paho's network loop in the caller's thread."""

    def __init__(
        self,
        name: str,
        broker: tuple[str, int],
        timeout: float,
        credentials: tuple[str | None, str | None],
        tls: ssl.SSLContext | None,
        will: tuple[str, str, bool] | None,
    ) -> None:
        self._timeout = timeout
        self._callbacks: dict[str, list[_Callback]] = defaultdict(list)
        self._patterns: set[str] = set()
        self._receipts: dict[int, Any] = {}
        self._greeting: Any = None
        versions = getattr(paho, "CallbackAPIVersion", None)
        options: dict[str, Any] = {"callback_api_version": versions.VERSION2} if versions else {}
        client: Any = paho.Client(client_id=name, reconnect_on_failure=False, **options)
        setattr(client, "connect_timeout" if versions else "_connect_timeout", timeout)
        username, password = credentials
        if username:
            client.username_pw_set(username, password and password.encode(errors="surrogateescape"))
        if tls:
            client.tls_set_context(tls)
        if will:
            client.will_set(*will[:2], qos=1, retain=will[2])
        # The callbacks of the two versions differ only in their last arguments.
        client.on_connect = lambda _, __, ___, code, *____: setattr(self, "_greeting", code)
        client.on_subscribe = client.on_unsubscribe = self._on_receipt
        client.on_message = self._on_message
        self._client = client
        self._selector = selectors.DefaultSelector()
        try:
            self._client.connect(*broker, KEEPALIVE)
            self._socket = self._client.socket()
            if self._socket is None:
                raise LinkError("the broker closed the connection")
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            discard_on_close(self._socket)
            self._selector.register(self._socket, selectors.EVENT_READ)
            self._await(lambda: self._greeting is not None)
            self._check_greeting()
        except BaseException:
            self.close(orderly=False)
            raise

    def subscribe(self, topic: str, callback: _Callback) -> bool:
        """Pass on each topic and payload, and whether it was retained. Return false if refused."""
        self._callbacks[topic].append(callback)
        self._patterns |= {topic} if "+" in topic else set()
        (granted,) = self._receipt(*self._client.subscribe(topic, qos=0))
        return bool(getattr(granted, "value", granted) < _REFUSED)

    def publish(self, topic: str, payload: str, *, retain: bool = False) -> None:
        """Publish at QoS 0, so that the broker queues no command for later."""
        self._check(self._client.publish(topic, payload, retain=retain).rc)
        # QoS 0 has no receipt. A broker answers in order, so that of the next request will do.
        self._receipt(*self._client.unsubscribe(f"{topic}/receipt"))

    def wait(self, seconds: float) -> None:
        """Handle what arrives within `seconds`, and keep the connection alive."""
        buffered = isinstance(self._socket, ssl.SSLSocket) and self._socket.pending()
        if buffered or self._selector.select(seconds):
            self._check(self._client.loop_read())
        if self._client.want_write():
            self._check(self._client.loop_write())
        self._check(self._client.loop_misc())

    def close(self, *, orderly: bool) -> None:
        """Disconnect. Only an orderly end makes the broker drop the will."""
        self._selector.close()
        if connection := self._client.socket():
            try:
                if orderly:
                    discard_on_close(connection, False)
                    self._client.disconnect()
            finally:
                connection.close()

    def _on_receipt(self, _: Any, __: Any, request: int, codes: Any = (), *___: Any) -> None:
        self._receipts[request] = codes

    def _on_message(self, _: Any, __: Any, message: Any) -> None:
        matching = (each for each in self._patterns if paho.topic_matches_sub(each, message.topic))
        for key in (message.topic, *matching):
            for callback in self._callbacks.get(key, ()):
                callback(message.topic, message.payload, bool(message.retain))

    def _receipt(self, code: int, request: int) -> Any:
        self._check(code)
        self._await(lambda: request in self._receipts)
        return self._receipts.pop(request)

    def _await(self, done: Callable[[], bool]) -> None:
        deadline = time.monotonic() + self._timeout
        while not done():
            if time.monotonic() > deadline:
                raise LinkError(f"the broker did not answer within {self._timeout:g} s")
            self.wait(0.02)

    def _check(self, code: int) -> None:
        if code or self._client.socket() is None:
            self._check_greeting()
            raise LinkError("the connection to the broker was lost")

    def _check_greeting(self) -> None:
        code = self._greeting
        if code is not None and code != 0:
            reason = paho.connack_string(code) if isinstance(code, int) else str(code)
            reason = reason.removeprefix("Connection Refused: ").rstrip(".").lower()
            raise LinkError(f"the broker refuses the connection: {reason}")
