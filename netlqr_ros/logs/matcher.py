"""Decides from names which room and quantity a column holds."""

import re
from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from netlqr_ros.logs import words
from netlqr_ros.logs.quantities import Words, quantity_of, unknown
from netlqr_ros.logs.settings import FileLog, LogSettings, fits, fits_file

# How sure a match is. Of two columns for one quantity, the surer one is read.
GUESS, BARE, LOOSE, EXACT, STATED = range(5)
_SPELLED_OUT = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "ø": "oe", "å": "aa", "æ": "ae"})
_STROKES = str.maketrans({"ø": "o", "ł": "l", "đ": "d", "æ": "ae"})
_ELSEWHERE = words.OUTDOOR | words.DUCT | words.OTHER
_PLACES = (("weather",), ("outdoor",), ("outdoors",), ("outside",))
_DATE = re.compile(r"(?<!\d)(19|20)\d\d([-_.]?\d\d){1,5}(?!\d)")


@dataclass(frozen=True)
class Meaning:
    """What a column holds. `quantity` is temperature, power, cooling, or outdoor with no room."""

    room: str | None
    quantity: str
    rank: float
    unit: str | None = None
    form: str = ""
    """Is "valve", "energy", "run time" or "foreign" where the name says that of a power."""
    rivals: tuple[str, ...] = ()  # Other rooms that the name fits as well.

    @property
    def label(self) -> str:
        """The room and the quantity, for a message."""
        return "outdoor temperature" if self.room is None else f'{self.quantity} of "{self.room}"'

    @property
    def keys(self) -> tuple[str, ...]:
        """The place of its settings under `log`."""
        return ("outdoor",) if self.room is None else ("rooms", self.room, self.quantity)


@dataclass(frozen=True)
class Source:
    """What a file says about its columns, apart from their names."""

    path: Path
    title: str = ""
    settings: FileLog = FileLog()  # noqa: RUF009
    explicit: Container[str] = ()
    """The rooms for which a header names a power. In heating.csv, `hall` beside it is no power."""
    single: bool = False  # Whether it has one column of values, so that its name is that column's.


class Matcher:
    """Knows the rooms of one building, and what its `log` section says."""

    def __init__(self, rooms: Iterable[str], settings: LogSettings) -> None:
        self.rooms, self._settings = tuple(rooms), settings
        described = settings.rooms or {}
        settings.check_rooms(self.rooms)
        self.names = [(room, room) for room in self.rooms]
        self.names += [(name, room) for room in described for name in described[room].names]
        self._keys: dict[str, dict[str, None]] = {}
        for name, room in self.names:
            lower = name.lower()
            for spelling in (name, lower.translate(_SPELLED_OUT), lower.translate(_STROKES)):
                self._keys.setdefault(_key(words.split(spelling)), {})[room] = None
        slots: list[tuple[str | None, str]] = [(None, "outdoor")]
        slots += [(room, q) for room in described for q in ("temperature", "power", "cooling")]
        columns = {slot: settings.for_column(*slot) for slot in slots}
        self.stated = {
            slot: column for slot, column in columns.items() if column.column or column.file
        }

    def names_place(self, text: str) -> bool:
        """Say whether `text` names a room or outdoors, or is a column that the settings name."""
        parts = words.split(text)
        stated = any(column.column and fits(column.column, text) for column in self.stated.values())
        return bool(stated or self._find_rooms(parts)[0] or words.OUTDOOR.intersection(parts))

    def rooms_in(self, parts: Words) -> list[str]:
        """Return the rooms that some words name."""
        return self._find_rooms(parts)[0]

    def explicit(self, headers: Iterable[str]) -> set[str]:
        """Return the rooms for which one of `headers` names a power."""
        found = (self._find_rooms(words.split(header)) for header in headers)
        return {
            rooms[0]
            for rooms, own in found
            if rooms and quantity_of(own, words.unit_in(own), True)[0] == "power"
        }

    def meanings(self, name: Sequence[str], source: Source, label: str = "") -> list[Meaning]:
        """Return what a column holds, from its `name`: its labels in a long file, then its header.

        The file's name, its title and its folder supply what the name leaves out. The settings may
        also call the column by the `label` that messages give it.
        """
        spellings, path = (" ".join(name), *name, label), source.path
        if self.ignores(*spellings):
            return []
        rooms, own = self._find_rooms(tuple(word for part in name for word in words.split(part)))
        context = (_DATE.sub(" ", text) for text in (path.stem, source.title, path.parent.name))
        around = [self._find_rooms(words.split(text)) for text in context]
        unit = words.unit_in(own)
        if rooms and rooms[0] in source.explicit and quantity_of(own, unit, True)[0] is None:
            around = [([], ())] * len(around)
        found = self._infer(rooms, own, unit, around, source)
        meanings = []
        for (room, quantity), column in self.stated.items():
            if column.file and not fits_file(column.file, str(path)):
                continue
            agrees = found and (found.room, found.quantity) == (room, quantity)
            if column.column:
                chosen = any(fits(column.column, text) for text in spellings)
            else:
                said = quantity_of(own, unit, room is not None)[0]
                chosen = said in (None, quantity, "temperature" if room is None else None)
                chosen &= room in rooms if rooms else bool(agrees) or not unknown(own)
            if chosen:
                form = quantity_of(own, unit, True)[1] or (found.form if found and agrees else "")
                form = "foreign" if words.FOREIGN in own else form
                hint = found.unit if found and agrees else unit
                meanings.append(Meaning(room, quantity, STATED, hint, form))
        if meanings or not found or (found.room, found.quantity) in self.stated:
            return meanings
        return [found]

    def ignores(self, *spellings: str) -> bool:
        """Say whether the settings leave out a column with one of these names."""
        return any(fits(pattern, text) for pattern in self._settings.ignore for text in spellings)

    def _infer(
        self,
        rooms: list[str],
        own: Words,
        unit: str | None,
        around: list[tuple[list[str], Words]],
        source: Source,
    ) -> Meaning | None:
        file, in_name = source.settings, bool(rooms)
        quantity, form = quantity_of(own, unit, bool(rooms))
        rank: float = LOOSE if unknown(own) else EXACT
        if quantity == "other":
            return None
        if not rooms and quantity != "outdoor":
            # `hall_temp` in kitchen.csv is not the kitchen's, even if the building has no hall.
            if rank == LOOSE and not (file.room or file.quantity == "outdoor"):
                return None
            nearest = next((found for found, _ in around if found), [])
            if file.quantity != "outdoor":
                rooms = [file.room] if file.room else nearest if len(nearest) == 1 else []
        stem: Words = ()
        if source.single and not (in_name or file.quantity) and quantity in (None, "temperature"):
            stem = around[0][1]
            named = _named_by_file((*stem, *own), unit, bool(rooms))
            if named == "other":
                return None
            quantity = named or quantity
        less = len(words.SECOND_BEST.intersection((*own, *stem))) / 10
        hints: list[Words] = [(file.quantity,)] if file.quantity else []
        hints += [rest for _, rest in around[:2]] + [around[2][1] if len(around[2][1]) < 3 else ()]
        for hint in hints:
            hint_unit = words.unit_in(hint)
            said, said_form = quantity_of(hint, hint_unit, bool(rooms), whole_file=True)
            if quantity is None or (said, quantity, rooms) == ("outdoor", "temperature", []):
                quantity = said
            if said == quantity or (said, quantity) == ("temperature", "outdoor"):
                unit, form = unit or hint_unit, form or said_form
        if quantity == "outdoor":
            if own in _PLACES and source.single and _is_of_no_use(around[0][1]):
                return None  # `weather` in wind.csv.
            return Meaning(None, quantity, (min(rank, LOOSE) if rooms else rank) - less, unit)
        if not rooms and quantity and len(self.rooms) == 1:
            rooms, rank = list(self.rooms), LOOSE
        if not rooms or quantity == "other" or (quantity is None and rank == LOOSE):
            return None
        if quantity is None:
            if unit or words.LETTERS.keys() & set(stem):
                return None
            doubtful = any(not word.isdigit() for word in unknown(stem))
            quantity, rank = "temperature", GUESS if doubtful else BARE
        elif quantity == "temperature" and "t" in stem and unknown(stem):
            rank = rank if quantity_of(stem, None, True)[0] else GUESS  # As in XY-T.csv, in °F.
        else:
            rank -= less
        return Meaning(rooms[0], quantity, rank, unit, form, tuple(rooms[1:]))

    def _find_rooms(self, parts: Words) -> tuple[list[str], Words]:
        """Return the rooms that `parts` name, and the other words. Longer names come first."""
        spans = [
            (start, end)
            for start in range(len(parts))
            for end in range(start + 1, min(start + 12, len(parts)) + 1)
            if _key(parts[start:end]) in self._keys and _stands_alone(parts, start, end)
        ]
        spans = [s for s in spans if not any(t != s and t[0] <= s[0] < s[1] <= t[1] for t in spans)]
        # A room may be called "1", "C" or "power". Then such a word beside another room is not it.
        plain = [s for s in spans if s[1] - s[0] > 1 or not _is_common(parts[s[0]])]
        spans = plain or [s for s in spans if s[0] and parts[s[0] - 1] in words.ROOM] or spans
        if not spans:
            return [], parts
        if not plain:
            spans = [s for s in spans if s == spans[0] or parts[s[0]] not in words.UNITS]
        rooms = {room: None for start, end in spans for room in self._keys[_key(parts[start:end])]}
        first = _key(parts[slice(*spans[0])])
        used = {i for s in spans if _key(parts[slice(*s)]) == first for i in range(*s)}
        return list(rooms), tuple(word for i, word in enumerate(parts) if i not in used)


def _is_of_no_use(stem: Words) -> bool:
    """Say whether a file's name is that of something other than a temperature."""
    has = set(stem) - {"min", "status"}
    return bool(has & words.OTHER and not has & words.TEMPERATURE)


def _named_by_file(parts: Words, unit: str | None, in_room: bool) -> str | None:
    """Return "outdoor" or "other" if the name of a file of one column says that it is."""
    has = set(parts) - {"min", "status"}
    said = quantity_of(tuple(w for w in parts if w in has), unit or words.unit_in(parts), in_room)
    return said[0] if said[0] in ("outdoor", "other") and has & _ELSEWHERE else None


def _key(parts: Words) -> str:
    """Join words, so that `living room` is `LivingRoom`, but `1-1` is not `11`."""
    return "".join(f"<{word}>" if word.isdigit() else word for word in parts)


def _is_common(word: str) -> bool:
    return word.isdigit() or word in words.KNOWN or word in words.UNITS


def _stands_alone(parts: Words, start: int, end: int) -> bool:
    """Say whether these words are a whole name: `bedroom 2` is not `bedroom`, nor `AHU 1` `1`."""
    if end < len(parts) and parts[end].isdigit():
        return False
    if start and end - start == 1 and parts[start].isdigit() and len(parts[start]) < 3:
        before = parts[start - 1]
        known = before in words.KNOWN or before in words.UNITS or before in words.OTHER
        return known and before not in ("column", "stage")
    return True
