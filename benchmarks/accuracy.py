"""How near the optimum learning ends: the median and the worst gap of ten seeds."""

import numpy as np
from common import ROOT, shipped
from scipy import spatial

import netlqr_ros
from netlqr_ros.building.load import load_lq
from netlqr_ros.plants.lq.paper import Paper
from netlqr_ros.room.settings.room import Grid, Room


def irregular_floor(count: int, seed: int) -> dict[str, Room]:
    """Return rooms at random places, each joined to its three nearest."""
    places = np.random.default_rng(seed).random((count, 2))
    nearest = spatial.KDTree(places).query(places, 4)[1][:, 1:]
    return {str(i): Room(neighbours=tuple(map(str, row))) for i, row in enumerate(nearest)}


def row(label: str, system: netlqr_ros.LinearSystem, **settings: object) -> None:
    """Print one line."""
    results = [netlqr_ros.learn(system, seed=seed, **settings) for seed in range(10)]
    gaps = [result.cost_gap for result in results]
    start, given = (
        results[0].history[0].cost_gap,
        ", ".join(f"{k} {v}" for k, v in settings.items()),
    )
    print(
        f"| {label} | {given} | {start:.0%} | {np.median(gaps):.2%} | {max(gaps):.2%} |", flush=True
    )


if __name__ == "__main__":
    demo = load_lq(ROOT / "config/demo.yaml")
    grid = load_lq(ROOT / "config/power_grid.yaml").system
    print("| network | settings | K0 | median | worst |")
    row("the demo", demo.system, **shipped("demo")["learning"])
    row("5×5", demo.system, critic="lstdq", samples=5500)
    for samples in (1344, 672):
        row("5×5", demo.system, samples=samples)
    for kappa, reach in ((2, None), (1, None), (1, 4)):
        row("5×5", demo.system, samples=1344, kappa=kappa, reach=reach)
    row("10×10", Paper().system(Grid(rows=10, columns=10).rooms()), samples=1344)
    row("40 irregular", Paper().system(irregular_floor(40, 0)), samples=1344)
    row("80 irregular", Paper(capacitance_spread=50).system(irregular_floor(80, 1)), samples=1344)
    for critic in ("model", "lstdq"):
        row("power grid", grid, critic=critic, samples=5000, exploration=0.3)
