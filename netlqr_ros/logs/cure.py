"""What a refusal hands over: the columns, how each was read, and a `log` section to paste."""

import math
import os
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import Any

import numpy as np
import yaml

from netlqr_ros.errors import InputError
from netlqr_ros.formatting import count
from netlqr_ros.logs import words
from netlqr_ros.logs.matcher import Matcher, Meaning
from netlqr_ros.logs.settings import LogSettings
from netlqr_ros.network.matrices import Array
from netlqr_ros.settings.plain import plain

Keys = tuple[str, ...]
Proposals = Mapping[Keys, Mapping[str, object]]  # Settings to add, by their place under `log`.
_SHOWN_COLUMNS, _SHOWN_ROOMS, _MOST_SPARE = 40, 20, 1000


class Doubt(InputError):
    """A log can be read in more than one way. `proposal` is the likeliest, as settings."""

    def __init__(self, message: str, keys: Keys = (), **proposal: object) -> None:
        super().__init__(message)
        self.keys, self.proposal = keys, proposal


@dataclass(frozen=True)
class Seen:
    """A column, with the range of its first values, which is NaN if it has no numbers."""

    file: str
    name: str
    meanings: Sequence[Meaning]
    low: float = math.nan
    high: float = math.nan

    def __str__(self) -> str:
        read = [m.label + (f" in {m.unit}" if m.unit else "") for m in self.meanings]
        values = f" ({self.low:.6g} to {self.high:.6g})" if self.low <= self.high else ""
        return (
            f'  {PurePath(self.file).name}: "{self.name}"{values}: {", ".join(read) or "not used"}'
        )


@dataclass
class Survey:
    """All that has been found out about the columns of some logs."""

    matcher: Matcher
    settings: LogSettings
    capacities: Mapping[str, float]  # Each room's most W.
    columns: list[Seen] = field(default_factory=list)

    def cure(self, proposals: Proposals, *, complete: bool = True) -> str:
        """Return the columns and the section. If they are `complete`, it names what rooms lack."""
        guesses, lacking = self._guesses() if complete else ({}, [])
        section = _given(plain(self.settings))
        for keys, values in ({**guesses, **proposals} or self._as_read()).items():
            place = section
            for key in keys:
                place = place.setdefault(key, {})
            place.update(values)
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
                rank, parts = best.get(meaning.keys, (-1.0, []))
                if meaning.rank > rank:
                    best[meaning.keys] = meaning.rank, [seen]
                elif meaning.rank == rank and seen.name == parts[0].name:
                    parts.append(seen)
        return {
            keys: self.selection([seen.file for seen in parts], parts[0].name)
            for keys, (_, parts) in list(best.items())[: 2 * _SHOWN_ROOMS]
        }

    def _guesses(self) -> tuple[dict[Keys, dict[str, object]], list[Meaning]]:
        """Return a likely column for each thing that a room lacks, and those that have none."""
        found = {m.keys for seen in self.columns for m in seen.meanings}
        found |= {(*keys[:2], "power") for keys in found if keys[-1] == "cooling"}
        wanted = [Meaning(r, q, 0) for r in self.matcher.rooms for q in ("temperature", "power")]
        sizes = Counter(seen.file for seen in self.columns)
        unused = [seen for seen in self.columns if not seen.meanings and seen.low < seen.high]
        spare, named = [], {}
        for seen in unused[:_MOST_SPARE]:
            parts = words.split(f"{PurePath(seen.file).stem * (sizes[seen.file] == 1)} {seen.name}")
            if not (words.OTHER | words.DUCT).intersection(parts):
                spare.append(seen)
                named[id(seen)] = self.matcher.rooms_in(parts)
        guesses, lacking = {}, []
        for meaning in [m for m in wanted if m.keys not in found][: 2 * _SHOWN_ROOMS]:
            fitting = [seen for seen in spare if _is_like(seen, meaning.quantity)]
            fitting = [s for s in fitting if meaning.room in named[id(s)]] or [
                s for s in fitting if not named[id(s)]
            ]
            if not fitting:
                lacking.append(meaning)
                continue
            first = fitting[0]
            nameless = words.split(first.name)[:1] in (("column",), ("value",))
            same = [first] if nameless else [seen for seen in fitting if seen.name == first.name]
            spare = [seen for seen in spare if seen not in same]
            guesses[meaning.keys] = self.selection([seen.file for seen in same], first.name)
            if meaning.quantity == "power" and not words.unit_in(words.split(first.name)):
                guesses[meaning.keys] |= likely_unit(first.high, self.capacities[str(meaning.room)])
        return guesses, lacking


def extremes(values: Array) -> tuple[float, float]:
    """Return the least and the greatest of the values that are known, or NaN for both."""
    known = values[np.isfinite(values)]
    return (known.min(), known.max()) if len(known) else (math.nan, math.nan)


def likely_unit(most: float, capacity: float) -> dict[str, object]:
    """Return the settings that best fit a power that reaches `most`, in a room of so many W."""
    if most in (1, 255) and capacity > 300 and not 800 < capacity / most < 1200:
        return {"unit": "percent", "full_scale": int(most)}
    if most != 100 and capacity / 20 <= 1000 * most <= 1.5 * capacity:
        return {"unit": "kW"}
    if most <= 100 < capacity:
        return {"unit": "percent"}
    if most in (60, 300, 600, 900, 3600) and most < capacity / 4:
        return {"unit": "s"}
    return {"unit": "W" if most <= 3 * capacity else "Btu/h" if most <= 5 * capacity else "J"}


def _is_like(seen: Seen, quantity: str) -> bool:
    warmth = any(low <= seen.low and seen.high <= high for low, high in ((5, 40), (41, 100)))
    return warmth if quantity == "temperature" else not warmth and 0 <= seen.low < seen.high / 2


def _given(value: Any) -> Any:
    """Return settings without the empty lists that are their defaults."""
    if isinstance(value, dict):
        return {key: _given(item) for key, item in value.items() if item != []}
    return value
