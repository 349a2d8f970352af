"""Lists the public surface as lines of text, each a fact that a user's program may rely on."""

import argparse
import dataclasses
import functools
import importlib
import inspect
import json
import re
import socket
import typing
from importlib import metadata

import netlqr_ros
from netlqr_ros import analysis
from netlqr_ros.building.file import Building
from netlqr_ros.cli.main import parser

from support import ROOT

RELEASES = FIRST, LATEST = ROOT / "test/data/release_0.1.0", ROOT / "test/data/release_c66ad23"
LIVE_FILES = {
    **dict.fromkeys(["paper", "diverging", "linear", "thermal", "real"], FIRST),
    **dict.fromkeys(["certified", "boiler"], LATEST),
}
"""The files whose nodes are listed, each with the release that has it among its inputs."""
_NOT_OURS = {"/parameter_events", "/rosout", "start_type_description_service"}
_OF_ANY_LENGTH = ("/learning", "/plan")


def released(name):
    """Return the facts that any release has listed under a name."""
    files = [release / f"surface/{name}.txt" for release in RELEASES]
    return {line for f in files if f.exists() for line in f.read_text("utf-8").splitlines()}


def first_commands(file, run):
    """Return the W of the first steps from the state in a run folder, near the set-points."""
    controller = netlqr_ros.Controller.from_file(file)
    controller.load(run)
    controller.set_mode("hold")
    controller.set_away(False)
    for room in (name for name in controller.rooms if name != "store"):
        controller.set_setpoint(room, 20.0)
    settings, steps = controller._setup.settings, []
    for step in range(3):
        y = 20.1 - 0.05 * step
        rooms = settings.rooms.items()
        readings = {n: dict.fromkeys(room.sensors, y) if room.sensors else y for n, room in rooms}
        steps.append(controller.step(1_800_000_000 + step * settings.period, readings, 10.0))
    return [[*watts.values()] for watts in steps]


def python_names():
    """The public names, and the members of all that the manual's functions return."""
    system = netlqr_ros.load_system(FIRST / "inputs/system.npz")
    found = analysis.analyse(system)
    returned = {
        "Result.history[]": netlqr_ros.learn(system, samples=300, iterations=1).history[0],
        "analysis.stability()": found.premises.stability,
        "analysis.premises()": found.premises,
        "analysis.agent_bounds()": found.bounds[0],
        "analysis.agent_bounds().lemma_1": found.bounds[0].lemma_1,
        "analysis.agent_bounds().corollary_4[]": found.bounds[0].corollary_4[0],
        "analysis.Analysis.tradeoffs[]": found.tradeoffs[0],
        "analysis.profile()": analysis.profile(system.A, system.network),
        "analysis.riccati()": analysis.riccati(system),
    }
    for prefix, module in (("", netlqr_ros), ("analysis.", analysis)):
        for name in module.__all__:
            yield from _described(prefix + name, getattr(module, name))
    for name, value in returned.items():
        yield from _described(name, type(value))
        yield from (f"{name}.{key}" for key in vars(value) if not key.startswith("_"))


def _described(name, value):
    yield name
    if not inspect.isclass(value):
        yield from _signature(name, value)
    elif issubclass(value, Exception):
        yield from (f"{name} is a {base.__name__}" for base in value.__mro__[1:-2])
    else:
        if value in (analysis.ClosedLoop, analysis.Decay):
            yield from _signature(name, value)
        fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
        for key in {*vars(value), *(field.name for field in fields)}:
            if not key.startswith("_"):
                yield f"{name}.{key}"
                if inspect.isroutine(member := getattr(value, key, None)) and callable(member):
                    yield from _signature(f"{name}.{key}", member)


def _signature(name, function):
    given = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    required = [p.name for p in given if p.default is p.empty and p.kind != p.VAR_KEYWORD]
    yield f"{name} requires ({', '.join(required)})"
    for place, p in enumerate(given):
        where = f"at {place}" if p.kind == p.POSITIONAL_OR_KEYWORD else "by name"
        default = "" if callable(p.default) else f" = {p.default!r}"
        yield f"{name} takes {p.name}{default}, {where}"


def commands():
    """The executables, and each command's flags."""
    for entry in metadata.distribution("netlqr_ros").entry_points:
        assert callable(entry.load())
        yield f"executable {entry.name}"
    (commands,) = (a for a in parser()._actions if isinstance(a, argparse._SubParsersAction))
    for name, command in {"": parser(), **commands.choices}.items():
        name = f"netlqr {name}".strip()
        actions = [a for a in command._actions if not isinstance(a, type(commands))]
        spelled = {action: (action.option_strings or [action.metavar])[-1] for action in actions}
        yield f"{name} requires ({', '.join(spelled[a] for a in actions if a.required)})"
        for action, flag in spelled.items():
            kind = getattr(action.type, "__name__", "text")
            yield f"{name} {flag}: {kind}, nargs {action.nargs}, default {action.default}"
            yield from (f"{name} {flag} {choice}" for choice in action.choices or ())


def settings(kind=Building, place=""):
    """Every key of a building file, with its default, its limits and its choices."""
    fields = dataclasses.fields(kind)
    required = [field.name for field in fields if field.default is dataclasses.MISSING]
    yield f"{place or 'the file'} requires ({', '.join(required)})"
    for field in fields:
        rule, key = field.metadata["rule"], f"{place}.{field.name}".lstrip(".")
        default = field.default
        yield f"{key} = {default!r}" if isinstance(default, int | float | str | tuple) else key
        yield from (f"{key} may be {choice}" for choice in rule.choices)
        if (limits := (rule.least, rule.above, rule.most)) != (None, None, None):
            yield "{} from {}, above {}, up to {}".format(key, *limits)
        sections = {f"{key}[{name}]": each for name, each in (rule.variants or {}).items()}
        for name, section in (sections or dict.fromkeys([key], _section_in(field.type))).items():
            yield from settings(section, name) if section else ()


def _section_in(kind):
    inner = (_section_in(each) for each in typing.get_args(kind))
    return kind if dataclasses.is_dataclass(kind) else next(filter(None, inner), None)


def live_graph(name, processes, observer, folder, wanted=None):
    """Run one of `LIVE_FILES`, and return its nodes, topics, layouts and parameters.

    It listens until it has seen all that is `wanted`, or else for as long as there may be more.
    """
    from rcl_interfaces.srv import ListParameters
    from sensor_msgs.msg import Temperature

    facts, heard, asked = set(), set(), set()
    file, stop = LIVE_FILES[name] / f"inputs/{name}.yaml", socket.socket()
    real = name in ("real", "boiler")
    if real:
        stop.bind(("127.0.0.1", 0))  # A port of our own on which no broker listens.
        port, text = stop.getsockname()[1], file.read_text("utf-8")
        if name == "real":
            point = f"{{type: mqtt, host: 127.0.0.1, port: {port}, topic: %s}}"
            roles = ("sensor", "window", "applied_power", "actuator")
            points = ", ".join(f"{role}: {point % role}" for role in roles)
            text = text.replace("setpoint: 19", f"setpoint: 19, {points}")
            text += f"outdoor: {point % 'outdoor'}\n"
        file = folder / file.name
        file.write_text(text.replace("port: 18831", f"port: {port}"), "utf-8")
        leaf = "temperature" if name == "real" else "sensors/door/temperature"
        sensor = observer.create_publisher(Temperature, f"rooms/Kuche_2/{leaf}", 1)
        observer.create_timer(0.05, lambda: sensor.publish(Temperature(temperature=20.0)))
    run = processes.netlqr("run", file, "--out", folder / name, "--speed", "1e-3")

    def note(topic, message):
        for status in getattr(message, "status", ()):
            if status.name.count(":") == 1:  # A bridge's statuses hold the number of a port.
                facts.update(f'status "{status.name}" has {item.key}' for item in status.values)
        if topic in ("/building", "/progress"):
            facts.update(f"{topic} has {key}" for key in json.loads(message.data))
        elif hasattr(message, "layout") and not topic.endswith(_OF_ANY_LENGTH):
            shape = ", ".join(f"{each.size} {each.label}" for each in message.layout.dim)
            values = len(message.data) - message.layout.data_offset
            facts.add(f"{topic} carries {values} values after {message.layout.data_offset}")
            facts.update([f"{topic} has {shape}"] if shape else [])

    def look():
        for topic, (kind, *_) in observer.get_topic_names_and_types():
            ends = {
                "publishes": observer.get_publishers_info_by_topic(topic),
                "subscribes to": observer.get_subscriptions_info_by_topic(topic),
            }
            for verb, end in [(key, each) for key in ends for each in ends[key]]:
                node, qos = end.node_name, end.qos_profile
                if node.startswith(("_", "observer")) or topic in _NOT_OURS:
                    continue
                quality = f"{qos.reliability.name}, {qos.durability.name}".lower()
                facts.add(f"{node} {verb} {topic}: {kind}, {quality}")
                if verb == "publishes" and topic not in heard:
                    heard.add(topic)
                    profile = type(qos)(
                        depth=100, reliability=qos.reliability, durability=qos.durability
                    )
                    package, _, kind_name = kind.split("/")
                    message = getattr(importlib.import_module(f"{package}.msg"), kind_name)
                    take = functools.partial(note, topic)
                    observer.create_subscription(message, topic, take, profile)
        for service, _ in observer.get_service_names_and_types():
            node = service.split("/")[1]
            if service.endswith("/list_parameters") and node not in {"observer", *asked}:
                asked.add(node)
                names = observer.call(ListParameters, service, ListParameters.Request())
                ours = set(names.result.names) - _NOT_OURS
                facts.update(f"{node} has the parameter {each}" for each in ours)

    with stop:
        # The plant stands still at first, so that no message is sent before we listen.
        at_rest = {fact for fact in wanted or () if not re.search("^/rooms|/cost:", fact)}
        for final in (False, True):
            for _ in range(300 if wanted else 30):
                look()
                observer.idle(0.1)
                if wanted and (wanted if final else at_rest) <= facts:
                    break
            if not (final or real):
                period = observer.get_remote("/plant", "period")
                observer.set_remote("/plant", "speed", 150.0 * period)
    run.terminate()
    run.wait(60)
    return facts
