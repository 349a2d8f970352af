"""The settings of the `energyplus` plant, and the rooms and the simulation that they give."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from datetime import date, timedelta, tzinfo
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from netlqr_ros.errors import suggest
from netlqr_ros.network.matrices import Array
from netlqr_ros.plants.room.base import RoomPlant, RoomSimulation, power_limits
from netlqr_ros.plants.room.energyplus.engine import Engine
from netlqr_ros.plants.room.energyplus.files import engine_folder, find_bundled
from netlqr_ros.plants.room.energyplus.idf import Model
from netlqr_ros.plants.room.energyplus.rewrite import model_text
from netlqr_ros.plants.room.energyplus.weather import weather_text
from netlqr_ros.plants.room.energyplus.zones import Zone, conditioned_zones
from netlqr_ros.room.settings.room import Conditions, Room, check_graph
from netlqr_ros.settings.declare import SettingError, setting
from netlqr_ros.units import DAY

_TIME_STEPS = (15, 12, 10, 6, 5, 4, 3, 2, 1)
"""The minutes that EnergyPlus can take at once, and with which its heat balance is accurate."""


@dataclass(frozen=True, kw_only=True)
class EnergyPlus(RoomPlant):
    """A model in EnergyPlus, with its HVAC replaced by the power that each room commands."""

    needs_rooms: ClassVar[bool] = False

    idf: Path | None = setting("The model, as an IDF file.", None)
    model: str | None = setting(
        "In place of `idf`: a model that comes with EnergyPlus, by a part of its name.", None
    )
    weather: Path | None = setting("The weather, as an EPW file.", None)
    climate: str | None = setting(
        "In place of `weather`: a file that comes with EnergyPlus, by a part of its name.", None
    )
    zones: Conditions | None = setting(
        "The settings of every zone. An entry in the file's `rooms` changes them for one.", None
    )
    cooling: bool = setting("Whether a zone that is given no `power` can cool.", True)

    def __post_init__(self) -> None:
        super().__post_init__()
        for own, named, example in (
            ("idf", "model", "SmallOffice"),
            ("weather", "climate", "Miami"),
        ):
            if getattr(self, own) and getattr(self, named):
                raise SettingError(f'give "{own}" or "{named}", not both', named)
            if not (getattr(self, own) or getattr(self, named)):
                raise SettingError(
                    f'give "{own}" for a file of yours, or name one that comes with EnergyPlus, '
                    f'as in "{named}: {example}"'
                )

    def rooms(self, given: Mapping[str, Room], period: float) -> Mapping[str, Room]:
        """Return a room for each conditioned zone, named as the model or the file spells it."""
        _time_step(period)
        engine_folder()
        names = {zone.name.lower(): zone.name for zone in self._zones}
        spelled: dict[str, str] = {}
        for name in given:
            if name.lower() not in names:
                hint = suggest(name, names.values())
                message = f'{self._model.path.name} has no conditioned zone "{name}". {hint}'
                raise SettingError(message, "rooms", name)
            if spelled.setdefault(name.lower(), name) != name:
                message = f'rooms "{spelled[name.lower()]}" and "{name}" are the same zone'
                raise SettingError(message, "rooms", name)
        names |= spelled
        rooms = {}
        for zone in self._zones:
            name = names[zone.name.lower()]
            neighbours = tuple(names[other.lower()] for other in zone.neighbours)
            try:
                rooms[name] = self._room(zone, neighbours, given.get(name, Room()))
            except SettingError as error:
                keys = ("rooms", name) if name in given else ("plant", "zones")
                raise SettingError(f'zone "{name}": {error}', *keys, *error.keys) from None
        check_graph(rooms, "rooms")
        self._weather(period)
        return rooms

    def simulate(
        self, rooms: Mapping[str, Room], period: float, zone: tzinfo, seed: int
    ) -> RoomSimulation:
        """Start a run, after EnergyPlus has warmed up with the rooms at their `setpoint`."""
        by_name = {each.name.lower(): each for each in self._zones}
        zones = [by_name[name.lower()] for name in rooms]
        seconds, sizes = _time_step(period), np.array([each.size for each in zones])
        idf = model_text(
            self._model,
            zones,
            days=self._days(period),
            zone=zone,
            steps_an_hour=3600 // seconds,
            occupancy=self.weekly_occupancy,
        )
        holds = np.column_stack([[r.setpoint for r in rooms.values()], *power_limits(rooms), sizes])
        names = [each.name for each in zones]
        engine = Engine(self._model.path, idf, self._weather(period), names, holds, seconds)
        substeps = round(period / seconds)
        return _Simulation(engine, self, rooms, period, zone, seed, substeps=substeps, sizes=sizes)

    @cached_property
    def _model(self) -> Model:
        return Model(self.idf or find_bundled("model", self.model or ""))

    @cached_property
    def _zones(self) -> list[Zone]:
        return conditioned_zones(self._model)

    def _days(self, period: float) -> list[date]:
        count = math.ceil(self.steps(period) * period / DAY)
        return [self.first_day + timedelta(days) for days in range(count)]

    def _weather(self, period: float) -> str:
        path = self.weather or find_bundled("climate", self.climate or "")
        return weather_text(path, self._days(period))

    def _room(self, zone: Zone, neighbours: tuple[str, ...], own: Room) -> Room:
        common, mine = _stated(self.zones or Conditions()), _stated(own)
        if own.unheated:
            common = {}
        if "setpoint" in mine:  # Else a room could not be rid of the others' timetable.
            common = {k: v for k, v in common.items() if k not in ("schedule", "cooling_setpoint")}
        derived: dict[str, Any] = {
            "position": zone.position,
            "power": (-zone.size if self.cooling else 0.0, zone.size),
        }
        mine["neighbours"] = tuple(dict.fromkeys(neighbours + own.neighbours))
        return Room(**derived | common | mine)


def _stated(settings: Conditions) -> dict[str, Any]:
    """Return the settings that were given. A stated 21 equals the default, but is not it."""
    values = {field: getattr(settings, field.name) for field in fields(settings)}
    return {field.name: value for field, value in values.items() if value is not field.default}


def _time_step(period: float) -> int:
    """Return EnergyPlus's time step in seconds: the longest that divides the period."""
    for minutes in _TIME_STEPS:
        if period % (60 * minutes) == 0:
            return 60 * minutes
    raise SettingError(
        f"EnergyPlus steps in whole minutes, so period cannot be {period:g}. "
        f"Try {60 * max(round(period / 60), 1)}.",
        "period",
    )


class _Simulation(RoomSimulation):
    def __init__(self, engine: Engine, *arguments: Any, substeps: int, sizes: Array) -> None:
        super().__init__(*arguments, substeps=substeps, sizes=sizes)
        self._engine = engine
        self._copy()
        self._sense()

    def close(self) -> None:
        """End EnergyPlus and remove its files."""
        self._engine.close()

    def _advance(self, start: float, heaters: Array, visits: Array | float) -> None:
        self._engine.step(heaters + visits)
        self._copy()

    def _copy(self) -> None:
        self.temperatures, self.outdoor = self._engine.values[:-1], float(self._engine.values[-1])
