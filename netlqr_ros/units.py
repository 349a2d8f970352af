"""Lengths of time in seconds, and temperatures in °C."""

from typing import Any

HOUR = 3600.0
DAY = 24 * HOUR
LAST_TIME = 2.5e11  # About the year 9900, in Unix seconds. A time in milliseconds is larger.
ROOM_RANGE = (-30.0, 60.0)
OUTDOOR_RANGE = (-70.0, 60.0)  # The temperatures that a wiring check or a log takes for plausible.


def celsius(values: Any, unit: str) -> Any:
    """Return one temperature, or an array of them, in °C. `unit` is C, F or K."""
    return (values - 32) / 1.8 if unit == "F" else values - 273.15 if unit == "K" else values
