"""A thermostat with a timer, which starts early enough to be warm on time."""

import bisect
from dataclasses import dataclass

import numpy as np

from netlqr_ros.network.matrices import Array
from netlqr_ros.plants.room.base import RoomSimulation
from netlqr_ros.studies.compare.policies import Thermostat
from netlqr_ros.studies.compare.score import Score
from netlqr_ros.studies.compare.trial import LONGEST_LEAD, Trials
from netlqr_ros.units import DAY, HOUR

_LEADS = np.append(HOUR * np.array([0, 0.5, 1, 2, 3, 4, 6]), LONGEST_LEAD)
_NOTICEABLE = 0.25
"""K·h of discomfort a day. Chasing less would start the timer hours early, and waste its energy."""


class Timer(Thermostat):
    """Follows the most demanding set-point of each room's next `leads` seconds."""

    def __init__(self, trials: Trials, leads: Array) -> None:
        super().__init__(trials)
        self._aims, self._changes = trials.aims, list(trials.aims)
        self._leads, self._step = np.rint(leads / trials.period), 0

    def __call__(self, plant: RoomSimulation, heating: Array, cooling: Array) -> Array:
        """Return the power for this step."""
        step, self._step = self._step, self._step + 1
        first, last = (bisect.bisect(self._changes, step + n) for n in (0, self._leads.max()))
        for change in self._changes[first:last]:
            near, coming = change <= step + self._leads, self._aims[change]
            heating = np.where(near, np.maximum(heating, coming[0]), heating)
            cooling = np.where(near, np.minimum(cooling, coming[1]), cooling)
        return super().__call__(plant, heating, np.maximum(heating, cooling))


@dataclass(frozen=True)
class TunedTimer:
    """The seconds by which each room starts early, and the score that this gives."""

    leads: Array
    score: Score


def tune_timer(trials: Trials) -> TunedTimer:
    """Try each lead on the scored run, and give a room the shortest that is as good as its best."""
    scores: dict[bytes, Score] = {}

    def discomfort(leads: Array) -> Array:
        if (key := leads.tobytes()) not in scores:
            name = f"setting the timer, run {len(scores) + 1}"
            (scores[key],) = trials.run(Timer(trials, leads), name)
        return np.array([room["discomfort_kh"] for room in scores[key].by_room().values()])

    rooms = range(len(trials.least))
    scheduled = np.array([trials.setup.setpoints(i).scheduled for i in rooms])
    tried = np.array([discomfort(lead * scheduled) for lead in _LEADS])
    enough = tried.min(axis=0) + _NOTICEABLE * len(trials.scored) * trials.period / DAY
    leads = _LEADS[np.argmax(tried <= enough, axis=0)] * scheduled
    discomfort(leads)
    return TunedTimer(leads, scores[leads.tobytes()])
