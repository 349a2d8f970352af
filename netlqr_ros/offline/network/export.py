"""What the agents have learned, as matrices of the whole network."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from netlqr_ros.errors import missing_extra
from netlqr_ros.lq.adaptive.agents import Agents
from netlqr_ros.lq.adaptive.lags import AVERAGE, NEXT, ageing, columns, places
from netlqr_ros.lq.adaptive.law import RESET_RATE
from netlqr_ros.network.matrices import Array, Indices


@dataclass(frozen=True)
class FittedModel:
    """x(t + 1) = A·x(t) + B·u(t) + offset, and y(t) = C·x(t), in the plant's own units.

    The state x holds past samples, which `labels` names. It begins with y(t).
    """

    A: Array
    B: Array
    C: Array
    offset: Array
    labels: tuple[str, ...]


def gain(agents: Agents) -> Array:
    """Return the gain in force over the state of the model, or K0 while no agent has another."""
    if agents.at_first.all():
        return agents.problem.K0.toarray()
    return agents.law.K[:, _states(agents)].toarray()


def model(agents: Agents) -> FittedModel | None:
    """Return the agents' own models side by side, or None until every agent has one."""
    problem, states = agents.problem, _states(agents)
    network, width, p = problem.network, problem.width, problem.network.n
    variables = np.concatenate([states, np.arange(p, width) + NEXT * width])
    rows, offset = np.zeros((p, len(variables))), np.zeros(p)
    for i, own in enumerate(agents.law.models):
        if own is None:
            return None
        heard, outputs = network.variables(i, problem.step_radius), network.state_slice(i)
        used = np.isin(variables % width, heard)
        rows[outputs, used] = own.rows[:, places(variables[used], heard, width, NEXT)]
        offset[outputs] = own.offset
    F, G = ageing(states, np.arange(width), width)
    A, B = np.split(G[:, :p] @ rows, [len(states)], axis=1)
    labels = tuple(_label(column // width, column % width, p) for column in states.tolist())
    return FittedModel(F + A, B + G[:, p:], np.eye(p, len(states)), G[:, :p] @ offset, labels)


def control_system(agents: Agents, period: float | bool) -> Any:
    """Return the law with no limits as a python-control system, from setpoint − y to u − u0."""
    try:
        import control
    except ImportError:
        raise missing_extra("to_control", "control") from None
    problem, states = agents.problem, _states(agents)
    width, p, m, n = problem.width, problem.network.n, problem.network.m, len(states)
    F, G = ageing(states, np.arange(width), width)
    # The state is x, u and b of the step before. After it comes the input of the system.
    x, u, b, error = np.split(np.eye(n + 2 * m + p), np.cumsum([n, m, m]))
    x = F @ x - G[:, :p] @ error + G[:, p:] @ u
    b = problem.integral[:, None] * (b + RESET_RATE * (u - b))
    u = b + agents.law.K[:, states] @ (x - (states[:, None] % width == np.arange(p, width)) @ b)
    (A, B), (C, D) = (np.split(M, [-p], axis=1) for M in (np.vstack([x, u, b]), u))
    used = C.any(axis=0)
    while (more := A[used].any(axis=0) & ~used).any():
        used |= more
    return control.ss(A[used][:, used], B[used], C[:, used], D, period)


def _states(agents: Agents) -> Indices:
    width = agents.problem.width
    return columns(np.arange(width), np.maximum(agents.orders, 1), agents.problem.network)


def _label(lag: int, signal: int, outputs: int) -> str:
    name = f"y[{signal}]" if signal < outputs else f"u[{signal - outputs}]"
    ago = lag + (signal >= outputs)
    return f"{name} averaged" if lag == AVERAGE else f"{name}(t-{ago})" if ago else f"{name}(t)"
