"""The building to compare on: a file's own plant, or one that is assumed for its real rooms."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from pathlib import Path

from netlqr_ros.building.file import Building
from netlqr_ros.building.room import RoomSetup, checked_room_setup
from netlqr_ros.building.simulated import offline_notice
from netlqr_ros.errors import InputError
from netlqr_ros.formatting import first_few
from netlqr_ros.live.mode import Mode
from netlqr_ros.plants.room.base import RoomPlant
from netlqr_ros.plants.room.learned import Learned, LearnedRoom
from netlqr_ros.plants.room.thermal import RoomPhysics, Thermal
from netlqr_ros.plants.room.thermostat import ThermostatPhysics
from netlqr_ros.room.agent import RoomAgent
from netlqr_ros.room.equipment.thermostat import ThermostatSettings
from netlqr_ros.room.planning.model.identification import fit
from netlqr_ros.room.planning.model.physics import LASTING
from netlqr_ros.settings.declare import SettingError
from netlqr_ros.storage.room_snapshot import RoomStates, Snapshot
from netlqr_ros.units import DAY

_SHORTEST_PERIOD = 300.0  # s. At a shorter one, four weeks of tuning would take up to hours.
_VISITS = 2.0  # A day, in each room, so that not all of its load repeats.


@dataclass(frozen=True)
class Subject:
    """A simulated building, and sentences on all that its file did not say."""

    setup: RoomSetup
    assumptions: tuple[str, ...] = ()
    saves: Mapping[str, Snapshot] = field(default_factory=dict)  # What its rooms start from.

    def agents(self) -> list[RoomAgent]:
        """Return the rooms' agents in mode `learn`, whatever mode the file asks for."""
        agents = [self.setup.agent(i, 0.0, Mode.LEARN) for i in range(len(self.setup.names))]
        for agent in agents:
            if saved := self.saves.get(agent.spec.name):
                saved.restore(agent)
        return agents


def subject(settings: Building, days: float | None = None, folder: Path | None = None) -> Subject:
    """Return what to simulate, for so many `days`, and with the rooms that a `folder` learned."""
    given, notes = checked_room_setup(settings), list[str]()
    plant = settings.plant or Thermal(use="home", visits=_VISITS, overrides=_radiators(given))
    assert isinstance(plant, RoomPlant)
    try:
        plant = plant if days is None else replace(plant, days=days)
    except SettingError as error:
        raise InputError(f"--{error}") from None  # It has no line in the file.
    if isinstance(plant, Thermal) and not settings.plant:
        notes += _of_plant(plant, learned=bool(folder))
        if settings.period < _SHORTEST_PERIOD:
            notes.append(f"The period is {Building.period:g} s, in place of {settings.period:g} s.")
            settings = replace(settings, period=Building.period)
    saves: Mapping[str, Snapshot] = {}
    if folder:
        plant, saves = _as_learned(given, plant, folder)
        same = settings.period == given.settings.period
        notes[:0] = _of_learning(given, saves, folder, resumes=same)
        saves = saves if same else {}
    setup = checked_room_setup(replace(settings, plant=plant))
    return Subject(setup, (*notes, *filter(None, _of_file(setup, plant))), saves)


def _radiators(setup: RoomSetup) -> dict[str, RoomPhysics]:
    """Give a radiator to each room that only heats, and only by water."""
    return {
        name: RoomPhysics(emitter="radiator")
        for i, name in enumerate(setup.names)
        if (heaters := setup.devices(i).heaters.values())
        and all((h.source or h.role != "actuator") and (h.power or 0) > 0 for h in heaters)
    }


def _as_learned(
    setup: RoomSetup, plant: RoomPlant, folder: Path
) -> tuple[Learned, dict[str, Snapshot]]:
    if not isinstance(plant, Thermal):
        raise SettingError('--start-from needs a plant of type "thermal", or none', "plant")
    agents = Subject(setup).agents()
    saves = RoomStates(folder, "program").warm_start({a.spec.name: a for a in agents})
    if not (saves := {name: saved for name, saved in saves.items() if saved.physical.age}):
        raise InputError(
            f"{folder}: no room has learned a model there. Rooms learn one in mode "
            '"learn" with the planner on, or from a log, with "netlqr learn --log".'
        )
    models = []
    for agent in agents:
        kalman, model = agent.planner.filter, agent.planner.filter.model
        lasting = fit(model, kalman.hours, 0)[1][LASTING] if model.age else 0.0
        models.append(LearnedRoom(model, agent.spec.adjacent, float(lasting)))
    kept = {each.name: getattr(plant, each.name) for each in fields(plant)}
    kept.update(heater_lag=0.0, airing=None)
    return Learned(**kept, models=tuple(models)), saves


def _of_plant(plant: Thermal, *, learned: bool) -> Iterator[str]:
    yield (
        f'The file has no "plant", so the weather is an invented January at {plant.latitude:g}° '
        f"north, around {plant.winter:g} °C."
    )
    if not learned:
        yield (
            'The rooms are those of a usual home, each sized from its "power", with sun and '
            "people. Their losses and their mass are guesses, so trust ratios more than amounts."
        )
        if names := list(plant.overrides or ()):
            yield f"Radiators heat {first_few(names)}. Any other heater warms the air at once."
        else:
            yield "Each heater warms the air at once. None is a radiator or a slab."


def _of_learning(
    setup: RoomSetup, saves: Mapping[str, Snapshot], folder: Path, *, resumes: bool
) -> Iterator[str]:
    yield (
        f"The rooms behave as the models that they learned in {folder}. This flatters the "
        "planner, which plans with the same kind of model, and meets no sun or visit that it "
        "did not foresee."
    )
    yield f"The controller starts from {'what it learned there' if resumes else 'nothing'}."
    if setup.simulated:
        yield 'Of the file\'s "plant", only the weather, the sensors and the thermostats are used.'
    if usual := [n for n, room in setup.rooms.items() if not (room.unheated or n in saves)]:
        yield f"A usual room stands in for {first_few(usual)}, with no model in the folder."
    if unheated := [name for name, room in setup.rooms.items() if room.unheated]:
        yield f"With no heater, and so no model, these keep one temperature: {first_few(unheated)}."


def _of_file(setup: RoomSetup, plant: RoomPlant) -> Iterator[str]:
    """Yield a sentence, or an empty text, for each part of a real file."""
    settings, devices = setup.settings, [setup.devices(i) for i in range(len(setup.names))]
    yield offline_notice(settings)
    if settings.mode not in (None, Mode.LEARN):
        yield f'The rooms run in mode "learn", in place of "{settings.mode}".'
    heaters = [heater for each in devices for heater in each.heaters.values()]
    if isinstance(plant, Thermal):
        if not plant.thermostats and any(isinstance(h, ThermostatSettings) for h in heaters):
            usual = ThermostatPhysics()
            yield (
                f"Radiator thermostats are {usual.law} over {usual.band:g} K, and read "
                f"{usual.offset:g} K too warm, or more on a hot radiator."
            )
        yield "Windows stay shut." * (not plant.airing and any(each.windows for each in devices))
    yield "A relay gives its mean power." * any(r.relays for r in (settings.rooms or {}).values())
    if setup.draw.stated:
        yield (
            'Energy, peak and bill count what is drawn: heat over the "cop", and a '
            '"running_power" while that runs. Under the other controllers, a source runs while '
            "any of its rooms takes heat, however often that starts it."
        )
    elif setup.sources:
        yield "A source has no losses: energy is the heat that the rooms get."
    if any(source.flow_temperature for source in setup.sources.values()):
        yield (
            "A heat pump's COP improves by 2% for each K under the top of its flow temperature's "
            "range. The other controllers keep it at the top."
        )
    if heaters:
        yield "The other controllers drive each heater directly, with heat that is always there."
    if settings.away:
        start = plant.start_time(settings.zone)
        stays = settings.away.times(settings.zone)
        if not any(a < start + plant.days * DAY and start < b for a, b in stays):
            yield f"Nobody goes away: no stay lies in the run, which begins on {plant.start}."
