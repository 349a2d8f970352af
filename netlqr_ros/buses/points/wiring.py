"""Which point serves what."""

from collections.abc import Iterable, Sequence
from datetime import timezone, tzinfo
from typing import NamedTuple

from netlqr_ros.buses.points.conversion import Conversion
from netlqr_ros.errors import InputError
from netlqr_ros.settings.declare import SettingError


class Wire(NamedTuple):
    """A point, and where the building file has it."""

    keys: tuple[str, ...]  # As in `rooms`, `hall`, `sensor`.
    conversion: Conversion
    safe: float = 0.0  # What an actuator gets with nobody in control, in the unit of its commands.
    zone: tzinfo = timezone.utc  # That of the times in a series, unless they say otherwise.
    cop: float = 1.0  # The least W of heat that a relay gives for each W that is drawn for it.

    @property
    def room(self) -> str:
        """Its room, or an empty text for a point of the building."""
        return self.keys[1] if self.keys[0] == "rooms" else ""

    @property
    def source(self) -> bool:
        """Whether it is a source's."""
        return self.keys[0] == "sources"

    @property
    def part(self) -> str:
        """The name of its source, or of its sensor, window or heater if the room has several."""
        return self.keys[1] if self.source else "".join(self.keys[3::2] if self.room else ())

    @property
    def owner(self) -> str:
        """What it belongs to, for people: `hall`, `hall radiator` or `boiler`."""
        return " ".join(filter(None, [self.room, self.part]))

    @property
    def label(self) -> str:
        """The point's name, for people."""
        if not self.owner:
            return " ".join(self.keys)
        return f"{self.owner} {self.keys[-1] if len(self.keys) % 2 else self.conversion.role.name}"

    def under(self, *keys: str) -> "Wire":
        """Return it with keys that begin further up in the file."""
        return self._replace(keys=(*keys, *self.keys))

    def check(self) -> None:
        """Raise `SettingError` unless the point suits its place."""
        try:
            self.conversion.check()
        except SettingError as error:
            message = f"{': '.join(self.keys)}: {error}"
            raise SettingError(message, *self.keys, *error.keys) from None


def require(wires: Iterable[Wire]) -> None:
    """Raise `InputError` if an extra, an environment variable or a certificate is missing."""
    seen = set()
    for wire in wires:
        point = wire.conversion.point
        if point.address not in seen:
            seen.add(point.address)
            try:
                point.require()
            except InputError as error:
                raise InputError(f"{wire.label}: {error}") from None


def check_actuators(wires: Sequence[Wire]) -> None:
    """Raise `SettingError` if a point is commanded twice, or would feed a command back."""
    owners: dict[str, Wire] = {}
    for wire in wires:
        if wire.conversion.written and (first := owners.setdefault(_where(wire), wire)) is not wire:
            rooms = "rooms " * (not first.part and not wire.part)
            message = f'{rooms}"{first.owner}" and "{wire.owner}" both command {_where(wire)}'
            raise SettingError(message, *wire.keys)
    wishes = [wire for wire in wires if wire.conversion.role.by_hand]
    for wire in sorted(wishes, key=lambda wire: not wire.part):
        # Only a thermostat knows the echo of what it was sent.
        first = (
            owners.setdefault(_where(wire), wire) if wire.part else owners.get(_where(wire), wire)
        )
        if first is not wire and not (wire.part and first.keys[:-1] == wire.keys[:-1]):
            raise SettingError(
                f'the {wire.label} is {_where(wire)}, which shows what "{first.owner}" is sent. '
                "That would be a loop. A thermostat's set-point is the dial of its heater only.",
                *wire.keys,
            )


def _where(wire: Wire) -> str:
    return f"{wire.conversion.point.place} on {wire.conversion.point.connection}"
