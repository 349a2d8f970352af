"""The executables for `ros2 run` and the launch file. They take ROS parameters, not flags."""

import sys
from pathlib import Path

from netlqr_ros.cli.process import run_process
from netlqr_ros.nodes import require_ros


def rooms() -> int:
    """Run the nodes of the rooms in the parameter `rooms`, or of all rooms."""
    return run_process(lambda: _run("rooms"), signal_status=0)


def plant() -> int:
    """Run the plant node."""
    return run_process(lambda: _run("plant"), signal_status=0)


def monitor() -> int:
    """Run the monitor node."""
    return run_process(lambda: _run("monitor"), signal_status=0)


def _run(role: str) -> int:
    require_ros()
    from netlqr_ros.nodes.host import Host
    from netlqr_ros.runs.placement import parse_number, select_rooms
    from netlqr_ros.runs.preflight import load_experiment
    from netlqr_ros.shipped import shipped

    with Host(arguments=sys.argv) as host:
        config = host.parameter("config")
        seed = parse_number("seed", host.parameter("seed"), int)
        # A room cannot check the whole plant, and hundreds of them need not.
        experiment = load_experiment(
            Path(config).expanduser() if config else shipped("demo.yaml"),
            seed,
            check=role != "rooms",
        )
        if role == "rooms":
            chosen = select_rooms(experiment.network.names, host.parameter("rooms"))
            host.start(experiment, rooms=chosen)
        elif role == "plant":
            host.start(
                experiment, speed=parse_number("speed", host.parameter("speed"), float) or 0.0
            )
        else:
            host.start(experiment, out=Path(host.parameter("out") or "runs/latest").expanduser())
        host.spin()
    return (
        0  # Ctrl-C is the usual way to end a node, and launch reports any other status as a crash.
    )
