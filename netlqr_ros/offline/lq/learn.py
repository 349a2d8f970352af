"""Learning from Python, on a network given as matrices."""

import warnings
from dataclasses import fields
from pathlib import Path
from typing import Any

from netlqr_ros.analysis.system import LinearSystem
from netlqr_ros.building.file import FORMAT, Building
from netlqr_ros.building.lq import LqSetup
from netlqr_ros.building.lq_preflight import preflight
from netlqr_ros.errors import InputError, LearningWarning, suggest
from netlqr_ros.lq.settings import Learning
from netlqr_ros.offline.lq.loop import LqLoop
from netlqr_ros.plants.lq.linear import Linear
from netlqr_ros.storage.lq_recorder import LqRecorder, Result


def learn(system: LinearSystem, *, kappa: int = 3, seed: int = 0, **learning: Any) -> Result:
    """Simulate `system`, let its agents learn, and return their gain and its history.

    The other keywords are those of a file's `learning` section, such as `critic`, `actor`,
    `samples` and `exploration`. The result is the one that `netlqr learn` gives.

    Raises `InputError` for settings that cannot work, and `LearningError` if the run diverges.
    What that command warns of, such as a gain that is still K0, is a `LearningWarning`.
    """
    if not isinstance(system, LinearSystem):
        raise InputError("learn takes a LinearSystem; build one with LinearSystem.from_matrices")
    known = [field.name for field in fields(Learning)]
    for key in learning.keys() - known:
        raise InputError(f'learn has no setting "{key}". {suggest(key, known)}')
    settings = Building(
        format=FORMAT,
        kappa=kappa,
        seed=seed,
        plant=Linear(file=Path()),
        learning=Learning(**learning),
    )
    setup = LqSetup(settings, system)
    preflight(setup)
    recorder = LqRecorder(setup)
    LqLoop(recorder).run()
    for caution in recorder.cautions():
        warnings.warn(caution, LearningWarning, stacklevel=2)
    return recorder.result
