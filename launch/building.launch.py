"""Starts a file's rooms or agents, its monitor, and its simulated plant or its bridge."""

import os
import sys
import uuid
from collections.abc import Callable, Sequence
from pathlib import Path

from ament_index_python.packages import get_packages_with_prefixes
from launch import Action, LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.events.process import ProcessExited
from launch.logging import get_logger, launch_config
from launch_ros.actions import Node
from launch_ros.utilities import prefix_namespace

from netlqr_ros.building.load import load
from netlqr_ros.building.room import RoomSetup
from netlqr_ros.errors import InputError, NetlqrError
from netlqr_ros.gui import require_display
from netlqr_ros.interrupts import LAUNCHER
from netlqr_ros.network.names import topic_name
from netlqr_ros.nodes import launch_arguments, overrides
from netlqr_ros.nodes.claims import claim
from netlqr_ros.nodes.deployment import (
    DEFAULT_OUT,
    NO_BRIDGE,
    Roles,
    parse_number,
    parse_switch,
    select_rooms,
    spread,
)
from netlqr_ros.nodes.discovery import discovery_environment, discovery_range, is_local
from netlqr_ros.nodes.launch_arguments import Default, is_given
from netlqr_ros.nodes.scout import look_ahead
from netlqr_ros.nodes.security import security_environment
from netlqr_ros.shipped import building_file, shipped

ARGUMENTS = {
    "config": ("", "The building file, or the name of a shipped one. By default, the demo."),
    "processes": ("1", "How many processes this host's rooms are spread over; at most one a room."),
    "rooms": ("", "The rooms or agents on this host, separated by commas. By default, all."),
    "namespace": ("", "The namespace of the nodes and their topics."),
    "seed": ("", "In place of the file's seed. It must be the same on every host."),
    "speed": ("0", "Simulated seconds in a second. 0 is as fast as the rooms answer."),
    "out": (str(DEFAULT_OUT), "The folder for the results, and for what real rooms learn."),
    "start_from": ("", "A run folder that rooms that have learned nothing start from."),
    "discovery": ("", "Where DDS looks for other nodes: localhost, subnet or system_default."),
    "log_level": ("info", "The level of the nodes' logs: debug, info, warn, error or fatal."),
    "params_file": ("", "A ROS parameter file for the nodes. An argument wins over it."),
    "use_sim_time": ("false", "Whether the rooms follow the /clock of a simulator or a bag."),
    "use_respawn": ("", "Whether a process that ends is started again. By default, if it is real."),
    "plant": ("auto", "Whether this host runs the plant; auto: if it has the first room."),
    "monitor": ("auto", "Whether this host runs the monitor; auto: if it has the first room."),
    "gui": ("false", "Whether to open the dashboard in rqt."),
}
ROLES = ("plant", "monitor")
CHOICES = {role: ["auto", "true", "false"] for role in ROLES}
CHOICES["gui"] = ["true", "false", "True", "False"]


def generate_launch_description() -> LaunchDescription:
    """Declare the arguments. The nodes depend on the file, so they are made once it is known."""
    arguments = [
        DeclareLaunchArgument(
            name, default_value=default, description=description, choices=CHOICES.get(name)
        )
        for name, (default, description) in ARGUMENTS.items()
    ]
    return LaunchDescription([_step(_set_defaults), *arguments, _step(_nodes)])


def _step(function: Callable[[LaunchContext], list[Action]]) -> OpaqueFunction:
    """Return an action whose errors name the arguments, if another launch file includes this."""

    def run(context: LaunchContext) -> list[Action]:
        try:
            return function(context)
        except InputError as error:
            if Path(__file__).name in (Path(word).name for word in sys.argv):
                raise
            raise launch_arguments.blame_inheritance(error, _arguments(context)) from None

    return OpaqueFunction(function=run)


def _arguments(context: LaunchContext) -> dict[str, str]:
    return {name: context.launch_configurations[name] for name in ARGUMENTS}


def _set_defaults(context: LaunchContext) -> list[Action]:
    """Come before the declarations, whose defaults could not be told from given values."""
    for name, (default, _) in ARGUMENTS.items():
        context.launch_configurations.setdefault(name, Default(default))
    for name, choices in CHOICES.items():
        if (value := context.launch_configurations[name]) not in choices:
            raise InputError(f'{name} must be one of {", ".join(choices)}, not "{value}"')
    return []


def _nodes(context: LaunchContext) -> list[Action]:
    arguments, inherited = _arguments(context), context.launch_configurations
    # An including file can have pushed a namespace, and set parameters for all nodes.
    namespace = prefix_namespace(inherited.get("ros_namespace"), arguments["namespace"] or None)
    namespace, file = namespace or "", arguments["params_file"]
    files = [Path(file).expanduser().absolute()] if file else []
    sections = launch_arguments.read_sections(inherited.get("global_params", ()), files)
    given, notes = launch_arguments.settle(arguments, sections, namespace)
    sim_time = bool(parse_switch("use_sim_time", given["use_sim_time"]))
    config = building_file(Path(given["config"] or shipped("demo.yaml")).expanduser()).absolute()
    setup = load(config, parse_number("seed", given["seed"], int), sim_time=sim_time)
    names, real = setup.network.names, setup.settings.plant is None
    respawn = parse_switch("use_respawn", given["use_respawn"])
    if respawn and not real:
        raise InputError("use_respawn is for real rooms: a simulation cannot go on from the middle")
    rooms = select_rooms(names, given["rooms"])
    groups = spread(rooms, parse_number("processes", given["processes"] or "1", int) or 0)
    speed = parse_number("speed", given["speed"], float) or 0.0
    scope = discovery_range(given["discovery"], shared=len(rooms) < len(names))
    gui = given["gui"].lower() == "true"
    security = security_environment()
    environment = discovery_environment(len(groups) + 2 + gui, scope, real=real) | security
    launched = environment | {
        LAUNCHER: str(os.getpid()),
        overrides.LAUNCH_ID: uuid.uuid4().hex[:12],
    }
    others = [
        role
        for role in ROLES[real:]
        if given[role] == "true" or (given[role] == "auto" and rooms[0] == 0)
    ]
    wired = isinstance(setup, RoomSetup) and bool(setup.settings.wires({names[i] for i in rooms}))
    roles = Roles(
        rooms=rooms,
        bridged=rooms if setup.needs_bridge(rooms) else (),
        plant="plant" in others,
        monitor="monitor" in others,
        out=Path(given["out"] or DEFAULT_OUT).expanduser(),
        start_from=Path(given["start_from"]).expanduser() if given["start_from"] else None,
        speed=speed,
    )
    common = {"config": str(config), "seed": str(setup.settings.seed), "use_sim_time": sim_time}
    common |= {k: given[k] for k in ("out", "start_from", "speed") if is_given(arguments[k])}

    def on_exit(event: ProcessExited, context: LaunchContext) -> None:
        # A simulation cannot go on without one of its processes. A real building starts the
        # process again, unless it is the input that is at fault.
        fatal = event.returncode == InputError.exit_code if real else event.returncode
        if fatal and not context.is_shutdown:
            raise NetlqrError(f"{event.process_name} failed with status {event.returncode}")
        ended.add(event.action)
        if not real and ended.issuperset(nodes):
            claimed.close()  # The dashboard may stay open for long.

    def node(role: str, chosen: Sequence[int] = ()) -> Node:
        listed = ",".join(topic_name(names[i]) for i in chosen)
        last_word = launch_arguments.write_last_word(
            Path(launch_config.log_dir, f"netlqr_{role}_{uuid.uuid4().hex[:12]}.yaml"),
            common | ({"rooms": listed} if listed else {}),
        )
        return Node(
            package="netlqr_ros",
            executable=f"netlqr_{role}",
            namespace=given["namespace"] or None,
            # ROS reads sections in the order of their first mention, and the last value wins. The
            # dictionary puts "/**" first, so that a node's own section wins over it.
            parameters=[{"use_sim_time": sim_time}, *files, last_word],
            ros_arguments=["--log-level", given["log_level"]],
            additional_env=launched,
            output="screen",
            on_exit=on_exit,
            respawn=real and not sim_time if respawn is None else respawn,
            respawn_delay=1.0,
            sigterm_timeout="15",  # Time for the safe commands to reach slow devices.
        )

    nodes = [node("rooms", group) for group in groups]
    # The bridge has a process of its own, so that it outlives a room and makes it safe.
    if roles.bridged:
        nodes.append(node("bridge", rooms))
    nodes += map(node, others)
    window = [_rqt(given["namespace"], launched)] if gui else []

    # No process starts unless all of them may.
    notes += launch_arguments.check(setup, sections, namespace, {"out": str(roles.out)} | common)
    ended: set[Action] = set()
    with claim(setup, roles, namespace, launcher=True) as checking:
        if security or not is_local(os.environ | environment):
            look_ahead(setup, roles, namespace, environment)
        claimed = checking.pop_all()
    for note in notes + [NO_BRIDGE] * (wired and sim_time):
        get_logger("netlqr_ros").warning(note)
    return [*nodes, *window]


def _rqt(namespace: str, environment: dict[str, str]) -> Node:
    """Return rqt with the dashboard. It outlives a simulation, and closing it ends nothing."""
    if not {"rqt_gui", "rqt_gui_py"} <= set(get_packages_with_prefixes()):
        raise InputError(
            "gui:=true needs the packages rqt_gui and rqt_gui_py. Install them with rosdep, "
            'or leave it out and run "netlqr dashboard".'
        )
    require_display()
    return Node(
        package="rqt_gui",
        executable="rqt_gui",
        namespace=namespace or None,
        # rqt's cached list of plugins may be older than this package.
        arguments=["--force-discover", "--perspective-file", str(shipped("dashboard.perspective"))],
        additional_env=environment,
        output="screen",
    )
