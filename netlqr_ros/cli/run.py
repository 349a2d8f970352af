"""`netlqr run` and `netlqr demo`."""

import os
from pathlib import Path

from netlqr_ros.building.load import load
from netlqr_ros.building.room import RoomSetup
from netlqr_ros.gui.process import run_with_dashboard
from netlqr_ros.nodes import require_ros
from netlqr_ros.nodes.claims import claim
from netlqr_ros.nodes.deployment import NO_BRIDGE, Roles, select_rooms
from netlqr_ros.nodes.discovery import choose_discovery, open_to_other_users
from netlqr_ros.nodes.security import security_environment
from netlqr_ros.shipped import shipped


def main(
    out: Path,
    seed: int | None,
    speed: float,
    namespace: str,
    discovery: str | None,
    gui: bool,
    file: Path | None = None,
    rooms: str = "",
    start_from: Path | None = None,
    use_sim_time: bool = False,
) -> int:
    """Run the nodes of a file in this process."""
    setup = load(file or shipped("demo.yaml"), seed, sim_time=use_sim_time)
    chosen = select_rooms(setup.network.names, rooms)
    first = chosen[0] == 0
    roles = Roles(
        rooms=chosen,
        bridged=chosen if setup.needs_bridge(chosen) else (),
        plant=first and setup.settings.plant is not None,
        monitor=first,
        out=out,
        start_from=start_from,
        speed=speed,
    )
    require_ros()
    from netlqr_ros.nodes.container import NodeContainer

    choose_discovery(discovery, shared=len(chosen) < setup.network.size)
    simulated = setup.settings.plant is not None
    if not simulated:
        open_to_other_users()
    os.environ.update(security_environment())
    claimed = claim(setup, roles, namespace)
    arguments = ["--ros-args", "-p", "use_sim_time:=true"] * use_sim_time
    if use_sim_time and isinstance(setup, RoomSetup) and setup.settings.wires():
        print(NO_BRIDGE, flush=True)

    def nodes() -> int:
        with claimed, NodeContainer(arguments=arguments, namespace=namespace) as container:
            status = container.run(setup, roles)
        # A signal is how a real building is meant to be stopped, so it is no failure.
        return status if simulated else 0

    return run_with_dashboard(nodes, namespace, simulated=simulated) if gui else nodes()
