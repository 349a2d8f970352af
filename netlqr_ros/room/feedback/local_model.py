"""One iteration for a room: the `model` critic, the `natural` actor, and a check of the result."""

from collections.abc import Mapping

import numpy as np

from netlqr_ros.lq.actors import natural_step
from netlqr_ros.lq.critics.base import QRows
from netlqr_ros.lq.critics.model import local_q
from netlqr_ros.lq.loop import Loop
from netlqr_ros.network.blocks import Assembler
from netlqr_ros.network.matrices import Array, spectral_radius
from netlqr_ros.room.feedback.arx import OUTDOOR, POWER, ArxModel
from netlqr_ros.room.feedback.policy import UNITS, Policy
from netlqr_ros.room.spec import BY_U, BY_Y, DU, QUARTER, STATES, RoomSpec
from netlqr_ros.units import HOUR

_STEPS = 2  # Of the natural actor in a round.
_MARGIN = 1.3  # The gain margin, both ways.
_MOST_MARGIN = 2.0  # The most that an uncertain model adds to an upper gain margin of 1.
_YOUTH = 100.0  # With this many samples, a gain must also stand a heater of twice the strength.
_SIGMAS, _MARGIN_SIGMAS = 3, 4  # Standard errors of b: to tell it from 0, and in the gain margin.
_CAUTION = 4.0  # The variance of b is charged as effort, so many times.
_SHORTEST_STEP = 300.0
"""Seconds. One step's rise vanishes with the period, and effort with it, so that the gain would
chase the sensor's noise. Under this period, a rate of change costs what it does at this one."""
_SLOWEST = 0.995  # Discounting makes no mode slower. A neighbour with no model has one at 1.
_HALVINGS, _BACKTRACKING = 8, (1, 0.5, 0.25, 0.125)  # In search of a stable start, and step.
_RAMP_POWER = 0.25  # The share of full power with which pre-heating is planned.
_RAMPS = (0.5, 4.0)  # K an hour, whatever the model says.


def model_message(spec: RoomSpec, arx: ArxModel, policy: Policy) -> Array:
    """Return what a room shares: b, its row of the dynamics, and its gain, over its members."""
    row = np.zeros(len(policy.K))
    row[spec.lag_columns] = arx.theta[:POWER]
    return np.concatenate([[arx.theta[POWER]], row, policy.K])


def model_size(spec: RoomSpec, sender: int) -> int:
    """Return the length of a member's `model_message`."""
    return 1 + 2 * len(spec.network.states(sender, spec.kappa))


class LocalModel:
    """The members' shared models, put together. One that is missing counts as having no effect."""

    def __init__(self, spec: RoomSpec, arx: ArxModel, models: Mapping[int, Array]) -> None:
        self._spec, self._arx = spec, arx
        network, eye = spec.network, np.eye(len(spec.members))
        heard = [models.get(j, np.zeros(model_size(spec, j))) for j in spec.members.tolist()]
        assemble = Assembler(
            spec.members,
            network.inputs,
            lambda j: network.states(j, spec.kappa),
            spec.members,
            network.states(spec.i, spec.kappa),
        )
        b = np.array([message[0] for message in heard])
        rows, self._K = (assemble([np.split(m[1:], 2)[part] for m in heard]) for part in (0, 1))
        self._A = np.kron(eye, spec.shift) + np.kron(rows, BY_Y[:, None])
        self._B = np.kron(eye, BY_U[:, None]) + np.kron(np.diag(b), BY_Y[:, None])
        self._own = slice(STATES * spec.own, STATES * (spec.own + 1))

        x, responses = self._B, []
        for _ in range(max(2, spec.steps(2 * HOUR))):
            responses.append(x[::STATES].diagonal())
            x = self._A @ x
        steps = spec.steps(_SHORTEST_STEP)
        effort = spec.effort * (steps * responses[steps - 1]) ** 2 + 1e-12
        effort[spec.own] += _CAUTION * arx.b_std**2
        self._S, self._R = np.diag(np.tile(np.eye(STATES)[0], len(b))), np.diag(effort)
        response = [float(each[spec.own]) for each in responses]
        soon, later = (response[spec.steps(k * QUARTER) - 1] for k in (1, 2))
        self.rise = max(soon, later / 2)
        """K that a unit of power adds in a quarter of an hour, or half of that in twice as long."""
        self._rise_in_two_hours = response[-1]

    @property
    def knows_heater(self) -> bool:
        """Whether the effect of the room's power stands clear of its standard error."""
        return self.rise >= _SIGMAS * self._arx.b_std

    def improve(self, step_scale: float = 1.0) -> Policy | None:
        """Return a better policy, or None if no step passes the check. `step_scale` is up to 1."""
        K, own = self._K.copy(), self._spec.own
        for _ in range(_HALVINGS):  # Policy iteration needs a stable start.
            if self._is_safe(K[own]):
                break
            K[own] /= 2
        before = K[own].copy()
        # A neighbour's error gets no weight: that room may be saturated, off or set back.
        usable = np.arange(K.shape[1]) % STATES > 0
        usable[self._own.start] = True
        mine, near = np.array([own]), np.flatnonzero(usable)
        alone = np.eye(len(K))[own]  # Rooms step in rounds of their own, so no other's step counts.
        for _ in range(_STEPS):
            q = self._evaluate(K)[0]
            K[own, near] += natural_step(q, K, mine, near, self._R[mine][:, mine], alone)[0]
        step = step_scale * (K[own] - before)
        for share in _BACKTRACKING:
            K[own] = before + share * step
            if self._is_safe(K[own]):
                return self._with_preview(K)
        return None

    def _evaluate(self, K: Array) -> tuple[QRows, Array, float]:
        discount = min(1.0, _SLOWEST / spectral_radius(self._A + self._B @ K))
        loop = Loop(discount * np.hstack([self._A, self._B]), self._S, self._R, None, K)
        return local_q(loop, np.array([self._spec.own])), loop.P, discount

    def _is_safe(self, gain: Array) -> bool:
        """Return whether the room's own loop is stable, with a margin and with no neighbour."""
        gain, A, B = gain[self._own], self._A[self._own, self._own], self._B[self._own]
        if not (np.isfinite(gain).all() and gain[0] < 0):
            return False
        closed = A + np.outer(B[:, self._spec.own], gain)
        heater = np.outer(BY_Y, B[0, self._spec.own] * gain + A[0] * (np.arange(STATES) >= DU))
        # A young model tends to underrate the heater, by more than its standard error says.
        arx = self._arx
        extra = _MARGIN_SIGMAS * arx.b_std / self.rise + _YOUTH / max(arx.samples, 1.0)
        strengths = (1 / _MARGIN, 1, _MARGIN, max(_MARGIN, 1 + min(extra, _MOST_MARGIN)))
        return all(spectral_radius(closed + (f - 1) * heater) < 1 for f in strengths)

    def _with_preview(self, K: Array) -> Policy:
        """Add the optimal answer to a push on the state k steps ahead: −H22⁻¹·Bᵀ(Lᵀ)ᵏP."""
        spec = self._spec
        q, P, discount = self._evaluate(K)
        L, value = discount * (self._A + self._B @ K), discount**2 * P[:, self._own]
        v, preview = -self._B[:, spec.own] / q.H22[0, spec.own], np.empty((spec.horizon, STATES))
        for k in range(spec.horizon):
            preview[k], v = v @ value, L @ v
        by_load = preview @ BY_Y
        fading = np.exp(-spec.pace * np.arange(spec.horizon) / HOUR)  # Of a trend in the weather.
        per_hour = np.clip(_RAMP_POWER * UNITS * self._rise_in_two_hours / 2, *_RAMPS)
        return Policy(
            K=K[spec.own].copy(),
            by_load=by_load,
            by_reference=-preview[:, 0],
            by_outdoor=float(self._arx.theta[OUTDOOR] * by_load @ fading),
            rise=self.rise,
            ramp=float(per_hour) / HOUR,
        )
