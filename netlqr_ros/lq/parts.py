"""The critic, the actor and the guard that the settings choose, and who hears what."""

from functools import partial

from netlqr_ros.lq.actors import ACTORS
from netlqr_ros.lq.critics import CRITICS
from netlqr_ros.lq.critics.base import Critic, Gain
from netlqr_ros.lq.critics.model import ModelCritic, default_reach
from netlqr_ros.lq.guard import Guard
from netlqr_ros.lq.locality import Locality
from netlqr_ros.lq.requests import same
from netlqr_ros.lq.settings import Learning
from netlqr_ros.network.matrices import Array


class Parts:
    """One agent's parts. Making them is no heavy work, so they can be asked what they need."""

    def __init__(self, here: Locality, learning: Learning) -> None:
        self._here = here
        reach = learning.reach or default_reach(here.kappa, guarded=learning.guarded)
        reach = max(reach, here.cost_radius)
        critic = CRITICS[learning.critic](here, reach)
        self.critics = [critic]  # The actor's critic, and then the guard's if that is another.
        self.actor = ACTORS[learning.actor](
            here, critic, learning.step_size, learning.actor_samples
        )
        self.guard: Guard | None = None
        wanted = [self.actor.channels]
        if learning.guarded:
            if not isinstance(critic, ModelCritic):
                critic = ModelCritic(here, reach)
                self.critics.append(critic)
            self.guard = Guard(critic, learning.rounds)
            wanted += [self.guard.channels, {"verdict": 1}]
            wanted += [{"certificate": critic.reach}] * learning.certify
        wanted += [{"gain": each.span} | each.channels for each in self.critics]
        self.channels: dict[str, int] = {}
        """The radius of each channel: the largest that a part wants."""
        for channels in wanted:
            self.channels |= {c: max(r, self.channels.get(c, 0)) for c, r in channels.items()}
        self._last: tuple[Critic, list[Array], Gain] | None = None

    def gather(self, samples: list[Array], *, resumed: bool) -> None:
        """Give each critic its part of a block from the `samples` channel."""
        for critic in self.critics:
            wanted = critic.channels["samples"]
            critic.gather(
                self._here.nearer(samples, self.channels["samples"], wanted), resumed=resumed
            )

    def gain(self, rows: list[Array], critic: Critic) -> Gain:
        """Join rows of K for `critic`, heard on the `gain` channel or within its span."""
        here = self._here
        if len(self.critics) > 1 and len(rows) > len(here.members(critic.span)):
            rows = here.nearer(rows, self.channels["gain"], critic.span)
        # The same messages give the same object, by which the parts know their work is done.
        if not (self._last and self._last[0] is critic and same(rows, self._last[1])):
            self._last = critic, rows, partial(critic.join, rows)
        return self._last[2]
