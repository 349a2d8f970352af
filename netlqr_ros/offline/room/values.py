"""Takes the values that a program gives a `Controller` as they are meant, or refuses them."""

import math
from collections.abc import Iterable
from datetime import date, datetime, tzinfo
from typing import Any, SupportsFloat, TypeAlias

import numpy as np

from netlqr_ros.errors import InputError
from netlqr_ros.units import LAST_TIME

Time: TypeAlias = SupportsFloat | date | np.datetime64
Flag: TypeAlias = bool | np.bool_ | int | str

_WORDS = dict.fromkeys(("true", "on", "yes", "1"), True)
_WORDS |= dict.fromkeys(("false", "off", "no", "0"), False)
_WINDOW_WORDS = _WORDS | {"open": True, "closed": False}
_NO_NUMBERS = (bool, np.bool_, np.datetime64, np.timedelta64, np.complexfloating)
"""`float` takes these, and makes of them what nobody meant."""


def number(what: str, value: Any) -> float | None:
    """Return a number of any type as a `float`. None stays None."""
    if value is None:
        return None
    try:
        if not isinstance(_scalar(value), _NO_NUMBERS):
            return float(value)
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"{what} must be a number, not {value!r}")


def seconds(what: str, value: Any, zone: tzinfo) -> float:
    """Return the seconds since 1970 of a time.

    A `datetime` with no zone, and the midnight of a `date`, are in `zone`. A `datetime64` is in
    UTC, as NumPy and pandas make it.
    """
    try:
        time = _seconds(_scalar(value), zone)
    except (TypeError, ValueError, OverflowError, OSError):
        time = math.nan
    if not 0 <= time < LAST_TIME:
        raise InputError(f"{what} must be in seconds since 1970, or a datetime, not {value!r}")
    return time


def all_seconds(times: Any, zone: tzinfo) -> list[float]:
    """Return the `seconds` of each of some times."""
    return [seconds("times", each, zone) for each in _listed("times", times)]


def unmasked(values: Any) -> Any:
    """Return values with None for those that are masked, which `np.array` would bring back."""
    return values.tolist() if isinstance(values, np.ma.MaskedArray) else values


def flag(what: str, value: Any, words: dict[str, bool] = _WORDS) -> bool:
    """Return the truth of a `bool`, a number or a word such as "off". None is false."""
    value = _scalar(value)
    if isinstance(value, str) and value.strip().lower() in words:
        return words[value.strip().lower()]
    if value is None or (isinstance(value, int | float | np.number | np.bool_) and value == value):
        return bool(value)
    raise InputError(f'{what} must be true or false, or "on" or "off", not {value!r}')


def by_name(what: str, values: Any) -> list[tuple[str, Any]]:
    """Return the items of a mapping, or of anything like one. None has none."""
    if values is not None and not is_named(values):
        raise InputError(f'{what} must be by room, as in {{"kitchen": ...}}, not {values!r}')
    return [] if values is None else list(values.items())


def is_named(values: Any) -> bool:
    """Return whether values come with names, as in a `dict` or a pandas `Series`."""
    return hasattr(values, "items")


def windows(given: Any) -> list[tuple[str, bool]]:
    """Return rooms, each with whether a window is open there.

    `given` is one room, several, or a flag by room. In place of a flag, a room may have one for
    each of its windows.
    """
    if given is None or isinstance(given, str):
        return [(given, True)] if given else []
    if not is_named(given):
        return [(room, True) for room in _listed("open_windows", given)]
    return [
        (room, flag(f'open_windows of "{room}"', state, _WINDOW_WORDS))
        for room, states in given.items()
        for _, state in (states.items() if is_named(states) else [("", states)])
    ]


def _seconds(value: Any, zone: tzinfo) -> float:
    if isinstance(value, np.datetime64):
        return float(
            (value.astype("datetime64[us]") - np.datetime64(0, "s")) / np.timedelta64(1, "s")
        )
    if isinstance(value, datetime):
        return (value.replace(tzinfo=zone) if value.utcoffset() is None else value).timestamp()
    if isinstance(value, date):
        return datetime(value.year, value.month, value.day, tzinfo=zone).timestamp()
    return math.nan if isinstance(value, _NO_NUMBERS) else float(value)


def _scalar(value: Any) -> Any:
    return value[()] if isinstance(value, np.ndarray) and not value.ndim else value


def _listed(what: str, values: Any) -> list[Any]:
    values = _scalar(values)
    if isinstance(values, str | bytes | dict) or not isinstance(values, Iterable):
        raise InputError(f"{what} must be a list, not {values!r}")
    return list(values)
