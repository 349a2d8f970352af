"""The run folder: `gain.npz` and `summary.json`."""

import dataclasses
import io
import json
import time
from pathlib import Path

from scipy import sparse

from netlqr_ros import __version__
from netlqr_ros.config.plain import plain
from netlqr_ros.errors import NetlqrError
from netlqr_ros.runs.files import make_folder, write_atomically
from netlqr_ros.runs.progress import standing
from netlqr_ros.runs.record import Record

FORMAT = 1


class RunFolder:
    """Where a run ends up. It is created at once, and filled by `write`."""

    def __init__(self, path: Path, runner: str) -> None:
        make_folder(path)
        self.path = path
        self._runner = runner
        self._started = time.monotonic()

    def write(self, record: Record, error: NetlqrError | None = None) -> str:
        """Write the record, and return a sentence about it.

        A run that did not finish goes to the subfolder `unfinished`, with its last stable gain.
        So it never replaces a finished one, and cannot be mistaken for one.
        """
        result, experiment = record.result, record.experiment
        first, last = result.history[0], result.history[-1]
        status = "failed" if error else "finished" if record.complete else "interrupted"
        if status != "finished" and not last.iteration:
            return "Stopped before the first new gain, so nothing was written."
        folder = self.path if status == "finished" else self.path / "unfinished"
        summary = {
            "format": FORMAT,
            "status": status,
            "error": error and str(error),
            "cost_gap": last.cost_gap,
            "initial_cost_gap": first.cost_gap,
            "cost": last.cost,
            "optimal_cost": result.optimal_cost,
            "seed": experiment.settings.seed,
            "version": __version__,
            "runner": self._runner,
            "seconds": round(time.monotonic() - self._started, 3),
            "agents": experiment.network.names,
            "state_sizes": experiment.network.state_sizes.tolist(),
            "input_sizes": experiment.network.input_sizes.tolist(),
            "settings": plain(experiment.settings),
            "history": [dataclasses.asdict(score) for score in result.history],
        }
        gain = io.BytesIO()
        sparse.save_npz(gain, result.gain)
        make_folder(folder)
        write_atomically(folder / "gain.npz", gain.getvalue())
        write_atomically(folder / "summary.json", json.dumps(summary, indent=1).encode() + b"\n")
        if status != "finished":
            return f"The last stable gain, of iteration {last.iteration}, is in {folder}."
        before = standing(first).removeprefix("cost ").removesuffix(" above optimal")
        sentence = f"Finished: {standing(last)}, from {before}. Results are in {folder}."
        if last.cost > first.cost:
            sentence += f" That is worse than K0. {experiment.settings.learning.remedy}"
        return sentence
