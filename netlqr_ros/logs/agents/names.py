"""Finds each agent's readings and inputs by name. A topic is named as PlotJuggler exports it."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from netlqr_ros.errors import InputError
from netlqr_ros.logs.agents.signals import Signal
from netlqr_ros.logs.table import shown
from netlqr_ros.network.names import topic_name


class LoggedAgent(NamedTuple):
    """What a recording must hold of one agent."""

    name: str  # Its topics are agents/<topic_name(name)>/...
    joints: tuple[str, ...]  # If there are none, it reads agents/NAME/measurement.
    velocity: bool  # Whether each joint's velocity follows its position in the outputs.
    outputs: int
    inputs: int


class Source(NamedTuple):
    """One place where all of an agent's readings, or all of its inputs, may be."""

    names: list[list[str]]  # For each value, its spellings.
    beyond: str = ""  # The name of a value that a topic's array has only if it is too long.
    looks_back: bool = False


class Wanted:
    """The sources of every agent's readings and inputs, the best first."""

    def __init__(
        self, agents: Sequence[LoggedAgent], commands: tuple[str, Sequence[str]] | None
    ) -> None:
        self.sources: dict[tuple[str, str], list[Source]] = {}
        topic, order = commands or ("", ())
        sizes = {agent.name: agent.inputs for agent in agents}
        shared = [name for name in order for _ in range(sizes[name])]
        y = u = 0
        for agent in agents:
            parts = ("position", "velocity")[: 1 + agent.velocity]
            readings = [_joints(agent.joints, parts)] if agent.joints else []
            readings += [_own(agent.name, agent.outputs, "y", "measurement")]
            readings += [Source([[f"y{y + i}", f"y[{y + i}]"] for i in range(agent.outputs)])]
            inputs = [_own(agent.name, agent.inputs, "applied")._replace(looks_back=True)]
            inputs += [_own(agent.name, agent.inputs, "u", "command")]
            if agent.name in shared:
                names = [[f"{topic}/data[{i}]"] for i, of in enumerate(shared) if of == agent.name]
                inputs += [Source(names, f"{topic}/data[{len(shared)}]")]
            inputs += [Source([[f"u{u + i}", f"u[{u + i}]"] for i in range(agent.inputs)])]
            if len(agent.joints) == agent.inputs:
                inputs += [_joints(agent.joints, ("effort",))._replace(looks_back=True)]
            self.sources |= {(agent.name, "reading"): readings, (agent.name, "input"): inputs}
            y, u = y + agent.outputs, u + agent.inputs
        every = [source for sources in self.sources.values() for source in sources]
        self._keys = {_key(n) for s in every for names in [*s.names, [s.beyond]] for n in names}

    def __contains__(self, name: str) -> bool:
        return any(key in self._keys for key in _keys(name) if key)

    def find(
        self, path: Path, signals: Iterable[Signal], there: Sequence[str]
    ) -> dict[tuple[str, str], list[Signal]]:
        """Return the signals for each key of `sources`. `there` is every name in the file."""
        index: dict[str, list[Signal]] = {}
        for signal in signals:
            for key in _keys(signal.name):
                index.setdefault(key, []).append(signal)

        def match(names: list[str]) -> list[Signal]:
            return next((index[key] for key in map(_key, names) if key in index), [])

        found = {}
        for (agent, role), sources in self.sources.items():
            source = next((s for s in sources if all(map(match, s.names))), None)
            if source is None:
                most = max(sources, key=lambda s: sum(bool(match(names)) for names in s.names))
                i = [bool(match(names)) for names in most.names].index(False)
                raise _missing(path, f'{role} {i} of agent "{agent}"', sources, i, there)
            if (extra := match([source.beyond])) and source.names:
                raise InputError(
                    f'{path}: "{shown(extra[0].name)}" is a value too many for the {role}s of '
                    f'agent "{agent}". Check the sizes of the agents against the recording.'
                )
            for first, *others in map(match, source.names):
                if others:
                    raise InputError(
                        f'{path}: both "{shown(first.name)}" and "{shown(others[0].name)}" fit one '
                        f'{role} of agent "{agent}". Keep one of them in a copy of the recording.'
                    )
            chosen = [match(names)[0] for names in source.names]
            found[agent, role] = [
                each._replace(looks_back=source.looks_back and not each.stepwise) for each in chosen
            ]
        return found


def _own(agent: str, size: int, *words: str) -> Source:
    """Return an agent's topic, which is the last of `words`, and the columns named after it."""
    topic = f"agents/{topic_name(agent)}/{words[-1]}/data"
    stems = [f"{name}.{word}" for name in (agent, topic_name(agent)) for word in words]
    ends = [(f"{i}", f"[{i}]", "")[: 2 + (size == 1)] for i in range(size)]
    names = [[f"{topic}[{i}]", *(s + e for s in stems for e in ends[i])] for i in range(size)]
    return Source(names, f"{topic}[{size}]")


def _joints(joints: Sequence[str], parts: Sequence[str]) -> Source:
    pairs = [(joint, part) for joint in joints for part in parts]
    return Source([[f"joint_states/{j}/{p}", f"{j}.{p}", f"{j}.{p[:3]}"] for j, p in pairs])


def _key(name: str) -> str:
    """Return a name without its case, its punctuation and a unit such as `[m/s]`."""
    name = re.sub(r"[(\[][^\d()\[\]][^()\[\]]*[)\]]\s*$", "", unicodedata.normalize("NFKC", name))
    return "/".join(re.findall(r"[^\W_]+", name.casefold()))


def _keys(name: str) -> set[str]:
    """Return a name's key, and for a topic also those without some or all of its namespace."""
    parts = name[:500].split("/") if name.startswith("/") else [name]
    return {_key("/".join(parts[i:])) for i in range(max(len(parts) - 1, 1))} - {""}


def _missing(
    path: Path, what: str, sources: list[Source], i: int, there: Sequence[str]
) -> InputError:
    names = [name for source in sources for name in source.names[i][:2]]
    keys = {key: name for name in there for key in sorted(_keys(name))}
    near = [(k, _key(n)) for n in names for k in difflib.get_close_matches(_key(n), keys, 1, 0)]
    best = max(near, key=lambda pair: difflib.SequenceMatcher(None, *pair).ratio(), default=None)
    hint = f'The nearest there is "{shown(keys[best[0]])}".' if best else "It has no names at all."
    if best and best[0] == best[1]:
        hint = f'"{shown(keys[best[0]])}" is there, but holds no numbers.'
    return InputError(f"{path}: has nothing for {what}. These would do: {', '.join(names)}. {hint}")
