"""The lq agent: Algorithm 3, as a state machine with no input or output of its own."""

import numpy as np

from netlqr_ros.errors import LearningError
from netlqr_ros.lq.certificate import loop_gain
from netlqr_ros.lq.guard import CHECKS
from netlqr_ros.lq.locality import Locality
from netlqr_ros.lq.parts import Parts
from netlqr_ros.lq.requests import Procedure, Request, Rollout, Share, block_lengths
from netlqr_ros.lq.schedule import Schedule
from netlqr_ros.network.matrices import Array

_RUNAWAY = 1e30  # A sample this large has diverged, and its fourth power still fits a float.


class LqAgent:
    """Learns its own rows of K. Whoever runs it answers `request` by calling `resume`.

    Its node answers over topics and the offline loop answers from memory. What the agent
    computes depends on the answers alone, so both get the same gain.
    """

    def __init__(
        self, here: Locality, schedule: Schedule, gain: Array, exploration: Array, seed: int
    ) -> None:
        self.here = here
        self._exploration = exploration  # σ_η, for each of the agent's inputs.
        self.learning = schedule.learning
        self.gain = gain  # [K]_i:, over the states of N_i^κ.
        self.parts = Parts(here, self.learning)
        self.channels = self.parts.channels  # The radius of each channel that the agent shares on.
        self.phase = "exploring"
        self.iteration = 0
        self.taken = 1.0  # The share of the actor's last step that the guard let through.
        self._random = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(1, here.i)))
        self._algorithm = self._scalable_learning(schedule.explored)
        self.request: Request | None = next(self._algorithm)
        """What the agent waits for; None once it has finished."""

    def resume(self, reply: list[Array]) -> None:
        """Give the answer to `request`, and run until the agent needs the next one."""
        try:
            with np.errstate(over="raise", invalid="raise", divide="raise"):
                self.request = self._algorithm.send(reply)
        except StopIteration:
            self.request = None
        except (np.linalg.LinAlgError, FloatingPointError) as error:
            raise self._diverged("its Q-function has no finite solution") from error

    def _scalable_learning(self, explored: list[int]) -> Procedure[None]:
        """Algorithm 3, once for each round."""
        parts, guard = self.parts, self.parts.guard
        for before, end in zip([0, *explored], explored, strict=False):
            yield from self._explore(end - before)
            self.phase = "improving"
            for critic in parts.critics:
                yield from critic.prepare(last=end == explored[-1])
            if not before:
                first = gains = yield from self._announce()
            if guard:
                guard.begin(parts.gain(first, guard.critic))
            for _ in range(self.learning.updates):
                step = yield from self._actors_step(gains)
                self.gain = (yield from self._checked(step)) if guard else self.gain + step
                self.iteration += 1
                gains = yield from self._announce()
        self.phase = "holding"
        for length in block_lengths(self.learning.hold, self.here.network):
            yield from self._follow(length)
        self.phase = "finished"

    def _explore(self, steps: int) -> Procedure[None]:
        self.phase = "exploring"
        resumed = bool(self.iteration and self.learning.steps_an_update)
        for length in block_lengths(steps, self.here.network):
            own = yield from self._follow(length, exploring=True)
            self.parts.gather((yield Share("samples", own)), resumed=resumed)
            resumed = False
            del own  # Thousands of agents may wait for their next block, in one process.

    def _actors_step(self, gains: list[Array]) -> Procedure[Array]:
        critic, guard = self.parts.critics[0], self.parts.guard
        K = self.parts.gain(gains, critic)
        q = yield from critic.estimate_q(K)
        if guard:
            guard.note(self.parts.gain(gains, guard.critic))
        step = yield from self.parts.actor.update_k(q, K, self._follow)
        if not np.isfinite(step).all():
            raise self._diverged("its next gain is not finite")
        return step

    def _checked(self, step: Array) -> Procedure[Array]:
        """Propose the step, and return the rows of K that the guard allows."""
        guard = self.parts.guard
        assert guard
        proposal, passed = guard.propose(self.gain, step), True
        for _ in range(CHECKS):
            heard = yield Share("proposal", proposal if passed else self.gain)
            report = guard.report(self.parts.gain(heard, guard.critic))
            passed &= yield from guard.judge(report)
        self.taken = guard.settle(passed=passed or proposal is self.gain)
        return proposal if passed else self.gain

    def _announce(self) -> Procedure[list[Array]]:
        """Apply the gain, and return the neighbours'."""
        if guard := self.parts.guard:
            verdict = [self.taken]
            if self.learning.certify:
                heard = yield Share("proposal", self.gain)
                verdict.append((yield from loop_gain(guard.critic.patch, self.gain, heard)))
            yield Share("verdict", np.array(verdict))
        return (yield Share("gain", self.gain))

    def _follow(self, steps: int, *, exploring: bool = False) -> Procedure[Array]:
        """Follow u = Kx + η, and return the agent's own samples."""
        shape = (steps, len(self.gain))
        eta = np.zeros(shape)
        if exploring:
            eta = self._exploration * self._random.standard_normal(shape)
        (samples,) = yield Rollout(eta)
        if not np.abs(samples).max() < _RUNAWAY:
            raise self._diverged("its state grows without bound")
        return samples

    def _diverged(self, symptom: str) -> LearningError:
        if self.phase == "exploring" and not self.iteration:
            return LearningError(
                f'K0 does not stabilise the plant: at "{self.here.name}", {symptom}. '
                "Start from a gain under which the plant is stable."
            )
        return LearningError(
            f'learning diverged in iteration {self.iteration}: at "{self.here.name}", {symptom}. '
            + self.learning.remedy
        )
