"""Chooses among the columns that may hold one quantity."""

import dataclasses
import re

import numpy as np

from netlqr_ros.errors import InputError
from netlqr_ros.logs import words
from netlqr_ros.logs.cure import Survey
from netlqr_ros.logs.profile import Profile
from netlqr_ros.logs.scoring import GUESS, LEAST, STATED
from netlqr_ros.logs.series import Series, by_sensor, join, when
from netlqr_ros.logs.sources import listed
from netlqr_ros.network.matrices import Array

Slot = tuple[str | None, str]  # A room, or None for outdoors, and a quantity.
Column = tuple[Series, list[str]]  # A series, and remarks on how it was read.


def choose(found: list[Series], survey: Survey, notes: list[str]) -> dict[Slot, list[Column]]:
    """Return the surest series for each quantity, with the parts of each column joined."""
    candidates: dict[Slot, list[Series]] = {}
    for series in _one_reading_each(_scored(found, notes)):
        candidates.setdefault(series.meaning.slot, []).append(series)
    kept = {slot: _surest(rivals, notes) for slot, rivals in candidates.items()}
    survey.narrow({(s.files[0], s.name, slot): s.meaning for slot in kept for s in kept[slot]})
    for (room, quantity), column in survey.matcher.stated.items():
        if (room, quantity) not in candidates:
            wanted = f'column "{column.column or "*"}" in a file "{column.file or "*"}"'
            whose = "outdoors" if room is None else f'the {quantity} of "{room}"'
            raise InputError(f'The logs have no {wanted}, which "log" names for {whose}.')
    if not any(room is not None for room, _ in candidates):
        raise InputError(
            f"No column of the logs belongs to a room ({listed(survey.matcher.rooms)}). Name the "
            'columns under "log: rooms", or say what each file holds under "log: files".'
        )
    slots: dict[Slot, list[Column]] = {}
    for slot, rivals in kept.items():
        for parts in _by_column(rivals, survey):
            remarks: list[str] = []
            joined = join(parts, remarks)
            if np.isfinite(joined.values).any():
                slots.setdefault(slot, []).append((joined, remarks))
    return slots


def combine(parts: list[tuple[Series, Array]], grid: Array, survey: Survey) -> Array:
    """Return one quantity from columns that cover different times, or that agree."""
    result, source = np.full(len(grid), np.nan), np.zeros(len(grid), int)
    for k, (series, values) in enumerate(parts):
        differ = np.abs(values - result) > 0.06 + 0.002 * np.abs(result)
        if differ.sum() > 2:
            i = np.argmax(differ)
            other = parts[source[i]][0]
            raise series.refuse(
                f"and {other.place} both look like the {series.meaning.label}, but "
                f"are {values[i]:g} and {result[i]:g} at {when(grid[i])}",
                '"column" or "file" to choose one',
                **survey.selection(other.files, other.name),
            )
        fresh = np.isnan(result)
        result[fresh], source[fresh] = values[fresh], k
    return result


def _scored(found: list[Series], notes: list[str]) -> list[Series]:
    """Return the readings that the values allow. Files that differ by a date are judged as one."""
    columns: dict[object, list[Series]] = {}
    for series in found:
        key = series.name, series.meaning, series.own, re.sub(r"\d", "", series.files[0])
        columns.setdefault(key, []).append(series)
    scored, refused = [], {}
    for parts in columns.values():
        first = parts[0]
        profile = Profile.of(np.concatenate([part.values for part in parts]))
        score = first.meaning.score if first.own else profile.score(first.meaning)
        if score >= LEAST:
            meaning = dataclasses.replace(first.meaning, score=score)
            scored += [dataclasses.replace(part, meaning=meaning) for part in parts]
        else:
            refused[first.place] = "rise steadily" if profile.rising else "do not fit its name"
    used = {series.place for series in scored}
    notes += [
        f"{at} is not used: its values {why}." for at, why in refused.items() if at not in used
    ]
    return scored


def _one_reading_each(found: list[Series]) -> list[Series]:
    """Give a column that may be indoors or outdoors to its room, unless the room has a better."""
    unstated = [series for series in found if series.meaning.score < STATED]
    outside = {series.place for series in unstated if series.meaning.room is None}
    dropped = set()
    for series in unstated:
        if series.place in outside and series.meaning.quantity == "temperature":
            rivals = [rival for rival in found if rival.meaning.slot == series.meaning.slot]
            dropped.add((series.place, series.meaning.room if _loses(series, rivals) else None))
    return [series for series in found if (series.place, series.meaning.room) not in dropped]


def _surest(rivals: list[Series], notes: list[str]) -> list[Series]:
    """Return the series that lose to none, and the other stages of the surest heater."""
    best, kept = max((series.meaning for series in rivals), key=lambda m: m.score), []
    for series in rivals:
        meaning = series.meaning
        alike = meaning.stage and meaning.form == best.form and meaning.unit in (best.unit, None)
        if alike or meaning.score == best.score or not _loses(series, rivals):
            kept.append(series)
        else:
            notes.append(f"{series.place} is not used: the {meaning.label} has a surer column.")
    return kept


def _loses(series: Series, rivals: list[Series]) -> bool:
    """Say whether a surer rival shares a file or more than an instant with it, or is no guess."""
    start, end = series.times.min(), series.times.max()
    return any(
        series.meaning.score <= GUESS < rival.meaning.score
        or series.files == rival.files
        or (start < rival.times.max() and rival.times.min() < end)
        for rival in rivals
        if rival.meaning.score > series.meaning.score
    )


def _by_column(rivals: list[Series], survey: Survey) -> list[list[Series]]:
    """Return the series with those of one sensor together."""
    columns: dict[object, list[Series]] = {}
    for series in rivals:
        meaning = series.meaning
        if meaning.rivals:
            raise series.refuse(
                f"may belong to any of {listed((str(meaning.room), *meaning.rivals))}",
                '"column"',
                **survey.selection(series.files, series.name),
            )
        key = words.split(series.name), meaning.unit, meaning.form, series.own
        columns.setdefault(key, []).append(series)
    return [sensor for parts in columns.values() for sensor in by_sensor(parts)]
