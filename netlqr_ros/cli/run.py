"""`netlqr run` and `netlqr demo`."""

from pathlib import Path

from netlqr_ros.nodes import require_ros
from netlqr_ros.runs.preflight import load_experiment
from netlqr_ros.shipped import shipped


def main(
    out: Path, seed: int | None, speed: float, namespace: str, file: Path | None = None
) -> int:
    """Run every node of a file in this process."""
    experiment = load_experiment(file or shipped("demo.yaml"), seed)
    require_ros()
    from netlqr_ros.nodes.host import Host

    with Host(namespace=namespace) as host:
        host.start(experiment, rooms=range(experiment.network.size), speed=speed, out=out)
        return host.spin()
