"""Refuses a setup of the lq agent that cannot work, before it starts."""

import numpy as np

from netlqr_ros.analysis.lqr import MAX_STATES, is_small
from netlqr_ros.analysis.sampling import LOOKS_CONTINUOUS, looks_continuous
from netlqr_ros.analysis.score import closed_loop_radius, unit_cost
from netlqr_ros.building.lq import LqSetup
from netlqr_ros.building.lq_resources import machine_memory
from netlqr_ros.building.lq_start import least_exploration
from netlqr_ros.formatting import in_bytes
from netlqr_ros.lq.actors import ACTORS
from netlqr_ros.settings.declare import SettingError


def preflight(setup: LqSetup) -> None:
    """Raise `SettingError`, with the cause and the remedy, if learning is bound to fail."""
    _check_cost(setup)
    _check_size(setup)
    _check_first_gain(setup)
    _check_excitation(setup)


def _check_size(setup: LqSetup) -> None:
    kappa, learning = setup.settings.radius, setup.settings.learning
    if learning.critic == "exact" and not is_small(setup.system):
        raise SettingError(
            f'the critic "exact" solves the whole network, which may have at most {MAX_STATES} '
            f'states; this one has {setup.network.n:,}. Use the critic "model".',
            "learning",
            "critic",
        )
    needs = setup.resources
    remedy = "lower kappa" + (', or use the critic "model"' if learning.critic == "lstdq" else "")
    if kappa == 1 and learning.guarded:
        remedy = "set learning.guard to false, since the guard fits the adjacent agents too"
    if needs.memory > 0.9 * machine_memory():
        raise SettingError(
            f"{setup.network.size:,} agents with kappa {kappa} and the critic "
            f'"{learning.critic}" need about {in_bytes(needs.memory)} of memory, and this machine '
            f"has {in_bytes(machine_memory())}. Take fewer agents or {remedy}.",
            "kappa",
        )
    least = needs.least_samples
    if learning.samples < least:
        raise SettingError(
            f'too few samples: with kappa {kappa}, "{needs.busiest}" fits {needs.unknowns:,} '
            f"features from {learning.samples:,} samples. Raise learning.samples to at least "
            f"{least:,} (ten times that is safer), or {remedy}.",
            "learning",
            "samples",
        )
    if learning.rounds > learning.samples - least + 1:
        raise SettingError(
            f"too many rounds: the first needs {least:,} of the {learning.samples:,} samples, and "
            "each other at least one. Lower learning.rounds, or raise learning.samples.",
            "learning",
            "rounds",
        )


def _check_cost(setup: LqSetup) -> None:
    learning = setup.settings.learning
    if setup.system.cost_radius == 1:
        return
    if learning.critic != "model":
        raise SettingError(
            f'S couples adjacent agents, and the critic "{learning.critic}" needs a cost that is '
            'each agent\'s own. Use the critic "model".',
            "learning",
            "critic",
        )
    if learning.reach == 1 == setup.settings.radius:
        raise SettingError(
            "S couples adjacent agents, so reach must be at least 2", "learning", "reach"
        )


def _check_first_gain(setup: LqSetup) -> None:
    system, network, kappa = setup.system, setup.network, setup.settings.radius
    K0 = setup.first_gain
    rows, columns = (K0.astype(bool) > network.gain_pattern(kappa)).nonzero()
    if len(rows):
        i, j = network.input_owner[rows[0]], network.state_owner[columns[0]]
        raise SettingError(
            f"K0[{rows[0]}, {columns[0]}] makes {network.names[i]} use the state of "
            f"{network.names[j]}, which is outside its neighbourhood at kappa {kappa}. "
            "Raise kappa, or set that entry to zero.",
            "kappa",
        )
    if unit_cost(system, K0) == np.inf:
        continuous = looks_continuous(system.A, system.B @ K0, stable=False)
        raise SettingError(
            "K0 does not stabilise the plant: A + B·K0 has spectral radius "
            f"{closed_loop_radius(system, K0):.4g}, which must be under 1. "
            + (f"{LOOKS_CONTINUOUS} Otherwise start" if continuous else "Start")
            + " from a stabilising gain, and mind its sign: "
            "u = K·x, where python-control has u = −K·x.",
            "plant",
            "initial_gain",
        )


def _check_excitation(setup: LqSetup) -> None:
    system, learning = setup.system, setup.settings.learning
    if ACTORS[learning.actor].uses_trajectory and not system.sigma_w:
        raise SettingError(
            f'too little excitation: the actor "{learning.actor}" learns from the response to '
            'process noise, and sigma_w is 0. Raise it, or use the actor "natural".',
            "learning",
            "actor",
        )
    if not (learning.exploring_steps and system.B.nnz):
        return
    # In units of cost, the exploration has already been raised to what the noise calls for.
    least = (
        0 if learning.exploration_unit == "cost" else least_exploration(system, learning.samples)
    )
    if setup.exploration.max() <= least:
        raise SettingError(
            f"too little excitation: at exploration {learning.exploration:g}, the effect of the "
            f"inputs is lost in the noise of {learning.samples:,} samples. Raise "
            f"learning.exploration above {least:.2g} (ten times that is safer), or take more "
            "samples.",
            "learning",
            "exploration",
        )
