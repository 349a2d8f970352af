"""The patch: an agent joins the ARX models of the agents within its reach into one model."""

import numpy as np

from netlqr_ros.lq.adaptive.arx import Arx
from netlqr_ros.lq.adaptive.lags import NEXT, ageing
from netlqr_ros.lq.adaptive.law import RESET_RATE
from netlqr_ros.lq.adaptive.surroundings import Surroundings
from netlqr_ros.lq.loop import Loop
from netlqr_ros.network.matrices import Array, Indices, Mask

SCENARIOS = 6
"""Other models that the data allow too. They are drawn in pairs, with opposite errors."""
_INPUT_NOISE = 0.5
"""Of an input's usual size. Assuming it makes a gain robust, as in loop transfer recovery."""
_LOAD_DRIFT = RESET_RATE  # Of an input's usual size in a step: what integral action is to follow.
_RATE_SHARE = 0.1  # Enough to prevent a limit cycle, and too little to slow a generous limit.
_STEADY_EFFORT = 0.05  # The share of R that keeps the feedforward finite where an input is weak.


class Patch:
    """In standardised units. Its state is the past samples, and then a load for each integrator.

    Where a member's neighbours lie outside, what lies inside stands in for them. To drop them
    would tie the rim to ground, and hide a mode in which the whole network drifts.
    """

    def __init__(self, around: Surroundings) -> None:
        self._around, problem, network = around, around.problem, around.problem.network
        self._states = around.states(problem.reach)
        inputs = around.signals[around.signals >= network.n]
        self._variables = np.concatenate([self._states, inputs + NEXT * problem.width])
        self._p = p = len(around.signals) - len(inputs)
        self._cost = around.cost(around.signals)
        self._reset = RESET_RATE * problem.integral[inputs - network.n]
        self.own = np.searchsorted(inputs, around.inputs)  # Among the inputs of the patch.
        near = around.states(problem.kappa)
        self.timely = around.timely(near)  # Among the columns of the agent's gain.
        self.near = np.searchsorted(self._states, near[self.timely])  # Among the states.

        self._rows = np.zeros((p, len(self._variables)))
        self._errors = np.zeros((*self._rows.shape, SCENARIOS // 2))
        self._stand_ins: list[tuple[Indices, Array]] = []
        self._output_noise = np.zeros((p, p))

    def add(self, member: tuple[int, Arx]) -> None:
        """Take in a member's model. All must be added, in their order."""
        (j, fit), around, problem = member, self._around, self._around.problem
        inside = np.isin(fit.columns % problem.width, around.signals)
        kept, rows, noise = fit.regress(inside)
        outputs = np.searchsorted(around.signals, problem.network.states(j))
        block = np.ix_(outputs, self._places(fit.columns[kept]))
        random = np.random.default_rng([problem.seed, j, int(fit.count)])
        draws = random.standard_normal((*rows.shape, SCENARIOS // 2))
        self._rows[block], self._errors[block] = rows, fit.errors(kept, noise, draws)
        self._output_noise[np.ix_(outputs, outputs)] = noise
        self._stand_ins.append(self._stand_in(j, fit, inside))

    def joined(self, gains: list[Array]) -> Array:
        """Return the members' rows as one gain over the state. None of them can see a load."""
        K = np.zeros((len(self._reset), len(self._states) + np.count_nonzero(self._reset)))
        blocks = np.split(K, np.cumsum([len(gain) for gain in gains])[:-1])
        for block, gain, (seen, onto) in zip(blocks, gains, self._stand_ins, strict=True):
            block[:, seen] = gain @ onto
        return K

    def model(self, scenario: int | None = None) -> Loop:
        """Return the fitted model, or one of the `SCENARIOS`, under a gain of zero."""
        rows, p, reset, n = self._rows, self._p, self._reset, len(self._states)
        if scenario is not None:
            rows = rows + (-1) ** scenario * self._errors[:, :, scenario // 2]
        F, G = ageing(self._states, self._around.signals, self._around.problem.width)
        by_output, loaded = G[:, :p], np.flatnonzero(reset)
        by_load = by_output @ self._static(rows)[:, p + loaded]
        A = np.block(
            [[F + by_output @ rows[:, :n], by_load], [np.eye(len(loaded), n + len(loaded), n)]]
        )
        # When b moves, the load that is left moves with it, and the past inputs less b against it.
        B = by_output @ rows[:, n:] + G[:, p:] - reset * self._is_signal(self._states)[:, p:]
        B = np.vstack([B, np.diag(reset)[loaded]])
        noise, S = _INPUT_NOISE**2 * B @ B.T, np.zeros_like(A)
        noise[:n, :n] += by_output @ self._output_noise @ by_output.T
        noise[n:, n:] += _LOAD_DRIFT**2 * np.eye(len(loaded))
        S[:p, :p] = self._cost[:p, :p]
        S[:n, :n] += self._rate_cost()
        return Loop(np.hstack([A, B]), S, self._cost[p:, p:], noise, np.zeros_like(B.T))

    def feedforward(self) -> Array:
        """Return the steady change of the own inputs for that of each set-point within κ."""
        around, p = self._around, self._p
        balance = self._static(self._rows) - np.eye(p, len(around.signals))
        cost = self._cost.copy()
        cost[p:, p:] *= _STEADY_EFFORT
        near = around.problem.network.states(around.i, around.problem.kappa)
        pull = np.vstack([cost, np.zeros_like(balance)])[:, np.searchsorted(around.signals, near)]
        optimality = np.block([[cost, balance.T], [balance, np.zeros((p, p))]])
        return np.linalg.lstsq(optimality, pull, rcond=None)[0][p + self.own]

    def _rate_cost(self) -> Array:
        """Return a cost on each input's last change, so that the gain lives within `max_rate`.

        A rate limit that binds is a delay, which the model knows nothing of. As in Bryson's rule,
        a change at the limit costs a share of what the input's agent now pays in a step.
        """
        around, problem, p = self._around, self._around.problem, self._p
        inputs, owners = around.signals[p:], problem.owner[around.signals]
        paid = (owners[p:, None] == owners) @ self._cost.diagonal()
        rates = problem.max_rate[inputs - problem.network.n] / around.scales(inputs)
        latest, before = (inputs[:, None] + lag * problem.width == self._states for lag in (0, 1))
        changes = (1.0 * latest - before) / rates[:, None]
        return changes.T * (_RATE_SHARE * paid) @ changes

    def _static(self, rows: Array) -> Array:
        """Return the rows of a model with the lags of each signal added up."""
        return rows @ self._is_signal(self._variables)

    def _is_signal(self, columns: Indices) -> Mask:
        return columns[:, None] % self._around.problem.width == self._around.signals

    def _places(self, columns: Indices) -> Indices:
        order = np.argsort(self._variables)
        return order[np.searchsorted(self._variables, columns, sorter=order)]

    def _stand_in(self, j: int, fit: Arx, inside: Mask) -> tuple[Indices, Array]:
        """Return some states of the patch, and the map from those to what j's gain acts on."""
        problem = self._around.problem
        heard = np.isin(fit.columns % problem.width, problem.network.variables(j, problem.kappa))
        near, seen = (np.flatnonzero(among & (fit.columns >= 0)) for among in (heard, inside))
        onto, hidden = (near[:, None] == seen).astype(float), ~inside[near]
        if hidden.any():
            onto[hidden] = fit.stand_in(near[hidden], seen)
        return self._places(fit.columns[seen]), onto
