"""Refuses at once a problem that the agents could not learn on in any useful time or memory."""

import numpy as np

from netlqr_ros.errors import InputError
from netlqr_ros.lq.adaptive.by_lstdq import MAX_FEATURES
from netlqr_ros.lq.adaptive.problem import Problem
from netlqr_ros.network.matrices import triangle

MAX_SIGNALS = 10_000  # With the longest log, a round then needs about 8 GB.
_MAX_PATCH = 300  # Signals. Their 1,200 states take a second for each update of each agent.


def check_size(problem: Problem) -> None:
    """Raise `InputError` if an agent hears too much, or if its critic cannot take the cost."""
    network = problem.network
    signals = network.state_sizes + network.input_sizes
    in_reach = network.membership(problem.reach) @ signals
    if in_reach.max() > _MAX_PATCH:
        raise InputError(
            f'"{network.names[in_reach.argmax()]}" would model {in_reach.max():,} outputs and '
            f"inputs, those within {problem.reach - 1} hops; the limit is {_MAX_PATCH}. "
            "Lower kappa, or leave the weakest couplings out of adjacency."
        )
    if problem.critic != "lstdq":
        return
    near = network.membership(problem.kappa) @ (signals + network.input_sizes)
    if (features := triangle(int(near.max()))) > MAX_FEATURES:
        raise InputError(
            f'with critic "lstdq", "{network.names[near.argmax()]}" would fit {features:,} '
            f'parameters; the limit is {MAX_FEATURES:,}. Lower kappa, or use critic "model".'
        )
    if np.any(np.not_equal(*network.state_owner[np.array(problem.S.nonzero())])):
        raise InputError('critic "lstdq" needs an S with no entries between agents. Use "model".')
