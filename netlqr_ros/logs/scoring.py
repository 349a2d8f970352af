"""Scores what a column may hold by its names. `Profile` then weighs each score by its values."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from netlqr_ros.logs import words
from netlqr_ros.logs.quantities import Words, quantity_of, symbol_in, unknown

GUESS, BARE, LOOSE, EXACT, STATED = range(5)
"""The scores of a name that has several meanings, is only a room's, has unknown words or needs its
room assumed, is understood in full, or is in the settings."""
_SECOND_BEST = 0.1  # The cost of each such word, which only breaks ties.
LEAST = -0.5  # The least score that is read. A guess with unusual values falls below it.
_ELSEWHERE = (words.OUTDOOR | words.DUCT | words.OTHER) - {"min", "status"}
_PLACES = (("weather",), ("outdoor",), ("outdoors",), ("outside",))


@dataclass(frozen=True)
class Meaning:
    """What a column holds. `quantity` is temperature, power, cooling, or outdoor with no room."""

    room: str | None
    quantity: str
    score: float
    unit: str | None = None
    form: str = ""
    """Is "valve", "energy", "run time" or "foreign" where the name says that of a power."""
    rivals: tuple[str, ...] = ()  # Other rooms that the name fits as well.
    stage: bool = False  # Whether it is a numbered stage or an auxiliary heater.

    @property
    def slot(self) -> tuple[str | None, str]:
        """The room and the quantity."""
        return self.room, self.quantity

    @property
    def label(self) -> str:
        """The room and the quantity, for a message."""
        return "outdoor temperature" if self.room is None else f'{self.quantity} of "{self.room}"'

    @property
    def keys(self) -> tuple[str, ...]:
        """The place of its settings under `log`."""
        return ("outdoor",) if self.room is None else ("rooms", self.room, self.quantity)


@dataclass(frozen=True)
class Clue:
    """What one text says: a header, a setting, or the name of a file."""

    rooms: Sequence[str]
    parts: Words  # Its words, less those of the rooms.
    scores: Mapping[str, float]  # By quantity, of which "other" is one of no use.
    unit: str | None
    form: str

    @classmethod
    def of(
        cls, rooms: Sequence[str], parts: Words, in_room: bool, whole_file: bool = False
    ) -> "Clue":
        """Return what words say. With `in_room`, "ambient" is the air of that room."""
        meant, parts = ((), parts) if whole_file else symbol_in(parts)
        unit = words.unit_in(parts)
        said, form = quantity_of(parts, unit, in_room, whole_file)
        scores: dict[str, float] = {said: EXACT} if said else {}
        if meant and said != "other":
            scores = dict.fromkeys(meant, EXACT if meant[0] != "outdoor" else GUESS)
        elif said == "outdoor" and not whole_file and words.AMBIENT.intersection(parts):
            scores["temperature"] = GUESS
        return cls(rooms, parts, scores, unit, form)

    @property
    def is_strange(self) -> bool:
        """Whether it has unknown words, other than numbers."""
        return not all(map(str.isdigit, unknown(self.parts)))


@dataclass(frozen=True)
class Names:
    """All the clues to one column."""

    header: Clue
    setting: Clue  # The file's `quantity`.
    around: Sequence[Clue]  # The file's name, and then its title and its folder.
    rooms: Sequence[str]  # Those of the nearest clue that names any.
    placed: bool  # Whether the header or a setting names the room.
    alone: bool  # Whether it is its file's only column, so that the file's name is its own.

    def readings(self, building: Sequence[str]) -> list[Meaning]:
        """Return what the column may hold, in a building with these rooms."""
        header, found = self._header(), []
        rooms = self.rooms or (building if len(building) == 1 else ())
        for quantity, score in self._quantities(header).items():
            kin = {quantity, "temperature"} if quantity == "outdoor" else {quantity}
            clues = [header, *(c for c in (self.setting, *self.around) if kin & c.scores.keys())]
            unit = next((clue.unit for clue in clues if clue.unit), None)
            form = next((clue.form for clue in clues if clue.form), "")
            said = {*header.parts, *(self.around[0].parts if self.alone else ())}
            score = min(score, self._ceiling(header, quantity, score))
            score -= _SECOND_BEST * len(words.SECOND_BEST & said)
            if quantity == "outdoor":
                found.append(Meaning(None, quantity, score, unit))
            elif rooms and quantity != "other" and score >= LEAST:
                stage = quantity != "temperature" and bool(words.STAGE & said)
                rivals = tuple(rooms[1:])
                found.append(Meaning(rooms[0], quantity, score, unit, form, rivals, stage))
        return found

    def _header(self) -> Clue:
        """Return the header, with the file's name if that says more: `Value` in DA-T.csv."""
        header, stem = self.header, self.around[0].parts
        general = header.scores.keys() <= {"temperature"} or header.parts in _PLACES
        if not (self.alone and general and _ELSEWHERE.intersection(stem)) or unknown(header.parts):
            return header
        known = (word for word in stem if word in words.KNOWN or word in _ELSEWHERE)
        longer = Clue.of((), (*known, *header.parts), False)
        return longer if longer.scores.keys() & {"outdoor", "other"} else header

    def _quantities(self, header: Clue) -> Mapping[str, float]:
        """Return the scores of the nearest clue that names a quantity."""
        clues = (header, self.setting, *self.around)
        scores = next((clue.scores for clue in clues if clue.scores), {"temperature": BARE})
        if self.rooms or not scores.keys() & {"temperature", "outdoor"}:
            return scores
        # A temperature of no place may be that of outdoors. But not `temp` in garage.csv.
        free = not (unknown(header.parts) or words.INDOOR.intersection(header.parts))
        if any("outdoor" in c.scores for c in (self.setting, *(self.around if free else ()))):
            return {"outdoor": EXACT}
        stem = self.around[0]
        free &= bool(header.scores) and "power" not in stem.scores and not stem.is_strange
        return {"outdoor": GUESS, **scores} if free else scores

    def _ceiling(self, header: Clue, quantity: str, score: float) -> float:
        """Return the most that a reading can score, for what the names leave unexplained."""
        strange, stem = bool(unknown(header.parts)), self.around[0]
        if quantity == "outdoor":
            return LOOSE if strange or header.rooms else EXACT
        # As `Value` in Moisture.csv, or in XY-T.csv.
        vague = self.alone and not stem.scores and stem.is_strange
        lettered = vague and words.LETTERS.keys() & set(stem.parts)
        ceilings = (
            (strange and not self.placed, -math.inf),  # `hall_temp` in kitchen.csv.
            (score == BARE and (strange or header.unit or lettered or not self.rooms), -math.inf),
            ((lettered and quantity == "temperature") or (vague and score == BARE), GUESS),
            (strange or not self.rooms, LOOSE),
        )
        return min((ceiling for applies, ceiling in ceilings if applies), default=EXACT)
