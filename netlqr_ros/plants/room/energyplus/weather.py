"""Checks an EPW file, and writes it again so that it serves any year."""

import re
from collections.abc import Sequence
from datetime import date, timedelta
from pathlib import Path

from netlqr_ros.errors import InputError
from netlqr_ros.plants.room.energyplus.files import read_file

_HEADER = 8
_FIELDS = 22  # A record is of no use unless it goes as far as the wind's speed.
_LEAP_YEAR = [date(2000, 1, 1) + timedelta(days) for days in range(366)]


def weather_text(path: Path, days: Sequence[date]) -> str:
    """Return a whole leap year of the file's weather, or raise if it lacks one of `days`.

    A typical year has no 29 February, and EnergyPlus would leave that day out of the calendar.
    So a day that the file lacks repeats the day before it.
    """
    lines = [
        (n, line) for n, line in enumerate(read_file(path).split("\n"), 1) if line.strip(", \t")
    ]
    header = [line.strip().rstrip(",") for _, line in lines[:_HEADER]]
    periods = re.match(r"DATA PERIODS\s*,[^,]*,\s*(\d\d?)\s*,", "".join(header[7:]), re.IGNORECASE)
    if not periods or not header[0].upper().startswith("LOCATION"):
        raise InputError(
            f"{path}: is not an EPW file, whose first line is LOCATION and eighth DATA PERIODS"
        )
    records = _records(path, lines[_HEADER:], 24 * int(periods[1]))
    for day in days:
        key = (day.month, day.day)
        if key not in records and not (key == (2, 29) and (2, 28) in records):
            raise InputError(f"{path}: has no weather for {day.day} {day:%B}, a day of the run")
    header[4] = "HOLIDAYS/DAYLIGHT SAVINGS,Yes,0,0,0"
    header[7] = f"DATA PERIODS,1,{periods[1]},Data,Saturday,1/1,12/31"
    today = next(iter(records.values()))
    for day in _LEAP_YEAR:
        today = records.get((day.month, day.day), today)
        header += [f"{day.year},{day.month},{day.day},{record}" for record in today]
    return "\n".join(header) + "\n"


def _records(
    path: Path, lines: list[tuple[int, str]], daily: int
) -> dict[tuple[int, int], list[str]]:
    """Return each day's records without their dates, by month and day."""
    records: dict[tuple[int, int], list[str]] = {}
    for n, line in lines:
        fields = line.strip().split(",")
        try:
            day = date(2000, int(fields[1]), int(fields[2]))
            for text in (fields[3], fields[6], fields[_FIELDS - 1]):
                float(text)
        except (ValueError, IndexError, OverflowError):
            raise InputError(f"{path}:{n}: is not a whole record of weather") from None
        records.setdefault((day.month, day.day), []).append(",".join(fields[3:]))
    for (month, number), today in records.items():
        if len(today) != daily:
            raise InputError(
                f"{path}: has {len(today)} records for {number} {date(2000, month, number):%B}, "
                f"and not {daily}. It must hold whole days, of one year at most."
            )
    return records
