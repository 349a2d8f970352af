"""Improves an agent's gain with the `model` critic and the `natural` actor, as `learn` does."""

from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from netlqr_ros.lq.actors import natural_step
from netlqr_ros.lq.adaptive.patch import SCENARIOS, Patch
from netlqr_ros.lq.adaptive.samples import Work
from netlqr_ros.lq.critics.model import local_q
from netlqr_ros.lq.loop import Loop
from netlqr_ros.lq.requests import Share
from netlqr_ros.network.matrices import Array

STEP_LENGTH = 0.5  # Of the natural step, which can overshoot where the gain is truncated.
_DISCOUNTS = (0.999, 0.99, 0.97, 0.9, 0.7, 0.3, 0.0)
"""Of the dynamics. The first is taken that makes the loop stable, so that its cost is finite."""
_TOLERATED_RISE = 1.05  # Of the patch's cost in an update, as its rim only stands in for the rest.
_WORTH_A_TRIAL = 0.995  # A gain must promise less than this share of the cost.
_LEAST_SHARE = 0.25  # Of a change of gain. One that is safe only under this is not worth a round.
_WORST_CASE = 1.2  # The most that the change may multiply the cost of any scenario by.


class Effort(NamedTuple):
    """How far a round may go."""

    updates: int  # Of the actor.
    tolerated: int  # The scenarios that the new gain may do harm to.


class Outlook(NamedTuple):
    """What a model expects of a gain. Of two outlooks, the lesser is the better."""

    instability: float
    cost: float

    def times(self, factor: float) -> "Outlook":
        """Return the outlook with a multiple of the cost."""
        return Outlook(self.instability, factor * self.cost)


def improve_by_model(patch: Patch, gain: Array, effort: Effort, wanted: bool) -> Work[Array | None]:
    """Take natural steps together with the neighbours. Return the rows, if they are safely better.

    An agent of which no step is `wanted` only tells the others its rows.
    """
    before, model = patch.joined((yield Share("gain", gain))), patch.model()
    if not wanted:
        for request in [Share("gain", gain)] * (effort.updates + 1) + [None] * SCENARIOS:
            _ = yield request
        return None
    first, better = yield from _descend(patch, model, gain, before, effort.updates)
    # Neighbours may have taken steps back, so the gain that results has yet to be evaluated.
    after = patch.joined((yield Share("gain", better)))
    promising = _evaluate(model, after)[0] < first.times(_WORTH_A_TRIAL)
    safe = [float(promising)] * (effort.tolerated + 1)  # The least shares of the scenarios so far.
    for scenario in range(SCENARIOS):
        yield None
        if safe[-1]:
            share = _safe_share(patch.model(scenario), before, after, first, safe[-1])
            safe = sorted([*safe, share])[:-1]
    return gain + safe[-1] * (better - gain) if safe[-1] else None


def _descend(
    patch: Patch, model: Loop, gain: Array, K: Array, updates: int
) -> Work[tuple[Outlook, Array]]:
    """Return the outlook of the patch's gain K, and the agent's rows after the updates.

    A step after which the outlook is worse is taken back, and the next is half as long.
    """
    first, step = _step(patch, model, K)
    best, good, length = first, gain, STEP_LENGTH
    gain = good + length * step
    for _ in range(updates):
        outlook, step = _step(patch, model, patch.joined((yield Share("gain", gain))))
        if gain is good or outlook <= best.times(_TOLERATED_RISE):
            best, good = outlook, gain
            gain = good + length * step
        else:
            gain, length = good, length / 2
    return first, good


def _step(patch: Patch, model: Loop, K: Array) -> tuple[Outlook, Array]:
    outlook, loop = _evaluate(model, K)
    q = replace(local_q(loop, patch.own), covariance=loop.covariance[patch.near])
    R, units = loop.R[np.ix_(patch.own, patch.own)], loop.R.diagonal() ** -0.5
    step = np.zeros((len(patch.own), len(patch.timely)))
    step[:, patch.timely] = natural_step(q, K, patch.own, patch.near, R, units)
    return outlook, step


def _safe_share(model: Loop, before: Array, after: Array, usual: Outlook, share: float) -> float:
    """Halve the `share` of a change of gain until it does no harm to a scenario, or return 0.

    Harm is a cost well over both the `usual` one and the scenario's own before the change.
    """
    old = cache(lambda: _evaluate(model, before)[0].times(_WORST_CASE))
    while share >= _LEAST_SHARE:
        new = _evaluate(model, before + share * (after - before))[0]
        if new <= usual.times(_WORST_CASE) or new <= old():
            return share
        share /= 2
    return 0.0


def _evaluate(model: Loop, K: Array) -> tuple[Outlook, Loop]:
    assert model.noise is not None
    for discount in _DISCOUNTS:
        loop = replace(model, dynamics=discount * model.dynamics, K=K)
        if loop.squarings is not None:
            break
    return Outlook(1 - discount, float(np.vdot(loop.P, model.noise))), loop
