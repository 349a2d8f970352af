"""Keeps BLAS to one thread in the package's own processes.

An agent's matrices are too small to gain from more, and a process a room with a thread a core
each would swamp the host. The offline loop uses the cores by giving each thread its own agents.
"""

import os

_VARIABLES = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS")


def limit_blas_threads() -> None:
    """Ask for one thread, unless the user has chosen. It must run before NumPy is imported."""
    if not any(variable in os.environ for variable in _VARIABLES):
        os.environ.update(dict.fromkeys(_VARIABLES, "1"))


def worker_threads() -> int:
    """Return how many threads may call BLAS at once without competing for cores."""
    if {os.environ.get(variable) for variable in _VARIABLES} - {None} != {"1"}:
        return 1
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(usable or 1, 8)
