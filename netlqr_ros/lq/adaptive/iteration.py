"""One agent's round of Algorithm 3: fit a model, improve the gain on it, and propose the result."""

import enum
from dataclasses import dataclass

import numpy as np

from netlqr_ros.lq.adaptive import arx
from netlqr_ros.lq.adaptive.by_lstdq import improve_by_lstdq
from netlqr_ros.lq.adaptive.by_model import Effort, improve_by_model
from netlqr_ros.lq.adaptive.lags import NEXT, padded, places
from netlqr_ros.lq.adaptive.law import Model
from netlqr_ros.lq.adaptive.orders import needed_orders
from netlqr_ros.lq.adaptive.patch import SCENARIOS, Patch
from netlqr_ros.lq.adaptive.problem import LEAST_ORDERS, Problem
from netlqr_ros.lq.adaptive.samples import BLOCK, Samples, Work, in_slices, standardise
from netlqr_ros.lq.adaptive.surroundings import Surroundings
from netlqr_ros.lq.requests import Share
from netlqr_ros.network.matrices import Array, Indices

ONLINE = Effort(updates=6, tolerated=0)
"""More updates would fit the gain to the errors of an early model, and more rounds are to come."""
ONE_ROUND = Effort(updates=18, tolerated=2)  # For a recording, which must take K0 all the way.
_LEAST_EVIDENCE = 16.0  # Of the Wald statistic: an input's effect is four standard errors from 0.
_LEAST_SAMPLES = 2.0  # For each coefficient of the model.
_LEAST_NOVELTY = 1e-3  # The share of an input's variance that the past must leave unexplained.


class Outcome(enum.IntEnum):
    """Why an agent's gain is what it is. The numbers are stored."""

    NOT_TRIED = 0
    PROPOSED = 1
    FEW_SAMPLES = 2
    NO_EXCITATION = 3
    NO_EFFECT = 4
    NO_BETTER = 5
    ROLLED_BACK = 6
    NO_ROUND = 7


@dataclass(frozen=True)
class Proposal:
    """The result of a round, in the plant's own units."""

    outcome: Outcome
    orders: Indices  # Of the agent's own signals.
    gain: Array
    model: Model | None


def radii(problem: Problem) -> dict[str, int]:
    """Return the radius of each channel on which a round shares."""
    near = dict.fromkeys(("samples", "orders"), problem.fit_radius)
    return near | dict.fromkeys(("signals", "model", "gain"), problem.reach) | {"q": problem.kappa}


def slices(samples: int, effort: Effort) -> int:
    """Return about how many slices of work a round has. Every agent's has the same number."""
    return 2 * -(-(samples - 1) // BLOCK) + effort.updates + SCENARIOS + 14


def iterate(
    problem: Problem,
    i: int,
    log: Array,
    orders: Indices,
    gain: Array,
    effort: Effort,
    learns: bool = True,
) -> Work[Proposal]:
    """Run agent i's round, on the `log` of its own signals and from its present `gain`.

    An agent that `learns` nothing takes part for its neighbours' sake, and keeps its gain.
    """
    network = problem.network
    message, means, scales = standardise(log, network.state_sizes[i])
    samples = Samples(problem, i, problem.fit_radius, (yield Share("samples", message)))
    orders = yield from _agree_on_orders(problem, i, samples, orders)
    around = Surroundings(problem, i, (yield Share("signals", np.array([orders, means, scales]))))
    fit = yield from arx.fit(samples, around.orders(samples.signals), network.states(i))
    fits = [arx.Arx.from_message(each) for each in (yield Share("model", fit.to_message()))]
    patch, outcome = Patch(around), _readiness(around, fit, fits)
    yield from in_slices(list(zip(around.members, fits, strict=True)), patch.add, 3)
    ready = learns and outcome is Outcome.PROPOSED
    model = None if outcome is Outcome.FEW_SAMPLES else _model(around, fit, patch, trusted=ready)

    near, signals = around.states(problem.kappa), network.variables(i, problem.kappa)
    units = around.scales(around.inputs)[:, None] / around.scales(near)
    start = gain[:, places(near, signals, problem.width)] / units
    if problem.critic == "lstdq":
        better = yield from improve_by_lstdq(around, samples, start, effort.updates, ready)
    else:
        del samples, message, fits, fit
        better = yield from improve_by_model(patch, start, effort, ready)
    if better is not None and np.isfinite(better).all():
        gain = padded(better * units, near, signals, problem.width)
    elif ready:
        outcome = Outcome.FEW_SAMPLES if problem.critic == "lstdq" else Outcome.NO_BETTER
    return Proposal(outcome, orders, gain, model)


def _agree_on_orders(problem: Problem, i: int, samples: Samples, own: Indices) -> Work[Indices]:
    """Return the orders of the agent's signals: the most that it or a neighbour needs."""
    mine = problem.network.variables(i)
    heard = yield Share("orders", np.array([mine, np.maximum(own, LEAST_ORDERS[problem.critic])]))
    needed = yield from needed_orders(
        samples, _largest(heard, samples.signals), problem.network.states(i)
    )
    return _largest((yield Share("orders", np.array([samples.signals, needed]))), mine)


def _largest(heard: list[Array], signals: Indices) -> Indices:
    named, orders = np.hstack(heard).astype(int)
    return np.where(named == signals[:, None], orders, 0).max(axis=1)


def _readiness(around: Surroundings, own: arx.Arx, fits: list[arx.Arx]) -> Outcome:
    """Return `PROPOSED` if the data show what the agent's inputs do, and else what they lack."""
    problem = around.problem
    if own.count < _LEAST_SAMPLES * len(own.columns):
        return Outcome.FEW_SAMPLES
    inputs = around.inputs + NEXT * problem.width
    if not len(inputs):
        return Outcome.NOT_TRIED
    # An input that is a function of the past cannot be told apart from that past.
    present, past = np.flatnonzero(np.isin(own.columns, inputs)), np.flatnonzero(own.columns >= 0)
    if (own.unexplained(present, past) < _LEAST_NOVELTY).all():
        return Outcome.NO_EXCITATION
    evidence = max(fit.evidence[np.isin(fit.columns, inputs)].sum() for fit in fits)
    return Outcome.PROPOSED if evidence >= _LEAST_EVIDENCE else Outcome.NO_EFFECT


def _model(around: Surroundings, fit: arx.Arx, patch: Patch, *, trusted: bool) -> Model:
    """Return the model on the signals that the agent hears at every step, in the plant's units."""
    problem, i, p = around.problem, around.i, len(around.outputs)
    heard = problem.network.variables(i, problem.step_radius)
    kept, rows, _ = fit.regress(np.isin(fit.columns % problem.width, heard))
    scales = around.scales(fit.columns)
    means = around.means(fit.columns) + scales * fit.means
    rows = rows * scales[:p, None] / scales[kept]
    inputs, near = around.inputs, problem.network.states(i, problem.kappa)
    feedforward = np.zeros((len(inputs), len(near)))
    if trusted and problem.integral[problem.network.input_slice(i)].any():
        feedforward = patch.feedforward() * around.scales(inputs)[:, None] / around.scales(near)
    table = padded(rows, fit.columns[kept], heard, problem.width, NEXT)
    return Model(table, means[:p] - rows @ means[kept], feedforward)
