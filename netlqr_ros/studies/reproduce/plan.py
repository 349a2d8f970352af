"""Which runs make up the study."""

import dataclasses
from dataclasses import dataclass

from netlqr_ros.building.file import Building
from netlqr_ros.building.load import load_lq
from netlqr_ros.building.lq import LqSetup
from netlqr_ros.plants.lq.paper import Paper
from netlqr_ros.shipped import shipped

TIME_STEPS = {"seconds": 900.0, "minutes": 15.0, "hours": 0.25}
"""The paper's quarter of an hour, in each unit that its model might be meant in."""


@dataclass(frozen=True)
class Run:
    """One run of learning on the paper's building. What is not here comes from `paper.yaml`."""

    panel: str
    """"true_q", "learned_q", "samples", or "hours" for the other reading of the time unit."""
    kappa: int
    critic: str
    actor: str
    samples: int  # 0 for the true Q-function.
    iterations: int
    seed: int

    def setup(self, paper: Building) -> LqSetup:
        """Return the paper's experiment with this run's settings."""
        learning = dataclasses.replace(
            paper.learning,
            critic=self.critic,
            actor=self.actor,
            samples=self.samples or paper.learning.samples,
            iterations=self.iterations,
        )
        settings = dataclasses.replace(paper, kappa=self.kappa, seed=self.seed, learning=learning)
        return read_in(settings, "hours" if self.panel == "hours" else "minutes")


def paper_building() -> Building:
    """Return the settings of the shipped `paper.yaml`."""
    return load_lq(shipped("paper.yaml"), check=False).settings


def read_in(paper: Building, unit: str) -> LqSetup:
    """Return the paper's experiment, with the model's time in `unit`."""
    assert isinstance(paper.plant, Paper)
    plant = dataclasses.replace(paper.plant, time_step=TIME_STEPS[unit])
    return LqSetup(dataclasses.replace(paper, plant=plant), plant.system(paper.all_rooms))


def plan(paper: Building, *, quick: bool, seed: int) -> list[Run]:
    """Return the runs. The quick ones have few samples, and the actor that needs few iterations."""
    learning = paper.learning
    actor, samples, iterations = (
        ("natural", 6000, 10) if quick else (learning.actor, learning.samples, learning.updates)
    )

    def true_and_learned(true: str, learned: str, kappas: range) -> list[Run]:
        return [
            Run(panel, kappa, critic, actor, count, iterations, seed)
            for panel, critic, count in ((true, "exact", 0), (learned, "lstdq", samples))
            for kappa in kappas
        ]

    runs = true_and_learned("true_q", "learned_q", range(1, 6))
    runs += true_and_learned("hours", "hours", range(3, 4))
    runs += [
        Run("samples", kappa, "lstdq", "natural", count, 10, seed + offset)
        for kappa in (2, 3, 5)
        for count in ((3000,) if quick else (3000, 5000, 10_000, 20_000))
        for offset in range(1 if quick else 3)
    ]
    return runs
