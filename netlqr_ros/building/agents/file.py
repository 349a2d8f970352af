"""A file with `agents` in place of rooms: the settings of `NetworkController`, agent by agent."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from netlqr_ros.errors import suggest
from netlqr_ros.live.mode import MODES, Mode
from netlqr_ros.lq.adaptive.problem import LEAST_ORDERS
from netlqr_ros.network.matrices import Array
from netlqr_ros.plants.joints.mujoco import Mujoco
from netlqr_ros.room.settings.room import check_graph
from netlqr_ros.settings.declare import SettingError, Settings, setting

MAX_AGENTS = 200  # Each is a node with some twenty topics. More would take minutes to start.
Values = tuple[float, ...]  # One number, or one for each input or output.
Matrix = tuple[Values, ...]
Bounds = tuple[Values, Values]


@dataclass(frozen=True, kw_only=True)
class Agent(Settings):
    """One agent. It starts from u = u0 + K0·(y − setpoint), which must be stable."""

    S: Matrix = setting(
        "The weight of each output's error: a list for the diagonal, or a list of rows. With no "
        "`joints`, it also says how many outputs there are."
    )
    R: Matrix = setting(
        "The weight of each input, likewise. It says how many inputs there are. Leave it out for "
        "an agent that only measures.",
        (),
    )
    K0: Matrix = setting(
        "The first gain on the agent's own outputs, with a row for each input. By default 0.", ()
    )
    neighbours: tuple[str, ...] = setting("The coupled agents. Name a pair on one side only.", ())
    joints: tuple[str, ...] = setting(
        "The joints that it reads from `joint_states`: the position and the velocity of each. With "
        "none, it reads `agents/NAME/measurement`.",
        (),
    )
    velocity: bool = setting("With `false`, the outputs are the joints' positions alone.", True)
    u0: Values = setting("The input at the set-point.", (0.0,))
    setpoint: Values = setting("What the outputs are to be.", (0.0,))
    exploration: Values = setting(
        "The standard deviation of the noise that each input is shaken with in `learn`.", (0.0,)
    )
    limits: Bounds | None = setting("The lowest and the highest input.", None)
    output_limits: Bounds | None = setting("An output past these is a fault.", None)
    safe_input: Values | None = setting("The input in a fault or a stop. By default `u0`.", None)
    max_rate: Values | None = setting("The most that an input may change in a step.", None)
    integral: bool = setting("Whether it has integral action, for a steady load.", False)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not (self.velocity or self.joints):
            raise SettingError('"velocity" is for an agent with "joints"', "velocity")
        if not self.outputs:
            raise SettingError("S needs a weight for each output", "S")
        if len(set(self.joints)) < len(self.joints):
            raise SettingError("joints names one joint twice", "joints")
        for key in ("K0", "limits", "safe_input", "max_rate", "integral", "u0", "exploration"):
            if not self.R and getattr(self, key) not in (None, (), False, (0.0,)):
                raise SettingError(f'{key} is for an input, so it needs "R", its weight', key)
        self.arguments()

    @property
    def outputs(self) -> int:
        """The number of its outputs."""
        return len(self.joints) * (1 + self.velocity) or len(self.S)

    @property
    def output_names(self) -> list[str]:
        """A name for each output."""
        kinds = ("position", "velocity")[: 1 + self.velocity]
        of_joints = [f"{joint} {kind}" for joint in self.joints for kind in kinds]
        return of_joints or [f"y{k}" for k in range(self.outputs)]

    @property
    def input_names(self) -> list[str]:
        """A name for each input."""
        return [f"u{k}" for k in range(len(self.R))]

    def arguments(self) -> dict[str, Any]:
        """Return its part of the arguments of `NetworkController`, each in its full shape."""
        p, m = self.outputs, len(self.R)
        u0, limits = _vector("u0", self.u0, m), _bounds("limits", self.limits, m)
        safe = (
            _vector("safe_input", self.safe_input, m) if self.safe_input else np.clip(u0, *limits)
        )
        return {
            "S": _matrix("S", self.S, p, p),
            "R": _matrix("R", self.R, m, m),
            "K0": _matrix("K0", self.K0, m, p),
            "u0": u0,
            "setpoint": _vector("setpoint", self.setpoint, p),
            "exploration": _vector("exploration", self.exploration, m),
            "limits": limits,
            "output_limits": _bounds("output_limits", self.output_limits, p),
            "safe_input": safe,
            "max_rate": _vector("max_rate", self.max_rate or (np.inf,), m),
            "integral": np.full(m, self.integral),
        }


@dataclass(frozen=True, kw_only=True)
class AgentLearning(Settings):
    """How the agents learn."""

    samples: int = setting(
        "The steps of exploration. Then the mode is `hold`.", 6000, least=0, most=10**9
    )
    critic: str = setting("How the Q-function is estimated.", "model", choices=tuple(LEAST_ORDERS))


@dataclass(frozen=True, kw_only=True)
class Commands(Settings):
    """All commands as one array, as the forward controllers of ros2_control take them."""

    topic: str = setting("Its topic, such as `effort_controller/commands`.")
    order: tuple[str, ...] = setting("The agents, in the array's order. By default the file's.", ())


@dataclass(frozen=True, kw_only=True)
class AgentFile(Settings):
    """A whole file with `agents`."""

    format: int = setting("The version of the file format: 1.")
    period: float = setting("The seconds from one step to the next.", least=0.002, most=86_400)
    kappa: int = setting(
        "κ. A gain uses the agents at a distance under this.", 2, least=1, most=100
    )
    mode: str | None = setting(
        "What the agents do at first. By default `learn` with a `plant`, and else `shadow`.",
        None,
        choices=MODES,
    )
    seed: int = setting("Seeds the exploration and the plant's noise.", 0, least=0, most=2**53)
    learning: AgentLearning = setting("How the agents learn.", AgentLearning())
    agents: Mapping[str, Agent] = setting("The agents, by name.")
    commands: Commands | None = setting("Sends all commands as one array too.", None)
    plant: Mujoco | None = setting(
        "A simulated plant. Leave it out for a real one.", None, variants={"mujoco": Mujoco}
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 0 < len(self.agents) <= MAX_AGENTS:
            text = f"the file has {len(self.agents):,} agents, and may have 1 to {MAX_AGENTS}"
            raise SettingError(text, "agents")
        check_graph(self.agents, "agents")
        if not self.driving:
            raise SettingError('no agent has an input. Give one the weight "R".', "agents")
        if self.commands:
            self._check_commands(self.commands)

    @property
    def radius(self) -> int:
        """κ."""
        return self.kappa

    @property
    def initial_mode(self) -> Mode:
        """The mode, with its default filled in."""
        return Mode(self.mode or (Mode.LEARN if self.plant else Mode.SHADOW))

    @property
    def driving(self) -> list[str]:
        """The agents that have inputs."""
        return [name for name, agent in self.agents.items() if agent.R]

    @property
    def command_order(self) -> list[str]:
        """The agents in the one array of `commands`."""
        return list(self.commands.order if self.commands else ()) or self.driving

    def _check_commands(self, commands: Commands) -> None:
        parts = commands.topic.removeprefix("/").split("/")
        if not all(part.isascii() and part.isidentifier() for part in parts):
            raise SettingError(f'"{commands.topic}" is no name of a topic', "commands", "topic")
        for k, name in enumerate(commands.order):
            if name not in self.driving:
                text = f'"{name}" is no agent with an input. {suggest(name, self.driving)}'
                raise SettingError(text, "commands", "order", k)
        for name in self.driving:
            if self.command_order.count(name) != 1:
                raise SettingError(f'order must name "{name}" once', "commands", "order")


def _vector(key: str, values: Values, size: int) -> Array:
    if len(values) not in (1, size):
        raise SettingError(f"{key} has {len(values)} values, and must have 1 or {size}", key)
    return np.resize(values, size)


def _bounds(key: str, bounds: Bounds | None, size: int) -> Array:
    """Return the lower bounds above the upper ones. A side that is left empty has none."""
    sides = zip(bounds or ((), ()), (-np.inf, np.inf), strict=True)
    return np.array([_vector(key, side or (none,), size) for side, none in sides])


def _matrix(key: str, given: Matrix, rows: int, columns: int) -> Array:
    """A plain list is the one row or column, or else the diagonal. One number fills a diagonal."""
    values, lengths = [value for row in given for value in row], {len(row) for row in given}
    if not any(values) and len(values) <= 1:
        return np.zeros((rows, columns))
    whole = (len(given), lengths) == (rows, {columns})
    if whole or (lengths == {1} and 1 in (rows, columns) and len(values) == rows * columns):
        return np.reshape(values, (rows, columns))
    if lengths == {1} and rows == columns and len(values) in (1, rows):
        return np.diag(np.resize(values, rows))
    raise SettingError(f"{key} must be {rows} by {columns}, and has {len(values)} values", key)
