"""A room's own row of the dynamics as an ARX model, and the load that repeats by day and by week.

A sample is (the lags, Δu, Δoutdoor, the next Δy). The model is a Bayesian regression of the last
on the others, with exponential forgetting. Its residual is the change of the load.

The mean sample is kept for each slot of the week, so the mean load of a slot can be worked out anew
for each new model. A slot has three profiles: of all days, of days of its kind (working or
weekend), and of its own weekday. Their weights are fitted to samples that they had not yet seen, by
non-negative least squares. Irregular loads thus earn no weight, and are not fed forward.
"""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from netlqr_ros.lq.posterior import posterior
from netlqr_ros.network.matrices import Array, Indices
from netlqr_ros.room.spec import NEIGHBOUR_LAGS, QUARTER, STATES, RoomSpec
from netlqr_ros.units import DAY

_MODEL_DAYS = 28.0  # The time constant of forgetting: short enough to follow the seasons.
_WEIGHT_DAYS = 14.0  # That of the profiles' weights: two of each weekday.
_KEEP_A_WEEK = 0.75  # Of a slot's past, so that a new habit takes over in about a month.
_RIDGE = 5  # Samples of pure noise that pull the weights towards 0.
_PRIOR_STD = (0.05, 3.0, 0.3)  # Of the effects of a neighbour, Δu and Δoutdoor. Own lags have 1.
_LEAST_NOISE = 1e-6  # K². It keeps a sensor with no noise from dividing by 0.
_WEEKEND = np.array([False] * 5 + [True] * 2)
_POOLS = np.array([np.ones((7, 7)), np.equal.outer(_WEEKEND, _WEEKEND), np.eye(7)])
_OWN = STATES - 1
POWER, OUTDOOR = -2, -1  # Where Δu and Δoutdoor are among the regressors.


@dataclass(eq=False)
class ArxModel:
    """Everything is of a fixed size, but for the samples since the last fit."""

    gram: Array
    samples: float
    slot_sums: Array  # Of the samples in each slot of the week.
    slot_counts: Array
    weight_gram: Array
    weights: Array  # Of the three profiles, for working days and for weekends.
    theta: Array
    b_std: float  # The standard error of b, the rise in one step for a unit of Δu.
    load: Array  # The Δy that the load is expected to add in each slot.
    batch: Array  # The samples since the last fit, each after its slot.

    @classmethod
    def blank(cls, spec: RoomSpec) -> "ArxModel":
        """Return a model that has seen nothing."""
        size, slots = len(spec.lag_columns) + 3, 7 * max(1, round(DAY / max(spec.period, QUARTER)))
        return cls(
            gram=np.zeros((size, size)),
            samples=0.0,
            slot_sums=np.zeros((slots, size)),
            slot_counts=np.zeros(slots),
            weight_gram=np.zeros((2, 4, 4)),
            weights=np.zeros((2, 3)),
            theta=np.zeros(size - 1),
            b_std=np.inf,
            load=np.zeros(slots),
            batch=np.zeros((0, 1 + size)),
        )

    def slots(self, week_seconds: Array) -> Indices:
        """Return the slots of some times of the week."""
        return (week_seconds * len(self.load) // (7 * DAY)).astype(int) % len(self.load)

    def add(self, rows: Sequence[Array] | Array) -> None:
        """Keep samples, each after its slot, for the next fit."""
        if len(rows):
            self.batch = np.concatenate([self.batch, rows])

    def forget(self, samples: int) -> None:
        """Drop the latest samples, as far as they have not been fitted."""
        self.batch = self.batch[:-samples]

    def fit(self, spec: RoomSpec) -> None:
        """Take in the batch: update the model, the profiles and their weights."""
        from scipy import optimize  # It takes a tenth of a second to load, and few runs need it.

        if not len(self.batch):
            return
        slots, z = self.batch[:, 0].astype(int), self.batch[:, 1:]
        self.batch = self.batch[:0].copy()
        days = len(z) * spec.pace / DAY
        recalled, kinds = self._profiles()[:, slots], self._kinds[slots]
        novel = z - np.einsum("tm,mtp->tp", self.weights[kinds], recalled)
        keep = np.exp(-days / _MODEL_DAYS)
        self.gram = keep * self.gram + novel.T @ novel
        self.samples = keep * self.samples + len(z)
        noise = self._regress()

        to_load = np.append(-self.theta, 1.0)
        loads = np.vstack([recalled @ to_load, z @ to_load])
        for kind, gram in enumerate(self.weight_gram):
            gram *= np.exp(-days / _WEIGHT_DAYS)
            gram += loads[:, kinds == kind] @ loads[:, kinds == kind].T
            # Should the solver give up, yesterday's weights will do.
            with contextlib.suppress(np.linalg.LinAlgError, RuntimeError):
                root = np.linalg.cholesky(gram[:3, :3] + _RIDGE * noise * np.eye(3))
                self.weights[kind] = optimize.nnls(root.T, np.linalg.solve(root, gram[:3, 3]))[0]

        weight, seen = min(1.0, spec.period / QUARTER), np.unique(slots)
        self.slot_sums[seen] *= _KEEP_A_WEEK
        self.slot_counts[seen] *= _KEEP_A_WEEK
        np.add.at(self.slot_sums, slots, weight * z)
        np.add.at(self.slot_counts, slots, weight)
        self.load = (self.weights[self._kinds].T * (self._profiles() @ to_load)).sum(axis=0)

    def regroup(self, before: Sequence[str], now: Sequence[str]) -> None:
        """Change the adjacent rooms. A new one starts with no effect; the others keep theirs."""
        size = len(self.gram)
        kept = list(range(_OWN))
        for name in now:
            start = _OWN + NEIGHBOUR_LAGS * before.index(name) if name in before else None
            kept += [size if start is None else start + lag for lag in range(NEIGHBOUR_LAGS)]
        select = np.eye(size, size + 1)[:, [*kept, size - 3, size - 2, size - 1]]
        self.gram, self.slot_sums = select.T @ self.gram @ select, self.slot_sums @ select
        self.theta = self.theta @ select[:-1, :-1]
        self.batch = self.batch @ linalg.block_diag(1.0, select)

    def _regress(self) -> float:
        """Update θ, and return the variance of what it leaves unexplained."""
        std = np.ones(len(self.theta))  # Of the prior, which is centred on zero.
        std[_OWN:], std[POWER], std[OUTDOOR] = _PRIOR_STD
        self.theta, covariance, noise = posterior(self.gram, self.samples, std, _LEAST_NOISE)
        self.b_std = float(np.sqrt(covariance[POWER, POWER]))
        return noise

    def _profiles(self) -> Array:
        """Return each profile's mean sample for each slot, shrunk where it has seen few."""
        sums = (_POOLS @ self.slot_sums.reshape(7, -1)).reshape(3, *self.slot_sums.shape)
        return sums / ((_POOLS @ self.slot_counts.reshape(7, -1)).reshape(3, -1, 1) + 1)

    @property
    def _kinds(self) -> Indices:
        return np.repeat(_WEEKEND, len(self.load) // 7).astype(int)
