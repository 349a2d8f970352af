"""`netlqr check`."""

import math
import time
from collections.abc import Iterator, Mapping
from pathlib import Path

from netlqr_ros.building.draw import running_power
from netlqr_ros.building.load import checked_setup, has_agents, open_building
from netlqr_ros.building.lq import LqSetup
from netlqr_ros.building.room import RoomSetup
from netlqr_ros.building.simulated import offline_notice
from netlqr_ros.buses.probe import probe as read_points
from netlqr_ros.cli import agents
from netlqr_ros.formatting import count, first_few, in_bytes
from netlqr_ros.live.mode import Mode
from netlqr_ros.network.names import topic_name
from netlqr_ros.room.equipment.output import Output
from netlqr_ros.room.equipment.source import SourceSettings
from netlqr_ros.room.setpoints.away import format_date
from netlqr_ros.settings.declare import SettingError
from netlqr_ros.settings.plain import plain
from netlqr_ros.storage.lq_recorder import LqRecorder


def main(file: Path, probe: bool) -> int:
    """Validate a file, and say what would run. With `probe`, also read each point once."""
    if has_agents(file):
        return agents.check(file, probe)
    with open_building(file) as settings:
        setup = checked_setup(settings)
        network = setup.network
        settings.log.check_rooms(network.names)
        if probe and settings.plant and settings.points():
            raise SettingError(
                'a simulation connects to no bus. To probe, leave out "plant"', "plant"
            )
    plant = plain(settings).get("plant", {"type": "none, so the rooms are real"})["type"]
    rows = {
        "plant": f"{plant}; a step every {settings.period:g} s",
        "network": f"{count(network.size, 'room' if settings.all_rooms else 'agent')}, "
        f"{count(network.adjacency.nnz // 2, 'link')}, kappa {settings.radius}",
    }
    rows |= _of_room(setup) if isinstance(setup, RoomSetup) else _of_lq(setup)
    print(f"{file} is valid.")
    for label, text in rows.items():
        print(f"  {label:<10}{text}")
    for name in network.names:
        if topic_name(name) != name:
            print(f'  "{name}" has its topics under rooms/{topic_name(name)}')
    if not probe:
        return 0
    table, ok = read_points(settings.wires())
    print(f"\n{table}")
    return 0 if ok else 1


def _of_lq(setup: LqSetup) -> dict[str, str]:
    network, learning, needs = setup.network, setup.settings.learning, setup.resources
    steps = f"{learning.steps:,}"
    if learning.exploring_steps:
        sizes = dict.fromkeys(f"{f(setup.exploration):g}" for f in (min, max))
        steps += (
            f"; {learning.samples:,} samples at exploration {' to '.join(sizes)}, "
            f"for at most {needs.unknowns:,} features"
        )
    rounds = f" in each of {learning.rounds} rounds" if learning.rounds > 1 else ""
    return {
        "size": f"{network.n:,} states, {network.m:,} inputs",
        "locality": f"an agent hears at most {needs.reach - 1} hops far",
        "learning": f"{learning.critic} + {learning.actor}, "
        f"{count(learning.updates, 'iteration')}{rounds}",
        "guard": "each new gain is checked first" if learning.guarded else "off",
        "steps": steps,
        "start": LqRecorder(setup).latest.in_words,
        "memory": f"about {in_bytes(needs.memory)} for the agents",
    }


def _of_room(setup: RoomSetup) -> dict[str, str]:
    settings = setup.settings
    mode = settings.initial_mode
    zone = settings.timezone or ("UTC" if setup.simulated else "the time zone of this host")
    scheduled = sum(bool(room.schedule) for room in setup.rooms.values())
    rows = {
        "control": f"the room controller, with the critic model, at effort {settings.effort:g}",
        "mode": mode + (": it computes, and commands NOTHING" if mode == Mode.SHADOW else ""),
        "schedules": f"in {count(scheduled, 'room')}; times are in {zone}",
    }
    rows |= _of_planner(setup) | _of_equipment(setup)
    if not setup.simulated:
        rows["points"] = f"{len(settings.wires())} on field buses; the rest are topics"
    elif notice := offline_notice(settings):
        rows["points"] = notice
    return rows


def _of_equipment(setup: RoomSetup) -> dict[str, str]:
    settings, rows = setup.settings, {}
    if unheated := [name for name, room in setup.rooms.items() if room.unheated]:
        rows["unheated"] = f"{first_few(unheated)}: measured, and kept at no set-point"
    sources = [
        f"{name} serves {first_few(list(settings.served[name]))}, from {source.threshold:.0f} W"
        + (f", at {_range(source.output)}" if source.output else "")
        + "".join(f", {text}" for text in _of_draw(source))
        for name, source in setup.sources.items()
    ]
    if sources:
        rows["sources"] = "; ".join(sources)
    if away := settings.away:
        since = -math.inf if setup.simulated else time.time()
        coming = sorted(span for span in away.times(settings.zone) if span[1] > since)
        dates = [" to ".join(format_date(t, settings.zone) for t in span) for span in coming]
        when = f"from {first_few(dates, 3)}" if dates else "with no span ahead"
        rows["away"] = f"{away.setpoint:g} °C, {when}"
    if shown := settings.home_assistant:
        rows["shown"] = f"in Home Assistant, which can command the rooms, on {shown.connection}"
    return rows


def _range(output: Output) -> str:
    ends = " to ".join(dict.fromkeys(f"{end:g}" for end in output.range))
    stop = "its switch" if output.stop is None else f"{output.stop:g} {output.unit}"
    return f"{ends} {output.unit}, and is stopped by {stop}"


def _of_planner(setup: RoomSetup) -> dict[str, str]:
    settings, rooms = setup.settings, setup.rooms.values()
    rows = {"planner": "each room plans its day" if settings.plans else "off"}
    storing = sum(room.ceiling is not None or room.precool is not None for room in rooms)
    if settings.tariff or settings.prices or storing:
        given = ["from MQTT"] * bool(settings.prices) + ["by the tariff"] * bool(settings.tariff)
        source = ", else ".join(given) or "none until a topic or a program gives them"
        rows["prices"] = f"{source}; {storing} of the rooms may store heat or cold"
    if settings.power_limit:
        running = running_power(settings.sources)
        full = running + sum(room.full for room in settings.draws.values())
        rows["limit"] = f"{settings.power_limit:g} W, of the {full:g} W that the rooms could draw"
        if any(source.cop for source in setup.sources.values()):
            rows["limit"] += " at the worst COP"
        if running and full > settings.power_limit:
            rows["limit"] += f"; {running:g} W of it are set aside for the sources to run"
    return rows


def _of_draw(source: SourceSettings) -> Iterator[str]:
    if source.running_power:
        yield f"draws {source.running_power:g} W whenever it runs"
    if isinstance(source.cop, Mapping):
        rows = sorted(source.cop.items())
        ends = dict.fromkeys(f"{cop:g} at {celsius:g} °C" for celsius, cop in (rows[0], rows[-1]))
        worst = f"{min(source.cop.values()):g} with no outdoor reading"
        yield f"has a COP of {' to '.join(ends)} ({worst})"
    elif source.cop:
        yield f"has a COP of {source.cop:g}"
    if source.max_starts:
        yield f"starts at most {source.max_starts} times a day"
