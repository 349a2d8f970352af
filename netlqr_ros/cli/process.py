"""How each of the package's processes starts and ends."""

import io
import os
import sys
from collections.abc import Callable

from netlqr_ros.errors import NetlqrError
from netlqr_ros.interrupts import exit_on_signal, ignore_signals
from netlqr_ros.threads import limit_blas_threads


def run_process(body: Callable[[], int], *, signal_status: int | None = None) -> int:
    """Return the exit status of `body`, which should import NumPy and ROS itself."""
    exit_on_signal(signal_status)
    limit_blas_threads()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        status = body()
        sys.stdout.flush()
        return status
    except NetlqrError as error:
        print(f"error: {error}", file=sys.stderr)
        return error.exit_code
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    finally:
        ignore_signals()
