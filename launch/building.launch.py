"""Starts a building's room nodes, its simulated plant and the monitor."""

from pathlib import Path

from launch import Action, LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.events.process import ProcessExited
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from netlqr_ros.config.rooms import topic_name
from netlqr_ros.errors import NetlqrError
from netlqr_ros.nodes.discovery import discovery_environment
from netlqr_ros.runs.placement import parse_number, select_rooms, spread
from netlqr_ros.runs.preflight import load_experiment
from netlqr_ros.shipped import shipped

ARGUMENTS = {
    "config": ("", "The building file. By default, the demo."),
    "processes": ("1", "How many processes this host's rooms are spread over; at most one a room."),
    "rooms": ("", "The rooms on this host, separated by commas. By default, all."),
    "namespace": ("", "The namespace of the nodes and their topics."),
    "seed": ("", "In place of the file's seed. It must be the same on every host."),
    "speed": ("0", "Simulated seconds in a second. 0 is as fast as the rooms answer."),
    "out": ("runs/latest", "The folder for the results."),
    "log_level": ("info", "The level of the nodes' logs: debug, info, warn, error or fatal."),
}
ROLES = ("plant", "monitor")


def generate_launch_description() -> LaunchDescription:
    """Declare the arguments. The nodes depend on the file, so they are made once it is known."""
    arguments = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in ARGUMENTS.items()
    ]
    arguments += [
        DeclareLaunchArgument(
            role,
            default_value="auto",
            choices=["auto", "true", "false"],
            description=f"Whether this host runs the {role}; auto: if it has the first room.",
        )
        for role in ROLES
    ]
    return LaunchDescription([*arguments, OpaqueFunction(function=_nodes)])


def _nodes(context: LaunchContext) -> list[Action]:
    given = context.launch_configurations
    config = Path(given["config"] or shipped("demo.yaml")).expanduser().absolute()
    experiment = load_experiment(config, parse_number("seed", given["seed"], int))
    names = experiment.network.names
    rooms = select_rooms(names, given["rooms"])
    groups = spread(rooms, parse_number("processes", given["processes"] or "1", int) or 0)
    parse_number("speed", given["speed"], float)
    environment = discovery_environment(len(groups) + len(ROLES))

    def node(executable: str, **parameters: str) -> Node:
        parameters |= {"config": str(config), "seed": str(experiment.settings.seed)}
        return Node(
            package="netlqr_ros",
            executable=f"netlqr_{executable}",
            namespace=given["namespace"] or None,
            parameters=[{k: ParameterValue(v, value_type=str) for k, v in parameters.items()}],
            ros_arguments=["--log-level", given["log_level"]],
            additional_env=environment,
            output="screen",
            on_exit=_on_exit,
        )

    nodes = [node("rooms", rooms=",".join(topic_name(names[i]) for i in g)) for g in groups]
    for role, option in zip(ROLES, ("speed", "out"), strict=True):
        if given[role] == "true" or (given[role] == "auto" and rooms[0] == 0):
            nodes.append(node(role, **{option: given[option]}))
    return nodes


def _on_exit(event: ProcessExited, context: LaunchContext) -> list[Action]:
    """A simulation cannot go on without one of its processes, so a failure ends the launch."""
    if event.returncode and not context.is_shutdown:
        raise NetlqrError(f"{event.process_name} failed with status {event.returncode}")
    return []
