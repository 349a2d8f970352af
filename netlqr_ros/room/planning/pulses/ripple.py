"""What pulses add to a room's state, over the smooth power that they stand for.

The MPC and the gain see the room without it. Else each would answer every pulse, and the heat that
a pause has put off would be made up for twice.
"""

import numpy as np

from netlqr_ros.network.matrices import Array
from netlqr_ros.room.planning.model.physics import AIR, HEAT, ORDER, Dynamics

_PEAK_HOURS, _STEP_HOURS = 6.0, 0.25  # Where to look for the peak of the answer to a pulse.
_LEAST_RISE = 0.3  # K. No slab is taken to be more forgiving, whatever its model says.


class Ripple:
    """The grey-box model, driven by the heat that came less the heat that was wanted."""

    def __init__(self, hours: float) -> None:
        """Each `advance` lasts `hours`."""
        self._hours = hours
        self._parameters: Array = np.zeros(0)
        self.state: Array = np.zeros(ORDER)
        self.rise = _LEAST_RISE  # The most K that an hour of full power adds, if given at once.

    @property
    def air(self) -> float:
        """The K that pulses have added to the air."""
        return float(self.state[AIR])

    def adopt(self, parameters: Array) -> None:
        """Use the model with these parameters."""
        if parameters is self._parameters:
            return
        self._parameters, dynamics = parameters, Dynamics.of(parameters[None], self._hours)
        self._A, self._B = dynamics.A[0], dynamics.B[0, :, HEAT]
        coarse = Dynamics.of(parameters[None], _STEP_HOURS)
        state, self.rise = coarse.B[0, :, HEAT] / _STEP_HOURS, _LEAST_RISE
        for _ in range(round(_PEAK_HOURS / _STEP_HOURS)):
            self.rise, state = max(self.rise, float(state[AIR])), coarse.A[0] @ state

    def advance(self, surplus: float) -> None:
        """End a period in which the room got a `surplus`, in shares of its full power."""
        if surplus or self.state.any():
            self.state = self._A @ self.state + self._B * surplus

    def clear(self) -> None:
        """Let the controller see the room as it is."""
        self.state = np.zeros(ORDER)
