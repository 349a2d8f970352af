"""One process of the launch file. Its settings are ROS parameters."""

import contextlib
import os
import sys
from pathlib import Path

from netlqr_ros.building.agents.setup import AgentSetup
from netlqr_ros.building.load import load
from netlqr_ros.errors import InputError
from netlqr_ros.interrupts import orphaned
from netlqr_ros.nodes.claims import claim
from netlqr_ros.nodes.container import NodeContainer
from netlqr_ros.nodes.deployment import (
    DEFAULT_OUT,
    NO_BRIDGE,
    Roles,
    parse_number,
    parse_switch,
    select_rooms,
)
from netlqr_ros.nodes.discovery import choose_discovery, open_to_other_users
from netlqr_ros.nodes.security import security_environment
from netlqr_ros.shipped import building_file, shipped


def main(role: str) -> int:
    """Run the nodes of one executable."""
    choose_discovery(None, shared=False)
    os.environ.update(security_environment())
    with contextlib.ExitStack() as claimed, NodeContainer(arguments=sys.argv) as container:

        def path(name: str) -> Path | None:
            return (
                Path(container.parameter(name)).expanduser() if container.parameter(name) else None
            )

        # A room cannot check the whole plant, and hundreds of them need not.
        seed = parse_number("seed", container.parameter("seed"), int)
        config = path("config")
        file = building_file(config) if config else shipped("demo.yaml")
        sim_time = bool(parse_switch("use_sim_time", container.parameter("use_sim_time")))
        setup = load(file, seed, check=role != "rooms", sim_time=sim_time)
        if sim_time and role == "bridge" and not isinstance(setup, AgentSetup):
            raise InputError(NO_BRIDGE)
        chosen = select_rooms(setup.network.names, container.parameter("rooms"))
        roles = Roles(
            rooms=chosen if role == "rooms" else (),
            bridged=chosen if role == "bridge" else (),
            plant=role == "plant",
            monitor=role == "monitor",
            out=path("out") or DEFAULT_OUT,
            start_from=path("start_from"),
            speed=parse_number("speed", container.parameter("speed"), float) or 0.0,
        )
        again = not setup.settings.plant and open_to_other_users()
        if not (again or orphaned()):
            container.check_parameters(setup)
            claimed.enter_context(claim(setup, roles, container.namespace))
            container.run(setup, roles)
    if again:
        # It takes a node to learn which file to run, and Fast DDS reads its profile only once.
        os.execv(sys.executable, [sys.executable, *sys.orig_argv[1:]])
    return 0  # Ctrl-C is the usual way to end a node, and launch reports other statuses as a crash.
