"""The comparison as a whole."""

from dataclasses import dataclass
from typing import Any

from netlqr_ros.network.matrices import Array
from netlqr_ros.room.setpoints.comfort import Comfort
from netlqr_ros.studies.compare.policies import PI, LearnedPolicy, Thermostat
from netlqr_ros.studies.compare.trial import Policy, Trials
from netlqr_ros.studies.compare.tuning import EFFORT, Tuning, measure_rise, tune

FORMAT = 1


@dataclass(frozen=True)
class Comparison:
    """How `learned`, `thermostat` and `pi` did over the second half of the same run."""

    trials: Trials
    rise: Array
    tuning: Tuning
    scores: dict[str, Comfort]

    def figures(self, controller: str) -> dict[str, float]:
        """Return the building's figures under one controller, with its mean room's cost."""
        score = self.scores[controller]
        return score.total() | {"cost": float(score.costs(self.rise, EFFORT).mean())}

    @property
    def ratio(self) -> float | None:
        """The learned controller's cost over the PI's, unless that is 0."""
        baseline = self.figures("pi")["cost"]
        return self.figures("learned")["cost"] / baseline if baseline else None

    def as_plain_data(self) -> dict[str, Any]:
        """Return everything, ready for JSON."""
        trials, names = self.trials, self.trials.setup.names
        controllers = {}
        for controller, score in self.scores.items():
            rooms, costs = score.by_room(), score.costs(self.rise, EFFORT).tolist()
            rooms = {name: rooms[name] | {"cost": costs[i]} for i, name in enumerate(names)}
            controllers[controller] = {"total": self.figures(controller), "rooms": rooms}
        gains = zip(names, self.rise, self.tuning.kp, self.tuning.ki, strict=True)
        return {
            "format": FORMAT,
            "seed": trials.setup.settings.seed,
            "period": trials.period,
            "steps": trials.steps,
            "scored_steps": len(trials.scored),
            "cost_ratio": self.ratio,
            "controllers": controllers,
            "tuning": {
                "runs": self.tuning.runs,
                "rooms": {
                    name: {"b": float(b), "kp": float(kp), "ki": float(ki)}
                    for name, b, kp, ki in gains
                },
            },
        }


def compare(trials: Trials) -> Comparison:
    """Tune the PI, and run all three controllers."""
    rise = measure_rise(trials)
    tuning = tune(trials, rise)
    policies: dict[str, tuple[str, Policy]] = {
        "learned": ("the learned controller", LearnedPolicy(trials.setup)),
        "thermostat": ("the thermostat", Thermostat(trials)),
        "pi": ("the tuned PI", PI(trials, tuning.kp, tuning.ki)),
    }
    scores = {key: trials.run(policy, name)[0] for key, (name, policy) in policies.items()}
    return Comparison(trials, rise, tuning, scores)
