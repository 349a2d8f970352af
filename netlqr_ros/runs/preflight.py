"""Refuses an experiment that cannot work, before it starts."""

import dataclasses
from pathlib import Path

import numpy as np

from netlqr_ros.analysis.lqr import MAX_STATES, is_small
from netlqr_ros.analysis.score import closed_loop_radius, unit_cost
from netlqr_ros.config.building import Building, read_building
from netlqr_ros.config.reader import Document
from netlqr_ros.core.actors import ACTORS
from netlqr_ros.declare import SettingError
from netlqr_ros.plants.base import LinearPlant
from netlqr_ros.runs.demands import demands, in_bytes, machine_memory
from netlqr_ros.runs.experiment import Experiment

_SAMPLES_PER_UNKNOWN = 2
_LEAST_SIGNAL_TO_NOISE = 3.0


def load_experiment(path: Path, seed: int | None = None, *, check: bool = True) -> Experiment:
    """Read a building file. Raise `InputError`, with file and line, if it cannot be run."""
    document = Document(path)
    settings = read_building(document)
    if seed is not None:
        settings = dataclasses.replace(settings, seed=seed)
    try:
        experiment = _simulated(settings)
        if check:
            preflight(experiment)
    except SettingError as error:
        raise document.place(error) from None
    return experiment


def preflight(experiment: Experiment) -> None:
    """Raise `SettingError`, with the cause and the remedy, if learning is bound to fail."""
    _check_size(experiment)
    _check_first_gain(experiment)
    _check_excitation(experiment)


def _simulated(settings: Building) -> Experiment:
    if not isinstance(settings.plant, LinearPlant):
        raise SettingError(
            'the file has no "plant", which means real hardware, and this release only runs '
            'simulated plants. Add "plant: {type: paper}".'
        )
    if settings.first_mode != "learn":
        raise SettingError('a simulated plant runs only in mode "learn"', "mode")
    return Experiment(settings, settings.plant.system(settings.all_rooms))


def _check_size(experiment: Experiment) -> None:
    kappa, learning = experiment.settings.radius, experiment.settings.learning
    if learning.critic == "exact" and not is_small(experiment.system):
        raise SettingError(
            f'the critic "exact" solves the whole network, which may have at most {MAX_STATES} '
            f'states; this one has {experiment.network.n:,}. Use the critic "model".',
            "learning",
            "critic",
        )
    needs = demands(experiment)
    remedy = "lower kappa" + (', or use the critic "model"' if learning.critic == "lstdq" else "")
    if needs.memory > 0.9 * machine_memory():
        raise SettingError(
            f"{experiment.network.size:,} agents with kappa {kappa} and the critic "
            f'"{learning.critic}" need about {in_bytes(needs.memory)} of memory, and this machine '
            f"has {in_bytes(machine_memory())}. Take fewer agents or {remedy}.",
            "kappa",
        )
    least = _SAMPLES_PER_UNKNOWN * needs.unknowns
    if learning.samples < least:
        raise SettingError(
            f'too few samples: with kappa {kappa}, "{needs.busiest}" fits {needs.unknowns:,} '
            f"features from {learning.samples:,} samples. Raise learning.samples to at least "
            f"{least:,} (ten times that is safer), or {remedy}.",
            "learning",
            "samples",
        )


def _check_first_gain(experiment: Experiment) -> None:
    system, network, kappa = experiment.system, experiment.network, experiment.settings.radius
    rows, columns = (system.K0.astype(bool) > network.gain_pattern(kappa)).nonzero()
    if len(rows):
        i, j = network.input_owner[rows[0]], network.state_owner[columns[0]]
        raise SettingError(
            f"K0[{rows[0]}, {columns[0]}] makes {network.names[i]} use the state of "
            f"{network.names[j]}, which is outside its neighbourhood at kappa {kappa}. "
            "Raise kappa, or set that entry to zero.",
            "kappa",
        )
    if unit_cost(system, system.K0) == np.inf:
        raise SettingError(
            "K0 does not stabilise the plant: A + B·K0 has spectral radius "
            f"{closed_loop_radius(system, system.K0):.4g}, which must be under 1. Start from a "
            "stabilising gain, and mind its sign: u = K·x, where python-control has u = −K·x.",
            "plant",
            "initial_gain",
        )


def _check_excitation(experiment: Experiment) -> None:
    system, learning = experiment.system, experiment.settings.learning
    if ACTORS[learning.actor].uses_trajectory and not system.sigma_w:
        raise SettingError(
            f'too little excitation: the actor "{learning.actor}" learns from the response to '
            'process noise, and sigma_w is 0. Raise it, or use the actor "natural".',
            "learning",
            "actor",
        )
    effects = np.sqrt(np.ravel(system.B.multiply(system.B).sum(axis=0)))
    if not (learning.exploring_steps and effects.any()):
        return
    # The estimate of an input's effect has a standard error of σ_w/(σ_η·√T).
    per_unit = np.median(effects[effects > 0]) * np.sqrt(learning.samples)
    least = _LEAST_SIGNAL_TO_NOISE * system.sigma_w / per_unit
    if learning.exploration <= least:
        raise SettingError(
            f"too little excitation: at exploration {learning.exploration:g}, the effect of the "
            f"inputs is lost in the noise of {learning.samples:,} samples. Raise "
            f"learning.exploration above {least:.2g} (ten times that is safer), or take more "
            "samples.",
            "learning",
            "exploration",
        )
