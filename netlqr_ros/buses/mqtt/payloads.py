"""MQTT payloads: a bare value, or a value at a path in JSON."""

import json
from typing import Any

from netlqr_ros.buses.session import PointError
from netlqr_ros.errors import suggest

MAX_BYTES = 256 * 2**10
_WORDS = {"on": 1, "true": 1, "open": 1, "opened": 1, "off": 0, "false": 0, "closed": 0, "close": 0}


class AbsentError(PointError):
    """The message is about something else: devices send several kinds on one topic."""


def extract(payload: bytes, path: str | None) -> str:
    """Return the value as text. `path` has a dot between keys, and numbers for list items."""
    text = text_of(payload)
    if path is None:
        if text.startswith("{"):
            raise PointError('the message is JSON, so the point needs a "field"')
        return text.strip('"')
    value = descend(parsed(text), path)
    if value is None:
        raise AbsentError(f'field "{path}" is null')
    if isinstance(value, dict | list):
        raise PointError(f'field "{path}" holds several values. Name one, as in "{path}.NAME".')
    return value.strip() if isinstance(value, str) else json.dumps(value)


def text_of(payload: bytes) -> str:
    """Return a message as text, or raise `PointError` if it is empty or too large."""
    if len(payload) > MAX_BYTES:
        raise PointError(f"the message is over the limit of {MAX_BYTES // 2**10} KiB")
    text = payload.decode("utf-8-sig", "replace").strip("\0 \t\r\n")
    if not text:
        raise AbsentError("the message is empty")
    return text


def parsed(text: str) -> Any:
    """Return JSON with its numbers as text."""
    try:
        return json.loads(text, parse_int=str, parse_float=str)
    except (ValueError, RecursionError):
        raise PointError(f"the message {_quote(text)} is not JSON") from None


def number(text: str) -> float:
    """Return the number that `text` is, which may be NaN."""
    try:
        return float(text)
    except ValueError:
        raise PointError(f"{_quote(text)} is not a number") from None


def state(text: str, on: str, off: str) -> float:
    """Return 1 or 0 for the point's own words, or else for the usual ones."""
    words = _WORDS | {"1": 1, "1.0": 1, "0": 0, "0.0": 0, on.lower(): 1, off.lower(): 0}
    if text.lower() not in words:
        raise PointError(f"{_quote(text)} is neither on nor off. Set payload_on and payload_off.")
    return words[text.lower()]


def compose(text: str, path: str | None) -> str:
    """Return the payload that has `text` at `path`: as a JSON value if it is one, else a string."""
    if path is None:
        return text
    try:
        value = json.loads(text)
    except (ValueError, RecursionError):
        value = text
    for key in reversed(path.split(".")):
        value = {key: value}
    return json.dumps(value)


def descend(value: Any, path: str) -> Any:
    """Return the part of some JSON that `path` leads to."""
    rest = path
    while rest:
        if isinstance(value, list):
            value = {str(k): item for k, item in enumerate(value)}
        if not isinstance(value, dict):
            raise AbsentError(f'the message has no field "{path}"')
        # A key may have dots of its own, as "PM2.5" does.
        keys = [key for key in value if key and f"{rest}.".startswith(f"{key}.")]
        if not keys:
            names = [key for key in value if key.isprintable() and len(key) <= 40][:100]
            hint = f". {suggest(rest.split('.')[0], names)}" if names else ""
            raise AbsentError(f'the message has no field "{path}"{hint}')
        key = max(keys, key=len)
        value, rest = value[key], rest[len(key) + 1 :]
    return value


def _quote(text: str) -> str:
    return json.dumps(text[:40] + "..." * (len(text) > 40))
