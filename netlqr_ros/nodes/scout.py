"""A process's first node. It looks for other runs, and publishes nothing that they hear."""

import contextlib
import os
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import rclpy
from rclpy.exceptions import NameValidationException
from rclpy.logging import get_logging_directory
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from rclpy.utilities import get_rmw_implementation_identifier

from netlqr_ros.building.load import Setup
from netlqr_ros.errors import NetlqrError
from netlqr_ros.interrupts import LAUNCHER
from netlqr_ros.nodes.claims import served_rooms, topics_taken
from netlqr_ros.nodes.deployment import Roles
from netlqr_ros.nodes.discovery import is_local, suit_middleware
from netlqr_ros.nodes.sections import HOST_NODE
from netlqr_ros.nodes.security import start_error
from netlqr_ros.nodes.topics import room_topic
from netlqr_ros.storage.files import make_folder

_GLANCE, _SEARCH = 0.5, 4.0
"""Seconds to listen. Another process may stay unseen until it next announces itself, every 3 s."""
_SERVED = ("temperature", "measurement", "window", "applied_power", "dial")


class Scout(Node):  # type: ignore[misc]
    """A hidden node, which has the parameters that the process was started with."""

    def __init__(self, context: rclpy.Context | None, namespace: str) -> None:
        super().__init__(
            f"{HOST_NODE}_{os.getpid()}",
            context=context,
            cli_args=["--ros-args", "--remap", "/parameter_events:=~/parameter_events"],
            namespace=namespace,
            enable_rosout=False,
            start_parameter_services=False,
            automatically_declare_parameters_from_overrides=True,
        )
        # This host's runs are known by their locks, and a launcher has searched already.
        known = is_local(os.environ) or LAUNCHER in os.environ
        self._heard_by = time.monotonic() + (_GLANCE if known else _SEARCH)

    def refuse_running(self, setup: Setup, roles: Roles) -> None:
        """Raise `InputError` if a process that shares no lock with this one has these `roles`."""
        served = served_rooms(setup, roles)
        if roles.rooms or served:
            time.sleep(max(0.0, self._heard_by - time.monotonic()))

        def topic(i: int, leaf: str) -> str:
            name = setup.network.names[i]
            return str(self.resolve_topic_name(room_topic(name, leaf, setup.noun)))

        for i in roles.rooms:
            if self.count_publishers(topic(i, "state")):
                raise topics_taken(topic(i, "state"))
        for i in served:
            # A bridge may share a room with drivers. A plant is all of the room's world.
            ends = [self.get_subscriptions_info_by_topic(topic(i, "command"))]
            ends += [self.get_publishers_info_by_topic(topic(i, leaf)) for leaf in _SERVED]
            ends.append(self.get_subscriptions_info_by_topic(topic(i, "mode")))
            ours = any(_serves(end.node_name) for found in ends for end in found)
            if ours or (roles.plant and (ends[1] or ends[2])):
                raise topics_taken(topic(i, "measurement" if ends[2] else "temperature"))


def look_ahead(setup: Setup, roles: Roles, namespace: str, environment: Mapping[str, str]) -> None:
    """Raise `InputError` if processes with this added `environment` would be refused."""
    before = dict(os.environ)
    os.environ.update(environment)
    try:
        with start_ros(namespace, context=rclpy.Context()) as scout:
            scout.refuse_running(setup, roles)
    finally:
        for name in environment:
            os.environ.pop(name, None)
        os.environ.update(before)


@contextlib.contextmanager
def start_ros(
    namespace: str = "", arguments: Sequence[str] = (), context: rclpy.Context | None = None
) -> Iterator[Scout]:
    """Start ROS, in the default context or in `context`, and yield its first node."""
    with contextlib.ExitStack() as cleanup:
        try:
            suit_middleware(get_rmw_implementation_identifier())
            rclpy.init(
                args=[*arguments, *_log_arguments()],
                context=context,
                signal_handler_options=SignalHandlerOptions.NO,
            )
            cleanup.callback(rclpy.try_shutdown, context=context)
            scout = Scout(context, namespace)
        except (NameValidationException, RuntimeError) as error:
            raise start_error(error) from None
        cleanup.callback(scout.destroy_node)
        yield scout


def _log_arguments() -> list[str]:
    """Return arguments that turn off ROS's log file if it cannot be written, which is fatal."""
    try:
        make_folder(Path(get_logging_directory()))
    except NetlqrError as error:
        print(f"warning: ROS 2 keeps no log file: {error}", file=sys.stderr)
        return ["--ros-args", "--disable-external-lib-logs"]
    return []


def _serves(node: str) -> bool:
    return node == "plant" or node.startswith("bridge_")
