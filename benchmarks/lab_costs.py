"""What `NetworkController` reaches on the rigs of lab_rigs.py, beside LQG and a tuned PID.

python benchmarks/lab_costs.py [--seeds N] [RIG ...]

Each cost is over that of centralised LQG on the true model. Harm is the cost of the worst tenth of
the learning run, over the worst tenth of exploring under K0 with the same disturbances.
"""

import argparse
import random
import warnings
from typing import Any

from netlqr_ros.threads import limit_blas_threads

limit_blas_threads()

import numpy as np  # noqa: E402

from netlqr_ros import LearningWarning, NetworkController  # noqa: E402

from lab_baselines import Pid, lqg  # noqa: E402
from lab_rigs import RIGS, Rig  # noqa: E402

HEADS = ("K0", "tuned PID", "1,200 samples", "6,000", "harm", "`fit` on 2,000", "κ = 1", "`lstdq`")


def learn(rig: Rig, samples: int, seed: int, **settings: Any) -> tuple[float, float]:
    """Return the cost once it has learned, and the harm."""
    net = NetworkController(**rig.settings, **settings, samples=samples, seed=seed)
    worst = rig.worst_tenth(net.step, samples, seed)
    return rig.score(net.step), worst / rig.worst_tenth(rig.first(exploration=True), samples, seed)


def fit(rig: Rig, seed: int) -> float:
    """Return the cost after a fit to a recording of K0 with exploration."""
    readings, first = [], rig.first(exploration=True)
    _, inputs = rig.run(lambda y: readings.append(y) or first(y), 2000, seed)
    net = NetworkController(**rig.settings, samples=0)
    net.fit(readings, inputs)
    return rig.score(net.step)


def row(rig: Rig, seeds: range) -> list[str]:
    """Return the cells under `HEADS`. The last two are of one seed."""
    best = rig.score(lqg(rig))
    short, long = (np.array([learn(rig, n, seed) for seed in seeds]).T for n in (1200, 6000))
    costs = [
        [rig.score(rig.first())],
        [rig.score(Pid(rig).controller())],
        short[0],
        long[0],
        [best * max(*short[1], *long[1])],
        [fit(rig, seed) for seed in seeds],
        [learn(rig, 6000, 0, kappa=1)[0]],
        [learn(rig, 6000, 0, critic="lstdq")[0]],
    ]
    return ["–".join(dict.fromkeys(f"{f(each) / best:.2f}" for f in (min, max))) for each in costs]


def temperature_control_lab(seed: int) -> float:
    """Return the rms error in K on the simulator of the `tclab` package, once it has settled."""
    import tclab

    random.seed(seed)
    lab, setpoint, errors = tclab.TCLabModel(synced=False), np.array([45.0, 38.0]), []
    told: dict[str, Any] = {"u0": 30, "exploration": 8, "integral": True, "limits": (0, 100)}
    net = NetworkController(
        [[0, 1], [1, 0]], S=1, R=0.005, K0=-3, setpoint=setpoint, samples=1200, seed=seed, **told
    )
    for step in range(2000):
        lab.update(10.0 * step)
        errors.append((y := [lab.T1, lab.T2]) - setpoint)
        for heater, percent in zip((lab.Q1, lab.Q2), net.step(y), strict=True):
            heater(percent)
    return float(np.sqrt(np.mean(np.square(errors[1400:]))))


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rigs", nargs="*", help=f"of {', '.join(RIGS)}; all by default")
    parser.add_argument("--seeds", type=int, default=3)
    arguments = parser.parse_args()
    seeds = range(arguments.seeds)
    warnings.simplefilter("ignore", LearningWarning)  # A gain that is still K0 shows in its cell.
    print("| rig |", " | ".join(HEADS), "|\n" + "|---" * (len(HEADS) + 1) + "|")
    for name in arguments.rigs or RIGS:
        print(f"| `{name}` |", " | ".join(row(RIGS[name](), seeds)), "|", flush=True)
    print("tclab, K rms:", *(f"{temperature_control_lab(seed):.2f}" for seed in seeds))


if __name__ == "__main__":
    main()
