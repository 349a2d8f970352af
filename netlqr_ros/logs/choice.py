"""Chooses among the columns that may hold one quantity."""

from pathlib import PurePath

import numpy as np

from netlqr_ros.errors import InputError
from netlqr_ros.logs import words
from netlqr_ros.logs.cure import Doubt, Survey
from netlqr_ros.logs.matcher import BARE, GUESS
from netlqr_ros.logs.series import Series, by_sensor, join, when
from netlqr_ros.logs.sources import listed
from netlqr_ros.network.matrices import Array

Slot = tuple[str | None, str]  # A room, or None for outdoors, and a quantity.
Column = tuple[Series, list[str]]  # A series, and remarks on how it was read.


def choose(found: list[Series], survey: Survey, notes: list[str]) -> dict[Slot, list[Column]]:
    """Return the surest series for each quantity, with the parts of each column joined."""
    candidates: dict[Slot, list[Series]] = {}
    for series in found:
        candidates.setdefault((series.meaning.room, series.meaning.quantity), []).append(series)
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
    for (room, quantity), rivals in candidates.items():
        bare = [series for series in rivals if series.meaning.rank == BARE]
        if bare and not {(room, "power"), (room, "cooling")} & candidates.keys():
            _check_bare(bare, rivals)
        for parts in _surest(rivals, survey, notes):
            remarks: list[str] = []
            joined = join(parts, remarks)
            if np.isfinite(joined.values).any():
                slots.setdefault((room, quantity), []).append((joined, remarks))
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


def _surest(rivals: list[Series], survey: Survey, notes: list[str]) -> list[list[Series]]:
    """Return the series that no surer one overlaps, with those of one sensor together."""
    best = max(series.meaning.rank for series in rivals)
    columns: dict[object, list[Series]] = {}
    for series in rivals:
        meaning = series.meaning
        if meaning.rank < best and (meaning.rank == GUESS or _overlaps(series, rivals, best)):
            notes.append(f"{series.place} is not used: the {meaning.label} has a surer column.")
        elif meaning.rivals:
            raise series.refuse(
                f"may belong to any of {listed((str(meaning.room), *meaning.rivals))}",
                '"column"',
                **survey.selection(series.files, series.name),
            )
        else:
            columns.setdefault((words.split(series.name), meaning, series.own), []).append(series)
    return [sensor for parts in columns.values() for sensor in by_sensor(parts)]


def _overlaps(series: Series, rivals: list[Series], rank: float) -> bool:
    """Say whether a series shares a file or more than an instant with a rival of that rank."""
    return any(
        series.files == rival.files
        or (series.times.min() < rival.times.max() and rival.times.min() < series.times.max())
        for rival in rivals
        if rival.meaning.rank == rank
    )


def _check_bare(bare: list[Series], rivals: list[Series]) -> None:
    """Refuse a column with only a room's name beside its temperature: it may be its power."""
    for series in bare:
        others = [rival for rival in rivals if rival.files != series.files]
        if any(_overlaps(series, others, rank) for rank in {r.meaning.rank for r in others}):
            name = PurePath(series.files[0]).name
            raise Doubt(
                f"{series.place} names a room but no quantity, and so does the file. Say what it "
                f'holds under "log", as in files: {{"{name}": {{quantity: power}}}}. The choices '
                "are temperature, power, valve and cooling.",
                ("files", name),
                quantity="temperature" if 5 < np.nanmin(series.values) < 100 else "power",
            )
