"""Set-points, prices and weekly schedules, as a file gives them."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from netlqr_ros.errors import suggest
from netlqr_ros.network.matrices import Array, Indices
from netlqr_ros.settings.declare import SettingError, Settings, setting
from netlqr_ros.units import celsius

_DAY = 24 * 60
_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_GROUPS = {"daily": "mon-sun", "weekdays": "mon-fri", "weekends": "sat-sun", "weekend": "sat-sun"}
_TEMPERATURE = re.compile(r"\s*([-+]?\d+(?:\.\d*)?)\s*(?:°|º|deg)?\s*([CFK])\s*", re.IGNORECASE)
SETPOINTS = (-25.0, 45.0)  # °C: from a freezer room to a hot one. Any more is in °F.


def in_celsius(text: str) -> str:
    """Return `68 °F` or `293 K` as a number of °C, and any other text as it is."""
    match = _TEMPERATURE.fullmatch(text)
    return str(celsius(float(match[1]), match[2].upper())) if match else text


def setpoint_setting(doc: str, *default: float | None) -> Any:
    """Declare a set-point. A bare number is in °C."""
    least, most = SETPOINTS
    hint = 'A bare number is in °C; write another unit out, as in "68 F".'
    return setting(doc, *default, least=least, most=most, convert=in_celsius, hint=hint)


@dataclass(frozen=True, kw_only=True)
class _Times(Settings):
    days: tuple[str, ...] = setting(
        "Days and ranges, as in `mon-fri` or `[sat, sun]`, or `weekdays`, `weekends`, `daily`.",
        ("daily",),
    )
    start: str = setting("The local time at which the span starts, as in `07:00`.")
    end: str = setting(
        "The time at which the span ends. An end before the start is on the next day."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if not len(self.minutes()):
            raise SettingError("the span is empty; a whole day is from 00:00 to 24:00", "end")

    def minutes(self) -> Indices:
        """Return the minutes of the span, counted from Monday 00:00."""
        start, end = _minute(self.start, "start"), _minute(self.end, "end")
        days = [day for text in self.days for part in text.split(",") for day in _days(part)]
        one_day = np.arange(start, end + _DAY * (end < start))
        return (_DAY * np.array(days, dtype=int)[:, None] + one_day).ravel() % (7 * _DAY)


@dataclass(frozen=True, kw_only=True)
class Span(_Times):
    """A time of the week with set-points of its own. Where spans overlap, the later one holds."""

    setpoint: float = setpoint_setting("The set-point during the span.")
    cooling_setpoint: float | None = setpoint_setting(
        "The cooling set-point during the span. By default the room's.", None
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        check_band(self.setpoint, self.cooling_setpoint)


@dataclass(frozen=True, kw_only=True)
class PriceSpan(_Times):
    """A time of the week with a price of its own. Where spans overlap, the later one holds."""

    price: float = setting("The price during the span.")


@dataclass(frozen=True, kw_only=True)
class Tariff(Settings):
    """Prices that repeat each week, for a kWh in any currency."""

    price: float = setting("The price outside the spans of `schedule`.")
    schedule: tuple[PriceSpan, ...] = setting("Times of the week with other prices.", ())

    def at(self, week_seconds: Array) -> Array:
        """Return the prices at some seconds since Monday 00:00."""
        return self._week[(week_seconds // 60).astype(int) % (7 * _DAY)]

    @cached_property
    def _week(self) -> Array:
        week = np.full(7 * _DAY, float(self.price))
        for span in self.schedule:
            week[span.minutes()] = span.price
        return week


def check_band(setpoint: float, cooling_setpoint: float | None) -> None:
    """Raise `SettingError` if heating and cooling would fight."""
    if cooling_setpoint is not None and cooling_setpoint < setpoint:
        raise SettingError(
            f"cooling_setpoint {cooling_setpoint:g} is under setpoint {setpoint:g}",
            "cooling_setpoint",
        )


def _minute(text: str, key: str) -> int:
    match = re.fullmatch(r"(\d\d?):([0-5]\d)(?::00)?", text.strip(), re.ASCII)
    if not match or 60 * int(match[1]) + int(match[2]) > _DAY:
        raise SettingError(f'{key} must be a time from 00:00 to 24:00, not "{text}"', key)
    return 60 * int(match[1]) + int(match[2])


def _days(text: str) -> list[int]:
    word = text.strip().lower()
    ends = []
    for part in re.split("[-–]", _GROUPS.get(word, word), maxsplit=1):
        found = [k for k, name in enumerate(_NAMES) if name.startswith(part.strip())]
        if len(found) != 1:
            choices = [*(name[:3] for name in _NAMES), *_GROUPS]
            raise SettingError(f'"{text}" is not a day. {suggest(part, choices)}', "days")
        ends += found
    return [(ends[0] + k) % 7 for k in range((ends[-1] - ends[0]) % 7 + 1)]
