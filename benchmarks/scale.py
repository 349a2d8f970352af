"""Time and memory of `netlqr learn` from 100 to 10,000 rooms, and 400 rooms beside `dlqr`."""

import tempfile
import time

import control
from common import floor, learn, verdict, write

from netlqr_ros.runs.preflight import load_experiment


def against_dlqr() -> None:
    """Learn 400 rooms from data, and solve them with python-control from the true model."""
    with tempfile.TemporaryDirectory() as folder:
        system = load_experiment(write(folder, floor(20, 20))).system
    matrices = [M.toarray() for M in (system.A, system.B, system.S, system.R)]
    started = time.perf_counter()
    control.dlqr(*matrices)
    solving = time.perf_counter() - started
    run = learn(floor(20, 20))
    print(f"400 rooms: dlqr {solving:.1f} s; netlqr learn {run.seconds:.1f} s ", end="")
    print(f"({verdict(run.seconds < solving)}), gap {run.summary['cost_gap']:.2%}", flush=True)


def growth() -> None:
    """Print time and memory a room, and their growth with each tenfold step."""
    before = None
    for rows, columns in ((10, 10), (25, 40), (100, 100)):
        run, rooms = learn(floor(rows, columns)), rows * columns
        each = (run.seconds / rooms, run.megabytes / rooms)
        history = run.summary["history"]
        print(f"{rooms:,} rooms: {run.seconds:.1f} s, {run.megabytes:,.0f} MB, ", end="")
        print(f"cost {history[-1]['cost'] / history[0]['cost']:.3f} of K0's", end="")
        if before:
            ratios = [now / then for now, then in zip(each, before, strict=True)]
            print(f"; a room: time x{ratios[0]:.2f}, memory x{ratios[1]:.2f} ", end="")
            print(f"(1.3: {verdict(max(ratios) <= 1.3)})", end="")
        print(flush=True)
        before = each


if __name__ == "__main__":
    against_dlqr()
    growth()
