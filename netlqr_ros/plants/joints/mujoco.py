"""Any MuJoCo model as a plant, with the noise, the delay and the losses of a lab."""

import math
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from netlqr_ros.errors import InputError, NetlqrError, missing_extra, suggest
from netlqr_ros.network.matrices import Array
from netlqr_ros.settings.declare import SettingError, Settings, setting

_MOST_SUBSTEPS = 1000  # In a period. More could not keep up with the wall clock.


class Driver(NamedTuple):
    """What the plant must know of an agent."""

    joints: Sequence[str]
    inputs: int


@dataclass(frozen=True, kw_only=True)
class Mujoco(Settings):
    """A MuJoCo model. An agent's inputs drive the actuators on its joints, in the joints' order."""

    model: Path = setting("The model's MJCF file. Its first keyframe, if any, is the start.")
    duration: float | None = setting(
        "The seconds to run. By default, 1.2 times those of learning.", None, above=0, most=1e9
    )
    disturbance: float = setting(
        "The standard deviation of a force or torque on each of the agents' joints, which is "
        "drawn anew each period.",
        0.0,
        least=0,
    )
    position_noise: float = setting("The standard deviation of a reading's error.", 0.0, least=0)
    velocity_noise: float = setting("The same for a velocity.", 0.0, least=0)
    delay: float = setting("The seconds from a command to its effect.", 0.0, least=0, most=3600)
    loss: float = setting("The share of each agent's readings that is lost.", 0.0, least=0, most=1)


class MujocoPlant:
    """Call `read`, `command` and `advance`, once a period."""

    def __init__(
        self, settings: Mujoco, drivers: Mapping[str, Driver], period: float, seed: int
    ) -> None:
        try:
            import mujoco
        except ImportError:
            raise missing_extra('a plant of type "mujoco"', "mujoco") from None
        self._mujoco, self._settings, self._period = mujoco, settings, period
        self._model = model = _load(mujoco, settings.model)
        self._substeps = max(1, math.ceil(period / model.opt.timestep - 1e-6))
        if self._substeps > _MOST_SUBSTEPS:
            text = f"a period has {self._substeps:,} of the model's timesteps; the limit is 1,000"
            raise SettingError(text, "plant", "model")
        model.opt.timestep = period / self._substeps
        self._data = mujoco.MjData(model)
        if model.nkey:
            mujoco.mj_resetDataKeyframe(model, self._data, 0)
        ids = {name: self._joint_ids(name, driver) for name, driver in drivers.items()}
        self._actuators = [self._actuator_ids(n, ids[n], d.inputs) for n, d in drivers.items()]
        joints = list(dict.fromkeys(joint for each in ids.values() for joint in each))
        self.joints: list[str] = [model.joint(joint).name for joint in joints]
        self._positions, self._velocities = model.jnt_qposadr[joints], model.jnt_dofadr[joints]
        self._readers = np.array([[j in own for own in ids.values()].index(True) for j in joints])
        self._random = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(0,)))
        self._under_way: deque[tuple[float, int, Array]] = deque()
        self.step = 0

    def read(self) -> tuple[Array, Array]:
        """Return the position and the velocity of each of `joints`, with NaN for the lost ones."""
        settings, data, random = self._settings, self._data, self._random
        lost = (random.random(len(self._actuators)) < settings.loss)[self._readers]
        errors = random.standard_normal((2, len(lost))) + np.where(lost, np.nan, 0.0)
        return (
            data.qpos[self._positions] + settings.position_noise * errors[0],
            data.qvel[self._velocities] + settings.velocity_noise * errors[1],
        )

    def command(self, agent: int, values: Array, after: float = 0.0) -> None:
        """Take an agent's inputs, which were sent so many seconds `after` the last reading."""
        sent = self.step * self._period + min(after, self._period)
        self._under_way.append((sent + self._settings.delay, agent, values))

    def advance(self) -> None:
        """Let a period pass. Each command holds until the next one takes effect."""
        data, waiting, substep = self._data, self._under_way, self._model.opt.timestep
        pushes = self._random.standard_normal(len(self.joints))
        data.qfrc_applied[self._velocities] = self._settings.disturbance * pushes
        for k in range(self._substeps):
            while waiting and waiting[0][0] < self.step * self._period + (k + 0.5) * substep:
                _, agent, values = waiting.popleft()
                data.ctrl[self._actuators[agent]] = values
            self._mujoco.mj_step(self._model, data)
        self.step += 1
        if data.warning[self._mujoco.mjtWarning.mjWARN_BADQACC].number:
            raise NetlqrError(
                f"the MuJoCo model has blown up, {self.step * self._period:g} s into the run. "
                "Check the sign of K0, or shorten the model's timestep."
            )

    def _joint_ids(self, agent: str, driver: Driver) -> list[int]:
        model, kinds = self._model, self._mujoco.mjtJoint
        simple = [int(kinds.mjJNT_HINGE), int(kinds.mjJNT_SLIDE)]
        known = {model.joint(j).name: j for j in range(model.njnt) if model.jnt_type[j] in simple}
        if not driver.joints:
            raise SettingError(f'agent "{agent}" needs "joints" on this plant', "agents", agent)
        for name in driver.joints:
            if name not in known:
                text = f'the model has no hinge or slide joint "{name}". {suggest(name, known)}'
                raise SettingError(text, "agents", agent, "joints")
        return [known[name] for name in driver.joints]

    def _actuator_ids(self, agent: str, joints: list[int], inputs: int) -> list[int]:
        model = self._model
        on_joints = np.flatnonzero(model.actuator_trntype == int(self._mujoco.mjtTrn.mjTRN_JOINT))
        found = [a for j in joints for a in on_joints.tolist() if model.actuator_trnid[a, 0] == j]
        if inputs and len(found) != inputs:
            text = (
                f'agent "{agent}" has {inputs} inputs, and its joints have {len(found)} actuators'
            )
            raise SettingError(text, "agents", agent, "R")
        return found[:inputs]


def _load(mujoco: Any, path: Path) -> Any:
    if not path.is_file():
        raise SettingError(f"{path}: cannot be read: no such file", "plant", "model")
    try:
        return mujoco.MjModel.from_xml_path(str(path))
    except ValueError as error:
        raise InputError(f"{path}: {' '.join(str(error).split())}") from None
