"""A room's settings, and the graph that the rooms of a file form."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from typing import Protocol

from netlqr_ros.errors import suggest
from netlqr_ros.live.limits import clip
from netlqr_ros.network.graph import undirected
from netlqr_ros.network.matrices import Sparse
from netlqr_ros.network.names import topic_name
from netlqr_ros.room.settings.spans import Span, check_band, setpoint_setting
from netlqr_ros.settings.declare import SettingError, Settings, setting

MAX_ROOMS = 100_000
_MAX_NAME = 100
_OF_UNHEATED = {"power", "setpoint", "timeout", "minimum", "neighbours", "position"}
_OF_UNHEATED |= {"sensor", "sensors", "window", "windows", "rows", "columns"}
"""The settings that a room with no heater can obey. A simulation starts it at its set-point."""


@dataclass(frozen=True, kw_only=True)
class Conditions(Settings):
    """The set-points and limits of a room."""

    setpoint: float = setpoint_setting(
        "The wanted temperature whenever no line of `schedule` applies. In °C, or with a unit, as "
        "in `68 F`.",
        21.0,
    )
    cooling_setpoint: float | None = setpoint_setting(
        "The room cools only above this, and heats only under `setpoint`.", None
    )
    schedule: tuple[Span, ...] = setting("Times of the week with other set-points.", ())
    power: tuple[float, float] | None = setting(
        "The least and the most power in W. Positive heats, so `[0, 2000]` only heats and "
        "`[-2000, 0]` only cools. `[0, 0]` is a room with a sensor and no heater.",
        None,
    )
    max_rate: float | None = setting(
        "The fastest change of power, in W a second. A change to `safe_power` is not slowed.",
        None,
        above=0,
    )
    safe_power: float | None = setting(
        "The power in W during a sensor fault and after netlqr stops. By default 0, or the end of "
        "`power` that is nearest to 0.",
        None,
    )
    timeout: float | None = setting(
        "The seconds without a reading after which a sensor counts as failed. By default this "
        "[adapts to how often the sensor reports](faults.md), and is at least two hours and at "
        "least four periods.",
        None,
        above=0,
    )
    comfort_band: float = setting(
        "The small test variations of power (exploration) stop while the room is more than this "
        "many K from its set-point.",
        1.5,
        above=0,
        most=20,
    )
    minimum: float | None = setpoint_setting(
        "Frost protection: the room is kept above this temperature, even with a lower set-point or"
        " an open window. By default 10 °C, or the lowest set-point in the file if that is lower.",
        None,
    )
    ceiling: float | None = setpoint_setting(
        "The highest temperature to which the room may be preheated while heat is cheap. By "
        "default the room is not preheated to save money.",
        None,
    )
    precool: float | None = setpoint_setting(
        "The lowest temperature to which the room may be precooled while cooling is cheap. By "
        "default the room is not precooled to save money.",
        None,
    )
    min_move: float | None = setting(
        "The smallest change of the command, in W. Smaller changes wait until they add up, which "
        "spares a valve's motor and battery.",
        None,
        least=0,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        check_band(self.setpoint, self.cooling_setpoint)
        if self.unheated:
            self._check_unheated()
        self._check_storage()
        if self.power is None or self.unheated:
            return
        least, most = self.power
        if not least < most:
            raise SettingError(
                f"power is [{least:g}, {most:g}], but the least must come first and be smaller",
                "power",
            )
        if self.safe_power is not None and not least <= self.safe_power <= most:
            raise SettingError(
                f"safe_power is {self.safe_power:g}, outside power [{least:g}, {most:g}]",
                "safe_power",
            )
        if self.min_move and self.min_move > (
            widest := max(most - max(least, 0), min(most, 0) - least)
        ):
            raise SettingError(
                f"min_move is {self.min_move:g}, but the power can only move by {widest:g}",
                "min_move",
            )

    @property
    def unheated(self) -> bool:
        """Whether it has a sensor and no heater."""
        return self.power is not None and not any(self.power)

    def _check_unheated(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if field.name not in _OF_UNHEATED and value and value != field.default:
                message = f'its power is [0, 0], so it has no heater and no use for "{field.name}"'
                raise SettingError(message, field.name)

    def _check_storage(self) -> None:
        least, most = self.power or (-1.0, 1.0)
        bands = [(span.setpoint, span.cooling_setpoint) for span in self.schedule]
        bands.append((self.setpoint, self.cooling_setpoint))
        highest = max(heating for heating, _ in bands)
        lowest = min(
            max(heating, cooling or self.cooling_setpoint or heating) for heating, cooling in bands
        )
        if self.ceiling is not None:
            if most <= 0:
                raise SettingError(
                    'the room cannot heat, so give "precool" for "ceiling"', "ceiling"
                )
            if self.ceiling < highest:
                raise SettingError(
                    f"ceiling {self.ceiling:g} is under the set-point {highest:g}", "ceiling"
                )
        if self.precool is not None:
            if least >= 0:
                raise SettingError('the room cannot cool, so leave out "precool"', "precool")
            if self.precool > lowest:
                raise SettingError(
                    f"precool {self.precool:g} is over the set-point {lowest:g}", "precool"
                )


@dataclass(frozen=True, kw_only=True)
class Room(Conditions):
    """One room."""

    neighbours: tuple[str, ...] = setting(
        "The rooms that share a wall with this room. Only one of two neighbours needs to name the "
        "other.",
        (),
    )
    position: tuple[float, float] | None = setting(
        "Where the dashboard draws the room: x to the right and y up, in any unit.", None
    )

    @property
    def safe(self) -> float:
        """The safe power in W: safe_power, else the value in the limits nearest 0."""
        if self.safe_power is not None:
            return self.safe_power
        return clip(0.0, *self.power) if self.power else 0.0

    @property
    def full(self) -> float:
        """The size of the largest power."""
        return max(map(abs, self.power or (0.0,)))


@dataclass(frozen=True, kw_only=True)
class Grid(Conditions):
    """Shorthand for a rectangle of equal rooms, named `r1c1`, `r1c2`, ... row by row."""

    rows: int = setting("The number of rows.", least=1)
    columns: int = setting("The number of columns.", least=1)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.rows * self.columns > MAX_ROOMS:
            raise SettingError(f"{self.rows * self.columns:,} rooms; the limit is {MAX_ROOMS:,}")

    def rooms(self) -> dict[str, Room]:
        """Return the rooms, each naming the ones above it and to its left."""
        common = {field.name: getattr(self, field.name) for field in fields(Conditions)}
        return {
            f"r{r}c{c}": Room(
                neighbours=tuple(f"r{a}c{b}" for a, b in ((r - 1, c), (r, c - 1)) if a and b),
                position=(c, -r),
                **common,
            )
            for r in range(1, self.rows + 1)
            for c in range(1, self.columns + 1)
        }


def check_names(names: Iterable[str], key: str) -> None:
    """Raise `SettingError` unless the `names` under the setting `key` can each have topics."""
    topics: dict[str, str] = {}
    for name in names:
        if not (name.strip() and name.isprintable() and len(name) <= _MAX_NAME):
            wanted = f"1 to {_MAX_NAME} printable characters"
            raise SettingError(f"a {key[:-1]}'s name must be {wanted}, not {name!r}", key, name)
        twin = topics.setdefault(topic_name(name), name)
        if twin != name:
            raise SettingError(
                f'{key} "{twin}" and "{name}" would share the topic name "{topic_name(name)}". '
                "Rename one of them.",
                key,
                name,
            )


class Linked(Protocol):
    """A room or an agent."""

    @property
    def neighbours(self) -> tuple[str, ...]:
        """The names of those that it is coupled to."""


def check_graph(members: Mapping[str, Linked], key: str) -> None:
    """Raise `SettingError` unless the rooms or agents under the top-level `key` form a graph."""
    check_names(members, key)
    noun, one = key[:-1], "an agent" if key == "agents" else "a room"
    for name, member in members.items():
        for k, neighbour in enumerate(member.neighbours):
            place = (key, name, "neighbours", k)
            if neighbour == name:
                raise SettingError(f'{noun} "{name}" names itself as a neighbour', *place)
            if neighbour not in members:
                raise SettingError(
                    f'{noun} "{name}" names neighbour "{neighbour}", which is not {one}. '
                    + suggest(neighbour, members),
                    *place,
                )


def adjacency(rooms: Mapping[str, Linked]) -> Sparse:
    """Return the symmetric 0/1 adjacency matrix, in the order of `rooms`."""
    index = {name: i for i, name in enumerate(rooms)}
    return undirected([[index[other] for other in room.neighbours] for room in rooms.values()])
