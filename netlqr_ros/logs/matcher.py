"""Finds the rooms in the names of a column and its file, and applies the settings that name it."""

import re
from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from netlqr_ros.logs import words
from netlqr_ros.logs.quantities import Words, unknown
from netlqr_ros.logs.scoring import STATED, Clue, Meaning, Names
from netlqr_ros.logs.settings import FileLog, LogSettings, fits, fits_file

_SPELLED_OUT = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "ø": "oe", "å": "aa", "æ": "ae"})
_STROKES = str.maketrans({"ø": "o", "ł": "l", "đ": "d", "æ": "ae"})
_FOLDER = 2  # The most words of a folder's name that says what is in it. More name a project.
_DATE = re.compile(r"(?<!\d)(19|20)\d\d([-_.]?\d\d){1,5}(?!\d)")


@dataclass(frozen=True)
class Source:
    """What a file says about its columns, apart from their names."""

    path: Path
    title: str = ""
    settings: FileLog = FileLog()  # noqa: RUF009
    explicit: Container[str] = ()
    """The rooms for which a header names a power. In heating.csv, `hall` beside it is no power."""
    single: bool = False  # Whether it has one column of values, so that its name is that column's.
    headers: Container[str] = ()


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

    def clue(self, *texts: str) -> Clue:
        """Return what the parts of a name say."""
        rooms, own = self._find_rooms(tuple(word for text in texts for word in words.split(text)))
        return Clue.of(rooms, own, bool(rooms))

    def explicit(self, headers: Iterable[str]) -> set[str]:
        """Return the rooms for which one of `headers` names a power."""
        clues = map(self.clue, headers)
        return {clue.rooms[0] for clue in clues if clue.rooms and "power" in clue.scores}

    def meanings(self, name: Sequence[str], source: Source, label: str = "") -> list[Meaning]:
        """Return what a column may hold, from its `name`: its labels in a long file, and header.

        The file's name, its title and its folder supply what the name leaves out. The settings may
        also call the column by the `label` that messages give it.
        """
        spellings, path = (" ".join(name), *name, label), source.path
        if self.ignores(*spellings):
            return []
        own = self.clue(*name)
        found = {meaning.slot: meaning for meaning in self._infer(own, source)}
        meanings = []
        for (room, quantity), column in self.stated.items():
            if column.file and not fits_file(column.file, str(path)):
                continue
            agrees = found.get((room, quantity))
            if column.column and column.column in source.headers:  # Then `T` is not `t`.
                chosen = column.column in spellings
            elif column.column:
                chosen = any(fits(column.column, text) for text in spellings)
            else:
                said = Clue.of((), own.parts, room is not None).scores or own.scores
                chosen = not said or quantity in said or (room is None and "temperature" in said)
                chosen &= room in own.rooms if own.rooms else bool(agrees) or not unknown(own.parts)
            if chosen:
                like = agrees or own
                form = "foreign" if words.FOREIGN in own.parts else own.form or like.form
                meanings.append(Meaning(room, quantity, STATED, like.unit, form))
        return meanings or [m for m in found.values() if m.stage or m.slot not in self.stated]

    def ignores(self, *spellings: str) -> bool:
        """Say whether the settings leave out a column with one of these names."""
        return any(fits(pattern, text) for pattern in self._settings.ignore for text in spellings)

    def _infer(self, name: Clue, source: Source) -> list[Meaning]:
        """Gather the clues around a column's name, nearest first, and score its readings."""
        file, path = source.settings, source.path
        texts = (path.stem, source.title, path.parent.name)
        places, (stem, title, folder) = zip(
            *(self._find_rooms(words.split(_DATE.sub(" ", text))) for text in texts), strict=True
        )
        rooms = name.rooms
        if not rooms and file.quantity != "outdoor":
            nearest: list[str] = next(filter(None, places), [])
            rooms = [file.room] if file.room else nearest if len(nearest) == 1 else []
        hints = [(file.quantity or "",), stem, title, folder if len(folder) <= _FOLDER else ()]
        if not name.scores and name.rooms and name.rooms[0] in source.explicit:
            hints[1:] = [()]
        setting, *around = (Clue.of((), hint, bool(rooms), whole_file=True) for hint in hints)
        alone = source.single and not (name.rooms or file.quantity)
        names = Names(name, setting, around, rooms, bool(name.rooms or file.room), alone)
        return names.readings(self.rooms)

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
        return known and before != "column" and before not in words.STAGE
    return True
