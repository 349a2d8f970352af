"""Checks what a user passes to `NetworkController`, and names what is wrong with it."""

import numbers
from typing import Any

import numpy as np
from scipy import sparse

from netlqr_ros.analysis.costs import input_cost, state_cost
from netlqr_ros.analysis.system import agent_sizes, as_graph, as_sparse
from netlqr_ros.errors import InputError, suggest
from netlqr_ros.lq.adaptive.problem import LARGEST, LEAST_ORDERS, Problem
from netlqr_ros.lq.adaptive.sizes import MAX_SIGNALS, check_size
from netlqr_ros.network.graph import Network
from netlqr_ros.network.matrices import Array, Indices, Mask, Sparse

_MAX_KAPPA, _MAX_SAMPLES = 100, 10**9
_LEAST_ROWS, _MAX_RECORDED = 50, 10**8  # The most values, whose round takes about 5 GB.


def problem_of(adjacency: Any, S: Any, R: Any, K0: Any, **given: Any) -> Problem:
    """Return the checked problem. The keywords are those of `NetworkController`."""
    graph = as_graph(adjacency)
    count, names = graph.shape[0], given["names"]
    if names is None and hasattr(adjacency, "adj"):
        names = [f"agent_{n}" if isinstance(n, numbers.Integral) else n for n in adjacency.adj]
    network = Network(
        graph,
        agent_sizes("output_sizes", given["output_sizes"], count, least=1),
        agent_sizes("input_sizes", given["input_sizes"], count, least=0),
        None if names is None else _names(names, count),
    )
    if (width := network.n + network.m) > MAX_SIGNALS:
        raise InputError(f"there are {width:,} outputs and inputs; the limit is {MAX_SIGNALS:,}")
    inputs, outputs = Signals(network, "input"), Signals(network, "output")
    kappa = _whole("kappa", given["kappa"], 1, _MAX_KAPPA)
    low, high = inputs.bounds("limits", given["limits"])
    u0 = inputs.setting("u0", given["u0"])
    inputs.require("u0", u0, (np.clip(u0, low, high) == u0) | (u0 == 0), "within limits")
    safe = np.clip(u0, low, high) if given["safe_input"] is None else given["safe_input"]
    safe = inputs.setting("safe_input", safe)
    inputs.require("safe_input", safe, np.clip(safe, low, high) == safe, "within limits")
    exploration = inputs.setting("exploration", given["exploration"])
    inputs.require("exploration", exploration, exploration >= 0, "0 or more")
    rate = np.inf if given["max_rate"] is None else given["max_rate"]
    max_rate = inputs.setting("max_rate", rate, finite=False)
    inputs.require("max_rate", max_rate, max_rate > 0, "above 0")
    integral = inputs.setting("integral", given["integral"])
    inputs.require("integral", integral, np.isin(integral, (0, 1)), "True or False")
    if (critic := given["critic"]) not in tuple(LEAST_ORDERS):
        raise InputError(f'there is no critic "{critic}". {suggest(str(critic), LEAST_ORDERS)}')
    problem = Problem(
        network,
        state_cost(_matrix("S", S, outputs, outputs), network),
        input_cost(_matrix("R", R, inputs, inputs), network),
        _within(kappa, _matrix("K0", K0, inputs, outputs), network),
        u0,
        exploration,
        low,
        high,
        *outputs.bounds("output_limits", given["output_limits"]),
        safe,
        max_rate,
        integral,
        kappa,
        _whole("samples", given["samples"], 0, _MAX_SAMPLES),
        _whole("seed", given["seed"], 0, 2**63 - 1),
        critic,
        given.get("late", False),
    )
    check_size(problem)
    return problem


class Signals:
    """The outputs or the inputs of a network, for checking values of which each has one."""

    def __init__(self, network: Network, kind: str) -> None:
        self._names, self.kind = network.names, kind
        self._owner: Indices = network.input_owner if kind == "input" else network.state_owner
        self.size = len(self._owner)

    def setting(self, name: str, value: Any, *, finite: bool = True) -> Array:
        """Return a value for each signal, from one number or as many as there are signals."""
        values = as_numbers(name, value)
        values = self.flat(name, np.full(self.size, values) if values.ndim == 0 else values)
        usable = np.abs(values) <= (LARGEST if finite else np.inf)
        self.require(name, values, usable, "a finite number" if finite else "a number")
        return values

    def bounds(self, name: str, value: Any) -> tuple[Array, Array]:
        """Return the lower and the upper bounds. None, for the pair or for one side, is none."""
        try:
            low, high = (None, None) if value is None else value
        except (TypeError, ValueError):
            raise InputError(f"{name} must be a pair (low, high), not {value!r:.60}") from None
        low = self.setting(f"{name}[0]", -np.inf if low is None else low, finite=False)
        high = self.setting(f"{name}[1]", np.inf if high is None else high, finite=False)
        self.require(f"{name}[0]", low, low < high, "under the upper limit")
        return low, high

    def measured(self, name: str, value: Any) -> Array:
        """Return a step's values, with NaN for each that is lost or beyond belief."""
        values = self.flat(name, as_numbers(name, value))
        return np.where(np.abs(values) <= LARGEST, values, np.nan)

    def recorded(self, name: str, value: Any) -> Array:
        """Return a row of `measured` values for each step."""
        values = as_numbers(name, value)
        if not values.ndim or values[:1].size != self.size:
            raise InputError(
                f"{name} has shape {values.shape}, and must have a row for each step with "
                f"{self._count}"
            )
        return np.where(np.abs(values) <= LARGEST, values, np.nan).reshape(len(values), -1)

    def flat(self, name: str, values: Array) -> Array:
        """Return the values agent after agent. They may come as a row for each agent."""
        by_agent = values.ndim < 2 or len(values) in (1, self.size, len(self._names))
        if values.size != self.size or not by_agent:
            raise InputError(f"{name} has shape {values.shape}, and must have {self._count}")
        return values.ravel()

    def require(self, name: str, values: Array, good: Mask, what: str) -> None:
        """Raise `InputError` for the first value that is not `good`, with its agent's name."""
        if not good.all():
            k = int(np.argmin(good))
            agent = self._names[self._owner[k]]
            raise InputError(
                f'{name} is {values[k]:g} for {self.kind} {k}, of "{agent}", and must be {what}'
            )

    @property
    def _count(self) -> str:
        sizes = np.bincount(self._owner, minlength=len(self._names))
        listed = ", ".join(
            f'{n} of "{name}"' for n, name in zip(sizes[:3], self._names, strict=False)
        )
        more = ", and so on" if len(sizes) > 3 else ""
        return f"one value for each of the {self.size} {self.kind}s: {listed}{more}"


def as_recording(outputs: Signals, inputs: Signals, y_log: Any, u_log: Any) -> Array:
    """Return a sample a row: the readings, and the inputs that came before them."""
    y, u = outputs.recorded("y_log", y_log), inputs.recorded("u_log", u_log)
    if len(y) != len(u):
        raise InputError(
            f"y_log has {len(y):,} rows and u_log has {len(u):,}. Each step needs a row in both: "
            "the readings, and the inputs that followed them."
        )
    most = _MAX_RECORDED // (outputs.size + inputs.size)
    if not _LEAST_ROWS <= len(y) <= most:
        raise InputError(
            f"the recording has {len(y):,} rows, and must have {_LEAST_ROWS} to {most:,}"
        )
    return np.hstack([y, np.vstack([np.full(inputs.size, np.nan), u[:-1]])])


def as_numbers(name: str, value: Any) -> Array:
    """Return a copy as an array of floats, with NaN for None and for what is masked."""
    try:
        values = np.asarray(value)
        if values.dtype.kind in "biufO":
            values = values.astype(float)
            return np.where(value.mask, np.nan, values) if np.ma.isMA(value) else values
    except (TypeError, ValueError):
        pass
    raise InputError(f"{name} must be a number or an array of numbers, not {value!r:.60}")


def _matrix(name: str, value: Any, rows: Signals, columns: Signals) -> Sparse:
    """Return a matrix. A number or a list stands for a diagonal, where that has a meaning."""
    shape = (rows.size, columns.size)
    if not sparse.issparse(value) and (values := as_numbers(name, value)).ndim < 2:
        if not values.ndim and not values:
            return sparse.csr_matrix(shape)
        if rows.size == columns.size:
            value = sparse.diags(columns.setting(name, values))
    matrix = as_sparse(name, value)
    if matrix.shape != shape:
        raise InputError(
            f"{name} has shape {matrix.shape} and must have {shape}: a row for each {rows.kind} "
            f"and a column for each {columns.kind}, as {columns.kind}_sizes counts them"
        )
    return matrix


def _within(kappa: int, K0: Sparse, network: Network) -> Sparse:
    beyond = K0 - K0.multiply(network.gain_pattern(kappa))
    for row, column in zip(*beyond.nonzero(), strict=True):
        user, used = network.input_owner[row], network.state_owner[column]
        raise InputError(
            f'K0[{row}, {column}] has "{network.names[user]}" act on an output of '
            f'"{network.names[used]}", which it does not hear with kappa {kappa}. Raise kappa, '
            "link the two in adjacency, or set that entry to zero."
        )
    return K0


def _names(names: Any, count: int) -> list[str]:
    listed = [] if isinstance(names, str) or not np.iterable(names) else [str(n) for n in names]
    if not len(listed) == len(set(listed)) == count:
        raise InputError(f"names must hold {count} different names, one for each agent")
    return listed


def _whole(name: str, value: Any, least: int, most: int) -> int:
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (is_number and least <= value <= most and value == int(value)):
        raise InputError(f"{name} must be a whole number from {least} to {most:,}, not {value!r}")
    return int(value)
