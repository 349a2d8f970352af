"""What a rig's true model makes possible: centralised LQG, and a tuned PID for each input."""

import numpy as np
from scipy import linalg, optimize

from netlqr_ros.lq.adaptive.law import RESET_RATE

from lab_rigs import Control, Rig

_UNSTABLE = 1e3  # Added to the logarithm of the cost, so that the search turns back.


def lqg(rig: Rig) -> Control:
    """Return LQG on the linearised plant. It hears every sensor, and knows the steady load."""
    (A, B, E), told = rig.linearised(), rig.settings
    C = np.pad(rig.C, ((0, 0), (0, len(A) - rig.C.shape[1])))
    P = linalg.solve_discrete_are(A, B, C.T @ told["S"] @ C, told["R"])
    K = -np.linalg.solve(told["R"] + B.T @ P @ B, B.T @ P @ A)
    V = np.diag(rig.noise**2)
    error = linalg.solve_discrete_are(A.T, C.T, E @ E.T, V)
    L, x = error @ C.T @ np.linalg.inv(C @ error @ C.T + V), np.zeros(len(A))

    def control(y: np.ndarray) -> np.ndarray:
        x[:] += L @ np.nan_to_num(y - rig.C @ rig.rest[0] - C @ x)
        u = np.clip(rig.rest[1] + K @ x, *told["limits"])
        x[:] = A @ x + B @ (u - rig.rest[1])
        return u

    return control


class Pid:
    """Each input acts on its own agent's outputs, with a filtered derivative of each.

    Where the rig has a steady load, its integral action is the learner's own.
    """

    def __init__(self, rig: Rig) -> None:
        self._rig, told = rig, rig.settings
        self._own = rig.owners("input")[:, None] == rig.owners("output")
        self._units = np.sqrt(np.diag(told["S"]) / np.diag(told["R"])[:, None])
        self._reset = RESET_RATE * told.get("integral", False)
        self._plant = rig.linearised()
        count = int(self._own.sum())
        start = np.concatenate([(told["K0"] / self._units)[self._own], np.zeros(count + 1)])
        self._best = optimize.minimize(self._log_cost, start, method="BFGS", tol=1e-3).x

    def controller(self) -> Control:
        """Return the tuned controller, at rest."""
        rig, (Kp, Kd, share) = self._rig, self._gains(self._best)
        e, smooth, b = np.zeros(len(rig.C)), np.zeros(len(rig.C)), rig.rest[1].copy()

        def control(y: np.ndarray) -> np.ndarray:
            np.copyto(e, y - rig.C @ rig.rest[0], where=~np.isnan(y))
            u = np.clip(b + Kp @ e + Kd @ (e - smooth), *rig.settings["limits"])
            smooth[:] += share * (e - smooth)
            b[:] += self._reset * (u - b)
            return u

        return control

    def _gains(self, parameters: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
        Kp, Kd = np.zeros((2, *self._own.shape))
        Kp[self._own], Kd[self._own] = np.split(parameters[:-1], 2)
        return Kp * self._units, Kd * self._units, 1 / (1 + np.exp(-parameters[-1]))

    def _log_cost(self, parameters: np.ndarray) -> float:
        """The state is the plant's, the derivative's filter, b, and then the sensors' noise."""
        rig, (A, B, E), (Kp, Kd, share) = self._rig, self._plant, self._gains(parameters)
        (n, m), p = B.shape, len(rig.C)
        x, smooth, b, noise = np.split(np.eye(n + 2 * p + m), np.cumsum([n, p, m]))
        y = rig.C @ x[: rig.C.shape[1]]
        v = Kp @ (y + noise) + Kd @ (y + noise - smooth)
        integral = (b + self._reset * v) * bool(self._reset)
        L = np.vstack(
            [A @ x + B @ (b + v), smooth + share * (y + noise - smooth), integral, 0 * noise]
        )
        if (radius := np.abs(np.linalg.eigvals(L)).max()) >= 1:
            return _UNSTABLE * radius
        W = x.T @ E @ E.T @ x + noise.T * rig.noise**2 @ noise
        Q = y.T @ rig.settings["S"] @ y + (b + v).T @ rig.settings["R"] @ (b + v)
        return float(np.log(np.vdot(Q, linalg.solve_discrete_lyapunov(L, W))))
