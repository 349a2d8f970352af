"""The comparison as a whole."""

import math
from dataclasses import dataclass
from typing import Any

from netlqr_ros.network.matrices import Array
from netlqr_ros.plants.room.installation import LONGEST_TICK
from netlqr_ros.plants.room.thermal import Thermal
from netlqr_ros.studies.compare.policies import PI, Thermostat
from netlqr_ros.studies.compare.score import Score
from netlqr_ros.studies.compare.subject import Subject
from netlqr_ros.studies.compare.timer import TunedTimer, tune_timer
from netlqr_ros.studies.compare.trial import Trials
from netlqr_ros.studies.compare.tuning import EFFORT, Tuning, measure_rise, tune

FORMAT = 1
_MINUTE = 60.0  # s. EnergyPlus takes only whole ones.


@dataclass(frozen=True)
class Comparison:
    """How `learned`, `thermostat` and `pi` did over the second half of the same run.

    The `timer` switches within a period, so it has no tracking index to set beside theirs.
    """

    trials: Trials
    rise: Array
    tuning: Tuning
    scores: dict[str, Score]
    timer: TunedTimer
    assumptions: tuple[str, ...]

    def figures(self, controller: str) -> dict[str, float]:
        """Return the building's figures under one controller, with its mean room's index."""
        if controller == "timer":
            return self.timer.score.total()
        score = self.scores[controller]
        return score.total() | _index(float(score.costs(self.rise, EFFORT).mean()))

    def sources(self, controller: str) -> dict[str, dict[str, float]]:
        """Return each source's figures under one controller, if the file states what they draw."""
        return (self.timer.score if controller == "timer" else self.scores[controller]).by_source()

    @property
    def ratio(self) -> float | None:
        """The learned controller's tracking index over the PI's, unless that is 0."""
        baseline = self.figures("pi")["tracking_index"]
        return self.figures("learned")["tracking_index"] / baseline if baseline else None

    def as_plain_data(self) -> dict[str, Any]:
        """Return everything, ready for JSON."""
        trials, names = self.trials, self.trials.setup.names
        controllers = {}
        for controller, score in self.scores.items():
            rooms, costs = score.by_room(), score.costs(self.rise, EFFORT).tolist()
            rooms = {name: rooms[name] | _index(costs[i]) for i, name in enumerate(names)}
            controllers[controller] = self._of(controller, rooms)
        timed = zip(self.timer.score.by_room().items(), self.timer.leads.tolist(), strict=True)
        gains = zip(names, self.rise, self.tuning.kp, self.tuning.ki, strict=True)
        return {
            "format": FORMAT,
            "seed": trials.setup.settings.seed,
            "period": trials.period,
            "steps": trials.steps,
            "scored_steps": len(trials.scored),
            "cost_ratio": self.ratio,
            "tracking_index_ratio": self.ratio,
            "assumptions": list(self.assumptions),
            "controllers": controllers,
            "timer": self._of("timer", {name: room | {"lead_s": s} for (name, room), s in timed}),
            "tuning": {
                "runs": self.tuning.runs,
                "rooms": {
                    name: {"b": float(b), "kp": float(kp), "ki": float(ki)}
                    for name, b, kp, ki in gains
                },
            },
        }

    def _of(self, controller: str, rooms: dict[str, dict[str, float]]) -> dict[str, Any]:
        found: dict[str, Any] = {"total": self.figures(controller), "rooms": rooms}
        return found | ({"sources": sources} if (sources := self.sources(controller)) else {})


def compare(subject: Subject, trials: Trials) -> Comparison:
    """Tune the PI and the timer, and run all four controllers."""
    rise = measure_rise(trials)
    tuning = tune(trials, rise)
    scores = {
        "learned": trials.run_agents(subject.agents(), "the learned controller"),
        "thermostat": trials.run(Thermostat(trials), "the thermostat")[0],
        "pi": trials.run(PI(trials, tuning.kp, tuning.ki), "the tuned PI")[0],
    }
    thermal = isinstance(trials.setup.settings.plant, Thermal)
    ticks = math.ceil(trials.period / (LONGEST_TICK if thermal else _MINUTE))
    timer = tune_timer(Trials(trials.setup, trials.report, ticks))
    return Comparison(trials, rise, tuning, scores, timer, subject.assumptions)


def _index(value: float) -> dict[str, float]:
    """Return the tracking index under its name, and under the released key `cost`."""
    return {"tracking_index": value, "cost": value}
