"""What a refusal hands over: the columns, how each was read, and a `log` section to paste."""

import os
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import PurePath
from typing import Any

import yaml

from netlqr_ros.errors import InputError
from netlqr_ros.formatting import count
from netlqr_ros.logs import words
from netlqr_ros.logs.matcher import Matcher
from netlqr_ros.logs.profile import Profile
from netlqr_ros.logs.scoring import Clue, Meaning
from netlqr_ros.logs.settings import Keys, LogSettings, Proposals
from netlqr_ros.settings.plain import plain

_SHOWN_COLUMNS, _SHOWN_ROOMS, _MOST_SPARE = 40, 20, 1000


class Doubt(InputError):
    """A log can be read in more than one way. `proposal` is the likeliest, as settings."""

    def __init__(self, message: str, keys: Keys = (), **proposal: object) -> None:
        super().__init__(message)
        self.keys, self.proposal = keys, proposal


@dataclass(frozen=True)
class Seen:
    """A column, with the profile of its first values."""

    file: str
    name: str
    meanings: Sequence[Meaning]
    values: Profile = Profile()  # noqa: RUF009

    def __str__(self) -> str:
        read = [
            "a stage of the " * m.stage + m.label + (f" in {m.unit}" if m.unit else "")
            for m in self.meanings
        ]
        least, most = self.values.least, self.values.most
        values = f" ({least:.6g} to {most:.6g})" if least <= most else ""
        return (
            f'  {PurePath(self.file).name}: "{self.name}"{values}: {", ".join(read) or "not used"}'
        )


@dataclass
class Survey:
    """All that has been found out about the columns of some logs."""

    matcher: Matcher
    settings: LogSettings
    limits: Mapping[str, tuple[float, float]]  # Each room's least and most W.
    period: float
    columns: list[Seen] = field(default_factory=list)
    elapsed: set[str] = field(default_factory=set)  # The files whose times count from a start.
    hunches: dict[Keys, Mapping[str, object]] = field(default_factory=dict)
    """Settings that may suit the log better than what was assumed."""

    def narrow(self, chosen: Mapping[tuple[str, str, tuple[str | None, str]], Meaning]) -> None:
        """Keep the meanings that were chosen, by their file, column and slot."""
        for k, seen in enumerate(self.columns):
            found = (chosen.get((seen.file, seen.name, meaning.slot)) for meaning in seen.meanings)
            self.columns[k] = replace(seen, meanings=list(filter(None, found)))

    def cure(self, proposals: Proposals, *, complete: bool = True) -> str:
        """Return the columns and the section. If they are `complete`, it names what rooms lack."""
        lacking = self.lacking() if complete else []
        guesses = self.guesses(lacking)
        settings = self.settings.amended({**guesses, **proposals} or self._as_read())
        return self.report(settings, [m for m in lacking if m.keys not in guesses])

    def report(self, settings: LogSettings, lacking: Sequence[Meaning]) -> str:
        """Return the columns, and `settings` as a section to paste."""
        section = _given(plain(settings))
        lines = list(self._listing())
        lines.append(
            '\nCheck this against the columns, and put it in the building file as its "log":\n'
        )
        text = yaml.safe_dump(
            {"log": section}, sort_keys=False, allow_unicode=True, default_flow_style=False
        )
        lines.append(text.rstrip())
        lines += [
            f"# No column looks like the {m.label}. To name one: "
            f"{': {'.join(m.keys)}: {{column: NAME{'}' * len(m.keys)}"
            for m in lacking
            if m.label.isprintable()
        ]
        return "\n".join(lines)

    def selection(self, files: Sequence[str], name: str) -> dict[str, object]:
        """Return the settings that choose one column: with its file, if the name is not enough."""
        if all(seen.file in files for seen in self.columns if seen.name == name):
            return {"column": name}
        names = [PurePath(file).name for file in files]
        if len(set(names)) > 1:
            return {"column": name, "file": os.path.commonprefix(names) + "*"}  # noqa: RUF071
        alike = {seen.file for seen in self.columns if PurePath(seen.file).name == names[0]}
        parts = PurePath(files[0]).parts[-1 - (len(alike) > 1) :]
        return {"column": name, "file": "/".join(parts)}

    def _listing(self) -> Iterator[str]:
        if self.columns:
            yield "The columns, and what each is taken for:"
        shown = sorted(self.columns, key=lambda seen: not seen.meanings)
        few = len(shown) <= _SHOWN_COLUMNS
        yield from map(str, self.columns if few else shown[:_SHOWN_COLUMNS])
        if not few:
            yield f"  and {count(len(shown) - _SHOWN_COLUMNS, 'more column')}"

    def _as_read(self) -> Proposals:
        """Return the settings that say what was found, for the reader to correct."""
        best: dict[Keys, tuple[float, list[Seen]]] = {}
        for seen in self.columns:
            for meaning in seen.meanings:
                score, parts = best.get(meaning.keys, (-1.0, []))
                if meaning.score > score:
                    best[meaning.keys] = meaning.score, [seen]
                elif meaning.score == score and seen.name == parts[0].name:
                    parts.append(seen)
        return {
            keys: self.selection([seen.file for seen in parts], parts[0].name)
            for keys, (_, parts) in list(best.items())[: 2 * _SHOWN_ROOMS]
        }

    def lacking(self) -> list[Meaning]:
        """Return the temperatures and powers that no column holds."""
        found = {m.slot for seen in self.columns for m in seen.meanings}
        for room, (least, most) in self.limits.items():
            if not (least or most) or (least and (room, "cooling") in found):
                found.add((room, "power"))
        wanted = (Meaning(r, q, 0) for r in self.limits for q in ("temperature", "power"))
        return [meaning for meaning in wanted if meaning.slot not in found][: 2 * _SHOWN_ROOMS]

    def guesses(self, wanted: Sequence[Meaning], skip: int = 0) -> dict[Keys, dict[str, object]]:
        """Return the likeliest unused column for each of `wanted`, after `skip` likelier ones."""
        sizes = Counter(seen.file for seen in self.columns)
        unused = [s for s in self.columns if not s.meanings and s.values.least < s.values.most]
        spare = [
            (seen, self.matcher.clue(PurePath(seen.file).stem * (sizes[seen.file] == 1), seen.name))
            for seen in unused[:_MOST_SPARE]
        ]
        guesses = {}
        for meaning in wanted:
            fitting = [(s, clue) for s, clue in spare if _may_be(meaning, clue, s.values)]
            fitting.sort(key=lambda column: _doubts(column[1], column[0].values))
            if len(fitting) <= skip:
                continue
            first, clue = fitting[skip]
            nameless = words.split(first.name)[:1] in (("column",), ("value",))
            same = [first] if nameless else [s for s, _ in fitting if s.name == first.name]
            spare = [(seen, clue) for seen, clue in spare if seen not in same]
            guesses[meaning.keys] = self.selection([seen.file for seen in same], first.name)
            if meaning.quantity == "power" and not (clue.unit or clue.form or first.values.rising):
                capacity = max(map(abs, self.limits[str(meaning.room)]))
                guesses[meaning.keys] |= likely_unit(first.values.most, capacity, self.period)
        return guesses


def likely_unit(most: float, capacity: float, step: float) -> dict[str, object]:
    """Return the settings that best fit a power that reaches `most` in rows `step` s apart."""
    if most in (1, 255) and capacity > 300 and not 800 < capacity / most < 1200:
        return {"unit": "percent", "full_scale": int(most)}
    if most == step / 60 and not 0.95 < 1000 * most / capacity < 1.05:
        return {"unit": "min"}
    if most != 100 and capacity / 20 <= 1000 * most <= 1.5 * capacity:
        return {"unit": "kW"}
    if most <= 100 < capacity and most != step:
        return {"unit": "percent"}
    if most in (step, 60, 300, 600, 900, 3600) and most < capacity / 4:
        return {"unit": "s"}
    return {"unit": "W" if most <= 3 * capacity else "Btu/h" if most <= 5 * capacity else "J"}


def _doubts(name: Clue, values: Profile) -> tuple[bool, ...]:
    """Return what counts against a column: no room, no quantity, never off, and seldom on."""
    return not name.rooms, not name.scores, values.least != 0, values.high == values.least


def _may_be(meaning: Meaning, name: Clue, values: Profile) -> bool:
    """Say whether neither the name nor the values of a column speak against a meaning."""
    if (name.rooms and meaning.room not in name.rooms) or words.DUCT.intersection(name.parts):
        return False
    if name.scores and meaning.quantity not in name.scores:
        return False
    if meaning.quantity == "temperature":
        return values.is_like_a_room(name.unit) and values.score(meaning) >= meaning.score
    if name.scores:
        return True
    return not (values.rising or values.is_like_a_room()) and 0 <= values.least < values.most / 2


def _given(value: Any) -> Any:
    """Return settings without the empty lists that are their defaults."""
    if isinstance(value, dict):
        return {key: _given(item) for key, item in value.items() if item != []}
    return value
