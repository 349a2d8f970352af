"""Carries a room's learned feedback over to another `power`, so that it means the same in W."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from netlqr_ros.network.matrices import Array
from netlqr_ros.room.feedback.arx import POWER, ArxModel
from netlqr_ros.room.feedback.learner import Learned
from netlqr_ros.room.feedback.policy import UNITS, Policy
from netlqr_ros.room.spec import DU, STATES, RoomSpec

_OTHER_UNIT = 15.0  # No heater is replaced by one so many times its size. The file had kW or %.


def power_ratio(before: float, now: float) -> float:
    """Return the factor by which a full power has changed, or 1 if its shares mean what they did.

    A power of 0 is unknown, or that of a room with no heater.
    """
    changed = before / _OTHER_UNIT < now < before * _OTHER_UNIT and not math.isclose(before, now)
    return now / before if changed else 1.0


def rescaled(learned: Learned, spec: RoomSpec, ratios: Sequence[float]) -> Learned:
    """Return `learned` in today's units. `ratios` has each member's `power_ratio`."""
    unit = spec.limits.full / UNITS or learned.unit
    own, trial = power_ratio(learned.unit, unit), learned.trial
    states = np.ones((len(ratios), STATES))  # A state's old value over its new one.
    states[:, DU:] = np.array(ratios)[:, None]
    states[spec.own, DU:] = own
    gain, fallback = (_policy(each, own, states.ravel()) for each in (trial.gain, trial.fallback))
    return replace(
        learned,
        unit=unit,
        arx=_arx(learned.arx, own),
        trial=replace(trial, gain=gain, fallback=fallback),
        first_dither=min(learned.first_dither / own, 1.0),
    )


def _policy(policy: Policy, ratio: float, states: Array) -> Policy:
    gains = ("by_load", "by_reference", "by_outdoor", "by_jump")
    scaled = {name: getattr(policy, name) / ratio for name in gains}
    return replace(policy, K=policy.K * states / ratio, rise=policy.rise * ratio, **scaled)


def _arx(arx: ArxModel, ratio: float) -> ArxModel:
    regressors = np.ones(len(arx.theta))
    regressors[DU - 1 : STATES - 1] = regressors[POWER] = ratio  # They lack the state's error.
    sample = np.append(regressors, 1.0)
    return replace(
        arx,
        gram=arx.gram / np.outer(sample, sample),
        slot_sums=arx.slot_sums / sample,
        theta=arx.theta * regressors,
        b_std=arx.b_std * ratio,
        batch=arx.batch / np.append(1.0, sample),
    )
