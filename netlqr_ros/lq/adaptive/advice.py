"""Puts what the agents know of their faults and their learning into words."""

import numpy as np

from netlqr_ros.live.mode import Mode
from netlqr_ros.lq.adaptive.agents import Agents
from netlqr_ros.lq.adaptive.iteration import Outcome
from netlqr_ros.lq.adaptive.lags import MAX_ORDER
from netlqr_ros.lq.adaptive.supervisor import SILENT_STEPS, Fault
from netlqr_ros.network.matrices import Indices

_NAMED = 4  # Agents in one sentence.
_REASONS = {
    Outcome.NO_ROUND: (
        "no round of learning was completed. Raise samples to 200 or more, best to over 1,000. "
        "A round also needs all neighbours to run"
    ),
    Outcome.FEW_SAMPLES: (
        "there were too few complete samples for its model. Raise samples, lower kappa, or mend "
        "the readings that are lost"
    ),
    Outcome.NO_EXCITATION: (
        "there was too little excitation: its input was constant, at a limit, or a function of "
        "the readings alone. Raise exploration, or add independent noise to the input that is "
        "recorded or applied"
    ),
    Outcome.NO_EFFECT: (
        "there was too little excitation to tell its input's effect from the noise. Raise "
        "exploration or samples. Check that the actuator works, that y and u list the agents in "
        f"the same order, and that the plant answers within {MAX_ORDER - 5} steps"
    ),
    Outcome.NO_BETTER: (
        "its model shows no gain that is safely better. K0 may be as good as any; if not, raise "
        "samples or exploration"
    ),
    Outcome.ROLLED_BACK: (
        "the learned gain cost more on the plant, and was undone. Raise samples, or raise R if the "
        "inputs saturate. Check that adjacency has every strong coupling"
    ),
}
_REASONS[Outcome.NOT_TRIED] = _REASONS[Outcome.NO_ROUND]
_REASONS[Outcome.PROPOSED] = _REASONS[Outcome.ROLLED_BACK]


def faults(agents: Agents) -> dict[str, str]:
    """Return the agents that are at their safe input because of a fault, each with the reason."""
    problem, supervisor, found = agents.problem, agents.supervisor, {}
    network = problem.network
    for k in np.flatnonzero(supervisor.silent).tolist():
        found[network.state_owner[k]] = (
            f"its output {_among_own(k, network.state_owner)} has had no reading for "
            f"{SILENT_STEPS} steps or more. It sends its safe input until the readings are back"
        )
    for i in np.flatnonzero(supervisor.faults).tolist():
        if supervisor.faults[i] == Fault.RUNAWAY:
            cause = (
                "its outputs ran away, so K0 does not stabilise the plant. Check the sign of K0: "
                "u = u0 + K0 (y - setpoint)"
            )
        else:
            k, value = int(supervisor.culprits[i, 0]), supervisor.culprits[i, 1]
            own = _among_own(k, network.state_owner)
            limits = f"{problem.output_low[k]:g} to {problem.output_high[k]:g}"
            cause = f"its output {own} read {value:g}, outside its output_limits of {limits}"
        found[i] = f"{cause}. It sends its safe input until the mode is set again"
    return {network.names[i]: found[i] for i in sorted(found)}


def unimproved(agents: Agents) -> dict[str, str]:
    """Return the agents with an input whose gain is still K0, each with the reason."""
    network = agents.problem.network
    still = np.flatnonzero(agents.at_first & (network.input_sizes > 0))
    return {network.names[i]: reason(Outcome(agents.outcomes[i])) for i in still}


def reason(outcome: Outcome) -> str:
    """Return why a round gave no better gain, and what to change."""
    return _REASONS[outcome]


def warnings(agents: Agents) -> dict[str, str]:
    """Return the agents in which something short of a fault is wrong, each with the reasons."""
    network, found = agents.problem.network, list[tuple[str, str]]()
    if agents.tried_learning and not agents.mode.learns:
        still = unimproved(agents).items()
        found += [(name, f"the gain is still K0, as {why}") for name, why in still]
    if agents.mode.learns and not agents.problem.exploration.any():
        found += [(name, "it cannot learn with an exploration of 0") for name in network.names]
    for k in np.flatnonzero(agents.supervisor.pinned_inputs & agents.mode.controls).tolist():
        text = f"its input {_among_own(k, network.input_owner)} is mostly at its limit"
        found.append((network.names[network.input_owner[k]], text))
    if agents.mode is Mode.SHADOW and agents.steps_unheard:
        text = "it cannot learn in shadow, as it is not told the applied input"
        found += [(name, text) for name in network.names]
    reasons: dict[str, list[str]] = {}
    for name, text in found:
        reasons.setdefault(name, []).append(text)
    return {name: "; ".join(texts) for name, texts in reasons.items()}


def _among_own(signal: int, owner: Indices) -> int:
    return signal - int(np.searchsorted(owner, owner[signal]))


def in_sentences(reasons: dict[str, str]) -> str:
    """Return a sentence for each different reason, with the agents that have it."""
    names: dict[str, list[str]] = {}
    for name, text in reasons.items():
        names.setdefault(text, []).append(f'"{name}"')
    sentences = []
    for text, having in list(names.items())[:_NAMED]:
        more = f" and {len(having) - _NAMED} more" if len(having) > _NAMED else ""
        sentences.append(f"At {', '.join(having[:_NAMED])}{more}, {text}.")
    return " ".join(sentences)
