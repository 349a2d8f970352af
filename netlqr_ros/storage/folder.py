"""The run folder's `gain.npz` and `summary.json`."""

import io
import json
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from scipy import sparse

from netlqr_ros.building.load import Setup
from netlqr_ros.building.lq import LqSetup
from netlqr_ros.network.matrices import Sparse
from netlqr_ros.settings.plain import plain
from netlqr_ros.storage.files import make_folder, write_atomically
from netlqr_ros.version import __version__

FORMAT = 1


def describe(setup: Setup) -> dict[str, Any]:
    """Return what a reader of the results must know about the network."""
    network = setup.network
    return {
        "kind": "linear" if isinstance(setup, LqSetup) else f"{setup.noun}s",
        "simulated": setup.settings.plant is not None,
        "use_sim_time": not isinstance(setup, LqSetup) and setup.sim_time,
        "kappa": setup.settings.radius,
        "period": setup.settings.period,
        "agents": network.names,
        "neighbours": [
            [j for j in network.neighbourhood(i, 2).tolist() if j != i] for i in range(network.size)
        ],
        "state_sizes": network.state_sizes.tolist(),
        "input_sizes": network.input_sizes.tolist(),
    }


class RunFolder:
    """Where a run ends up. It is created at once, and filled by `write`."""

    def __init__(
        self,
        path: Path,
        runner: str,
        start_from: Path | None = None,
        logs: Sequence[Path] = (),
        *,
        needed: bool = True,
    ) -> None:
        """A folder that is not `needed` may be read-only or full, until `write` says so."""
        make_folder(path, needed=needed)
        self.path = path
        self._origin = {
            "runner": runner,
            "start_from": start_from and str(start_from.absolute()),
            "logs": [str(log.absolute()) for log in logs],
        }
        self._started = time.monotonic()

    def write(
        self, setup: Setup, status: str, gain: Sparse, details: dict[str, Any], subfolder: str = ""
    ) -> None:
        """Write both files, each atomically."""
        summary = {
            "format": FORMAT,
            "status": status,
            **details,
            "seed": setup.settings.seed,
            "version": __version__,
            **self._origin,
            "seconds": round(time.monotonic() - self._started, 3),
            **describe(setup),
            "settings": plain(setup.settings),
        }
        matrix, folder = io.BytesIO(), self.path / subfolder
        sparse.save_npz(matrix, gain)
        make_folder(folder)
        write_atomically(folder / "gain.npz", matrix.getvalue())
        write_atomically(folder / "summary.json", json.dumps(summary, indent=1).encode() + b"\n")
