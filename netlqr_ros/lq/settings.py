"""The settings of the learning algorithm."""

from dataclasses import dataclass

from netlqr_ros.lq.actors import ACTORS
from netlqr_ros.lq.critics import CRITICS
from netlqr_ros.settings.declare import SettingError, Settings, setting

_MOST_UPDATES = 100_000


class _NotGiven(float):
    """A default that can be told from the same number in a file."""


@dataclass(frozen=True, kw_only=True)
class Learning(Settings):
    """How the agents learn."""

    critic: str = setting("How an agent finds its Q-function.", "model", choices=CRITICS)
    actor: str = setting("How an agent improves its gain.", "natural", choices=ACTORS)
    samples: int = setting(
        "T_c, the steps of exploration, over all rounds.", 5000, least=1, most=10**9
    )
    exploration: float = setting(
        "σ_η, the standard deviation of the noise added to each input, in `exploration_unit`.",
        _NotGiven(10.0),
        least=0,
        most=1e12,
    )
    exploration_unit: str | None = setting(
        "`input` is the plant's own unit of each input. `cost` is 1/√R_jj for input j, which "
        "[suits inputs in mixed units](../how-to/learn-a-known-network.md#set-the-exploration). "
        "By default `input` if `exploration` is given or the actor is `gradient`, and else `cost`.",
        None,
        choices=("input", "cost"),
    )
    iterations: int | None = setting(
        "k_max, the updates of the gain in each round. "
        "By default 14 for `natural` and 300 for `gradient`.",
        None,
        least=0,
        most=_MOST_UPDATES,
    )
    step_size: float = setting("α, for the `gradient` actor.", 0.005, above=0)
    actor_samples: int = setting(
        "T_a, the on-policy steps in each iteration of the `gradient` actor.",
        10_000,
        least=1,
        most=10**9,
    )
    reach: int | None = setting(
        "For the `model` critic and the guard: the local model holds the agents at a distance "
        "under this. By default the smaller of κ + 2 and 3κ − 2, and at least 3 with the guard; "
        "never under κ.",
        None,
        least=1,
        most=1000,
    )
    rounds: int = setting(
        "The number of rounds. Each gathers samples under the latest gain, and then improves it.",
        1,
        least=1,
        most=1000,
    )
    guard: bool | None = setting(
        "Whether the agents [check a new gain](../theory/guard.md) before they apply it. "
        "By default they do with the `model` critic, and not with `lstdq`.",
        None,
    )
    certify: bool = setting(
        "Whether the agents also try to [certify](../theory/guard.md#a-certificate-of-stability) "
        "that each gain is stable. This needs the guard, and changes no gain.",
        False,
    )
    hold: int = setting(
        "Further steps at the end, under the last gain and with no exploration.",
        0,
        least=0,
        most=10**9,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if isinstance(self.exploration, _NotGiven):
            # A summary lists both settings, so that it repeats the run.
            object.__setattr__(self, "exploration", float(self.exploration))
            if self.actor != "gradient":  # Whose step size is in the plant's units too.
                object.__setattr__(self, "exploration_unit", self.exploration_unit or "cost")
        if self.reach is not None and self.critic != "model" and not self.guarded:
            problem = f'reach belongs to the critic "model" and to the guard, not "{self.critic}"'
            raise SettingError(problem, "reach")
        if not self.exploring_steps:
            for name in ["rounds"] * (self.rounds > 1) + ["guard"] * self.guarded:
                problem = f'{name} needs samples, and the critic "{self.critic}" takes none'
                raise SettingError(problem, name)
        if self.certify and not self.guarded:
            raise SettingError("certify needs the guard, which is off", "certify")
        if self.all_updates > _MOST_UPDATES:
            raise SettingError(
                f"{self.rounds:,} rounds of {self.updates:,} iterations are too many: "
                f"a run may have {_MOST_UPDATES:,} in all",
                "rounds",
            )

    @property
    def is_default(self) -> bool:
        """Whether nothing is changed. A file that spells out every default counts too."""
        return self in (Learning(), Learning(exploration=float(Learning.exploration)))

    @property
    def guarded(self) -> bool:
        """Whether the guard is on, with the critic's default filled in."""
        return self.critic == "model" if self.guard is None else bool(self.guard)

    @property
    def updates(self) -> int:
        """The iterations of one round, with the actor's default filled in."""
        return ACTORS[self.actor].default_iterations if self.iterations is None else self.iterations

    @property
    def all_updates(self) -> int:
        """The iterations of all rounds."""
        return self.rounds * self.updates

    @property
    def steps_an_update(self) -> int:
        """The steps of the plant that the actor takes for one iteration."""
        return self.actor_samples if ACTORS[self.actor].uses_trajectory else 0

    @property
    def exploring_steps(self) -> int:
        """The steps of the critic's trajectory, which has one more than it has transitions."""
        return self.samples + 1 if CRITICS[self.critic].uses_samples else 0

    @property
    def steps(self) -> int:
        """The steps of the plant that the whole run takes."""
        return self.exploring_steps + self.all_updates * self.steps_an_update + self.hold

    @property
    def remedy(self) -> str:
        """What to try when learning with these settings diverges."""
        options = ["lower learning.step_size"] if ACTORS[self.actor].uses_trajectory else []
        if self.guarded or self.critic == "model":
            # More data cannot mend a model that leaves out a cause, so this comes first.
            options.append("raise learning.reach, if one step carries a disturbance several hops")
        if CRITICS[self.critic].uses_samples:
            options.append("raise learning.samples or learning.exploration, if the data are noisy")
        if self.exploring_steps and not self.guarded:
            options.append("set learning.guard")
        if self.critic == "lstdq":
            options.append('use the critic "model", which needs fewer samples')
        options.append("raise kappa, if distant agents affect each other strongly")
        return f"Remedies: {'; '.join(options)}."
