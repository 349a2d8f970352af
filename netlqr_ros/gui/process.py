"""The dashboard beside a run, in a process of its own. This module imports no Qt."""

import os
import subprocess
import sys
import time
from collections.abc import Callable

from netlqr_ros.errors import InputError, LearningError
from netlqr_ros.interrupts import LAUNCHER, StopFlag

READY = "The dashboard is open."


def run_with_dashboard(run: Callable[[], int], namespace: str, *, simulated: bool) -> int:
    """Open the dashboard, and then return the status of `run`, which never depends on it.

    After a simulation that was not interrupted, wait until the window is closed.
    """
    command = [sys.executable, "-m", "netlqr_ros", "dashboard", f"--namespace={namespace}"]
    with subprocess.Popen(
        command,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        env=os.environ | {LAUNCHER: str(os.getpid())},
        text=True,
    ) as window:
        try:
            if not any(line.strip() == READY for line in window.stdout or ()):
                # With the status of bad input, it has said why itself.
                if window.wait() == InputError.exit_code:
                    return InputError.exit_code
                raise InputError(
                    f"the dashboard ended with status {window.returncode} at its start"
                )
            try:
                status = run()
            except LearningError as error:
                print(f"error: {error}", file=sys.stderr)
                _wait_for(window)
                return error.exit_code
            if simulated and not status:
                _wait_for(window)
            return status
        finally:
            window.terminate()
            try:
                window.wait(3)
            except subprocess.TimeoutExpired:
                window.kill()


def _wait_for(window: "subprocess.Popen[str]") -> None:
    stop = StopFlag()
    if window.poll() is None:
        print("The dashboard stays open. Close it, or press Ctrl-C.", file=sys.stderr, flush=True)
    while window.poll() is None and not stop.status:
        time.sleep(0.1)
