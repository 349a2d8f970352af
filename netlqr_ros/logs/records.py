"""The CSV files that a room writes of itself. `storage.history` keeps them."""

import codecs
import csv
import io
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timezone
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from netlqr_ros.errors import InputError

MAX_FILE_BYTES = 256 * 2**20
_MAX_TEXT = 200


class Record(NamedTuple):
    """A line that has been read."""

    room: str
    numbers: list[float]  # The time in Unix seconds comes first. NaN is a missing value.
    texts: tuple[str, ...]


@dataclass(frozen=True)
class RecordFormat:
    """A line with the kind and the version, one of headings, and then a line a step."""

    kind: str
    version: int
    numbers: tuple[str, ...]  # The headings after `time` and `room`.
    texts: tuple[str, ...] = ()

    @cached_property
    def header(self) -> bytes:
        """The first two lines."""
        headings = ",".join(["time", "room", *self.numbers, *self.texts])
        return self._mark + f"{self.version}\n{headings}\n".encode()

    def line(self, room: str, row: Sequence[Any]) -> bytes:
        """Return the line for a time, the numbers and the texts."""
        stamp = datetime.fromtimestamp(row[0], timezone.utc).isoformat(timespec="milliseconds")
        end = 1 + len(self.numbers)
        numbers = (f"{value:.7g}" if math.isfinite(value) else "" for value in row[1:end])
        texts = (_as_text(text[:_MAX_TEXT]) for text in row[end:])
        line = io.StringIO()
        csv.writer(line, lineterminator="\n").writerow(
            [stamp.replace("+00:00", "Z"), _as_text(room), *numbers, *texts]
        )
        return line.getvalue().encode()

    def fits(self, path: Path) -> bool:
        """Say whether a file begins as one of this kind does, or was torn in its first line."""
        if not path.is_file():
            return False
        with path.open("rb") as file:
            head = file.read(64).removeprefix(codecs.BOM_UTF8)
        return head.startswith(self._mark) or (len(head) > 0 and self._mark.startswith(head))

    def read(self, path: Path, last: int = 0) -> list[Record | None]:
        """Return the complete lines below the header, or the `last` ones. None is a damaged one."""
        try:
            with path.open("rb") as file:
                data = file.read(MAX_FILE_BYTES + 1)
        except FileNotFoundError:
            return []  # A running room has just rotated it away.
        if len(data) > MAX_FILE_BYTES:
            raise InputError(f"{path}: is over the limit of {MAX_FILE_BYTES // 2**20} MiB")
        lines = re.split("\r\n?|\n", data.decode("utf-8-sig", "replace"))[:-1]
        version = lines[0][len(self._mark) :].strip(", ") if lines else str(self.version)
        if version != str(self.version):
            raise InputError(
                f"{path}:1: the {self.kind} has format {version[:20]!r}, and this release reads "
                f"format {self.version}"
            )
        return [self._parse(line) for line in lines[2:][-last:] if line]

    @property
    def _mark(self) -> bytes:
        return f"netlqr {self.kind},".encode()

    def _parse(self, line: str) -> Record | None:
        count = len(self.numbers)
        try:
            stamp, room, *cells = next(csv.reader([line]))
            moment = datetime.fromisoformat(stamp.replace("Z", "+00:00"))
            numbers = [float(cell or "nan") for cell in cells[:count]]
        except (ValueError, csv.Error):
            return None
        if len(cells) != count + len(self.texts) or moment.tzinfo is None or "\0" in line:
            return None
        texts = tuple(map(_from_text, cells[count:]))
        return Record(_from_text(room), [moment.timestamp(), *numbers], texts)


def _as_text(text: str) -> str:
    """Return text on one line, with an apostrophe before what a spreadsheet would evaluate."""
    text = "".join(c if c.isprintable() else " " for c in text)
    # Where the separator is a semicolon, a spreadsheet starts a new cell after each.
    text = re.sub(r""";(?= *[-=+@'"])""", ";'", text)
    word = text[:1].isalpha() and text.lower() not in ("true", "false")
    return text if word or not text else f"'{text}"


def _from_text(cell: str) -> str:
    return cell.removeprefix("'").replace(";'", ";")
