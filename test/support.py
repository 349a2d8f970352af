"""Systems, files and processes for the tests."""

import contextlib
import io
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import yaml
from scipy import linalg, sparse

from netlqr_ros import LinearSystem
from netlqr_ros.building.file import Building
from netlqr_ros.building.lq import LqSetup
from netlqr_ros.cli.main import main
from netlqr_ros.logs.history import HistoryRow, read_files
from netlqr_ros.lq.settings import Learning
from netlqr_ros.plants.lq.linear import Linear

ROOT = Path(__file__).resolve().parents[1]


def repeat(*values, id=None):
    """A case that CI leaves to `make test`, as another case of its test covers the same code."""
    return pytest.param(*values, marks=pytest.mark.long, id=id)


def as_nobody():
    """Return the words that run a command as a user who can read all and write nothing, or none."""
    read = ("--inh-caps=+dac_read_search", "--ambient-caps=+dac_read_search")
    words = ("setpriv", "--reuid=65534", "--regid=65534", "--clear-groups", *read)
    works = (
        shutil.which("setpriv")
        and not subprocess.run([*words, "true"], capture_output=True).returncode
    )
    return words if works else ()


def random_matrices(seed, agents=5, max_states=2, max_inputs=2, extra_edges=1, min_inputs=1):
    """A stable system with agents of mixed sizes, on a random tree with a few more edges."""
    random = np.random.default_rng(seed)
    adjacency = np.zeros((agents, agents))
    for i in range(1, agents):
        adjacency[i, random.integers(max(0, i - 2), i)] = 1
    for i, j in random.integers(agents, size=(extra_edges, 2)):
        adjacency[i, j] = i != j
    adjacency = np.maximum(adjacency, adjacency.T)
    states = random.integers(1, max_states + 1, agents)
    inputs = random.integers(min_inputs, max_inputs + 1, agents)
    inputs[0] = max(inputs[0], 1)
    x, u = np.repeat(np.arange(agents), states), np.repeat(np.arange(agents), inputs)
    strength = np.eye(agents) + 0.25 * adjacency

    def draw(rows, columns):
        return random.standard_normal((len(rows), len(columns))) * strength[np.ix_(rows, columns)]

    def cost(sizes):
        roots = [random.standard_normal((size, size)) for size in sizes if size]
        return linalg.block_diag(*[0.3 * r @ r.T + np.eye(len(r)) for r in roots])

    A, B = draw(x, x), 0.5 * draw(x, u)
    K0 = 0.1 * draw(u, x) * (u[:, None] == x)
    scale = 0.8 / np.abs(np.linalg.eigvals(A + B @ K0)).max()
    return {
        "A": scale * A,
        "B": B,
        "S": cost(states),
        "R": cost(inputs),
        "adjacency": adjacency,
        "K0": scale * K0,
        "state_sizes": states,
        "input_sizes": inputs,
        "sigma_w": 0.7,
    }


def random_system(seed, **shape):
    return LinearSystem.from_matrices(**random_matrices(seed, **shape))


def lq_setup(system, kappa=2, seed=0, **learning):
    settings = Building(
        format=1, kappa=kappa, seed=seed, plant=Linear(file=Path()), learning=Learning(**learning)
    )
    return LqSetup(settings, system)


def dense(system):
    return [M.toarray() for M in (system.A, system.B, system.S, system.R)]


def true_cost(system, K):
    """J(K), by SciPy."""
    A, B, S, R = dense(system)
    K = K.toarray() if sparse.issparse(K) else K
    assert np.abs(np.linalg.eigvals(A + B @ K)).max() < 1
    return system.sigma_w**2 * np.trace(
        linalg.solve_discrete_lyapunov((A + B @ K).T, S + K.T @ R @ K)
    )


def true_gap(system, K):
    """J(K)/J* - 1, by SciPy."""
    optimum = system.sigma_w**2 * np.trace(linalg.solve_discrete_are(*dense(system)))
    return true_cost(system, K) / optimum - 1


def write_file(folder, name="building.yaml", **settings):
    path = Path(folder, name)
    path.write_text(yaml.safe_dump({"format": 1} | settings, sort_keys=False), encoding="utf-8")
    return path


def write_linear(folder, matrices, kappa=2, **learning):
    np.savez(Path(folder, "system.npz"), **matrices)
    plant = {"type": "linear", "file": "system.npz"}
    return write_file(folder, kappa=kappa, plant=plant, learning=learning)


def write_grid(folder, rows=2, columns=3, kappa=2, plant=None, **learning):
    """The paper's model on a small floor."""
    return write_file(
        folder,
        kappa=kappa,
        grid={"rows": rows, "columns": columns},
        plant={"type": "paper"} | (plant or {}),
        learning={"critic": "lstdq", "samples": 400, "iterations": 4} | learning,
    )


def read_gain(folder):
    return sparse.load_npz(Path(folder, "gain.npz")).toarray()


def read_summary(folder):
    return json.loads(Path(folder, "summary.json").read_text())


class Process(subprocess.Popen):
    """A process in a group of its own, whose output goes to a file."""

    def __init__(self, command, log, **options):
        self._log = log
        path = os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))
        with open(log, "w") as output:
            super().__init__(
                [str(word) for word in command],
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
                cwd=log.parent,
                env=os.environ | {"PYTHONPATH": path},
                start_new_session=True,
                # A shell starts background jobs with SIGINT ignored, and children inherit that.
                preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
                **options,
            )

    @property
    def output(self):
        return self._log.read_text()

    def wait_for(self, text, seconds=60):
        deadline = time.monotonic() + seconds
        while text not in self.output:
            assert self.poll() is None or text in self.output, self.output
            assert time.monotonic() < deadline, self.output
            time.sleep(0.05)

    def finish(self, status=0, seconds=120):
        try:
            assert self.wait(seconds) == status, self.output
        except subprocess.TimeoutExpired:
            raise AssertionError(f"still running:\n{self.output}") from None
        assert "Traceback" not in self.output, self.output
        return self.output


class Processes:
    def __init__(self, folder):
        self._folder = folder
        self._started = []

    def start(self, *command, **options):
        process = Process(command, self._folder / f"process-{len(self._started)}.log", **options)
        self._started.append(process)
        return process

    def netlqr(self, *arguments, **options):
        return self.start(sys.executable, "-m", "netlqr_ros", *arguments, **options)

    def call(self, *arguments, status=0):
        """Run a command with no ROS in this process, to save a start. Return its output."""
        numbers = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
        handlers = {number: signal.getsignal(number) for number in numbers}
        output, before = io.StringIO(), Path.cwd()
        try:
            os.chdir(self._folder)
            with contextlib.redirect_stdout(output), contextlib.redirect_stderr(output):
                found = main([str(word) for word in arguments])
        except SystemExit as error:
            found = error.code
        finally:
            os.chdir(before)
            for number, handler in handlers.items():
                signal.signal(number, handler)
        assert found == status, output.getvalue()
        return output.getvalue()

    def node(self, executable, **parameters):
        """Start one of the executables as `ros2 run` would."""
        code = f"import sys, netlqr_ros.cli.executables as e; sys.exit(e.{executable}())"
        flags = [word for key, value in parameters.items() for word in ("-p", f"{key}:={value}")]
        return self.start(sys.executable, "-c", code, "--ros-args", *flags)

    def end_all(self):
        for process in self._started:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)
                process.wait()


def contents(folder):
    """Return all that is in a folder, to show that nothing has touched it."""
    paths = Path(folder).rglob("*")
    return {path: path.is_file() and (path.stat().st_mtime_ns, path.read_bytes()) for path in paths}


def read_history(folder):
    return read_files(Path(folder).glob("*.csv"))


def history_row(time, **values):
    blank = dict.fromkeys(HistoryRow._fields[1:6], np.nan) | {"mode": "learn", "fault": ""}
    return HistoryRow(time, **blank | {key: v for key, v in values.items() if v is not None})
