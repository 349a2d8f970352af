"""The agent of a room that has a sensor and no heater."""

import math
from collections.abc import Mapping

import numpy as np

from netlqr_ros.network.matrices import Array
from netlqr_ros.room.agent import RoomAgent
from netlqr_ros.room.laws import Period
from netlqr_ros.room.spec import STATES
from netlqr_ros.units import DAY

MEASURING = "measuring"
_LONGEST_STILL = 2 * DAY  # The weather moves any room within this.


class UnheatedAgent(RoomAgent):
    """Tells its neighbours its temperature and how that moves. It has no gain and no plan."""

    _still_since = math.inf
    _y = math.nan

    @property
    def phase(self) -> str:
        """The same in every mode."""
        return MEASURING

    def setpoint(self, time: float) -> float:
        """Return NaN."""
        return math.nan

    def warnings(self, time: float, now: float) -> list[str]:
        """Also name a reading that stands still, since there is no power to test it with."""
        still = now - self._still_since > _LONGEST_STILL and not self.pause
        return super().warnings(time, now) + ["the reading has not moved for two days"] * still

    def observe(self, time: float, now: float) -> Array:
        """Begin a period, and return the state to share."""
        self._check_clock(now)
        self.supervise(now)
        self.supervisor.watch_range(time, now, self.mode)
        self.period = Period(time, now, pause=self.pause)
        if self.pause:
            return np.zeros(STATES)
        if (y := self.sensors.temperature.value(now)) != self._y:
            self._y, self._still_since = y, now
        self._lags.advance(y, 0.0, math.nan)
        self._lags.x[0] = 0.0
        return self._lags.x

    def act(self, states: Mapping[int, Array]) -> float:
        """End the step. It passes loans on, and has no command that they must wait for."""
        if self.spec.plans:
            self.planner.lend(self.period.time, self.share, None, self.period.now)
            self.share.obey()
            self.planner.neighbours.end_period()
        return 0.0
