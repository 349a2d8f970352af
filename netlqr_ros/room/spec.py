"""What a room's agent is told, and the layout of its state.

The state is x = (e, the last six Δy, the last six Δu) and the input is Δu, where y is the
temperature, e its distance from the set-point and u the power. In this velocity form a constant
load cancels, so there is no offset, and the only integrator is the clipped command itself, so
nothing winds up. The lags stand in for what cannot be measured: walls and a slow heater.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from netlqr_ros.live.limits import Limits
from netlqr_ros.network.graph import Network
from netlqr_ros.network.matrices import Array, Indices
from netlqr_ros.units import HOUR

LAGS = 6  # At the usual period they span an hour and a half.
STATES = 1 + 2 * LAGS
DY, DU = 1, 1 + LAGS  # Where the latest Δy and the latest Δu are in the state.
NEIGHBOUR_LAGS = 2  # How many of an adjacent room's Δy a room's ARX model uses.
LARGEST = 1e3  # No honest state holds a number this large.
QUARTER = HOUR / 4  # A heater's strength is stated as the K that it adds in this time.
_SHORTEST_PACE = 60.0  # s. No real room needs a shorter period.
_SHORTEST_LAG = 600.0  # s, so that the lags span an hour at any period.
_PREVIEW, _LEAST_PREVIEW = 6 * HOUR, 4  # s and steps. The gain's answer has died out by then.

BY_Y: Array = np.eye(STATES)[0] + np.eye(STATES)[DY]
BY_U: Array = np.eye(STATES)[DU]  # How a new Δy and a new Δu enter the state.


@dataclass(frozen=True, eq=False)
class RoomSpec:
    """Room i. Powers are in W and times in seconds."""

    network: Network
    i: int
    kappa: int
    period: float
    effort: float
    limits: Limits
    timeout: float
    timeout_stated: bool  # Whether the file gives `timeout`. If not, a sensor may be given more.
    comfort_band: float
    share: float  # Its own drawn W of the building's power limit, or infinity.
    plans: bool
    sensors: tuple[str, ...] = ()
    windows: tuple[str, ...] = ()
    full_powers: tuple[float, ...] = ()  # Of every room. Its moves count in tenths of that.

    @property
    def name(self) -> str:
        """The room's name."""
        return self.network.names[self.i]

    @property
    def unheated(self) -> bool:
        """Whether it has a sensor and no heater."""
        return not self.limits.full

    @property
    def direction(self) -> float:
        """1 if it mostly heats, −1 if it mostly cools, and 0 if it does both alike."""
        return float(np.sign(self.limits.low + self.limits.high))

    @property
    def pace(self) -> float:
        """The seconds that a step counts for in the controller's time constants.

        A period under a minute is taken to mean a room, such as a lab rig, that is as much faster.
        """
        return max(self.period, _SHORTEST_PACE)

    @property
    def hour(self) -> float:
        """The seconds that count as an hour, at the room's `pace`."""
        return HOUR * self.period / self.pace

    def slowed(self, stride: int) -> "RoomSpec":
        """Return the room as a controller sees it that steps once in `stride` periods."""
        return self if stride == 1 else replace(self, period=self.period * stride)

    def steps(self, seconds: float) -> int:
        """Return a time constant of the controller as a number of steps."""
        return max(1, round(seconds / self.pace))

    def stack(self, states: Mapping[int, Array], own: Array) -> Array:
        """Return the members' states, a row each. One that is missing or absurd is 0."""
        x = np.zeros((len(self.members), STATES))
        for k, j in enumerate(self.members.tolist()):
            state = states.get(j)
            if state is not None and state.shape == (STATES,) and np.abs(state).max() < LARGEST:
                x[k] = state
        x[self.own] = own
        return x

    @cached_property
    def horizon(self) -> int:
        """The steps over which loads and set-points are previewed."""
        return max(_LEAST_PREVIEW, self.steps(_PREVIEW))

    @cached_property
    def members(self) -> Indices:
        """The rooms whose states the gain uses, this one included."""
        return self.network.neighbourhood(self.i, self.kappa)

    @cached_property
    def own(self) -> int:
        """This room's place among the `members`."""
        return int(np.searchsorted(self.members, self.i))

    @cached_property
    def adjacent(self) -> Indices:
        """The other rooms that the model uses."""
        near = self.network.neighbourhood(self.i, min(self.kappa, 2))
        return near[near != self.i]

    @cached_property
    def lag_columns(self) -> Indices:
        """Where the model's regressors are in the members' states: own lags, then the others'."""
        others = STATES * np.searchsorted(self.members, self.adjacent)[:, None]
        own = STATES * self.own + np.arange(1, STATES)
        return np.concatenate([own, others + DY + np.arange(NEIGHBOUR_LAGS)], axis=None)

    @cached_property
    def shift(self) -> Array:
        """The part of the dynamics that only ages the lags. At a short period, it filters them."""
        pole = max(0.0, 1 - self.pace / _SHORTEST_LAG)
        shift = np.zeros((STATES, STATES))
        shift[0, 0] = 1.0
        for k in [*range(DY + 1, DU), *range(DU + 1, STATES)]:
            shift[k, k], shift[k, k - 1] = pole, 1 - pole
        return shift
