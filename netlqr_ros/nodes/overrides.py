"""The parameters that a node is started with. Each is obeyed or refused. It imports no ROS."""

import dataclasses
import os
import uuid
from collections.abc import Mapping
from datetime import tzinfo
from pathlib import Path

import yaml

from netlqr_ros.building.agents.file import Agent, AgentFile
from netlqr_ros.building.agents.setup import AgentSetup
from netlqr_ros.building.file import Building
from netlqr_ros.building.load import Setup
from netlqr_ros.building.lq import LqSetup
from netlqr_ros.building.room import RoomSetup
from netlqr_ros.errors import InputError, suggest
from netlqr_ros.live.mode import MODES, Mode
from netlqr_ros.network.names import topic_name
from netlqr_ros.room.setpoints.away import HOME, UNTIL_SWITCHED, parse_date
from netlqr_ros.room.settings.room import Room
from netlqr_ros.room.settings.spans import SETPOINTS
from netlqr_ros.settings.declare import Rule
from netlqr_ros.settings.text import read_text

MODE = Rule(f"One of {', '.join(MODES)}.", choices=MODES)
SETPOINT = Rule("°C, until the schedule next changes.", least=SETPOINTS[0], most=SETPOINTS[1])
AWAY_RULE = Rule("Whether the building is empty.")
AWAY_UNTIL = Rule("When people are back, as in 2026-01-24 18:00. Setting it switches away on.")
_KINDS = {float: "a number", bool: "true or false", str: "text"}
OF_PROCESS = ("config", "seed", "rooms", "out", "start_from", "speed", "use_sim_time")
"""They hold for all the nodes of a process."""
LAUNCH_ID = "NETLQR_LAUNCH_ID"  # In the environment. A respawned process has the same one.
EVERY_NODE = "/**"
_OF_ROS = ("qos_overrides.", "start_type_description_service")
_OF_FILE = {field.name for kind in (Building, Room) for field in dataclasses.fields(kind)}
_OF_AGENT_FILE = {field.name for kind in (AgentFile, Agent) for field in dataclasses.fields(kind)}
_FOR_ROOMS = 'is for rooms in °C and W, and not for a "paper" or "linear" plant'
_MAX_BYTES = 2**24
_OWN_START = uuid.uuid4().hex[:12]

Values = Mapping[str, object]


def start_key(name: str) -> str:
    """Return the key under which a room notes that it has obeyed a parameter of this start."""
    return f"{os.environ.get(LAUNCH_ID, _OWN_START)}:{name}"


def as_meant(value: object, rule: Rule) -> object:
    """ROS reads values as YAML, in which `21` is an integer and a bare `off` is false."""
    if value is False and "off" in rule.choices:
        return "off"
    return float(value) if type(value) is int else value


def objection(value: object, rule: Rule, kind: type = float) -> str | None:
    """Return what is wrong with a word from the rule's choices if it has any, or else a `kind`."""
    if not (rule.choices or isinstance(value, kind)):
        return f"must be {_KINDS[kind]}, not {value!r}"
    return rule.objection(value)


def away_at_start(given: Values, zone: tzinfo) -> float | None:
    """Return until when the parameters say that the building is empty, or raise `InputError`."""
    away, until = given.get("away"), str(given.get("away_until", ""))
    if away is not None and (problem := objection(away, AWAY_RULE, bool)):
        raise InputError(f'the parameter "away" {problem}')
    if not until:
        return None if away is None else UNTIL_SWITCHED if away else HOME
    if away is False:
        raise InputError('the parameter "away_until" is given, and "away" is false')
    try:
        return parse_date(until, zone)
    except ValueError as error:
        raise InputError(f'the parameter "away_until" {error}') from None


def check(setup: Setup, given: Values, node: str = "") -> list[str]:
    """Raise `InputError` for a value that cannot be obeyed. Return warnings of others' parameters.

    The values are for one `node` alone, or for all that have such a parameter.
    """
    warnings = []
    if not isinstance(setup, AgentSetup):
        away_at_start(given, setup.settings.zone)
    for name, value in given.items():
        if name.startswith(_OF_ROS) or (name in OF_PROCESS and not node):
            continue
        try:
            if not _is_ours(setup, name, value, node):
                choices = [*OF_PROCESS, "mode", "setpoint", "away", "away_until"]
                warnings.append(f'"{name}" is no parameter of netlqr. {suggest(name, choices)}')
        except InputError as error:
            whose = f" of {node}" * bool(node)
            raise InputError(f'the parameter "{name}"{whose} {error}') from None
    return warnings


def read_file(path: Path) -> dict[str, dict[str, object]]:
    """Return the values in a ROS parameter file, by the name or the pattern of their node."""
    try:
        content = yaml.safe_load(read_text(path, _MAX_BYTES))
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        line = f":{mark.line + 1}" if mark else ""
        raise InputError(f"{path}{line}: is not YAML: {getattr(error, 'problem', error)}") from None
    sections: dict[str, dict[str, object]] = {}
    for keys, value in _leaves(content, (), path, set()):
        if "ros__parameters" not in keys[1:-1]:
            raise InputError(
                f'{path}: "{": ".join(keys)}" is not under a node and "ros__parameters", as in '
                '"/**: {ros__parameters: {mode: learn}}". A building file goes in "config".'
            )
        cut = keys.index("ros__parameters")
        node = "/" + "/".join(key.strip("/") for key in keys[:cut])
        sections.setdefault(node, {})[".".join(keys[cut + 1 :])] = value
    return sections


def _leaves(
    value: object, keys: tuple[str, ...], path: Path, seen: set[int]
) -> list[tuple[tuple[str, ...], object]]:
    if not isinstance(value, dict):
        return [(keys, value)]
    if id(value) in seen:
        raise InputError(f"{path}: uses an alias, which ROS does not read")
    seen.add(id(value))
    return [leaf for k, v in value.items() for leaf in _leaves(v, (*keys, str(k)), path, seen)]


def _is_ours(setup: Setup, name: str, value: object, node: str) -> bool:
    settings, noun = setup.settings, setup.noun
    in_room, of_agents = node.startswith(f"{noun}_") or not node, isinstance(setup, AgentSetup)
    fixed = {"kappa": settings.radius, "period": settings.period, "seed": settings.seed}
    fixed |= {key: getattr(settings.learning, key, "natural") for key in ("critic", "actor")}
    modes = [f"{noun}s.{topic_name(room)}.mode" for room in setup.network.names]
    of_file = _OF_AGENT_FILE if of_agents else _OF_FILE
    if of_agents and name in ("away", "away_until", "setpoint"):
        raise InputError("is for rooms. An agent's set-point is in the file, and has a topic.")
    if name in ("away", "away_until"):
        if not isinstance(setup, RoomSetup):
            raise InputError(_FOR_ROOMS)
        if node not in ("", "building"):
            raise InputError('is for the whole building. Give it to the node "building".')
        return True
    if name in ("mode", "setpoint") or name.startswith(f"{noun}s."):
        rule = SETPOINT if name == "setpoint" else MODE
        if isinstance(setup, LqSetup):
            if (name, value) == ("mode", Mode.LEARN):
                return True
            raise InputError(_FOR_ROOMS)
        if name.startswith(f"{noun}s.") and name not in modes:
            raise InputError(f"names no {noun}'s mode. {suggest(name, modes)}")
        here = {"mode": in_room or node == "building", "setpoint": in_room}
        if not here.get(name, node in ("", "building")):
            raise InputError("is not one that this node has")
        if problem := objection(as_meant(value, rule), rule):
            raise InputError(problem)
    elif name in fixed and value != fixed[name]:
        raise InputError(f"is {value!r}, and the building file says {fixed[name]!r}. Set it there.")
    elif name in OF_PROCESS and name != "seed" and (node, name) != ("plant", "speed"):
        raise InputError(
            f'cannot differ between nodes. Give it to all of them, under "{EVERY_NODE}".'
        )
    elif name == noun:
        if node != f"{noun}_{topic_name(str(value))}":
            raise InputError('cannot be set. The parameter "rooms" chooses the rooms.')
    elif name in of_file and name not in fixed:
        raise InputError("can be set only in the building file")
    return name in {*fixed, *of_file, *OF_PROCESS, *modes, noun}
