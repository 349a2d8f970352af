"""Which nodes the sections of ROS parameter files reach. It imports no ROS."""

import difflib
import itertools
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from netlqr_ros.building.agents.setup import AgentSetup
from netlqr_ros.building.load import Setup
from netlqr_ros.building.room import RoomSetup
from netlqr_ros.formatting import first_few
from netlqr_ros.live.mode import MODES
from netlqr_ros.network.names import topic_name
from netlqr_ros.nodes import overrides
from netlqr_ros.nodes.deployment import parameter_text
from netlqr_ros.nodes.overrides import EVERY_NODE, MODE, Values

Sections = Mapping[str, Values]
"""Values by the name or pattern of their nodes. Where two reach one node, the later wins."""

HOST_NODE = "_netlqr_host"  # With its process's id. What reaches it holds for the whole process.
_ALIKE = 0.75  # Of difflib's ratio: "plnat" is a slip for "plant", and "planner" is another node.
_SWITCHES = {"true": True, "on": True, "false": False, "off": False}
_OUR_PARAMETER = re.compile(r"setpoint|away|away_until|(rooms|agents)\.\w+\.mode")


def node_names(setup: Setup) -> list[str]:
    """Return the names of all the nodes that a run of this file can have, on any host."""
    rooms = [topic_name(name) for name in setup.network.names]
    names = [
        *(f"{setup.noun}_{room}" for room in rooms),
        "monitor",
        *["plant"] * bool(setup.settings.plant),
    ]
    if isinstance(setup, AgentSetup):
        names += ["building", *["commands"] * bool(setup.settings.commands)]
    if isinstance(setup, RoomSetup):
        names += ["building", *(f"source_{topic_name(name)}" for name in setup.settings.served)]
        if setup.settings.wires():
            names += ["home_assistant", *(f"bridge_{room}" for room in rooms)]
    return names


def merge(parts: Iterable[Sections]) -> Sections:
    """Join files as ROS does: a section keeps the place of its first mention."""
    merged: dict[str, dict[str, object]] = {}
    for pattern, values in itertools.chain.from_iterable(part.items() for part in parts):
        merged.setdefault(pattern, {}).update(values)
    return merged


def from_command_line(words: Sequence[str]) -> Sections:
    """Return the sections of a process's `--params-file` and `-p` arguments."""

    def parts() -> Iterator[Sections]:
        for flag, word in itertools.pairwise(words):
            if flag == "--params-file":
                yield overrides.read_file(Path(word))
            elif flag in ("-p", "--param"):
                target, _, text = word.partition(":=")
                node, _, name = target.rpartition(":")
                yield {f"/{node}" if node else EVERY_NODE: {name: text}}

    return merge(parts())


def values_for(sections: Sections, namespace: str, node: str = HOST_NODE) -> dict[str, object]:
    """Return what a node is started with. By default, what holds for each whole process."""
    name = _full_name(namespace, node)
    reaching = (values for pattern, values in sections.items() if _reaches(pattern, name))
    return {key: value for values in reaching for key, value in values.items()}


def check_node(setup: Setup, node: str, given: Values, of_process: Values) -> list[str]:
    """Do `overrides.check` for those of a node's values that differ from its process's."""

    def is_shared(name: str, value: object) -> bool:
        if name == "out" and name in of_process:
            return os.path.abspath(str(value)) == os.path.abspath(str(of_process[name]))
        return name in of_process and value == of_process[name]

    return overrides.check(setup, {k: v for k, v in given.items() if not is_shared(k, v)}, node)


def lost(setup: Setup, sections: Sections, namespace: str) -> list[str]:
    """Return a warning for each section that seems meant for this run, and is not obeyed.

    A file may be shared with other packages, whose sections bring none.
    """
    nodes = {name: _full_name(namespace, name) for name in node_names(setup)}
    host, warnings = _full_name(namespace, HOST_NODE), []
    for pattern, values in sections.items():
        if _reaches(pattern, host):
            continue
        if any(_reaches(pattern, node) for node in nodes.values()):
            warnings += _overruled(pattern, sections, host)
        elif advice := _advice(pattern, values, nodes):
            warnings.append(
                f'the parameters under "{pattern}" are ignored: this run has no such node. {advice}'
            )
    return warnings


def _advice(pattern: str, values: Values, nodes: Mapping[str, str]) -> str | None:
    """Return what to write in place of a pattern that reaches no node; None if it is not ours."""
    last = pattern.rpartition("/")[2].lower()
    # "kitchen" is how people call room_kitchen, so the first node of each short name has it.
    called = {name.split("_", 1)[-1].lower(): full for name, full in reversed([*nodes.items()])}
    called |= {name.lower(): full for name, full in nodes.items()}
    if close := difflib.get_close_matches(last, called, n=1, cutoff=_ALIKE):
        return f'Did you mean "{called[close[0]]}"?'
    kinds = ("netlqr", *(name.partition("_")[0] + "_" for name in nodes if "_" in name))
    has_mode = overrides.as_meant(values.get("mode"), MODE) in MODES
    if last.startswith(kinds) or has_mode or any(map(_OUR_PARAMETER.fullmatch, values)):
        return f'Use "{EVERY_NODE}" for all nodes, or one of {first_few([*nodes.values()])}.'
    return None


def _overruled(pattern: str, sections: Sections, host: str) -> list[str]:
    """Warn of a node's own values that a later section for all nodes replaces."""
    patterns, own = list(sections), sections[pattern]
    return [
        f'"{name}" under "{pattern}" is ignored: "{later}" sets it too, and ROS lets the later '
        f'section win. Put "{later}" first.'
        for later in patterns[patterns.index(pattern) + 1 :]
        if _reaches(later, host)
        for name, value in sections[later].items()
        if name in own and not same(own[name], value)
    ]


def same(one: object, other: object) -> bool:
    """Return whether two values mean the same, though one may be the text of a command line."""

    def meant(value: object) -> object:
        text = parameter_text(value)
        try:
            return float(text)
        except ValueError:
            return _SWITCHES.get(text.lower(), text)

    return meant(one) == meant(other)


def _full_name(namespace: str, node: str) -> str:
    return "/".join(["", *namespace.strip("/").split(), node])


def _reaches(pattern: str, node: str) -> bool:
    """Match as rclpy does: `*` is one part of a name, and `**` any number of parts."""
    if "*" not in pattern:
        return pattern == node
    regex = re.escape(pattern).replace(r"/\*\*", r"(/\w+)*").replace(r"/\*", r"(/\w+)")
    return bool(re.fullmatch(regex, node))
