"""The `log` section of a building file, which says what an export leaves open."""

import dataclasses
import io
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone, tzinfo
from typing import Any, TypeVar
from zoneinfo import ZoneInfo

from netlqr_ros.errors import suggest
from netlqr_ros.settings.declare import SettingError, Settings, setting

TEMPERATURE_UNITS = ("C", "F", "K")
WATTS = {"W": 1.0, "kW": 1e3, "MW": 1e6, "Btu/h": 0.29307107, "kBtu/h": 293.07107}
JOULES = {
    "Wh": 3600.0,
    "kWh": 3.6e6,
    "MWh": 3.6e9,
    "J": 1.0,
    "kJ": 1e3,
    "MJ": 1e6,
    "GJ": 1e9,
    "Btu": 1055.05585,
    "kBtu": 1055055.85,
    "therm": 1.05505585e8,
}
SECONDS = {"s": 1.0, "min": 60.0, "h": 3600.0}
"""Units of the time for which a heater has run at full power."""
ELAPSED = {"ms": 1e-3, **SECONDS, "d": 86_400.0}
POWER_UNITS = (*WATTS, *JOULES, *SECONDS, "percent")

Keys = tuple[str, ...]
Proposals = Mapping[Keys, Mapping[str, object]]  # Settings to add, by their place under `log`.
_S = TypeVar("_S", bound=Settings)


@dataclass(frozen=True, kw_only=True)
class FileFormat(Settings):
    """How a file is written. What is left out is found from the file."""

    encoding: str | None = setting("The encoding of a file that is not Unicode: cp1250.", None)
    decimal: str | None = setting("The decimal mark.", None, choices=("point", "comma"))
    date_order: str | None = setting(
        "The order of day, month and year in 01/02/03.", None, choices=("dmy", "mdy", "ymd")
    )
    timezone: str | None = setting(
        "The zone of times without an offset, if not the building's: UTC, +01:00, Europe/Oslo.",
        None,
    )
    time_column: str | None = setting("The header of the column of times.", None)
    start: str | None = setting(
        "When a log began whose times count from 0: 2024-01-15 08:00.", None
    )
    time_unit: str | None = setting(
        "The unit of times that count from `start`. Left out, that in their header, or else `s`.",
        None,
        choices=tuple(ELAPSED),
    )
    year: int | None = setting(
        "The year of the first row, if the dates have none.", None, least=1970, most=2199
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        try:
            io.TextIOWrapper(io.BytesIO(), self.encoding or "utf-8", "replace").read()
        except (LookupError, ValueError):
            message = f'encoding "{self.encoding}" is not known. Examples: cp1252, shift_jis.'
            raise SettingError(message, "encoding") from None
        try:
            self.zone(timezone.utc)
        except (KeyError, ValueError, OSError):
            message = f'timezone "{self.timezone}" is not known. Examples: +01:00, Europe/Oslo.'
            raise SettingError(message, "timezone") from None
        try:
            datetime.fromisoformat(self.start or "2024-01-15")
        except ValueError:
            message = f'start must be written like 2024-01-15 08:00, not "{self.start}"'
            raise SettingError(message, "start") from None

    def zone(self, default: tzinfo) -> tzinfo:
        """Return the zone of times that carry no offset."""
        if self.timezone is None:
            return default
        fixed = re.fullmatch(r"(?i:UTC|GMT)?(?:([-+])(\d\d?):?(\d\d)?)?", self.timezone)
        if not fixed:
            return ZoneInfo(self.timezone)
        offset = timedelta(hours=int(fixed[2] or 0), minutes=int(fixed[3] or 0))
        return timezone(-offset if fixed[1] == "-" else offset)


@dataclass(frozen=True, kw_only=True)
class Recording(Settings):
    """How a column was recorded. What is left out is found from its values."""

    full_scale: float | None = setting(
        "The logged value that means a fully open valve or full power, such as 255.", None, above=0
    )
    energy: str | None = setting(
        "Whether an energy or a run time is a running total or an amount for each row.",
        None,
        choices=("meter", "interval"),
    )
    stamp: str | None = setting(
        "Whether a row's time is the start or the end of the interval of its power or energy.",
        None,
        choices=("start", "end"),
    )
    sampling: str | None = setting(
        "Whether a missing row is a gap (`timed`) or means no change (`on_change`).",
        None,
        choices=("timed", "on_change"),
    )
    max_gap: float | None = setting(
        "Rows that are more than this many seconds apart have a gap in the data between them.",
        None,
        above=0,
    )
    stuck_after: float | None = setting(
        "The seconds without change after which a temperature is stuck. Left out, 43,200 for a "
        "room and 86,400 outdoors.",
        None,
        above=0,
    )


@dataclass(frozen=True, kw_only=True)
class ColumnLog(Recording):
    """Where one quantity is, and how it was recorded."""

    column: str | None = setting(
        "The column's header, or the sensor's name in a file with one reading a row. `*` is a "
        "wildcard.",
        None,
    )
    file: str | None = setting("The name of the file that has the column. `*` is a wildcard.", None)
    unit: str | None = setting(
        "The column's unit, which overrules any unit in the file.",
        None,
        choices=(*TEMPERATURE_UNITS, *POWER_UNITS),
    )

    def check_unit(self, key: str, units: tuple[str, ...]) -> None:
        """Raise `SettingError` unless the unit suits the quantity `key`."""
        if self.unit and self.unit not in units:
            message = f'{key} cannot be in "{self.unit}". The choices are {", ".join(units)}.'
            raise SettingError(message, key, "unit")


@dataclass(frozen=True, kw_only=True)
class RoomLog(Settings):
    """One room's columns."""

    names: tuple[str, ...] = setting("Other names that the log uses for the room.", ())
    temperature: ColumnLog | None = setting("The column of the room's temperature.", None)
    power: ColumnLog | None = setting(
        "The column of the room's power, energy, run time or valve opening. Positive heats.", None
    )
    cooling: ColumnLog | None = setting(
        "The column of the room's cooling, if cooling is logged as positive.", None
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        (self.temperature or ColumnLog()).check_unit("temperature", TEMPERATURE_UNITS)
        (self.power or ColumnLog()).check_unit("power", POWER_UNITS)
        (self.cooling or ColumnLog()).check_unit("cooling", POWER_UNITS)


@dataclass(frozen=True, kw_only=True)
class FileLog(FileFormat):
    """What one file holds, and how it is written."""

    room: str | None = setting("The room for this file's columns whose headers name no room.", None)
    quantity: str | None = setting(
        "The quantity for this file's columns whose headers name no quantity.",
        None,
        choices=("temperature", "power", "valve", "cooling", "outdoor"),
    )


@dataclass(frozen=True, kw_only=True)
class LogSettings(FileFormat, Recording):
    """How to read a log. These settings apply to every file and column that has none of its own."""

    temperature_unit: str | None = setting(
        "The unit of temperatures that state none.", None, choices=TEMPERATURE_UNITS
    )
    power_unit: str | None = setting(
        "The unit of powers that state none.", None, choices=POWER_UNITS
    )
    ignore: tuple[str, ...] = setting("Columns and files to leave out. `*` is a wildcard.", ())
    files: Mapping[str, FileLog] | None = setting("Files, by name. `*` is a wildcard.", None)
    rooms: Mapping[str, RoomLog] | None = setting("Rooms, by their names in the building.", None)
    outdoor: ColumnLog | None = setting("The outdoor temperature.", None)

    def __post_init__(self) -> None:
        super().__post_init__()
        (self.outdoor or ColumnLog()).check_unit("outdoor", TEMPERATURE_UNITS)

    def check_rooms(self, rooms: Collection[str]) -> None:
        """Raise `SettingError`, with keys from the file's top, if another room is named."""
        named = [(room, ("rooms", room)) for room in self.rooms or {}]
        named += [(f.room, ("files", name)) for name, f in (self.files or {}).items() if f.room]
        for room, keys in named:
            if room not in rooms:
                message = f'log names "{room}", which is not a room. {suggest(room, rooms)}'
                raise SettingError(message, "log", *keys)

    def check_time_unit(self, elapsed: Collection[str]) -> None:
        """Raise `SettingError` if `time_unit` is for none of the files whose times are elapsed."""
        files = [(name, ("files", name), file) for name, file in (self.files or {}).items()]
        for name, keys, section in [("*", (), self), *files]:
            if section.time_unit and not any(fits_file(name, path) for path in elapsed):
                message = 'time_unit is for times that count from "start", and the log has none'
                raise SettingError(message, "log", *keys, "time_unit")

    def for_file(self, path: str) -> FileLog:
        """Return the settings of the file at `path`. The first entry that fits it counts."""
        fitting = (file for name, file in (self.files or {}).items() if fits_file(name, path))
        return self._completed(next(fitting, FileLog()), FileFormat)

    def for_column(self, room: str | None, quantity: str) -> ColumnLog:
        """Return the settings of a room's quantity, or with no room, of the outdoor temperature."""
        section = self if room is None else (self.rooms or {}).get(room)
        return self._completed(getattr(section, quantity, None) or ColumnLog(), Recording)

    def amended(self, proposals: Proposals) -> "LogSettings":
        """Return these settings with others added."""
        result = self
        for keys, values in proposals.items():
            result = _amended(result, keys, values)
        return result

    def _completed(self, own: _S, shared: type[Settings]) -> _S:
        unset = [f.name for f in dataclasses.fields(shared) if getattr(own, f.name) is None]
        return dataclasses.replace(own, **{name: getattr(self, name) for name in unset})


def _amended(section: Any, keys: Keys, values: Mapping[str, object]) -> Any:
    if not keys:
        return dataclasses.replace(section, **values)
    key, rest = keys[0], keys[1:]
    part = getattr(section, key)
    if key not in ("rooms", "files"):
        return dataclasses.replace(section, **{key: _amended(part or ColumnLog(), rest, values)})
    named = dict(part or {})
    blank = RoomLog() if key == "rooms" else FileLog()
    named[rest[0]] = _amended(named.get(rest[0], blank), rest[1:], values)
    return dataclasses.replace(section, **{key: named})


def fits(pattern: str, text: str) -> bool:
    """Say whether `text` fits `pattern`, in any case. Only `*` is special: headers have [ and ?."""
    first, *rest = " ".join(pattern.casefold().split()).split("*")
    text = " ".join(text.casefold().split())
    if not rest or not text.startswith(first):
        return not rest and text == first
    text = text[len(first) :]
    for part in rest[:-1]:
        if part not in text:
            return False
        text = text[text.index(part) + len(part) :]
    return text.endswith(rest[-1])


def fits_file(pattern: str, path: str) -> bool:
    """Say whether `pattern` fits the name of the file, with as many folders as it spells."""
    parts = path.replace("\\", "/").split("/")
    return fits(pattern, "/".join(parts[-1 - pattern.count("/") :]))
