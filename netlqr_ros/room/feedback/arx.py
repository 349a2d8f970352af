"""A room's own row of the dynamics, and the load that repeats by day and by week.

A sample is (the lags, Δu, Δoutdoor, the next Δy). The model is a Bayesian regression of the last
on the others, from sums that forget. What it leaves unexplained is the change of the load.

The mean sample is remembered for each slot of the week, so the mean load of a slot can be worked
out anew for each new model. There are three memories of a slot: all days, days of its kind
(working or weekend), and its own weekday. Each is trusted as far as it has lately predicted
samples that it had not yet seen. Irregular loads thus earn no trust, and are not fed forward.
"""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from netlqr_ros.network.matrices import Array, Indices
from netlqr_ros.room.spec import NEIGHBOUR_LAGS, STATES, RoomSpec
from netlqr_ros.units import DAY

_MODEL_DAYS = 28.0
_TRUST_DAYS = 14.0
_KEEP_A_WEEK = 0.75
_WEEKEND = np.arange(7) >= 5
_POOLS = np.array([np.ones((7, 7)), np.equal.outer(_WEEKEND, _WEEKEND), np.eye(7)])
_OWN = STATES - 1
POWER, OUTDOOR = -2, -1
"""Where Δu and Δoutdoor are among the regressors."""


@dataclass(eq=False)
class Estimator:
    """Everything is of a fixed size, but for the samples since the last fit."""

    gram: Array
    samples: float
    table: Array
    """The sum of the samples in each slot of the week."""
    count: Array
    trust_gram: Array
    trust: Array
    """For working days and for weekends, the weight of each of the three memories."""
    theta: Array
    b_error: float
    """The standard error of b, the rise in one step for a unit of Δu."""
    load: Array
    """The Δy that the load is expected to add in each slot."""
    batch: Array
    """The samples since the last fit, each after its slot."""

    @classmethod
    def blank(cls, spec: RoomSpec) -> "Estimator":
        """Return an estimator that has seen nothing."""
        size, slots = len(spec.lag_columns) + 3, 7 * max(1, round(DAY / max(spec.period, 900)))
        return cls(
            gram=np.zeros((size, size)),
            samples=0.0,
            table=np.zeros((slots, size)),
            count=np.zeros(slots),
            trust_gram=np.zeros((2, 4, 4)),
            trust=np.zeros((2, 3)),
            theta=np.zeros(size - 1),
            b_error=np.inf,
            load=np.zeros(slots),
            batch=np.zeros((0, 1 + size)),
        )

    def slots(self, week_seconds: Array) -> Indices:
        """Return the slots of some times of the week."""
        return (week_seconds * len(self.load) // (7 * DAY)).astype(int) % len(self.load)

    def add(self, rows: Sequence[Array] | Array) -> None:
        """Keep samples, each after its slot, for the next fit."""
        self.batch = np.concatenate([self.batch, rows])

    def fit(self, spec: RoomSpec) -> None:
        """Take in the batch: update the model, the trust in each memory, and the memories."""
        from scipy import optimize  # It takes a tenth of a second to load, and few runs need it.

        if not len(self.batch):
            return
        slots, z = self.batch[:, 0].astype(int), self.batch[:, 1:]
        self.batch = self.batch[:0].copy()
        days = len(z) * spec.pace / DAY
        recalled, kinds = self._memories()[:, slots], self._kinds[slots]
        novel = z - np.einsum("tm,mtp->tp", self.trust[kinds], recalled)
        keep = np.exp(-days / _MODEL_DAYS)
        self.gram = keep * self.gram + novel.T @ novel
        self.samples = keep * self.samples + len(z)
        noise = self._regress()

        to_load = np.append(-self.theta, 1.0)
        loads = np.vstack([recalled @ to_load, z @ to_load])
        for kind, gram in enumerate(self.trust_gram):
            gram *= np.exp(-days / _TRUST_DAYS)
            gram += loads[:, kinds == kind] @ loads[:, kinds == kind].T
            # Should the solver give up, yesterday's trust will do.
            with contextlib.suppress(np.linalg.LinAlgError, RuntimeError):
                root = np.linalg.cholesky(gram[:3, :3] + 5 * noise * np.eye(3))
                self.trust[kind] = optimize.nnls(root.T, np.linalg.solve(root, gram[:3, 3]))[0]

        weight, seen = min(1.0, spec.period / 900), np.unique(slots)
        self.table[seen] *= _KEEP_A_WEEK
        self.count[seen] *= _KEEP_A_WEEK
        np.add.at(self.table, slots, weight * z)
        np.add.at(self.count, slots, weight)
        self.load = (self.trust[self._kinds].T * (self._memories() @ to_load)).sum(axis=0)

    def regroup(self, before: Sequence[str], now: Sequence[str]) -> None:
        """Change the adjacent rooms. A new one starts with no effect; the others keep theirs."""
        size = len(self.gram)
        kept = list(range(_OWN))
        for name in now:
            start = _OWN + NEIGHBOUR_LAGS * before.index(name) if name in before else None
            kept += [size if start is None else start + lag for lag in range(NEIGHBOUR_LAGS)]
        select = np.eye(size, size + 1)[:, [*kept, size - 3, size - 2, size - 1]]
        self.gram, self.table = select.T @ self.gram @ select, self.table @ select
        self.theta = self.theta @ select[:-1, :-1]
        self.batch = self.batch @ linalg.block_diag(1.0, select)

    def _regress(self) -> float:
        """Update θ, and return the variance of what it leaves unexplained."""
        spread = np.ones(len(self.theta))  # Of the prior, which is centred on zero.
        spread[_OWN:], spread[POWER], spread[OUTDOOR] = 0.05, 3.0, 0.3
        noise = self.gram[-1, -1] / self.samples + 1e-6
        for _ in range(3):
            covariance = np.linalg.inv(self.gram[:-1, :-1] / noise + np.diag(spread**-2))
            self.theta = covariance @ self.gram[:-1, -1] / noise
            to_load = np.append(-self.theta, 1.0)
            unexplained = max(to_load @ self.gram @ to_load, 0.0)
            noise = unexplained / max(self.samples - len(spread), 1.0) + 1e-6
        self.b_error = float(np.sqrt(covariance[POWER, POWER]))
        return float(noise)

    def _memories(self) -> Array:
        """Return each memory's mean sample for each slot, shrunk where it has seen few."""
        sums = (_POOLS @ self.table.reshape(7, -1)).reshape(3, *self.table.shape)
        return sums / ((_POOLS @ self.count.reshape(7, -1)).reshape(3, -1, 1) + 1)

    @property
    def _kinds(self) -> Indices:
        return np.repeat(_WEEKEND, len(self.load) // 7).astype(int)
