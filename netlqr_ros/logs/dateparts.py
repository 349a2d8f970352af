"""Joins a time that is spread over columns for year, month, day, hour, minute and second."""

from collections.abc import Iterable

_NAMES = (
    ("year", "yr", "jahr"),
    ("month", "mon", "monat"),
    ("day", "tag"),
    ("hour", "hr", "stunde"),
    ("minute", "min"),
    ("second", "sec", "sekunde"),
)


def find_parts(rows: Iterable[list[str]]) -> list[int]:
    """Return the columns of the parts, from the year to at least the hour, or none."""
    for row in rows:
        place = {cell.strip().lower(): j for j, cell in enumerate(row)}
        parts = []
        for names in _NAMES:
            if not (found := [place[name] for name in names if name in place]):
                break
            parts.append(found[0])
        if len(parts) >= 4:
            return parts
    return []


def join_parts(row: list[str], parts: list[int]) -> list[str]:
    """Return the row with the whole time in the year's column, and the other parts empty."""
    if not parts or len(row) <= max(parts):
        return row
    cells = [row[j].strip() for j in parts]
    joined = ["" if j in parts else cell for j, cell in enumerate(row)]
    if cells[0].lower() in _NAMES[0]:
        joined[parts[0]] = "time"
    elif all(cell.isdecimal() for cell in cells):
        joined[parts[0]] = "-".join(cells[:3]) + " " + ":".join([*cells, "00"][3:6])
    else:
        return row
    return joined
