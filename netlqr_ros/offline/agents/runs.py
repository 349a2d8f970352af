"""`netlqr learn` for a file with `agents`: on its plant as fast as that goes, or on a recording."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from netlqr_ros.building.agents.setup import AgentSetup
from netlqr_ros.lq.adaptive.agents import Agents
from netlqr_ros.network.matrices import Array
from netlqr_ros.offline.agents.loop import MemberLoop
from netlqr_ros.offline.network.fit import fit_recording
from netlqr_ros.storage.agents.keeper import agent_states, keepers
from netlqr_ros.storage.agents.record import Recorder
from netlqr_ros.storage.agents.snapshot import AgentSnapshot, AgentStates
from netlqr_ros.storage.agents.summary import write_agent_summary
from netlqr_ros.storage.folder import RunFolder


def simulate(
    setup: AgentSetup, out: Path, start_from: Path | None, go_on: Callable[[str, int], bool]
) -> str:
    """Run to the end, or until `go_on(mode, step)` is false. Return some sentences on the run."""
    plant, agents = setup.simulate(), setup.settings.agents.values()
    places = [
        (kind, plant.joints.index(joint))
        for agent in agents
        for joint in agent.joints
        for kind in range(1 + agent.velocity)
    ]
    outputs = tuple(np.transpose(places))
    with agent_states(setup, out) as states:
        kept = keepers(setup, range(len(agents)), states, start_from)
        folder, loop = RunFolder(out, "offline", start_from), MemberLoop([k.member for k in kept])
        while plant.step < setup.steps and go_on(kept[0].member.mode.value, plant.step):
            for keeper, u in zip(kept, loop.step(np.array(plant.read())[outputs]), strict=True):
                keeper.recorder.add()
                if keeper.member.mode.commands:
                    plant.command(keeper.member.i, u)
            plant.advance()
        for keeper in kept:
            keeper.close()
    status = "finished" if plant.step == setup.steps else "interrupted"
    records = {i: keeper.recorder.record() for i, keeper in enumerate(kept)}
    troubles = dict.fromkeys(keeper.trouble for keeper in kept if keeper.trouble)
    return " ".join([*troubles, write_agent_summary(folder, setup, records, status)])


def learn_from_recording(
    setup: AgentSetup, recording: Array, out: Path, logs: Sequence[Path]
) -> str:
    """Fit the agents, and save what a run can start from. Return what falls short, if anything."""
    problem, records = setup.problem, {}
    proposals, shortfall = fit_recording(Agents(problem, setup.setpoint), recording)
    with AgentStates(out, "log") as states:
        states.claim(setup.names)
        for i, proposal in enumerate(proposals):
            member, heard = setup.member(i), problem.network.variables(i, problem.step_radius)
            member.agents.adopt(recording[:, heard], {member.k: proposal})
            states.save(AgentSnapshot.of(member, setup, states.origin, (), np.nan))
            records[i] = Recorder(member).record()
        write_agent_summary(RunFolder(out, "log", logs=logs), setup, records, "finished")
    return shortfall
