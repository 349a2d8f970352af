"""One round of every agent on a recording."""

import numpy as np

from netlqr_ros.errors import InputError
from netlqr_ros.lq.adaptive import advice
from netlqr_ros.lq.adaptive.agents import Agents
from netlqr_ros.lq.adaptive.iteration import ONE_ROUND, Outcome, Proposal
from netlqr_ros.network.matrices import Array
from netlqr_ros.offline.network.round import Round


def fit_recording(agents: Agents, recording: Array) -> tuple[list[Proposal], str]:
    """Return each agent's proposal, and a text on those that fall short. Nothing is changed.

    Raise `InputError` if no agent can learn from the recording.
    """
    network, work = agents.problem.network, Round.of(agents, recording, ONE_ROUND)
    work.advance()
    outcomes = {
        network.names[i]: proposal.outcome
        for i, proposal in enumerate(work.proposals)
        if network.input_sizes[i]
    }
    kept = {name: advice.reason(o) for name, o in outcomes.items() if o is not Outcome.PROPOSED}
    lacking = {name: why for name, why in kept.items() if outcomes[name] is not Outcome.NO_BETTER}
    if len(lacking) == len(outcomes):
        raise InputError(f"No agent can learn from this recording. {advice.in_sentences(lacking)}")
    if lacking:
        text = f"Some agents cannot learn from this recording. {advice.in_sentences(lacking)}"
    elif len(kept) == len(outcomes) and np.all(agents.at_first):
        text = f"The gain is still K0. {advice.in_sentences(kept)}"
    else:
        text = ""
    return work.proposals, text
