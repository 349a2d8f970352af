"""Whether `NetworkController` keeps time while it learns, and how it grows with the network.

python benchmarks/lab_speed.py [late | rings]
"""

import os
import subprocess
import sys
import time
from collections.abc import Callable

from netlqr_ros.threads import limit_blas_threads

limit_blas_threads()

import numpy as np  # noqa: E402
import psutil  # noqa: E402
from scipy import sparse  # noqa: E402

from netlqr_ros import NetworkController  # noqa: E402

from lab_rigs import Plant, carts, ring  # noqa: E402

PERIOD, SAMPLES = 0.02, 1200
RINGS = (8, 80, 800)


def late_steps(control: Callable[[np.ndarray], np.ndarray], steps: int) -> str:
    """Run eight carts by the wall clock. A step is late if it ends after the next should begin."""
    plant, start, late, longest = Plant(carts(8), seed=0), time.perf_counter(), 0, 0.0
    for step in range(steps):
        time.sleep(max(start + step * PERIOD - time.perf_counter(), 0.0))
        y, began = plant.read(), time.perf_counter()
        u = control(y)
        ended = time.perf_counter()
        late, longest = late + (ended > start + (step + 1) * PERIOD), max(longest, ended - began)
        plant.apply(u)
    return f"{late / steps:.2%} late, the longest {1000 * longest:.1f} ms"


def one_ring(size: int) -> None:
    """Learn on a ring, and print the seconds and the megabytes that the controller took."""
    rig, process = carts(size, ring), psutil.Process()
    told = {k: sparse.csr_matrix(v) if np.ndim(v) == 2 else v for k, v in rig.settings.items()}
    plant, small = Plant(rig, seed=0), carts(3)
    small.run(NetworkController(**small.settings, samples=600).step, 600, 0)  # Loads the libraries.
    before, seconds = process.memory_info().rss, -time.process_time()
    net, most = NetworkController(**told, samples=SAMPLES), before
    seconds += time.process_time()
    for _ in range(SAMPLES):
        y, began = plant.read(), time.process_time()
        u = net.step(y)
        seconds += time.process_time() - began
        most = max(most, process.memory_info().rss)
        plant.apply(u)
    print(seconds, (most - before) / 1e6)


def main() -> None:
    """Print what was asked for."""
    asked = sys.argv[1:] or ["late", "rings"]
    if asked[0].isdigit():
        return one_ring(int(asked[0]))
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    if "late" in asked:
        print("an empty loop at 50 Hz:", late_steps(lambda y: np.zeros(8), SAMPLES))
        for samples in (SAMPLES, 6000):
            net = NetworkController(**carts(8).settings, samples=samples)
            print(f"learning for {samples:,} steps:", late_steps(net.step, samples))
    for size in RINGS if "rings" in asked else ():
        printed = subprocess.check_output([sys.executable, __file__, str(size)], text=True)
        seconds, megabytes = (float(each) / size for each in printed.split())
        print(f"a ring of {size}: {seconds:.3f} s and {megabytes:.2f} MB an agent", flush=True)


if __name__ == "__main__":
    main()
