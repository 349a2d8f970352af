"""How the launch file's arguments stand to parameter files. It imports neither ROS nor launch."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path

from netlqr_ros.building.load import Setup
from netlqr_ros.errors import InputError
from netlqr_ros.nodes import overrides, sections
from netlqr_ros.nodes.deployment import parameter_text
from netlqr_ros.nodes.overrides import EVERY_NODE, Values
from netlqr_ros.nodes.sections import Sections

_LAST_WORD = "/**/**"
"""It reaches every node as "/**" does. No file has it, so it comes last, and ROS lets it win."""


class Default(str):
    """The value of an argument that nobody has given, as against an equal one that somebody has."""


def is_given(value: str) -> bool:
    """Return whether an argument says anything. An including file passes on empty ones."""
    return bool(value) and not isinstance(value, Default)


def read_sections(inherited: Sequence[tuple[str, object] | str], files: Sequence[Path]) -> Sections:
    """Return the values and files that an including file has set for all nodes, and `files`."""
    parts = [
        {EVERY_NODE: dict([each])} if isinstance(each, tuple) else overrides.read_file(Path(each))
        for each in inherited
    ]
    return sections.merge([*parts, {EVERY_NODE: {}}, *map(overrides.read_file, files)])


def settle(
    arguments: Mapping[str, str], found: Sections, namespace: str
) -> tuple[dict[str, str], list[str]]:
    """Return the arguments, with the files' values for those not given, and notes of clashes."""
    settled, notes = dict(arguments), []
    for name, value in sections.values_for(found, namespace).items():
        if name in overrides.OF_PROCESS and not is_given(arguments[name]):
            settled[name] = parameter_text(value)
    for name in filter(lambda name: is_given(arguments[name]), overrides.OF_PROCESS):
        node = "plant" if name == "speed" else sections.HOST_NODE
        value = sections.values_for(found, namespace, node).get(name, arguments[name])
        if not sections.same(value, arguments[name]):
            notes.append(
                f"the argument {name}:={arguments[name]} wins over the parameter {name}: "
                f"{parameter_text(value)}. Leave the argument out to use the parameter."
            )
    return settled, notes


def check(setup: Setup, found: Sections, namespace: str, of_launch: Values) -> list[str]:
    """Refuse what the nodes would refuse. Return a warning for each section that is not obeyed.

    `of_launch` has the values that the launch gives to all of its processes.
    """
    shared = sections.values_for(found, namespace)
    common = shared | dict(of_launch)
    overrides.check(setup, common)
    for node in sections.node_names(setup):
        given = sections.values_for(found, namespace, node)
        # What an argument has overruled for all nodes is not this node's own.
        own = {k: v for k, v in given.items() if (k, v) not in shared.items()}
        sections.check_node(setup, node, own, common)
    return sections.lost(setup, found, namespace)


def write_last_word(path: Path, values: Values) -> Path:
    """Write a parameter file whose values win over any section of the files before it."""
    content = {_LAST_WORD: {"ros__parameters": values}}
    path.write_text(json.dumps(content, ensure_ascii=False), encoding="utf-8")
    return path


def blame_inheritance(error: InputError, arguments: Mapping[str, str]) -> InputError:
    """Return the error of a launch file that another includes, and whose arguments it shares."""
    given = " ".join(f"{name}:={value}" for name, value in arguments.items() if is_given(value))
    if not given:
        return error
    return InputError(
        f"{error}\nbuilding.launch.py was included with {given}. An included launch file inherits "
        "every argument of its parent, so one of these may be the parent's own. If so, include "
        "it in a scope of its own: GroupAction([IncludeLaunchDescription(...)], forwarding=False), "
        'or <group forwarding="false"> in XML.'
    )
