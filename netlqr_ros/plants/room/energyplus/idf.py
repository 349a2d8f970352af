"""Reads an IDF into objects, in the layout of today's EnergyPlus."""

import math
import re
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

from netlqr_ros.errors import InputError
from netlqr_ros.plants.room.energyplus.files import read_file

OLDEST = (8, 0)
SIMPLE_SURFACES = (
    *("wall:exterior", "wall:adiabatic", "wall:underground", "wall:interzone", "roof"),
    *("ceiling:adiabatic", "ceiling:interzone"),
    *("floor:groundcontact", "floor:adiabatic", "floor:interzone"),
)
DETAILED_SURFACES = ("wall:detailed", "roofceiling:detailed", "floor:detailed")


@dataclass
class Entry:
    """One object. Field 0 is its class in lower case, and field 1 is usually its name."""

    fields: list[str]
    place: str  # Its file and line.

    def __getitem__(self, k: int) -> str:
        return self.fields[k] if k < len(self.fields) else ""

    def key(self, k: int) -> str:
        """Return a field as EnergyPlus compares it."""
        return self[k].lower()

    def number(self, k: int) -> float:
        """Return a numeric field, which is 0 if it is blank or left to EnergyPlus."""
        if self.key(k) in ("", "autocalculate", "autosize"):
            return 0.0
        try:
            value = float(self.key(k).replace("d", "e"))
        except ValueError:
            value = math.nan
        if not abs(value) < 1e12:
            raise InputError(
                f'{self.place}: field {k} of {self[0]} "{self[1]}" must be a number, not '
                f'"{self[k]}". Is a comma missing, or is the Version wrong?'
            )
        return value


class Model:
    """An IDF. Of an older one, the envelope and the loads are brought up to date."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.entries = _parse(path)
        self._by_class: defaultdict[str, list[Entry]] = defaultdict(list)
        for entry in self.entries:
            self._by_class[entry[0]].append(entry)
        if not self.of("zone"):
            raise InputError(f"{path}: has no Zone object. Is it an EnergyPlus model?")
        stated = [re.match(r"(\d{1,3})(?:\.(\d{1,3}))?", entry[1]) for entry in self.of("version")]
        match = stated[0] if stated else None
        self.version = (int(match[1]), int(match[2] or 0)) if match else None
        if self.version and self.version < OLDEST:
            raise InputError(
                f"{path}: is for EnergyPlus {self.version[0]}.{self.version[1]}, and the oldest "
                f"that is read is {OLDEST[0]}.{OLDEST[1]}. Convert it with IDFVersionUpdater."
            )
        if self.version:
            self._update(self.version)

    def of(self, *classes: str) -> list[Entry]:
        """Return the objects of some classes."""
        return [entry for name in classes for entry in self._by_class.get(name, ())]

    def _update(self, version: tuple[int, int]) -> None:
        if version < (8, 6):
            self._insert(2, "None", "otherequipment")
            self._drop(*(name for name in self._by_class if name.startswith("daylighting")))
        if version < (8, 7):
            for entry in self.of("zonecapacitancemultiplier:researchspecial"):
                entry.fields[1:1] = ["all zones", ""]
        if version < (8, 9):
            for entry in self.of("schedule:compact", "schedule:day:interval", "schedule:day:list"):
                yes = re.compile(r"^(interpolate\s*:?\s*)?yes$", re.IGNORECASE)
                entry.fields[3:] = [yes.sub(r"\1Average", field) for field in entry.fields[3:]]
        if version < (9, 0):
            # Blinds were tied to windows in a way that has no counterpart, so they stay open.
            self._drop("windowproperty:shadingcontrol")
            for name, k in (("fenestrationsurface:detailed", 7), ("window", 4), ("glazeddoor", 4)):
                for entry in self.of(name):
                    del entry.fields[k : k + 1]
        if version < (9, 3):
            self._drop("shadowcalculation")
        if version < (9, 6):
            self._insert(5, "", "buildingsurface:detailed")
            self._insert(4, "", "internalmass", *DETAILED_SURFACES, *SIMPLE_SURFACES)
        for entry in self.of("people"):
            if entry.key(13) == "zoneaveraged":
                entry.fields[13] = "EnclosureAveraged"

    def _insert(self, k: int, value: str, *classes: str) -> None:
        for entry in self.of(*classes):
            entry.fields.insert(k, value)

    def _drop(self, *classes: str) -> None:
        self.entries = [entry for entry in self.entries if entry[0] not in classes]


def _parse(path: Path) -> list[Entry]:
    text = re.sub("!.*", "", read_file(path))
    if text.lstrip().startswith("{"):
        raise InputError(f"{path}: is epJSON. Convert it to an IDF with ConvertInputFormat.")
    macro = re.search(r"^[ \t]*##\w+", text, re.MULTILINE)
    if macro:
        line = text.count("\n", 0, macro.start()) + 1
        raise InputError(f"{path}:{line}: has the macro {macro[0].strip()}. Run EPMacro first.")
    *parts, rest = text.split(";")
    entries, line = [], 1
    for part in parts:
        fields = [field.strip() for field in part.split(",")]
        if fields[0]:
            place = f"{path}:{line + _blank_lines(part)}"
            # Most classes are dropped unread, so EnergyPlus would never see this mistake.
            if not re.fullmatch(r"[A-Za-z][\w :-]*", fields[0], re.ASCII):
                raise InputError(
                    f"{place}: {fields[0][:40]!r} is not the name of a class. Is this an IDF, "
                    'and does each comment start with "!"?'
                )
            entries.append(Entry([fields[0].lower(), *fields[1:]], place))
        line += part.count("\n")
    if entries and rest.strip():
        raise InputError(
            f"{path}:{line + _blank_lines(rest)}: the last object has no semicolon. "
            "Is the file cut short?"
        )
    return entries


def _blank_lines(text: str) -> int:
    return text.count("\n", 0, len(text) - len(text.lstrip()))
